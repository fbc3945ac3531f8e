"""A planned route, and the routes of a fleet."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..geometry.shapes import Position
from ..scenario.scenario import Scenario
from ..world import World
from .altimeter import ALTIMETER_ERROR
from .altitude_profile import AltitudeProfile
from .landing_sequence import landing_sequence
from .refusal import Cause
from .return_to_launch import (
    CEILING_TOLERANCE_M,
    ReturnToLaunch,
    plan_return_to_launch,
    slant_ranges_m,
)


@dataclass(frozen=True)
class Route:
    """One UAV's flight from its base to its hover position."""

    uav_id: int
    #: Shape (n, 3): the x, y and altitude of the base, of the top of the climb, and so on.
    points: np.ndarray
    #: Shape (n,): the ground distance of each point from the base, along the track.
    along_m: np.ndarray
    profile: AltitudeProfile
    #: The world whose limits the route keeps. They are relaxed if the base itself breaks them.
    world: World
    #: The height above the ground that it was planned to keep, whatever the altimeter's error.
    min_agl_m: float
    #: The least height above the ground, apart from the vertical legs at the two ends: as planned,
    #: and with the altimeter at its worst.
    lowest_m: float
    lowest_with_error_m: float
    #: The times from take-off to the position, and from there to landing.
    out_s: float
    back_s: float
    #: How far above a ceiling the altimeter's error may take the hold; 0 if not at all.
    stray_m: float
    #: The maximum range from the base; infinite if there is none.
    range_m: float
    #: Whether it keeps the separation from the routes planned before it, away from the base.
    keeps_apart: bool = True

    @property
    def time_s(self) -> float:
        """The time out and back, without the hold."""
        return self.out_s + self.back_s

    @cached_property
    def return_to_launch(self) -> ReturnToLaunch:
        """What a straight flight home does, from anywhere on the route."""
        return plan_return_to_launch(self.world, self.points, self.min_agl_m, self.range_m)

    @cached_property
    def way_back(self) -> np.ndarray:
        """The landing sequence, as rows like those of `points`, from the hover position to home."""
        return landing_sequence(self.points)

    @property
    def returns_higher_than_it_holds(self) -> bool:
        """Whether a straight return passes farther above a ceiling than the hold may stray."""
        return self.return_to_launch.over_ceiling_m > self.stray_m + CEILING_TOLERANCE_M

    @property
    def beyond_range_m(self) -> float:
        """How far the altimeter's error may take the UAV past the maximum range; 0 if it cannot."""
        return max(slant_ranges_m(self.world, self.points, ALTIMETER_ERROR).max() - self.range_m, 0)

    @property
    def top_m(self) -> float:
        """The greatest altitude above home."""
        return float(self.points[:, 2].max() - self.points[0, 2])

    @property
    def length_m(self) -> float:
        """The distance flown one way, in three dimensions."""
        return float(np.hypot(np.diff(self.along_m), np.diff(self.points[:, 2])).sum())


@dataclass
class Routes:
    """The routes of a fleet, in the order of the UAVs' ids."""

    flown: list[Route] = field(default_factory=list)
    #: By the id of each UAV that has no route, the reason, as a clause.
    refused: dict[int, str] = field(default_factory=dict)
    #: The same as a cause, for those UAVs that another position might help.
    causes: dict[int, Cause] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def base_of(scenario: Scenario, uav: Position) -> complex | None:
    """Return where a UAV takes off, as x + iy: the base, or else the nearest launch site."""
    if scenario.base is not None:
        return complex(*scenario.base)
    tether = scenario.world.airspace.tether
    if tether is None:
        return None
    position = np.array([[uav.x], [uav.y], [uav.height_m], [scenario.world.altitude_m(uav)]])
    east_m, north_m, _ = tether.offsets_m(*position)[:, 0]
    return complex(uav.x, uav.y) - tether.scale_factor * complex(east_m, north_m)
