"""Rings, circles and nested fields, in layers that QGIS itself reads."""

import json
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest
from bench import USERS, Log, column, memory, run
from qgis.core import QgsProcessingException, QgsVectorLayer

AT = "9.01,48.76,50;9.02,48.76,50;9.03,48.76,50"
RING = [[9.005, 48.755], [9.015, 48.755], [9.015, 48.765], [9.005, 48.765], [9.005, 48.755]]


def refused(log=None, at=AT, **limit):
    uavs = run("evaluate", log or Log(), INPUT=USERS, AT=at, **limit)["OUTPUT_UAVS"]
    return [bool(violation) for violation in column(uavs, "violation")]


def filtered(fields):
    """Return a filtered layer of GeoJSON, which QGIS must read since it differs from its file."""
    geometry = {"type": "Polygon", "coordinates": [RING]}
    feature = {"type": "Feature", "properties": {"name": "a", **fields}, "geometry": geometry}
    Path("z.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    layer = QgsVectorLayer(str(Path("z.geojson").resolve()))
    assert layer.setSubsetString("name = 'a'")
    return layer


def test_a_closed_line_is_a_zone():
    wkt = f"LINESTRING ({', '.join(f'{x} {y}' for x, y in RING)})"
    layer = memory("LineString?crs=EPSG:4326", [(wkt,)])
    assert refused(NO_FLY=layer) == [True, False, False]
    assert refused(ALLOWED_AREA=layer) == [False, True, True]


def test_a_point_with_a_radius_is_a_circle_on_the_ground():
    # In Web Mercator at 9.01, 48.76. The second UAV is 735 m off, and 1,113 of the map's units.
    point = "POINT (1002988.6 6234241.3)"
    uri = "Point?crs=EPSG:3857&field=radius:string"
    assert refused(NO_FLY=memory(uri, [(point, "0.74 km")])) == [True, True, False]
    assert refused(NO_FLY=memory(uri, [(point, "730 m")])) == [True, False, False]
    with pytest.raises(QgsProcessingException, match="'730' for its radius"):
        refused(NO_FLY=memory(uri, [(point, "730")]))


def test_openaips_nested_floor_and_a_height_that_is_not_understood():
    layer = filtered({"lowerLimit": {"value": 200, "unit": 1, "referenceDatum": 0}, "max_alt": 90})
    log = Log()
    assert refused(log, "9.01,48.76,60;9.012,48.76,62", NO_FLY=layer) == [False, True]
    assert "'max_alt' were not understood" in " ".join(log.warnings)


@pytest.mark.parametrize(
    "fields",
    [
        {"activeUntil": "2020-01-02T03:04:05Z"},
        {"applicability": [{"permanent": "NO", "endDateTime": "2020-01-02T03:04:05Z"}]},
    ],
)
def test_kinds_and_ends_survive_qgis(fields):
    from qgis.core import QgsProcessingContext, QgsProcessingFeatureSource
    from uavgis_qgis.core.airspace.formats.rows import zones_from_rows
    from uavgis_qgis.core.progress import Progress
    from uavgis_qgis.features import read_shapes

    layer = filtered({"reason": ["NATURE", "NOISE"], **fields})
    source = QgsProcessingFeatureSource(layer.dataProvider(), QgsProcessingContext())
    [zone] = zones_from_rows(*read_shapes(source, "z", Progress()), None).zones
    assert zone.kinds == ("NATURE", "NOISE")
    # QGIS may drop a date field's offset. The end is then later, and never earlier.
    late = zone.ends - datetime(2020, 1, 2, 3, 4, 5, tzinfo=timezone.utc)
    assert timedelta(0) <= late < timedelta(days=2)
