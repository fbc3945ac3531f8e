"""From users and options to final positions, where the network has no limits.

`place` sets aside the users whom existing sites cover, searches for one UAV or a fleet, moves apart
any UAVs that are too close, and last widens each one's margin.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ..deadline import Deadline, OutOfTimeError
from ..demand.users import Users
from ..geometry.shapes import Position
from ..network.association import associate
from ..network.cover_sets import essential, weights_added
from ..network.coverage import covered_by, covered_by_any, weight_covered
from ..network.limits import NetworkLimits
from ..network.transmitter import Transmitter
from ..options import Options
from ..progress import UNWATCHED, Progress
from ..world import World
from .bnb.result import ROUNDING, SearchResult
from .bnb.root_nodes import HeightRanges
from .bnb.single_uav import place_one
from .fleet.search import Fleet, FleetSearch
from .heights import heights_for
from .polish.separation import (
    maximise_margin_with_separation,
    place_with_separation,
    separation_conflicts,
)

#: Places one UAV: (world, users, heights, deadline, progress, gap) -> the best found.
Solver = Callable[[World, Users, HeightRanges, Deadline, Progress, float], SearchResult]

# Shares of the time that is left.
_FLEET_SHARE = 0.92  # the rest is for the polish
_SEPARATION_SHARE = 0.3  # for each UAV that is too near another; there are seldom many


def _no_bound(count: int) -> float:
    return math.inf


@dataclass(frozen=True)
class Placement:
    """The new UAVs, and what is proven about them."""

    positions: list[Position]
    #: No plan with as many UAVs as were asked for, or for a target as were placed, covers more
    #: weight, existing sites included. None if unproven.
    bound: float | None = None
    #: Whether any step was cut short by its deadline.
    expired: bool = False
    #: For a coverage target: fewer new UAVs than this cannot reach it.
    at_least: int = 0
    seconds: float = 0.0
    #: The bound for any number of UAVs; infinite if unproven.
    bound_for: Callable[[int], float] = _no_bound
    #: Other good positions that the search met, from which a later search can start.
    candidates: Sequence[Position] = ()
    #: Whether the caller ended the search, and not its time limit.
    stopped: bool = False
    #: Whether a check found some bound of the search invalid. Nothing is proven then.
    bound_failed: bool = False
    #: With shared channels, each UAV's channel.
    channels: Sequence[int] = ()
    #: If the search's first choice had no route from the base, the reason, as a clause: either
    #: why its UAVs were moved, or why they cannot be flown although no other position was found.
    moved_because: str = ""
    unflyable: str = ""


def place(
    world: World,
    users: Users,
    options: Options,
    progress: Progress = UNWATCHED,
    *,
    existing: Sequence[Transmitter] = (),
    typical: np.ndarray | None = None,
    solver: Solver = place_one,
    pruned_bound: float = 0.0,
) -> Placement:
    """Place UAVs for the users whom existing sites do not cover.

    Parameters
    ----------
    typical : bool array of shape (users,), optional
        The users from whom the methods es, mwa and lq choose their heights. By default, all.
    solver
        The search for a lone UAV. Fleets always use the built-in one.
    pruned_bound
        If `users` are only part of the demand: the most that a UAV covers if it reaches the rest.
    """
    started = time.perf_counter()
    progress = progress.with_own_time_record()
    deadline = Deadline.after(options.time_limit, progress)
    uncovered = (users.weight > 0) & ~covered_by_any(world, [], users, progress, existing)
    already_covered = float(users.weight[~uncovered].sum())
    if not uncovered.any():
        bound = already_covered + pruned_bound * (options.uavs or 1)
        return Placement([], bound if options.method == "exact" else None)

    target = None
    if options.target_coverage is not None:
        target = options.target_coverage / 100 * float(users.weight.sum()) - already_covered
    demand, heights_in = _demand_and_heights(users, uncovered, typical, options)
    masts = [site.position for site in existing]
    progress = progress.offset_by(already_covered, pruned_bound)
    problem = _Problem(world, demand, heights_in, masts, target, options, deadline, progress)

    searched = problem.search(solver, pruned_bound)
    fleet = problem.separated(searched)
    positions = fleet.positions if fleet == searched else problem.topped_up(fleet.positions)
    positions = problem.polished(positions)
    if options.method == "lq" and target is not None:
        positions = _just_enough(world, users[uncovered], positions, target, progress.paused_at(1))

    placement = Placement(positions, expired=deadline.record.ran_out, candidates=fleet.candidates)
    if options.method == "exact":
        bound_for = partial(_bound_for, fleet, already_covered, pruned_bound)
        bound = max(fleet.bound, pruned_bound) + already_covered
        if target is not None and len(positions) > len(searched.positions):
            bound = bound_for(len(positions))  # keeping UAVs apart took more of them
        placement = replace(placement, bound=bound, at_least=fleet.at_least, bound_for=bound_for)
    return replace(placement, seconds=time.perf_counter() - started)


def _demand_and_heights(
    users: Users, uncovered: np.ndarray, typical: np.ndarray | None, options: Options
) -> tuple[Users, Callable[[World], HeightRanges]]:
    """Return the users that the method plans for, and the heights that it searches in a world."""
    sets_heights = uncovered
    if options.method != "exact" and typical is not None and typical[uncovered].any():
        sets_heights = uncovered & typical
    heights_in = partial(
        heights_for, options.method, users=users[sets_heights], es_steps=options.es_steps
    )
    demand = users[uncovered]
    if options.method == "lq":  # it plans as if everyone had the strictest requirement
        strictest_db = users.threshold_db[sets_heights].max()
        demand = demand.with_threshold(np.maximum(demand.threshold_db, strictest_db))
    return demand.merged(), heights_in


def _bound_for(fleet: Fleet, already_covered: float, pruned_bound: float, count: int) -> float:
    """Return the most weight that `count` UAVs and the existing sites can cover."""
    if fleet.bounds is None:  # `fleet.bound` is that of a lone UAV
        return already_covered + count * max(fleet.bound, pruned_bound)
    return already_covered + fleet.bounds.bound(count, pruned_bound)


def _just_enough(
    world: World, users: Users, positions: list[Position], target: float, progress: Progress
) -> list[Position]:
    """Return the first positions that reach a target. Those of lq cover more than it plans for."""
    covers = (covered_by(world, uav, users, progress) for uav in positions)
    covered_by_first = np.cumsum([0.0, *weights_added(covers, users.weight)])
    return positions[: np.searchsorted(covered_by_first, target)]


@dataclass(frozen=True)
class _Problem:
    """The covering problem that the existing sites leave, and the steps that solve it."""

    world: World
    users: Users
    #: The heights to search. They depend on the world, since other UAVs may close some of it.
    heights_in: Callable[[World], HeightRanges]
    #: The existing sites, from which UAVs must also keep their separation.
    masts: list[Position]
    #: The weight that the new UAVs must add, for a coverage target.
    target: float | None
    options: Options
    deadline: Deadline
    progress: Progress

    def search(self, solver: Solver, pruned_bound: float) -> Fleet:
        """Search for the positions, with no regard to their separation."""
        options = self.options
        heights = self.heights_in(self.world)
        count = options.uavs or 1
        if self.target is None and count == 1:
            found = solver(
                self.world, self.users, heights, self.deadline, self.progress, options.gap
            )
            if found.expired:  # the cone solver keeps its own time
                self.deadline.record.mark()
            return Fleet([found.position] if found.position else [], found.bound)

        deadline = self.deadline.share(_FLEET_SHARE)
        search = FleetSearch(self.world, self.users, heights, options.gap, pruned_bound)
        if self.target is None:
            return search.best(count, deadline, self.progress)
        return search.fewest(options.max_uavs, self.target, deadline, self.progress)

    def separated(self, fleet: Fleet) -> Fleet:
        """Re-place each UAV that is too near a mast or an earlier UAV.

        For a lone UAV the new search solves the whole problem, so its bound holds too.
        """
        kept: list[Position] = []
        for index, uav in enumerate(fleet.positions):
            if not separation_conflicts(self.world, uav, self.masts + kept):
                kept.append(uav)
                continue
            found = self._best_addition(kept + fleet.positions[index + 1 :], guess=uav)
            if found.position:
                kept.append(found.position)
            if self.options.max_uavs == 1:
                bound = min(found.bound, fleet.bound)
                return replace(fleet, positions=kept, bound=bound)
        return replace(fleet, positions=kept)

    def topped_up(self, positions: list[Position]) -> list[Position]:
        """Add UAVs until the target is reached, which moving them apart may have undone."""
        if self.target is None:
            return positions
        while len(positions) < self.options.max_uavs and not self.deadline.overdue:
            if weight_covered(self.world, positions, self.users) >= self.target * (1 - ROUNDING):
                break
            addition = self._best_addition(positions, guess=None).position
            if addition is None:
                break
            positions = [*positions, addition]
        return positions

    def polished(self, positions: list[Position]) -> list[Position]:
        """Widen each UAV's margin for the users that it serves best, then drop redundant UAVs.

        If time runs out, the UAVs not yet polished stay where they are.
        """
        world = self.world
        free_height = self.options.method == "exact"
        progress = self.deadline.enforced(self.progress.paused_at(1))
        polished = list(positions)
        with suppress(OutOfTimeError):
            users = self.users[covered_by_any(world, positions, self.users, progress)]
            if len(positions) == 1:
                uav = positions[0]
                return [
                    maximise_margin_with_separation(
                        world, users, uav, self.masts, free_height, progress
                    )
                ]
            transmitters = NetworkLimits().uavs([], positions, world.radio)
            association = associate(world, users, transmitters, progress)
            for index, uav in enumerate(positions):
                own = users[association.of(index)]
                others = self.masts + polished[:index] + polished[index + 1 :]
                polished[index] = maximise_margin_with_separation(
                    world, own, uav, others, free_height, progress
                )
            covers = [covered_by(world, uav, users, progress) for uav in polished]
            return [polished[index] for index in essential(covers, len(users))]
        return polished

    def _best_addition(self, uavs: list[Position], guess: Position | None) -> SearchResult:
        """Find the position that adds the most to some UAVs, apart from them and the masts."""
        uncovered = self.users[~covered_by_any(self.world, uavs, self.users)]
        if not len(uncovered):
            return SearchResult(None, 0.0, 0.0, False, np.zeros((0, 4)))
        return place_with_separation(
            self.world,
            uncovered,
            self.heights_in,
            self.masts + uavs,
            guess,
            self.deadline.share(_SEPARATION_SHARE if self.masts or uavs else 1),
            self.progress.paused_at(1),
            self.options.gap,
        )
