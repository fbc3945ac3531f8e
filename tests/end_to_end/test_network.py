"""Capacity, interference and backhaul. Every plan is recounted here, by other means."""

import itertools
import sys

import geopandas
import numpy as np
import pandas
import pytest
import rasterio
import shapely
from scipy.optimize import linprog

import uavgis
from uavgis.core.network.max_flow import max_flow

from .. import oracle
from ..export.test_missions import UTM, dem
from ..helpers import SAMPLES, USERS, error, layer, run, scene, summary, warned

pytestmark = pytest.mark.usefixtures("folder")
LOCAL = {"src_crs": "local", "weight_field": "people", "max_height": 120}


def crowd(seed, count=30, qos=50):
    random = np.random.default_rng(seed)
    x, y = random.uniform(200, 1000, (2, 3))[:, random.integers(0, 3, count)] + random.normal(
        0, 150, (2, count)
    )
    return pandas.DataFrame({"x": x, "y": y, "people": random.integers(1, 20, count), "qos": qos})


def sites(*rows, **fields):
    return pandas.DataFrame(rows, columns=["x", "y", "height_m"]).assign(**fields)


def snr_of(users, uavs):
    """With a row for each of some rows of x, y and height."""
    x, y, height = np.array(uavs, float).T[:, :, None]
    return oracle.snr(np.hypot(users.x.to_numpy() - x, users.y.to_numpy() - y), height)


def flown(plan):
    return [(uav["x"], uav["y"], uav["height_m"]) for uav in plan.summary["uavs"]]


def by_program(covers, weight, capacity):
    cell, user = np.nonzero(covers)
    rows = np.vstack(
        [user == np.arange(len(weight))[:, None], cell == np.arange(len(covers))[:, None]]
    )
    limits = np.append(weight, np.broadcast_to(capacity, len(covers)))
    return -linprog(-np.ones(len(cell)), A_ub=rows, b_ub=limits).fun if len(cell) else 0.0


@pytest.mark.parametrize("seed", range(30))
def test_the_flow_is_a_linear_programs(seed):
    random = np.random.default_rng(seed)
    covers, weight = random.random((8, 25)) < 0.2, random.uniform(0, 9, 25)
    capacity = random.uniform(0, 25, 8)
    flow = max_flow(covers, weight, capacity, random.integers(0, 8, 25))
    assert flow.sum() == pytest.approx(by_program(covers, weight, capacity))
    assert (flow.min() >= 0, flow[~covers].any()) == (True, False)
    assert (flow.sum(axis=0) <= weight + 1e-9).all() and (flow.sum(axis=1) <= capacity + 1e-9).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_pair_with_a_capacity_against_every_pair_of_crossings(seed):
    users = crowd(seed)
    weight, spots = users.people.to_numpy(), (users.x + 1j * users.y).to_numpy()
    capacity, radii = weight.sum() / 2.3, oracle.radius(np.full(30, 50.0), 120)
    sets = np.unique(oracle.covers(oracle.crossings(spots, radii), spots, radii), axis=0)
    each = np.minimum(sets @ weight, capacity)  # a pair's flow is the least of its cuts
    both = (sets[:, None] | sets) @ weight
    best = np.minimum(both, each[:, None] + each).max()

    plan = uavgis.place(users, uavs=2, capacity=capacity, min_height=120, **LOCAL)
    figures = plan.summary
    assert 0.99 * best <= figures["w_served"] <= best + 1e-6 <= figures["upper_bound"] + 2e-6
    assert figures["w_served"] == pytest.approx(
        by_program(snr_of(users, flown(plan)) >= 50 - 1e-6, weight, capacity)
    )
    assert plan.users.served @ weight == pytest.approx(plan.uavs.w_served.sum())
    assert (plan.users.served <= plan.users.covered).all()


def test_one_crowd_takes_as_many_uavs_as_it_fills_and_a_site_has_its_own_capacity():
    users = pandas.DataFrame({"x": [0, 9000], "y": 0, "people": [950, 50], "qos": 50})
    plan = uavgis.place(users, capacity=200, target_coverage=90, **LOCAL)
    assert len(plan.uavs) == plan.summary["target"]["min_uavs"] == 5
    assert plan.uavs.violation.isna().all()
    plan = uavgis.place(
        users, capacity=200, uavs=1, existing=sites((0, 0, 30), capacity=700), **LOCAL
    )
    assert list(plan.uavs.w_served) == pytest.approx([700, 200])
    assert "Covered but over capacity: 50. Not covered: 50." in repr(plan)


