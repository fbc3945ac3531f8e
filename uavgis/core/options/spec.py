"""The specification of an option, from which each front end makes its flag, keyword or widget."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar, Union

from ..messages import OptionReference

Kind = Literal[
    # Values
    "number",
    "integer",
    "numbers",  # a fixed count of them
    "choice",
    "text",
    "field",  # the name of one of the input's fields
    "labels",  # LABEL=NUMBER pairs
    "crs",
    "radio",  # a built-in radio's name, or a radio file
    "plan",  # an earlier plan
    # Layers to read
    "polygons",
    "points",
    "shapes",  # points, lines or polygons
    "raster",
    # A file to write
    "output",
]
FilePath = Union[str, "os.PathLike[str]"]
#: What only a front end can read, such as a data frame, a QGIS layer or a pyproj CRS. The core
#: passes it back unread, and may not import its type.
FrontEndObject = Any
LayerSource = Union[FilePath, FrontEndObject]
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Spec:
    """What the front ends need to know to offer an option."""

    #: The heading under which it is listed.
    group: str
    kind: Kind
    #: Its name in QGIS, where messages use it too.
    label: str
    #: Whole sentences. They name no flag, since every front end shows them.
    help: str
    unit: str = ""
    #: The least and the greatest value of a number.
    limits: tuple[float, float] = (-math.inf, math.inf)
    #: The values of a choice, the names of `numbers`, or the extensions of an output.
    parts: tuple[str, ...] = ()
    #: Whether it takes several layers as well as one.
    many: bool = False
    #: Whether it takes several texts as well as one, so that its flag may be repeated.
    repeats: bool = False


def option(
    default: _Value,
    group: str,
    kind: Kind,
    label: str,
    help: str,
    *,
    unit: str = "",
    limits: tuple[float, float] = (-math.inf, math.inf),
    parts: tuple[str, ...] = (),
    many: bool = False,
    repeats: bool = False,
) -> _Value:
    """Declare a dataclass field that is an option. `Spec` describes the arguments."""
    spec = Spec(group, kind, label, help, unit, limits, parts, many, repeats)
    return field(default=default, metadata={"spec": spec})


def specs_of(table: type) -> dict[str, Spec]:
    """Return the specification of each option among a dataclass's fields, in their order."""
    return {item.name: item.metadata["spec"] for item in fields(table) if item.metadata}


def as_list(value: object) -> list[Any]:
    """Return as a list the value of an option that takes no layer, one, or several.

    >>> as_list(None), as_list("a.gpkg"), as_list(("a.gpkg", "b.gpkg"))
    ([], ['a.gpkg'], ['a.gpkg', 'b.gpkg'])
    """
    if value is None:
        return []
    return list(value) if isinstance(value, (list, tuple)) else [value]


def flag(name: str) -> str:
    """Return an option's flag on the command line. Messages use `messages.option_name` instead.

    >>> flag("max_height")
    '--max-height'
    """
    return OptionReference(name).as_flag()
