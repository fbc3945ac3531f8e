"""The error of a barometric altimeter, which grows with the height above or below home.

An autopilot flies the altitude that its altimeter *indicates*. The *true* altitude differs from it
by a share of the height from home, since the air is seldom as warm as the altimeter assumes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

#: ArduCopter's simulator errs by up to 4.9% with its default settings.
ALTIMETER_ERROR = 0.05

#: The least and the greatest altitude, in metres.
Interval = tuple[float, float]


@dataclass(frozen=True)
class Altimeter:
    """An altimeter that was set at home, and may err either way."""

    home_m: float
    error: float = ALTIMETER_ERROR

    def error_m(self, indicated_m: Floats) -> np.ndarray:
        """Return how far the true altitude may lie from an indicated one."""
        return self.error * np.abs(indicated_m - self.home_m)

    def surely_above_m(self, true_m: float) -> float:
        """Return the least indicated altitude that is never below a true one.

        >>> Altimeter(home_m=100).surely_above_m(290)
        300.0
        """
        rise_m = true_m - self.home_m
        return self.home_m + rise_m / (1 - self.error if rise_m > 0 else 1 + self.error)

    def surely_below_m(self, true_m: float) -> float:
        """Return the greatest indicated altitude that is never above a true one.

        >>> Altimeter(home_m=100).surely_below_m(310)
        300.0
        """
        rise_m = true_m - self.home_m
        return self.home_m + rise_m / (1 + self.error if rise_m > 0 else 1 - self.error)

    def to_avoid(self, closed: Interval) -> Interval:
        """Return the indicated altitudes at which the UAV may truly be in a closed interval."""
        return self.surely_below_m(closed[0]), self.surely_above_m(closed[1])
