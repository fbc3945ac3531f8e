"""The vertical limits of zones, parsed from a file's fields or from text such as "FL 100"."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from ...io.numbers import normalise_cell
from ...options.names import words_in
from ..zone import ELLIPSOID, GROUND, PRESSURE, SEA, SURFACE, UNKNOWN, UNLIMITED, Level, ShapeError
from .fields import Fields, as_number, as_text, field_key

FOOT_M = 0.3048

_METRES_PER_UNIT = {
    **dict.fromkeys(["m", "metre", "meter", "metres", "meters"], 1.0),
    **dict.fromkeys(["ft", "f", "feet", "foot", "'"], FOOT_M),
    "fl": 100 * FOOT_M,
}
_REFERENCES = {
    **dict.fromkeys(["agl", "gnd", "sfc", "agnd", "asfc", "ground", "surface"], GROUND),
    **dict.fromkeys(["amsl", "msl", "alt", "asl"], SEA),
    "std": PRESSURE,
    **dict.fromkeys(["wgs84", "w84"], ELLIPSOID),
}
_OPENAIP_UNITS = {"0": "m", "1": "ft", "6": "fl"}
_OPENAIP_REFERENCES = {"0": "gnd", "1": "msl", "2": "std"}
_LEVEL_TEXT = re.compile(
    r"(?P<flight_level>fl)? ?"
    r"(?P<number>-?\d+(?:\.\d+)?) ?"
    r"(?P<unit>ft|feet|f|'|m(?!sl))? ?"  # the m of "msl" is not metres
    r"(?P<reference>[a-z]*)"
)
#: The fields that may hold a ceiling, with their units. The FAA's CEILING is in feet, whatever
#: its UNIT says.
_CEILING_UNITS = {"ceiling_m": "m", "ceiling_ft": "ft", "ceiling": "ft"}
#: The FAA writes -9998 for a limit that it does not give. No land lies below this.
_LOWEST_M = -500.0

_UNLIMITED_TEXT = re.compile(r"unl(td|im|imited)?\.?")
#: Two fields agree if their limits differ by no more than the rounding of feet to metres.
_ROUNDING_M = 1.0

_HEIGHT_WORDS = re.compile(
    r"height|altitude|vertical|plafond|plancher|hauteur|h(ö|oe)he|grenze|altura|hoogte"
    r"|ceiling|^top(m|ft)?$|^z?(min|max)[zh]$|^[zh](min|max)$"
)
#: These are also parts of other words, such as "follower" and "salt".
_SHORT_HEIGHT_WORDS = re.compile(
    r"(min|max|zone|area|airspace|limit)?"
    r"(lower|upper|floor|ceil|bottom|agl|a?msl|alt(min|max)?(m|ft|agl|a?msl)?$)"
)
_FLOOR_WORDS = re.compile(r"lower|floor|bottom|min|base|plancher|unter")
#: Fields that only describe a height.
_QUALIFIERS = re.compile(r"(unit|uom|datum|reference|code|mode)s?$")
_STARTS_AS_HEIGHT = re.compile(r"(?i)(fl ?)?[\d.,]*[1-9]")


class _Spelling(NamedTuple):
    """The keys of the fields in which one publisher gives a limit. {} is "lower" or "upper"."""

    value: str
    unit: str
    reference: str


_STANDARD_SPELLINGS = (
    _Spelling("{}limit", "uomdimensions", "{}verticalreference"),  # ED-269
    _Spelling("{}", "uom", "{}reference"),  # ED-318
)
_OTHER_SPELLINGS = (
    _Spelling("{}limit", "uomdimensi", "{}verti"),  # those two in a Shapefile
    _Spelling("{}", "uom", "{}refer"),
    _Spelling("{}limitvalue", "{}limitunit", "{}limitreferencedatum"),  # openAIP
    _Spelling("{}ceilingvalue", "{}ceilingunit", "{}ceilingreferencedatum"),
    _Spelling("{}val", "{}uom", "{}code"),  # the FAA
)


class _End(NamedTuple):
    """The floor or the top: the words for it in fields' names."""

    aviation: str
    plain: str


