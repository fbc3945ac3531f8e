"""Straight returns to a home at the origin, in plain local metres."""

from dataclasses import replace

import numpy as np
import pytest

from uavgis.core.airspace.violations import CEILING
from uavgis.core.flight.return_to_launch import plan_return_to_launch
from uavgis.core.geometry.shapes import ring_of

from ..scenes import allowed, closed, terrain_of, world_of

#: Round three sides of a square, at 50 m.
ROUND_SQUARE = np.array([[0, 0, 0], [0, 0, 50], [1000, 0, 50], [1000, 1000, 50], [0, 1000, 50.0]])
STRAIGHT = np.array([[0, 0, 0], [0, 0, 100], [1000, 0, 100.0]])


def returns(points, max_height=None, range_m=np.inf, **world):
    world = replace(world_of(max_height=max_height), **world)
    return plan_return_to_launch(world, points, 15, range_m)


def test_a_hill_off_the_route_sets_the_return_altitude():
    ground = terrain_of(lambda x, y: 150.0 * (np.hypot(x - 500, y - 500) < 100))
    straight = returns(ROUND_SQUARE, ground=ground)
    assert (straight.altitude_m, straight.is_obstructed) == (np.ceil(180 / 0.95), False)

    straight = returns(ROUND_SQUARE, max_height=120, ground=ground)
    assert (straight.altitude_m, straight.meets_terrain) == (np.ceil(180 / 0.95), True)
    assert straight.over_ceiling_m == pytest.approx(190 * 1.05 - 120)


def test_a_return_from_a_hilltop_is_only_too_high():
    ground = terrain_of(lambda x, y: np.clip(x / 20, 0, 40))
    points = np.array([[0, 0, 0], [0, 0, 100], [800, 0, 140], [1000, 0, 140.0]])
    straight = returns(points, max_height=120, ground=ground)
    assert not straight.is_obstructed
    assert straight.over_ceiling_m == pytest.approx(140 * 1.05 - 120)


def test_a_local_ceiling_is_exceeded_and_not_crossed():
    ceiling = closed(ring_of((400, 400, 600, 600)), height_m=(30, np.inf), violation=CEILING)
    straight = returns(ROUND_SQUARE, airspace=ceiling)
    assert not straight.is_obstructed
    assert straight.over_ceiling_m == pytest.approx(50 * 1.05 - 30)


@pytest.mark.parametrize("seed", range(5))
def test_a_zone_of_a_metre_is_found_wherever_it_lies_in_the_fan(seed):
    x, y = np.random.default_rng(seed).uniform(100, 900, 2)
    assert returns(ROUND_SQUARE, airspace=closed(ring_of((x, y, x + 1, y + 1)))).crosses_zone
    assert not returns(ROUND_SQUARE, airspace=closed(ring_of((x, -y, x + 1, -20)))).crosses_zone


@pytest.mark.parametrize(
    ("band", "crosses"),
    [((0, 94), False), ((0, 96), True), ((104, np.inf), True), ((106, np.inf), False)],
)
def test_a_return_over_or_under_a_zone_allows_for_the_altimeter(band, crosses):
    zone = closed(ring_of((400, -50, 600, 50)), height_m=band)
    assert returns(STRAIGHT, airspace=zone).crosses_zone == crosses


def test_a_return_may_not_descend_through_a_zone_over_home():
    zone = closed(ring_of((-50, -50, 50, 50)), height_m=(20, 25))
    points = np.array([[0, 0, 0], [0, 0, 15], [100, 0, 15], [900, 0, 100.0]])
    assert returns(points, airspace=zone).crosses_zone


def test_a_return_may_not_leave_the_allowed_area():
    outline = ring_of((-50, -50, 1050, 1050))
    assert not returns(ROUND_SQUARE, airspace=allowed(outline)).crosses_zone
    with_hole = allowed(outline, ring_of((300, 300, 700, 700)))
    assert returns(ROUND_SQUARE, airspace=with_hole).crosses_zone


def test_a_return_climbs_no_farther_than_a_tether_allows():
    points = np.array([[0, 0, 0], [0, 0, 10], [24, 0, 10.0]])
    assert returns(points, range_m=45).altitude_m == 32
    lower = returns(points, range_m=30)
    assert (lower.altitude_m, lower.is_obstructed) == (16, False)
    assert returns(points, range_m=27).exceeds_range
