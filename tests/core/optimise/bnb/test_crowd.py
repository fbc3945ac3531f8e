"""The search for a crowd, against positions that are counted and the search that tests everyone."""

from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.bound_check import BoundCheck, InvalidBoundError
from uavgis.core.deadline import Deadline
from uavgis.core.errors import CancelledError
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.coverage import covered_by
from uavgis.core.optimise.bnb import crowd, level, single_uav, terrain, thinning
from uavgis.core.optimise.bnb.node_expansion import NodeExpander
from uavgis.core.optimise.bnb.terrain_nodes import TerrainNode
from uavgis.core.progress import UNWATCHED, Progress
from uavgis.core.terrain import dem

from ...scenes import hills, scattered, solve, terrain_of, world_of
from .test_terrain import RADIO, is_allowed, limits


def treat_as_crowd(monkeypatch):
    """Make a few hundred users a crowd."""
    monkeypatch.setattr(terrain, "CROWD_USERS", 0)
    monkeypatch.setattr(single_uav, "CROWD_USERS", 0)
    monkeypatch.setattr(single_uav, "_SAMPLE_USERS", 50)
    monkeypatch.setattr(crowd, "MAX_CANDIDATE_USERS", 10)
    for module in crowd, thinning:
        monkeypatch.setattr(module, "RUN_USERS", 4)


def scene(seed, limit="open", count=400):
    """Return a world, its users and its ceiling. Later seeds have a short reach and fly high."""
    ground = hills(seed, seed % 2, seed == 3)
    world = replace(world_of(**RADIO), ground=ground, airspace=limits(limit, ground))
    users = scattered(seed, count, 6000, (28, 34) if seed < 2 else (44, 54), weighted=seed % 2)
    return world, users.merged(), 120 if seed < 2 else 2000


def holds(node, uav):
    in_square = max(abs(node.x - uav.x), abs(node.y - uav.y)) <= node.half_m
    return in_square and node.low_m <= uav.height_m <= node.high_m


def expander_of(world, users):
    expander = NodeExpander(world, users)
    expander.paths.prepare(UNWATCHED)
    return crowd.CrowdExpander(expander, users.weight, lambda: None, BoundCheck())


@pytest.mark.parametrize("limit", ["open", "zone", "tether"])
@pytest.mark.parametrize("seed", range(4))
def test_no_position_covers_anyone_whom_its_thinned_node_does_not_list(monkeypatch, seed, limit):
    treat_as_crowd(monkeypatch)
    random = np.random.default_rng(seed)
    world, users, ceiling_m = scene(seed, limit)
    expander = expander_of(world, users)
    [root] = terrain._terrain_roots(world, users, [(10, ceiling_m)], is_crowd=True)
    spots = random.uniform([1300, 1800, 10], [2700, 3200, min(ceiling_m, 600)], (60, 3))
    allowed = [uav for uav in map(Position._make, spots) if is_allowed(world, uav)]
    assert len(allowed) >= 10
    for uav in allowed[:10]:
        covered, node = set(covered_by(world, uav, users).tolist()), root
        while True:
            assert covered <= set(node.listed.tolist())
            if node.children is None:
                expander.expand(node, threshold=0.0)
            if node.children is None:
                break
            node = next(child for child in node.children if holds(child, uav))
        assert len(node.listed) < 0.9 * len(users)


@pytest.mark.parametrize(
    ("seed", "limit"), [(0, "open"), (1, "zone"), (1, "tether"), (2, "tether")]
)
def test_thinning_changes_no_optimum(monkeypatch, seed, limit):
    world, users, ceiling_m = scene(seed, limit, count=150)
    options = {"terrain": world.ground, "airspace": world.airspace, "max_height": ceiling_m}
    optimum = solve(users, **options, **RADIO)[1]
    treat_as_crowd(monkeypatch)
    placement, weight = solve(users, **options, **RADIO)
    assert placement.bound == pytest.approx(weight)
    assert weight == pytest.approx(optimum)


