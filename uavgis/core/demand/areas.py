"""Area demand: users whose weight is distributed evenly over polygons or cells.

Each area is held as convex quadrilaterals, which are halved where a finer look is needed. A
point is a complex number, x + iy, in the local frame.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ..arrays import Floats
from .users import Users

#: No piece with a smaller radius is halved.
_MIN_RADIUS_M = 1e-3


@dataclass(frozen=True)
class AreaDemand:
    """The users' areas, as n convex pieces with four corners, some of which may coincide.

    Attributes
    ----------
    users
        One for each input row. Selecting or cutting pieces leaves them as they are.
    corners : complex, shape (4, n)
        In their order round each piece.
    owner : int, shape (n,)
        The index of each piece's user.
    part : shape (n,)
        Each piece's share of that user's weight.
    disjoint
        Whether the pieces are known not to overlap. A selection keeps this, and a cut forgets it.
    """

    users: Users
    corners: np.ndarray
    owner: np.ndarray
    part: np.ndarray
    disjoint: bool = False

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: np.ndarray | slice) -> AreaDemand:
        pieces = self.corners[:, which], self.owner[which], self.part[which]
        return AreaDemand(self.users, *pieces, self.disjoint)

    @classmethod
    def joined(cls, groups: Sequence[AreaDemand]) -> AreaDemand:
        """Concatenate groups of pieces that have the same users."""
        return cls(
            users=groups[0].users,
            corners=np.concatenate([group.corners for group in groups], axis=1),
            owner=np.concatenate([group.owner for group in groups]),
            part=np.concatenate([group.part for group in groups]),
        )

    @cached_property
    def weight(self) -> np.ndarray:
        """The weight in each piece."""
        return self.users.weight[self.owner] * self.part

    @cached_property
    def area(self) -> np.ndarray:
        """The area of each piece, in square metres of the frame."""
        return quadrilateral_area(self.corners)

    @cached_property
    def centre(self) -> np.ndarray:
        """The mean of each piece's corners."""
        return self.corners.mean(axis=0)

    @cached_property
    def radius_m(self) -> np.ndarray:
        """The distance from each piece's centre to its farthest point."""
        return np.abs(self.corners - self.centre).max(axis=0)

    def cut(self, max_radius_m: Callable[[AreaDemand], Floats]) -> AreaDemand:
        """Halve pieces until each is small enough.

        Parameters
        ----------
        max_radius_m
            Given some pieces, returns the greatest radius allowed: for each, or for all.
        """
        finished = [self[:0]]
        pieces = self
        while len(pieces):
            limit_m = np.maximum(max_radius_m(pieces), _MIN_RADIUS_M)
            too_large = (pieces.radius_m > limit_m) & (pieces.area > 0)
            finished.append(pieces[~too_large])
            pieces = pieces[too_large]._halved()
        return AreaDemand.joined(finished)

    def points(self, rng: np.random.Generator) -> Users:
        """Draw one point uniformly from each piece, as a user with the piece's weight.

        The diagonal ac cuts a piece abcd into two triangles. One is chosen by its area, and a
        point is drawn in the parallelogram on two of its sides, and folded back if outside it.
        """
        a, b, c, d = self.corners
        choice, along, across = rng.random((3, len(self)))
        area_abc = quadrilateral_area(np.array([a, b, c, c]))
        apex = np.where(choice * self.area < area_abc, b, d)
        outside = along + across > 1
        along = np.where(outside, 1 - along, along)
        across = np.where(outside, 1 - across, across)
        drawn = a + along * (c - a) + across * (apex - a)
        # Copies are contiguous, which makes the searches quicker.
        return Users(
            x=drawn.real.copy(),
            y=drawn.imag.copy(),
            required_db=self.users.required_db[self.owner],
            weight=self.weight,
            class_id=self.users.class_id[self.owner],
            extra_loss_db=self.users.extra_loss_db[self.owner],
        )

    def _halved(self) -> AreaDemand:
        """Cut each piece between the middles of its longer pair of opposite sides."""
        a, b, c, d = self.corners
        rotate = np.abs(b - a) + np.abs(c - d) < np.abs(d - a) + np.abs(c - b)
        a, b, c, d = np.where(rotate, (b, c, d, a), self.corners)  # ab and dc are now the longer
        middle_ab = (a + b) / 2
        middle_dc = (d + c) / 2
        first_halves = np.array([a, middle_ab, middle_dc, d])
        second_halves = np.array([middle_ab, b, c, middle_dc])
        first_share = np.minimum(quadrilateral_area(first_halves) / self.area, 1)
        return AreaDemand(
            users=self.users,
            corners=np.hstack([first_halves, second_halves]),
            owner=np.tile(self.owner, 2),
            part=np.append(first_share * self.part, (1 - first_share) * self.part),
        )


def quadrilateral_area(corners: np.ndarray) -> np.ndarray:
    """Return half the cross product of the diagonals, for corners x + iy of shape (4, n)."""
    a, b, c, d = corners
    return np.abs(((c - a).conj() * (d - b)).imag) / 2


def trapezoids(
    vertices: np.ndarray, ring: np.ndarray, polygon: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a trapezoidal decomposition of valid polygons, which may have holes.

    A horizontal line through each of its vertices cuts a polygon into slabs. From west to east,
    the edges that cross a slab enter the polygon and leave it in turn. So each pair of them
    bounds a trapezoid.

    Parameters
    ----------
    vertices : complex, shape (m,)
        Those of closed rings, one ring after another.
    ring, polygon : int, shape (m,)
        The number of each vertex's ring, and of its polygon.

    Returns
    -------
    corners : complex, shape (4, n)
    polygon : int, shape (n,)
        The number of each trapezoid's polygon.

    Examples
    --------
    >>> corners, _ = trapezoids(np.array([0, 4, 4 + 3j, 1j, 0]), np.zeros(5), np.zeros(5, int))
    >>> quadrilateral_area(corners).tolist()
    [4.0, 4.0]
    """
    # Complex keys sort the lines by polygon and then by y. Slab k lies between lines k and k + 1.
    lines, line_of_vertex = np.unique(polygon + 1j * vertices.imag, return_inverse=True)
    polygon_of_line = lines.real
    y_of_line = lines.imag

    edges = np.flatnonzero(ring[:-1] == ring[1:])  # by their first vertices
    first_slab = np.minimum(line_of_vertex[edges], line_of_vertex[edges + 1])
    slab_count = np.abs(line_of_vertex[edges] - line_of_vertex[edges + 1])

    # From here on, there is one entry for each crossing of a slab by an edge.
    first_crossing = np.cumsum(slab_count) - slab_count
    slab = np.repeat(first_slab - first_crossing, slab_count) + np.arange(slab_count.sum())
    start = np.repeat(vertices[edges], slab_count)
    direction = np.repeat(np.diff(vertices)[edges], slab_count)
    bottom = start + direction * (y_of_line[slab] - start.imag) / direction.imag
    top = start + direction * (y_of_line[slab + 1] - start.imag) / direction.imag

    west_to_east = np.lexsort(((bottom + top).real, slab))
    left, right = west_to_east.reshape(-1, 2).T
    corners = np.array([bottom[left], bottom[right], top[right], top[left]])
    return corners, polygon_of_line[slab[left]].astype(np.intp)
