"""What a planner would try first for a large fleet: k-means, and greedy placement on a grid.

They share no code with the search. Horizontal points are complex numbers, x + iy, in metres.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from uavgis.core.demand.users import Users
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.coverage import covered_by
from uavgis.core.world import World

from .network_rivals import grid_over

_K_MEANS_HEIGHTS_M = (30.0, 60.0, 120.0)
_K_MEANS_SEEDS = 8
_LLOYD_STEPS = (3, 30)
_RUNS_KEPT = 2
_GRID_NODES = 1200
_GRID_HEIGHT_M = 120.0


def k_means_plans(
    users: Users, count: int, served: Callable[[list[Position]], float]
) -> Iterator[list[Position]]:
    """Yield the best few of many runs of weighted k-means, each at several heights.

    Runs start from random users or by k-means++. Half are stopped early, while their centres still
    follow the weight, which suits cells with a capacity.
    """
    points = users.x + 1j * users.y
    runs = [
        _lloyd(
            points, users.weight, _first_centres(points, users.weight, count, spread, seed), steps
        )
        for seed, spread, steps in product(range(_K_MEANS_SEEDS), (False, True), _LLOYD_STEPS)
    ]
    runs.sort(key=lambda centres: -served(_at_height(centres, _K_MEANS_HEIGHTS_M[-1])))
    for centres, height_m in product(runs[:_RUNS_KEPT], _K_MEANS_HEIGHTS_M):
        yield _at_height(centres, height_m)


def grid_plans(
    world: World, users: Users, count: int, capacity: float = math.inf
) -> Iterator[list[Position]]:
    """Yield the greedy plan on a grid, and its first three quarters and half, which interfere less.

    Each UAV takes the free node that serves the most of what is left, and serves its nearest users.
    """
    points = users.x + 1j * users.y
    grid = grid_over(points, math.sqrt(np.ptp(users.x) * np.ptp(users.y) / _GRID_NODES))
    grid = grid[world.allows(grid.real, grid.imag, np.full(len(grid), _GRID_HEIGHT_M))]
    nodes = _at_height(grid, _GRID_HEIGHT_M)
    covers = [covered_by(world, node, users) for node in nodes]
    left = users.weight.astype(float)
    chosen: list[int] = []
    for _ in range(count):
        in_reach = np.array([left[covered].sum() for covered in covers])
        in_reach[chosen] = 0
        best = int(in_reach.argmax())
        if in_reach[best] <= 0:
            break
        nearest_first = covers[best][np.argsort(np.abs(points[covers[best]] - grid[best]))]
        ahead = np.cumsum(left[nearest_first]) - left[nearest_first]
        left[nearest_first] -= np.clip(capacity - ahead, 0, left[nearest_first])
        chosen.append(best)
    for share in 1, 3 / 4, 1 / 2:
        yield [nodes[index] for index in chosen[: math.ceil(share * len(chosen))]]


def _at_height(places: np.ndarray, height_m: float) -> list[Position]:
    return [Position(place.real, place.imag, height_m) for place in places.tolist()]


def _first_centres(
    points: np.ndarray, weight: np.ndarray, count: int, spread: bool, seed: int
) -> np.ndarray:
    """Draw users by weight; if they are to spread, also by squared distance from those drawn."""
    random = np.random.default_rng(seed)
    centres = []
    nearest_m = np.full(len(points), 1e9)
    for _ in range(count):
        odds = weight * (nearest_m**2 if spread else nearest_m > 0)
        centres.append(random.choice(points, p=odds / odds.sum()))
        nearest_m = np.minimum(nearest_m, np.abs(points - centres[-1]))
    return np.array(centres)


def _lloyd(points: np.ndarray, weight: np.ndarray, centres: np.ndarray, steps: int) -> np.ndarray:
    for _ in range(steps):
        members = np.abs(centres[:, None] - points).argmin(axis=0) == np.c_[: len(centres)]
        total = members @ weight
        centres = np.where(total > 0, members @ (weight * points) / (total + (total == 0)), centres)
    return centres
