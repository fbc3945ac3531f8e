"""A failsafe that flies straight to the landing sequence keeps to the route."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from uavgis.core.flight.landing_sequence import landing_sequence

HAIRPIN = [[0, 0, 0], [0, 0, 60], [900, 0, 60], [900, 25, 60], [130, 25, 60], [130, 400, 60]]
INTO_A_VALLEY = [[0, 0, 0], [0, 0, 120], [60, 0, 20], [700, 0, -300]]


def winding(seed):
    steps = np.random.default_rng(seed).normal(size=(12, 3)) * [150, 150, 20]
    return np.vstack([[0, 0, 0], [0, 0, 80], np.add([0, 0, 80], steps.cumsum(axis=0))])


def along(points, step_m):
    legs = zip(points, points[1:])
    return np.vstack([np.linspace(a, b, int(np.linalg.norm(b - a) / step_m) + 2) for a, b in legs])


@pytest.mark.parametrize("points", [HAIRPIN, INTO_A_VALLEY, *map(winding, range(6))])
def test_the_flight_to_the_nearest_start_keeps_to_the_route(points):
    points = np.array(points, float)
    starts = landing_sequence(points)
    route = cKDTree(along(points, 0.2))
    assert starts[[0, -1]] == pytest.approx(points[[-1, 0]])
    assert route.query(along(starts, 1))[0].max() < 0.11
    assert cKDTree(starts).query(points)[0].max() < 1e-9

    uav = along(points, 0.7)
    uav += np.random.default_rng(0).uniform(-0.25, 0.25, uav.shape)
    to_start_m, nearest = cKDTree(starts).query(uav)
    shortcuts = np.linspace(uav, starts[nearest], 20).reshape(-1, 3)
    assert route.query(shortcuts)[0].max() < 1.5
    assert to_start_m.max() < 101


def test_a_plain_route_gets_no_start_but_for_the_spacing():
    points = np.array([[0, 0, 0], [0, 0, 114], [1000, 0, 114], [1000, 0, 120.0]])
    assert landing_sequence(points)[:, 0].tolist() == [1000, 1000, 800, 600, 400, 200, 0, 0]
    points[2:, 0] = 100_000
    assert len(landing_sequence(points)) < 70
