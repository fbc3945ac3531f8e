"""The search for a crowd, against positions that are counted and the search that tests everyone."""

from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.bound_check import BoundCheck, InvalidBoundError
from uavgis.core.deadline import Deadline
from uavgis.core.errors import CancelledError
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.coverage import covered_by, weight_covered
from uavgis.core.optimise.bnb import crowd, level, race, single_uav, terrain, thinning
from uavgis.core.optimise.bnb.node_expansion import NodeExpander
from uavgis.core.optimise.bnb.terrain_nodes import NodeBoxes, TerrainNode
from uavgis.core.progress import UNWATCHED, Progress
from uavgis.core.terrain import dem

from ...scenes import hills, scattered, solve, terrain_of, world_of
from .test_terrain import RADIO, is_allowed, limits


def treat_as_crowd(monkeypatch):
    """Make a few hundred users a crowd."""
    monkeypatch.setattr(terrain, "CROWD_USERS", 0)
    monkeypatch.setattr(single_uav, "CROWD_USERS", 0)
    monkeypatch.setattr(single_uav, "_SAMPLE_USERS", 50)
    monkeypatch.setattr(single_uav, "_CROWD_SAMPLE_USERS", 30)
    monkeypatch.setattr(single_uav, "MAX_CANDIDATE_USERS", 10)
    monkeypatch.setattr(crowd, "MAX_CANDIDATE_USERS", 10)
    monkeypatch.setattr(thinning, "RUN_USERS", 4)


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


def thinned(margin_db, weight, enough, grades=None):
    """Thin boxes whose margins are known. Return who remains in each, and the count of tests."""
    tested = np.zeros(margin_db.shape, int)

    def test(box, user):
        np.add.at(tested, (box, user), 1)
        return margin_db[box, user]

    listed = np.arange(len(weight))
    survivors = thinning.Thinning(listed, weight, grades, len(margin_db), test).survivors(enough)
    return [users for users, _ in survivors], tested


@pytest.mark.parametrize("seed", range(5))
def test_thinning_drops_only_users_who_fail_and_tests_none_twice(seed):
    random = np.random.default_rng(seed)
    count = random.integers(1, 3000)
    margin_db = random.normal(random.normal(0, 5, (4, 1)), 5, (4, count))
    weight = random.lognormal(0, 2, count) * (seed > 0)
    grades = random.integers(0, 11, count, np.int8) if seed % 2 else None
    remaining, tested = thinned(margin_db, weight, weight.sum() / 2 - 1, grades)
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


def test_grades_find_scattered_users_who_are_close_to_their_thresholds():
    before_db = np.random.default_rng(0).uniform(0, 20, 20_000)
    margin_db, weight = before_db[None] - 3, np.ones(20_000)
    [kept], tested = thinned(margin_db, weight, 0.0, thinning.grade_of(before_db))
    assert len(kept) < 1.01 * np.count_nonzero(margin_db >= 0)
    assert tested.sum() < 8000


def test_users_with_wide_margins_are_presumed_and_stay_in_the_bound():
    world, users, _ = scene(0, count=5000)
    margin_db = np.resize([0.5, 3, 9, 40], len(users))
    grades = thinning.grade_of(margin_db)
    grades[:100] = thinning.UNGRADED
    half_m = 1.5 * world.ground.cell_m
    node = TerrainNode(3000, 3000, half_m, 10, 60, np.arange(len(users)), grades=grades)
    expander_of(world, users).expand(node, threshold=0.0)
    assert sorted(node.listed) == list(range(len(users)))
    assert node.presumed.tolist() == [user for user in range(100, len(users)) if user % 4 > 1]


@pytest.mark.parametrize("seed", range(4))
def test_no_ground_in_a_box_is_above_its_closer_bound(seed):
    world, random = scene(seed)[0], np.random.default_rng(seed)
    x, y = random.uniform(-500, 6500, (2, 40))
    half_m = 10 ** random.uniform(1, 3.5, 40)
    boxes = NodeBoxes.of(world, np.array([x, y, half_m, 0 * x + 10, 0 * x + 100]))
    closer_m = boxes.with_closer_ground(world.ground).boxes.ground_m
    east, north = np.reshape(np.meshgrid(*[np.linspace(-1, 1, 61)] * 2), (2, -1, 1))
    ground_m = world.ground.altitude_m(x + half_m * east, y + half_m * north)
    assert (ground_m <= closer_m + 1e-9).all()
    assert closer_m.mean() < boxes.boxes.ground_m.mean()


def test_a_race_finds_the_best_candidate_however_the_sample_ranked_it():
    world, users, _ = scene(0, count=1000)
    spots = np.random.default_rng(0).uniform([1000, 1000, 50], [5000, 5000, 120], (12, 3))
    weights = np.array([weight_covered(world, [Position(*spot)], users) for spot in spots])
    candidates = np.column_stack([1 / (1 + weights), spots])
    # Near copies of the sample's favourite must not take the others' places.
    candidates = np.vstack([candidates, candidates[[weights.argmin()] * 20] - 1e-6])
    best = race.winner(world, users, candidates, Deadline(), UNWATCHED)
    assert weight_covered(world, [best], users) >= weights.max()
    out_of_time = race.winner(world, users, candidates, Deadline(planned=0.0), UNWATCHED)
    assert out_of_time == Position(*spots[weights.argmin()])


@pytest.mark.parametrize("limit", ["open", "zone", "tether"])
def test_a_race_climbs_to_higher_ground_only_where_that_is_allowed(limit):
    world, users, _ = scene(0, limit)
    spots = np.random.default_rng(0).uniform([500, 500, 60], [5500, 5500, 120], (2000, 3))
    clearance_m = world.distance_to_limits(*spots.T)[0]
    nearest_limits = [spot for spot in np.argsort(clearance_m) if clearance_m[spot] > 1][:15]
    gains = []
    for start in map(Position._make, spots[nearest_limits]):
        best = race.winner(world, users, np.array([[1, *start]]), Deadline(), UNWATCHED)
        assert is_allowed(world, best)
        assert best.height_m == start.height_m
        gains.append(weight_covered(world, [best], users) - weight_covered(world, [start], users))
    assert min(gains) >= 0
    assert max(gains) > 0
