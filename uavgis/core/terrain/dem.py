"""Terrain from a DEM, which stays on its own grid because resampling would lower its ridges."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..geometry.grids import bilinear, close_saddles, maximum_filter, reduce_blocks
from ..geometry.scale_factor import ScaleFactor
from ..geometry.shapes import Bounds
from ..progress import Progress
from .diffraction_bound import GridBoxes, least_loss_db
from .georeference import Georeference
from .ground import DiffractionLoss, EdgeHint, Paths, PositionBoxes
from .obstruction_grid import ObstructionGrid, RangeMinimumTable
from .profiles import GridPositions, Receivers, trace
from .voids import SHORE_CELLS, extend_shores, fill_voids, uncertain_outline

#: The DEM is padded with a void this wide, whose level then holds everywhere beyond it.
_BORDER_CELLS = SHORE_CELLS + 2
_FINITE_DIFFERENCE_M = 0.01
#: A square's range of altitude is read from about this many blocks of the pyramid a side.
_BLOCKS_PER_SQUARE = 8
_PATH_CELLS_AT_ONCE = 10_000_000
_MAX_PATHS_AT_ONCE = 20_000


class Terrain:
    """A `Ground` that is bilinear between the centres of a DEM's cells, with its voids filled.

    Parameters
    ----------
    altitude_m : shape (rows, columns)
        NaN is nodata.
    bounds, column, row
        The DEM's place in the local frame, as `Georeference` takes it.
    highest_m : shape (rows, columns), optional
        For a downsampled DEM, the highest of the cells that each value stands for. Users stand
        on these, and these obstruct.
    """

    has_altitudes = True
    obstructs = True
    profile_margin_m = 1.0

    def __init__(
        self,
        altitude_m: np.ndarray,
        bounds: Bounds,
        column: np.ndarray,
        row: np.ndarray,
        highest_m: np.ndarray | None = None,
    ) -> None:
        self.georeference = Georeference(bounds, column + _BORDER_CELLS, row + _BORDER_CELLS)
        known_m = np.pad(altitude_m, _BORDER_CELLS, constant_values=np.nan)
        self._known = ~np.isnan(known_m)
        self._ground_m, self._uncertain = fill_voids(known_m)
        surface_m = self._ground_m
        if highest_m is not None:
            known_m = np.pad(highest_m, _BORDER_CELLS, constant_values=np.nan)
            surface_m = np.fmax(known_m, surface_m)
        self._standing_m = extend_shores(known_m)
        np.copyto(self._standing_m, surface_m, where=np.isnan(self._standing_m))
        self.obstructions = ObstructionGrid(close_saddles(surface_m.astype(np.float32)))
        self.range_minima = RangeMinimumTable(self.obstructions)
        self.lowest_m = float(self._ground_m.min())
        self.highest_m = float(surface_m.max())
        self.cell_m = self.georeference.cell_m
        self.unsampled_rise_m = self.cell_m / 4
        self.paths_at_once = min(_PATH_CELLS_AT_ONCE // max(known_m.shape), _MAX_PATHS_AT_ONCE)

    def altitude_m(self, x: Floats, y: Floats) -> np.ndarray:
        """Interpolate the DEM, in which each void lies level with the lowest point of its shore."""
        return bilinear(self._ground_m, *self.georeference.locate(x, y))

    def standing_m(self, x: Floats, y: Floats) -> np.ndarray:
        """Interpolate the altitude of users, for whom shores reach a little way into voids."""
        return bilinear(self._standing_m, *self.georeference.locate(x, y))

    def altitude_and_slopes(self, x: float, y: float) -> tuple[float, float, float]:
        """Return the altitude at one point, and its gradient by forward differences."""
        step_m = _FINITE_DIFFERENCE_M
        here_m, east_m, north_m = self.altitude_m(
            x + np.array([0, step_m, 0]), y + np.array([0, 0, step_m])
        ).tolist()
        return here_m, (east_m - here_m) / step_m, (north_m - here_m) / step_m

    def highest_nearby(self, points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Move each point by the offset that leads to the highest ground. Both are x + iy."""
        moved = points + offsets[:, None]
        highest = self.altitude_m(moved.real, moved.imag).argmax(axis=0)
        return moved[highest, np.arange(len(points))]

    def is_known(self, x: Floats, y: Floats) -> np.ndarray:
        """Return whether the DEM has a value in the cell under each point."""
        return self._in_mask(self._known, x, y)

    def is_far_from_known(self, x: Floats, y: Floats) -> np.ndarray:
        """Return whether each point is in a void of uncertain level, beyond `SHORE_CELLS`."""
        near_known = maximum_filter(self._known, SHORE_CELLS, SHORE_CELLS)
        return self._in_mask(self._uncertain & ~near_known, x, y)

    def _in_mask(self, mask: np.ndarray, x: Floats, y: Floats) -> np.ndarray:
        """Look up a boolean grid at the node that is nearest to each local point."""
        return bilinear(mask.view(np.int8), *np.rint(self.georeference.locate(x, y))) > 0

    def uncertain_edges(self) -> np.ndarray:
        """Return `voids.uncertain_outline`, in the grid coordinates of the DEM as it was given."""
        return uncertain_outline(self._uncertain) - _BORDER_CELLS

    @property
    def is_uncertain_outside(self) -> bool:
        """Whether the level of the ground beyond the DEM's edge is uncertain."""
        return bool(self._uncertain[0, 0])

    def range_m(
        self, x: np.ndarray, y: np.ndarray, half_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a lower and an upper bound on `altitude_m` in each of some squares.

        They are exact for a small square's bounding box on the grid. For larger squares they come
        from a min-max pyramid.
        """
        last = self.obstructions.last[:, None]
        low, high = (np.clip(corner, 0, last) for corner in self.georeference.enclose(x, y, half_m))
        span = (high - low).max(axis=0)
        levels = np.ceil(np.log2(np.maximum(span / _BLOCKS_PER_SQUARE, 1))).astype(int)
        lowest_m = np.empty(len(x))
        highest_m = np.empty(len(x))
        for level in np.unique(levels):
            chosen = levels == level
            minima_m, maxima_m = self._extremes_m(low[:, chosen], high[:, chosen], level)
            lowest_m[chosen] = minima_m.min(axis=(1, 2))
            highest_m[chosen] = maxima_m.max(axis=(1, 2))
        return lowest_m, highest_m

    def _extremes_m(
        self, low: np.ndarray, high: np.ndarray, level: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the minima and maxima of the pyramid's blocks that cover n boxes of the grid.

        `low` and `high` are the boxes' corners, of shape (2, n). The results have shape (n, k, k).
        """
        size = 2**level
        steps = np.arange(np.ceil((high - low).max() / size) + 2)
        left, top = low[..., None, None]
        right, bottom = high[..., None, None]
        column = left // size + steps
        row = top // size + steps[:, None]
        if level == 0:  # a bilinear surface has its extremes where grid lines and sides meet
            column = np.clip(column, left, right)
            row = np.clip(row, top, bottom)
            altitude_m = bilinear(self._ground_m, column, row)
            return altitude_m, altitude_m
        column = np.minimum(column, np.ceil(right) // size).astype(np.intp)
        row = np.minimum(row, np.ceil(bottom) // size).astype(np.intp)
        minima_m, maxima_m = self._pyramid[level]
        return minima_m[row, column], maxima_m[row, column]

    @cached_property
    def _pyramid(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """At each level k, the minimum and the maximum of each block of 2^k by 2^k nodes."""
        minima_m = maxima_m = self._ground_m
        levels = [(minima_m, maxima_m)]
        while minima_m.size > 1:
            minima_m = reduce_blocks(minima_m, 2, np.minimum)
            maxima_m = reduce_blocks(maxima_m, 2, np.maximum)
            levels.append((minima_m, maxima_m))
        return levels

    def paths(
        self,
        x: np.ndarray,
        y: np.ndarray,
        height_m: float,
        scale_factor: ScaleFactor,
        wavelength_m: float,
    ) -> Paths:
        """Return the paths from users whose antennas stand `height_m` above local points."""
        cell = self.georeference.locate(x, y)
        ground_metric = self.georeference.metric(x, y) / scale_factor.at(x, y) ** 2
        users = Receivers(cell, bilinear(self._standing_m, *cell), ground_metric, height_m)
        return _TerrainPaths(self, users, wavelength_m)


@dataclass(frozen=True)
class _TerrainPaths:
    """The `Paths` over a DEM. It turns positions in the local frame into grid coordinates."""

    terrain: Terrain
    users: Receivers
    wavelength_m: float

    def trace(
        self,
        uavs: np.ndarray,
        uav: np.ndarray,
        user: np.ndarray,
        loss_budget_db: Floats | None = None,
    ) -> DiffractionLoss:
        x, y, height_m = uavs
        terrain = self.terrain
        ends = GridPositions(
            cell=terrain.georeference.locate(x, y).take(uav, axis=1),
            ground_m=terrain.altitude_m(x, y).take(uav),
            height_m=height_m.take(uav),
        )
        users = self.users[user]
        return trace(terrain.obstructions, users, ends, self.wavelength_m, loss_budget_db)

    def least_loss_db(
        self, boxes: PositionBoxes, box: np.ndarray, user: np.ndarray, edges: EdgeHint
    ) -> np.ndarray:
        low, high = self.terrain.georeference.enclose(boxes.x, boxes.y, boxes.half_m)
        on_grid = GridBoxes(
            low=low.take(box, axis=1),
            high=high.take(box, axis=1),
            ground_m=boxes.ground_m.take(box),
            height_m=boxes.height_m.take(box),
        )
        users = self.users[user]
        return least_loss_db(self.terrain.range_minima, users, on_grid, edges, self.wavelength_m)

    def prepare(self, progress: Progress) -> None:
        self.terrain.range_minima.build(progress)
