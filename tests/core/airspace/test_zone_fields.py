"""What a zone's fields say: its kinds, name, end, heights and size."""

import json
from dataclasses import replace
from datetime import datetime, timezone

import numpy as np
import pytest

from uavgis.core.airspace.formats.geojson import read_json
from uavgis.core.airspace.formats.kml import read_kml
from uavgis.core.airspace.formats.openair import read_openair
from uavgis.core.airspace.formats.rows import zones_from_rows
from uavgis.core.airspace.zone import GROUND, PRESSURE, SEA, SURFACE, UNKNOWN, UNLIMITED, Level
from uavgis.core.errors import InputError
from uavgis.core.geometry.crs import WGS84
from uavgis.core.io.layers import Table

RING = [[9.0, 48.0], [9.1, 48.0], [9.1, 48.1], [9.0, 48.0]]
POLYGON = {"type": "Polygon", "coordinates": [RING]}
OUTLINE = "DP 48:00 N 009:00 E\nDP 48:00 N 009:06 E\nDP 48:06 N 009:06 E\n"


def from_geojson(fields, geometry=POLYGON):
    feature = {"type": "Feature", "properties": fields, "geometry": geometry}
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
        ({"class": "G", "type": "D"}, ("G", "type D")),
        ({"TYPE_CODE": "A"}, ("type A",)),
        ({"class": "G", "restrictions": "No drones"}, ("G", "No drones")),
        ({**ESTONIAN, "reason": "Sensitive"}, ("PROHIBITED", "Sensitive")),
        (
            {"restrictio": "NO_RESTRICTION", "upperMeter": 120, "reason": "Sensitive"},
            ("PROHIBITED", "Sensitive"),
        ),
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
    assert [zone.folders for zone in zones] == [zone.kinds for zone in zones]


def test_openairs_type_does_not_pass_for_a_class():
    assert from_openair("AC G\nAY D").kinds == ("G", "type D")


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


def openaip(value, unit, datum):
    return {"value": value, "unit": unit, "referenceDatum": datum}


def faa(end, value, unit, code):
    return {f"{end}_VAL": value, f"{end}_UOM": unit, f"{end}_CODE": code}


OPENAIP = {"lowerLimit": openaip(1000, 1, 0), "upperLimit": openaip(95, 6, 2)}
VOLUME = {"uomDimensions": "M", "lowerLimit": 121, "lowerVerticalReference": "AGL"}


def flat(separator):
    return {
        f"{outer}{separator}{inner}": value
        for outer, nested in OPENAIP.items()
        for inner, value in nested.items()
    }


