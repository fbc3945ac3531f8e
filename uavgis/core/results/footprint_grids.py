"""The grids on which footprints are traced, and which of their cells are covered."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..demand.users import Users
from ..geometry.shapes import Bounds
from ..network.coverage import co_channel
from ..network.verdicts import covered_despite, covered_sets
from ..progress import Progress
from .result import Result


class Grid(NamedTuple):
    """Square cells, and whether a transmitter covers a user at the centre of each."""

    #: The positions of the grid lines, in ascending metres.
    x_edges: np.ndarray
    y_edges: np.ndarray
    #: Shape (rows, columns).
    covered: np.ndarray

    def mark(self, x: np.ndarray, y: np.ndarray, covered: bool) -> None:
        """Overrule the verdict on each cell that holds one of some points."""
        inside = np.flatnonzero((self.x_edges[0] < x) & (x <= self.x_edges[-1]))
        inside = inside[(self.y_edges[0] < y[inside]) & (y[inside] <= self.y_edges[-1])]
        row = np.searchsorted(self.y_edges, y[inside]) - 1
        column = np.searchsorted(self.x_edges, x[inside]) - 1
        self.covered[row, column] = covered


def own_grid(
    result: Result, index: int, class_index: int, box: Bounds, cells: int, progress: Progress
) -> Grid:
    """Trace one transmitter's coverage of a class, with so many cells along a box's longer side."""
    west, south, east, north = box
    cell_m = _longer_side_m(box) / cells
    x_edges = np.arange(west, east + cell_m, cell_m)
    y_edges = np.arange(south, north + cell_m, cell_m)
    x, y = np.meshgrid(x_edges[:-1] + cell_m / 2, y_edges[:-1] + cell_m / 2)
    known, probes = _probes(result, class_index, x.ravel(), y.ravel())
    cell = result.transmitters[index]
    interferers = co_channel(cell, result.count.state.on_air)
    scenario = result.scenario
    found = covered_despite(scenario.world, cell, interferers, probes, scenario.network, progress)
    covered = np.zeros(x.shape, bool)
    covered.flat[known[found]] = True
    return Grid(x_edges, y_edges, covered)


def shared_grids(
    result: Result, class_index: int, boxes: dict[int, Bounds], cells: int, progress: Progress
) -> Iterator[tuple[int, Grid]]:
    """Do as `own_grid` for transmitters that are on the air, given their boxes by index.

    Boxes of about one size are cut from one lattice. Where they overlap, a path that is traced
    for one cell's signal then also gives its interference with the others.
    """
    widest_m = max(map(_longer_side_m, boxes.values()), default=0)
    halvings = {i: round(math.log2(widest_m / _longer_side_m(box))) for i, box in boxes.items()}
    for level in set(halvings.values()):
        alike = {index: box for index, box in boxes.items() if halvings[index] == level}
        cell_m = float(np.median([_longer_side_m(box) for box in alike.values()])) / cells
        yield from _on_one_lattice(result, class_index, alike, cell_m, progress)


def _on_one_lattice(
    result: Result, class_index: int, boxes: dict[int, Bounds], cell_m: float, progress: Progress
) -> Iterator[tuple[int, Grid]]:
    edges = {index: _lattice_lines(box, cell_m) for index, box in boxes.items()}
    # Each cell by its south-west corner, counted in cells, as x + iy.
    corners = [x[:-1] + 1j * y[:-1, None] for x, y in edges.values()]
    distinct, places = _distinct(corners)
    centres = (distinct + (0.5 + 0.5j)) * cell_m
    known, probes = _probes(result, class_index, centres.real, centres.imag)

    on_air = result.count.state.on_air
    scenario = result.scenario
    sets = covered_sets(scenario.world, on_air, probes, scenario.network, progress)
    covered_by_id = {cell.id: known[own] for cell, own in zip(on_air, sets)}
    for (index, (x, y)), place in zip(edges.items(), places):
        covered = np.zeros(len(distinct), bool)
        covered[covered_by_id[result.transmitters[index].id]] = True
        yield index, Grid(x * cell_m, y * cell_m, covered[place])


def _lattice_lines(box: Bounds, cell_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of the lattice's lines that enclose a box, in x and in y."""
    west, south, east, north = np.floor(np.array(box) / cell_m)
    return np.arange(west, east + 2), np.arange(south, north + 2)


def _distinct(arrays: Sequence[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the distinct values of some arrays, and each array as indices into those."""
    distinct, place = np.unique(np.concatenate([a.ravel() for a in arrays]), return_inverse=True)
    parts = np.split(place, np.cumsum([array.size for array in arrays[:-1]], dtype=int))
    return distinct, [part.reshape(array.shape) for part, array in zip(parts, arrays)]


def _probes(
    result: Result, class_index: int, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, Users]:
    """Return the indices of the points that are on known ground, and a user of a class at each."""
    world = result.scenario.world
    all_is_known = world.airspace.known_ground is None
    known = np.flatnonzero(world.ground.is_known(x, y) | all_is_known)
    required_db = result.classes.required_db[class_index]
    class_id = result.classes.class_id[class_index]
    return known, Users.of_class(x[known], y[known], required_db, class_id)


def _longer_side_m(box: Bounds) -> float:
    west, south, east, north = box
    return max(east - west, north - south)
