"""What a zone's fields say: its kinds, its name and its end."""

import json
from datetime import datetime, timezone

import numpy as np
import pytest

from uavgis.core.airspace.formats.geojson import read_json
from uavgis.core.airspace.formats.kml import read_kml
from uavgis.core.airspace.formats.openair import read_openair
from uavgis.core.airspace.formats.rows import zones_from_rows
from uavgis.core.geometry.crs import WGS84
from uavgis.core.io.layers import Table

RING = [[9.0, 48.0], [9.1, 48.0], [9.1, 48.1], [9.0, 48.0]]
POLYGON = {"type": "Polygon", "coordinates": [RING]}
OUTLINE = "DP 48:00 N 009:00 E\nDP 48:00 N 009:06 E\nDP 48:06 N 009:06 E\n"


def from_geojson(fields):
    feature = {"type": "Feature", "properties": fields, "geometry": POLYGON}
    return read_json("z.json", json.dumps(feature), None).zones[0]


def from_layer(fields):
    """Read fields as a GIS library hands them over: numbers as floats, and the nested as JSON."""

    def column(name):
        value = fields[name]
        if isinstance(value, (int, float)):
            return np.array([value], float)
        return np.array([json.dumps(value) if isinstance(value, (dict, list)) else value], object)

    wkb = b"\1" + np.array([3, 1, 4], "<u4").tobytes() + np.array(RING, "<f8").tobytes()
    return zones_from_rows(Table("z", list(fields), column), [wkb], WGS84).zones[0]


def from_openair(records):
    return read_openair("z.txt", f"{records}\n{OUTLINE}", None).zones[0]


@pytest.fixture(params=[from_geojson, from_layer])
def read(request):
    return request.param


ESTONIAN = {"restriction": "NO_RESTRICTION", "lowerMeters": 0, "upperMeters": 120}


@pytest.mark.parametrize(
    ("fields", "kinds"),
    [
        ({}, ()),
        (
            {"type": "COMMON", "restriction": "NO_RESTRICTION", "reason": ["NATURE", "NOISE"]},
            ("NO_RESTRICTION", "NATURE", "NOISE"),
        ),
        ({"type": "PROHIBITED", "reason": "(2:NATURE,NOISE)"}, ("PROHIBITED", "NATURE", "NOISE")),
        ({"icaoClass": 8, "type": 10}, ("UNC", "FIR")),
        ({"icaoClass": 6, "type": 3}, ("G", "PROHIBITED")),
        ({"icaoClass": 0, "type": 36}, ("A", "MCTR")),
        ({"type": 10}, ("10",)),
        ({"TYPE_CODE": "CLASS", "CLASS": "D", "LOCAL_TYPE": "CLASS_D"}, ("D", "CLASS", "CLASS_D")),
        ({"Class": "G", "Type": None}, ("G",)),
        ({"category": "G"}, ("type G",)),
        ({**ESTONIAN, "reason": "Sensitive"}, ("PROHIBITED", "Sensitive")),
        ({**ESTONIAN, "reason": "Nature"}, ("REQ_AUTHORISATION", "Nature")),
        ({**ESTONIAN, "reason": "Other", "message": "Ask first"}, ("CONDITIONAL", "Other")),
        ({**ESTONIAN, "reason": "Other"}, ("NO_RESTRICTION", "Other")),
    ],
)
def test_kinds_are_in_the_publishers_words(read, fields, kinds):
    assert read(fields).kinds == kinds


def test_each_layer_of_a_zone_has_its_own_restriction():
    free = {"horizontalProjection": POLYGON}
    closed = {**free, "restriction": "PROHIBITED"}
    text = json.dumps([{"restriction": "NO_RESTRICTION", "geometry": [free, closed, free]}])
    kinds = [zone.kinds for zone in read_json("z.json", text, None).zones]
    assert kinds == [("NO_RESTRICTION",), ("PROHIBITED",), ("NO_RESTRICTION",)]


def test_a_placemarks_folders_are_among_its_kinds(tmp_path):
    mark = "<Placemark><name>a</name><Point><coordinates>9,48</coordinates></Point></Placemark>"
    inner = f"<Folder><name>Heliports</name>{mark}</Folder>"
    path = tmp_path / "z.kml"
    path.write_text(f"<kml><Folder><name>Civil</name>{inner}{mark}</Folder>{mark}</kml>")
    zones = read_kml(path, None, []).zones
    assert [zone.kinds for zone in zones] == [("Civil", "Heliports"), ("Civil",), ()]


def test_a_label_is_whole(read):
    name = "Long " * 20 + "name"
    assert read({"identifier": "R1", "name": [{"text": name}]}).label == f"R1 {name}"
    zone = from_openair(f"AC D\nAY CTR\nAN {name}")
    assert (zone.label, zone.kinds) == (name, ("D", "CTR"))


def utc(*parts):
    return datetime(*parts, tzinfo=timezone.utc)


def until(end, **more):
    return {"startDateTime": "2019-01-01T00:00Z", "endDateTime": end, **more}


OVER = until("2020-01-02T03:04:05.00Z")


@pytest.mark.parametrize(
    ("fields", "ends"),
    [
        ({"applicability": [OVER]}, utc(2020, 1, 2, 3, 4, 5)),
        ({"limitedApplicability": [until("2021-01-01T00:00+02:00"), OVER]}, utc(2020, 12, 31, 22)),
        ({"applicability": [until("2020-01-02")]}, utc(2020, 1, 3, 12)),
        ({"activeUntil": "2020-01-02T00:00:00"}, utc(2020, 1, 2, 12)),
        ({"activeUntil": "2020-01-02T00:00:00Z", "byNotam": True}, None),
        ({"applicability": [OVER], "message": "Activated by NOTAM"}, None),
        ({"applicability": [{**OVER, "permanent": "YES"}]}, None),
        ({"applicability": [OVER, {"startDateTime": "2022-01-01T00:00Z"}]}, None),
        ({"applicability": [OVER, until("soon")]}, None),
        ({"applicability": [until("2020-13-01T00:00Z")]}, None),
        ({"applicability": [until("2018-01-01T00:00Z")]}, None),
        ({"applicability": [{"endDateTime": "1970-01-01T00:00:00Z"}]}, None),
        ({"applicability": []}, None),
    ],
)
def test_a_zone_ends_only_beyond_doubt(read, fields, ends):
    assert read(fields).ends == ends


@pytest.mark.parametrize(
    ("records", "ends"),
    [
        ("AA 2020-01-01T12:00Z/2020-01-01T13:00Z\nAA NONE/2020-02-01T00:00Z", utc(2020, 2, 1)),
        ("AA 2020-01-01T12:00Z/2020-01-01T13:00Z\nAA 2020-02-01T00:00Z/NONE", None),
        ("AA 2020-01-01T12:00Z/2020-01-01T13:00Z\nAA NONE", None),
        ("AA 2020-01-01T12:00Z/2020-01-01T13:00Z\nAN Range (NOTAM)", None),
        ("AP 01.01.2022.00:00Z-31.12.2022.23:59Z", None),
        ("AW MON.08:00L-17:00L\nAP! 01.01.2022.00:00L-01.01.2022.23:59L", None),
    ],
)
def test_openairs_times(records, ends):
    zone = from_openair(f"AC R\n{records}")
    assert (zone.is_conditional, zone.ends) == (True, ends)
