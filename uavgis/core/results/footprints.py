"""Coverage polygons: where each UAV meets each class's requirement.

On level ground of one area type, and without interference, a footprint is a disc. Otherwise
coverage is evaluated at the centres of a fine grid, and the covered cells are polygonised. A
footprint is for users with no extra loss of their own.
"""

from __future__ import annotations

import numpy as np

from ..demand.users import Users
from ..geometry.shapes import Bounds, Polygon, Position, signed_area
from ..geometry.toolkit import Toolkit
from ..network.coverage import co_channel
from ..network.transmitter import Transmitter
from ..network.verdicts import covered_despite
from ..progress import Progress
from ..world import World
from .result import Result

_CIRCLE_SIDES = 360
_GRID_CELLS = 240  # along the longer side of the grid on which a footprint is traced
#: The box then spans the reach in open country, and a village's centre may be a small hole in it.
_LAND_COVER_GRID_CELLS = 480
_BOX_PADDING = 0.005  # as a share of the box's longer side
_LEAST_BOX_M = 2.0
# Footprints are drawn this much too large, so that a user on the very edge stays inside.
_EDGE_MARGIN_M = 0.005
_EDGE_MARGIN_DB = 2e-6


def footprints(result: Result, progress: Progress) -> list[list[Polygon]]:
    """Return the polygons of each row of `uav_coverage`, in local metres.

    There is a row for each UAV and class, in that order. A UAV without backhaul has no polygons.
    """
    rows = []
    for index, uav in enumerate(result.transmitters):
        has_backhaul = index not in result.count.state.cut_off
        for class_index in range(len(result.classes.names)):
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
        cells = cells or (_GRID_CELLS if len(world.radios) == 1 else _LAND_COVER_GRID_CELLS)
        return _grid_footprint(result, index, class_index, cells, progress)
    uav = result.uavs[index]
    radius_m = float(world.radius_m(required_db - _EDGE_MARGIN_DB, uav.height_m))
    radius_m *= float(world.scale_factor.at(uav.x, uav.y))
    return [[circle(uav.x, uav.y, radius_m)]] if radius_m > 0 else []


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


def _grid_footprint(
    result: Result, index: int, class_index: int, cells: int, progress: Progress
) -> list[Polygon]:
    """Trace a footprint on a grid of square cells, where it is no disc."""
    scenario = result.scenario
    association = result.association
    world, required_db = link_of(result, index, class_index)
    in_class = result.classes.of_user == class_index
    if scenario.areas is not None:  # its users are only samples of the areas
        in_class[:] = False
    served = scenario.users[association.of(index) & in_class]
    falls_short = ~association.covered & (association.sinr_db < required_db)
    too_weak = scenario.users[falls_short & in_class & (scenario.users.extra_loss_db == 0)]

    west, south, east, north = reach_box(world, result.uavs[index], required_db, served)
    cell_m = max(east - west, north - south) / cells
    x_edges = np.arange(west, east + cell_m, cell_m)
    y_edges = np.arange(south, north + cell_m, cell_m)
    x, y = np.meshgrid(x_edges[:-1] + cell_m / 2, y_edges[:-1] + cell_m / 2)
    covered = _covered_at(result, index, class_index, x, y, progress)

    # Where the footprint's edge crosses a cell, the users in it decide. Served ones prevail.
    covered[_cells_holding(too_weak, x_edges, y_edges)] = False
    covered[_cells_holding(served, x_edges, y_edges)] = True
    return outline_cells(covered, x_edges, y_edges, scenario.frame.toolkit)


def _covered_at(
    result: Result, index: int, class_index: int, x: np.ndarray, y: np.ndarray, progress: Progress
) -> np.ndarray:
    """Return whether one UAV would cover a user of one class at each point on known ground."""
    world = result.scenario.world
    all_is_known = world.airspace.known_ground is None
    known = np.flatnonzero(world.ground.is_known(x, y) | all_is_known)
    probes = Users.of_class(
        x.flat[known],
        y.flat[known],
        result.classes.required_db[class_index],
        result.classes.class_id[class_index],
    )
    covered_probes = covered_despite(
        world,
        result.transmitters[index],
        _interferers(result, index),
        probes,
        result.scenario.network,
        progress,
    )
    covered = np.zeros(x.shape, bool)
    covered.flat[known[covered_probes]] = True
    return covered


def _cells_holding(
    users: Users, x_edges: np.ndarray, y_edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and column of each user that lies on a grid."""
    column = np.searchsorted(x_edges, users.x) - 1
    row = np.searchsorted(y_edges, users.y) - 1
    on_grid = (column >= 0) & (column < len(x_edges) - 1) & (row >= 0) & (row < len(y_edges) - 1)
    return row[on_grid], column[on_grid]
