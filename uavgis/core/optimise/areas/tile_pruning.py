"""Tile pruning: a coarse branch and bound that finds the parts of wide areas worth sampling.

The plane is cut into square tiles. A UAV in a tile covers no more than

    min(all the weight within reach of the tile,  a full disc at the greatest density there).

Where areas overlap, their densities add up. `density_bound` allows for that, partly by an excess of
weight, of which the second term also counts all that is within reach.

The tiles with the best bounds are quartered, until they are small beside the reach. Demand that no
kept tile reaches is dropped. A UAV that covers any of it lies in a pruned tile, so the greatest
bound of those, the `pruned_bound`, keeps the proofs of later searches valid.

A square of the grid is a *tile* as a place for a UAV, and a *cell* as a bin of demand. Either has
one integer key, and sorted keys run row by row, so that a row of a disc is one slice.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...demand.areas import AreaDemand
from ...geometry.scale_factor import MAX_SCALE_FACTOR
from ...progress import UNWATCHED, Progress
from ...world import World
from .density_bound import density_bound

_ROW_STRIDE = 2**32  # a square's key is its row times this, plus its column
_NEIGHBOUR_OFFSETS = np.add.outer([-_ROW_STRIDE, 0, _ROW_STRIDE], [-1, 0, 1]).ravel()
_QUARTER_OFFSETS = np.array([0, 1, _ROW_STRIDE, _ROW_STRIDE + 1])  # from twice the parent's key
_MAX_INDEX = 1e8  # of a row or a column, so that keys cannot overflow

_MIN_TILES, _MAX_TILES = 4000, 150_000
_MAX_MORE_PIECES = 300_000  # that cutting may add to the demand, before the tiles get no finer
_TILES_PER_REACH = 6  # at the finest level
_PIECE_RADIUS = 0.75  # in sides of a tile; greater pieces of demand are halved
_UNLIMITED_HEIGHT_M = 1e8


@dataclass(frozen=True)
class PrunedAreas:
    """The demand that pruning keeps, with bounds on the weight that one UAV covers."""

    areas: AreaDemand
    #: No UAV covers more, wherever it is.
    uav_bound: float
    #: No UAV covers more if it reaches demand that was dropped. 0 if none was.
    pruned_bound: float


@dataclass(frozen=True)
class _Grid:
    """The demand, binned by the centres of its pieces into the cells of one level."""

    areas: AreaDemand
    side_m: float
    #: In sides: a UAV can cover part of a piece only if their squares are at most this far apart.
    reach: float
    #: The sorted keys of the cells that hold demand, and each piece's index into them.
    cells: np.ndarray
    cell_of_piece: np.ndarray

    def weight_in_reach(self, tiles: np.ndarray) -> np.ndarray:
        """Return the weight of the pieces that a UAV in each tile might cover part of."""
        weight_before = np.append(0, np.cumsum(np.bincount(self.cell_of_piece, self.areas.weight)))
        slices = _slices_within_reach(self.cells, tiles, self.reach)
        return np.sum([weight_before[end] - weight_before[start] for start, end in slices], axis=0)


class TilePruner:
    """Tile pruning of one set of areas.

    Attributes
    ----------
    reach_m
        The greatest coverage radius anywhere, in the local frame.
    disc_m2
        The area of a disc of that radius. Amounts of ground are counted in these discs.
    """

    def __init__(self, world: World, areas: AreaDemand, progress: Progress = UNWATCHED) -> None:
        users = areas.users
        self.world = world
        self.areas = areas[areas.weight > 0]
        self._reaches = [radio.reach(users.threshold_db.min()) for radio in world.radios]
        relief_m = world.ground.highest_m - world.ground.lowest_m
        self.reach_m = self._in_frame_m(float(self._max_radius_m(np.array([relief_m]))[0]))
        self._reaches_ground = self._max_radius_m(np.array([relief_m]), least_m=0)[0] > 0
        self.disc_m2 = math.pi * self.reach_m**2
        self._density, self._excess = density_bound(self.areas, progress)

    def prune(
        self, min_discs: float, max_discs: float, cutoff: float, progress: Progress
    ) -> PrunedAreas:
        """Keep the demand within reach of the best tiles.

        Parameters
        ----------
        min_discs
            So much ground is kept in any case, if there is as much.
        max_discs, cutoff
            Up to so much is kept, as long as the bound of its tiles exceeds the cutoff weight.
        """
        areas, excess = self.areas, self._excess
        if not self._reaches_ground:
            return PrunedAreas(areas[:0], 0.0, 0.0)
        pruned_bound = 0.0
        unkept_bound = 0.0  # of all tiles pruned so far, which may reach demand dropped later
        tiles = None
        side_m = 2 * (self.reach_m + float(areas.radius_m.max()))
        while True:
            progress.tick()
            grid, excess_grid = self._binned(areas, side_m), self._binned(excess, side_m)
            areas = grid.areas
            if tiles is None:
                tiles = np.unique(grid.cells[:, None] + _NEIGHBOUR_OFFSETS)
            tiles, bounds = self._ranked_tiles(grid, excess_grid, tiles)
            if not len(tiles):
                return PrunedAreas(areas[:0], unkept_bound, unkept_bound)

            kept = min(int((bounds > cutoff).sum()), self._tile_budget(max_discs, side_m))
            kept = min(max(kept, self._tile_budget(min_discs, side_m)), len(tiles))
            piece_rank = _first_tile_to_reach(grid, tiles[:kept])
            is_large = 4 * kept > _MAX_TILES or len(areas) > len(self.areas) + _MAX_MORE_PIECES
            is_finest = is_large or side_m < self.reach_m / _TILES_PER_REACH
            if is_finest:  # now count the ground itself, and not the tiles
                area_by_rank = np.bincount(piece_rank, areas.area, kept + 1)
                discs = np.cumsum(area_by_rank)[:kept] / self.disc_m2
                wanted = (discs <= min_discs) | ((discs <= max_discs) & (bounds[:kept] > cutoff))
                kept = max(int(wanted.sum()), 1)

            unkept_bound = max(unkept_bound, float(bounds[kept:].max(initial=0.0)))
            is_dropped = piece_rank >= kept
            if is_dropped.any():
                areas = areas[~is_dropped]
                pruned_bound = unkept_bound
            if is_finest:
                return PrunedAreas(areas, max(float(bounds[0]), unkept_bound), pruned_bound)
            excess = excess_grid.areas[_first_tile_to_reach(excess_grid, tiles[:kept]) < kept]
            tiles = np.sort((2 * tiles[:kept, None] + _QUARTER_OFFSETS).ravel())
            side_m /= 2

    def _tile_budget(self, discs: float, side_m: float) -> int:
        """Return how many tiles to keep for so many discs of ground, with plenty to spare."""
        return int(discs * self.disc_m2 / side_m**2) + _MIN_TILES

    def _binned(self, areas: AreaDemand, side_m: float) -> _Grid:
        """Cut the demand into pieces about the size of a cell, and bin them."""
        areas = areas.cut(lambda _: _PIECE_RADIUS * side_m)
        cells, cell_of_piece = np.unique(_keys(areas.centre / side_m), return_inverse=True)
        reach = (self.reach_m + float(areas.radius_m.max(initial=0.0))) / side_m
        return _Grid(areas, side_m, reach, cells, cell_of_piece)

    def _ranked_tiles(
        self, grid: _Grid, excess: _Grid, tiles: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the tiles from which a UAV might cover anything and their bounds, best first."""
        weight_in_reach = grid.weight_in_reach(tiles)
        cell_density = np.zeros(len(grid.cells))
        np.maximum.at(cell_density, grid.cell_of_piece, self._density[grid.areas.owner])
        density = _max_within_reach(grid.cells, cell_density, tiles, grid.reach)

        x, y = _centres(tiles, grid.side_m)
        half_m = np.full(len(tiles), grid.side_m / 2)
        relief_m = np.ptp(self.world.ground.range_m(x, y, half_m + self.reach_m), axis=0)
        radius_m = self._max_radius_m(relief_m) * self._max_scale_factor(x, y, half_m)
        full_disc = density * np.pi * radius_m**2 + excess.weight_in_reach(tiles)
        bounds = np.minimum(weight_in_reach, full_disc)
        if not self.world.airspace.unlimited:
            bounds[~self._has_open_airspace(x, y, half_m)] = 0

        order = np.lexsort((-weight_in_reach, -bounds))[: int((bounds > 0).sum())]
        return tiles[order], bounds[order]

    def _has_open_airspace(self, x: np.ndarray, y: np.ndarray, half_m: np.ndarray) -> np.ndarray:
        """Return whether a UAV might be allowed at some height over each square."""
        world = self.world
        low_m = np.full(len(x), min(world.min_height_m, _UNLIMITED_HEIGHT_M))
        high_m = np.full(len(x), min(world.max_height_m, _UNLIMITED_HEIGHT_M))
        ground_m = world.ground.range_m(x, y, half_m)
        low_m, high_m = world.airspace.narrow_heights_m((x, y, half_m), ground_m, low_m, high_m)
        return low_m <= high_m

    def _max_radius_m(self, relief_m: np.ndarray, least_m: float = 1.0) -> np.ndarray:
        """Return the greatest coverage radius, over ground that varies by so much."""
        world = self.world
        low_m = world.min_height_m - world.user_height_m
        high_m = world.max_height_m - world.user_height_m
        greatest_m = np.full(len(relief_m), float(least_m))
        for reach in self._reaches:  # one for each area type
            highest_useful_m = max(float(reach.top_m), low_m)
            _, radius_m = reach.radius_limits_m(
                low_m - relief_m, np.minimum(high_m + relief_m, highest_useful_m)
            )
            greatest_m = np.maximum(greatest_m, radius_m)
        return greatest_m

    def _in_frame_m(self, radius_m: float) -> float:
        """Return the most that a radius measures in the frame, for a UAV that reaches demand."""
        centre = self.areas.centre
        scale_factor = MAX_SCALE_FACTOR
        for _ in range(2):  # each bound on the scale factor narrows down where such a UAV can be
            half_m = self.areas.radius_m + scale_factor * radius_m
            scale_factor = float(self._max_scale_factor(centre.real, centre.imag, half_m).max())
        return scale_factor * radius_m

    def _max_scale_factor(self, x: np.ndarray, y: np.ndarray, half_m: np.ndarray) -> np.ndarray:
        """Return an upper bound on the scale factor in each square."""
        limits = self.world.scale_factor.limits(x, y, half_m)
        return np.ones(len(x)) if limits is None else limits[1]


