"""Zones that are not polygons in their files: rings, circles, cables, and broken ones."""

import json
import re
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

import uavgis
from uavgis.gis.readers import read_zones
from uavgis.gis.toolkit import GisToolkit

from ..helpers import GEOD, error, on_ground, run, shared, warned
from .test_zones import LAT, LON, feature, kml, placed, polygon, saved, square

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(autouse=True)
def _users(folder):
    Path("u.csv").write_text("lon,lat,qos\n9,48,50\n9.0001,48,50\n")


def refused(east_m, north_m=0, height_m=50, **limit):
    """Return whether a UAV is refused at each of some places, in metres from the middle."""
    east_m, north_m = np.broadcast_arrays(np.array(east_m, float), np.array(north_m, float))
    at = [(lon, lat, height_m) for lon, lat in zip(*on_ground(LON, LAT, east_m, north_m))]
    return uavgis.evaluate("u.csv", at=at, separation=0, **limit).uavs.violation.notna().tolist()


def written(suffix, shape, crs=4326, **fields):
    """Write one feature, given in degrees, in some format and CRS."""
    name = f"z.{suffix}"
    if suffix == "kml":
        texts = (" ".join(f"{x},{y}" for x, y in part.coords) for part in shapely.get_parts(shape))
        tag = "Point" if shape.geom_type == "Point" else "LineString"
        parts = "".join(f"<{tag}><coordinates>{text}</coordinates></{tag}>" for text in texts)
        data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in fields.items())
        body = f"<ExtendedData>{data}</ExtendedData><MultiGeometry>{parts}</MultiGeometry>"
        Path(name).write_text(kml(f"<Placemark>{body}</Placemark>"))
    else:
        frame = geopandas.GeoDataFrame(fields, [0], geometry=[shape], crs=4326)
        frame.to_crs(crs).to_file(name)
    return name


def line(*points_m):
    return shapely.LineString(np.transpose(on_ground(LON, LAT, *np.transpose(points_m) * 1.0)))


def ring_shapes():
    a, b, c, d, _ = square(100)
    return {
        "closed": shapely.LineString([a, b, c, d, a]),
        "nearly": line((-100, -100), (100, -100), (100, 100), (-100, 100), (-100, -60)),
        "joined": shapely.MultiLineString([[b, c], [a, d], [c, d], [b, a]]),
    }


@pytest.mark.parametrize(
    ("suffix", "form"),
    [("kml", "closed"), ("gpkg", "joined"), ("shp", "closed")],
)
def test_a_closed_line_is_a_zone_in_every_role(suffix, form):
    file = written(suffix, ring_shapes()[form], ceiling_m=30)
    assert refused([0, 99, 101], no_fly=file, height_m=20) == [True, True, False]
    assert refused([0, 99, 101], allowed_area=file, height_m=20) == [False, False, True]
    assert refused([0, 99, 101], ceilings=file, height_m=31) == [True, True, False]


@pytest.mark.parametrize(
    ("shape", "fields"),
    [
        (shapely.Point(LON, LAT), {"description": "Keep out: 100 m radius"}),
        (shapely.Point(LON, LAT), {"buffer_m": 100}),
        (shapely.Point(LON, LAT), {"exclusion_radius_m": 100}),
        (shapely.Point(LON, LAT), {"keep_out_m": 100}),
        (line((0, -300), (0, 300)), {"buffer_m": 100}),
        (ring_shapes()["nearly"], {}),
    ],
)
def test_what_may_be_a_hazard_closes_airspace_but_allows_none(shape, fields):
    file = written("geojson", shape, **fields)
    assert refused([0, 99, 105], no_fly=file) == [True, True, False]
    field = saved("field.json", feature("field", polygon(square(30, 80))))
    assert refused([0, 80], allowed_area=[field, file]) == [True, False]
    assert warned(placed("--allowed-area", field, "--allowed-area", file)[0], "allows no flight")
    assert "Give polygons" in run("place", "u.csv", "--allowed-area", file, "--overwrite").stderr


@pytest.mark.parametrize("form", ["closed", "nearly", "joined"])
def test_a_ring_with_a_buffer_closes_its_inside_and_its_corridor(form):
    file = written("geojson", ring_shapes()[form], buffer_m=40)
    assert refused([0, 139, 143], no_fly=file) == [True, True, False]
    if form != "nearly":
        assert refused([0, 99, 101], allowed_area=file) == [False, False, True]


