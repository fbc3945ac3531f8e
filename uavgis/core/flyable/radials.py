"""The terrain along straight lines from a base, and how far a UAV gets along each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..airspace.endurance import CLIMB_M_PER_S, DESCENT_M_PER_S
from ..terrain.ground import Ground

_RADIALS = 360
#: The radials run this many times as far as a given position, in this many steps for each.
_LENGTHS = 4
_STEPS_TO_POSITION = 100


@dataclass(frozen=True)
class Radials:
    """Samples of the ground, of shape (radials, steps + 1). The first radial meets a position."""

    #: As x + iy.
    points: np.ndarray
    ground_m: np.ndarray

    @classmethod
    def through(cls, position: complex, base: complex, ground: Ground) -> Radials:
        """Sample the ground all round a base."""
        headings = np.exp(2j * np.pi * np.arange(_RADIALS) / _RADIALS)
        shares = np.arange(_LENGTHS * _STEPS_TO_POSITION + 1) / _STEPS_TO_POSITION
        points = base + (position - base) * np.outer(headings, shares)
        ground_m = ground.altitude_m(points.real.ravel(), points.imag.ravel())
        return cls(points, ground_m.reshape(points.shape))

    def time_ratio(self, height_m: float, speed_m_per_s: float) -> np.ndarray:
        """Estimate the time to follow the terrain to each sample and back, at one height.

        It is given as a share of the time to the position.
        """
        level_s = np.abs(np.diff(self.points)) / speed_m_per_s
        rise_m = np.abs(np.diff(self.ground_m))
        time_s = np.zeros(self.points.shape)
        for rate_m_per_s in CLIMB_M_PER_S, DESCENT_M_PER_S:
            time_s += height_m / rate_m_per_s
            time_s[:, 1:] += np.maximum(level_s, rise_m / rate_m_per_s).cumsum(axis=1)
        return time_s / max(time_s[0, _STEPS_TO_POSITION], 1e-9)

    def outline(self, is_within: np.ndarray) -> np.ndarray:
        """Return the ring through the last sample of each radial before the first that is not."""
        steps = np.logical_and.accumulate(is_within[:, 1:], axis=1).sum(axis=1)
        ring = self.points[np.arange(_RADIALS), np.maximum(steps, 1)]
        return np.append(ring, ring[0])
