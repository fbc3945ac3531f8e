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
#: Only a key that starts so is surely the shape's own size, and not a distance to keep from it.
_OWN_SIZE_KEY = re.compile(rf"{_RADIUS_WORDS}|diameter|width")
#: What may stand between that word and its unit, as in buffer_dist_km.
_FILLERS = re.compile(r"^(zone|distance|dist|size|value|val)?(in)?")
_UNIT_SUFFIXES = ("unit", "units", "uom")
#: Such a field is about how a shape is drawn on the screen.
_STYLE_KEY = re.compile(r"marker|icon|symbol|stroke|style|pixel|px$|colou?r")

#: The key of a field that speaks of keeping out.
_KEEP_OUT_KEY = re.compile(
    r".*(?:keep(?:out|off|away|clear)|no(?:fly|drone)|exclusion|standoff|setback|avoid(?:ance)?"
    r"|safety|protection)(?P<rest>.*)"
)
#: The key of a field that may hold a length with no unit, and of one that is surely no radius.
_DISTANCE_KEY = re.compile(rf"dist|range|extent|^r(?:m|km|nm)?$|{_RADIUS_WORDS}|{_BUFFER_WORDS}")
_OTHER_LENGTH_KEY = re.compile(r"elev|length|runway|rwy|width|accuracy|resolution")

_MARKS = ("point", "comma")
_NUMBER = r"\d[\d.,]*(?: \d\d\d)?"
_LENGTH = re.compile(rf"(?P<number>{_NUMBER}(?:e[+-]?\d+)?) ?(?P<unit>[a-z ]*)\.?")
_WITH_UNIT = rf"({_NUMBER} ?(?:{'|'.join(_UNITS)}|nautical miles?|statute miles?))"
_SIZE_WORD = f"(?:{_RADIUS_WORDS}|{_BUFFER_WORDS})"
_IN_PROSE = re.compile(
    rf"(?<![\d.,]){_WITH_UNIT}[ -]{_SIZE_WORD}\b|\b{_SIZE_WORD}(?: of| de|:| ?=)? ?{_WITH_UNIT}\b"
)


def radius_of_point(fields: Fields) -> Radius | None:
    """Return the radius in a field that is named for one.

    >>> radius_of_point({"radiusm": 20}), radius_of_point({"bufferzone": "3 km"})
    (Radius(least_m=20.0, most_m=20.0), Radius(least_m=0.0, most_m=3000.0))
    """
    return _spanning(list(_sizes(fields, _POINT_KEY)))


def likely_radius(fields: Fields) -> Radius | None:
    """Return a radius that a point's words speak of, or a distance to keep from it.

    Such a length closes airspace, but allows nothing.

    >>> likely_radius({"name": "Farm, radius 20 m"}), likely_radius({"keepout": "1 km"})
    (Radius(least_m=0.0, most_m=20.0), Radius(least_m=0.0, most_m=1000.0))
    """
    radii = []
    for value, unit in _likely_sizes(fields):
        with suppress(SizeError):  # no radius has such a size
            if radius := parse_radius(value, unit):
                radii.append(Radius(0.0, radius.most_m))
    return _spanning(radii)


def unread_lengths(fields: Fields) -> list[str]:
    """Return the keys of the fields that may have been meant to size a point which has no radius.

    >>> unread_lengths({"toairport": "12 km", "rangenm": 60, "elevation": "300 m", "id": 7})
    ['toairport', 'rangenm']
    """
    return [
        key
        for key, value in fields.items()
        if _may_be_a_size(key) and _has_size(value) and _is_a_length(key, _prose(value))
    ]


def _is_a_length(key: str, text: str) -> bool:
    is_named = _DISTANCE_KEY.search(key) or _KEEP_OUT_KEY.fullmatch(key)
    return bool(is_named or re.fullmatch(_WITH_UNIT, text) or _IN_PROSE.search(text))


def radius_of_line(fields: Fields) -> Radius | None:
    """Return how far a zone reaches to each side of a line: its buffer, or half its width."""
    return _spanning(list(_sizes(fields, _LINE_KEY)))


def parse_radius(value: object, unit: str) -> Radius | None:
    """Parse a number in some unit, or text that ends in its own. Return None if it is unclear.

    >>> parse_radius("1,500", "m")
    Radius(least_m=1.5, most_m=1500.0)
    """
    match = _LENGTH.fullmatch(normalise_cell(as_text(value)))
    if match is None:
        return None
    metres = _UNITS.get((match["unit"] or unit).replace(" ", ""))
    if metres is None:
        return None
    numbers = [as_number(value)]
    if isinstance(value, str):
        is_small = metres[0] >= 1000  # no radius is thousands of those
        numbers = [parse_texts([match["number"]], mark, "", is_small)[0] for mark in _MARKS]
    if math.isnan(numbers[0]):
        return None
    radius = Radius(float(min(numbers)) * metres[0], float(max(numbers)) * metres[1])
    check_radius(radius.most_m)
    return radius


def _sizes(fields: Fields, key_pattern: re.Pattern[str]) -> Iterator[Radius]:
    """Yield the radius in each field of some name, or raise a `SizeError`."""
    for key, value in fields.items():
        match = key_pattern.fullmatch(key)
        if match is None or _STYLE_KEY.search(key) or key.endswith(_UNIT_SUFFIXES):
            continue
        if not _has_size(value):
            continue
        radius = parse_radius(value, _unit_of(fields, key, match["rest"]))
        # A bare width is often a pen's, and a key that goes on, as buffer_id does, is no length.
        is_surely_a_size = _FILLERS.sub("", match["rest"]) in ("", *_UNITS)
        if radius is not None:
            share = 0.5 if match["across"] else 1.0
            least_m = radius.least_m if _OWN_SIZE_KEY.match(key) else 0.0
            yield Radius(least_m * share, radius.most_m * share)
        elif is_surely_a_size and match["across"] != "width":
            raise SizeError(
                f"has {as_text(value)!r} for its {key}, which is not a clear length such as '500 m'"
            )


def _unit_of(fields: Fields, key: str, rest: str) -> str:
    """Return a field's unit: the rest of its name, or the value of a field like radius_unit."""
    stem = key.removesuffix("value")
    stated = [fields[stem + suffix] for suffix in _UNIT_SUFFIXES if stem + suffix in fields]
    return normalise_cell(stated[0]) if stated else _FILLERS.sub("", rest)


def _has_size(value: object) -> bool:
    return bool(re.search("[1-9]", as_text(value)))


def _may_be_a_size(key: str) -> bool:
    return not (is_named_as_height(key) or _OTHER_LENGTH_KEY.search(key) or _STYLE_KEY.search(key))


def _prose(value: object) -> str:
    return normalise_cell(re.sub(r"<[^<>]*>", " ", as_text(value)))


def _likely_sizes(fields: Fields) -> Iterator[tuple[object, str]]:
    """Yield each value that may be a radius, with the unit in its field's name."""
    for key, value in fields.items():
        for phrase in _IN_PROSE.finditer(_prose(value)):
            yield phrase[1] or phrase[2], ""
        if _may_be_a_size(key) and (match := _KEEP_OUT_KEY.fullmatch(key)):
            yield value, _unit_of(fields, key, match["rest"])


def _spanning(radii: list[Radius]) -> Radius | None:
    if not radii:
        return None
    return Radius(min(radius.least_m for radius in radii), max(radius.most_m for radius in radii))
