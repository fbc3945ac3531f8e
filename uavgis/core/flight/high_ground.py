"""The ground that no route can cross, since it lies too far above or below home.

There the altimeter's error, both ways, takes up all the room between the ground and the ceiling.
"""

from __future__ import annotations

import math

import numpy as np

from ..airspace.volumes import Volume
from ..geometry.shapes import Bounds
from ..geometry.toolkit import Toolkit
from ..terrain.ground import Ground
from .altimeter import Altimeter

#: The cells along the longer side of the grid on which that ground is found.
_CELLS = 160
#: What a profile loses of the room, to the relief within a step and to its margin.
_RELIEF_M = 4.0


def impassable_ground(
    ground: Ground,
    altimeter: Altimeter,
    heights_m: tuple[float, float],
    box: Bounds,
    toolkit: Toolkit,
) -> Volume | None:
    """Outline the ground in a box over which a UAV cannot keep between two heights, if any."""
    low_m, high_m = heights_m
    if not ground.has_altitudes or math.isinf(high_m):
        return None
    reach_m = (high_m - low_m - _RELIEF_M) / 2 / altimeter.error
    level_m = altimeter.home_m - (low_m + high_m) / 2  # the ground over which there is no error

    west, south, east, north = box
    cell_m = max(east - west, north - south) / _CELLS
    x, y = np.meshgrid(
        np.arange(west, east, cell_m) + cell_m / 2, np.arange(south, north, cell_m) + cell_m / 2
    )
    lowest_m, highest_m = ground.range_m(x.ravel(), y.ravel(), np.full(x.size, cell_m / 2))
    is_impassable = (highest_m > level_m + reach_m) | (lowest_m < level_m - reach_m)
    if is_impassable.all() or not is_impassable.any():
        return None
    outlines = toolkit.polygonise(is_impassable.reshape(x.shape))
    polygons = [[(west, south) + cell_m * ring for ring in polygon] for polygon in outlines]
    return Volume(toolkit.dissolve(polygons))
