"""The fast bounds on the ground, against looking at all of it."""

import numpy as np
import pytest

from uavgis.core.geometry.grids import close_saddles
from uavgis.core.geometry.scale_factor import ScaleFactor
from uavgis.core.progress import UNWATCHED
from uavgis.core.terrain import diffraction_bound, obstruction_grid
from uavgis.core.terrain.dem import Terrain
from uavgis.core.terrain.ground import ROUGH_EDGES, PositionBoxes
from uavgis.core.terrain.obstruction_grid import SEGMENT_CELLS, ObstructionGrid, RangeMinimumTable

from ... import oracle
from ..scenes import hills, terrain_of


@pytest.mark.parametrize("table_values", [10**9, 1], ids=["dense", "sparse"])
def test_the_range_minimum_is_the_lowest_of_a_slightly_wider_range(monkeypatch, table_values):
    monkeypatch.setattr(obstruction_grid, "_TABLE_VALUES", table_values)
    random = np.random.default_rng(0)
    grid = random.uniform(0, 100, (150, 300)).astype(np.float32)
    table = RangeMinimumTable(ObstructionGrid(grid))
    table.build(UNWATCHED)
    for axis, lines in enumerate([grid.T, grid]):
        line = random.integers(0, len(lines), 3000)
        low, high = np.sort(random.uniform(-5, lines.shape[1] + 5, (2, 3000)), axis=0)
        bounds = table.lowest_m(np.full(3000, axis), line.astype(float), low, high)
        nodes = np.arange(lines.shape[1])
        for values, start, end, bound in zip(lines[line], low, high, bounds):
            exact = np.interp(np.clip(np.append(nodes, [-9, 999]), start, end), nodes, values)
            wider = np.abs(nodes - np.clip(nodes, start, end)) <= (end - start) / 2 + 6
            assert values[wider].min() - 1e-5 <= bound <= exact.min() + 1e-5


def test_no_ground_under_a_segment_is_higher_than_its_bound():
    random = np.random.default_rng(0)
    grid = ObstructionGrid(random.uniform(0, 100, (41, 60)))
    middle = random.uniform(-5, 65, (2, 2000))
    bound = grid.segment_max_m(*middle)
    offsets = np.linspace(-SEGMENT_CELLS / 2, SEGMENT_CELLS / 2, 2 * SEGMENT_CELLS + 1)[:, None]
    for axis in (0, 1):
        for line in np.ceil(middle[axis] - SEGMENT_CELLS / 2) + np.arange(SEGMENT_CELLS)[:, None]:
            assert (grid.on_line_m(axis, line, middle[1 - axis] + offsets) <= bound + 1e-9).all()


@pytest.mark.parametrize("seed", range(3))
def test_no_segment_is_skipped_where_the_earth_bulges_inside_it(seed):
    """With cells of 5 km, the ray clears both ends of a segment by far more than its middle."""
    random = np.random.default_rng(seed)
    cell_m = 5000.0
    grid = random.uniform(0, 2, (9, 9))
    terrain = terrain_of(lambda x, y: grid, 0, 8 * cell_m, cell_m)
    x, y = random.uniform(0, 8 * cell_m, (2, 100))
    uavs = np.array([*random.uniform(0, 8 * cell_m, (2, 100)), random.uniform(15, 25, 100)])
    paths = terrain.paths(x, y, 20.0, ScaleFactor(), 0.01)
    loss_db = paths.trace(uavs, np.arange(100), np.arange(100)).loss_db

    def end(x, y, height_m):
        return x / cell_m, y / cell_m, terrain.altitude_m(x, y), height_m

    expected = [
        oracle.hill_loss(close_saddles(grid), cell_m, end(*user, 20.0), end(*uav), 0.01)
        for user, uav in zip(zip(x, y), uavs.T)
    ]
    assert loss_db == pytest.approx(expected, abs=2e-3)
    assert max(expected) > 5


