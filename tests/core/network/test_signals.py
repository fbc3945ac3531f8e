"""The evaluator against the dense formula, and how few links it works out."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.demand.users import Users
from uavgis.core.geometry.shapes import Position
from uavgis.core.network import signals
from uavgis.core.network.best_server import SINR_ERROR_DB, best_signal_db
from uavgis.core.network.cells import Cells
from uavgis.core.network.coverage import co_channel
from uavgis.core.network.environments import covered_in_each
from uavgis.core.network.limits import NetworkLimits
from uavgis.core.network.max_flow import max_flow
from uavgis.core.network.state import evaluate_network, weight_served
from uavgis.core.network.verdicts import covered_despite
from uavgis.core.progress import UNWATCHED
from uavgis.core.terrain import dem

from ..scenes import hills, scattered, world_of
from .networks import Network

#: The oracle's free-space constant has four decimals.
ORACLE_DB = 1e-4


@pytest.fixture
def small_tiles(monkeypatch):
    """Make a small scene use what a large one does: many tiles, far cells and floors."""
    monkeypatch.setattr(signals, "_TILE_USERS", 200)
    monkeypatch.setattr(signals, "_LINKS_FOR_FLOORS", 0)


@pytest.mark.parametrize("seed", range(20))
def test_a_network_against_the_dense_formula(seed, small_tiles):
    scene = Network(seed)
    arguments = scene.world, scene.users, scene.cells, scene.limits, UNWATCHED
    state = evaluate_network(*arguments)
    on_air = np.delete(np.arange(len(scene.cells)), state.cut_off)
    snr_db = scene.snr_db(state.on_air)
    in_snr_db, in_sinr_db, sinr_db = scene.margins_db(state.on_air, snr_db)
    margin_db = np.minimum(in_snr_db, in_sinr_db)

    covers = margin_db >= 0
    expected = [[] for _ in scene.cells]
    for index, row in zip(on_air, covers):
        expected[index] = np.flatnonzero(row).tolist()
    assert [own.tolist() for own in state.covers] == expected
    association = state.association
    assert association.covered.tolist() == covers.any(axis=0).tolist()
    assert association.server.tolist() == on_air[margin_db.argmax(axis=0)].tolist()
    best = margin_db.argmax(axis=0), np.arange(len(scene.users))
    assert association.snr_db == pytest.approx(snr_db[best], abs=ORACLE_DB)
    assert_cautious(association.sinr_db, sinr_db[best])
    assert_cautious(association.margin_db, margin_db[best])

    quicker = evaluate_network(*arguments, margins_only=True).association
    assert_cautious(quicker.margin_db, margin_db[best])

    weight = scene.users.weight
    capacity = np.array([cell.capacity for cell in state.on_air])
    served = max_flow(covers, weight, capacity).sum()
    assert weight @ state.served == pytest.approx(served)
    assert weight_served(*arguments) == pytest.approx(served)
    if scene.limits.channels:
        clear = max_flow(in_snr_db >= 0, weight, capacity).sum()
        assert state.on_clear_channels == pytest.approx(clear)


def assert_cautious(reported_db, true_db):
    assert (reported_db <= true_db + ORACLE_DB).all()
    assert (reported_db >= true_db - SINR_ERROR_DB - ORACLE_DB).all()


def test_the_random_networks_have_silent_uavs_and_sites():
    scenes = [Network(seed, user_count=10) for seed in range(20)]
    states = [evaluate_network(s.world, s.users, s.cells, s.limits, UNWATCHED) for s in scenes]
    assert sum(bool(state.cut_off) for state in states) > 5
    assert sum(scene.cells[0].existing for scene in scenes) > 5


@pytest.mark.parametrize("seed", range(0, 20, 5))
def test_a_network_without_limits_against_the_dense_formula(seed, small_tiles):
    scene = Network(seed)
    arguments = scene.world, scene.users, scene.cells, NetworkLimits(), UNWATCHED
    margin_db = scene.margins_db(scene.cells, scene.snr_db(scene.cells))[0]
    association = evaluate_network(*arguments).association
    assert association.server.tolist() == margin_db.argmax(axis=0).tolist()
    assert association.margin_db == pytest.approx(margin_db.max(axis=0), abs=ORACLE_DB)
    assert weight_served(*arguments) == pytest.approx(scene.users.weight @ (margin_db >= 0).any(0))


@pytest.mark.parametrize("seed", range(5))
def test_other_environments_against_the_dense_formula(seed, small_tiles):
    scene = Network(seed)
    names = ["open", "urban", "suburban"]
    found = covered_in_each(names, scene.world, scene.cells, scene.users, scene.limits, UNWATCHED)
    for name, covered in zip(names, found):
        in_snr_db, in_sinr_db, _ = scene.margins_db(scene.cells, scene.snr_db(scene.cells, name))
        assert covered.tolist() == (np.minimum(in_snr_db, in_sinr_db) >= 0).any(axis=0).tolist()


@pytest.mark.parametrize("seed", range(1, 5))
def test_footprints_and_the_signal_map_against_the_dense_formula(seed, small_tiles):
    scene = Network(seed)
    world, cells, limits = scene.world, scene.cells, scene.limits
    users = scene.users = Users.of_class(scene.users.x, scene.users.y, 5.0, 1)
    in_snr_db, in_sinr_db, sinr_db = scene.margins_db(cells, scene.snr_db(cells))
    for cell, margin_db in list(zip(cells, np.minimum(in_snr_db, in_sinr_db)))[:5]:
        covered = covered_despite(world, cell, co_channel(cell, cells), users, limits, UNWATCHED)
        assert covered.tolist() == np.flatnonzero(margin_db >= 0).tolist()

    mapped_db = best_signal_db(world, cells, users, limits, UNWATCHED)
    misleading = (sinr_db.max(axis=0) >= 4) & (in_snr_db < 0).all(axis=0)
    assert np.isnan(mapped_db).tolist() == misleading.tolist()
    assert_cautious(mapped_db[~misleading], sinr_db.max(axis=0)[~misleading])


def test_where_every_uav_is_silent_nobody_has_a_signal():
    scene = Network(1, user_count=20)
    limits = replace(scene.limits, backhaul=replace(scene.limits.backhaul, range_m=1.0))
    uavs = limits.uavs([], [cell.position for cell in scene.cells], scene.world.radio)
    state = evaluate_network(scene.world, scene.users, uavs, limits, UNWATCHED)
    assert np.isnan(state.association.snr_db).all()
    assert not state.served.any()
    assert weight_served(scene.world, scene.users, uavs, limits, UNWATCHED) == 0


@pytest.fixture
def work(monkeypatch):
    """Count the paths that are traced, and the links whose unobstructed SNR is worked out."""
    counts = Counter()
    trace, unobstructed_db = dem._TerrainPaths.trace, Cells.unobstructed_db

    def counted_trace(self, uavs, uav, user, *budget):
        counts["traced"] += len(user)
        return trace(self, uavs, uav, user, *budget)

    def counted_unobstructed_db(self, rows, users, antenna_m):
        counts["unobstructed"] += len(rows) * len(users)
        return unobstructed_db(self, rows, users, antenna_m)

    monkeypatch.setattr(dem._TerrainPaths, "trace", counted_trace)
    monkeypatch.setattr(Cells, "unobstructed_db", counted_unobstructed_db)
    return counts


def lattice_network(side, spacing_m, user_count):
    """Return a square of UAVs on four channels."""
    world = world_of(model="hata", frequency_mhz=900, tx_power_dbm=16, noise_dbm=-97)
    users = scattered(0, user_count, side * spacing_m, classes=(2,))
    limits = NetworkLimits(capacity=100.0, channels=4, required_sinr_db=np.array([1.0]))
    places = list(np.ndindex(side, side))
    positions = [Position((i + 0.5) * spacing_m, (j + 0.5) * spacing_m, 100) for i, j in places]
    channels = [1 + i % 2 + 2 * (j % 2) for i, j in places]
    return world, users, limits.uavs([], positions, world.radio, channels), limits


def test_over_hills_few_of_64_cells_are_traced_to_each_user(work):
    world, users, cells, limits = lattice_network(8, 750, 6000)
    world = replace(world, ground=hills(1))
    assert weight_served(world, users, cells, limits, UNWATCHED) > 2000
    assert len(users) < work.pop("traced") < 4 * len(users)
    evaluate_network(world, users, cells, limits, UNWATCHED)
    assert work["traced"] < 16 * len(users)


def test_nine_times_the_cells_and_the_area_take_about_the_same_work_for_a_user(work, small_tiles):
    links_per_user = []
    for side in (4, 12):
        world, users, cells, limits = lattice_network(side, 1000, 200 * side**2)
        weight_served(world, users, cells, limits, UNWATCHED)
        links_per_user.append(work.pop("unobstructed") / len(users))
    assert 1 < links_per_user[1] < 2 * links_per_user[0]
