"""The radius of a coverage disc as a function of height.

At the elevation angle θ a user is reached out to the slant distance `range · g(θ)`, where
`range` is its free-space range and `g(θ) = 10^(-excess(θ)/20)`. So every requirement has the
same outline, `g(θ)·(cos θ, sin θ)`, scaled by its range, and one table serves them all.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, Callable

import numpy as np

from .environments import Environment
from .radio import TOLERANCE_DB, excess_loss_db

_TOLERANCE = TOLERANCE_DB * math.log(10) / 20  # as a fraction of the range
#: The table strays from the true outline by less than this fraction of the range.
TABLE_ERROR = _TOLERANCE / 8
#: Scale a range by this, and the tabulated outline encloses the true one: for upper bounds.
ENCLOSING = 1 + TABLE_ERROR
#: Scale it by this, and the outline is wider still, yet within the tolerance: for counting.
#: The room between the two is why the search ends where discs only touch.
TOLERANT = 1 + 6 * TABLE_ERROR


def zoom_to_maximum(function: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> float:
    """The argument at which a function with one peak in [low, high] is greatest."""
    steps = np.linspace(0.0, 1.0, 33)
    for _ in range(5):
        points = low + (high - low) * steps
        best = int(np.argmax(function(points)))
        low, high = points[max(best - 1, 0)], points[min(best + 1, len(steps) - 1)]
    return float(points[best])


class Reach:
    """The outline of coverage for a free-space range of 1, with its peaks and troughs."""

    def __init__(self, environment: Environment) -> None:
        self._environment = environment
        coarse = np.linspace(-90.0, 90.0, 1441)
        run, rise = self._outline(coarse)
        #: Whether coverage is still a disc for users above the UAV. True of every preset.
        self.holds_below = bool(np.all(np.diff(rise) > 0))
        if not self.holds_below:
            coarse, run = coarse[coarse >= -coarse[721]], run[coarse >= -coarse[721]]
        self.peak_angles_deg = self._turning_points(coarse, run, 1)
        trough_angles = self._turning_points(coarse, run, -1)
        angles = np.unique([*self.peak_angles_deg, *trough_angles])
        knots = self._knots(coarse)
        knots = np.insert(knots, np.searchsorted(knots, angles), angles)
        self._run, self._rise = self._outline(knots)
        #: (radius, rise) at each local maximum and minimum, from the lowest up.
        self.peaks = [self._outline(angle) for angle in self.peak_angles_deg]
        self.troughs = [self._outline(angle) for angle in trough_angles]
        self.widest = float(max(run for run, _ in self.peaks))
        self.top = float(self._rise[-1])

    def radius_m(self, range_m: Any, rise_m: Any) -> Any:
        """The disc's radius; negative where the UAV is too far above (or below) for any."""
        return range_m * np.interp(rise_m / range_m, self._rise, self._run, left=-1.0, right=-1.0)

    def best_rise_m(self, range_m: float, low_m: float, high_m: float) -> float:
        """The rise within limits that gives the widest disc."""
        peaks = [rise * range_m for _, rise in self.peaks if low_m < rise * range_m < high_m]
        rises = np.array([low_m, *peaks, high_m])
        return float(rises[np.argmax(self.radius_m(range_m, rises))])

    def _gain(self, angle_deg: Any) -> Any:
        return 10 ** (-excess_loss_db(self._environment, angle_deg) / 20)

    def _outline(self, angle_deg: Any) -> tuple[Any, Any]:
        gain, angle = self._gain(angle_deg), np.radians(angle_deg)
        return gain * np.cos(angle), gain * np.sin(angle)

    def _turning_points(self, angles: np.ndarray, run: np.ndarray, sign: int) -> list[float]:
        slope = sign * np.diff(run)
        return [
            zoom_to_maximum(lambda at: sign * self._outline(at)[0], angles[i], angles[i + 2])
            for i in np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0))
        ]

    def _knots(self, coarse: np.ndarray) -> np.ndarray:
        """Angles so close together that chords stay within half of `TABLE_ERROR`.

        With u = 1/g, a chord over the angle δ misses the outline by |u'' + u|/u · δ²/8 of the
        distance. Each coarse step takes the worst curvature of itself and its neighbours.
        """
        step = math.radians(coarse[1] - coarse[0])
        inverse = 1 / self._gain(coarse)
        curvature = np.pad(np.abs(np.diff(inverse, 2) / inverse[1:-1] / step**2 + 1), 2, "edge")
        worst = np.max([curvature[i : len(coarse) - 1 + i] for i in range(4)], axis=0)
        pieces = np.ceil(step * np.sqrt(np.maximum(worst, 0.1) / (4 * TABLE_ERROR)))
        reached = np.concatenate([[0], np.cumsum(pieces)])
        return np.interp(np.arange(reached[-1] + 1), reached, coarse)


@lru_cache(maxsize=8)
def reach_in(environment: Environment) -> Reach:
    """The shared table of an environment."""
    return Reach(environment)
