"""The vertical limits of zones, parsed from a file's fields or from text such as "FL 100"."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ...io.numbers import normalise_cell
from ..zone import ELLIPSOID, GROUND, PRESSURE, SEA, SURFACE, UNKNOWN, UNLIMITED, Level, ShapeError
from .fields import Fields, as_number, field_key

FOOT_M = 0.3048

_METRES_PER_UNIT = {
    **dict.fromkeys(["m", "metre", "meter", "metres", "meters"], 1.0),
    **dict.fromkeys(["ft", "f", "feet", "foot"], FOOT_M),
    "fl": 100 * FOOT_M,
}
_REFERENCES = {
    **dict.fromkeys(["agl", "gnd", "sfc", "agnd", "asfc", "ground", "surface"], GROUND),
    **dict.fromkeys(["amsl", "msl", "alt", "asl"], SEA),
    "std": PRESSURE,
    **dict.fromkeys(["wgs84", "w84"], ELLIPSOID),
}
_LEVEL_TEXT = re.compile(
    r"(?P<flight_level>fl)? ?"
    r"(?P<number>-?\d+(?:\.\d+)?) ?"
    r"(?P<unit>ft|feet|f|m(?!sl))? ?"  # the m of "msl" is not metres
    r"(?P<reference>[a-z]*)"
)
#: The fields that may hold a ceiling, with their units. The FAA's CEILING is in feet, whatever
#: its UNIT says.
_CEILING_UNITS = {"ceiling_m": "m", "ceiling_ft": "ft", "ceiling": "ft"}


class _LimitFields(NamedTuple):
    """The names of the fields in which one standard gives vertical limits."""

    floor: str
    floor_reference: str
    top: str
    top_reference: str
    unit: str

    def are_among(self, fields: Fields) -> bool:
        has_reference = self.floor_reference in fields or self.top_reference in fields
        return has_reference or (self.unit in fields and bool({self.floor, self.top} & {*fields}))


_ED_269 = _LimitFields(
    "lowerlimit", "lowerverticalreference", "upperlimit", "upperverticalreference", "uomdimensions"
)
_ED_318 = _LimitFields("lower", "lowerreference", "upper", "upperreference", "uom")


def parse_level(text: str) -> Level:
    """Parse a vertical limit as OpenAir writes it. A bare number is in feet above sea level.

    >>> parse_level("100m AGL"), parse_level("FL 100").above
    (Level(metres=100.0, above='ground'), 'pressure')
    """
    text = normalise_cell(text)
    if _REFERENCES.get(text) == GROUND:
        return SURFACE
    if text.startswith("unl"):
        return UNLIMITED
    match = _LEVEL_TEXT.fullmatch(text)
    if match is None:
        return UNKNOWN
    unit = match["flight_level"] or match["unit"] or "ft"
    return _level(match["number"], unit, match["reference"] or "amsl")


def floor_and_top(fields: Fields) -> tuple[Level, Level]:
    """Read a zone's vertical limits from the fields of ED-269 or ED-318, or floor_m and top_m."""

    def limit(key: str, unit: object, reference: object, default: Level) -> Level:
        return _level(fields[key], unit, reference) if key in fields else default

    for names in (_ED_269, _ED_318):
        if names.are_among(fields):
            unit = fields.get(names.unit)
            floor = limit(names.floor, unit, fields.get(names.floor_reference), SURFACE)
            top = limit(names.top, unit, fields.get(names.top_reference), UNLIMITED)
            return floor, top
    return limit("floorm", "m", "agl", SURFACE), limit("topm", "m", "agl", UNLIMITED)


def lowest_ceiling_m(fields: Fields) -> float | None:
    """Return the lowest ceiling that any field gives, in metres above the ground, or None."""
    ceilings_m = []
    for name, unit in _CEILING_UNITS.items():
        key = field_key(name)
        if key not in fields:
            continue
        ceiling_m = as_number(fields[key], unit) * _METRES_PER_UNIT[unit]
        if math.isnan(ceiling_m) or ceiling_m < 0:
            raise ShapeError(f"has {fields[key]!r} for its {name}, which is not a height")
        ceilings_m.append(ceiling_m)
    return min(ceilings_m, default=None)


def _level(value: object, unit: object, reference: object) -> Level:
    """Combine a number, a unit and a reference. Zero is the surface, except as a flight level."""
    unit_name = normalise_cell(unit)
    number = as_number(value)
    above = PRESSURE if unit_name == "fl" else _REFERENCES.get(normalise_cell(reference))
    if number == 0 and above != PRESSURE:
        return SURFACE
    if math.isnan(number) or unit_name not in _METRES_PER_UNIT or above is None:
        return UNKNOWN
    return Level(number * _METRES_PER_UNIT[unit_name], above)
