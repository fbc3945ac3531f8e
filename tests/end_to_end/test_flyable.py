"""`place` with a base chooses only positions that its own missions reach, within the battery."""

import json
import types
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from rasterio import Affine

import uavgis
from uavgis.core import deadline
from uavgis.core.flyable import repair

from ..helpers import USERS, run, warned, write_raster

pytestmark = pytest.mark.usefixtures("folder")
ORIGIN = np.array([500_000, 5_400_000])


def layer_of(shapes, **fields):
    """Shapes in metres from the origin."""
    moved = shapely.transform(np.atleast_1d(shapes), lambda xy: xy + ORIGIN)
    return geopandas.GeoDataFrame(fields, geometry=moved, crs=32632)


def crowds(*centres_and_sizes, spread_m=20, seed=0):
    random = np.random.default_rng(seed)
    xy = [random.normal((x, y), spread_m, (size, 2)) for x, y, size in centres_and_sizes]
    return layer_of(shapely.points(np.vstack(xy)))


def base_at(x, y):
    return layer_of(shapely.Point(x, y)).to_crs(4326).geometry[0].coords[0]


def dem(altitude):
    along = np.arange(-2975, 6000, 50)
    corner = Affine(50, 0, ORIGIN[0] - 3000, 0, -50, ORIGIN[1] + 6000)
    return write_raster("dem.tif", altitude(*np.meshgrid(along, along[::-1])), corner, 32632)


def place(users, **options):
    """Plan for Wi-Fi from a base at the origin, and see that every UAV gets its mission."""
    plan = uavgis.place(users, **{"radio": "wifi-2400", "base": base_at(0, 0), **options})
    files = plan.to_file("m.plan", overwrite=True)
    assert len(files) == 2 * len(plan.summary["uavs"]) > 0
    return plan.summary


@pytest.mark.parametrize("seed", range(12))
def test_no_uav_is_boxed_in_by_the_rest_of_the_fleet(seed):
    summary = place(crowds((600, 0, 60), seed=seed), capacity=15, uavs=4)
    assert (summary["w_served"], summary["status"]) == (60, "optimal")


def test_a_target_is_still_reached_once_boxed_in_uavs_have_moved():
    summary = place(crowds((600, 0, 90)), capacity=10, target_coverage=100)
    assert (summary["target"]["reached"], len(summary["uavs"])) == (True, 9)


@pytest.mark.parametrize("mission", [None, "n.plan"])
def test_a_uav_over_a_zone_keeps_room_for_the_altimeter(mission):
    zone = layer_of(shapely.box(400, -400, 1200, 400), top_m=[60])
    summary = place(crowds((800, 0, 5)), no_fly=zone, mission=mission)
    assert 0.95 * summary["uavs"][0]["height_m"] > 60
    assert (summary["n_covered"], summary["status"]) == (5, "optimal")


@pytest.mark.parametrize(("routing_s", "is_cut_short"), [(10, False), (70, True)])
def test_running_out_of_time_to_place_again_is_reported(monkeypatch, routing_s, is_cut_short):
    """Only routing takes time. Placed again, the UAV is first within the other moat."""
    now = [0.0]
    monkeypatch.setattr(deadline, "time", types.SimpleNamespace(monotonic=lambda: now[0]))
    find_routes = repair.find_routes

    def slowly(*arguments):
        now[0] += routing_s
        return find_routes(*arguments)

    monkeypatch.setattr(repair, "find_routes", slowly)
    moats = layer_of([shapely.Point(x, 0).buffer(600).exterior.buffer(20) for x in (2000, -2000)])
    users = crowds((2000, 0, 30), (-2000, 0, 20), (0, 1500, 10))
    summary = uavgis.place(users, radio="wifi-2400", base=base_at(0, 0), no_fly=moats).summary
    assert summary["n_covered"] == (30 if is_cut_short else 10)
    assert warned(summary, "ran out of time") == is_cut_short


def test_a_crowd_that_zones_wall_in_is_left_for_one_that_can_be_reached():
    moat = layer_of(shapely.Point(2000, 0).buffer(600).exterior.buffer(20))
    summary = place(crowds((2000, 0, 30), (0, 1500, 10)), no_fly=moat)
    assert (summary["n_covered"], summary["upper_bound"], summary["status"]) == (
        10,
        30,
        "heuristic",
    )
    assert warned(summary, "best plan found that can be flown")

    summary = place(crowds((2000, 0, 30), (0, 1500, 10)), no_fly=moat, uavs=2)
    assert warned(summary, "Placed 1 of 2 UAVs: no further position was found that adds anyone")


def test_with_no_position_to_reach_the_plan_stands_and_says_so():
    moat = layer_of(shapely.Point(0, 0).buffer(300).exterior.buffer(20))
    plan = uavgis.place(crowds((2000, 0, 5)), radio="wifi-2400", base=base_at(0, 0), no_fly=moat)
    assert plan.summary["n_covered"] == 5
    assert warned(plan.summary, "This plan cannot be flown")
    with pytest.raises(uavgis.OutputError, match="past the no-fly zones"):
        plan.to_file("m.plan")


