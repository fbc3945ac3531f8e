"""Fleets on few channels: better than k-means, and with a good plan whenever they are stopped."""

import itertools
import math

import numpy as np
import pytest

from uavgis.core.deadline import Deadline
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.limits import NetworkLimits
from uavgis.core.network.transmitter import Transmitter
from uavgis.core.optimise.constrained import stages
from uavgis.core.optimise.constrained.bounds import NetworkBounds
from uavgis.core.optimise.constrained.first_plans import first_plans
from uavgis.core.optimise.constrained.incumbent import Incumbent
from uavgis.core.optimise.constrained.objective import DeploymentScorer, PlannedUav
from uavgis.core.optimise.constrained.relocation import Relocation
from uavgis.core.options import parse_options
from uavgis.core.progress import UNWATCHED, Progress

from ...scenes import solve, users_at
from .networks import (
    RADIO,
    REQUIRED_DB,
    WORLD,
    limits,
    margins_db,
    placed,
    served_on_one_channel,
    towns,
)


def best_of_k_means(users, count, capacity):
    kmeans2 = pytest.importorskip("scipy.cluster.vq").kmeans2
    points = np.column_stack([users.x, users.y])
    starts = (np.random.default_rng(seed).permutation(points)[:count] for seed in range(5))
    return max(
        served_on_one_channel(users, [(x, y, height_m) for x, y in centres], capacity)
        for centres, _ in (kmeans2(points, start, 30, minit="matrix") for start in starts)
        for height_m in (30, 60, 120)
    )


@pytest.mark.parametrize(("seed", "count"), [(0, 8), (1, 24)])
def test_on_one_channel_a_plan_is_well_above_k_means(seed, count):
    users = towns(seed)
    capacity = 0.85 * len(users) / count
    placement = placed(users, limits(capacity=capacity, channels=1), uavs=count, gap=0.01)
    served = served_on_one_channel(users, placement.positions, capacity)
    assert 1.05 * best_of_k_means(users, count, capacity) <= served <= placement.bound + 1e-6
    assert min(math.dist(*pair) for pair in itertools.combinations(placement.positions, 2)) >= 30


def test_a_later_stop_never_gives_a_worse_plan_and_the_earliest_gives_a_whole_fleet():
    users = towns(2, 400)

    def served_if_stopped_at(last_tick):
        ticks = itertools.count()
        progress = Progress(lambda _: progress.stop.now() if next(ticks) >= last_tick else None)
        placement = placed(users, limits(capacity=60, channels=1), progress, uavs=6)
        assert len(placement.positions) == 6
        return served_on_one_channel(users, placement.positions, 60)

    served = [served_if_stopped_at(tick) for tick in (0, 20, 60, 200, 600, 2000)]
    assert served == sorted(served)
    assert 0.7 * served[-1] < served[0] < served[-1]


@pytest.mark.parametrize("percent", [75, 100])
def test_a_target_is_reached_by_all_the_users_and_not_just_by_the_sample(monkeypatch, percent):
    monkeypatch.setattr(stages, "sample_size", lambda *_: 40)
    users = towns(3, 600)
    network = limits(capacity=100, channels=1) if percent < 100 else limits(channels=50)
    placement = placed(users, network, target_coverage=percent, gap=0.05)
    if percent < 100:
        assert served_on_one_channel(users, placement.positions, 100) >= 450
    else:
        assert len(set(placement.channels)) == len(placement.positions)
        assert (
            (margins_db(users, placement.positions, placement.channels) > -1e-4).any(axis=0).all()
        )


def test_only_a_recount_decides_a_target():
    """The smaller plan seems to reach the target of 50, but truly serves 45."""
    users = users_at([0, 9000], 0, REQUIRED_DB, weight=[60, 40])
    scorer = DeploymentScorer(WORLD, users, [], limits(capacity=100), UNWATCHED)
    one, two = ([PlannedUav(Position(x, 0, 120)) for x in xs] for xs in ([0], [0, 9000]))
    incumbent = Incumbent(scorer, 9, 50, lambda plan: 45.0 * len(plan), lambda: None)
    incumbent.offer(two)
    assert incumbent.is_on_target()
    incumbent.offer(one)
    assert incumbent.plan == one
    assert not incumbent.is_on_target()
    assert not incumbent.meets_aim(one)
    assert list(incumbent.answer()) == two


def test_with_no_time_for_a_recount_the_answer_is_the_plan_known_to_be_on_target():
    users = users_at([0, 9000], 0, REQUIRED_DB, weight=[60, 40])
    scorer = DeploymentScorer(WORLD, users, [], limits(capacity=100), UNWATCHED)
    one, two = ([PlannedUav(Position(x, 0, 120)) for x in xs] for xs in ([0], [0, 9000]))
    incumbent = Incumbent(scorer, 9, 50, lambda plan: 100.0 if plan == two else None, lambda: None)
    incumbent.offer(two)
    assert incumbent.is_on_target()
    incumbent.offer(one)
    assert (incumbent.plan, list(incumbent.answer())) == (one, two)


@pytest.mark.parametrize("limit", [{"capacity": 1e6}, {"channels": 3}])
@pytest.mark.parametrize("seed", range(3))
def test_a_limit_that_does_not_bind_costs_nothing_though_plans_fit_a_sample(
    monkeypatch, seed, limit
):
    monkeypatch.setattr(stages, "sample_size", lambda *_: 30)
    users = towns(seed, 300)
    placement = placed(users, limits(**limit), uavs=1)
    _, best = solve(users, **RADIO)
    assert served_on_one_channel(users, placement.positions) == best == placement.bound


def test_a_site_of_unlimited_capacity_leaves_the_rest_of_a_target_to_uavs():
    users = users_at([0, 9000], 0, REQUIRED_DB, weight=[50, 50])
    site = Transmitter(1, Position(0, 0, 120), WORLD.radio, capacity=math.inf, existing=True)
    options = parse_options({"target_coverage": 90, **RADIO})
    placement = stages.place_network(WORLD, users, limits(capacity=20), options, Progress(), [site])
    assert (len(placement.positions), placement.at_least) == (2, 2)


def test_far_too_many_uavs_for_one_channel_are_not_all_used_in_a_first_plan():
    """Users need a SINR of 14 dB, which few get where cells are nearer than they are high."""
    users = users_at(*np.random.default_rng(0).uniform(0, 1500, (2, 3000)), REQUIRED_DB)
    network = NetworkLimits(channels=1, required_sinr_db=np.array([14.0]))
    scorer = DeploymentScorer(WORLD, users, [], network, UNWATCHED)
    relocation = Relocation(Incumbent(scorer, 150, math.inf, None, lambda: None), [(30, 120)])

    def covered(plan):
        uavs = [cell.position for cell in plan]
        return (margins_db(users, uavs, [1] * len(uavs), required_sinr_db=14) > 0).sum()

    first = next(first_plans(relocation, NetworkBounds(users, network, []), 150, Deadline()))
    assert covered(first) > 1.5 * covered(relocation.from_clusters(150, 0))
