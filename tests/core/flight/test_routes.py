"""Routes in plain local metres from a base at the origin, sampled every metre."""

from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.flight.altitude_profile import AltitudeProfile
from uavgis.core.flight.return_to_launch import plan_return_to_launch
from uavgis.core.flight.routing import plan_routes
from uavgis.core.geometry.crs import LOCAL
from uavgis.core.io.layers import Points, Table
from uavgis.core.messages import worded
from uavgis.core.options import parse_options
from uavgis.core.progress import UNWATCHED
from uavgis.core.scenario.build import build_scenario
from uavgis.core.scenario.layers import Layers
from uavgis.gis.toolkit import GisToolkit

from ..scenes import closed, terrain_of, world_of


def routes_to(*positions, ground=None, airspace=None, **options):
    """Plan a route to the first position. UAVs already hover at any others."""
    users = Points(Table("users", [], {}.get), np.zeros(1), np.zeros(1), LOCAL, np.arange(1))
    options = parse_options({"default_qos": 50, "base": (0, 0), **options})
    layers = Layers(users, positions=positions)
    scenario = build_scenario(layers, options, GisToolkit(), UNWATCHED)
    world = scenario.world
    world = replace(world, ground=ground or world.ground, airspace=airspace or world.airspace)
    return plan_routes(replace(scenario, world=world), scenario.given, {1: []}, UNWATCHED)


def sampled(route):
    """Return rows of x, y and altitude, from the top of the climb onward."""
    legs = zip(route.points[1:], route.points[2:])
    return np.vstack([np.linspace(a, b, int(np.linalg.norm(b - a)) + 2) for a, b in legs])


def box(west, south, east, north):
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return np.array(corners, float)


def test_a_route_keeps_its_separation_from_a_uav_that_hovers_in_its_way():
    other = (500, 0, 60)
    (route,) = routes_to((1000, 0, 60), other, separation=30).flown
    assert 30 <= np.linalg.norm(sampled(route) - other, axis=1).min() < 60


@pytest.mark.parametrize(("floor_m", "min_agl_m"), [(16, 15), (14, 10), (8, 5)])
def test_a_route_under_a_zone_goes_no_lower_than_it_must(floor_m, min_agl_m):
    wall = closed(box(400, -1e6, 600, 1e6), height_m=(floor_m, np.inf))
    routes = routes_to((1000, 0, 60), airspace=wall)
    x, _, altitude_m = sampled(routes.flown[0]).T
    assert altitude_m.min() >= min_agl_m
    assert altitude_m[(x >= 400) & (x <= 600)].max() <= floor_m + 1e-9
    assert routes.flown[0].lowest_m == pytest.approx(altitude_m.min())
    assert any("passes only" in warning for warning in routes.warnings) == (min_agl_m < 15)


def test_a_low_route_keeps_15_m_above_a_ridge():
    def ridge(x, y):
        return np.maximum(100 - np.abs(x - 500) / 2, 0)

    routes = routes_to((1000, 0, 15), ground=terrain_of(ridge))
    x, y, altitude_m = sampled(routes.flown[0]).T
    assert 15 - 1e-6 <= (altitude_m - ridge(x, y)).min() < 16


def test_a_void_in_the_dem_is_as_high_as_its_higher_edge():
    ground = terrain_of(lambda x, y: np.select([x < 300, x > 700], [0, 200], np.nan))
    profile = AltitudeProfile.along(
        replace(world_of(), ground=ground), np.array([0, 1000], complex), 500
    )
    x = profile.points.real[:-1]
    in_void = (x > 330) & (x < 670)
    assert not profile.known[in_void].any()
    assert profile.highest_m[in_void] == pytest.approx(200, abs=1)


def test_return_to_launch_is_checked_from_the_middle_of_a_route_too():
    """The route goes round three sides of a square. The hill is on its diagonal."""
    ground = terrain_of(lambda x, y: 150.0 * (np.hypot(x - 500, y - 500) < 100))
    points = np.array(
        [[0, 0, 0], [0, 0, 50], [1000, 0, 50], [1000, 1000, 50], [0, 1000, 50]], float
    )
    along_m = np.array([0.0, 0, 1000, 2000, 3000])
    setting = plan_return_to_launch(replace(world_of(), ground=ground), points, along_m, 15, 300)
    assert setting.altitude_m == 150 + 30
    limited = replace(world_of(max_height=120), ground=ground)
    setting = plan_return_to_launch(limited, points, along_m, 15, 300)
    assert setting.altitude_m is None
    assert setting.hazard.startswith("must be 165 m above home")
    assert setting.hazard.endswith("m above the maximum height")


def test_return_to_launch_may_not_descend_through_a_zone_over_home():
    world = replace(world_of(), airspace=closed(box(-50, -50, 50, 50), height_m=(20, 25)))
    points = np.array([[0, 0, 0], [0, 0, 15], [100, 0, 15], [900, 0, 100]], float)
    setting = plan_return_to_launch(world, points, np.array([0.0, 0, 100, 900]), 15, 300)
    assert setting.altitude_m is None


def test_warnings_refer_to_options_and_speak_of_no_longitude_in_local_metres():
    warnings = routes_to((25_000, 0, 60)).warnings
    text = " ".join(worded(warning, lambda option: f"<{option.name}>") for warning in warnings)
    assert "25 km from its base. Check that <base> has x first" in text
    assert "--" not in text
