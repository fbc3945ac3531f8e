"""Polygons and cells are areas. Their counts are checked by intersecting them with discs."""

import os

import geopandas
import numpy as np
import pytest
import shapely
from matplotlib.image import imread
from rasterio import Affine

import uavgis

from .. import oracle
from ..helpers import SAMPLES, USERS, error, layer, shared, summary, warned, write_raster

pytestmark = pytest.mark.usefixtures("folder")
PAPER = {"default_qos": 50, "max_height": 120, "weight_field": "people"}
RADIUS = float(oracle.radius(np.array([50.0]), 120)[0])
DISC = np.pi * RADIUS**2
GRID = Affine(1000, 0, 500_000, 0, -1000, 5_400_000)


def tracts(seed, count=30, side=5000):
    """Return census-like polygons that tile a square. The first has a hole."""
    random = np.random.default_rng(seed)
    whole = shapely.box(0, 0, side, side)
    cells = shapely.voronoi_polygons(shapely.multipoints(random.uniform(0, side, (count, 2))))
    shapes = shapely.intersection(shapely.get_parts(cells), whole)
    shapes[0] = shapes[0].difference(shapes[0].centroid.buffer(90))
    return geopandas.GeoDataFrame({"people": random.lognormal(6, 1, count)}, geometry=shapes)


def covered_shares(frame, uavs):
    """Return the share of each polygon within the discs of UAVs, given as x, y and height."""
    discs = [
        shapely.Point(x, y).buffer(oracle.radius(np.array([50.0]), h)[0], 128) for x, y, h in uavs
    ]
    return (frame.intersection(shapely.union_all(discs)).area / frame.area).to_numpy()


def uav_positions(plan):
    return shapely.get_coordinates(plan.uavs.geometry, include_z=True)


@pytest.mark.parametrize(("seed", "uavs"), [(0, 1), (1, 1), (2, 3)])
def test_the_count_the_shares_and_the_bound_are_by_area(seed, uavs):
    frame = tracts(seed)
    plan = uavgis.place(frame, src_crs="local", uavs=uavs, **PAPER)
    exact = covered_shares(frame, uav_positions(plan))
    figures = plan.summary
    assert figures["w_covered"] == pytest.approx(exact @ frame.people, rel=0.003)
    assert plan.users.share.to_numpy() == pytest.approx(exact, abs=0.01)
    assert plan.users.geometry.geom_equals_exact(frame.geometry.set_crs(plan.users.crs), 0).all()
    assert plan.uavs.w_added.sum() == pytest.approx(figures["w_covered"])
    assert figures["status"] != "optimal"
    if uavs == 1:
        dense = frame.geometry[(frame.people / frame.area).nlargest(2).index].centroid
        steps = np.arange(-200, 201, 50)
        tried = [(p.x + dx, p.y + dy, 120) for p in dense for dx in steps for dy in steps]
        best = max(covered_shares(frame, [uav]) @ frame.people for uav in tried)
        assert 0.995 * best <= figures["w_covered"] <= best * 1.2
        assert best <= figures["upper_bound"] <= 1.01 * figures["w_covered"]


def test_an_even_plain_is_as_quick_and_overlaps_add_up():
    plain = shapely.box(0, 0, 300_000, 200_000)
    frame = geopandas.GeoDataFrame({"people": [6e7, 6e7]}, geometry=[plain, plain])
    plan = uavgis.place(frame, src_crs="local", **PAPER).summary
    assert plan["w_covered"] == pytest.approx(2e-3 * DISC, rel=0.003)
    assert plan["status"] == "within_gap"
    assert plan["upper_bound"] >= 2e-3 * DISC * 0.9999


def test_coincident_polygons_that_hold_little_of_the_weight_are_found():
    x, y = np.mgrid[:20, :20].reshape(2, -1) * 1000
    shapes = [*shapely.box(x, y, x + 1000, y + 1000), *[shapely.box(24_000, 0, 24_600, 600)] * 3]
    people = [*np.random.default_rng(0).uniform(900, 1100, 400), 288, 288, 288]
    frame = geopandas.GeoDataFrame({"people": people}, geometry=shapes)
    plan = uavgis.place(frame, src_crs="local", **PAPER).summary
    best = 3 * 288 / 600**2 * DISC
    assert plan["w_covered"] == pytest.approx(best, rel=0.003)
    assert best <= plan["upper_bound"] <= 1.01 * best


