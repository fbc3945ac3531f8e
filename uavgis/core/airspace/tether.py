"""A limit on the straight-line distance from the ground: from one base, or from any launch site."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.polygon_index import PolygonIndex
from ..geometry.segment_tree import SegmentTree
from ..geometry.shapes import HALF_DIAGONAL, Limits, Squares


@dataclass(frozen=True)
class Tether:
    """The maximum range from the nearest launch site: a cable's length, or a control link's reach.

    Its methods take n positions as arrays of shape (n,): x and y in the local frame, the height
    above the ground, and the altitude.
    """

    #: Points, lines and the edges of launch areas, as x, y and altitude in ground metres.
    sites: SegmentTree
    range_m: float
    #: Frame metres to a ground metre, at the sites.
    scale_factor: float = 1.0
    #: Polygons in the local frame, over which a UAV takes off from straight below.
    launch_areas: PolygonIndex | None = None

    @classmethod
    def at(
        cls, x: float, y: float, ground_m: float, range_m: float, scale_factor: float = 1.0
    ) -> Tether:
        """Make a tether to one base, which stands at the altitude `ground_m`."""
        base = np.array([[x / scale_factor], [y / scale_factor], [ground_m]])
        return cls(SegmentTree(base, base), range_m, scale_factor)

    def offsets_m(
        self, x: np.ndarray, y: np.ndarray, height_m: np.ndarray, altitude_m: np.ndarray
    ) -> np.ndarray:
        """Return the vector to each position from its nearest site: (3, n), in ground metres."""
        positions = np.array([x / self.scale_factor, y / self.scale_factor, altitude_m])
        offset_m = self.sites.offset_from_nearest(positions)
        if self.launch_areas is not None:
            below_is_nearer = height_m**2 <= (offset_m * offset_m).sum(axis=0)
            vertical = self.launch_areas.contains(x, y) & below_is_nearer
            offset_m[:, vertical] = np.outer([0, 0, 1], height_m[vertical])
        return offset_m

    def slack(
        self, x: np.ndarray, y: np.ndarray, height_m: np.ndarray, altitude_m: np.ndarray
    ) -> np.ndarray:
        """Return the unused range at each position, and its gradient.

        Returns
        -------
        shape (4, n)
            The slack in ground metres, which is negative beyond the range; then its derivatives
            in x, y and altitude.

        Examples
        --------
        >>> Tether.at(0, 0, ground_m=0, range_m=70).slack(*np.array([[30.0], [0], [40], [40]]))[0]
        array([20.])
        """
        offset_m = self.offsets_m(x, y, height_m, altitude_m)
        length_m = np.sqrt((offset_m * offset_m).sum(axis=0))
        return np.vstack([self.range_m - length_m, -offset_m / np.maximum(length_m, 1e-300)])

    def height_bound_m(
        self, squares: Squares, ground_m: Limits, high_m: np.ndarray, min_slack_m: float
    ) -> np.ndarray:
        """Return an upper bound on the height that the tether allows anywhere in each square.

        A position over the square lies within half a diagonal of the point over its centre at
        the same altitude. So that point is within `_widened_range_m` of some site.
        The highest such point, less the square's lowest ground, bounds the height.

        Parameters
        ----------
        squares
            The centres and half-sides of n squares.
        ground_m
            The lowest and the highest altitude of the ground in each.
        high_m : shape (n,)
            Greater heights are of no interest, and are never returned.
        min_slack_m
            The part of the range that must stay unused.

        Returns
        -------
        shape (n,)
            -inf where the square is out of range at every height.
        """
        x, y, half_m = squares
        lowest_ground_m, highest_ground_m = ground_m
        usable_range_m = self.range_m - min_slack_m
        centres = np.array([x, y]) / self.scale_factor
        radius_m = self._widened_range_m(usable_range_m, centres, HALF_DIAGONAL * half_m)
        altitude_limit_m = highest_ground_m + high_m
        altitude_m = self.sites.highest_within(centres, radius_m, altitude_limit_m)
        height_m = np.where(altitude_m >= altitude_limit_m, high_m, altitude_m - lowest_ground_m)
        if self.launch_areas is not None:
            may_overlap = self.launch_areas.depth(x, y)[0] + HALF_DIAGONAL * half_m >= 0
            height_m[may_overlap] = np.maximum(height_m[may_overlap], usable_range_m)
        return np.minimum(height_m, high_m)

    def _widened_range_m(self, range_m: float, xy: np.ndarray, move_m: np.ndarray) -> np.ndarray:
        """Bound the distance from its site of a position in range, after a level move to `xy`.

        The move adds at most its own length. To the distance's square, it adds at most twice its
        length times the horizontal distance at its end. That is far less over a base, where the
        best position often lies.
        """
        low, high = self._corners
        farthest_m = np.hypot(*np.maximum(xy - low, high - xy))
        by_square_m = np.sqrt(range_m**2 + 2 * move_m * farthest_m)
        return np.clip(range_m + move_m, 0, by_square_m)

    @cached_property
    def _corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The least x and y of any site, and the greatest, each as a column."""
        ends = np.hstack([self.sites.start[:2], self.sites.end[:2]])
        return ends.min(axis=1, keepdims=True), ends.max(axis=1, keepdims=True)