@pytest.mark.parametrize(
    ("fields", "floor", "top"),
    [
        *((form, (304.8, GROUND), (2895.6, PRESSURE)) for form in (OPENAIP, flat("_"), flat("."))),
        ({"lowerLimit": openaip(0, 1, 0), "upperLimit": openaip(900, 0, 1)}, SURFACE, (900, SEA)),
        ({"lowerLimit": openaip(5, 3, 0)}, UNKNOWN, UNLIMITED),
        (
            {**faa("LOWER", "500", "FT", "SFC"), **faa("UPPER", "180", "FL", "STD")},
            (152.4, GROUND),
            (5486.4, PRESSURE),
        ),
        (
            {**faa("LOWER", 1000, "FT", "MSL"), **faa("UPPER", -9998, "FT", "MSL")},
            (304.8, SEA),
            UNKNOWN,
        ),
        (faa("UPPER", -9998, None, "UNLTD"), SURFACE, UNLIMITED),
        ({"Floor": "Surface", "Ceiling": "1,000' AGL"}, SURFACE, (304.8, GROUND)),
        ({"Floor": "Surface", "Ceiling": "see chart"}, SURFACE, UNKNOWN),
        ({"geometry": VOLUME, "lowerMeters": 121, "lower": "121 M"}, (121, GROUND), UNLIMITED),
        ({"lower": "SFC", "upper": "FL95", "upperMeters": 2896}, SURFACE, (2895.6, PRESSURE)),
        ({"uomDimensi": "M", "lowerLimit": 50, "lowerVerti": "AMSL"}, (50, SEA), UNLIMITED),
        ({"Floor (m)": "30 m", "top_ft": 400, "max_alt": 400}, (30, GROUND), (121.92, GROUND)),
        ({"top_m": "unlit"}, SURFACE, UNKNOWN),
        ({"top_m": "Unlimited", "Ceiling (ft)": "UNL"}, SURFACE, UNLIMITED),
        ({"floor_m": 213, **faa("LOWER", 700, "FT", "SFC")}, (213, GROUND), UNLIMITED),
        ({"floor_m": "low", **faa("LOWER", 700, "FT", "SFC")}, UNKNOWN, UNLIMITED),
        ({"follower_count": 5, "salt": 4, "flower": 3, "eagles": 2}, SURFACE, UNLIMITED),
        ({"top_m": "900 m AMSL"}, SURFACE, (900, SEA)),
        ({"altitudeMode": "clampToGround", "elevation": 300, "min_alt": 0}, SURFACE, UNLIMITED),
    ],
)
def test_heights_in_each_publishers_fields(read, fields, floor, top):
    zone = read(fields)
    for level, expected in (zone.floor, Level(*floor)), (zone.top, Level(*top)):
        assert level.above == expected.above
        assert level.metres == pytest.approx(expected.metres, nan_ok=True)
    assert not zone.notes


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"max_alt": 120}, "'max_alt'"),
        ({"maxalt": 120}, "'maxalt'"),
        ({"zoneUpper": 120}, "'zoneUpper'"),
        ({"limits": {"upper": 120}}, "'limitsupper'"),
        ({"floor": 50, "top_m": 100}, "'floor'"),
        ({"lowerlimit": "500 ft"}, "'lowerlimit'"),
        ({"untergrenze": "FL 65"}, "'untergrenze'"),
        ({"geometry": [VOLUME, {**VOLUME, "lowerLimit": 30}]}, "lowerlimit"),
    ],
)
def test_heights_that_are_not_understood_are_named_and_open_nothing(read, fields, named):
    zone = read(fields)
    assert zone.floor == SURFACE
    assert named.lower() in zone.notes[0].lower()


@pytest.mark.parametrize(
    ("fields", "floor", "used", "other"),
    [
        ({"floor_m": 0, **faa("LOWER", 700, "FT", "SFC")}, SURFACE, "floor_m", "LOWER_VAL"),
        ({"floor_m": 15, **OPENAIP}, Level(15), "floor_m", "lowerlimitvalue"),
        ({"floor_m": 15, "floor_ft": 500}, Level(15), "floor_m", "floor_ft"),
        ({"floor_m": 15, **VOLUME}, Level(121), "lowerLimit", "floor_m"),
    ],
)
def test_of_heights_that_disagree_a_standards_comes_first_then_floor_m(
    read, fields, floor, used, other
):
    zone = read(fields)
    assert zone.floor == floor
    assert f"{used!r} was used, though {other!r} disagrees".lower() in zone.notes[0].lower()


@pytest.mark.parametrize(
    ("fields", "period"),
    [
        (until("2099-01-01T00:00Z"), (utc(2019, 1, 1), utc(2099, 1, 1))),
        (
            {"activeFrom": "2030-01-01", "activeUntil": "2030-01-05"},
            (utc(2030, 1, 1, 12), utc(2030, 1, 5, 10)),
        ),
        (until("2099-01-01T00:00Z", schedule=[{"day": ["MON"]}]), None),
        (until("2099-01-01T00:00Z", restriction="CONDITIONAL"), None),
        (until("2099-01-01T00:00Z", byNotam=True), None),
        (until("2099-01-01T00:00Z", startDateTime="soon"), None),
        ({"applicability": [until("2099-01-01T00:00Z")]}, None),
    ],
)
def test_the_period_in_which_a_zone_surely_applies(read, fields, period):
    assert read(fields).sure_period == period


