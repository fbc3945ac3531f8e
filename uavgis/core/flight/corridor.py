"""The corridor of a route: one open interval of indicated altitude at each step of a track.

Choosing the intervals settles whether the route goes over or under each zone and each other UAV.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .altimeter import Altimeter, Interval
from .altitude_profile import AltitudeProfile

#: A profile keeps up to half a metre from floors and tops, for rounding, and a position does not.
_HOVER_TOLERANCE_M = 0.6
_ROUNDING_M = 1e-6


class Corridor(NamedTuple):
    """The altitudes that a route may have at the points between the steps of a profile.

    If each such point suits the steps on both its sides, then each leg keeps its steps' limits.
    """

    profile: AltitudeProfile
    hover_m: float
    low_m: np.ndarray
    high_m: np.ndarray
    #: The altitude to prefer: the hover height above the ground.
    cruise_m: np.ndarray


@dataclass(frozen=True)
class Passage:
    """The question of whether a track can be flown, with all that limits the altitude along it."""

    profile: AltitudeProfile
    altimeter: Altimeter
    hover_m: float
    #: The height to keep above the ground, except on the two vertical legs.
    min_agl_m: float
    #: For each step, the indicated altitudes that other UAVs and the maximum range close.
    also_closed: list[list[Interval]]

    def corridor(self) -> Corridor | None:
        """Return the corridor that keeps nearest to the hover height; None if there is none."""
        chosen = self.intervals_reached()
        if len(chosen) < self.profile.steps:
            return None
        step_low_m, step_high_m = np.transpose(chosen)
        low_m = np.maximum(step_low_m[:-1], step_low_m[1:])
        high_m = np.minimum(step_high_m[:-1], step_high_m[1:])
        return Corridor(self.profile, self.hover_m, low_m, high_m, self._cruise_m()[:-1])

    def intervals_reached(self) -> list[Interval]:
        """Return the interval at each step, up to the last step that a UAV gets to."""
        return _choose_intervals(self._open_intervals(), self._cruise_m().tolist())

    def _cruise_m(self) -> np.ndarray:
        hover_agl_m = self.hover_m - self.profile.lowest_m[-1]
        return self.profile.highest_m + max(hover_agl_m, self.min_agl_m)

    def _open_intervals(self) -> list[list[Interval]]:
        """Return each step's open intervals. The first must hold home, and the last the hover."""
        en_route = [
            self.profile.open_intervals(step, self.min_agl_m, self.altimeter, closed)
            for step, closed in enumerate(self.also_closed[1:-1], 1)
        ]
        return [self._take_off(), *en_route, self._arrival()]

    def _take_off(self) -> list[Interval]:
        home_m = self.altimeter.home_m
        home_agl_m = home_m - self.profile.highest_m[0]
        intervals = self.profile.open_intervals(0, home_agl_m, self.altimeter, self.also_closed[0])
        return [(low_m, high_m) for low_m, high_m in intervals if low_m <= home_m + _ROUNDING_M]

    def _arrival(self) -> list[Interval]:
        """Return the interval of the last, vertical leg, with no allowance for the altimeter.

        That leg begins where the step before it allows, and `hold` checks its other end.
        """
        last = self.profile.steps - 1
        hover_m = self.hover_m
        agl_m = min(self.min_agl_m, hover_m - self.profile.highest_m[last])
        exact = replace(self.altimeter, error=0.0)
        return [
            (min(low_m, hover_m), max(high_m, hover_m))
            for low_m, high_m in self.profile.open_intervals(
                last, agl_m, exact, self.also_closed[last]
            )
            if low_m - _HOVER_TOLERANCE_M <= hover_m <= high_m + _HOVER_TOLERANCE_M
        ]


def _choose_intervals(options: list[list[Interval]], cruise_m: list[float]) -> list[Interval]:
    """Choose an interval at each step by dynamic programming, for as many steps as connect.

        minimise    the sum over steps k of the distance from cruise_m[k] to the interval I[k]
        subject to  I[k] is one of options[k], and I[k] overlaps I[k - 1]

    The first step costs nothing. The loops are on plain floats, as a step has few intervals.

    >>> _choose_intervals([[(0, 50)], [(0, 40), (60, 99)], [(0, 99)]], [80, 80, 80])
    [(0, 50), (0, 40), (0, 99)]
    """
    if not options[0]:
        return []
    costs = [0.0] * len(options[0])  # of the best choices that end in each current interval
    predecessors_by_step = []
    for previous, current, altitude_m in zip(options, options[1:], cruise_m[1:]):
        new_costs = []
        predecessors = []
        for low_m, high_m in current:
            cost, predecessor = _cheapest_overlapping(previous, costs, low_m, high_m)
            new_costs.append(cost + max(low_m - altitude_m, altitude_m - high_m, 0))
            predecessors.append(predecessor)
        if min(new_costs, default=math.inf) == math.inf:
            break
        costs = new_costs
        predecessors_by_step.append(predecessors)

    backwards = [int(np.argmin(costs))]
    for predecessors in reversed(predecessors_by_step):
        backwards.append(predecessors[backwards[-1]])
    return [intervals[choice] for intervals, choice in zip(options, reversed(backwards))]


def _cheapest_overlapping(
    intervals: list[Interval], costs: list[float], low_m: float, high_m: float
) -> tuple[float, int]:
    """Return the cost and index of the cheapest interval that meets [low, high]; inf for none."""
    overlapping = (
        (costs[index], index)
        for index, (other_low_m, other_high_m) in enumerate(intervals)
        if other_low_m <= high_m and low_m <= other_high_m
    )
    return min(overlapping, default=(math.inf, 0))