def test_among_full_cells_the_one_that_covers_most_is_chosen():
    users = pandas.DataFrame({"x": [0, 5000, 9000], "y": 0, "people": [300, 900, 400], "qos": 50})
    figures = uavgis.place(users, capacity=100, **LOCAL).summary
    assert (figures["w_served"], figures["w_covered"], figures["status"]) == (100, 900, "optimal")


def test_without_scipy_the_plan_is_valid_and_says_what_is_weaker(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    users = crowd(0)
    plan = uavgis.place(users, uavs=3, capacity=80, **LOCAL)
    covers = snr_of(users, flown(plan)) >= 50 - 1e-6
    assert plan.summary["w_served"] == pytest.approx(by_program(covers, users.people, 80))
    assert warned(plan.summary, "Without scipy")


def test_an_implausible_load_is_warned_of():
    people = [SAMPLES / "population.tif", "--radio", "lte-700"]
    assert warned(summary(*people), "Give --capacity")
    assert not warned(summary(*people, "--capacity", 9000), "Give --capacity")


@pytest.mark.parametrize("channels", [1, 2])
def test_a_plan_that_minds_interference_is_no_worse_than_one_that_ignores_it(channels):
    users = crowd(1, 60, qos=10)
    users, weak = users.assign(x=2 * users.x, y=2 * users.y), {**LOCAL, "noise_dbm": -80}
    blind = uavgis.place(users, uavs=4, **weak)
    scored = uavgis.evaluate(users, positions=blind.uavs, channels=channels, **weak)
    plan = uavgis.place(users, uavs=4, channels=channels, **weak)
    assert scored.summary["w_covered"] <= plan.summary["w_covered"] <= plan.summary["w_clear"]
    assert plan.summary["w_clear"] <= blind.summary["upper_bound"]
    assert set(plan.uavs.channel) <= set(range(1, channels + 1))
    power = 10 ** ((snr_of(users, flown(plan)) - 40) / 10)
    same = np.equal.outer(*[plan.uavs.channel.to_numpy()] * 2) & ~np.eye(len(power), dtype=bool)
    sinr_db = (10 * np.log10(power / (1 + same @ power))).max(axis=0)
    assert list(plan.users.sinr_db) == pytest.approx(sinr_db, abs=1e-6)
    assert list(plan.users.covered) == list(sinr_db >= 10 - 1e-6)
    again = uavgis.evaluate(users, like=plan)
    assert list(again.users.covered) == list(plan.users.covered)


def test_footprints_and_the_signal_map_show_sinr_and_a_site_keeps_its_channel():
    users, mast = crowd(2, 200, qos=6), sites((400, 600, 100), channel=2)
    question = {"at": (700, 600, 100), "existing": mast, **LOCAL}
    assert list(uavgis.evaluate(users, channels=2, **question).uavs.channel) == [2, 1]
    plan = uavgis.evaluate(
        users,
        channels=1,
        snr_raster="s.tif",
        **{**question, "existing": mast.assign(channel=1), "noise_dbm": -80},
    )
    assert 20 < plan.users.covered.sum() < 180
    inside = plan.users.intersects(plan.coverage.union_all())
    assert (inside == plan.users.covered).mean() > 0.98
    with rasterio.open("s.tif") as file:
        assert np.ravel(list(file.sample(zip(users.x, users.y)))) == pytest.approx(
            plan.users.sinr_db, abs=0.3
        )
    assert "downlink only" in repr(plan)


def test_a_relay_that_covers_nobody_is_part_of_the_plan():
    users = pandas.DataFrame({"x": [100, 2200], "y": 0, "people": [1, 50], "qos": 50})
    link = {"gateway": sites((0, 0, 10)), "backhaul_range": 1000, **LOCAL}
    plan = uavgis.place(users, uavs=2, **link)
    assert (
        plan.summary["w_covered"],
        sorted(plan.uavs.link_to)[0],
        sorted(plan.uavs.w_covered),
    ) == (50, 0, [0, 50])
    assert list(plan.links.length_m) == pytest.approx(
        [np.linalg.norm(np.subtract(*line.coords)) for line in plan.links.geometry]
    )
    assert plan.links.length_m.max() <= 1000
    assert uavgis.place(users, uavs=1, **link).summary["w_covered"] == 1


@pytest.mark.parametrize("seed", range(2))
def test_a_linked_pair_against_every_pair_on_a_grid(seed):
    users, steps = crowd(seed), np.arange(0, 900, 20)
    grid = np.array([(x, y, 120) for x, y in itertools.product(steps, steps)])
    covers, weight = snr_of(users, grid) >= 50, users.people.to_numpy()
    best = max(
        ((covers[first] | covers[np.linalg.norm(grid - grid[first], axis=1) <= 400]) @ weight).max()
        for first in np.flatnonzero(np.linalg.norm(grid - [0, 0, 10], axis=1) <= 400)
    )
    plan = uavgis.place(users, uavs=2, gateway=sites((0, 0, 10)), backhaul_range=400, **LOCAL)
    assert 0.97 * best <= plan.summary["w_covered"]
    assert best <= plan.summary["upper_bound"]
    assert (
        plan.summary["w_covered"] == (snr_of(users, flown(plan)) >= 50 - 1e-6).any(axis=0) @ weight
    )


def test_a_ridge_cuts_a_uav_off_by_its_fresnel_zone():
    """Half way along 2 km, 60% of the zone is 5.2 m and the Earth bulges 6 cm."""
    (lon, far), (lat, _) = UTM.transform([499_500, 501_500], [5_401_000] * 2, direction="INVERSE")
    pandas.DataFrame({"lon": [lon], "lat": [lat], "height_m": [100]}).to_csv("g.csv")
    ground = np.full((120, 120), 300.0)
    flags = [
        USERS,
        "--at",
        f"{far},{lat},100",
        "--gateway",
        "g.csv",
        "--backhaul-range",
        5000,
        "-o",
        "p.gpkg",
    ]
    ground[:, 29:31] = 394
    plan = summary(*flags, "--dem", dem(ground), command="evaluate")
    assert (plan["uavs"][0]["link_to"], plan["n_covered"] > 0) == (0, True)
    assert layer("p.gpkg", "uav_links").clear_m[0] == pytest.approx(6 - 5.2 - 0.06, abs=0.02)
    ground[:, 29:31] = 395
    plan = summary(*flags, "--dem", dem(ground), command="evaluate")
    assert (plan["uavs"][0]["link_to"], plan["n_covered"], warned(plan, "UAV 1 is cut off")) == (
        None,
        0,
        True,
    )
    assert "together" in error(USERS, "--gateway", "g.csv")


def test_all_limits_at_once_over_hills_and_areas():
    pandas.DataFrame({"lon": [9.005], "lat": [48.756], "height_m": [15]}).to_csv("g.csv")
    flags = [
        "--dem",
        SAMPLES / "dem.tif",
        "--no-fly",
        SAMPLES / "no_fly.gpkg",
        "--radio",
        "lte-1800",
    ]
    flags += ["--capacity", 1500, "--channels", 2, "--gateway", "g.csv", "--backhaul-range", 1200]
    result = run(
        "place",
        SAMPLES / "population.tif",
        *flags,
        "--uavs",
        3,
        "--time-limit",
        8,
        "--report",
        "r.html",
        "-o",
        "p.gpkg",
    )
    assert result.exit_code == 0, result.stderr
    uavs, users = layer("p.gpkg", "uav_positions"), layer("p.gpkg")
    assert (uavs.violation.isna().all(), uavs.link_to.notna().all(), len(uavs)) == (True, True, 3)
    assert 3000 < users.served @ users.population == pytest.approx(uavs.w_served.sum())


def test_the_manuals_valley_takes_four_drones():
    valley = {"dem": SAMPLES / "valley_dem.tif", "weight_field": "people", "radio": "lte-700"}
    plan = uavgis.place(
        SAMPLES / "valley.geojson",
        capacity=2000,
        channels=3,
        target_coverage=85,
        gap=0.15,
        **valley,
    )
    assert (len(plan.uavs), plan.summary["target"]) == (
        4,
        {"percent": 85, "reached": True, "min_uavs": 4},
    )


def test_given_channels_that_do_not_exist_are_warned_of():
    users = scene()
    positions = users.iloc[:3][["geometry"]].assign(height_m=100, channel=[6, 6, 2])
    plan = uavgis.evaluate(users, positions=positions, channels=3)
    assert warned(plan.summary, "each UAV on channel 6 was given the best")
    assert plan.uavs.channel[2] == 2


@pytest.mark.parametrize("shape", [shapely.Point(0, 0), shapely.box(0, 0, 3000, 3000)])
def test_a_radio_too_weak_for_a_target_is_proven_so(shape):
    users = geopandas.GeoDataFrame({"people": [100], "qos": [150]}, geometry=[shape])
    plan = uavgis.place(users, capacity=5, target_coverage=50, **LOCAL)
    assert plan.summary["status"] == "optimal"
    assert warned(plan.summary, "Nobody can be covered")


def test_a_plan_short_of_its_target_is_not_called_the_best():
    """Two UAVs on one channel cannot both cover the one user, but nothing proves that."""
    user = pandas.DataFrame({"x": [0], "y": [0], "people": [10], "qos": 50})
    plan = uavgis.place(user, capacity=4, channels=1, target_coverage=100, uavs=3, **LOCAL)
    assert plan.summary["w_served"] == 4
    assert "no allowed position serves more than 4, but more UAVs might" in str(plan)
