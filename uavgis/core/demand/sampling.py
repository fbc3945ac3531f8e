"""Stratified sampling of area demand along a Hilbert curve, which turns areas into points.

Each point is drawn at random from its own small stratum. So the covered weight of a sample is
an unbiased estimate, over any terrain, for any plan that was not chosen with those very points.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .areas import AreaDemand
from .users import Users

#: The Hilbert curve runs through a grid with 2 to this power cells along each side.
_HILBERT_ORDER = 20
#: Near a UAV, pieces are cut down to this share of its reach, but no further than to a metre.
_PIECE_SHARE_OF_REACH = 1 / 4
_MIN_PIECE_RADIUS_M = 1.0


def sample(areas: AreaDemand, count: int, seed: int = 0) -> Users:
    """Draw a stratified sample of `count` points of equal weight, with the areas' total weight.

    The pieces are cut to about one point's weight, and ordered by requirement and then along a
    Hilbert curve. That sequence is divided into `count` strata of equal weight, and one point is
    drawn from each. The points keep that order, on which `standard_error` relies.
    """
    areas = areas[areas.weight > 0]
    rng = np.random.default_rng(seed)
    if not len(areas):
        return areas.points(rng)
    point_weight = areas.weight.sum() / count

    def stratum_side_m(pieces: AreaDemand) -> np.ndarray:
        """Return the side of a square that holds one point's weight, at each piece's density."""
        return np.sqrt(point_weight * pieces.area / np.maximum(pieces.weight, 1e-300))

    areas = areas.cut(stratum_side_m)
    order = np.lexsort((hilbert_index(areas.centre), areas.users.threshold_db[areas.owner]))
    drawn_weights = point_weight * (np.arange(count) + rng.random(count))
    ranks = np.searchsorted(np.cumsum(areas.weight[order]), drawn_weights)
    chosen = order[np.minimum(ranks, len(order) - 1)]  # rounding may pass the last piece
    return replace(areas[chosen].points(rng), weight=np.full(count, point_weight))


def standard_error(weight: np.ndarray, covered: np.ndarray) -> float:
    """Estimate the standard error of a `sample`'s covered weight, by successive differences.

    With one point in each stratum, the variance is estimated from how neighbours differ:

        variance = sum((y[i + 1] - y[i])²) / 2,  where y = weight * covered

    True differences between neighbouring strata count as noise too, so it errs on the high side.

    Parameters
    ----------
    weight, covered : shape (n,)
        In the sample's own order.

    Examples
    --------
    >>> standard_error(np.full(5, 3.0), np.array([False, True, True, False, False]))
    3.0
    """
    return float(np.sqrt((np.diff(weight * covered) ** 2).sum() / 2))


class Disc(NamedTuple):
    """The ground within a transmitter's reach."""

    #: As x + iy.
    centre: complex
    reach_m: float

    def scaled(self, factor: float) -> Disc:
        """Return a wider disc, to take in the ground around this one too."""
        return Disc(self.centre, factor * self.reach_m)


def in_reach(areas: AreaDemand, discs: Sequence[Disc]) -> tuple[AreaDemand, AreaDemand]:
    """Split areas into the pieces that may meet one of some discs, and those that do not."""

    def max_radius_m(pieces: AreaDemand) -> np.ndarray:
        """Return the size to cut each piece down to, which is infinite outside every disc."""
        limit_m = np.full(len(pieces), np.inf)
        for centre, reach_m in discs:
            meets_disc = np.abs(pieces.centre - centre) <= reach_m + pieces.radius_m
            radius_m = max(reach_m * _PIECE_SHARE_OF_REACH, _MIN_PIECE_RADIUS_M)
            limit_m[meets_disc] = np.minimum(limit_m[meets_disc], radius_m)
        return limit_m

    areas = areas.cut(max_radius_m)
    near = np.isfinite(max_radius_m(areas))
    return areas[near], areas[~near]


def hilbert_order(users: Users) -> np.ndarray:
    """Return the indices that sort users so that neighbours stay together."""
    return np.argsort(hilbert_index(users.x + 1j * users.y), kind="stable")


def hilbert_index(points: np.ndarray) -> np.ndarray:
    """Return each point's position along a Hilbert curve through the points' bounding square.

    Points that are close along the curve are close on the map.

    >>> hilbert_index(np.array([0, 1, 1j, 1 + 1j])).argsort().tolist()
    [0, 2, 3, 1]
    """
    index = np.zeros(len(points), np.int64)
    if not len(points):
        return index
    offsets = np.array([points.real - points.real.min(), points.imag - points.imag.min()])
    cells_per_m = (2**_HILBERT_ORDER - 1) / max(offsets.max(), 1e-9)
    x, y = (offsets * cells_per_m).astype(np.int32)
    for bit in reversed(range(_HILBERT_ORDER)):
        east = (x >> bit) & 1
        north = (y >> bit) & 1
        quadrant = (3 * east) ^ north  # 0 to 3: south-west, north-west, north-east, south-east
        index = 4 * index + quadrant
        # Turn the quadrant to lie as the whole curve does: swap x and y in the south, and also
        # mirror both in the south-east. Bit masks do so without a branch, which is quicker.
        swap_mask = (x ^ y) & (north - 1)
        mirror_mask = -(east & ~north)
        x = x ^ swap_mask ^ mirror_mask
        y = y ^ swap_mask ^ mirror_mask
    return index
