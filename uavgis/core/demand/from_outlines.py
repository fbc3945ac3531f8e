"""Build area demand from the users' outlines: polygons, a raster's cells, or points with a size."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry.crs import Crs
from ..geometry.frame import Frame
from ..io.outlines import Cells, Polygons
from .areas import AreaDemand, quadrilateral_area, trapezoids
from .users import Users

#: A polygon counts as a point if its size is within this share of the coverage radius.
_POINT_SHARE = 1 / 30
#: So does one no larger than a building, if it is within this greater share.
_BUILDING_M = 60.0
_BUILDING_SHARE = 1 / 6
#: A few sheds among houses change little. So all polygons count as points if the larger ones
#: hold at most this share of the weight, and none holds more than this many mean weights.
_NEGLIGIBLE_WEIGHT_SHARE = 0.1
_NEGLIGIBLE_MEAN_WEIGHTS = 3
#: A ring with this many vertices is simplified, on a grid with this many cells across it...
_DETAILED_RING_VERTICES = 500
#: ...or with this many to the coverage radius, if that is finer.
_CELLS_PER_RADIUS = 50


def area_demand_of(
    outlines: Cells | Polygons, users: Users, crs: Crs, frame: Frame, radius_m: float
) -> AreaDemand | None:
    """Distribute each user over its outline; None if the outlines are so small that points do.

    Parameters
    ----------
    outlines
        One for each user, in `crs`.
    radius_m
        A typical coverage radius, beside which sizes are judged.
    """
    if isinstance(outlines, Cells):
        corners = _to_local(outlines.corners, crs, frame)
        areas = _shared_by_area(users, corners, np.arange(len(users)))
        return replace(areas, disjoint=outlines.disjoint)

    size_m = _sizes_m(outlines, crs, frame)
    point_size_m = max(_POINT_SHARE * radius_m, min(_BUILDING_SHARE * radius_m, _BUILDING_M))
    large = np.flatnonzero(size_m > point_size_m)
    if _is_negligible(users.weight[large], users.weight):
        return None

    vertices, ring, polygon = outlines.rings(large)
    vertices = _to_local(vertices, crs, frame)
    cell_m = np.minimum(
        size_m[large][polygon] / _DETAILED_RING_VERTICES, radius_m / _CELLS_PER_RADIUS
    )
    kept = _simplification_mask(vertices, ring, cell_m)
    corners, polygon = trapezoids(vertices[kept], ring[kept], polygon[kept])
    return _shared_by_area(users, corners, large[polygon])


def _to_local(points: np.ndarray, crs: Crs, frame: Frame) -> np.ndarray:
    """Project points x + iy, of any shape, into the frame."""
    x, y = frame.to_local(crs, points.real.ravel(), points.imag.ravel())
    return (x + 1j * y).reshape(points.shape)


def _sizes_m(polygons: Polygons, crs: Crs, frame: Frame) -> np.ndarray:
    """Return the side of a square with the diagonal of each polygon's bounding box; 0 for none."""
    west, south, east, north = polygons.bounds
    north_east = _to_local(east + 1j * north, crs, frame)
    south_west = _to_local(west + 1j * south, crs, frame)
    return np.nan_to_num(np.abs(north_east - south_west)) / np.sqrt(2)


def _is_negligible(weights: np.ndarray, all_weights: np.ndarray) -> bool:
    """Return whether some users weigh little, both together and one by one."""
    small_in_all = weights.sum() <= _NEGLIGIBLE_WEIGHT_SHARE * all_weights.sum()
    each_small = weights.max(initial=0) <= _NEGLIGIBLE_MEAN_WEIGHTS * all_weights.mean()
    return bool(small_in_all and each_small)


def _simplification_mask(vertices: np.ndarray, ring: np.ndarray, cell_m: np.ndarray) -> np.ndarray:
    """Return which vertices to keep: of a very detailed ring, those that enter a new grid cell."""
    cell = np.floor(vertices.real / cell_m) + 1j * np.floor(vertices.imag / cell_m)
    enters_cell = np.diff(cell, prepend=np.nan) != 0
    starts_ring = np.diff(ring, prepend=-1) != 0
    ends_ring = np.diff(ring, append=-1) != 0
    in_simple_ring = np.bincount(ring)[ring] < _DETAILED_RING_VERTICES
    return starts_ring | ends_ring | enters_cell | in_simple_ring


def _shared_by_area(users: Users, corners: np.ndarray, owner: np.ndarray) -> AreaDemand:
    """Share each user's weight among its pieces by area. A user with no area keeps its point."""
    with np.errstate(invalid="ignore"):
        area = quadrilateral_area(corners)
        valid = (area > 0) & np.isfinite(area)
    pieces = AreaDemand(users, corners, owner, part=area)[valid]
    user_area = np.bincount(pieces.owner, pieces.part, len(users))
    pieces = replace(pieces, part=pieces.part / user_area[pieces.owner])

    without_area = np.flatnonzero(user_area == 0)
    point_corners = np.tile((users.x + 1j * users.y)[without_area], (4, 1))
    points = AreaDemand(users, point_corners, without_area, part=np.ones(len(without_area)))
    return AreaDemand.joined([pieces, points])
