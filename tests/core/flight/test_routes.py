"""Routes in plain local metres from a base at the origin, sampled every metre."""

import re
from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.airspace.endurance import RoundTripLimit
from uavgis.core.airspace.tether import Tether
from uavgis.core.flight.altitude_profile import AltitudeProfile
from uavgis.core.flight.route_warnings import with_warnings
from uavgis.core.flight.routing import find_routes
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
    scenario = replace(scenario, world=world)
    return with_warnings(find_routes(scenario, scenario.given, {1: []}, UNWATCHED), scenario)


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


@pytest.mark.parametrize(("floor_m", "min_agl_m"), [(17, 15), (16, 10), (11.5, 10), (11, 5)])
def test_a_route_under_a_zone_goes_no_lower_than_it_must(floor_m, min_agl_m):
    wall = closed(box(400, -1e6, 600, 1e6), height_m=(floor_m, np.inf))
    routes = routes_to((1000, 0, 60), airspace=wall)
    x, _, altitude_m = sampled(routes.flown[0]).T
    assert min_agl_m - 1e-9 <= 0.95 * altitude_m.min() < min_agl_m + 5
    assert 1.05 * altitude_m[(x >= 400) & (x <= 600)].max() <= floor_m + 1e-9
    assert routes.flown[0].lowest_m == pytest.approx(altitude_m.min())
    assert any("passes only" in warning for warning in routes.warnings) == (min_agl_m < 15)


def test_a_low_route_keeps_15_m_above_a_ridge():
    def ridge(x, y):
        return np.maximum(100 - np.abs(x - 500) / 2, 0)

    routes = routes_to((1000, 0, 15), ground=terrain_of(ridge))
    x, y, altitude_m = sampled(routes.flown[0]).T
    assert 15 - 1e-6 <= (0.95 * altitude_m - ridge(x, y))[:-1].min() < 16


def test_a_void_in_the_dem_is_as_high_as_its_higher_edge():
    ground = terrain_of(lambda x, y: np.select([x < 300, x > 700], [0, 200], np.nan))
    profile = AltitudeProfile.along(
        replace(world_of(), ground=ground), np.array([0, 1000], complex), 500
    )
    x = profile.points.real[:-1]
    in_void = (x > 330) & (x < 670)
    assert not profile.known[in_void].any()
    assert profile.highest_m[in_void] == pytest.approx(200, abs=1)


def test_warnings_refer_to_options_and_speak_of_no_longitude_in_local_metres():
    warnings = routes_to((25_000, 0, 60)).warnings
    text = " ".join(worded(warning, lambda option: f"<{option.name}>") for warning in warnings)
    assert "25 km from its base. Check that <base> has x first" in text
    assert "--" not in text


def mesa(x, y):
    """A climb of 1,500 m, from x = 0 to x = 3,000."""
    return np.clip(x / 2, 0, 1500)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_refusal_says_how_near_a_launch_site_must_be_and_one_that_near_works(sign):
    ground = terrain_of(lambda x, y: 2000 + sign * mesa(x, y))

    def from_base(x):
        return routes_to((4000, 0, 120), ground=ground, base=(x, 0), max_height=120)

    reason = from_base(0).refused[1]
    words = "higher" if sign > 0 else "lower"
    found = re.search(rf"within ([\d,]+) m of its position.* at least (\d+) m {words}", reason)
    within_m, change_m = (float(text.replace(",", "")) for text in found.groups())
    # An error of 5% either way fills the 115 m of room at 1,150 m from home. Each metre that a
    # profile loses to the relief within a step takes 10 m off that.
    assert 0 <= change_m - (1500 + sign * 62.5 - 1150) < 60
    assert from_base(4000 - within_m).flown
    assert from_base(2 * change_m).flown
    assert not from_base(4000 - within_m - 60).flown


def test_a_hold_that_the_error_could_take_to_the_ground_is_refused():
    ground = terrain_of(lambda x, y: mesa(x, y) / 3)
    assert "down to the ground" in routes_to((4000, 0, 30), ground=ground).refused[1]
    assert routes_to((4000, 0, 32), ground=ground).flown  # 5% of 532 m leaves 5.4 m


