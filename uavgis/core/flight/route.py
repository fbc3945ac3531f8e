"""A planned route, and the routes of a fleet."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..geometry.shapes import Position
from ..scenario.scenario import Scenario
from ..world import World
from .altitude_profile import AltitudeProfile
from .return_to_launch import ReturnToLaunch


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
    return_to_launch: ReturnToLaunch
    #: The least height above the ground, apart from the vertical legs at the two ends.
    lowest_m: float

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
