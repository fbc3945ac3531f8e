"""The room above and below a hover position, into which the altimeter's error may carry the UAV.

The position itself is never moved, since the plan's coverage was counted there. It may use up the
clearance from a zone's top or floor, but must stay out of the zone and off the ground.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..airspace.limits import Airspace
from ..airspace.violations import CEILING, NO_FLY
from ..airspace.volumes import Volume, closed_heights_m
from ..geometry.shapes import Position
from ..world import World
from .altitude_profile import LOWEST_AGL_M


class HoldRoom(NamedTuple):
    """How far a UAV may sink or rise from its position, in metres. Each may be infinite."""

    #: Down to the least height that a UAV ever keeps above the ground.
    to_ground_m: float
    #: To the nearest no-fly zone, or other closed airspace that is not a ceiling.
    to_zone_m: float
    #: Up to the maximum height, a local ceiling or the top of the allowed area.
    to_ceiling_m: float

    @property
    def greatest_error_m(self) -> float:
        """The greatest error of the altimeter with which the position can be held."""
        return min(self.to_ground_m, self.to_zone_m)

    @classmethod
    def at(cls, world: World, uav: Position) -> HoldRoom:
        """Measure the room round an allowed position."""
        airspace = world.airspace
        ground_m = world.altitude_m(uav) - uav.height_m
        to_zone_m = math.inf
        to_ceiling_m = world.max_height_m - uav.height_m
        for volume in airspace.zoning.volumes:
            heights_m = closed_heights_m(volume.height_m, volume.altitude_m, ground_m)
            floor_m, top_m = map(float, heights_m)
            if floor_m >= top_m or not _is_in_outline(volume, uav):
                continue
            gap_m = max(floor_m - uav.height_m, uav.height_m - top_m)
            gap_m += vertical_clearance_m(volume, airspace)
            if is_ceiling(volume) and uav.height_m < top_m:
                to_ceiling_m = min(to_ceiling_m, gap_m)
            else:
                to_zone_m = min(to_zone_m, gap_m)
        to_ground_m = uav.height_m - min(LOWEST_AGL_M, uav.height_m / 2)
        return cls(to_ground_m, to_zone_m, to_ceiling_m)


def is_ceiling(volume: Volume) -> bool:
    """Return whether a volume's floor is a local ceiling, or the top of an allowed area."""
    has_floor = max(volume.height_m[0], volume.altitude_m[0]) > -math.inf
    return has_floor and volume.violation != NO_FLY


def vertical_clearance_m(volume: Volume, airspace: Airspace) -> float:
    """Return how far a volume reaches beyond its zone's own floor and top."""
    return 0.0 if volume.violation == CEILING else airspace.clearance_m


def _is_in_outline(volume: Volume, uav: Position) -> bool:
    if volume.area is None:
        return False
    return bool(volume.area.contains(np.array([uav.x]), np.array([uav.y]))[0])
