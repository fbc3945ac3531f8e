"""Whole searches under network limits, on scenes whose optimum is known."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.airspace.limits import Airspace
from uavgis.core.deadline import Deadline
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.backhaul import Backhaul
from uavgis.core.network.limits import NetworkLimits
from uavgis.core.network.transmitter import Transmitter
from uavgis.core.optimise.constrained import clear_channels
from uavgis.core.optimise.constrained.greedy_interchange import GreedyInterchange
from uavgis.core.optimise.constrained.objective import (
    DISCONNECTED,
    DeploymentScorer,
    PlannedUav,
)
from uavgis.core.optimise.constrained.repair import separated, without_redundant
from uavgis.core.optimise.constrained.stages import place_network
from uavgis.core.optimise.constrained.threshold_accepting import _random_neighbour
from uavgis.core.options import parse_options
from uavgis.core.progress import UNWATCHED

from .... import oracle
from ...scenes import users_at, world_of
from ..exhaustive import FIXED_HEIGHT, HEIGHT_M, covered_from, served

WORLD = replace(world_of(**FIXED_HEIGHT), airspace=Airspace(separation_m=30))
RADIUS_M = float(oracle.radius(50, HEIGHT_M))
GATEWAY = Position(0, 0, HEIGHT_M)


def limits(**given):
    return NetworkLimits(required_sinr_db=np.array([10.0]), **given)


def placed(users, network, existing=(), **options):
    options = parse_options({"time_limit": 600, **FIXED_HEIGHT, **options})
    return place_network(WORLD, users, network, options, UNWATCHED, list(existing))


def cells(*x):
    return [PlannedUav(Position(each, 0, HEIGHT_M)) for each in x]


def test_local_search_pulls_a_chain_of_relays_straight():
    """Users line a road at the limit of two hops. Neither UAV gains by moving alone."""
    limit_m = 2 * 1000 + RADIUS_M
    road = (limit_m + np.arange(-99, 20, 2)) * np.exp(1j * math.radians(37))
    users = users_at(road.real, road.imag)
    placement = placed(users, limits(backhaul=Backhaul([GATEWAY], 1000)), uavs=2)
    relay, server = sorted(placement.positions)
    assert max(math.dist(GATEWAY, relay), math.dist(relay, server)) <= 1000
    assert 49 <= covered_from(users, *server).sum() <= 50 <= placement.bound


def test_a_chain_crosses_empty_ground_to_the_greater_crowd():
    users = users_at([-800, 3200], 0, weight=[10, 50])
    placement = placed(users, limits(backhaul=Backhaul([GATEWAY], 1000)), uavs=3)
    covered = np.any([covered_from(users, *uav) for uav in placement.positions], axis=0)
    assert covered.tolist() == [False, True]


def test_a_target_takes_as_many_cells_as_it_fills_beside_a_mast():
    users = users_at([0, 9000], 0, weight=[950, 50])
    mast = Transmitter(1, Position(0, 0, 30), WORLD.radio, capacity=300, existing=True)
    placement = placed(users, limits(capacity=200), [mast], target_coverage=90)
    covers = [covered_from(users, *uav) for uav in [mast.position, *placement.positions]]
    assert len(placement.positions) == placement.at_least == 3
    assert served(covers, users.weight, [300, 200, 200, 200]) == 900 == placement.bound
    assert min(math.dist(*pair) for pair in itertools.combinations(placement.positions, 2)) >= 30


def test_the_objective_is_the_weight_served_and_then_covered():
    users = users_at([0, 5000], 0, weight=[30, 50])
    scorer = DeploymentScorer(WORLD, users, [], limits(capacity=20), UNWATCHED)
    assert scorer.objective(cells(0)) == pytest.approx((20, 30))
    assert scorer.objective(cells(5000)) > scorer.objective(cells(0))
    assert scorer.objective(cells(0), cutoff=30).served == pytest.approx(20)


def test_a_user_is_contested_if_it_takes_capacity_that_another_needs():
    """The first UAV covers users 0 and 1, the second 1 and 2, and the third only user 3."""
    users = users_at([0, 1000, 2000, 9000, 20_000], 0, weight=[15, 10, 5, 4, 2])
    scorer = DeploymentScorer(WORLD, users, [], limits(capacity=12), UNWATCHED)
    residual = scorer.residual_demand(cells(500, 1500, 9000))
    assert residual.unserved.sum() == pytest.approx(30 - 24 + 2)
    assert residual.uncovered.tolist() == [0, 0, 0, 0, 2]
    assert residual.contested.tolist() == [15, 10, 5, 0, 2]


def test_a_relay_is_kept_and_an_idle_uav_is_dropped():
    network = limits(backhaul=Backhaul([GATEWAY], 1000))
    scorer = DeploymentScorer(WORLD, users_at([1900], 0), [], network, UNWATCHED)
    assert scorer.objective(cells(900, 1901)) == DISCONNECTED
    assert without_redundant(scorer, cells(1800, -500, 900), Deadline()) == cells(1800, 900)


def heuristic_for(users, network):
    scorer = DeploymentScorer(WORLD, users, [], network, UNWATCHED)
    return GreedyInterchange(scorer, [(HEIGHT_M, HEIGHT_M)])


def test_uavs_at_one_position_move_apart_and_keep_their_users():
    heuristic = heuristic_for(users_at([0], 0, weight=100), limits(capacity=20))
    plan = separated(heuristic, [Position(0, 0, HEIGHT_M)] * 3)
    assert heuristic.scorer.objective(plan).served == pytest.approx(60)
    for first, second in itertools.combinations(plan, 2):
        assert math.dist(first.position, second.position) >= 30


def test_interchange_moves_each_uav_to_where_it_serves_most():
    users = users_at([0, 5000, 10_000, 15_000], 0, weight=[3, 40, 5, 18])
    heuristic = heuristic_for(users, limits(capacity=20))
    plan = heuristic.interchange(cells(0, 10_000, 15_000), Deadline())
    assert heuristic.scorer.objective(plan).served == pytest.approx(20 + 20 + 18)


def test_a_random_move_drags_a_taut_chain_along():
    heuristic = heuristic_for(users_at([0], 0), limits(backhaul=Backhaul([GATEWAY], 1000)))
    rng = np.random.default_rng(0)
    moved = [_random_neighbour(heuristic, cells(999, 1998, 2997), 300, rng) for _ in range(30)]
    assert all(heuristic.scorer.is_connected(plan) for plan in moved)


def test_a_target_takes_fewer_uavs_than_greedy_placement_without_scipy(monkeypatch):
    """Greedy takes the middle pair of villages first, and needs three. Two would do."""
    monkeypatch.setattr(clear_channels, "has_highs", lambda: False)
    users = users_at([0, 900, 1800, 2700], 0, weight=[5, 6, 6, 5])
    placement = placed(users, limits(capacity=50), target_coverage=100)
    covers = [covered_from(users, *uav) for uav in placement.positions]
    assert (len(covers), np.any(covers, axis=0).all()) == (2, True)
