"""Quick guesses at good positions: near dense demand, on high ground, and in allowed airspace.

They take no search and prove nothing. Places are complex numbers, x + iy, in the local frame.
"""

from __future__ import annotations

import math

import numpy as np

from ..demand.users import Users
from ..geometry.shapes import Position
from ..world import World
from .bnb.root_nodes import HeightRanges
from .clustering import modes
from .heights import is_searched, nearest_height_m

#: Over hills a place is also tried on the highest ground within so many coverage radii of it.
SUMMIT_REACH = 0.3
_SUMMIT_OFFSETS = np.add.outer(np.linspace(-1, 1, 9), 1j * np.linspace(-1, 1, 9)).ravel()
_MIN_RADIUS_M = 10.0
_REPAIR_STEPS = 3  # towards allowed airspace
_PLACES_TRIED = 3  # near demand


class Guesses:
    """The guesses for some users. The draws are seeded.

    Attributes
    ----------
    height_m, radius_m
        The height among those searched that suits a typical user best, and the coverage radius.
    """

    def __init__(self, world: World, users: Users, heights: HeightRanges) -> None:
        self.world = world
        self.heights = heights
        typical_db = float(np.median(users.threshold_db))
        self.height_m = nearest_height_m(world.best_height_m(typical_db), heights)
        self.radius_m = max(float(world.radius_m(typical_db, self.height_m)), _MIN_RADIUS_M)
        self.rng = np.random.default_rng(0)

    def near_demand(self, users: Users, capacity: float = math.inf) -> list[Position]:
        """Return positions where some users are densest, at two other modes, and on summits."""
        if not len(users):
            return []
        places = modes(users, self.radius_m, capacity, self.rng)
        places = np.append(places[:1], self.rng.permutation(places[1:])[: _PLACES_TRIED - 1])
        return self.allowed_near(np.unique([places, self.summits(places)]), self.height_m)

    def summits(self, places: np.ndarray, reach: float = SUMMIT_REACH) -> np.ndarray:
        """Return the highest ground within so many coverage radii of each place."""
        return self.world.ground.highest_nearby(places, reach * self.radius_m * _SUMMIT_OFFSETS)

    def allowed_near(self, places: np.ndarray, height_m: float) -> list[Position]:
        """Return allowed positions at some places, or at nearby edges of the airspace."""
        count = len(places)
        uavs = np.array([places.real, places.imag, np.full(count, height_m)])
        anywhere = places.real, places.imag, np.full(count, np.inf)
        lowest_m = np.full(count, min(low_m for low_m, _ in self.heights))
        for _ in range(_REPAIR_STEPS):
            uavs, allowed = self.world.clear_of_limits(uavs, anywhere, lowest_m)
        positions = [Position(*row) for row in uavs.T[allowed].tolist()]
        return [uav for uav in positions if is_searched(uav, self.heights)]