@pytest.mark.parametrize(("band", "clear_m"), [((-np.inf, 58), 61.1), ((62, np.inf), 59)])
def test_a_hold_that_the_error_could_take_into_a_zone_is_refused(band, clear_m):
    zone = closed(box(900, -100, 1100, 100), height_m=band)
    assert "into a zone" in routes_to((1000, 0, 60), airspace=zone).refused[1]
    assert routes_to((1000, 0, clear_m), airspace=zone).flown


def test_the_hold_may_stray_over_a_ceiling_by_the_error_less_its_room():
    ground = terrain_of(lambda x, y: mesa(x, y) / 5)
    routes = routes_to((4000, 0, 110), ground=ground, max_height=120)
    assert routes.flown[0].stray_m == pytest.approx(0.05 * 410 - 10)
    assert any("may hold up to 10.5 m above a ceiling" in text for text in routes.warnings)
    assert routes_to((4000, 0, 99), ground=ground, max_height=120).flown[0].stray_m == 0


def test_a_route_goes_round_ground_that_is_too_high_for_the_altimeter():
    """The only pass lies far to one side, and no dogleg leads through it."""

    def wall(x, y):
        return 900 * np.maximum(1 - np.abs(x - 1500) / 600, 0) * np.clip(abs(y - 800) / 300, 0, 1)

    (route,) = routes_to((3000, 0, 40), ground=terrain_of(wall), max_height=40).flown
    x, y, altitude_m = sampled(route).T
    assert (0.95 * altitude_m - wall(x, y)).min() > 4.9
    assert (1.05 * altitude_m - wall(x, y))[x < 2999].max() < 40.1


def test_a_route_keeps_within_the_maximum_range():
    wall = closed(box(400, -900, 420, 900))

    def within(range_m):
        tethered = replace(wall, tether=Tether.at(0, 0, 0, range_m))
        return routes_to((600, 0, 50), airspace=tethered, max_range=range_m)

    assert "within the maximum range" in within(950).refused[1]
    assert np.linalg.norm(sampled(within(1050).flown[0]), axis=1).max() < 1050


def test_the_time_of_a_plain_flight_and_a_warning_above_20_minutes():
    routes = routes_to((3000, 0, 90), speed=6)
    at_full_speed_s = 2 * 3000 / 6 + 90 / 2.5 + 90 / 1.5
    assert at_full_speed_s + 20 < routes.flown[0].time_s < at_full_speed_s + 60
    assert not any("minutes" in warning for warning in routes.warnings)
    warnings = routes_to((3000, 0, 90), speed=5).warnings
    assert any("takes 22 minutes out and back" in warning for warning in warnings)


def test_a_detour_that_takes_too_much_of_the_battery_is_refused():
    limit = RoundTripLimit(Tether.at(0, 0, 0, np.inf), limit_s=600, speed_m_per_s=10)
    for half_length_m, is_flown in (1000, True), (2500, False):
        wall = replace(closed(box(400, -half_length_m, 420, half_length_m)), round_trip=limit)
        routes = routes_to((900, 0, 50), airspace=wall)
        assert bool(routes.flown) == is_flown
    assert "allows 10.0" in routes.refused[1]


def test_a_route_does_not_climb_at_the_base_only_to_dive_under_a_zone():
    roof = closed(box(100, -1e6, 150, 1e6), height_m=(42, np.inf))
    x, _, altitude_m = sampled(routes_to((1000, 0, 100), airspace=roof).flown[0]).T
    assert altitude_m[x <= 150].max() == pytest.approx(42 / 1.05)


def test_the_way_back_from_a_mountain_is_timed_at_the_slower_rate_of_descent():
    (route,) = routes_to((3000, 0, 120), ground=terrain_of(mesa), speed=20).flown
    assert route.back_s == pytest.approx(1620 / 1.5, rel=0.06)
    assert route.out_s == pytest.approx(1620 / 2.5, rel=0.06)


def test_a_warning_says_how_far_the_error_may_take_a_uav_past_its_range():
    limits = {"max_range": 300, "clearance": 10}
    warnings = routes_to((30, 0, 288), **limits).warnings
    assert any("up to 3.9 m beyond the maximum range" in warning for warning in warnings)
    assert "maximum range" not in " ".join(routes_to((30, 0, 280), **limits).warnings)
