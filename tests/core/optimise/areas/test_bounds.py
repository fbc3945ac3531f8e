"""The bounds for areas, against exact intersections of squares with discs."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from uavgis.core.demand.areas import AreaDemand
from uavgis.core.geometry.scale_factor import Stereographic
from uavgis.core.network.limits import NetworkLimits
from uavgis.core.optimise.areas import density_bound, tile_pruning
from uavgis.core.optimise.areas.search import place_over_areas
from uavgis.core.optimise.areas.tile_pruning import TilePruner
from uavgis.core.optimise.bnb.single_uav import place_one
from uavgis.core.options import parse_options
from uavgis.core.progress import UNWATCHED

from .... import oracle
from ...scenes import allowed, users_at, world_of
from ..exhaustive import FIXED_HEIGHT, HEIGHT_M

WORLD = world_of(**FIXED_HEIGHT)
RADIUS_M = float(oracle.radius(50, HEIGHT_M))


def squares(x, y, side_m, weight):
    users = users_at(x, y, weight=weight)
    offsets = np.array([[-1 - 1j], [1 - 1j], [1 + 1j], [-1 + 1j]]) * np.asarray(side_m) / 2
    corners = users.x + 1j * users.y + offsets
    return AreaDemand(users, corners, np.arange(len(users)), np.ones(len(users)))


def shapes_of(areas):
    return shapely.polygons(np.stack([areas.corners.real.T, areas.corners.imag.T], axis=-1))


def covered_by_area(areas, *points):
    pieces = shapes_of(areas)
    discs = shapely.union_all(shapely.buffer(shapely.points(points), RADIUS_M, quad_segs=128))
    return areas.weight @ (shapely.area(shapely.intersection(pieces, discs)) / shapely.area(pieces))


@pytest.fixture
def placed(monkeypatch):
    """Places UAVs from samples of 400 points, on which the sampling error shows."""
    effort = replace(WORLD.effort, area_sample_one_uav=400, area_sample_fleet=400)
    monkeypatch.setattr(type(WORLD), "effort", property(lambda _: effort))

    def run(areas, world=WORLD, **options):
        options = parse_options({"time_limit": 600, **FIXED_HEIGHT, **options})
        return place_over_areas(world, areas, NetworkLimits(), options, UNWATCHED, [], place_one)

    return run


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_allows_for_a_sample_that_undercounts(placed, seed):
    """The UAV is held within a square metre, so it cannot chase the luck of the sample."""
    x, y = np.mgrid[-2:3, -2:3].reshape(2, -1) * 300.0
    areas = squares(x, y, 300, np.random.default_rng(seed).uniform(10, 500, 25))
    pad = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0.0]])
    placement = placed(areas, replace(WORLD, airspace=allowed(pad)))
    feasible = covered_by_area(areas, (0.5, 0.5))
    assert feasible <= placement.bound <= 1.15 * feasible
    assert placement.bound_for(1) == placement.bound


@pytest.mark.parametrize("seed", range(4))
def test_no_uav_beats_the_bound_of_its_tile(seed):
    """Two hamlets are as far apart as one UAV can cover, at any bearing and offset to the grid."""
    rng = np.random.default_rng(seed)
    middle = complex(*rng.uniform(-5000, 5000, 2))
    ends = middle + (RADIUS_M - 2) * np.exp(2j * np.pi * rng.random()) * np.array([-1, 1])
    areas = squares(ends.real, ends.imag, 2, [30, 40])
    pruned = TilePruner(WORLD, areas).prune(1, 1, math.inf, UNWATCHED)
    assert pruned.uav_bound == pytest.approx(covered_by_area(areas, (middle.real, middle.imag)))


def test_pruning_keeps_the_best_towns_and_bounds_the_rest():
    weight = np.array([500, 900, 300, 700, 100.0])
    areas = squares(20_000 * np.arange(5), 0, RADIUS_M, weight)  # each is 1/π of a disc
    pruner = TilePruner(WORLD, areas)

    def kept_and_bounds(max_discs, cutoff):
        pruned = pruner.prune(0.33, max_discs, cutoff, UNWATCHED)
        return pruned.areas.weight.sum(), pruned.uav_bound, pruned.pruned_bound

    assert kept_and_bounds(0.33, 0) == pytest.approx((900, 900, 700))
    kept, _, pruned_bound = kept_and_bounds(9, 499)
    assert kept == pytest.approx(900 + 700 + 500)
    assert 300 <= pruned_bound <= 499
    assert kept_and_bounds(9, 0) == pytest.approx((2500, 900, 0))


def test_an_even_plain_is_bounded_by_one_full_disc():
    plain = squares([0], 0, 8000, 1e6)
    pruned = TilePruner(WORLD, plain).prune(1, 1, math.inf, UNWATCHED)
    disc = covered_by_area(plain, (0, 0))
    assert disc <= pruned.uav_bound <= 1.005 * disc
    assert disc <= pruned.pruned_bound


def test_the_bound_of_a_fleet_holds_for_each_of_its_uavs(placed):
    plain = squares([0], 0, 8000, 1e6)
    optimum = covered_by_area(plain, (-2000, 0), (2000, 0))
    assert optimum <= placed(plain, uavs=2, gap=0.05).bound <= 1.005 * optimum


def test_a_target_is_reached_by_area_although_the_sample_flatters(placed):
    """One disc holds just under the target, and a lucky disc of the sample holds more."""
    town = squares([0], 0, 4 * RADIUS_M, 1000)
    placement = placed(town, target_coverage=20, gap=0.05)
    assert covered_by_area(town, *(uav[:2] for uav in placement.positions)) >= 200
    assert placement.bound >= 2 * covered_by_area(town, (0, 0)) - 1


def heap(seed, count=40):
    """Turned squares and triangles of all sizes, which overlap in slivers, in part and in full."""
    rng = np.random.default_rng(seed)
    side_m = rng.lognormal(6, 0.7, count)
    areas = squares(*rng.uniform(0, 4000, (2, count)), side_m, side_m**2 * rng.random(count) / 1e3)
    corners = areas.centre + (areas.corners - areas.centre) * np.exp(7j * rng.random(count))
    corners[3, ::3] = corners[2, ::3]
    corners[:, :4] = corners[:, 4:8]
    return replace(areas, corners=corners).cut(lambda _: 300)


def density_at(areas, x, y):
    """Return each piece's density at each point, in the shape (pieces, points)."""
    shapes = shapes_of(areas)
    return (areas.weight / shapely.area(shapes))[:, None] * shapely.contains_xy(
        shapes[:, None], x, y
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_on_density_holds_at_every_point_of_overlapping_areas(seed):
    areas = heap(seed)
    raised, excess = density_bound.density_bound(areas, UNWATCHED)
    x, y = np.random.default_rng(seed).uniform(0, 4000, (2, 3000))
    layers = density_at(areas, x, y)
    upper = (raised[areas.owner, None] * (layers > 0)).max(axis=0)
    assert (layers.sum(axis=0) > upper * 1.001).any()  # the excess is needed
    assert (layers.sum(axis=0) <= (upper + density_at(excess, x, y).sum(axis=0)) * 1.000001).all()


def test_neighbours_that_share_only_edges_add_nothing():
    x, y = np.mgrid[:30, :30].reshape(2, -1) * 100.0
    areas = squares(x, y, 100, 1 + x + y)
    areas = replace(areas, corners=areas.corners * np.exp(0.3j) + 5e5)
    raised, excess = density_bound.density_bound(areas, UNWATCHED)
    assert (raised, len(excess)) == (pytest.approx(areas.weight / 100**2), 0)


@pytest.mark.parametrize("max_overlaps", [10**6, 10])
@pytest.mark.parametrize("seed", range(6))
def test_no_uav_beats_the_bounds_of_pruning(monkeypatch, seed, max_overlaps):
    """Few tiles are kept, so that some are pruned at each level."""
    monkeypatch.setattr(density_bound, "_MAX_OVERLAPS", (max_overlaps, 0))
    monkeypatch.setattr(tile_pruning, "_MIN_TILES", 8)
    areas = heap(seed)
    pruned = TilePruner(WORLD, areas).prune(1, 1, math.inf, UNWATCHED)
    for point in np.random.default_rng(seed).uniform(0, 4000, (40, 2)):
        covered = covered_by_area(areas, point)
        assert covered <= pruned.uav_bound
        if covered > covered_by_area(pruned.areas, point) + 1e-6:
            assert covered <= pruned.pruned_bound


def test_a_tile_pruned_early_counts_for_demand_that_is_dropped_later(monkeypatch):
    """One wide tile is kept. It reaches both hamlets, but the best position is in another."""
    monkeypatch.setattr(
        TilePruner, "_tile_budget", lambda _, discs, side_m: 1 if side_m > 500 else 99
    )
    areas = squares([100, 300], 300, 2, [30, 40])
    pruned = TilePruner(WORLD, areas).prune(1, 1, math.inf, UNWATCHED)
    assert pruned.uav_bound == pytest.approx(70)


def test_points_among_areas_count_in_full():
    areas = squares([0, 10, 10, 20], 0, [8000, 0, 0, 0], [1e6, 500, 500, 500])
    best = covered_by_area(areas[:1], (0, 0)) + 1500
    assert (
        best <= TilePruner(WORLD, areas).prune(1, 1, math.inf, UNWATCHED).uav_bound <= 1.005 * best
    )


def test_a_disc_is_bounded_at_its_own_scale_factor():
    """One polygon stretches 1,500 km from the frame's centre, where a disc holds 3% more of it."""
    world = replace(WORLD, scale_factor=Stereographic(0))
    strip = squares([0], 0, 2000, 1e6)
    strip = replace(strip, corners=strip.corners.real * 1500 + 1j * strip.corners.imag)
    at_the_end = 1e6 / (3e6 * 2000) * np.pi * (RADIUS_M * (1 + (1499 / 6378 / 2) ** 2)) ** 2
    bound = TilePruner(world, strip).prune(1, 1, math.inf, UNWATCHED).uav_bound
    assert at_the_end <= bound <= 1.005 * at_the_end


@pytest.mark.parametrize("seed", range(8))
def test_fewer_uavs_are_not_ruled_out_by_a_sample_that_undercounts(placed, seed):
    """One UAV, held within a square metre, just reaches the target."""
    x, y = np.mgrid[-2:3, -2:3].reshape(2, -1) * 300.0
    areas = squares(x, y, 300, np.random.default_rng(seed).uniform(10, 500, 25))
    pad = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0.0]])
    percent = 100 * covered_by_area(areas, (0.5, 0.5)) / areas.weight.sum()
    placement = placed(areas, replace(WORLD, airspace=allowed(pad)), target_coverage=percent)
    assert placement.at_least == 1
