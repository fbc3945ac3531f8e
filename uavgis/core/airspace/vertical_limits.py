"""Turn a zone's floor and top into bands of height and altitude, on the safe side if uncertain."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ..messages import listing, message
from .violations import Violation
from .volumes import EVERYWHERE, Band
from .zone import ELLIPSOID, GROUND, PRESSURE, Level, Zone

#: A top above this stands for "unlimited".
UNLIMITED_ABOVE_M = 20_000.0
#: A zone's floor and top belong to it, so both are moved outward by this much.
_BOUNDARY_M = 0.01
#: Weather moves a flight level by up to about this.
_PRESSURE_ERROR_M = 300.0
#: Mean sea level lies within this of the ellipsoid.
_GEOID_ERROR_M = 110.0
#: No ground is higher than Everest, at 8,849 m, whichever datum or pressure it is measured from.
_HIGHEST_GROUND_M = 8_850.0 + _PRESSURE_ERROR_M


class Closure(NamedTuple):
    """The levels that a zone closes, and why. Zones with equal closures make one `Volume`."""

    height_m: Band
    altitude_m: Band
    violation: Violation

    def within(self, other: Closure) -> Closure:
        """Return the levels that both close. A band's floor may then be above its top."""
        height_m, altitude_m = (
            (max(own[0], others[0]), min(own[1], others[1]))
            for own, others in zip(self[:2], other[:2])
        )
        return Closure(height_m, altitude_m, self.violation)

    @property
    def is_empty(self) -> bool:
        """Whether it closes no level."""
        return any(floor_m >= top_m for floor_m, top_m in self[:2])


@dataclass
class Assumptions:
    """What had to be assumed about zones, gathered so that each is warned of only once."""

    _zone_names: dict[str, list[str]] = field(default_factory=dict)

    def add(self, zone: Zone, assumption: str) -> None:
        """Record an assumption, which is a sentence without its full stop."""
        self._zone_names.setdefault(assumption, []).append(zone.name)

    def warnings(self) -> list[str]:
        """Return a warning for each assumption, with the first few zones that needed it."""
        return [
            message(
                "{assumption}, for the zone {names}.",
                assumption=assumption,
                names=listing(dict.fromkeys(names), 3),
            )
            for assumption, names in self._zone_names.items()
        ]


@dataclass(frozen=True)
class LevelConverter:
    """The conversion of zones' levels to heights above the ground and altitudes on the DEM."""

    #: What the DEM's altitudes are measured from: `SEA` or `ELLIPSOID`. None without a DEM.
    datum: str | None
    clearance_m: float
    assumptions: Assumptions

    def closure(self, zone: Zone, floor: Level, top: Level, violation: Violation) -> Closure:
        """Close the airspace between two levels, widened by the clearance and their uncertainty.

        A level that cannot be converted is dropped, which closes more airspace and never less.
        """
        if floor.above == top.above and floor.metres >= top.metres:
            self.assumptions.add(
                zone, "The floor is not below the top, so every height was taken to be closed"
            )
            return Closure(EVERYWHERE, EVERYWHERE, violation)
        if self.datum is None and floor.above != GROUND and floor.metres > _HIGHEST_GROUND_M:
            floor = Level(floor.metres - _HIGHEST_GROUND_M)
        floor_m = self._floor_m(zone, floor)
        top_m = self._top_m(zone, top)
        height_m = (
            floor_m if floor.above == GROUND else -math.inf,
            top_m if top.above == GROUND else math.inf,
        )
        altitude_m = (
            -math.inf if floor.above == GROUND else floor_m,
            math.inf if top.above == GROUND else top_m,
        )
        return Closure(height_m, altitude_m, violation)

    def _floor_m(self, zone: Zone, floor: Level) -> float:
        """Return a floor lowered to the safe side, or -inf for none."""
        if math.isinf(floor.metres):
            return -math.inf
        widening_m = self._widening_m(zone, floor)
        if widening_m is None:
            return -math.inf
        floor_m = floor.metres - widening_m
        return floor_m if floor.above != GROUND or floor_m > 0 else -math.inf

    def _top_m(self, zone: Zone, top: Level) -> float:
        """Return a top raised to the safe side, or inf for none."""
        if math.isinf(top.metres) or top.metres > UNLIMITED_ABOVE_M:
            return math.inf
        widening_m = self._widening_m(zone, top)
        return math.inf if widening_m is None else top.metres + widening_m

    def _widening_m(self, zone: Zone, level: Level) -> float | None:
        """Return how far to move a level outward; None if it cannot be converted."""
        error_m = self._datum_error_m(zone, level)
        return None if error_m is None else error_m + self.clearance_m + _BOUNDARY_M

    def _datum_error_m(self, zone: Zone, level: Level) -> float | None:
        """Return how far a level's datum may lie from the DEM's; None if there is no telling."""
        if level.above == GROUND:
            return 0.0
        if level.above is None:
            self.assumptions.add(
                zone, "A floor or top that cannot be worked out was taken on the safe side"
            )
            return None
        if self.datum is None:
            assumption = message(
                "With no DEM, a floor or top above sea level was taken on the safe side (to use "
                "it, give {--dem})"
            )
            self.assumptions.add(zone, assumption)
            return None
        error_m = 0.0
        if level.above == PRESSURE:
            error_m += _PRESSURE_ERROR_M
        if (level.above == ELLIPSOID) != (self.datum == ELLIPSOID):
            error_m += _GEOID_ERROR_M
        if error_m:
            self.assumptions.add(
                zone,
                "A floor or top given as a flight level, or on another datum than the DEM's, was "
                f"widened by {error_m:g} m",
            )
        return error_m