_FLOOR = _End("lower", "floor")
_TOP = _End("upper", "top")


class Heights(NamedTuple):
    """What a zone's fields say of its heights."""

    floor: Level
    top: Level
    ceiling_m: float | None
    #: The keys of fields that look like a limit which the zone lacks, and were not understood.
    unread: list[str]
    #: For each limit on which fields disagree, the key of the one that was used and of another.
    conflicts: list[tuple[str, str]]
    #: Why a ceiling cannot be read, if so. It is then 0.
    ceiling_fault: str


def parse_level(text: str) -> Level:
    """Parse a vertical limit as OpenAir writes it. A bare number is in feet above sea level.

    >>> parse_level("100m AGL"), parse_level("FL 100").above
    (Level(metres=100.0, above='ground'), 'pressure')
    """
    return _level_in_text(text, "ft", "amsl")


def heights_of(fields: Fields, names: Mapping[str, str]) -> Heights:
    """Read a zone's floor, top and ceiling from fields that are `flattened`.

    `names` has the file's own name for each key that was not nested.
    """
    floors, tops = (_readings(fields, end) for end in (_FLOOR, _TOP))
    floor, top = _first(floors), _first(tops)
    ceiling = fields.get("ceiling", 0)
    if _worded_level(fields.get("floor")) and math.isnan(as_number(ceiling, "ft")):
        # The FAA's security restrictions have a Floor and a Ceiling in words. That is their top.
        top = top or _worded_level(ceiling) or UNKNOWN
        fields = {key: value for key, value in fields.items() if key != "ceiling"}
    try:
        ceiling_m, fault = _lowest_ceiling_m(fields), ""
    except ShapeError as error:
        ceiling_m, fault = 0.0, str(error)
    has_top = top is not None or ceiling_m is not None
    unread = [
        key
        for key, value in fields.items()
        if is_named_as_height(key, names.get(key))
        and (floor is None if _FLOOR_WORDS.search(key) else not has_top)
        and _STARTS_AS_HEIGHT.match(as_text(value))
    ]
    conflicts = [*_conflicts(floors), *_conflicts(tops)]
    return Heights(floor or SURFACE, top or UNLIMITED, ceiling_m, unread, conflicts, fault)


def is_about_heights(key: str) -> bool:
    """Return whether a field may hold a height, or its unit or its reference."""
    return key.startswith(("lower", "upper", "top", "uom")) or is_named_as_height(key)


@lru_cache(maxsize=4096)
def is_named_as_height(key: str, name: str | None = None) -> bool:
    """Return whether a field's key suggests a height. Its name shows where its words begin.

    >>> [is_named_as_height(field_key(name), name) for name in ("zoneLower", "follower", "salt")]
    [True, False, False]
    """
    if _QUALIFIERS.search(key):
        return False
    if _HEIGHT_WORDS.search(key):
        return True
    if name is None:
        return bool(_SHORT_HEIGHT_WORDS.search(key))
    return any(map(_SHORT_HEIGHT_WORDS.match, words_in(name)))


def _readings(fields: Fields, end: _End) -> list[tuple[str, Level]]:
    """Return the keys and levels of a limit: a standard's, floor_m or top_m, and then the rest."""
    if not any(key.startswith(end) for key in fields):
        return []
    standard, others = _keys_for(end)
    levels = [
        *((keys.value, _spelt_level(fields, keys)) for keys in standard),
        (end.plain + "m", _plain_level(fields, end.plain, "m")),
        *((keys.value, _spelt_level(fields, keys)) for keys in others),
        (end.plain + "ft", _plain_level(fields, end.plain, "ft")),
        *((key, _worded_level(fields.get(key))) for key in (*end, f"{end.aviation}limit")),
    ]
    by_key: dict[str, Level] = {}
    for key, level in levels:
        # Several spellings share the key of the number, and only one of them may fit.
        if level is not None and not by_key.get(key, UNKNOWN).above:
            by_key[key] = level
    return list(by_key.items())