def test_a_ring_inside_another_is_closed_in_both_roles():
    file = written("geojson", shapely.MultiLineString([square(50), square(200)]))
    assert refused([0, 100, 300], no_fly=file) == [True, True, False]
    assert refused([0, 100, 300], allowed_area=file) == [True, False, True]


@pytest.mark.parametrize("suffix", ["kml", "geojson"])
def test_a_ring_road_stays_a_line_to_launch_from(suffix):
    file = written(suffix, shapely.LineString(square(500)), radius=7)
    assert refused([0, 480], launch_from=file, max_range=100) == [True, False]


def test_a_plain_open_line_is_skipped_with_a_warning():
    bend = shapely.geometry.mapping(line((-90, 90), (-90, -90), (90, -90), (90, 90)))
    saved("z.json", feature("a", polygon(square(50, 900))), feature("b", bend, width=2))
    plan, distance_m, _ = placed("--no-fly", "z.json")
    assert plan["zones"]["passed_over"] == 1
    assert distance_m < 10


@pytest.mark.parametrize(
    ("suffix", "crs"),
    [
        ("kml", 4326),
        ("geojson", 32632),
        ("gpkg", 3857),
        ("gpkg", 4258),
        ("gpkg", "+proj=merc +units=ft"),
    ],
)
def test_a_point_with_a_radius_is_a_true_circle_on_the_safe_side(suffix, crs):
    file = written(suffix, shapely.Point(LON, LAT), crs, radius="0.3 km")
    angles = np.random.default_rng(0).uniform(0, 7, 30)
    radii_m = np.repeat([299.9, 299.999, 300.001, 300.1], len(angles))
    places = radii_m * np.tile([np.cos(angles), np.sin(angles)], 4)
    closed = np.reshape(refused(*places, no_fly=file), (4, -1))
    outside = np.reshape(refused(*places, allowed_area=file), (4, -1))
    assert closed[:2].all()
    assert not closed[3].any()
    assert outside[2:].all()
    assert not outside[0].any()


def test_a_circle_in_local_metres():
    Path("m.csv").write_text("x,y,qos\n1000,1000,50\n1010,1000,50\n")
    Path("z.csv").write_text("radius_m,wkt\n200,POINT (1000 1000)\n")
    at = [(1000, 1199.99, 50), (1000, 1200.1, 50)]
    plan = uavgis.evaluate("m.csv", at=at, src_crs="local", no_fly="z.csv", separation=0)
    assert plan.uavs.violation.notna().tolist() == [True, False]


def ed269_circle(radius, unit):
    circle = {"type": "Circle", "center": [LON, LAT], "radius": radius}
    volume = {"uomDimensions": unit, "horizontalProjection": circle}
    return saved("z.json", {"identifier": "T", "geometry": [volume]})


def test_a_radius_that_may_be_in_feet_is_safe_in_both_roles_and_warned_of():
    file = ed269_circle("1000", "FT")
    assert refused([999, 1001], no_fly=file) == [True, False]
    assert refused([304, 305], allowed_area=file) == [False, True]
    assert warned(placed("--allowed-area", file)[0], "may be in feet or in metres")
    assert refused([304, 305], no_fly=ed269_circle("1000 ft", "FT")) == [True, False]
    assert not warned(placed("--allowed-area", ed269_circle(1000, "M"))[0], "feet")


@pytest.mark.parametrize("crs", [4326, 3857])
def test_a_line_with_a_width_is_a_corridor_on_the_safe_side(crs):
    corners = [(-400, -300), (0, 0), (300, -50), (320, 400)]
    file = written("gpkg", line(*corners), crs, width_m=200)
    places = np.random.default_rng(1).uniform(-550, 550, (2, 400))
    distance_m = shapely.distance(shapely.points(*places), shapely.LineString(corners))
    closed = np.array(refused(*places, no_fly=file))
    allowed = ~np.array(refused(*places, allowed_area=file))
    assert distance_m[~closed].min() > 100
    assert distance_m[closed].max() < 104
    assert distance_m[allowed].max() < 100
    assert distance_m[~allowed].min() > 96


@pytest.mark.parametrize("fields", [{"name": "Power line"}, {"power": "line"}, {"top_m": 60}])
def test_a_line_that_is_an_obstacle_gets_a_width(fields):
    file = written("geojson", line((0, -300), (0, 300)), **fields)
    assert refused([-49, 49, 53], no_fly=file) == [True, True, False]
    assert warned(placed("--no-fly", file)[0], "50 m to each side")
    far = written("geojson", line((90_000, -300), (90_000, 300)), **fields)
    assert not warned(placed("--no-fly", far)[0], "50 m to each side")


