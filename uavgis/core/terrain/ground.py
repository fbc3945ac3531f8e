"""The interface through which planning sees the ground, and its simplest kind: level ground."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final, Literal, NamedTuple, Protocol, Union

import numpy as np

from ..arrays import Floats
from ..geometry.scale_factor import ScaleFactor
from ..progress import Progress

#: In place of `edges`, this asks `Paths.least_loss_db` for its quickest bound on many paths. It
#: suits one box for each user, and does not converge to the true loss.
ROUGH_EDGES: Final = "rough"
#: What `Paths.least_loss_db` is told of where its paths are obstructed.
EdgeHint = Union[np.ndarray, Literal["rough"], None]


class DiffractionLoss(NamedTuple):
    """The diffraction over n paths, each between a user and a UAV position."""

    #: Shape (n,).
    loss_db: np.ndarray
    #: Shape (..., n): the points that obstruct most. Only the same `Paths` can interpret them.
    edges: np.ndarray


@dataclass(frozen=True)
class PositionBoxes:
    """Boxes of UAV positions: squares of the local frame, each with a top. All have shape (m,)."""

    #: Each square's centre, and half of its side.
    x: np.ndarray
    y: np.ndarray
    half_m: np.ndarray
    #: An upper bound on the altitude of the ground in the square.
    ground_m: np.ndarray
    #: An upper bound on a position's height above the ground under it.
    height_m: np.ndarray


class Paths(Protocol):
    """The diffraction loss that the ground adds to the path loss, for a fixed set of users.

    The loss never grows as a UAV climbs.
    """

    def trace(
        self,
        uavs: np.ndarray,
        uav: np.ndarray,
        user: np.ndarray,
        loss_budget_db: Floats | None = None,
    ) -> DiffractionLoss:
        """Compute the loss of n paths.

        Parameters
        ----------
        uavs : shape (3, m)
            Local x and y, and the height above the ground.
        uav, user : shape (n,)
            The indices of each path's two ends.
        loss_budget_db : shape (n,), optional
            If given, a returned loss is only sure to lie on the same side of its budget as the
            true loss, which is faster.
        """

    def least_loss_db(
        self, boxes: PositionBoxes, box: np.ndarray, user: np.ndarray, edges: EdgeHint
    ) -> np.ndarray:
        """Return a lower bound on the loss from users to any position in boxes.

        Call `prepare` first. The result broadcasts to the shape of `box`.

        Parameters
        ----------
        box : shape (b, n)
            For each user, the indices of b neighbouring boxes.
        user : shape (n,)
        edges
            From `trace`, for a path from each user into or near its boxes. They tighten the
            bound, and make it converge to the true loss as a box shrinks. Or `ROUGH_EDGES`.
        """

    def prepare(self, progress: Progress) -> None:
        """Build the tables that `least_loss_db` needs, which may be slow."""


class Ground(Protocol):
    """The altitude of the ground in the local frame, and the loss along paths over it."""

    #: Whether altitudes are true ones, from a DEM. Otherwise they are 0 and mean nothing.
    has_altitudes: bool
    #: Whether it can add loss to a path, so that coverage is no longer a disc.
    obstructs: bool
    #: The most that it rises between two samples half a cell apart, except at a cliff.
    unsampled_rise_m: float
    #: The clearance that a link keeps over a sampled profile, so that it holds on a finer one.
    profile_margin_m: float
    #: Bounds on the altitude of all ground.
    lowest_m: float
    highest_m: float
    #: The size of its finest detail.
    cell_m: float
    #: A number of paths that can be traced in a small part of a second.
    paths_at_once: int

    def altitude_m(self, x: Floats, y: Floats) -> np.ndarray:
        """Return the altitude from which a UAV's height is measured. It is low where unknown."""

    def standing_m(self, x: Floats, y: Floats) -> np.ndarray:
        """Return the altitude at which users stand.

        It differs from `altitude_m` only near the edge of a void, and on a downsampled DEM.
        """

    def altitude_and_slopes(self, x: float, y: float) -> tuple[float, float, float]:
        """Return `altitude_m` at one point, and its rise per metre in x and in y."""

    def highest_nearby(self, points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Move each point by the offset that leads to the highest ground. Both are x + iy."""

    def is_known(self, x: Floats, y: Floats) -> np.ndarray:
        """Return False where the altitude is only an estimate."""

    def range_m(
        self, x: np.ndarray, y: np.ndarray, half_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a lower and an upper bound on `altitude_m` in each of some squares.

        Level ground returns the same array twice.
        """

    def paths(
        self,
        x: np.ndarray,
        y: np.ndarray,
        height_m: float,
        scale_factor: ScaleFactor,
        wavelength_m: float,
    ) -> Paths:
        """Return the paths from users whose antennas stand `height_m` above local points."""


class LevelGround:
    """A flat `Ground` at an altitude of 0, which the path loss models already account for."""

    has_altitudes = False
    obstructs = False
    unsampled_rise_m = 0.0
    profile_margin_m = 0.01
    lowest_m = 0.0
    highest_m = 0.0
    cell_m = np.inf
    paths_at_once = 200_000

    def altitude_m(self, x: Floats, y: Floats) -> np.ndarray:
        """Return 0 for every point."""
        return np.zeros(np.shape(x))

    standing_m = altitude_m

    def altitude_and_slopes(self, x: float, y: float) -> tuple[float, float, float]:
        """Return 0 for the altitude and for both slopes."""
        return 0.0, 0.0, 0.0

    def highest_nearby(self, points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Return the points unmoved, since no ground is higher."""
        return points

    def is_known(self, x: Floats, y: Floats) -> np.ndarray:
        """Return True for every point."""
        return np.ones(np.shape(x), bool)

    def range_m(
        self, x: np.ndarray, y: np.ndarray, half_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return one array of zeros as both bounds."""
        zeros = np.zeros(len(x))
        return zeros, zeros

    def paths(
        self,
        x: np.ndarray,
        y: np.ndarray,
        height_m: float,
        scale_factor: ScaleFactor,
        wavelength_m: float,
    ) -> Paths:
        """Return paths that have no diffraction loss."""
        return _UnobstructedPaths()


class _UnobstructedPaths:
    """The `Paths` over level ground."""

    def trace(
        self,
        uavs: np.ndarray,
        uav: np.ndarray,
        user: np.ndarray,
        loss_budget_db: Floats | None = None,
    ) -> DiffractionLoss:
        return DiffractionLoss(np.zeros(len(user)), np.zeros((0, len(user))))

    def least_loss_db(
        self, boxes: PositionBoxes, box: np.ndarray, user: np.ndarray, edges: EdgeHint
    ) -> np.ndarray:
        return np.zeros(len(user))

    def prepare(self, progress: Progress) -> None:
        pass
