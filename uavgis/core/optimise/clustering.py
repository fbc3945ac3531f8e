"""Where the users cluster: places for the UAVs of a first plan, and for one more.

Places are complex numbers, x + iy, in the local frame. Every user has some weight.
"""

from __future__ import annotations

import numpy as np

from ..demand.users import Users

_MAX_ITERATIONS = 20
_MEAN_SHIFT_SEEDS = 24
_MEAN_SHIFT_STEPS = 3


def k_means(users: Users, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return up to `count` centres by weighted k-means, seeded by k-means++, as x + iy."""
    points = users.x + 1j * users.y
    centres: list[complex] = []
    odds = users.weight
    distance_m2 = np.full(len(points), np.inf)
    while len(centres) < count and odds.any():
        centres.append(points[rng.choice(len(points), p=odds / odds.sum())])
        distance_m2 = np.minimum(distance_m2, np.abs(points - centres[-1]) ** 2)
        odds = users.weight * distance_m2

    means = np.array(centres)
    for _ in range(_MAX_ITERATIONS):
        cluster = _nearest(points, means)
        moved = _centroids(points, users.weight, cluster)
        if np.array_equal(moved, means):
            break
        means = moved
    return means


def full_cells(users: Users, count: int, capacity: float, rng: np.random.Generator) -> np.ndarray:
    """Cut the users into compact parts that each fill a cell, and return the densest ones' centres.

    k-means spreads its centres too evenly for cells with a capacity, which must follow the weight.
    If the cells can carry everyone, there are `count` parts of equal weight.
    """
    parts = max(int(users.weight.sum() / capacity), count)
    parts = min(parts, max(len(users), count))
    points = users.x + 1j * users.y
    turn = np.exp(2j * np.pi * rng.random())  # so that the cuts differ from call to call
    found = _halved(points * turn, users.weight, parts)
    found.sort(key=lambda part: part[1])
    return np.array([centre for centre, _ in found[:count]]) / turn


def modes(users: Users, radius_m: float, capacity: float, rng: np.random.Generator) -> np.ndarray:
    """Return places near which the users are dense, the best first, by mean shift from random ones.

    Each place looks at a disc of the radius, or at a smaller one if that already fills a cell.
    """
    points = users.x + 1j * users.y
    places = rng.choice(points, _MEAN_SHIFT_SEEDS, p=users.weight / users.weight.sum())
    radii_m = np.full(len(places), radius_m)
    for _ in range(_MEAN_SHIFT_STEPS):
        near = np.abs(places[:, None] - points) <= radii_m[:, None]
        weight = near @ users.weight
        is_empty = weight == 0
        places = np.where(is_empty, places, near @ (users.weight * points) / (weight + is_empty))
        radii_m = np.minimum(radii_m * np.sqrt(capacity / (weight + is_empty)), radius_m)
    best_first = places[np.argsort(-weight / radii_m**2, kind="stable")]
    return np.array(list(dict.fromkeys(best_first.tolist())))


def _halved(points: np.ndarray, weight: np.ndarray, parts: int) -> list[tuple[complex, float]]:
    """Cut points into parts of equal weight by recursive bisection, across their longer side.

    Return each part's centroid and variance. A point on a cut is shared by both sides.
    """
    centre = np.average(points, weights=weight)
    offset = points - centre
    if parts == 1:
        return [(centre, float(np.average(np.abs(offset) ** 2, weights=weight)))]
    is_wide = weight @ offset.real**2 >= weight @ offset.imag**2
    order = np.argsort(offset.real if is_wide else offset.imag, kind="stable")
    points, weight = points[order], weight[order]
    first_parts = parts // 2
    ahead = np.cumsum(weight) - weight
    first = np.clip(weight.sum() * first_parts / parts - ahead, 0, weight)
    sides = (first, first_parts), (weight - first, parts - first_parts)
    return [part for own, count in sides for part in _halved(points[own > 0], own[own > 0], count)]


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return each point's nearest centre: that with the least |centre|² - 2·point·centre."""
    products = np.column_stack([points.real, points.imag]) @ [centres.real, centres.imag]
    return np.asarray((np.abs(centres) ** 2 - 2 * products).argmin(axis=1))


def _centroids(points: np.ndarray, weight: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Return the weighted mean of each cluster that has any weight."""
    total = np.bincount(cluster, weight)
    moment = np.bincount(cluster, weight * points.real) + 1j * np.bincount(
        cluster, weight * points.imag
    )
    return moment[total > 0] / total[total > 0]
