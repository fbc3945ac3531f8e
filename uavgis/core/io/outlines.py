"""The areas that points stand for: the cells of a grid, or polygons."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Floats
from ..geometry.crs import Crs, metres_per_unit

# The WGS 84 ellipsoid: its first eccentricity squared, and the lengths of degrees at the equator.
_ECCENTRICITY_SQUARED = 0.00669438
_LONGITUDE_DEGREE_M = 111_319.5
_LATITUDE_DEGREE_M = 110_574.3
# The corners of a unit square about the origin, anticlockwise from the south-west. Shape (4, 1).
_CORNER_X = np.array([[-0.5], [0.5], [0.5], [-0.5]])
_CORNER_Y = np.array([[-0.5], [-0.5], [0.5], [0.5]])


@dataclass(frozen=True)
class Cells:
    """The grid cells of n points."""

    #: Shape (4, n): the corners in order round each cell, as x + iy in the input's CRS.
    corners: np.ndarray
    #: Whether they are known not to overlap, as a raster's do not.
    disjoint: bool = False

    def __getitem__(self, which: np.ndarray) -> Cells:
        return Cells(self.corners[:, which], self.disjoint)

    @classmethod
    def around(cls, x: np.ndarray, y: np.ndarray, crs: Crs, side_m: Floats) -> Cells:
        """Centre a square on each point, with its sides along the axes of the CRS.

        The side is in map metres in a projected CRS, and in ground metres in a geographic one.
        There a degree's length follows from the ellipsoid's two radii of curvature.
        """
        if crs.geographic:
            sine = np.sin(np.radians(y))
            cosine_squared = np.maximum(1 - sine**2, 1e-9)  # a width stays finite at a pole
            w_squared = 1 - _ECCENTRICITY_SQUARED * sine**2
            width = side_m * np.sqrt(w_squared / cosine_squared) / _LONGITUDE_DEGREE_M
            height = side_m * w_squared**1.5 / _LATITUDE_DEGREE_M
        else:
            width = height = side_m / metres_per_unit(crs)
        return cls(x + _CORNER_X * width + 1j * (y + _CORNER_Y * height))


@dataclass(frozen=True)
class Polygons:
    """The polygons of n points, whose vertices are read only when asked for."""

    #: Shape (4, n): the west, south, east and north of each polygon; NaN where a point has none.
    bounds: np.ndarray
    #: Takes the indices of some points, and returns three arrays over the vertices of their valid
    #: polygons: x + iy, the number of the vertex's ring, and its polygon's place in those indices.
    rings: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]

    def __getitem__(self, which: np.ndarray) -> Polygons:
        original_index = np.arange(self.bounds.shape[1])[which]
        return Polygons(self.bounds[:, which], lambda indices: self.rings(original_index[indices]))
