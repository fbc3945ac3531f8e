"""Point-in-polygon tests and signed distances, for many points at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .segment_tree import SegmentTree
from .shapes import EDGE_TOLERANCE_M, Bounds, signed_area

_BLOCK_EDGES = 32  # consecutive edges that share one bounding box
_PAIRS_AT_ONCE = 200_000  # of a point and a block


class PolygonIndex:
    """The region that closed rings enclose by the even-odd rule, indexed for queries.

    Parameters
    ----------
    rings : each of shape (k, 2)
    edges : shape (m, 4), optional
        The x and y of each edge's two ends. If given, they stand in for the rings. Any order will
        do, but queries are faster if consecutive edges lie close together.
    """

    def __init__(self, rings: Sequence[np.ndarray], edges: np.ndarray | None = None) -> None:
        if edges is None:
            edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
        self.rings = list(rings)
        self._edges = edges.astype(float)
        # Edges of no length, which cross nothing, fill up the last block.
        padding = np.tile(edges[-1, 2:], (-len(edges) % _BLOCK_EDGES, 2))
        blocks = np.concatenate([edges, padding]).reshape(-1, _BLOCK_EDGES, 4)
        self._x0, self._y0, self._x1, self._y1 = np.ascontiguousarray(blocks.transpose(2, 0, 1))
        x = np.hstack([self._x0, self._x1])
        y = np.hstack([self._y0, self._y1])
        self._west = x.min(axis=1)
        self._east = x.max(axis=1)
        self._south = y.min(axis=1)
        self._north = y.max(axis=1)

    @property
    def bounds(self) -> Bounds:
        """The bounding box of all edges."""
        return self._west.min(), self._south.min(), self._east.max(), self._north.max()

    def depth(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the signed distance from n points to the boundary, which is positive inside.

        Returns
        -------
        shape (3, n)
            The signed distance, and its gradient in x and in y.
        """
        from_boundary = self._segments.offset_from_nearest(np.array([x, y], float))
        distance = np.hypot(*from_boundary)
        sign = np.where(self.contains(x, y), 1.0, -1.0)
        return sign * np.vstack([distance, from_boundary / np.maximum(distance, 1e-300)])

    def contains(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return whether each point is inside, by counting the crossings of a ray to the east."""
        batch = max(_PAIRS_AT_ONCE // len(self._west), 1)
        if len(x) > batch:
            parts = (slice(start, start + batch) for start in range(0, len(x), batch))
            return np.concatenate([self.contains(x[part], y[part]) for part in parts])
        px, py = x[:, None], y[:, None]
        point, block = np.nonzero((self._south <= py) & (py < self._north) & (px <= self._east))
        px, py = px[point], py[point]
        x0, y0 = self._x0[block], self._y0[block]
        x1, y1 = self._x1[block], self._y1[block]
        straddles_ray = (y0 <= py) != (y1 <= py)
        is_left_of_edge = (x1 - x0) * (py - y0) > (y1 - y0) * (px - x0)
        edge_is_east = is_left_of_edge == (y1 > y0)
        crossings = (straddles_ray & edge_is_east).sum(axis=1)
        return np.bincount(point, crossings, len(x)) % 2 == 1

    @cached_property
    def _segments(self) -> SegmentTree:
        return SegmentTree(self._edges[:, :2].T, self._edges[:, 2:].T)


def index_polygons(polygons: Sequence[Sequence[np.ndarray]]) -> PolygonIndex | None:
    """Index polygons, without slivers too thin to hold a position. Return None if none is left."""
    rings = [
        ring for polygon in polygons if _thickness_m(polygon) > EDGE_TOLERANCE_M for ring in polygon
    ]
    return PolygonIndex(rings) if rings else None


def _thickness_m(polygon: Sequence[np.ndarray]) -> float:
    """Return twice the area over the perimeter, which for a thin strip is its width."""
    areas = []
    perimeter_m = 0.0
    for ring in polygon:
        areas.append(abs(signed_area(ring)))
        x, y = (ring - ring[0]).T
        perimeter_m += np.hypot(np.diff(x), np.diff(y)).sum()
    outline_area, *hole_areas = areas
    return float(2 * (outline_area - sum(hole_areas)) / perimeter_m)
