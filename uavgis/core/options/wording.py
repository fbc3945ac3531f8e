"""How Python and QGIS name the options that a message refers to."""

from __future__ import annotations

import re
from typing import Callable

from ..messages import OptionReference, worded

#: Turns a message into the plain text that one front end shows.
Wording = Callable[[str], str]


def for_python(text: str) -> str:
    """Name options by their keywords.

    >>> from ..messages import message
    >>> for_python(message("Give {--max-height 120}, {--method es} or {--dem}, and {--overwrite}."))
    "Give max_height=120, method='es' or `dem`, and overwrite=True."
    """
    return worded(text, _keyword)


def for_labels(text: str, label_of: Callable[[str], str | None]) -> str:
    """Name options by their labels in a dialog.

    >>> from ..messages import message
    >>> for_labels(message("Give {--clearance 10} or more."), str.title)
    'Give "Clearance" = 10 or more.'
    """

    def label(option: OptionReference) -> str:
        quoted = f'"{label_of(option.name) or option.name.replace("_", " ")}"'
        return quoted if option.value is None else f"{quoted} = {option.value}"

    return worded(text, label)


def _keyword(option: OptionReference) -> str:
    name, value = option
    if value is None:
        return "overwrite=True" if name == "overwrite" else f"`{name}`"
    if value.startswith('"'):  # text that is already quoted for a shell
        return f"{name}={value}"
    if not re.fullmatch(r"[-\d.,]+", value):
        return f"{name}={value!r}"
    return f"{name}=({value.replace(',', ', ')})" if "," in value else f"{name}={value}"
