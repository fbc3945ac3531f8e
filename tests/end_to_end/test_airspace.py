"""Zones, tethers, fleets and what-if, from files."""

import geopandas
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import uavgis
from uavgis.core import deadline

from ..helpers import (
    FESTIVAL,
    GEOD,
    ROOT,
    SAMPLES,
    SERVICES,
    USERS,
    error,
    layer,
    run,
    scene,
    summary,
    warned,
)

pytestmark = pytest.mark.usefixtures("folder")
CROWD = [FESTIVAL, *SERVICES, "--weight-field", "people", "--max-height", 120]


def zones(*shapes, crs=32632):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=crs)


@pytest.mark.parametrize("crs", [4326, 3857, 31467, 32633])
def test_a_position_on_a_zones_edge_is_outside_it_in_the_zones_own_crs(crs):
    """All the users are under the zone, whose long edges bend from one CRS to another."""
    users = scene(crs=32632)
    west, south, east, north = users.to_crs(crs).total_bounds
    zone = shapely.box(west, south - 50 * (north - south), east, north + 50 * (north - south))
    plan = uavgis.place(users, no_fly=zones(zone, crs=crs))
    spot = plan.uavs.force_2d().to_crs(crs)[0]
    assert not zone.intersects(spot)
    assert zone.distance(spot) < (east - west) / 1000
    assert (plan.summary["status"], plan.summary["n_covered"] > 5) == ("optimal", True)


def test_holes_parts_overlaps_and_invalid_rings():
    users = scene(crs=32632)
    x, y = uavgis.place(users).uavs.geometry[0].coords[0][:2]
    hole = shapely.box(x + 400, y, x + 410, y + 10)
    everywhere = shapely.Polygon(shapely.Point(x, y).buffer(9000).exterior, [hole.exterior])
    overlap = shapely.MultiPolygon(
        [shapely.box(x, y - 9, x + 405, y + 20), hole.buffer(1).difference(hole)]
    )
    spot = uavgis.place(users, no_fly=zones(everywhere, overlap, None)).uavs.geometry[0]
    assert hole.contains(spot)
    assert spot.x > x + 405
    corners = np.array([(-900, -900), (900, 900), (900, -900), (-900, 900)]) + np.array(
        [x + 450, y]
    )
    bow_tie = shapely.Polygon(corners)
    spot = uavgis.place(users, no_fly=zones(bow_tie)).uavs.geometry[0]
    assert not shapely.make_valid(bow_tie).intersects(spot)


def test_no_allowed_position_is_an_error():
    zones(shapely.box(490_000, 5_390_000, 510_000, 5_410_000)).to_file("all.gpkg")
    zones(shapely.box(0, 0, 1, 1)).to_file("far.gpkg")
    assert "No position" in error(USERS, "--no-fly", "all.gpkg")
    assert "No position" in error(USERS, "--allowed-area", "far.gpkg")
    assert "covers all of it" in error(USERS, "--allowed-area", "all.gpkg", "--no-fly", "all.gpkg")
    assert "No position" in error(USERS, "--base", "10,49", "--max-range", 100)
    assert "Buffer them" in error(USERS, "--no-fly", USERS)


def test_a_tether_is_a_straight_line():
    uav = summary(USERS, "--base", "9.0,48.755", "--max-range", 600)["uavs"][0]
    assert 500 < np.hypot(GEOD.inv(9, 48.755, uav["lon"], uav["lat"])[2], uav["height_m"]) <= 600


def test_a_fleet_assigns_each_user_to_its_strongest_uav():
    plan = summary(*CROWD, "--uavs", 4, "--no-fly", SAMPLES / "no_fly.gpkg", "-o", "p.gpkg")
    users, uavs = layer("p.gpkg"), layer("p.gpkg", "uav_positions")
    alone = [
        uavgis.evaluate(users, positions=uavs[i : i + 1], qos_field="people") for i in range(4)
    ]
    strongest = np.argmax([one.users.rx_snr_db for one in alone], axis=0) + 1
    assert (users.uav_id == strongest)[users.covered == 1].all()
    assert uavs.w_added.sum() == uavs.w_covered.sum() == plan["w_covered"] <= plan["upper_bound"]
    assert (uavs.w_added > 0).all()
    assert not uavs.intersects(geopandas.read_file(SAMPLES / "no_fly.gpkg").union_all()).any()
    assert "separate channels" in run("place", *CROWD, "--uavs", 2).stdout


def test_a_coverage_target_takes_the_fewest_or_says_how_far_it_gets():
    plan = summary(*CROWD, "--target-coverage", 90)
    assert plan["target"]["reached"]
    assert plan["w_covered"] >= 0.9 * plan["weight"]
    assert summary(*CROWD, "--uavs", len(plan["uavs"]) - 1)["upper_bound"] < 0.9 * plan["weight"]
    assert warned(summary(*CROWD, "--target-coverage", 99, "--uavs", 2), "the plan gets to")


