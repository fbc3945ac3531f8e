"""The limit that a battery sets on positions, against the arithmetic of a plain flight."""

import math

import numpy as np
import pytest

from uavgis.core.airspace.endurance import RoundTripLimit, airframes_needed
from uavgis.core.airspace.limits import Airspace
from uavgis.core.airspace.tether import Tether
from uavgis.core.geometry.segment_tree import SegmentTree

SITES = np.array([[0.0, 3000], [0, 500], [200, 900]])
LIMIT = RoundTripLimit(Tether(SegmentTree(SITES, SITES), math.inf), limit_s=420, speed_m_per_s=8)


def plain_flight_s(x, y, height_m):
    distance_m = np.hypot(x - SITES[0, :, None], y - SITES[1, :, None]).min(axis=0)
    return 60 + 2 * distance_m / 8 + height_m / 2.5 + height_m / 1.5


def test_a_position_is_allowed_if_its_plain_flight_fits():
    x, y, height_m = np.random.default_rng(0).uniform([-2e3, -2e3, 0], [5e3, 2e3, 200], (2000, 3)).T
    slack_m = Airspace(round_trip=LIMIT).distance_to_limits(x, y, height_m, height_m + 700)[0]
    fits = plain_flight_s(x, y, height_m) < 420
    assert 100 < fits.sum() < 1900
    assert ((slack_m > 0) == fits).all()
    assert LIMIT.time_s(x, y, height_m) == pytest.approx(plain_flight_s(x, y, height_m))


def test_the_bound_over_a_square_cuts_off_no_position_and_is_tight_at_a_point():
    random = np.random.default_rng(1)
    x, y, half_m = random.uniform([-2e3, -2e3, 0], [5e3, 2e3, 300], (3000, 3)).T
    bound_m = LIMIT.height_bound_m((x, y, half_m), 0.0)
    for corner_x, corner_y in (1, 1), (1, -1), (-1, 1), (-1, -1), (0.3, 0):
        time_s = plain_flight_s(x + corner_x * half_m, y + corner_y * half_m, bound_m)
        assert time_s.min() > 420 - 1e-6
    at_point_m = LIMIT.height_bound_m((x, y, 0 * x), 0.0)
    assert plain_flight_s(x, y, at_point_m) == pytest.approx(420)


@pytest.mark.parametrize(("minutes", "trip_s"), [(30, 200), (30, 480), (30, 1260), (45, 1000)])
def test_so_many_airframes_and_no_fewer_hold_a_position_without_a_break(minutes, trip_s):
    station_s = 0.8 * 60 * minutes - trip_s
    # Each airframe is relieved after its time on station, and is busy from take-off until it has
    # landed and spent five minutes on the ground.
    take_offs_s = station_s * np.arange(100)
    ready_s = take_offs_s + trip_s + station_s + 300
    assert airframes_needed(minutes, trip_s) == max(
        np.sum((take_offs_s <= now_s) & (now_s < ready_s)) for now_s in take_offs_s
    )
