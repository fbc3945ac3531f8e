"""The evaluator, with a radio for each transmitter and a loss for each user."""

from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.geometry.shapes import Position
from uavgis.core.network.limits import NetworkLimits
from uavgis.core.network.state import evaluate_network
from uavgis.core.network.transmitter import Transmitter
from uavgis.core.network.verdicts import covered_despite
from uavgis.core.progress import UNWATCHED

from ... import oracle
from ..scenes import hills, scattered, solve, world_of


def with_walls(users, seed):
    loss_db = np.random.default_rng(seed).choice([0.0, 3, 8], len(users))
    return replace(users, extra_loss_db=loss_db)


@pytest.mark.parametrize("channels", [None, 1])
def test_own_radios_and_extra_losses_against_the_formulas(channels):
    world = world_of(noise_dbm=-80)
    users = with_walls(scattered(0, count=400, side=1200, classes=(3, 8)), 0)
    weak = replace(world.radio, tx_power_dbm=24)
    cells = [
        Transmitter(1, Position(300, 500, 90), weak, channels or 0, existing=True),
        Transmitter(2, Position(800, 700, 120), world.radio, channels or 0),
    ]
    limits = NetworkLimits(channels=channels, required_sinr_db=np.array([3.0, 8.0]))

    snr_db = np.array(
        [
            oracle.snr(np.hypot(users.x - x, users.y - y), height) + gain_db - users.extra_loss_db
            for (x, y, height), gain_db in zip((cell.position for cell in cells), (-46, -40))
        ]
    )
    power = 10 ** (snr_db / 10)
    signal_db = 10 * np.log10(power / (1 + power[::-1])) if channels else snr_db
    expected = signal_db >= users.required_db
    assert expected.sum(axis=1).min() > 10

    association = evaluate_network(world, users, cells, limits, UNWATCHED).association
    assert association.covered.tolist() == expected.any(axis=0).tolist()
    assert association.sinr_db == pytest.approx(signal_db.max(axis=0))
    others = cells[1:] if channels else []
    first = covered_despite(world, cells[0], others, users, limits, UNWATCHED)
    assert first.tolist() == np.flatnonzero(expected[0]).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_the_search_counts_an_extra_loss_as_brute_force_does(seed):
    users = with_walls(scattered(seed, side=1500), seed)
    stricter = users.with_threshold(users.required_db + users.extra_loss_db)
    placement, _ = solve(users, min_height=120, max_height=120, recount=False)
    assert placement.bound == oracle.best_weight(stricter, 120)


def test_over_hills_an_extra_loss_is_as_a_stricter_requirement():
    users = with_walls(scattered(1, side=5000, classes=(34,)), 1)
    stricter = users.with_threshold(users.required_db + users.extra_loss_db)
    scene = {"terrain": hills(1), "max_height": 120, "recount": False}
    walls, strict, bare = (
        solve(some, **scene)[0].bound
        for some in (users, stricter, users.with_threshold(users.required_db))
    )
    assert walls == strict < bare