def _first(readings: list[tuple[str, Level]]) -> Level | None:
    return readings[0][1] if readings else None


def _conflicts(readings: list[tuple[str, Level]]) -> Iterator[tuple[str, str]]:
    """Yield the key of the first reading with that of each other which is clear, and differs."""
    for key, level in readings[1:]:
        used_key, used = readings[0]
        is_near = math.isclose(level.metres, used.metres, abs_tol=_ROUNDING_M)
        if used.above and level.above and not (is_near and level.above == used.above):
            yield used_key, key


@lru_cache(maxsize=2)
def _keys_for(end: _End) -> list[list[_Spelling]]:
    return [
        [_Spelling(*(key.format(end.aviation) for key in keys)) for keys in spellings]
        for spellings in (_STANDARD_SPELLINGS, _OTHER_SPELLINGS)
    ]


def _spelt_level(fields: Fields, keys: _Spelling) -> Level | None:
    """Read a limit from three fields: its number, its unit and its reference."""
    if keys.value not in fields or not (keys.unit in fields or keys.reference in fields):
        return None
    unit, reference = (as_text(fields.get(key)) for key in keys[1:])
    if keys.reference.endswith("referencedatum"):
        unit = _OPENAIP_UNITS.get(unit, unit)
        reference = _OPENAIP_REFERENCES.get(reference, reference)
    if reference.upper() == "UNLTD":
        return UNLIMITED
    return _worded_level(fields[keys.value]) or _level(fields[keys.value], unit, reference)


def _plain_level(fields: Fields, word: str, unit: str) -> Level | None:
    """Read a field such as floor_m, whose text may name another unit or reference."""
    value = fields.get(word + unit)
    if value is None:
        return None
    return _worded_level(value) or _level(as_number(value, unit), unit, "agl")


def _worded_level(value: object) -> Level | None:
    """Read text that leaves nothing to guess, such as "GND", "FL95" or "400 ft AGL"."""
    if not isinstance(value, str):
        return None
    level = _level_in_text(re.sub(r"(?<=\d),(?=\d{3} ?(?i:f|'))", "", value), "", "")
    return level if level.above else None


def _level_in_text(text: str, default_unit: str, default_reference: str) -> Level:
    text = normalise_cell(text)
    if _REFERENCES.get(text) == GROUND:
        return SURFACE
    if _UNLIMITED_TEXT.fullmatch(text):
        return UNLIMITED
    match = _LEVEL_TEXT.fullmatch(text)
    if match is None:
        return UNKNOWN
    unit = match["flight_level"] or match["unit"] or default_unit
    return _level(match["number"], unit, match["reference"] or default_reference)


def _lowest_ceiling_m(fields: Fields) -> float | None:
    """Return the lowest ceiling that any field gives, in metres above the ground, or None."""
    ceilings_m = []
    for name, unit in _CEILING_UNITS.items():
        value = fields.get(field_key(name))
        if value is None or _worded_level(value) == UNLIMITED:
            continue
        ceiling_m = as_number(value, unit) * _METRES_PER_UNIT[unit]
        if math.isnan(ceiling_m) or ceiling_m < 0:
            raise ShapeError(f"has {value!r} for its {name}, which is not a height")
        ceilings_m.append(ceiling_m)
    return min(ceilings_m, default=None)


def _level(value: object, unit: str, reference: str) -> Level:
    """Combine a number, a unit and a reference. Zero is the surface, except as a flight level."""
    unit = unit.lower()
    number = as_number(value)
    above = PRESSURE if unit == "fl" else _REFERENCES.get(normalise_cell(reference))
    if number == 0 and above != PRESSURE:
        return SURFACE
    metres = number * _METRES_PER_UNIT.get(unit, math.nan)
    return Level(metres, above) if above and metres > _LOWEST_M else UNKNOWN
