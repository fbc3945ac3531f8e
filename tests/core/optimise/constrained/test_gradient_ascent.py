"""The smooth objective's gradient, and the ascent along it."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.deadline import Deadline
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.backhaul import Backhaul
from uavgis.core.optimise.constrained.gradient_ascent import FROM_AFAR, ascent
from uavgis.core.optimise.constrained.objective import DeploymentScorer, PlannedUav, positions_of
from uavgis.core.optimise.constrained.smooth_service import SmoothService
from uavgis.core.optimise.constrained.snr_cache import SnrCache
from uavgis.core.progress import UNWATCHED

from ...scenes import closed, hills, users_at
from .networks import REQUIRED_DB, WORLD, limits, margins_db, served_on_one_channel, towns

HEIGHTS = [(10.0, 120.0)]


def plan_of(uavs, channels=None):
    channels = itertools.repeat(1) if channels is None else channels
    return [PlannedUav(Position(*map(float, uav)), own) for uav, own in zip(uavs, channels)]


def ascended(users, plan, network, world=WORLD):
    scorer = DeploymentScorer(world, users, [], network, UNWATCHED)
    return [positions_of(one) for one in ascent(scorer, plan, HEIGHTS, FROM_AFAR, Deadline())]


@pytest.mark.parametrize("channels", [[1, 1, 1, 1], [1, 2, 1, 2], [1, 2, 3, 4]])
def test_the_gradient_is_that_of_the_expected_coverage(channels):
    users = towns(0)
    uavs = np.random.default_rng(0).uniform([1500, 1500, 50], [4500, 4500, 110], (4, 3))
    softness_db = 1.5

    def expected(uavs):
        chance = 1 / (1 + np.exp(-margins_db(users, uavs, channels) / softness_db))
        return users.weight @ (1 - np.prod(1 - chance, axis=0))

    steps = 0.01 * np.eye(uavs.size).reshape(-1, *uavs.shape)
    differences = [(expected(uavs + step) - expected(uavs - step)) / 0.02 for step in steps]
    by_x, by_y, by_height = np.reshape(differences, uavs.shape).T

    scorer = DeploymentScorer(WORLD, users, [], limits(channels=4), UNWATCHED)
    model = SmoothService(scorer, plan_of(uavs, channels))
    gradient = model.slopes(uavs.T, softness_db, None).gradient
    assert gradient[:2] == pytest.approx(np.array([by_x, by_y]), abs=0.03 * np.abs(by_x).max())
    by_log_height = by_height * uavs[:, 2]
    assert gradient[2] == pytest.approx(by_log_height, abs=0.03 * np.abs(by_log_height).max())


def test_a_full_cell_gives_way_to_one_with_room():
    """Two cells on one channel share a street unevenly. Only a move of their border fills both."""
    users = users_at(np.arange(0, 1000, 5), 0, REQUIRED_DB)
    start = [(700, 0, 120), (1000, 0, 120)]
    assert served_on_one_channel(users, start, capacity=90) < 120
    *_, last = ascended(users, plan_of(start), limits(capacity=90, channels=1))
    assert served_on_one_channel(users, last, capacity=90) == 180


def test_every_round_keeps_out_of_zones_apart_and_as_high_as_the_model_holds():
    """The zone lies over the only town, so that all the UAVs press against it."""
    users = users_at(*np.random.default_rng(0).normal(0, 500, (2, 300)), REQUIRED_DB)
    ring = 900 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1.0]])
    world = replace(WORLD, airspace=replace(closed(ring), separation_m=200))
    start = plan_of([(1500, y, 60) for y in (-300, 0, 300)], [1, 2, 1])
    rounds = ascended(users, start, limits(capacity=100, channels=2), world)
    assert len(rounds) == FROM_AFAR.rounds
    assert min(max(abs(uav.x), abs(uav.y)) for uav in rounds[-1]) < 950
    for uavs in rounds:
        assert all(max(abs(uav.x), abs(uav.y)) >= 900 and 30 <= uav.height_m <= 120 for uav in uavs)
        assert min(math.dist(*pair) for pair in itertools.combinations(uavs, 2)) >= 200


def test_a_backhaul_holds_the_ascent_back():
    users = users_at(*np.random.default_rng(0).normal([[2500], [0]], 300, (2, 100)), REQUIRED_DB)
    gateway = Position(0, 0, 30)
    network = limits(backhaul=Backhaul([gateway], 1000))
    *_, (last,) = ascended(users, plan_of([(700, 0, 120)], [0]), network)
    assert 990 < math.dist(last, gateway) <= 1000


def test_over_hills_only_signals_that_are_out_of_range_are_estimated():
    world = replace(WORLD, ground=hills(0))
    users = towns(1, 3000)
    uav = Position(2000, 2500, 80)
    exact_db = world.snr_db(uav, users.x, users.y)
    cached_db = SnrCache(world, users, UNWATCHED).snr_db(uav)
    in_range = exact_db >= REQUIRED_DB
    assert 0 < in_range.sum() < len(users)
    assert ((cached_db >= REQUIRED_DB) == in_range).all()
    assert cached_db[in_range] == pytest.approx(exact_db[in_range])
    assert np.median(np.abs(cached_db - exact_db)[~in_range]) < 3
