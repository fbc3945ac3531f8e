"""HTML and XML in which a user's text can only ever be text."""

from __future__ import annotations

import html
import re

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Text that is already markup. Any other text is escaped."""


def escape(text: object) -> str:
    return text if isinstance(text, Markup) else html.escape(_NOT_IN_XML.sub("\ufffd", str(text)))


def tag(element: str, /, *children: object, **attributes: object) -> Markup:
    """An element. A trailing underscore lets an attribute be a keyword.

    >>> tag("p", "a < b", class_="note")
    '<p class="note">a &lt; b</p>'
    """
    written = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    if element in ("meta", "img"):
        return Markup(f"<{element}{written}>")
    return Markup(f"<{element}{written}>{''.join(map(escape, children))}</{element}>")
