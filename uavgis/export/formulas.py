"""Keeping text in a CSV file from being run as a formula by a spreadsheet."""

from __future__ import annotations

import re
from typing import Any

# In the syntax that Python and Arrow share. Spreadsheets also take the full-width signs.
FORMULA = "^(\\s*[=+\\-@\uff1d\uff0b\uff0d\uff20]|[\t\r])"
SIGNED_NUMBER = r"^\s*[+-]\d+([.,]\d+)*([eE][+-]?\d+)?\s*$"


def defused(value: Any) -> Any:
    """A value, with an apostrophe before it if it is such text.

    >>> defused("=1+1"), defused("-3,5")
    ("'=1+1", '-3,5')
    """
    risky = (
        isinstance(value, str) and re.match(FORMULA, value) and not re.match(SIGNED_NUMBER, value)
    )
    return f"'{value}" if risky else value