def test_limits_and_existing_sites_move_the_search_off_the_densest_area():
    shapes = [shapely.Point(0, 0).buffer(250), shapely.box(50_000, 0, 90_000, 9000)]
    frame = geopandas.GeoDataFrame({"people": [9000, 360_000]}, geometry=shapes)
    mast = geopandas.GeoDataFrame({"height_m": [120]}, geometry=[shapely.Point(0, 0)])
    zone = geopandas.GeoDataFrame(geometry=[shapely.Point(0, 0).buffer(2000)])
    for limit, served in (({"existing": mast}, 9000), ({"no_fly": zone}, 0)):
        plan = uavgis.place(frame, src_crs="local", **limit, **PAPER).summary
        assert plan["w_covered"] - served == pytest.approx(1e-3 * DISC, rel=0.01)


def test_a_target_is_reached_by_the_true_count():
    frame = tracts(3, 8, 1500)
    plan = uavgis.place(frame, src_crs="local", target_coverage=50, gap=0.05, **PAPER)
    assert plan.summary["target"]["reached"]
    assert covered_shares(frame, uav_positions(plan)) @ frame.people > 0.499 * frame.people.sum()


def test_over_hills_the_count_meets_a_fine_lattice_of_points():
    x, y = np.meshgrid(500_000 + np.arange(5, 3000, 10), 5_400_000 + np.arange(5, 3000, 10))
    dots = geopandas.GeoDataFrame(geometry=shapely.points(x.ravel(), y.ravel()), crs=32632)
    area = geopandas.GeoDataFrame(
        geometry=[shapely.box(500_000, 5_400_000, 503_000, 5_403_000)], crs=32632
    )
    hilly = {
        "dem": SAMPLES / "dem.tif",
        "default_qos": 30,
        "max_height": 30,
        "environment": "suburban",
    }
    plan = uavgis.place(area, gap=0.02, **hilly)
    share = uavgis.evaluate(dots, positions=plan.uavs, **hilly).users.covered.mean()
    assert 0.1 < share < 0.9
    assert plan.users.share[0] == pytest.approx(share, rel=0.005)


def test_a_cell_is_one_row_with_its_own_shape():
    write_raster("p.tif", np.array([[1000, 0], [-1, np.nan]], "float32"), GRID, 32632, -1)
    plan = summary("p.tif", "--default-qos", 50, "--max-height", 120, "-o", "p.gpkg")
    assert (plan["weight"], plan["w_covered"]) == pytest.approx((1000, DISC / 1000), rel=0.003)
    (cell,) = layer("p.gpkg").itertuples()
    assert cell.geometry.equals(shapely.box(500_000, 5_399_000, 501_000, 5_400_000))
    assert (cell.share, cell.covered) == (pytest.approx(plan["w_covered"] / 1000), 0)
    assert os.path.getsize("p.gpkg") < 400_000


def test_a_grid_of_points_is_warned_of_until_it_has_a_cell_size():
    rows = [f"{4247500 + 1000 * i},{2850500 + 1000 * j},4000" for i in (0, 1) for j in (0, 1)]
    with open("g.csv", "w") as file:
        file.write("\n".join(["x,y,people", *rows]))
    options = {"src_crs": 3035, **PAPER}
    assert warned(uavgis.place("g.csv", **options).summary, "cell_size=1000")
    plan = uavgis.place("g.csv", cell_size=1000, **options)
    assert (plan.summary["w_covered"], plan.summary["warnings"]) == (
        pytest.approx(DISC / 250, rel=0.003),
        [],
    )
    assert list(plan.users.area) == [1e6] * 4
    assert "people" in repr(plan)
    assert "users" not in repr(plan)
    assert "--cell-size is for points" in error(
        SAMPLES / "population.tif", "--default-qos", 50, "--cell-size", 9
    )


def test_buildings_keep_the_answer_of_their_points():
    points = geopandas.read_file(USERS)
    houses = points.set_geometry(
        points.buffer(np.where(points.index == 5, 60, 12), cap_style="square")
    )
    plan, plain = (uavgis.place(users, max_height=120) for users in (houses, points))
    assert (plan.summary["status"], list(plan.users.share)) == (
        "optimal",
        list(plain.users.covered),
    )


def test_the_new_york_tracts_hold_no_more_than_a_disc_of_the_densest():
    plan = uavgis.place(shared("ny_tracts.gpkg"), **{**PAPER, "weight_field": "POP8"}).summary
    assert 0.99 * 1766 < plan["w_covered"] < 1767 < plan["upper_bound"] < 1790


def test_an_area_is_drawn_in_one_colour_without_the_seams_of_its_pieces():
    disc = shapely.Point(500_000, 5_400_000).buffer(3000, 64)
    town = geopandas.GeoDataFrame({"people": [1000]}, geometry=[disc], crs=32632)
    plan = uavgis.place(town, weight_field="people", default_qos=50, max_height=120)
    plan.to_file("town.png")
    red, _, blue, _ = imread("town.png").T
    orange = red - blue > 0.3
    steps = np.diff(blue)[orange[:, 1:] & orange[:, :-1]]
    assert len(steps) > 100_000 and np.mean(steps != 0) < 0.01