def _keys(points: np.ndarray) -> np.ndarray:
    """Return the key of the square that holds each point, given as x + iy in sides."""
    coordinates = np.clip([points.real, points.imag], -_MAX_INDEX, _MAX_INDEX)
    column, row = np.floor(coordinates).astype(np.int64)
    return row * _ROW_STRIDE + column


def _centres(keys: np.ndarray, side_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and y of the centres of squares, in metres."""
    shift = _ROW_STRIDE // 2  # columns may be negative
    row, shifted_column = np.divmod(keys + shift, _ROW_STRIDE)
    return side_m * (shifted_column - shift + 0.5), side_m * (row + 0.5)


def _first_tile_to_reach(grid: _Grid, tiles: np.ndarray) -> np.ndarray:
    """Return for each piece the least index of a tile that reaches it, or else `len(tiles)`."""
    by_key = np.argsort(tiles)
    precedence = (len(tiles) - by_key).astype(float)  # greatest for the first tile, and never 0
    greatest = _max_within_reach(tiles[by_key], precedence, grid.cells, grid.reach)
    return (len(tiles) - greatest.astype(np.intp))[grid.cell_of_piece]


def _slices_within_reach(
    keys: np.ndarray, centres: np.ndarray, reach: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, row by row, the slice of the sorted `keys` that lies within reach of each centre.

    `centres` are keys too. `reach` is in sides, between the nearest points of two squares.
    """
    for row in range(-int(reach) - 1, int(reach) + 2):
        rows_between = max(abs(row) - 1, 0)
        half_width = int(math.sqrt(reach**2 - rows_between**2)) + 1
        middle = centres + row * _ROW_STRIDE
        start = np.searchsorted(keys, middle - half_width)
        yield start, np.searchsorted(keys, middle + half_width + 1)


def _max_within_reach(
    keys: np.ndarray, values: np.ndarray, centres: np.ndarray, reach: float
) -> np.ndarray:
    """Return the greatest value among the sorted `keys` within reach of each centre, or else 0."""
    greatest = np.zeros(len(centres))
    padded = np.append(values, 0.0)  # so that a slice may end after the last key
    for start, end in _slices_within_reach(keys, centres, reach):
        # `reduceat` also reduces the gaps between slices, and gives an empty slice a value.
        in_row = np.maximum.reduceat(padded, np.column_stack([start, end]).ravel())[::2]
        np.maximum(greatest, np.where(end > start, in_row, 0.0), out=greatest)
    return greatest
