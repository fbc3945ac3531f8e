"""From users and options to final positions: the method, the fleet and the last polish."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..clock import Clock
from ..model.scene import Position, Users, World
from ..options import MAX_UAVS, Options
from .branch import Found
from .fleet import Fleet, essential, place_fewest, place_fleet
from .margin import widen_margin
from .methods import heights_for
from .roots import Heights
from .single import place_one

#: Places one UAV: (world, users, heights, clock, gap) -> the best found.
Solver = Callable[[World, Users, Heights, Clock, float], Found]


@dataclass(frozen=True)
class Placement:
    """The new UAVs, and what is proven about them."""

    positions: list[Position]
    #: No plan with as many UAVs covers more weight, existing sites included. None if unproven.
    bound: float | None = None
    expired: bool = False
    #: For a coverage target: fewer new UAVs than this cannot reach it.
    at_least: int = 0
    seconds: float = 0.0


def place(
    world: World,
    users: Users,
    options: Options,
    clock: Clock | None = None,
    *,
    existing: list[Position] | None = None,
    typical: np.ndarray | None = None,
    solver: Solver = place_one,
) -> Placement:
    """Place UAVs for the users whom existing sites leave out.

    Only the `typical` users have a say in the heights that the paper's methods choose.
    """
    started, clock = time.perf_counter(), (clock or Clock()).within(options.time_limit)
    waiting = (users.weight > 0) & ~world.covered_by_any(existing or [], users)
    served = float(users.weight[~waiting].sum())
    exact = options.method == "exact"
    if not waiting.any():
        return Placement([], served if exact else None)

    voters = (
        waiting if exact or typical is None or not typical[waiting].any() else waiting & typical
    )
    heights = heights_for(options.method, world, users[voters], options.es_steps)
    wanted = users[waiting]
    if options.method == "lq":
        strictest_db = users.required_db[voters].max()
        wanted = replace(wanted, required_db=np.maximum(wanted.required_db, strictest_db))
    wanted = wanted.merged()

    fleet_clock = clock.share(0.92)  # leaves time for the polish
    if options.target_coverage is not None:
        target = options.target_coverage / 100 * float(users.weight.sum()) - served
        most = options.uavs or MAX_UAVS
        fleet = place_fewest(world, wanted, heights, fleet_clock, options.gap, most, target)
    elif options.uavs is not None and options.uavs > 1:
        fleet = place_fleet(world, wanted, heights, fleet_clock, options.gap, options.uavs)
    else:
        found = solver(world, wanted, heights, clock, options.gap)
        fleet = Fleet([found.position] if found.position else [], found.bound, found.expired)
    positions = _polish(world, wanted, fleet.positions, exact, clock)
    if options.method == "lq" and options.target_coverage is not None:
        positions = _just_enough(world, users[waiting], positions, target)
    return Placement(
        positions,
        fleet.bound + served if exact else None,
        fleet.expired,
        fleet.at_least if exact else 0,
        time.perf_counter() - started,
    )


def strongest(
    world: World, uavs: list[Position], x: np.ndarray, y: np.ndarray, clock: Clock
) -> tuple[np.ndarray, np.ndarray]:
    """The best SNR at each point, and the index of the UAV that gives it."""
    best_db, best = np.full(len(x), -np.inf), np.zeros(len(x), np.intp)
    step = 200_000 if world.terrain is None else 10_000
    for start in range(0, len(x), step):
        part = slice(start, start + step)
        for index, uav in enumerate(uavs):
            clock.tick(start / len(x))
            snr_db = world.snr_db(uav, x[part], y[part], best_db[part])
            best[part][snr_db > best_db[part]] = index
            np.maximum(best_db[part], snr_db, out=best_db[part])
    return best_db, best


def _just_enough(
    world: World, users: Users, positions: list[Position], target: float
) -> list[Position]:
    """The first positions that reach a target. lq's truly cover more than it plans for."""
    covered = np.zeros(len(users), bool)
    for count, uav in enumerate(positions):
        if users.weight[covered].sum() >= target:
            return positions[:count]
        covered[world.covered(uav, users)] = True
    return positions


def _polish(
    world: World, users: Users, positions: list[Position], free_height: bool, clock: Clock
) -> list[Position]:
    """Give each UAV the users for whom it is strongest, and widen its margin for them."""
    clock = clock.part(1, 1)
    if len(positions) == 1:
        covered = users[world.covered(positions[0], users)]
        return [widen_margin(world, covered, positions[0], free_height)]
    if not positions or clock.overdue:
        return positions
    users = users[world.covered_by_any(positions, users)]
    _, serving = strongest(world, positions, users.x, users.y, clock)
    polished = []
    for index, uav in enumerate(positions):
        clock.tick()
        polished.append(
            uav if clock.overdue else widen_margin(world, users[serving == index], uav, free_height)
        )
    needed = essential([world.covered(uav, users) for uav in polished], len(users))
    return [polished[index] for index in needed]
