"""The same ground gives the same answer, in whatever CRS it comes."""

import geopandas
import numpy as np
import pandas
import pytest
import shapely

import uavgis

from .helpers import CUSTOM_CRS, GEOD, error, layer, scene, summary, table, warned

pytestmark = pytest.mark.usefixtures("folder")
PLACES = {
    "degrees": (9, 48, 4326),
    "US feet": (-122.3, 47.6, 2285),
    "Web Mercator at 60 N": (10.7, 60, 3857),
    "northing first": (19, 52, 2180),
    "a datum shift": (-1.5, 53, 27700),
    "compound": (5.4, 52.1, 7415),
    "custom": (9, 48, CUSTOM_CRS),
    "antimeridian": (180, -16.8, 4326),
    "antimeridian in Web Mercator": (180, -16.8, 3857),
    "UTM zone border": (12, 48, 32632),
    "the pole": (0, -89.999, 3031),
}


@pytest.fixture(scope="module")
def clean():
    return uavgis.place(scene())


@pytest.mark.parametrize("place", PLACES)
def test_any_crs(place, clean):
    users = scene(*PLACES[place])
    users.to_file("users.gpkg")
    plan, written = summary("users.gpkg"), layer("users_uavgis.gpkg")
    assert list(written.covered) == list(clean.users.covered)
    assert list(written.dist_m) == pytest.approx(list(clean.users.dist_m), abs=0.2)
    assert written.crs == users.crs
    assert written.geometry.equals(users.geometry)
    uav, row = (
        layer("users_uavgis.gpkg", "uav_positions").force_2d().to_crs(4326)[0],
        plan["uavs"][0],
    )
    assert GEOD.inv(uav.x, uav.y, row["lon"], row["lat"])[2] < 0.01
    rings = layer("users_uavgis.gpkg", "uav_coverage").set_index("req_snr_db").geometry
    assert rings.is_valid.all()
    inside = shapely.intersects(rings[written.qos].values, written.geometry.values)
    assert list(inside) == list(written.covered == 1)


def test_no_crs_is_asked_for(clean):
    spots = scene(crs=32632).geometry
    table().drop(columns=["lon", "lat"]).assign(x=spots.x, y=spots.y).to_csv("u.csv", index=False)
    assert "--src-crs" in error("u.csv")
    assert summary("u.csv", "--src-crs", "EPSG:32632")["n_covered"] == clean.summary["n_covered"]
    assert summary("u.csv", "--src-crs", "local")["uavs"][0]["lon"] is None
    assert summary("u_uavgis.gpkg", "-o", "again.gpkg")["crs"] == "local"
    assert "not a known CRS" in error("u.csv", "--src-crs", "EPSG:999999", "--overwrite")


def test_coordinates_that_cannot_be_in_their_crs():
    scene(crs=32632).set_crs(4326, allow_override=True).to_file("metres.gpkg")
    assert "not degrees" in error("metres.gpkg")
    assert warned(summary("metres.gpkg", "--src-crs", 32632), "--src-crs reads it as")
    scene().set_crs(32632, allow_override=True).to_file("degrees.gpkg")
    assert "look like degrees" in error("degrees.gpkg")
    table().assign(lat=[95.0] + [48.0] * 59).to_csv("pole.csv")
    assert "cannot be in EPSG:4326" in error("pole.csv")


@pytest.mark.parametrize("method", ["exact", "es", "mwa", "lq"])
@pytest.mark.parametrize("spot", [(0, 0), (-171, -48), (9, 49)])
def test_a_far_outlier_changes_nothing_and_is_mentioned(spot, method):
    stray = geopandas.GeoDataFrame({"qos": [55]}, geometry=[shapely.Point(spot)], crs=4326)
    plan = uavgis.place(pandas.concat([scene(), stray]), method=method).summary
    expected = uavgis.place(scene(), method=method).summary
    assert plan["n_covered"] == expected["n_covered"]
    assert plan["uavs"][0]["lon"] == pytest.approx(expected["uavs"][0]["lon"], abs=1e-5)
    assert warned(plan, "row 61")


def test_an_answer_far_from_the_median_is_still_in_true_metres(clean):
    lone = shapely.points(np.linspace(20, 24, 100), 40)
    others = geopandas.GeoDataFrame({"qos": [50] * 100}, geometry=lone, crs=4326)
    plan = uavgis.place(pandas.concat([scene(), others]))
    assert list(plan.users.dist_m[:60]) == pytest.approx(list(clean.users.dist_m), abs=0.2)


@pytest.mark.parametrize("name", ["u.gpkg", "u.csv"])
def test_bbox_keeps_only_the_users_in_it(name):
    scene().to_file(name) if name == "u.gpkg" else table().to_csv(name)
    assert summary(name, "--bbox", "9,47,10,49")["n_users"] == (scene().geometry.x >= 9).sum()
    assert "--bbox" in error(name, "--bbox", "0,0,1,1", "--overwrite")