def test_a_small_node_is_thinned_on_traced_paths_and_audited(monkeypatch):
    world, users, _ = scene(0, count=5000)
    node = TerrainNode(3000, 3000, 0.5, 10, 60, np.arange(len(users)))
    covered = covered_by(world, Position(3000, 3000, 60), users)
    expander_of(world, users).expand(node, threshold=len(covered) + 100)
    [child] = node.children
    assert set(covered.tolist()) <= set(child.listed.tolist())
    assert len(child.listed) <= len(covered) + 100 < len(users) / 2

    true = dem.least_loss_db
    monkeypatch.setattr(dem, "least_loss_db", lambda *given: true(*given) + 3)
    with pytest.raises(InvalidBoundError):
        expander_of(world, users).expand(node, threshold=0.0)


@pytest.mark.parametrize("hilly", [True, False])
def test_a_crowd_skips_the_relaxation_only_where_hills_make_it_useless(monkeypatch, hilly):
    treat_as_crowd(monkeypatch)
    sizes, search = [], level.search

    def counted(world, users, *given, **named):
        sizes.append(len(users))
        return search(world, users, *given, **named)

    monkeypatch.setattr(level, "search", counted)
    ground = hills(0) if hilly else terrain_of(lambda x, y: 0 * x, high=8000.0, cell=100.0)
    solve(scattered(0, 300, 6000, (28,)), terrain=ground, max_height=120, gap=0.02, **RADIO)
    assert (300 in sizes) != hilly


def test_a_search_that_is_cancelled_can_be_run_again(monkeypatch):
    world, users, ceiling_m = scene(0, count=100)
    problem = world, users, [(10, ceiling_m)]
    optimum = terrain.TerrainSearch(*problem, keep=True).search(users.weight, Deadline(), UNWATCHED)
    treat_as_crowd(monkeypatch)
    search, ticks = terrain.TerrainSearch(*problem, keep=False), iter(range(100, -1, -1))
    with pytest.raises(CancelledError):
        search.search(users.weight, Deadline(), Progress(lambda _: not next(ticks)))
    found = search.search(users.weight, Deadline(), UNWATCHED)
    assert found.weight == found.bound == optimum.weight


def thinned(margin_db, weight, enough):
    """Thin boxes whose margins are known. Return who remains in each, and the count of tests."""
    tested = np.zeros(margin_db.shape, int)

    def test(box, user):
        np.add.at(tested, (box, user), 1)
        return margin_db[box, user]

    listed = np.arange(len(weight))
    scout_db = thinning.scout_margins_db(listed, len(margin_db), test)
    return thinning.thin(listed, weight, scout_db, test, enough), tested


@pytest.mark.parametrize("seed", range(5))
def test_thinning_drops_only_users_who_fail_and_tests_none_twice(seed):
    random = np.random.default_rng(seed)
    count = random.integers(1, 3000)
    margin_db = random.normal(random.normal(0, 5, (4, 1)), 5, (4, count))
    weight = random.lognormal(0, 2, count) * (seed > 0)
    remaining, tested = thinned(margin_db, weight, weight.sum() / 2 - 1)
    assert tested.max() == 1
    for own, own_db, own_tested in zip(remaining, margin_db, tested):
        assert own.tolist() == np.flatnonzero((own_db >= 0) | (own_tested == 0)).tolist()


def test_thinning_tests_the_shadows_and_stops_once_a_box_is_pruned():
    waves = np.sin(np.arange(20_000) / 200)
    margin_db = 20 * np.array([waves, waves + 0.9])  # half in shadow, and a seventh
    (pruned, kept), tested = thinned(margin_db, np.ones(20_000), enough=15_000)
    assert len(pruned) <= 15_000
    assert len(kept) < 1.01 * np.count_nonzero(margin_db[1] >= 0)
    assert (tested.sum(axis=1) < 7000).all()


def test_the_hilbert_curve_steps_from_each_cell_to_a_neighbour():
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(32.0), np.arange(32.0)))
    order = np.argsort(thinning.hilbert_distance(5 * x - 70, 5 * y + 9, cell_m=5.0))
    assert (np.hypot(np.diff(x[order]), np.diff(y[order])) == 1).all()
