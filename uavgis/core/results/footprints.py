"""Coverage polygons: where each UAV meets each class's requirement.

On level ground of one area type, and without interference, a footprint is a disc. Otherwise
coverage is evaluated at the centres of a fine grid, and the covered cells are polygonised. A
footprint is for users with no extra loss of their own.
"""

from __future__ import annotations

import math

import numpy as np

from ..demand.users import Users
from ..geometry.shapes import Bounds, Polygon, Position, signed_area
from ..geometry.toolkit import Toolkit
from ..network.coverage import co_channel
from ..network.transmitter import Transmitter
from ..progress import Progress
from ..world import World
from .footprint_grids import Grid, own_grid, shared_grids
from .result import Result

_CIRCLE_SIDES = 360
_GRID_CELLS = 240  # along the longer side of the grid on which a footprint is traced
#: The box then spans the reach in open country, and a village's centre may be a small hole in it.
_LAND_COVER_GRID_CELLS = 480
#: More transmitters share as many cells as these have, down to a share of the cells along a side.
_FINEST_FOOTPRINTS = 10
_COARSEST_SHARE = 1 / 3
_BOX_PADDING = 0.005  # as a share of the box's longer side
_LEAST_BOX_M = 2.0
# Footprints are drawn this much too large, so that a user on the very edge stays inside.
_EDGE_MARGIN_M = 0.005
_EDGE_MARGIN_DB = 2e-6


def footprints(result: Result, progress: Progress) -> list[list[Polygon]]:
    """Return the polygons of each row of `uav_coverage`, in local metres.

    There is a row for each UAV and class, in that order. A UAV without backhaul has no polygons.
    """
    classes = len(result.classes.names)
    if len(result.transmitters) > _FINEST_FOOTPRINTS:
        for class_index in range(classes):
            _trace_together(result, class_index, progress.paused_at(0))
    rows = []
    for index, uav in enumerate(result.transmitters):
        has_backhaul = index not in result.count.state.cut_off
        for class_index in range(classes):
            if (uav, class_index) not in result.footprint_cache:
                result.footprint_cache[uav, class_index] = footprint(
                    result, index, class_index, progress.paused_at(index / len(result.uavs))
                )
            rows.append(result.footprint_cache[uav, class_index] if has_backhaul else [])
    return rows


def footprint(
    result: Result, index: int, class_index: int, progress: Progress, cells: int | None = None
) -> list[Polygon]:
    """Return the area in which one UAV meets one class's requirement, in local metres.

    Parameters
    ----------
    index, class_index
        Indices into `result.uavs` and `result.classes`.
    cells
        The number of cells along the grid's longer side, if the footprint is not a disc. By
        default, enough for the output layer.
    """
    world, required_db = link_of(result, index, class_index)
    progress.tick()
    if world.ground.obstructs or len(world.radios) > 1 or _interferers(result, index):
        cells = cells or _grid_cells(world, len(result.transmitters))
        served = _served(result, index, class_index)
        box = _box(result, index, class_index, served)
        grid = own_grid(result, index, class_index, box, cells, progress)
        return _outline(result, index, class_index, served, grid)
    uav = result.uavs[index]
    radius_m = float(world.radius_m(required_db - _EDGE_MARGIN_DB, uav.height_m))
    radius_m *= float(world.scale_factor.at(uav.x, uav.y))
    return [[circle(uav.x, uav.y, radius_m)]] if radius_m > 0 else []


def _grid_cells(world: World, transmitter_count: int) -> int:
    """Return the number of cells along the longer side of a footprint's grid."""
    finest = _GRID_CELLS if len(world.radios) == 1 else _LAND_COVER_GRID_CELLS
    share = math.sqrt(_FINEST_FOOTPRINTS / transmitter_count)
    return round(finest * min(max(share, _COARSEST_SHARE), 1))


def link_of(result: Result, index: int, class_index: int) -> tuple[World, float]:
    """Return the world with one transmitter's radio, and the SNR that a class requires of it."""
    cell = result.transmitters[index]
    return result.scenario.world.with_radio(cell.radio), result.classes.required_of(
        cell, class_index
    )


def circle(x: float, y: float, radius_m: float) -> np.ndarray:
    """Return the closed ring of a regular polygon that circumscribes a circle."""
    angle = np.arange(_CIRCLE_SIDES + 1) % _CIRCLE_SIDES * (2 * np.pi / _CIRCLE_SIDES)
    corner_m = (radius_m + _EDGE_MARGIN_M) / np.cos(np.pi / _CIRCLE_SIDES)
    return np.column_stack([x + corner_m * np.cos(angle), y + corner_m * np.sin(angle)])


def reach_box(world: World, uav: Position, required_db: float, users: Users) -> Bounds:
    """Return a box around some users and all known ground where a UAV may meet a requirement."""
    reach_m = max(world.farthest_m(uav, required_db), 0.0)
    corners = np.array([[uav.x - reach_m, uav.y - reach_m], [uav.x + reach_m, uav.y + reach_m]])
    if world.airspace.known_ground is not None:
        south_west, north_east = np.reshape(world.airspace.known_ground.bounds, (2, 2))
        corners = np.clip(corners, south_west, north_east)
    x = np.append(corners[:, 0], users.x)
    y = np.append(corners[:, 1], users.y)
    pad_m = _BOX_PADDING * max(np.ptp(x), np.ptp(y), _LEAST_BOX_M)
    return x.min() - pad_m, y.min() - pad_m, x.max() + pad_m, y.max() + pad_m


