"""Missions, read back and sampled with other libraries' geometry."""

import json
import os
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from pymavlink import mavparm, mavwp
from rasterio import Affine
from scipy.ndimage import map_coordinates
from scipy.spatial import cKDTree

import uavgis

from ..core.scenes import rugged
from ..helpers import USERS, layer, run, summary, warned, write_raster

pytestmark = pytest.mark.usefixtures("folder")
BASE, THERE = (9.005, 48.756), (9.03, 48.756, 100)
FLIGHT = ["--at", "9.03,48.756,100", "--base", "9.005,48.756"]
WEST, NORTH, CELL = 499_000, 5_404_000, 50
UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)


def dem(altitude=None, wall_m=0, crs=32632):
    """By default, ground that steps from 300 m to 340 m, with a wall before that."""
    x = WEST + CELL * (np.arange(120) + 0.5)
    if altitude is None:
        altitude = np.tile(
            300.0 + 40 * (x > 501_800) + wall_m * (np.abs(x - 501_000) < 60), (120, 1)
        )
    return write_raster("dem.tif", altitude, Affine(CELL, 0, WEST, 0, -CELL, NORTH), crs)


def zones(*shapes, **fields):
    return geopandas.GeoDataFrame(fields, geometry=list(shapes), crs=32632)


def items_of(path):
    """The home's altitude, and rows of a command, lat, lon and height above home."""
    if path.endswith(".plan"):
        mission = json.loads(Path(path).read_text())["mission"]
        home_m = mission["plannedHomePosition"][2]
        items = [(item["frame"], item["command"], *item["params"][4:]) for item in mission["items"]]
    else:
        loader = mavwp.MAVWPLoader()
        loader.load(path)
        home, *waypoints = loader.wpoints
        assert home.frame == 0
        home_m, items = home.z, [(w.frame, w.command, w.x, w.y, w.z) for w in waypoints]
    # PX4 takes a DO_LAND_START only in the frame that has no place.
    assert all(item == (2, 189, 0, 0, 0) if item[1] == 189 else item[0] == 3 for item in items)
    return home_m, [item[1:] for item in items]


def parameters_of(path):
    parameters = mavparm.MAVParmDict()
    assert parameters.load(f"{path}.param", use_excludes=False)
    return parameters


def in_utm(rows, home_m):
    return np.array([(*UTM.transform(lon, lat), home_m + z) for _, lat, lon, z in rows])


def every_metre(points):
    legs = zip(points, points[1:])
    return np.vstack([np.linspace(a, b, int(np.linalg.norm(b - a)) + 2) for a, b in legs])


def track(path):
    """x, y and altitude every metre or so, from the top of the climb until the landing starts."""
    home_m, rows = items_of(path)
    assert [rows[0][0], rows[-1][0], sum(row[0] == 17 for row in rows)] == [22, 21, 1]
    return every_metre(in_utm([row for row in rows[:-1] if row[0] != 189], home_m)).T


def failsafes(path):
    """x, y and altitude along ArduCopter's flights to the landing sequence, from all the route."""
    home_m, rows = items_of(path)
    starts = in_utm([after for row, after in zip(rows, rows[1:]) if row[0] == 189], home_m)
    uav = track(path).T[::7]
    return np.linspace(uav, starts[cKDTree(starts).query(uav)[1]], 12).reshape(-1, 3).T


def ground_m(altitude, x, y):
    return map_coordinates(altitude, [(NORTH - y) / CELL - 0.5, (x - WEST) / CELL - 0.5], order=1)


