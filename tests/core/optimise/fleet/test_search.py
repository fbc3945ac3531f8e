"""Fleets against brute force."""

import numpy as np
import pytest

from uavgis.core.deadline import Deadline
from uavgis.core.geometry.shapes import Position
from uavgis.core.optimise.bnb.result import SearchResult
from uavgis.core.optimise.bnb.single_uav import SingleUavSearch
from uavgis.core.optimise.fleet import search as fleet
from uavgis.core.progress import UNWATCHED

from .... import oracle
from ...scenes import scattered, solve, users_at, world_of
from ..exhaustive import cover_sets, covered_from

LEVEL = {"min_height": 300, "max_height": 300}


@pytest.mark.parametrize("seed", range(30))
def test_small_fleets_equal_brute_force(seed):
    pytest.importorskip("scipy", "1.9")
    users, count = scattered(seed, 22, weighted=seed % 2), 2 + seed % 3
    best = oracle.best_fleet_weight(users, 300, count)
    placement, weight = solve(users, uavs=count, **LEVEL)
    assert weight == pytest.approx(best)
    assert best - 1e-9 <= placement.bound <= 1.1 * best


@pytest.mark.parametrize("seed", range(5))
def test_without_scipy_the_bound_is_still_honest(monkeypatch, seed):
    monkeypatch.setattr(fleet, "has_highs", lambda: False)
    users = scattered(seed, 22, weighted=True)
    best = oracle.best_fleet_weight(users, 300, 3)
    placement, weight = solve(users, uavs=3, **LEVEL)
    assert 0.85 * best <= weight <= best + 1e-9 <= placement.bound + 2e-9


@pytest.mark.parametrize("seed", range(10))
def test_a_target_takes_the_fewest(seed):
    pytest.importorskip("scipy", "1.9")
    users = scattered(seed, 20)
    fewest = next(n for n in range(1, 9) if oracle.best_fleet_weight(users, 300, n) >= 15)
    placement, weight = solve(users, target_coverage=75, **LEVEL)
    assert weight >= 15
    assert placement.at_least <= len(placement.positions) == fewest


def test_each_uav_has_its_own_height():
    users = users_at([0, 20, 10_000, 11_900], 0, [70, 70, 47, 47])
    placement, weight = solve(users, uavs=2)
    low, high = sorted(uav.height_m for uav in placement.positions)
    assert (weight, low < 100, high > 600) == (4, True, True)


def test_no_uav_is_used_that_adds_nothing():
    placement, weight = solve(users_at([0, 10, 5000], 0), uavs=5)
    assert (weight, len(placement.positions)) == (3, 2)


def test_existing_sites_are_planned_around():
    users = users_at([0, 10, 20, 5000, 5010], 0)
    placement, weight = solve(users, existing=[Position(0, 0, 100)])
    assert weight == placement.bound == 5
    assert placement.positions[0].x == pytest.approx(5005, abs=0.1)


def fleet_search(users, gap=0.0):
    return fleet.FleetSearch(world_of(**LEVEL), users.merged(), [(300, 300)], gap)


def test_a_target_takes_fewer_uavs_than_greedy():
    """Greedy takes the two middle villages first, and then needs a UAV for each end."""
    pytest.importorskip("scipy", "1.9")
    users = users_at([0, 900, 1800, 2700], 0, weight=[4, 5, 5, 4])
    found = fleet_search(users).fewest(9, 18, Deadline(), UNWATCHED)
    assert (len(found.positions), found.at_least) == (2, 2)


@pytest.mark.parametrize("seed", range(4))
def test_after_interchange_no_single_move_gains(monkeypatch, seed):
    monkeypatch.setattr(fleet, "has_highs", lambda: False)
    users = scattered(seed, 50, side=2000, weighted=True)
    found = fleet_search(users).best(4, Deadline(), UNWATCHED)
    covers = np.array([covered_from(users, *uav) for uav in found.positions])
    sets, covered = cover_sets(users), covers.any(axis=0) @ users.weight
    for slot in range(len(covers)):
        others = np.delete(covers, slot, axis=0).any(axis=0)
        assert ((sets | others) @ users.weight).max() <= covered + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_when_the_searches_stop_at_a_wide_gap(seed):
    users = scattered(seed, 150, weighted=True)
    found = fleet_search(users, gap=4.0).best(2, Deadline(), UNWATCHED)
    assert found.bounds.bound(1) >= oracle.best_weight(users, 300) - 1e-9


def test_searches_that_expire_with_no_position_give_an_empty_fleet(monkeypatch):
    search = fleet_search(scattered(0))
    nothing = SearchResult(None, 0.0, 40.0, expired=True)
    monkeypatch.setattr(search.single_uav, "best", lambda *given, **more: nothing)
    monkeypatch.setattr(search.guesses, "near_demand", lambda users: [])
    found = search.best(2, Deadline(), UNWATCHED)
    assert (found.positions, found.bound) == ([], 40)


def test_a_hurried_greedy_step_still_finds_the_crowds(monkeypatch):
    """Every search for one UAV is cut short before it has any position."""
    nothing = SearchResult(None, 0.0, 1e9, expired=True)
    monkeypatch.setattr(SingleUavSearch, "best", lambda *_, **__: nothing)
    users = users_at([0, 50, 9000, 9050, 20_000], 0, weight=[10, 10, 8, 8, 1])
    uavs = fleet_search(users).quick(2, Deadline(), UNWATCHED)
    covered = np.any([covered_from(users, *uav) for uav in uavs], axis=0)
    assert covered.tolist() == [True, True, True, True, False]
