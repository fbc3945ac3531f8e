"""What one battery allows: the time of a round trip, and the positions that are near enough."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.segment_tree import SegmentTree
from ..geometry.shapes import HALF_DIAGONAL, Squares
from .tether import Tether

#: ArduCopter's defaults, which a mission's parameters set again.
CLIMB_M_PER_S = 2.5
DESCENT_M_PER_S = 1.5
#: The shares of the endurance with which a UAV lands, and which it spends on station at the least.
RESERVE_SHARE = 0.2
STATION_SHARE = 0.1
#: The time on the ground between two flights of one airframe, to change its battery.
TURNAROUND_S = 300.0
#: What a plain flight out and back loses on taking off, stopping, turning and touching down.
_MANOEUVRES_S = 60.0


def longest_round_trip_s(endurance_minutes: float) -> float:
    """Return the time that a UAV may spend on its way out and back."""
    return 60 * endurance_minutes * (1 - RESERVE_SHARE - STATION_SHARE)


def time_on_station_s(endurance_minutes: float, round_trip_s: float) -> float:
    """Return how long a UAV can hold its position, and still land with its reserve."""
    return 60 * endurance_minutes * (1 - RESERVE_SHARE) - round_trip_s


def airframes_needed(endurance_minutes: float, round_trip_s: float) -> int:
    """Return how many airframes hold one position without a break, if they take turns.

    >>> airframes_needed(30, round_trip_s=480)  # 16 minutes on station, and 13 away
    2
    """
    away_s = round_trip_s + TURNAROUND_S
    return 1 + math.ceil(away_s / time_on_station_s(endurance_minutes, round_trip_s))


@dataclass(frozen=True)
class RoundTripLimit:
    """The positions to which a plain flight and back takes no longer than a limit.

    A plain flight climbs to the position's height at the nearest launch site, and then flies
    straight. So the positions form a cone over each site. A route round zones or over hills takes
    longer, and is timed again once it is planned.

    The methods take arrays of shape (n,): x and y in the local frame, and heights above the ground.
    """

    #: Only its launch sites are used, and not its range.
    launch: Tether
    limit_s: float
    speed_m_per_s: float

    def time_s(self, x: np.ndarray, y: np.ndarray, height_m: np.ndarray) -> np.ndarray:
        """Return the time of a plain flight to each position and back."""
        one_way_m = np.hypot(*self._offsets_m(x, y)) + self._metres_per_height * height_m
        return _MANOEUVRES_S + 2 * one_way_m / self.speed_m_per_s

    def slack(self, x: np.ndarray, y: np.ndarray, height_m: np.ndarray) -> np.ndarray:
        """Return the distance to the cone's surface and its gradient, as `Tether.slack` does."""
        offset_m = self._offsets_m(x, y)
        distance_m = np.hypot(*offset_m)
        spare_m = self._radius_m - distance_m - self._metres_per_height * height_m
        outward = offset_m / np.maximum(distance_m, 1e-300)
        downward = np.full(len(x), -self._metres_per_height)
        return np.vstack([spare_m, -outward, downward]) / self._steepness

    def height_bound_m(self, squares: Squares, min_slack_m: float) -> np.ndarray:
        """Return an upper bound on the height that keeps some slack, anywhere in each square."""
        x, y, half_m = squares
        corner_m = HALF_DIAGONAL * half_m / self.launch.scale_factor
        nearest_m = np.maximum(np.hypot(*self._offsets_m(x, y)) - corner_m, 0)
        spare_m = self._radius_m - nearest_m - min_slack_m * self._steepness
        return spare_m / self._metres_per_height

    @property
    def _radius_m(self) -> float:
        """The cone's radius at the ground."""
        return (self.limit_s - _MANOEUVRES_S) * self.speed_m_per_s / 2

    @property
    def _metres_per_height(self) -> float:
        """The distance that takes as long, out and back, as a metre up and down."""
        return (1 / CLIMB_M_PER_S + 1 / DESCENT_M_PER_S) * self.speed_m_per_s / 2

    @property
    def _steepness(self) -> float:
        return math.hypot(1, self._metres_per_height)

    @cached_property
    def _sites_on_map(self) -> SegmentTree:
        return SegmentTree(self.launch.sites.start[:2], self.launch.sites.end[:2])

    def _offsets_m(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the vector on the map from the nearest site: (2, n), in ground metres."""
        points = np.array([x, y], float) / self.launch.scale_factor
        offset_m = self._sites_on_map.offset_from_nearest(points)
        if self.launch.launch_areas is not None:
            offset_m[:, self.launch.launch_areas.contains(x, y)] = 0
        return offset_m