POINT = {"type": "Point", "coordinates": [9, 48]}


@pytest.mark.parametrize(
    ("fields", "least_m", "most_m"),
    [
        ({"Bufferzone": "3 km"}, 0, 3000),
        ({"radius_m": 250}, 250, 250),
        ({"radius_m": "2 km"}, 2000, 2000),
        ({"Radius (NM)": "1,5"}, 2778, 2778),
        ({"buffer_dist_ft": 1000}, 0, 304.8),
        ({"radius": 2, "radius_unit": "KM"}, 2000, 2000),
        ({"radius": {"value": 2, "unit": "nautical miles"}}, 3704, 3704),
        ({"radius": "1 500 m"}, 1500, 1500),
        ({"radius": "1.852 km"}, 1852, 1852),
        ({"diameter_km": 1}, 500, 500),
        ({"radius": "1 mile"}, 1609.344, 1852),
        ({"radius_m": 100, "buffer_m": 300}, 0, 300),
        ({"description": "<b>Radius:</b> 5 NM"}, 0, 9260),
        ({"name": "10.0 km radius around a field"}, 0, 10_000),
        ({"keep_out": "3 km", "elevation": "9000 m"}, 0, 3000),
        ({"safety_distance_km": 3}, 0, 3000),
        ({"name": "Pad, radius 20 m", "keepout": "3 km"}, 0, 3000),
        ({"radius": "1,500 m"}, 1.5, 1500),
        ({"description": "1,500 m radius"}, 0, 1500),
    ],
)
def test_the_radius_of_a_point(fields, least_m, most_m):
    [strip] = from_geojson(fields, POINT).shapes.strips
    assert strip.radius == pytest.approx((least_m, most_m))


@pytest.mark.parametrize("value", [3, "3", "3 furlongs", "-5 m", "1-3 km"])
def test_a_radius_that_is_not_clear_is_an_error(value):
    with pytest.raises(InputError, match="the zone 'a' .* for its radius"):
        from_geojson({"name": "a", "radius": value}, POINT)


@pytest.mark.parametrize(
    "fields",
    [
        *({"marker-radius": 5}, {"buffer": 0}, {"buffer": "0 m"}, {"radius_m": None}),
        *({"rayon": "Absheron"}, {"radius": True}, {"elevation": "120 m"}),
    ],
)
def test_a_pin_with_no_radius_stays_a_pin(fields):
    zone = from_geojson(fields, POINT)
    assert (zone.shapes.strips, zone.notes) == ([], ())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("to_airport", "12 km"),
        ("range_nm", 60),
        ("keep_out", 500),
        ("rayon_id", 12),
        ("description", "radius 90000 km"),
    ],
)
def test_another_length_makes_no_zone_of_a_pin_and_is_named(name, value):
    zone = from_geojson({name: value}, POINT)
    assert not zone.shapes.strips
    assert f"a length in {name!r}" in zone.notes[0]


@pytest.mark.parametrize(
    "fields",
    [
        {"title": "a", "id": 4, "top": "FL95", "owner": "b"},
        {"geometry_lowerLimit": 9, "geometry_uomDimensions": "M"},
        {"layer_uom": "m", "layer_lower": 5, "layer_lowerReference": "AGL"},
        {"endDateTime": "2020-01-01", "permanent": "YES"},
        {"endDateTime": "2020-01-01", "remarks": "By NOTAM"},
        {"endDateTime": "2099-01-01", "hours": "9 to 5"},
    ],
)
def test_a_layer_passes_over_no_column_that_matters(fields):
    assert replace(from_layer(fields), shapes=None) == replace(from_geojson(fields), shapes=None)
