"""Published zones, launch sites and routes."""

import json
from pathlib import Path

import pytest
from bench import USERS, Log, column, data, memory, run
from qgis.core import NULL, QgsProcessingException, QgsVectorLayer

OPENAIR = "AC P\nAN a\nAL GND\nAH UNL\nV X=48:45:36 N 009:00:36 E\nDC 0.1\n"
AT = "9.01,48.76,50;9.02,48.76,50;9.03,48.76,50"


def geojson(name, *geometries):
    features = [{"type": "Feature", "properties": {"name": "b"}, "geometry": g} for g in geometries]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(Path(name).resolve())


def test_several_files_in_formats_that_qgis_does_not_know():
    Path("z.txt").write_text(OPENAIR)
    circle = {"type": "Point", "coordinates": [9.02, 48.76], "extent": {"radius": 100}}
    first, second = str(Path("z.txt").resolve()), geojson("z.json", circle)
    for zones in (
        {"NO_FLY": [first, second]},
        {"NO_FLY": first, "MORE_NO_FLY": [QgsVectorLayer(second)]},
    ):
        log = Log()
        uavs = run("evaluate", log, INPUT=USERS, AT=AT, **zones)["OUTPUT_UAVS"]
        assert column(uavs, "violation") == ["in a --no-fly zone"] * 2 + [None]
        assert "Zones: 2 read" in log.printed


def test_a_zone_that_qgis_would_drop_is_named():
    ring = [[9, 48], [9.1, None], [9.1, 48.1], [9, 48]]
    layer = QgsVectorLayer(geojson("z.geojson", {"type": "Polygon", "coordinates": [ring]}))
    with pytest.raises(QgsProcessingException, match="the zone 'b'"):
        run(INPUT=USERS, NO_FLY=layer)


def test_ceilings_from_a_layer_of_curves():
    disc = "CURVEPOLYGON (CIRCULARSTRING (8.9 48.76, 9.1 48.76, 8.9 48.76))"
    layer = memory("CurvePolygon?crs=EPSG:4326&field=CEILING:int", [(disc, 100)])
    assert run(INPUT=USERS, CEILINGS=layer)["HEIGHT_M"] == pytest.approx(30.48)


def test_a_mission_from_a_road_and_one_round_a_zone():
    road = memory("LineString?crs=EPSG:4326", [("LINESTRING (9 48.76, 9.03 48.76)",)])
    flight = {"INPUT": USERS, "DEM": data("dem.tif"), "OUTPUT_ROUTES": "TEMPORARY_OUTPUT"}
    results = run(**flight, LAUNCH_FROM=road, MAX_RANGE=100, MISSION="m.waypoints")
    assert column(results["OUTPUT_UAVS"], "base_lat") == [pytest.approx(48.76)]

    wall = "POLYGON ((9.01 48.755, 9.011 48.755, 9.011 48.765, 9.01 48.765, 9.01 48.755))"
    zone = memory("Polygon?crs=EPSG:4326", [(wall,)])
    more = {"AT": "9.02,48.76,80", "BASE": "9.005,48.76", "NO_FLY": zone, "MISSION": "m.plan"}
    (route,) = run("evaluate", **flight, **more)["OUTPUT_ROUTES"].getFeatures()
    assert not route.geometry().intersects(next(zone.getFeatures()).geometry())
    assert 1500 < route["length_m"] < 2000
    assert len(json.loads(Path("m.plan").read_text())["geoFence"]["polygons"]) == 1


def test_an_endurance_limits_the_search_and_a_mission_comes_with_its_parameters():
    flight = {"INPUT": USERS, "BASE": "8.98,48.76", "OUTPUT_ROUTES": "TEMPORARY_OUTPUT"}
    free = run(**flight, MAX_HEIGHT=120, SPEED=5)
    results = run(**flight, MAX_HEIGHT=120, SPEED=5, ENDURANCE=22, MISSION="m.plan")
    (far,), (near,) = (one["OUTPUT_ROUTES"].getFeatures() for one in (free, results))
    assert near["time_s"] <= 0.7 * 22 * 60 < far["time_s"]
    assert near["time_s"] + near["station_s"] == pytest.approx(0.8 * 22 * 60)
    assert (near["airframes"] > 2, far["airframes"]) == (True, NULL)
    assert results["MISSION"].endswith("m.plan")
    assert "WPNAV_SPEED,500\n" in Path("m.plan.param").read_text()