def outline_cells(
    mask: np.ndarray, x_edges: np.ndarray, y_edges: np.ndarray, toolkit: Toolkit
) -> list[Polygon]:
    """Polygonise the true cells of a grid, each grown by `_EDGE_MARGIN_M` on every side.

    Two cells that meet only at a corner would give a ring that touches itself, and a change of
    projection could make it cross itself. Grown cells overlap there instead. To grow them, each
    grid line becomes a thin row or column of its own, which is true beside any true cell.

    Parameters
    ----------
    mask : shape (rows, columns)
    x_edges : shape (columns + 1,)
    y_edges : shape (rows + 1,)
        The positions of the grid lines, in ascending metres.

    Returns
    -------
    Polygons whose exteriors run clockwise and holes anticlockwise, with a vertex at every cell.
    """
    rows, columns = mask.shape
    grown = np.zeros((2 * rows + 1, 2 * columns + 1), bool)
    for row, column in np.ndindex(3, 3):  # the line before the cell, the cell, the line after
        grown[row : row + 2 * rows : 2, column : column + 2 * columns : 2] |= mask
    both_sides_m = np.array([-_EDGE_MARGIN_M, _EDGE_MARGIN_M])
    grown_x = np.add.outer(x_edges, both_sides_m).ravel()
    grown_y = np.add.outer(y_edges, both_sides_m).ravel()

    def in_metres(ring: np.ndarray, clockwise: bool) -> np.ndarray:
        column, row = _with_vertex_at_each_cell(_oriented(ring.astype(np.intp), clockwise)).T
        return np.column_stack([grown_x[column], grown_y[row]])

    return [
        [in_metres(exterior, clockwise=True), *(in_metres(hole, clockwise=False) for hole in holes)]
        for exterior, *holes in toolkit.polygonise(grown)
    ]


def _oriented(ring: np.ndarray, clockwise: bool) -> np.ndarray:
    """Make a closed ring wind one way."""
    is_clockwise = signed_area(ring) < 0
    return ring if is_clockwise == clockwise else ring[::-1]


def _with_vertex_at_each_cell(ring: np.ndarray) -> np.ndarray:
    """Cut up the long edges of a ring on the grown grid, on which a cell takes two steps.

    Only vertices are reprojected, so a long edge would stray from its course on another map.
    """
    edges = ring[1:] - ring[:-1]
    pieces = np.maximum(np.abs(edges).sum(axis=1) // 2, 1)
    moves = np.repeat(2 * np.sign(edges), pieces, axis=0)
    last_piece = np.cumsum(pieces) - 1
    moves[last_piece] += edges - 2 * np.sign(edges) * pieces[:, None]  # the odd step, if any
    return np.cumsum(np.concatenate([ring[:1], moves]), axis=0)


def _interferers(result: Result, index: int) -> list[Transmitter]:
    """Return the transmitters that interfere with one."""
    return co_channel(result.transmitters[index], result.count.state.on_air)


def _trace_together(result: Result, class_index: int, progress: Progress) -> None:
    """Put into the cache the footprints for one class of all transmitters that interfere."""
    served = {
        index: _served(result, index, class_index)
        for index, uav in enumerate(result.transmitters)
        if (uav, class_index) not in result.footprint_cache
        and index not in result.count.state.cut_off
        and _interferers(result, index)
    }
    boxes = {index: _box(result, index, class_index, users) for index, users in served.items()}
    cells = _grid_cells(result.scenario.world, len(result.transmitters))
    for index, grid in shared_grids(result, class_index, boxes, cells, progress):
        progress.tick(1)
        polygons = _outline(result, index, class_index, served[index], grid)
        result.footprint_cache[result.transmitters[index], class_index] = polygons


def _served(result: Result, index: int, class_index: int) -> Users:
    """Return the users of a class whom one transmitter serves. Areas have no such points."""
    users = result.scenario.users
    if result.scenario.areas is not None:
        return users[:0]
    own = np.flatnonzero(result.association.of(index))
    return users[own[result.classes.of_user[own] == class_index]]


def _box(result: Result, index: int, class_index: int, served: Users) -> Bounds:
    world, required_db = link_of(result, index, class_index)
    return reach_box(world, result.uavs[index], required_db, served)


def _outline(
    result: Result, index: int, class_index: int, served: Users, grid: Grid
) -> list[Polygon]:
    """Polygonise a footprint. Where its edge crosses a cell, the users in that cell decide."""
    users = result.scenario.users
    if result.scenario.areas is None:
        association = result.association
        _, required_db = link_of(result, index, class_index)
        falls_short = ~association.covered & (association.sinr_db < required_db)
        in_class = result.classes.of_user == class_index
        too_weak = np.flatnonzero(falls_short & in_class & (users.extra_loss_db == 0))
        grid.mark(users.x[too_weak], users.y[too_weak], covered=False)
    grid.mark(served.x, served.y, covered=True)  # last, so these prevail
    return outline_cells(grid.covered, grid.x_edges, grid.y_edges, result.scenario.frame.toolkit)