def test_a_crowd_beyond_the_altimeters_reach_is_left_for_a_lower_one():
    mountain = dem(lambda x, y: np.clip(x / 2, 0, 1500))
    summary = place(crowds((4000, 0, 30), (4000, 3000, 20), (1500, 0, 10)), dem=mountain)
    assert summary["n_covered"] == 10
    assert warned(summary, "its launch site must be within")


def test_a_low_uav_far_above_home_is_raised_clear_of_the_ground():
    users, hill = crowds((3000, 0, 3), spread_m=1), dem(lambda x, y: np.clip(x / 4, 0, 600))
    assert uavgis.place(users, radio="wifi-2400", dem=hill).summary["uavs"][0]["height_m"] < 35
    (uav,) = place(users, dem=hill)["uavs"]
    assert uav["height_m"] - 0.05 * uav["altitude_m"] > 5


def test_the_endurance_is_a_limit_of_the_search_and_its_proof():
    users = crowds((1000, 0, 10), (3000, 0, 20), (0, 6000, 30))
    for endurance, covered in (12, 10), (20, 20), (40, 30):
        summary = place(users, endurance=endurance)
        assert (summary["n_covered"], summary["status"]) == (covered, "optimal")
        (route,) = summary["routes"]
        assert route["time_s"] + route["station_s"] == pytest.approx(0.8 * 60 * endurance)
        assert route["airframes"] * route["station_s"] > 0.8 * 60 * endurance
    assert place(users, endurance=20, speed=20)["n_covered"] == 30


@pytest.mark.parametrize("speed", [2, 10, 20])
def test_on_level_ground_a_uav_at_the_limit_of_its_endurance_is_still_proven_best(speed):
    reach_m = speed * 250
    line = layer_of(shapely.points(reach_m + np.arange(300) ** 0.7 * 40, np.zeros(300)))
    summary = place(line, endurance=20, speed=speed)
    assert summary["status"] == "optimal"
    assert 0.66 * 1200 < summary["routes"][0]["time_s"] <= 0.7 * 1200


def test_a_detour_or_a_climb_that_the_battery_cannot_afford_is_not_chosen():
    users = crowds((2000, 0, 30), (-2000, 0, 10))
    wall = layer_of(shapely.box(900, -4000, 950, 4000))
    ridge = dem(lambda x, y: np.maximum(700 - np.abs(x - 1000), 0) + 0 * y)
    assert place(users, endurance=20)["n_covered"] == 30
    for obstacle in {"no_fly": wall}, {"dem": ridge}:
        summary = place(users, endurance=20, **obstacle)
        assert summary["n_covered"] == 10
        assert summary["routes"][0]["time_s"] <= 0.7 * 1200


def test_the_endurance_counts_from_the_nearest_launch_site():
    sites = layer_of(shapely.points([(0, 0), (9000, 0)]))
    users = crowds((4500, 0, 30), (10_000, 0, 10))
    summary = place(users, base=None, launch_from=sites, max_range=5000, endurance=15)
    assert (summary["n_covered"], summary["status"]) == (10, "optimal")


def test_a_given_position_beyond_the_endurance_is_flagged_and_gets_no_mission():
    flight = ["--at", "9.1,48.756,100", "--base", "9.005,48.756", "--endurance", "20"]
    result = run("evaluate", USERS, *flight, "--mission", "m.plan", "--json")
    assert (result.exit_code, Path("m.plan").exists()) == (2, False)
    assert json.loads(result.stdout)["uavs"][0]["violation"] == "too far for --endurance"


def test_an_endurance_needs_a_base_and_one_that_reaches_nobody_is_named():
    with pytest.raises(uavgis.InputError, match="`endurance` needs `base`"):
        uavgis.place(USERS, endurance=30)
    with pytest.raises(uavgis.InputError, match="allowed by the endurance"):
        place(crowds((9000, 0, 5)), endurance=10)


def test_a_mission_keeps_10_m_unless_told_otherwise_and_its_plan_remembers_that():
    zone = shapely.box(700, -100, 900, 100)
    options = {"radio": "wifi-2400", "base": base_at(0, 0), "no_fly": "zone.gpkg"}
    layer_of(zone).to_file("zone.gpkg")
    users = crowds((750, 0, 5), spread_m=5)

    def distance_m(plan):
        return plan.uavs.distance(layer_of(zone).geometry[0])[0]

    close = uavgis.place(users, **options)
    flown = uavgis.place(users, mission="a.plan", **options)
    assert distance_m(close) < 1
    assert distance_m(uavgis.place(users, mission="b.plan", clearance=0, **options)) < 1
    assert 9.99 < distance_m(flown) < 11
    assert distance_m(uavgis.place(users, like=flown)) == pytest.approx(distance_m(flown))
    with pytest.raises(uavgis.OutputError, match="plan again with 10 m of clearance"):
        uavgis.evaluate(users, positions=close.uavs, mission="c.plan", **options)