def test_an_earlier_plan_as_existing_sites():
    first = summary(*CROWD, "-o", "first.gpkg")
    second = summary(*CROWD, "--existing", "first.gpkg")
    assert [uav["method"] for uav in second["uavs"]] == ["existing", "exact"]
    assert second["uavs"][0]["w_added"] == first["w_covered"] < second["w_covered"]
    assert "height_m" in error(USERS, "--existing", USERS)


@pytest.mark.parametrize("more", [[], ["--dem", SAMPLES / "dem.tif"]])
def test_evaluating_a_plan_gives_back_its_figures(more):
    limits = [*CROWD, "--no-fly", SAMPLES / "no_fly.gpkg", *more]
    plan = summary(*limits, "--uavs", 2, "--gap", 0.05, "-o", "p.gpkg")
    again = summary(*limits, "--positions", "p.gpkg", command="evaluate")
    assert (again["status"], again["upper_bound"]) == ("evaluated", None)
    for key in ("uavs", "classes"):
        for mine, theirs in zip(again[key], plan[key]):
            assert mine == pytest.approx(
                {**theirs, **({"method": "given"} if key == "uavs" else {})}, abs=1e-5
            )


def test_evaluate_flags_broken_limits():
    at = ["--at", "9.0143,48.7642,150", "--at", "9.03,48.775,100"]
    plan = summary(*CROWD, "--no-fly", SAMPLES / "no_fly.gpkg", *at, command="evaluate")
    assert [uav["violation"] for uav in plan["uavs"]] == [
        "above --max-height, in a --no-fly zone",
        None,
    ]
    assert warned(plan, "UAV 1 is above")
    assert warned(uavgis.evaluate(USERS, at=(48.76, 9.01, 100)).summary, "longitude comes first")
    assert "--at or --positions" in error(USERS, command="evaluate")


def test_a_plan_stored_as_format_version_1_still_opens():
    stored = ROOT / "tests" / "stored" / "plan_v1.gpkg"
    again = uavgis.evaluate(stored, positions=stored)
    assert list(again.users.covered) == list(layer(stored).covered)
    assert list(again.uavs.n_covered) == list(layer(stored, "uav_positions").n_covered)


@pytest.mark.parametrize("name", ["--launch-from", "--existing", "--positions"])
def test_a_second_file_does_not_silently_replace_the_first(name):
    assert "takes one file" in error(USERS, name, "a.gpkg", name, "b.gpkg", command="evaluate")


def test_a_mission_never_replaces_a_zone_file():
    geopandas.read_file(SAMPLES / "no_fly.gpkg").to_file("z.kml", driver="KML")
    flags = ["--no-fly", "z.kml", "--mission", "z.kml", "--overwrite"]
    assert "would replace the input" in error(USERS, *flags)


def test_a_plans_existing_sites_are_not_flown_when_it_is_evaluated():
    mast = uavgis.evaluate(USERS, at=(9.01, 48.76, 30)).uavs
    plan = uavgis.place(USERS, existing=mast, max_height=120)
    for existing in (None, mast):
        again = uavgis.evaluate(USERS, positions=plan.uavs, existing=existing)
        assert list(again.uavs.method) == ["existing", "given"]
        assert again.summary["warnings"] == []
    edited = uavgis.evaluate(USERS, positions=plan.uavs.assign(lon=9.03))
    assert warned(edited.summary, "The point was scored")


def test_lq_stops_at_the_target_by_true_coverage():
    plan = uavgis.place(scene().assign(qos=[60] + [44] * 59), method="lq", target_coverage=50)
    assert plan.uavs.w_added[:-1].sum() < 30 <= plan.uavs.w_added.sum()


def test_a_fleet_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(deadline, "_GRACE_S", -1)
    plan = uavgis.place(USERS, uavs=5, time_limit=0.001).summary
    assert plan["status"] == "time_limit"
    assert warned(plan, "Placed 1 of 5 UAVs: the search ran out of time")


def test_the_true_reason_is_given_for_covering_nobody():
    assert "longitude comes first" in error(USERS, "--base", "48.76,9.01", "--max-range", 600)
    plan = uavgis.place(scene().assign(qos=[95] + [44] * 59), method="lq").summary
    assert warned(plan, "treats everyone as needing 95 dB")


@pytest.mark.parametrize("separation", [30, 400])
def test_uavs_keep_apart_in_three_dimensions(separation):
    """Strict users below and lax ones around want several UAVs over one spot."""
    users = scene(crs=32632, count=200).assign(qos=[68, 44] * 100)
    plan = uavgis.place(users, uavs=6, separation=separation, max_height=120, gap=0.05)
    spots = shapely.get_coordinates(plan.uavs.geometry, include_z=True)
    assert pdist(spots).min() > separation * 0.9995
    assert plan.uavs.violation.isna().all()
    assert (
        plan.summary["upper_bound"]
        >= uavgis.place(users, uavs=6, max_height=120, gap=0.05).summary["w_covered"]
    )
    twins = uavgis.evaluate(USERS, at=[(9.01, 48.76, 100), (9.01, 48.76, 125)])
    assert twins.uavs.violation[1] == "within --separation of UAV 1"
