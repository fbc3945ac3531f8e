"""The search over hills: its bounds against sampled positions, and its answers against rivals."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.airspace.limits import Airspace
from uavgis.core.airspace.tether import Tether
from uavgis.core.deadline import Deadline
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.coverage import covered_by
from uavgis.core.optimise.bnb import single_uav
from uavgis.core.optimise.bnb.terrain import TerrainSearch
from uavgis.core.progress import UNWATCHED
from uavgis.core.terrain.ground import ROUGH_EDGES, PositionBoxes

from .... import oracle
from ...scenes import closed, covered_weight, hills, scattered, solve, users_at, world_of

RADIO = {"environment": "suburban", "frequency_mhz": 900, "user_height": 1.5}
ZONE = np.array([[1000, 500], [5000, 1500], [4000, 5500], [2500, 3000], [1000, 500.0]])


def crowd(seed, count=80, classes=(28, 34)):
    return scattered(seed, count, 6000, classes, weighted=seed % 2).merged()


def limits(name, terrain):
    tether = Tether.at(2000, 2500, float(terrain.altitude_m(2000.0, 2500.0)), 700)
    return {"open": Airspace(), "zone": closed(ZONE), "tether": Airspace(tether=tether)}[name]


def is_allowed(world, uav):
    return not world.airspace.violations(*uav, world.altitude_m(uav))


@pytest.mark.parametrize("seed", range(16))
def test_no_position_has_less_loss_than_its_box_allows(seed):
    random = np.random.default_rng(seed)
    terrain = hills(seed, seed % 2, seed % 3 == 0, relief=(400, 30)[seed % 4 // 2])
    world = world_of(frequency_mhz=(150, 900, 5800)[seed % 3], user_height=(1.5, 0, 10)[seed // 6])
    spread = 60_000 if seed % 5 == 0 else 500  # also past the horizon, far off the grid
    x, y = random.uniform(-spread, 6000 + spread, (2, 150))
    paths, user = replace(world, ground=terrain).paths(x, y), np.arange(150)
    paths.prepare(UNWATCHED)
    for half in 0.001, 5, 40, 300, 2000:
        centre, height = random.uniform(0, 6000, (2, 1)), random.uniform(5, 200, 1)
        square = *centre, np.array([half])
        boxes = PositionBoxes(*square, terrain.range_m(*square)[1], height)
        offsets = np.hstack(
            [[[0, -1, -1, 1, 1], [0, -1, 1, -1, 1]], random.uniform(-1, 1, (2, 25))]
        )
        uavs = np.vstack(
            [centre + half * offsets, height * np.append(np.ones(20), random.random(10))]
        )
        loss, edges = paths.trace(uavs, *np.divmod(np.arange(30 * 150), 150))
        least = loss.reshape(30, 150).min(axis=0)
        for hint in ROUGH_EDGES, None, edges[..., :150]:
            bound = paths.least_loss_db(boxes, np.zeros((1, 150), int), user, hint)[0]
            assert (bound <= least).all()
        if half < 1:
            assert bound == pytest.approx(least, abs=0.05)


@pytest.mark.parametrize("limit", ["open", "zone", "tether"])
@pytest.mark.parametrize("seed", range(4))
def test_no_position_covers_anyone_whom_its_node_does_not_list(seed, limit):
    random, terrain = np.random.default_rng(seed), hills(seed, seed % 2, seed == 3)
    world = replace(world_of(**RADIO), ground=terrain, airspace=limits(limit, terrain))
    users = crowd(seed, classes=(28, 34) if seed < 2 else (48, 58))
    search = TerrainSearch(world, users, [(10, 120 if seed < 2 else 2000)], keep=True)
    found = search.search(users.weight, Deadline(), UNWATCHED)
    assert (
        found.bound == found.weight == pytest.approx(covered_weight(world, users, [found.position]))
    )

    checked = 0
    for spread in np.geomspace(1, 3000, 150):
        uav = Position(*random.normal(found.position, [spread, spread, spread / 10]))
        uav = uav._replace(height_m=float(np.clip(uav.height_m, 10, search._roots[0].high_m)))
        covered, boxes = set(covered_by(world, uav, users).tolist()), search._roots
        while is_allowed(world, uav) and covered and boxes is not None:
            box = next(
                box
                for box in boxes
                if max(abs(box.x - uav.x), abs(box.y - uav.y)) <= box.half_m
                and box.low_m <= uav.height_m <= box.high_m
            )
            assert covered <= {*box.undecided.tolist(), *box.presumed.tolist()}
            boxes, checked = box.children, checked + 1
    assert checked > 200


@pytest.mark.parametrize("environment", ["urban", "high-rise"])
@pytest.mark.parametrize("seed", range(3))
def test_on_level_ground_the_terrain_search_agrees_with_the_level_search(seed, environment):
    users = scattered(seed, 25, 3000 if environment == "urban" else 400, weighted=True).merged()
    search = TerrainSearch(world_of(environment=environment), users, [(10, 3000)], keep=False)
    found = search.search(users.weight, Deadline(), UNWATCHED)
    assert found.bound == found.weight == pytest.approx(solve(users, environment=environment)[1])


@pytest.mark.parametrize(("overlap_m", "optimum"), [(0.02, 2), (-0.02, 1)])
def test_the_terrain_search_tells_discs_that_overlap_from_discs_that_do_not(overlap_m, optimum):
    """The discs differ in size, so that they do not meet at the centre of the root node."""
    span_m = oracle.radius([50, 47], 300).sum() - overlap_m
    users = users_at([0, 0.6 * span_m], [0, 0.8 * span_m], [50, 47])
    search = TerrainSearch(world_of(), users, [(300, 300)], keep=False)
    found = search.search(users.weight, Deadline(), UNWATCHED)
    assert found.weight == found.bound == optimum


def grid_covers(world, users, step=150):
    nodes = [Position(x, y, 120) for x in range(0, 6001, step) for y in range(0, 6001, step)]
    covers = np.zeros((len(nodes), len(users)), bool)
    for row, uav in zip(covers, nodes):
        row[covered_by(world, uav, users)] = is_allowed(world, uav)
    return np.unique(covers, axis=0)


@pytest.mark.parametrize(("seed", "limit"), [(0, "open"), (1, "zone"), (2, "tether")])
def test_one_uav_a_pair_and_a_target_beat_a_grid(seed, limit):
    pytest.importorskip("scipy", "1.9")
    terrain, users = hills(seed), crowd(seed, 50)
    scene = {"terrain": terrain, "airspace": limits(limit, terrain), "max_height": 120, **RADIO}
    world = replace(world_of(**RADIO), ground=terrain, airspace=scene["airspace"])
    covers = grid_covers(world, users)
    placement, one = solve(users, **scene)
    assert (covers @ users.weight).max() - 1e-9 <= one == pytest.approx(placement.bound)

    best_pair = max(((row | covers) @ users.weight).max() for row in covers)
    pair, two = solve(users, uavs=2, **scene)
    assert best_pair - 1e-9 <= two <= pair.bound + 1e-9 <= 1.05 * two
    assert all(is_allowed(world, uav) for uav in placement.positions + pair.positions)
    fewest, _ = solve(users, target_coverage=50 * (one + best_pair) / users.weight.sum(), **scene)
    assert len(fewest.positions) == fewest.at_least == 2

    beside, both = solve(users, existing=placement.positions, **scene)
    served = np.isin(np.arange(len(users)), covered_by(world, placement.positions[0], users))
    assert ((served | covers) @ users.weight).max() - 1e-9 <= both == pytest.approx(beside.bound)


def test_starting_from_a_sample_changes_no_optimum(monkeypatch):
    users, scene = crowd(1, 300), {"terrain": hills(1), "max_height": 120, **RADIO}
    optimum = solve(users, **scene)[1]
    for name, value in ("MAX_CANDIDATE_USERS", 50), ("_SAMPLE_USERS", 40):
        monkeypatch.setattr(single_uav, name, value)
    placement, weight = solve(users, **scene)
    assert weight == pytest.approx(optimum) == placement.bound


def test_the_polish_leaves_no_user_on_the_edge_of_a_shadow():
    for seed, method in itertools.product(range(2), ["exact", "lq"]):
        users, terrain = crowd(seed), hills(seed)
        uav = solve(users, terrain=terrain, max_height=120, method=method, **RADIO)[0].positions[0]
        world = replace(world_of(**RADIO), ground=terrain)
        planned = users.required_db if method == "exact" else 34
        margins = world.snr_db(uav, users.x, users.y) - planned
        assert margins[margins > -1e-6].min() > 1e-3
