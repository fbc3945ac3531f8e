"""How far a zone reaches from a point or a line, as its fields say."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress

from ...io.numbers import normalise_cell, parse_texts
from ..zone import Radius, SizeError
from .arcs import check_radius
from .fields import Fields, as_number, as_text
from .heights import FOOT_M, is_named_as_height

NAUTICAL_MILE_M = 1852.0
_STATUTE_MILE_M = 5280 * FOOT_M

#: The least and the most that each unit may stand for, in metres.
_UNITS = {
    word: (min(metres), max(metres))
    for words, metres in {
        "m metre metres meter meters": [1.0],
        "km kilometre kilometres kilometer kilometers": [1000.0],
        "ft feet foot": [FOOT_M],
        "nm nmi nauticalmile nauticalmiles": [NAUTICAL_MILE_M],
        "mi sm statutemile statutemiles": [_STATUTE_MILE_M],
        "mile miles": [_STATUTE_MILE_M, NAUTICAL_MILE_M],
    }.items()
    for word in words.split()
}
_RADIUS_WORDS = "radius|rayon|raio|raggio|straal"
_BUFFER_WORDS = "buffer|puffer"
#: The key of a field that sizes a point or a line. What follows the word may be a unit.
_POINT_KEY = re.compile(rf".*(?:{_RADIUS_WORDS}|{_BUFFER_WORDS}|(?P<across>diameter))(?P<rest>.*)")
_LINE_KEY = re.compile(rf".*(?:{_BUFFER_WORDS}|(?P<across>width))(?P<rest>.*)")
#: What may stand between that word and its unit, as in buffer_dist_km.
_FILLERS = re.compile(r"^(zone|distance|dist|size|value|val)?(in)?")
_UNIT_SUFFIXES = ("unit", "units", "uom")
#: Such a field is about how a shape is drawn on the screen.
_STYLE_KEY = re.compile(r"marker|icon|symbol|stroke|style|pixel|px$|colou?r")
_NO_SIZE = ("0", "no", "false")

#: The key of a field that may be a radius, and of one whose length is surely something else.
_VAGUE_KEY = re.compile(r"(?:.*distance|.*dist|range|extent|r)(?P<rest>.*)")
_OTHER_LENGTH_KEY = re.compile(r"elev|length|runway|rwy|width|accuracy|resolution")

_NUMBER = r"\d[\d.,]*(?: \d\d\d)?"
_LENGTH = re.compile(rf"(?P<number>{_NUMBER}(?:e[+-]?\d+)?) ?(?P<unit>[a-z ]*)\.?")
_WITH_UNIT = rf"({_NUMBER} ?(?:{'|'.join(_UNITS)}|nautical miles?|statute miles?))"
_SIZE_WORD = f"(?:{_RADIUS_WORDS}|{_BUFFER_WORDS})"
_IN_PROSE = re.compile(
    rf"(?<![\d.,]){_WITH_UNIT}[ -]{_SIZE_WORD}\b|\b{_SIZE_WORD}(?: of| de|:| ?=)? ?{_WITH_UNIT}\b"
)


def radius_of_point(fields: Fields) -> Radius | None:
    """Return the radius in a field that is named for one.

    >>> radius_of_point({"bufferzone": "3 km"})
    Radius(least_m=3000.0, most_m=3000.0)
    """
    return _spanning(list(_sizes(fields, _POINT_KEY)))


def likely_radius(fields: Fields) -> Radius | None:
    """Return a radius that a point's words speak of, or else any length that may be one.

    Such a length closes airspace, but allows nothing.

    >>> likely_radius({"name": "Farm, radius 20 m"}), likely_radius({"keepout": "1 km"})
    (Radius(least_m=20.0, most_m=20.0), Radius(least_m=0.0, most_m=1000.0))
    """
    return _spanning(list(_sizes_in_prose(fields)) or list(_vague_sizes(fields)))


def radius_of_line(fields: Fields) -> Radius | None:
    """Return how far a zone reaches to each side of a line: its buffer, or half its width."""
    return _spanning(list(_sizes(fields, _LINE_KEY)))


def parse_radius(value: object, unit: str) -> Radius | None:
    """Parse a number in some unit, or text that ends in its own. Return None if it is unclear."""
    match = _LENGTH.fullmatch(normalise_cell(as_text(value)))
    if match is None:
        return None
    metres = _UNITS.get((match["unit"] or unit).replace(" ", ""))
    if metres is None:
        return None
    if isinstance(value, str) and metres[0] >= 1000:  # no radius is thousands of those
        number = float(parse_texts([match["number"]], "auto", "", small=True)[0])
    else:
        number = as_number(match["number"] if isinstance(value, str) else value)
    if math.isnan(number):
        return None
    radius = Radius(number * metres[0], number * metres[1])
    check_radius(radius.most_m)
    return radius


def _sizes(fields: Fields, key_pattern: re.Pattern[str]) -> Iterator[Radius]:
    """Yield the radius in each field of some name, or raise a `SizeError`."""
    for key, value in fields.items():
        match = key_pattern.fullmatch(key)
        if match is None or _STYLE_KEY.search(key) or key.endswith(_UNIT_SUFFIXES):
            continue
        if as_text(value).lower() in _NO_SIZE or as_number(value) == 0:
            continue
        radius = parse_radius(value, _unit_of(fields, key, match["rest"]))
        if radius is not None:
            share = 0.5 if match["across"] else 1.0
            yield Radius(radius.least_m * share, radius.most_m * share)
        elif match["across"] != "width":  # a bare width is often a pen's
            raise SizeError(
                f"has {as_text(value)!r} for its {key}, which is not a clear length such as '500 m'"
            )


def _unit_of(fields: Fields, key: str, rest: str) -> str:
    """Return a field's unit: the rest of its name, or the value of a field like radius_unit."""
    stem = key.removesuffix("value")
    stated = [fields[stem + suffix] for suffix in _UNIT_SUFFIXES if stem + suffix in fields]
    return normalise_cell(stated[0]) if stated else _FILLERS.sub("", rest)


def _sizes_in_prose(fields: Fields) -> Iterator[Radius]:
    texts = (value for value in fields.values() if isinstance(value, str))
    for match in _IN_PROSE.finditer(normalise_cell(re.sub(r"<[^<>]*>", " ", " | ".join(texts)))):
        radius = parse_radius(match[1] or match[2], "")
        if radius is None:
            raise SizeError(f"speaks of {match[0]!r}, which is not a clear length such as '500 m'")
        yield radius


def _vague_sizes(fields: Fields) -> Iterator[Radius]:
    for key, value in fields.items():
        if is_named_as_height(key) or _OTHER_LENGTH_KEY.search(key) or _STYLE_KEY.search(key):
            continue
        match = _VAGUE_KEY.fullmatch(key)
        with suppress(SizeError):  # no radius has such a size
            if radius := parse_radius(value, match["rest"] if match else ""):
                yield Radius(0.0, radius.most_m)


def _spanning(radii: list[Radius]) -> Radius | None:
    if not radii:
        return None
    return Radius(min(radius.least_m for radius in radii), max(radius.most_m for radius in radii))