def test_a_polygon_that_encloses_nothing_is_a_line():
    a, b, c = line((0, -300), (0, 0), (200, 200)).coords
    file = saved("z.json", feature("a", polygon([a, b, c, b, a])))
    assert refused([-49, -53], -100, no_fly=file) == [True, False]


def openair(*blocks):
    Path("z.txt").write_text("\n".join(blocks) + "\n")
    return "z.txt"


NEAR = "AC R\nAN near\nAL GND\nAH 60m AGL\nV X=48:00:00 N 009:00:00 E\nDC 0.1"
NORTH, SOUTH = "48:00:10 N 009:00:00 E", "47:59:50 N 009:00:00 E"


def test_openairs_cables_airways_and_shared_centres():
    cable = f"AC Q\nAN Kabel\nAL 80m AGL\nAH 100m AGL\nDP {NORTH}\nDP {SOUTH}"
    assert refused([49, 53], no_fly=openair(cable)) == [True, False]
    assert refused([0], height_m=101, no_fly="z.txt") == [False]
    axis = f"AC Q\nAL GND\nAH UNL\nDP {NORTH}\nDP 48:00:00 N 009:00:00.1 E\nDP {SOUTH}"
    assert refused([-49, -53], no_fly=openair(axis)) == [True, False]
    airway = f"AC A\nAL GND\nAH UNL\nV W=0.2\nDY {NORTH}\nDY {SOUTH}"
    assert refused([185, 193], no_fly=openair(airway)) == [True, False]
    shelf = "AC D\nAN shelf\nAL GND\nAH UNL\nDC 0.2"
    assert refused([370, 371], no_fly=openair(NEAR, shelf)) == [True, False]


def broken_files(lat):
    """Write a good zone and a broken one, at some latitude, in each format."""
    good, short = square(50), [[9, lat], [9.01, lat]]
    points = f"DP {lat} N 9 E\nDP {lat} N 9.1 E\nDP {lat}:O5 N 9 E"
    yield openair(f"AC P\nAN bad\n{points}", NEAR)
    yield saved("z.json", feature("good", polygon(good)), feature("bad", polygon(short)))
    rings = {"good": good, "bad": short}
    texts = {name: " ".join(f"{x},{y}" for x, y in ring) for name, ring in rings.items()}
    marks = (
        f"<Placemark><name>{name}</name><LinearRing><coordinates>{text}</coordinates></LinearRing></Placemark>"
        for name, text in texts.items()
    )
    Path("z.kml").write_text(kml(*marks))
    yield "z.kml"
    shapes = [shapely.Polygon(good), shapely.LineString(short)]
    frame = geopandas.GeoDataFrame({"name": ["good", "bad"]}, geometry=shapes, crs=4326)
    frame = frame.to_crs(32632)
    ends = shapely.get_coordinates(frame.geometry[1])
    frame.loc[1, "geometry"] = shapely.from_wkt(
        "POLYGON (({0} {1}, {2} {3}, {0} {1}))".format(*ends.flat)
    )
    frame.to_file("z.gpkg")
    yield "z.gpkg"


def test_a_broken_zone_is_a_warning_only_if_it_is_surely_far_off():
    for file in broken_files(46.4):
        assert warned(placed("--no-fly", file)[0], "the zone 'bad'")
    for file in broken_files(47.7):
        assert "Zones are never skipped" in error("u.csv", "--no-fly", file, "--overwrite")


@pytest.mark.parametrize(
    "records",
    [
        "V X=40 N 9 E\nDC wide\n",
        "V X=4O N 9 E\nDC 1\n",
        "DP 40 N 9 E\nDP x\n",
        "DP 40 N 9 E\n" * 3 + "DP 4",
    ],
)
def test_a_broken_zone_of_unknown_extent_or_at_a_cut_stops_the_run(records):
    Path("z.txt").write_text(f"{NEAR}\nAC P\nAN bad\n{records}")
    assert "the zone 'bad'" in error("u.csv", "--no-fly", "z.txt")


def zones_in(name):
    path = shared(f"zones/{name}")
    return path, read_zones(path, GisToolkit(), [])[0].zones


def area_of(zone):
    polygons = zone.shapes.polygons + zone.shapes.margins
    parts = [shapely.Polygon(rings[0], rings[1:]) for rings in polygons]
    return shapely.union_all(shapely.make_valid(parts))