@pytest.mark.parametrize("name", ["m.plan", "m.waypoints"])
def test_a_mission_goes_out_holds_and_comes_back_in_heights_above_home(name):
    plan = uavgis.evaluate(USERS, at=THERE, base=BASE, dem=dem(), mission=name)
    home_m, rows = items_of(name)
    hold = [row[0] for row in rows].index(17)
    assert (home_m, rows[hold], rows[-1]) == (300, (17, 48.756, 9.03, 140), (21, 48.756, 9.005, 0))
    assert {row[0] for row in rows[hold + 1 :: 2]} == {189}
    out, back = in_utm(rows[:hold], home_m), in_utm(rows[hold + 2 : -1 : 2], home_m)
    assert cKDTree(back).query(out)[0].max() == 0
    assert cKDTree(every_metre(out)).query(back)[0].max() < 0.6
    assert plan.summary["routes"][0]["return_m"] == np.ceil(70 / 0.95)
    assert "multirotors" in repr(plan)


@pytest.mark.parametrize("seed", range(8))
def test_routes_keep_every_limit_on_seeded_mountains(seed):
    random, altitude = np.random.default_rng(seed), 200 + rugged(seed, relief=900.0)
    corners = np.array([[499_800, 5_399_000], [504_200, 5_403_000], [503_000, 5_399_500]])
    middles = random.uniform(corners[0] + 700, corners[1] - 700, (9, 2))
    blobs = shapely.buffer(shapely.points(middles), random.uniform(150, 500, 9), quad_segs=3)
    blobs = blobs[shapely.distance(blobs, shapely.multipoints(corners)) > 40]
    closed, low = shapely.union_all(blobs[::2]), shapely.union_all(blobs[1::2])
    base, *there = np.transpose(UTM.transform(*corners.T, direction="INVERSE"))
    plan = uavgis.evaluate(
        USERS,
        at=[(*spot, 110) for spot in there],
        base=base,
        dem=dem(altitude),
        no_fly=zones(closed),
        ceilings=zones(low, ceiling_m=[45]),
        max_height=120,
        clearance=10,
        mission="m.plan",
    )
    tracks = [track(f"m_{number}.plan") for number in (1, 2)]
    for number, (x, y, z) in enumerate(tracks, 1):
        route = plan.summary["routes"][number - 1]
        home_m = items_of("m_1.plan")[0]
        least_m = 4.9 if warned(plan.summary, f"UAV {number} passes only") else 14.9
        # The flight to the landing sequence may leave the route by a metre.
        for (east, north, up), slack_m in ((x, y, z), 0), (failsafes(f"m_{number}.plan"), 1):
            spots = shapely.points(east, north)
            is_at_base = np.hypot(east - corners[0, 0], north - corners[0, 1]) < 1.1
            is_at_hold = np.hypot(east - corners[number, 0], north - corners[number, 1]) < 1.1
            assert shapely.distance(spots, closed).min() > 9.99 - slack_m
            for error in -0.05, 0.05:
                height_m = up + error * (up - home_m) - ground_m(altitude, east, north)
                assert height_m[~is_at_base].min() > least_m - slack_m
                assert height_m[~is_at_hold].max() < 120.05 + slack_m
                assert height_m.max() < 120.05 + slack_m + route["stray_m"]
                under_ceiling = shapely.dwithin(spots, low, 9.99 - slack_m)
                assert height_m[under_ceiling].max(initial=0) < 45.05 + slack_m
        spots = shapely.points(x, y)
        assert parameters_of(f"m_{number}.plan")["FENCE_ALT_MAX"] > z.max() - home_m + 10
        length_m = np.linalg.norm(np.diff([x, y, z]), axis=0).sum() / 2 + z[0] - home_m
        assert plan.routes.length_m[number - 1] == pytest.approx(length_m, rel=2e-3)

        fence = json.loads(Path(f"m_{number}.plan").read_text())["geoFence"]["polygons"]
        assert sum(len(part["polygon"]) for part in fence) <= 64
        may_fly = shapely.box(0, 0, 1e7, 1e7)
        for part in fence:
            shape = shapely.Polygon([UTM.transform(lon, lat) for lat, lon in part["polygon"]])
            may_fly = may_fly & shape if part["inclusion"] else may_fly - shape
        assert shapely.contains(may_fly, spots).all()
        assert (may_fly & closed).area < 1
    first, second = (t.T[np.hypot(*(t[:2].T - corners[0]).T) > 45] for t in tracks)
    assert cKDTree(first).query(second)[0].min() > 29.9


