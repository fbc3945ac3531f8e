"""What it costs to evaluate many cells, as a share of working out every link in full."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from uavgis.core.demand.users import Users
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.coverage import CoverageRule, snr_matrix
from uavgis.core.network.limits import NetworkLimits
from uavgis.core.network.state import evaluate_network, weight_served
from uavgis.core.network.transmitter import Transmitter
from uavgis.core.options import parse_options
from uavgis.core.progress import UNWATCHED
from uavgis.core.terrain.ground import LevelGround
from uavgis.core.world import World, open_world

from .hill_scenes import MAX_HEIGHT_M, mountains
from .measure import Rows, format_duration, measure

_Result = TypeVar("_Result")

_REQUIRED_DB = 2.0
#: Every link is worked out for so many users, and that time is scaled up to them all.
_DENSE_USERS = 3000
#: The scene is 30 km wide, so with this radius every cell is in reach of everybody.
_EVERYWHERE_KM = 45


class _Scene(NamedTuple):
    has_hills: bool
    users: int
    cells: int
    radius_km: float
    #: With channels, the cells also have just enough capacity for all the users together.
    channels: int | None


_SCENES = [
    _Scene(False, 100_000, 60, 2, None),
    _Scene(False, 100_000, 60, 2, 3),
    _Scene(False, 100_000, 60, _EVERYWHERE_KM, 3),
    _Scene(False, 1_000_000, 100, 2, None),
    _Scene(False, 1_000_000, 100, 2, 3),
    _Scene(True, 100_000, 60, 2, None),
    _Scene(True, 100_000, 60, 2, 3),
    _Scene(True, 100_000, 60, _EVERYWHERE_KM, 3),
]


def cost_of_evaluation(data: Path) -> Rows:
    """Time the count that a search asks for, and the evaluation with every user's figures."""
    scene_headings = ["Ground", "Users", "Cells", "Radius", "Channels"]
    yield [*scene_headings, "Every link", "Weight served", "All figures", "Peak memory"]
    for scene in _SCENES:
        run = measure(_processor_times_s, scene)
        dense_s, *times_s = run.outcome
        yield [
            "hills" if scene.has_hills else "level",
            f"{scene.users:,}",
            str(scene.cells),
            f"{scene.radius_km:g} km",
            str(scene.channels or ""),
            format_duration(dense_s),
            *(f"{seconds / dense_s:.1%}" for seconds in times_s),
            run.cells[1],
        ]


def _processor_times_s(scene: _Scene) -> tuple[float, float, float]:
    """Return the times of the dense formula, of `weight_served` and of `evaluate_network`."""
    world, users, cells, limits = _network(scene)
    some = users[:_DENSE_USERS]
    channels = np.array([cell.channel for cell in cells])
    rule = CoverageRule(some, limits)
    dense_s, covers = _timed(
        lambda: rule.covers(snr_matrix(world, cells, some, UNWATCHED), channels)
    )
    count_s, _ = _timed(lambda: weight_served(world, users, cells, limits, UNWATCHED))
    full_s, state = _timed(lambda: evaluate_network(world, users, cells, limits, UNWATCHED))
    if not np.array_equal(state.association.covered[:_DENSE_USERS], covers.any(axis=0)):
        raise AssertionError("The evaluator and the dense formula disagree.")
    return dense_s * len(users) / len(some), count_s, full_s


def _network(scene: _Scene) -> tuple[World, Users, list[Transmitter], NetworkLimits]:
    """Put a UAV over each of the first users, with the power that gives the scene's radius."""
    hilly, users = mountains(1, scene.radius_km, scene.users)
    users = replace(users, required_db=np.full(len(users), _REQUIRED_DB))
    world = open_world(parse_options({"model": "hata", "frequency_mhz": 700}))
    at_radius_db = float(world.radio.snr_db(1000 * scene.radius_km, MAX_HEIGHT_M))
    radio = replace(world.radio, gain_db=world.radio.gain_db + _REQUIRED_DB - at_radius_db)
    world = replace(world, radio=radio, ground=hilly.ground if scene.has_hills else LevelGround())

    capacity = scene.users / scene.cells if scene.channels else None
    limits = NetworkLimits(capacity, scene.channels, None, np.array([_REQUIRED_DB]))
    positions = [Position(users.x[n], users.y[n], MAX_HEIGHT_M) for n in range(scene.cells)]
    channels = [1 + n % (scene.channels or 1) for n in range(scene.cells)]
    return world, users, limits.uavs([], positions, radio, channels), limits


def _timed(work: Callable[[], _Result]) -> tuple[float, _Result]:
    started = time.process_time()
    outcome = work()
    return time.process_time() - started, outcome