def test_a_uav_that_hovers_over_the_base_makes_way_for_the_others():
    summary = place(crowds((0, 0, 60), spread_m=5), capacity=15, uavs=4)
    assert (summary["w_served"], summary["status"]) == (60, "optimal")


def test_no_relay_is_left_to_lead_to_a_position_that_cannot_be_reached():
    moat = layer_of(shapely.Point(2400, 0).buffer(600).exterior.buffer(20))
    users = crowds((2400, 0, 40), (0, 700, 8), (-900, 0, 6))
    backhaul = {"gateway": layer_of(shapely.Point(0, -200), height_m=[20]), "backhaul_range": 1400}
    assert place(users, uavs=2, **backhaul)["n_covered"] == 40
    assert place(users, uavs=2, no_fly=moat, **backhaul)["n_covered"] == 14


def test_a_given_position_with_no_route_is_warned_of_without_a_mission():
    flight = {"radio": "wifi-2400", "at": (*base_at(2000, 0), 60), "base": base_at(0, 0)}
    users, wall = crowds((2000, 0, 5)), layer_of(shapely.box(900, -4000, 950, 4000))
    plan = uavgis.evaluate(users, no_fly=wall, endurance=20, **flight)
    assert warned(plan.summary, "There is no route for UAV 1: the quickest route found")
    mast = layer_of(shapely.Point(5, 0), height_m=[20])
    plan = uavgis.evaluate(users, existing=mast, speed=10, **flight)
    assert warned(plan.summary, "keeps the `separation` from the existing sites")


def test_the_top_of_an_allowed_area_is_a_ceiling_even_beside_a_taller_one():
    areas = layer_of(
        [shapely.box(-99, -99, 500, 99), shapely.box(500, -99, 999, 99)], top_m=[120, 60]
    )
    flight = {"at": (*base_at(800, 0), 59), "base": base_at(0, 0), "speed": 10}
    plan = uavgis.evaluate(crowds((800, 0, 5)), radio="wifi-2400", allowed_area=areas, **flight)
    assert plan.summary["routes"][0]["stray_m"] == pytest.approx(1.05 * 59 - 60, abs=0.02)


def test_a_short_tether_with_a_mission_names_the_clearance_that_it_was_given():
    with pytest.raises(uavgis.InputError, match="`clearance` of 10 m"):
        place(crowds((0, 0, 5)), max_range=20, mission="t.plan")


@pytest.mark.parametrize("mission", [None, "n.plan"])
def test_a_uav_stays_under_a_zone_that_it_cannot_climb_through(mission):
    sheet = layer_of(shapely.box(-20_000, -20_000, 20_000, 20_000), floor_m=[50], top_m=[70])
    users = crowds((800, 0, 40), spread_m=120)
    assert uavgis.place(users, radio="wifi-2400", no_fly=sheet).summary["uavs"][0]["height_m"] > 70
    (uav,) = place(users, no_fly=sheet, mission=mission)["uavs"]
    assert 35 < uav["height_m"] <= 50 / 1.05


def test_a_long_flight_is_warned_of_without_a_mission():
    plan = uavgis.place(crowds((9000, 0, 5)), radio="wifi-2400", base=base_at(0, 0))
    assert warned(plan.summary, "minutes out and back")


def test_a_base_in_a_zone_is_told_which_and_the_cure():
    zone = layer_of(shapely.box(-99, -99, 99, 99), name=["Palace"])
    flight = {"radio": "wifi-2400", "base": base_at(0, 0), "no_fly": zone}
    plan = uavgis.place(crowds((900, 0, 5)), **flight)
    (warning,) = (text for text in plan.summary["warnings"] if "take off" in text)
    assert 'ignore_zone="Palace"' in warning
    assert not warned(place(crowds((900, 0, 5)), ignore_zone="Palace", **flight), "take off")


def test_a_later_mission_says_if_its_plan_holds_on_the_geofence():
    flight = {"radio": "wifi-2400", "base": base_at(0, 0)}
    zone = layer_of(shapely.box(700, -100, 900, 100))
    for clearance, is_on_fence in (None, True), (3, False):
        summary = place(crowds((750, 0, 5), spread_m=5), no_fly=zone, clearance=clearance, **flight)
        assert warned(summary, "from its own geofence") == is_on_fence


def test_a_short_tether_keeps_the_return_and_the_fence_within_its_length():
    place(crowds((0, 0, 5), spread_m=5), max_range=30, clearance=10)
    lines = Path("m.plan.param").read_text().splitlines()
    parameters = dict(line.split(",") for line in lines if not line.startswith("#"))
    assert float(parameters["RTL_ALT"]) / 100 < float(parameters["FENCE_ALT_MAX"]) <= 30