def test_a_straight_return_over_a_ridge_or_through_a_zone_is_called_unsafe():
    plan = uavgis.evaluate(USERS, at=THERE, base=BASE, dem=dem(wall_m=200), mission="m.kml")
    assert plan.summary["routes"][0]["return_m"] == np.ceil(230 / 0.95)
    strip = zones(shapely.box(501_000, 5_399_000, 501_001, 5_401_000))
    for limit in ({"no_fly": strip}, {"dem": "dem.tif", "max_height": 120}):
        plan = uavgis.evaluate(
            USERS, at=THERE, base=BASE, mission="m.plan", overwrite=True, **limit
        )
        assert plan.summary["routes"][0]["return_m"] is None
        hazard = "crosses a no-fly zone" if "no_fly" in limit else "meets the terrain"
        assert warned(plan.summary, f"unsafe for UAV 1: a straight flight home {hazard}")
        parameters = parameters_of("m.plan")
        assert (parameters["FENCE_ACTION"], parameters["FS_THR_ENABLE"]) == (5, 6)
    assert parameters["RTL_ALT"] == 100 * np.ceil(230 / 0.95) < 100 * parameters["FENCE_ALT_MAX"]


def test_a_straight_return_that_is_only_too_high_says_by_how_much():
    flight = {"at": THERE, "base": BASE, "dem": dem(), "max_height": 120}
    plan = uavgis.evaluate(USERS, mission="m.plan", **flight)
    (route,) = plan.summary["routes"]
    assert route["return_m"] == parameters_of("m.plan")["RTL_ALT"] / 100
    assert route["over_m"] == pytest.approx(1.05 * 140 - 120, abs=0.1)
    assert warned(plan.summary, "clears the terrain and the zones for UAV 1, but passes up to 27 m")
    assert not warned(plan.summary, "unsafe")


def test_the_parameters_enable_only_the_fences_that_a_mission_has():
    """ArduCopter does not arm if an uploaded fence is enabled and there is none."""
    zone = zones(shapely.box(501_000, 5_401_000, 501_100, 5_401_100))
    for name, limits, fence_type in (
        ("a.plan", {}, 1),
        ("a.waypoints", {"no_fly": zone}, 1),
        ("b.plan", {"no_fly": zone}, 1 + 4),
        ("b.waypoints", {"max_range": 2500}, 1 + 2),
        ("c.plan", {"max_range": 2500}, 1 + 2 + 4),
    ):
        uavgis.evaluate(USERS, at=THERE, base=BASE, speed=7.5, mission=name, **limits)
        parameters = parameters_of(name)
        assert (parameters["FENCE_ENABLE"], parameters["FENCE_TYPE"]) == (1, fence_type)
        assert parameters.get("FENCE_RADIUS") == limits.get("max_range")
        assert parameters["WPNAV_SPEED"] == 750
    (circle,) = json.loads(Path("c.plan").read_text())["geoFence"]["circles"]
    assert (circle["inclusion"], circle["circle"]) == (
        True,
        {"center": [*BASE[::-1]], "radius": 2500},
    )
    assert "#   RTL_TYPE 2" in Path("c.plan.param").read_text()


def test_parameters_that_are_already_there_are_not_replaced_unasked():
    Path("m.plan.param").write_text("mine")
    with pytest.raises(uavgis.OutputError, match=r"m\.plan\.param exists"):
        uavgis.evaluate(USERS, at=THERE, base=BASE, mission="m.plan")
    assert os.listdir() == ["m.plan.param"]


def test_no_waypoint_in_the_air_has_an_altitude_of_0():
    """ArduCopter would keep whatever altitude it had."""
    valley = dem(300.0 - 100 * np.tile(np.arange(120) > 50, (120, 1)))
    uavgis.evaluate(USERS, at=THERE, base=BASE, dem=valley, mission="m.plan")
    _, rows = items_of("m.plan")
    heights_m = [row[3] for row in rows if row[0] in (16, 17)]
    assert 0 < min(map(abs, heights_m)) < 0.05


