"""An upper bound on the density of areas that may overlap.

Take a point that lies in the areas of several users. The density there is that of the densest of
them, the *upper* one, plus those of the *lower* ones. Each lower one is counted in one of two ways:

- If it overlaps much of the upper area, its density is added to the upper's, over all that area.
- Otherwise, as for a sliver between neighbours, it goes into the *excess*: a rectangle round the
  overlap, filled at the lower density.

So the density at any point is at most that of the upper area, so raised, plus that of the excess.
Pieces with no area have no density, and are excess too. The pieces of one user do not overlap.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...demand.areas import AreaDemand, quadrilateral_area
from ...demand.sampling import hilbert_index
from ...progress import Progress

_MIN_AREA_M2 = 1e-6  # a smaller piece counts as a point
_MIN_WIDTH_M = 1e-6  # a thinner overlap is a shared edge, but for rounding
_STACKED_SHARE = 0.5  # of the upper area, from which an overlap raises its density
#: The edges of a pair of pieces, each as its piece and its first corner.
_SIDES = [(member, corner) for corner in range(4) for member in range(2)]
_PAIRS_AT_ONCE = 10_000
# Limits on the work, each as a constant and a number for each piece. A raster compares about 20
# pairs of boxes for each cell, and none of its cells overlap.
_MAX_COMPARISONS = (4_000_000, 60)
_MAX_OVERLAPS = (200_000, 1)


class DensityBound(NamedTuple):
    """No disc holds more than its area times the greatest `density` in it, plus its `excess`."""

    #: Shape (users,): weight per square metre of the frame. Infinite if it is not known.
    density: np.ndarray
    excess: AreaDemand


class _TooManyOverlapsError(Exception):
    """Raised where areas are piled so deep that listing their overlaps would take too long."""


def density_bound(areas: AreaDemand, progress: Progress) -> DensityBound:
    """Bound the density of areas, as the module's docstring sets out."""
    users = len(areas.users)
    has_area = areas.area > _MIN_AREA_M2
    pieces = areas if has_area.all() else areas[has_area]
    density = np.zeros(users)
    np.maximum.at(density, pieces.owner, pieces.weight / pieces.area)
    if areas.disjoint:
        return DensityBound(density, areas[~has_area])
    try:
        pairs, rectangles = _overlaps(pieces, progress)
    except _TooManyOverlapsError:
        return DensityBound(np.full(users, np.inf), areas[:0])

    first, second = np.sort(pieces.owner[pairs], axis=0)  # so that ties always fall the same way
    upper, lower = np.where(density[first] >= density[second], (first, second), (second, first))
    overlap_m2 = quadrilateral_area(rectangles)
    _, example, couple = np.unique(upper * users + lower, return_index=True, return_inverse=True)
    upper_m2 = np.bincount(pieces.owner, pieces.area, users)[upper[example]]
    is_stacked = np.bincount(couple, overlap_m2) >= _STACKED_SHARE * upper_m2
    stacked = example[is_stacked]
    raised = density + np.bincount(upper[stacked], density[lower[stacked]], users)

    part = density[lower] * overlap_m2 / areas.users.weight[lower]
    slivers = AreaDemand(areas.users, rectangles, lower, part)[~is_stacked[couple]]
    return DensityBound(raised, AreaDemand.joined([slivers, areas[~has_area]]))