@pytest.mark.parametrize("slope_x", [-0.3, 0.3])
@pytest.mark.parametrize("slope_y", [-0.1, 0.1])
def test_the_range_of_a_plane_reaches_a_squares_corners(slope_x, slope_y):
    random = np.random.default_rng(0)
    terrain = terrain_of(lambda x, y: slope_x * x + slope_y * y)
    x, y = random.uniform(500, 2500, (2, 1000))
    half_m = 10 ** random.uniform(0, 3.2, 1000)  # no block reaches the void round the DEM
    lowest_m, highest_m = terrain.range_m(x, y, half_m)
    centre_m = slope_x * x + slope_y * y
    for reach_m in (centre_m - lowest_m, highest_m - centre_m):
        to_corner_m = 0.4 * half_m
        assert (reach_m >= to_corner_m - 1e-9).all()
        assert (reach_m <= 2 * to_corner_m).all()
        assert reach_m[half_m < 100] == pytest.approx(to_corner_m[half_m < 100])


def one_box_for_all(terrain, x, y, half_m, count):
    """Return a box of positions up to 100 m high, and the indices that pair it with each user."""
    square = np.array([[x], [y], [half_m]])
    boxes = PositionBoxes(*square, terrain.range_m(*square)[1], np.array([100.0]))
    return boxes, np.zeros((1, count), int), np.arange(count)


def repeating_first_answer(function):
    answers = []

    def repeating(*given):
        answers.append(function(*given))
        return answers[0]

    return repeating


@pytest.mark.parametrize("cell_m", [1.0, 30.0])
@pytest.mark.parametrize("seed", range(3))
def test_single_precision_never_raises_a_bound_on_the_same_lines(monkeypatch, seed, cell_m):
    """The DEM is high, steep and 30,000 cells long, and the box is almost a point."""
    random = np.random.default_rng(seed)
    grid = 6000 + np.cumsum(random.normal(0, cell_m / 5, (30_000, 8)), axis=0).T
    bounds = 0, 0, 29_999 * cell_m, 7 * cell_m
    terrain = Terrain(grid, bounds, *np.meshgrid([0, 29_999.0], [0, 7.0]))
    x = cell_m * (29_000 - 10 ** random.uniform(0, 4.4, 3000))
    paths = terrain.paths(x, cell_m * random.uniform(0, 7, 3000), 1.5, ScaleFactor(), 0.05)
    paths.prepare(UNWATCHED)
    pairs = one_box_for_all(terrain, 29_000 * cell_m, 3.3 * cell_m, 1e-6, 3000)
    for name in "rough_lines", "first_lines":
        guess = getattr(diffraction_bound._PathBundle, name)
        monkeypatch.setattr(diffraction_bound._PathBundle, name, repeating_first_answer(guess))
    single_db = paths.least_loss_db(*pairs, ROUGH_EDGES)
    monkeypatch.setattr(diffraction_bound, "_SINGLE", diffraction_bound._DOUBLE)
    double_db = paths.least_loss_db(*pairs, ROUGH_EDGES)
    assert (single_db.dtype, double_db.dtype) == (np.float32, np.float64)
    assert (single_db <= double_db).all()
    assert single_db.mean() > 0.8 * double_db.mean() > 0.5


@pytest.mark.parametrize("half_m", [20, 300, 1000])
def test_rough_edges_find_most_of_what_true_edges_do(half_m):
    terrain = hills(0)
    x, y = np.random.default_rng(0).uniform(0, 6000, (2, 1000))
    paths = terrain.paths(x, y, 1.5, ScaleFactor(), 0.3)
    paths.prepare(UNWATCHED)
    boxes, box, user = one_box_for_all(terrain, 2000, 3500, half_m, 1000)
    edges = paths.trace(np.array([[2000.0], [3500], [100]]), box[0], user).edges
    rough_db = paths.least_loss_db(boxes, box, user, ROUGH_EDGES)
    assert rough_db.mean() > 0.8 * paths.least_loss_db(boxes, box, user, edges).mean() > 1