def test_one_uav_with_no_route_does_not_cancel_the_others():
    moat = shapely.Point(UTM.transform(*THERE[:2])).buffer(200).exterior.buffer(5)
    zones(moat).to_file("z.gpkg")
    flags = [*FLIGHT, "--at", "9.01,48.76,100", "--no-fly", "z.gpkg", "--mission", "m.plan"]
    result = run("evaluate", USERS, *flags)
    assert (result.exit_code, "for UAV 1" in result.stderr) == (2, True)
    assert sorted(os.listdir()) == ["m_2.plan", "m_2.plan.param", "users_uavgis.gpkg", "z.gpkg"]
    assert list(layer("users_uavgis.gpkg", "uav_routes").uav_id) == [2]


@pytest.mark.parametrize("output", ["p.gpkg", "p.shp"])
def test_a_replaced_plan_leaves_no_routes_behind(output):
    def names():
        return str(pyogrio.list_layers(output) if output == "p.gpkg" else os.listdir())

    summary(USERS, *FLIGHT, "--mission", "m.plan", "-o", output, command="evaluate")
    assert "uav_routes" in names()
    summary(USERS, *FLIGHT, "-o", output, command="evaluate")
    assert "uav_routes" not in names()


@pytest.mark.parametrize(
    ("hilly", "z", "mode"), [(True, 440, "absolute"), (False, 100, "relativeToGround")]
)
def test_kml(hilly, z, mode):
    plan = uavgis.evaluate(
        USERS, at=THERE, base=BASE, dem=dem() if hilly else None, mission="m.kml"
    )
    marks = geopandas.read_file("m.kml").geometry
    assert marks[0].coords[0] == marks[2].coords[-1] == (9.03, 48.756, z)
    assert Path("m.kml").read_text().count(f"<altitudeMode>{mode}<") == 3
    assert warned(plan.summary, "level ground") != hilly


def test_heights_above_the_ellipsoid_are_not_called_sea_level():
    write_raster("e.tif", np.full((9, 9), 350.0), Affine(0.02, 0, 8.92, 0, -0.02, 48.85), 4979)
    plan = uavgis.evaluate(
        USERS, at=THERE, base=BASE, dem="e.tif", mission="m.plan", report="r.html"
    )
    assert "450.0 m above the ellipsoid" in repr(plan)
    assert "sea level" not in repr(plan) + Path("r.html").read_text("utf-8")
    assert items_of("m.plan")[0] == 0


@pytest.mark.parametrize("kind", ["points", "lines", "polygons"])
def test_each_uav_keeps_near_a_launch_site_and_starts_there(kind):
    altitude, random = 200 + rugged(3), np.random.default_rng(1)
    starts = random.uniform([500_000, 5_400_000], [502_500, 5_402_500], (12, 2))
    shapes = {
        "points": shapely.points(starts),
        "lines": shapely.linestrings(np.stack([starts, starts + 400], axis=1)),
        "polygons": shapely.box(*starts.T, *(starts.T + 200)),
    }[kind]
    limits = {"launch_from": zones(*shapes), "max_range": 100, "dem": dem(altitude)}
    plan = uavgis.place(USERS, uavs=2, gap=0.1, mission="m.waypoints", **limits)
    for uav in plan.summary["uavs"]:
        base, spot = (
            UTM.transform(uav["base_lon"], uav["base_lat"]),
            UTM.transform(uav["lon"], uav["lat"]),
        )
        assert shapely.distance(shapes, shapely.Point(base)).min() < 0.01
        rise_m = uav["altitude_m"] - ground_m(altitude, *np.reshape(base, (2, 1)))[0]
        assert 60 < np.hypot(np.hypot(*np.subtract(base, spot)), rise_m) <= 100
        start = items_of(f"m_{uav['uav_id']}.waypoints")[1][0]
        assert start[1:3] == pytest.approx((uav["base_lat"], uav["base_lon"]), abs=1e-7)