def _overlaps(pieces: AreaDemand, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """Find the pieces of different users that overlap.

    Returns
    -------
    pairs : int, shape (2, k)
    rectangles : complex, shape (4, k)
        The corners of a rectangle round each overlap.
    """
    pairs = [np.zeros((2, 0), np.intp)]
    rectangles = [np.zeros((4, 0), complex)]
    corners = np.ascontiguousarray(pieces.corners)  # or each `take` would copy them all
    allowed = _MAX_OVERLAPS[0] + _MAX_OVERLAPS[1] * len(pieces)
    for candidates in _pairs_whose_boxes_meet(pieces):
        progress.tick()
        overlapping, around = _enclosed_overlaps(corners, candidates)
        pairs.append(overlapping)
        rectangles.append(around)
        allowed -= overlapping.shape[1]
        if allowed < 0:
            raise _TooManyOverlapsError
    return np.hstack(pairs), np.hstack(rectangles)


def _enclosed_overlaps(corners: np.ndarray, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return those pairs of convex pieces that overlap, and a rectangle round each overlap.

    Along and across any edge, the overlap lies within the ranges that both pieces span. Pieces
    that do not overlap have an edge across which they share no range: a separating axis.
    """
    for side in _SIDES:
        south, north = _shared_range(_seen_from(side, corners, pairs)[0].imag)
        pairs = pairs[:, north - south > _MIN_WIDTH_M]

    rectangles = np.zeros((4, pairs.shape[1]), complex)
    least_m2 = np.full(pairs.shape[1], np.inf)
    for side in _SIDES:
        turned, origin, along = _seen_from(side, corners, pairs)
        west, east = _shared_range(turned.real)
        south, north = _shared_range(turned.imag)
        area_m2 = (east - west) * (north - south)
        box = np.array([west + 1j * south, east + 1j * south, east + 1j * north, west + 1j * north])
        rectangles = np.where(area_m2 < least_m2, origin + along * box, rectangles)
        least_m2 = np.minimum(area_m2, least_m2)
    return pairs, rectangles


def _seen_from(
    side: tuple[int, int], corners: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the pairs' corners in the axes of one of their edges, and its start and direction."""
    member, corner = side
    both = corners.take(pairs, axis=1)  # shape (4, 2, k)
    origin = both[corner, member]
    edge = both[(corner + 1) % 4, member] - origin
    edge[edge == 0] = 1  # a triangle's fourth edge: any direction will do
    along = edge / np.abs(edge)
    return (both - origin) * along.conj(), origin, along


def _shared_range(coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the range that both pieces of a pair span, given shape (4, 2, k)."""
    return coordinates.min(axis=0).max(axis=0), coordinates.max(axis=0).min(axis=0)


def _pairs_whose_boxes_meet(pieces: AreaDemand) -> Iterator[np.ndarray]:
    """Yield the pairs of pieces of different users whose bounding boxes meet, as shape (2, k).

    A binary tree of boxes is joined with itself, depth first to keep the memory small.
    """
    users = pieces.users
    order = np.argsort(hilbert_index(users.x + 1j * users.y)[pieces.owner], kind="stable")
    levels = _box_tree(pieces, order)
    allowed = _MAX_COMPARISONS[0] + _MAX_COMPARISONS[1] * len(pieces)
    root = np.zeros((2, min(len(pieces), 1)), np.intp)  # paired with itself
    stack: list[tuple[int, np.ndarray]] = [(len(levels) - 1, root)]
    while stack:
        level, pairs = stack.pop()
        allowed -= pairs.shape[1]
        if allowed < 0:
            raise _TooManyOverlapsError
        pairs = pairs[:, _may_overlap(levels[level], *pairs)]
        if level == 0:
            yield order[pairs]
            continue
        children = (2 * pairs[:, :, None] + [[[0, 0, 1, 1]], [[0, 1, 0, 1]]]).reshape(2, -1)
        children = children[
            :, (children[0] <= children[1]) & (children[1] < len(levels[level - 1]))
        ]
        for start in range(0, children.shape[1], _PAIRS_AT_ONCE):
            stack.append((level - 1, children[:, start : start + _PAIRS_AT_ONCE]))


def _box_tree(pieces: AreaDemand, order: np.ndarray) -> list[np.ndarray]:
    """Return the levels of a binary tree over the pieces in some order, the leaves first.

    A node is a row of the least x, y and owner of its pieces, and then of minus the greatest.
    """
    x, y, owner = pieces.corners.real, pieces.corners.imag, pieces.owner
    limits = [x.min(axis=0), y.min(axis=0), owner, -x.max(axis=0), -y.max(axis=0), -owner]
    levels = [np.column_stack(limits)[order]]
    while len(levels[-1]) > 1:
        levels.append(np.minimum.reduceat(levels[-1], np.arange(0, len(levels[-1]), 2)))
    return levels


def _may_overlap(nodes: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return whether the boxes of pairs of nodes meet, and hold more than one user's pieces."""
    one, other = nodes.take(first, axis=0).T, nodes.take(second, axis=0).T
    shared = np.maximum(one, other)
    has_one_owner = (one[2] == -other[5]) & (other[2] == -one[5])
    return (shared[0] < -shared[3]) & (shared[1] < -shared[4]) & ~has_one_owner
