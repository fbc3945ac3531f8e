"""Editing a plan: UAVs keep their ids and channels, and pinned ones still interfere."""

from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.geometry.shapes import Position
from uavgis.core.network.backhaul import Backhaul
from uavgis.core.progress import Progress
from uavgis.core.revise import MapUav, replanned, rescored

from .. import oracle
from .scenes import planned, scattered, users_at

LOW = {"max_height": 120}


def map_uavs(result):
    return [
        MapUav(row["x"], row["y"], row["height_m"], row["uav_id"]) for _, row in result.new_uavs
    ]


def column(result, name):
    return [row[name] for row in result.summary["uavs"]]


@pytest.fixture(scope="module")
def interfering():
    """Users, and a radio that is so weak that cells on one channel can work side by side."""
    users = scattered(3, count=80, side=1500, classes=(5,))
    return users, {**LOW, "noise_dbm": -75}


@pytest.mark.parametrize("channels", [[2, 2, 1], [1, 1, 1]])
def test_rescoring_keeps_the_channels_even_if_others_would_be_better(interfering, channels):
    users, options = interfering
    result = planned(users, uavs=3, channels=2, **options)
    cells = [replace(cell, channel=own) for cell, own in zip(result.transmitters, channels)]
    state = replace(result.count.state, transmitters=cells)
    tuned = replace(result, count=replace(result.count, state=state))
    assert column(rescored(tuned, map_uavs(tuned), Progress()), "channel") == channels

    again = rescored(result, map_uavs(result), Progress())
    assert again.summary["uavs"] == [{**row, "method": "given"} for row in result.summary["uavs"]]


def test_a_pinned_uav_interferes_while_the_rest_are_planned():
    # A cell over the second crowd drowns much of the first, which the pinned UAV covers.
    x = np.concatenate([np.linspace(120, 220, 20), np.linspace(330, 400, 12), np.full(8, 9000)])
    users = users_at(x, 0, 15)
    uavs = [MapUav(0, 0, 120, 1), MapUav(5000, 0, 120, 2)]

    def covered_on_one_channel(**options):
        start = planned(users, noise_dbm=-85, **LOW, **options)
        fleet = map_uavs(replanned(start, uavs, {1}, Progress()))
        snr_db = [oracle.snr(np.hypot(users.x - x, y), height) for x, y, height, _ in fleet]
        power = 10 ** ((np.array(snr_db) - 35) / 10)  # the oracle's noise is -120 dBm
        return (10 * np.log10(power / (1 + power[::-1])) >= 15 - 1e-6).any(axis=0).sum()

    assert covered_on_one_channel(channels=1) > covered_on_one_channel()


def test_uavs_keep_their_ids_when_others_are_planned_again_or_removed():
    result = planned(scattered(0), uavs=3, **LOW)
    first, _, third = uavs = map_uavs(result)
    again = replanned(result, uavs, {3}, Progress())
    assert column(again, "uav_id") == [1, 2, 3]
    assert map_uavs(again)[2] == third

    fewer = rescored(result, [first, third], Progress())
    assert column(fewer, "uav_id") == [1, 3]
    assert {row["uav_id"] for row in fewer.summary["classes"]} == {1, 3}
    served_by = fewer.user_columns()["uav_id"]
    assert set(served_by[~np.isnan(served_by)]) == {1, 3}


def test_a_pinned_uav_keeps_its_id_when_no_other_is_of_use():
    result = planned(users_at([0, 10], 0), **LOW)
    uavs = [MapUav(5000, 0, 100, 1), MapUav(0, 0, 100, 2)]
    assert map_uavs(replanned(result, uavs, {2}, Progress())) == uavs[1:]


def test_a_pinned_uav_that_reaches_no_gateway_covers_nobody_while_the_rest_are_planned():
    start = planned(users_at([0] * 10 + [600] * 2, 0, 62), **LOW)
    network = replace(start.scenario.network, backhaul=Backhaul([Position(700, 0, 20)], 400))
    start = replace(start, scenario=replace(start.scenario, network=network))
    uavs = [MapUav(-60, 0, 100, 1), MapUav(600, 0, 100, 2), MapUav(600, 100, 100, 3)]
    assert rescored(start, uavs, Progress()).summary["w_covered"] == 2

    result = replanned(start, uavs, {1}, Progress())
    assert result.summary["w_covered"] >= 10
    assert map_uavs(result)[0] == uavs[0]
    assert not any("separation" in (broken or "") for broken in column(result, "violation"))


def test_a_pinned_uav_that_has_no_route_is_warned_of_after_replanning():
    toolkit = pytest.importorskip("uavgis.gis.toolkit").GisToolkit()
    users = users_at([600, 600, 2000], [0, 10, 0])
    result = planned(users, toolkit, uavs=2, base=(0, 0), **LOW)
    over_base = MapUav(0, 0, 20, uav_id=1)
    uavs = [over_base, MapUav(600, 0, 60, uav_id=2), MapUav(2000, 0, 60, uav_id=3)]
    warnings = replanned(result, uavs, [1, 2], Progress()).summary["warnings"]
    assert any(warning.startswith("There is no route for UAV 2") for warning in warnings)
