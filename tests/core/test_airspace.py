"""Zones and tethers act inside the search: the answer is the best of the allowed positions."""

import numpy as np
import pytest

from uavgis.core.model.airspace import Airspace, Area, Tether

from .. import oracle
from .scenes import scattered, solve, users_at


def area(*rings):
    return Area([np.column_stack([ring.real, ring.imag]) for ring in rings])


def star(random, centre, size):
    angles = np.arange(9) + random.uniform(0, 0.8, 9)
    corners = centre + size * random.uniform(0.4, 1, 9) * np.exp(2j * np.pi * angles / 9)
    return np.append(corners, corners[0])


def inside(ring, points):
    """By the winding angle, which the product does not use."""
    with np.errstate(all="ignore"):
        turns = np.angle((ring[1:] - points[:, None]) / (ring[:-1] - points[:, None])).sum(axis=1)
    return np.abs(turns) > 1


@pytest.mark.parametrize("forbidden", [True, False])
@pytest.mark.parametrize("seed", range(20))
def test_zones_against_brute_force(seed, forbidden):
    users, random = scattered(seed, 30, weighted=True), np.random.default_rng(seed)
    centre = 1500 + 1500j if forbidden else complex(*random.uniform(-300, 3300, 2))
    ring = star(random, centre, 2500 if forbidden else 700)
    spots, radii = users.x + 1j * users.y, oracle.radius(users.required_db, 500)
    points = oracle.crossings(spots, radii)
    points = np.append(
        points[inside(ring, points) != forbidden], oracle.edge_crossings(ring, spots, radii)
    )
    expected = (oracle.covers(points, spots, radii) @ users.weight).max()

    airspace = Airspace(no_fly=area(ring)) if forbidden else Airspace(open_area=area(ring))
    placement, weight = solve(users, airspace, min_height=500, max_height=500)
    assert weight == pytest.approx(expected)
    assert placement.bound == pytest.approx(expected)
    uav = placement.positions[0]
    assert inside(ring, np.array([uav.x + 1j * uav.y]))[0] != forbidden


def test_a_hole_in_a_zone_is_open():
    square = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j])
    placement, weight = solve(users_at([0, 50], 0), Airspace(area(9000 * square, 5 * square + 300)))
    assert weight == 2
    assert placement.positions[0].x == pytest.approx(295, abs=0.2)


@pytest.mark.parametrize("seed", range(8))
def test_a_tether_against_a_ladder_of_heights(seed):
    users, base, reach = scattered(seed, 30, weighted=True), 200 + 300j, 700
    spots, best = users.x + 1j * users.y, 0
    for height in np.linspace(10, reach - 1, 60):
        radii, slack = oracle.radius(users.required_db, height), (reach**2 - height**2) ** 0.5
        points = oracle.crossings(np.append(spots, base), np.append(radii, slack - 0.01))
        points = points[np.abs(points - base) <= slack]
        best = max(best, (oracle.covers(points, spots, radii) @ users.weight).max())
    placement, weight = solve(users, Airspace(tether=Tether(200, 300, 0, reach)))
    assert weight >= best - 1e-9
    assert placement.bound == pytest.approx(weight)
    assert np.linalg.norm(np.array(placement.positions[0]) - [200, 300, 0]) <= reach


def test_depth_in_a_ring_of_many_vertices():
    circle = 1000 * np.exp(2j * np.pi * (np.arange(10_001) % 10_000) / 10_000)
    x, y = np.random.default_rng(0).uniform(-1500, 1500, (2, 500))
    assert area(circle).depth(x, y)[0] == pytest.approx(1000 - np.hypot(x, y), abs=1e-3)
