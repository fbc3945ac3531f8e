"""The vertical limits of zones, parsed from a file's fields or from text such as "FL 100"."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import NamedTuple

from ...io.numbers import normalise_cell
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

_HEIGHT_WORDS = re.compile(
    r"lower|upper|floor|ceil|bottom|height|altitude|^alt|alt(m|ft)?$|agl|msl|vertical|^top(m|ft)?$"
    r"|^z?(min|max)[zh]$|^[zh](min|max)$|plafond|plancher|hauteur|h(ö|oe)he|grenze|altura|hoogte"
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


_SPELLINGS = (
    _Spelling("{}limit", "uomdimensions", "{}verticalreference"),  # ED-269
    _Spelling("{}limit", "uomdimensi", "{}verti"),  # in a Shapefile
    _Spelling("{}", "uom", "{}reference"),  # ED-318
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


def parse_level(text: str) -> Level:
    """Parse a vertical limit as OpenAir writes it. A bare number is in feet above sea level.

    >>> parse_level("100m AGL"), parse_level("FL 100").above
    (Level(metres=100.0, above='ground'), 'pressure')
    """
    return _level_in_text(text, "ft", "amsl")


def heights_of(fields: Fields) -> Heights:
    """Read a zone's floor, top and ceiling from fields that are `flattened`."""
    floor, top = _limit(fields, _FLOOR), _limit(fields, _TOP)
    ceiling = fields.get("ceiling", 0)
    if _worded_level(fields.get("floor")) and math.isnan(as_number(ceiling, "ft")):
        # The FAA's security restrictions have a Floor and a Ceiling in words. That is their top.
        top = top or _worded_level(ceiling) or UNKNOWN
        fields = {key: value for key, value in fields.items() if key != "ceiling"}
    ceiling_m = _lowest_ceiling_m(fields)
    has_top = top is not None or ceiling_m is not None
    unread = [
        key
        for key, value in fields.items()
        if is_named_as_height(key)
        and (floor is None if _FLOOR_WORDS.search(key) else not has_top)
        and _STARTS_AS_HEIGHT.match(as_text(value))
    ]
    return Heights(floor or SURFACE, top or UNLIMITED, ceiling_m, unread)


@lru_cache(maxsize=4096)
def is_named_as_height(key: str) -> bool:
    """Return whether a field's key suggests that it holds a height."""
    return bool(_HEIGHT_WORDS.search(key)) and not _QUALIFIERS.search(key)


def _limit(fields: Fields, end: _End) -> Level | None:
    """Return the first reading of a limit that can be worked out; None if no field gives it."""
    levels = [
        *(_spelt_level(fields, keys) for keys in _keys_for(end)),
        *(_plain_level(fields, end.plain, unit) for unit in ("m", "ft")),
        *(_worded_level(fields.get(key)) for key in (*end, f"{end.aviation}limit")),
    ]
    given = [level for level in levels if level is not None]
    return next((level for level in given if level.above), UNKNOWN if given else None)


@lru_cache(maxsize=2)
def _keys_for(end: _End) -> list[_Spelling]:
    return [_Spelling(*(key.format(end.aviation) for key in keys)) for keys in _SPELLINGS]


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
    return _level(fields[keys.value], unit, reference)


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
    if text.startswith("unl"):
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
        if value is None:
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