def test_every_ring_of_the_south_african_file_is_a_zone():
    path, zones = zones_in("south_africa.kmz")
    with zipfile.ZipFile(path) as archive:
        text = archive.read(archive.namelist()[0]).decode()
    outlines = text.count("<Polygon>") + text.count("<LineString>")
    assert sum(len(zone.shapes.polygons + zone.shapes.margins) for zone in zones) == outlines


def degrees(text):
    """Return the longitudes and latitudes in a record, by a method of the test's own."""
    angles = [
        sum(float(part) / 60**i for i, part in enumerate(number.split(":")))
        * (-1) ** (side in "SW")
        for number, side in re.findall(r"([\d:.]+) *([NSEW])", text)
    ]
    return list(zip(angles[1::2], angles[::2]))


def outline_of(block):
    """Draw an OpenAir zone with pyproj alone."""
    points, sign = [], 1
    for command, text in re.findall(r"(?m)^(DP|DB|DC|V) +([^*\n]*)", block):
        if command == "DP":
            points += degrees(text)
        elif text.startswith("D="):
            sign = 1 if "+" in text else -1
        elif command == "V":
            [centre] = degrees(text)
        else:
            ends = (
                [(0, 0, float(text) * 1852)] * 2
                if command == "DC"
                else [GEOD.inv(*centre, *point) for point in degrees(text)]
            )
            (start, _, start_m), (end, _, end_m) = ends
            sweep = sign * ((sign * (end - start)) % 360 or 360)
            steps = np.linspace((start, start_m), (start + sweep, end_m), 200)
            points += [GEOD.fwd(*centre, *step)[:2] for step in steps]
    return points


@pytest.mark.parametrize("country", ["france", "netherlands", "switzerland"])
def test_every_zone_of_a_whole_country_is_where_its_records_put_it(country):
    path, zones = zones_in(f"openair_{country}.txt")
    blocks = re.split(r"(?m)^AC ", path.read_text("latin-1"))[1:]
    assert len(zones) == len(blocks)
    for zone, block in zip(zones, blocks):
        assert not zone.fault
        assert zone.floor.above
        assert zone.top.above
        points = outline_of(block)
        if len(points) == 2 or zone.shapes.margins:  # a cable, or an axis for aerobatics
            assert area_of(zone).contains(shapely.LineString(points))
        else:
            expected = shapely.make_valid(shapely.Polygon(points))
            assert area_of(zone).symmetric_difference(expected).area < 1e-3 * expected.area


def test_openaips_pages_are_read_whole_or_not_at_all():
    item = {"name": "a", "type": 3, "icaoClass": 8, "geometry": polygon(square(100))}
    Path("z.json").write_text(json.dumps({"items": [item], "totalCount": 1}))
    assert refused([0, 101], no_fly="z.json") == [True, False]
    Path("z.json").write_text(json.dumps({"items": [item], "totalCount": 2}))
    assert "it has 1 of 2 zones" in error("u.csv", "--no-fly", "z.json")


def with_fields(**fields):
    return written("geojson", shapely.Polygon(square(100)), name="a", **fields)


@pytest.mark.parametrize("value", ["unlimited", "UNL", "FL195", "see chart"])
def test_a_ceiling_in_words_is_an_error_only_where_it_would_set_a_limit(value):
    file = with_fields(**{"Ceiling (ft)": value})
    assert refused([0, 101], no_fly=file) == [True, False]
    assert "'a'" in error("u.csv", "--ceilings", file)
    if value.lower().startswith("unl"):
        assert refused([0, 101], allowed_area=file) == [False, True]
    else:
        assert "not a height" in error("u.csv", "--allowed-area", file)


def test_a_no_fly_zones_ceiling_is_said_to_be_unused():
    file = with_fields(floor="1500 ft AGL", ceiling=3000)
    plan, distance_m, _ = placed("--no-fly", file, "--max-height", 120)
    assert distance_m < 10
    assert warned(plan, "was not used: all is closed from the floor up")


def test_an_allowed_area_counts_within_its_one_period():
    end = {"endDateTime": "2999-01-01T00:00:00Z"}
    plan, _, _ = placed("--allowed-area", with_fields(**end))
    assert warned(plan, "may end at 2999-01-01 00:00 UTC")
    later = with_fields(startDateTime="2998-01-01T00:00:00Z", **end)
    with pytest.raises(uavgis.InputError, match="open at all times"):
        refused([0], allowed_area=later)
