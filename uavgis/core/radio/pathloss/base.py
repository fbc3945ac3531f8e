"""The interface of a path loss model. The optimiser knows no formula but through it.

A link's geometry is two numbers in metres: the horizontal `distance_m` from the user to the UAV,
and the `rise_m` of the UAV above the user's antenna, which is negative where the user is higher.
Array arguments broadcast against one another.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import reduce
from typing import Any, NamedTuple, Union

import numpy as np

from ...arrays import Floats
from ...messages import message

SPEED_OF_LIGHT_M_S = 299_792_458.0
#: A user this close to its required SNR counts as covered. That is about 0.1 mm at a kilometre.
TOLERANCE_DB = 1e-6
#: A `CoverageRadius` may be tabulated, and so differ from its model by up to this.
RADIUS_ERROR_DB = TOLERANCE_DB / 8
#: Shorter distances count as this, which keeps their logarithm finite.
MIN_DISTANCE_M = 1e-3
#: What a validity warning recommends where no general model applies.
FITTED_MODEL = message("{--model log-distance}, fitted to your own measurements by calibrate")

#: Any numpy index: a slice, a mask, integers, or a tuple of those.
Index = Union[int, slice, np.ndarray, tuple]
#: A float for one maximum path loss, and an array for several. Callers know which, and a union
#: would make each of them check.
PerMaxLoss = Any


class TurningPoint(NamedTuple):
    """A local maximum or minimum of the coverage radius, and the rise at which it lies."""

    radius_m: PerMaxLoss
    rise_m: PerMaxLoss


class OperatingRange(NamedTuple):
    """The heights and distances at which a plan uses its path loss model."""

    #: The heights of the lowest and the highest UAV.
    min_height_m: float
    max_height_m: float
    #: The greatest coverage radius, or distance to a covered user.
    max_distance_m: float
    #: The height of the UAV that has that distance.
    height_at_max_distance_m: float

    def is_below_elevation(self, angle_deg: float) -> bool:
        """Return whether the farthest user sees its UAV at less than this elevation angle."""
        distance_at_angle_m = self.height_at_max_distance_m / math.tan(math.radians(angle_deg))
        return self.max_distance_m > distance_at_angle_m


def in_hata_band(frequency_mhz: float) -> bool:
    """Return whether Hata's model is valid at a frequency. Other models recommend it there."""
    return 150 <= frequency_mhz <= 2000


def free_space_at_1m_db(frequency_mhz: float) -> float:
    """Return the free-space loss at 1 m, 20·log10(4π·f / c), as in ITU-R P.525.

    >>> round(free_space_at_1m_db(2400), 2)
    40.05
    """
    return 20 * math.log10(4 * math.pi * frequency_mhz * 1e6 / SPEED_OF_LIGHT_M_S)


class PathLossModel(ABC):
    """The mean path loss over unobstructed ground. Diffraction over terrain is added to it.

    At any one rise the loss must not fall as the distance grows, so that coverage is a disc.
    """

    frequency_mhz: float
    #: The model is not valid for a UAV that is lower than this.
    least_valid_height_m = 0.0

    @property
    @abstractmethod
    def description(self) -> str:
        """The model's name within a sentence of the report, such as "the loss in free space"."""

    @property
    def wavelength_m(self) -> float:
        """The carrier's wavelength."""
        return SPEED_OF_LIGHT_M_S / (self.frequency_mhz * 1e6)

    @property
    def environments(self) -> tuple[str, ...]:
        """The environments that the model tells apart, the most open first. Most have none."""
        return ()

    def in_environment(self, name: str) -> PathLossModel:
        """Return this model for users in an environment, or in the nearest one that it has."""
        return self

    @abstractmethod
    def loss_db(self, distance_m: Floats, rise_m: Floats) -> np.ndarray:
        """Return the mean path loss.

        Parameters
        ----------
        distance_m
            The horizontal distance from the user to the UAV.
        rise_m
            The height of the UAV above the user's antenna.
        """

    @abstractmethod
    def loss_and_slopes(self, distance_m: float, rise_m: float) -> tuple[float, float, float]:
        """Return the loss in dB, then its derivatives by distance and by rise in dB/m.

        The ellipsoid method calls this in its inner loop, so write it with `math` and not numpy.
        """

    @abstractmethod
    def least_loss_db(self, distance_m: Floats, low_m: Floats, high_m: Floats) -> np.ndarray:
        """Return a lower bound on the loss at `distance_m` or more, and a rise within limits.

        Branch and bound prunes with it, so a value that is too high can lose the optimum. It must
        converge to `loss_db` as the limits `low_m` and `high_m` meet.
        """

    @abstractmethod
    def reach(self, max_loss_db: Floats) -> CoverageRadius:
        """Invert the model: return the coverage radius for each maximum allowable path loss."""

    @abstractmethod
    def validity_warnings(self, operating: OperatingRange) -> list[str]:
        """Return a warning for each way in which a plan leaves the model's range of validity.

        Each warning recommends a better model.
        """


class CoverageRadius(ABC):
    """The coverage radius as a function of the rise, for an array of maximum path losses.

    Every result has that array's shape, broadcast against the rises.
    """

    @abstractmethod
    def __getitem__(self, index: Index) -> CoverageRadius:
        """Index the array of maximum path losses, as numpy does."""

    @abstractmethod
    def radius_m(self, rise_m: Floats) -> np.ndarray:
        """Return the radius at a rise. It is negative if even a user at distance 0 is uncovered."""

    @property
    @abstractmethod
    def peaks(self) -> list[TurningPoint]:
        """Every local maximum of the radius, in order of rise."""

    @property
    def troughs(self) -> list[TurningPoint]:
        """Every local minimum of the radius, in order of rise."""
        return []

    @property
    @abstractmethod
    def top_m(self) -> PerMaxLoss:
        """An upper bound on the slant distance to a covered user."""

    @property
    def widest_m(self) -> PerMaxLoss:
        """The greatest radius at any rise."""
        return reduce(np.maximum, (peak.radius_m for peak in self.peaks), 0.0)

    def best_rise_m(self, low_m: float, high_m: float) -> float:
        """Return the rise within limits at which the radius is greatest, for one maximum loss."""
        at_peaks_m = [peak.rise_m for peak in self.peaks if low_m < peak.rise_m < high_m]
        candidates_m = np.array([low_m, *at_peaks_m, high_m])
        return float(candidates_m[np.argmax(self.radius_m(candidates_m))])

    def radius_limits_m(
        self,
        low_m: np.ndarray,
        high_m: np.ndarray,
        at_ends: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the greatest radius over each interval of the rise.

        A function's extremes over an interval lie at its ends, or at turning points within it.

        Parameters
        ----------
        low_m, high_m
            The ends of the intervals.
        at_ends
            The radii at `low_m` and at `high_m`, if the caller has them already.
        """
        at_ends = at_ends or (self.radius_m(low_m), self.radius_m(high_m))
        least = np.minimum(*at_ends)
        greatest = np.maximum(*at_ends)
        # In place, because branch and bound calls this for every batch of nodes.
        for radius_m, rise_m in self.peaks:
            inside = (low_m <= rise_m) & (rise_m <= high_m)
            np.maximum(greatest, radius_m, out=greatest, where=inside)
        for radius_m, rise_m in self.troughs:
            inside = (low_m <= rise_m) & (rise_m <= high_m)
            np.minimum(least, radius_m, out=least, where=inside)
        return least, greatest
