"""What became of each zone of a run, for the summary and for messages.

The search needs only the `Zoning`, in which zones are united and have no names.
"""

from __future__ import annotations

import math
import re
from collections.abc import Set
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from .projection import Projector
from .vertical_limits import UNLIMITED_ABOVE_M, Closure
from .zone import ELLIPSOID, GROUND, PRESSURE, SEA, Level, Zone, Zones

#: A file's role is the option that gave it.
NO_FLY_FILE, CEILINGS_FILE, ALLOWED_FILE = "no_fly", "ceilings", "allowed_area"

_FLIGHT_LEVEL_M = 30.48
_REFERENCES = {GROUND: "the ground", SEA: "sea level", ELLIPSOID: "the ellipsoid"}


class FiledZone(NamedTuple):
    """A zone, and where it came from."""

    zone: Zone
    file: Zones
    role: str
    #: The file's name, with a count if an earlier file has the same.
    file_name: str

    @property
    def numbered(self) -> str:
        """Its file and its number there, which no other zone shares."""
        number = re.search(r"number \d+(?=\)?$)", self.zone.name)
        return f"{self.file_name} {number[0] if number else self.zone.name}"

    @property
    def title(self) -> str:
        """Its name or, if it has none, its file and number."""
        return " ".join(self.zone.label.split()) or self.numbered

    @property
    def limits(self) -> str:
        """Its ceiling, or else its floor and top, in words."""
        if self.role != NO_FLY_FILE and self.zone.ceiling_m is not None:
            return f"a ceiling of {self.zone.ceiling_m:,.0f} m"
        return limits_in_words(self.zone)


class LeftOut(NamedTuple):
    """A zone that the run takes no account of."""

    filed: FiledZone
    #: One of the reasons in `zone_kinds`.
    reason: str


class Closing(NamedTuple):
    """A no-fly zone or a ceiling that holds, and the levels that it closes."""

    filed: FiledZone
    closure: Closure
    #: The text with which a planner can leave it out.
    handle: str
    #: All the zones that this text leaves out, as `FiledZone.numbered` gives them.
    namesakes: Set[str]


@dataclass
class ZoneRegister:
    """The numbers of zones, and the fate of each that lies within the projector's window."""

    projector: Projector
    #: The moment with which the ends of zones were compared.
    now: datetime
    #: What the DEM's altitudes are measured from. None without a DEM.
    datum: str | None
    clearance_m: float
    read: int = 0
    near: int = 0
    #: Points and lines, which enclose nothing and were skipped.
    passed_over: int = 0
    left_out: list[LeftOut] = field(default_factory=list)
    closing: list[Closing] = field(default_factory=list)
    allowing: list[FiledZone] = field(default_factory=list)


def limits_in_words(zone: Zone) -> str:
    """Give a zone's floor and top, as in "from the ground to FL65"."""
    if zone.top.metres > UNLIMITED_ABOVE_M or zone.top.metres == -math.inf:
        is_unlimited = zone.floor.metres == -math.inf
        return "at every height" if is_unlimited else f"from {_in_words(zone.floor)} up"
    floor, top = _in_words(zone.floor), _in_words(zone.top)
    if zone.floor.above == zone.top.above:
        floor = floor.partition(" m above")[0]
    return f"from {floor} to {top}"


def _in_words(level: Level) -> str:
    if level.above is None:
        return "an unknown height"
    if level.metres == -math.inf:
        return "the ground"
    if level.above == PRESSURE:
        return f"FL{level.metres / _FLIGHT_LEVEL_M:.0f}"
    return f"{level.metres:,.0f} m above {_REFERENCES[level.above]}"
