"""Iterated local search for a network of any size: relocate some UAVs, then move them all.

First plans come from clusters of the users, and `gradient_ascent` moves them to a local optimum. To
leave that, a few UAVs are added where the most weight is unserved, and as many are taken away where
they add least. No step searches all positions, so each is quick, and none proves anything. The
draws are seeded, so a search that is not short of time repeats.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import islice
from typing import Callable

import numpy as np

from ...deadline import Deadline
from ...demand.users import Users
from ...geometry.shapes import Position
from ..bnb.root_nodes import HeightRanges
from ..heights import descent_floor_m, is_searched, nearest_height_m
from .clustering import full_cells, k_means, modes
from .colouring import with_channels
from .gradient_ascent import FROM_AFAR, FROM_NEARBY, Schedule, ascent
from .incumbent import Incumbent
from .objective import Deployment, PlannedUav, positions_of, without
from .repair import made_feasible, with_gainful_moves

_MIN_RADIUS_M = 10.0
#: The heights of successive first plans, as shares of the best height. Lower UAVs interfere less.
_HEIGHT_SHARES = (1.0, 0.5, 1.0, 0.25)
_REPAIR_STEPS = 3  # towards allowed airspace
_PLACES_TRIED = 3  # for a UAV to add
_UAVS_TRIED = 4  # for one to take away
_RELOCATED_SHARE = 0.1  # of a fleet: the most UAVs that one step relocates
_LEAST_GAIN = 0.001  # a step that gains a smaller share of the weight served counts as a failure
#: Over hills a place is also tried on the highest ground within so many coverage radii of it.
_SUMMIT_REACHES = (0.3, 0.1)
_SUMMIT_OFFSETS = np.add.outer(np.linspace(-1, 1, 9), 1j * np.linspace(-1, 1, 9)).ravel()


class Relocation:
    """The steps of the search. Each offers the plans that it meets to the incumbent.

    Attributes
    ----------
    height_m, radius_m
        The height among those searched that suits a typical user best, and the coverage radius.
    """

    def __init__(self, incumbent: Incumbent, heights: HeightRanges) -> None:
        self.incumbent = incumbent
        self.scorer = incumbent.scorer
        self.heights = heights
        world = self.scorer.world
        typical_db = float(np.median(self.scorer.users.threshold_db))
        self.height_m = nearest_height_m(world.best_height_m(typical_db), heights)
        self.radius_m = max(float(world.radius_m(typical_db, self.height_m)), _MIN_RADIUS_M)
        self._rng = np.random.default_rng(0)

    def from_clusters(self, count: int, attempt: int) -> Deployment:
        """Put up to `count` UAVs over clusters of the users whom existing sites do not serve."""
        users = self._unserved([])
        if not len(users):
            return []
        network = self.scorer.network
        if network.capacity is None:
            places = k_means(users, count, self._rng)
        else:
            places = full_cells(users, count, network.capacity, self._rng)
        share = _HEIGHT_SHARES[attempt % len(_HEIGHT_SHARES)] if network.channels else 1.0
        height_m = max(share * self.height_m, descent_floor_m(self.scorer.world, self.height_m))
        uavs = self._allowed_near(places, nearest_height_m(height_m, self.heights))
        feasible = made_feasible(self.scorer, [PlannedUav(uav) for uav in uavs], self.heights)
        plan = with_channels(self.scorer, positions_of(feasible))
        self.incumbent.offer(plan)
        return plan

    def on_summits(self, plan: Deployment, deadline: Deadline) -> Deployment:
        """Over hills, move each UAV to the highest ground around it, wherever that gains."""
        world = self.scorer.world
        if not (plan and world.ground.obstructs):
            return plan
        for share in _SUMMIT_REACHES:
            x, y, height_m = np.array(positions_of(plan)).T
            summits = self._summits(x + 1j * y, share)
            allowed = world.allows(summits.real, summits.imag, height_m)
            moved = [
                cell._replace(position=cell.position._replace(x=top.real, y=top.imag))
                if ok
                else cell
                for cell, top, ok in zip(plan, summits.tolist(), allowed)
            ]
            plan = with_gainful_moves(self.scorer, plan, moved, deadline)
        return plan

    def ascended(
        self, plan: Deployment, deadline: Deadline, schedule: Schedule = FROM_AFAR
    ) -> Deployment:
        """Return the best plan of a gradient ascent from one, with new channels if those gain."""
        objective = self.scorer.objective
        self.incumbent.offer(plan)
        for moved in ascent(self.scorer, plan, self.heights, schedule, deadline):
            self.incumbent.offer(moved)
            plan = max(plan, moved, key=objective)
        plan = max(plan, with_channels(self.scorer, positions_of(plan)), key=objective)
        self.incumbent.offer(plan)
        return plan

    def improved(
        self,
        plan: Deployment,
        count: int,
        patience: int,
        is_enough: Callable[[Deployment], bool],
        deadline: Deadline,
    ) -> Deployment:
        """Relocate UAVs in a fleet of up to `count`, until `patience` steps in a row fail."""
        objective = self.scorer.objective
        most = max(round(_RELOCATED_SHARE * count), 1)
        failures = 0
        while failures < patience and not is_enough(plan) and not deadline.expired:
            moved = int(self._rng.integers(most)) + 1
            if self._rng.random() < 1 / 2:
                larger = self.grown(plan, count + moved, deadline)
                trial = self.shrunk(self.ascended(larger, deadline, FROM_NEARBY), count)
            else:
                trial = self.grown(self._thinned(plan, moved), count, deadline)
            trial = self.ascended(trial, deadline, FROM_NEARBY)
            has_gained = objective(trial).served > objective(plan).served * (1 + _LEAST_GAIN)
            failures = 0 if has_gained else failures + 1
            plan = max(plan, trial, key=objective)
        return plan

    def grown(
        self, plan: Deployment, count: int, deadline: Deadline, aim: float = math.inf
    ) -> Deployment:
        """Add UAVs up to a count or a weight served, even where they do harm until others move."""
        scorer = self.scorer
        while len(plan) < count and scorer.objective(plan).served < aim and not deadline.expired:
            choices = [
                [*larger[:-1], PlannedUav(larger[-1].position, channel)]
                for larger in self._additions(plan)
                for channel in scorer.channels_to_try(plan)
            ]
            if not choices:
                break
            plan = max(choices, key=scorer.objective)
        return plan

    def shrunk(self, plan: Deployment, count: int) -> Deployment:
        """Take away the least useful UAVs, down to a count."""
        scorer = self.scorer
        while len(plan) > count:
            weakest_first = np.argsort(scorer.contributions(plan), kind="stable").tolist()
            smaller = (without(plan, index) for index in weakest_first)
            plan = max(
                islice(filter(scorer.is_connected, smaller), _UAVS_TRIED), key=scorer.objective
            )
        return plan

    def _thinned(self, plan: Deployment, count: int) -> Deployment:
        """Take away so many UAVs at random, the less useful the likelier, and any that they fed."""
        draws = self.scorer.contributions(plan) * self._rng.random(len(plan))
        kept = [plan[index] for index in sorted(np.argsort(draws)[count:].tolist())]
        cut_off = self.scorer.cut_off(kept)
        return [cell for cell in kept if cell.position not in cut_off]

    def _additions(self, plan: Deployment) -> list[Deployment]:
        """Return a few plans with one more UAV, each near weight that is unserved."""
        scorer = self.scorer
        users = self._unserved(plan)
        if not len(users):
            return []
        capacity = scorer.network.capacity or math.inf
        places = modes(users, self.radius_m, capacity, self._rng)
        places = np.append(places[:1], self._rng.permutation(places[1:])[: _PLACES_TRIED - 1])
        summits = self._summits(places, _SUMMIT_REACHES[0])
        uavs = self._allowed_near(np.unique(np.append(places, summits)), self.height_m)
        plans = (made_feasible(scorer, [*plan, PlannedUav(uav)], self.heights) for uav in uavs)
        return [larger for larger in plans if len(larger) > len(plan)]

    def _summits(self, places: np.ndarray, share_of_radius: float) -> np.ndarray:
        offsets = share_of_radius * self.radius_m * _SUMMIT_OFFSETS
        return self.scorer.world.ground.highest_nearby(places, offsets)

    def _unserved(self, plan: Deployment) -> Users:
        """Return the users with the weight that a plan does not serve of each, if there is any."""
        weight = self.scorer.residual_demand(plan).unserved
        return replace(self.scorer.users, weight=weight)[weight > 0]

    def _allowed_near(self, places: np.ndarray, height_m: float) -> list[Position]:
        """Return allowed positions at some places, or at nearby edges of the airspace."""
        count = len(places)
        uavs = np.array([places.real, places.imag, np.full(count, height_m)])
        anywhere = places.real, places.imag, np.full(count, np.inf)
        lowest_m = np.full(count, min(low_m for low_m, _ in self.heights))
        for _ in range(_REPAIR_STEPS):
            uavs, allowed = self.scorer.world.clear_of_limits(uavs, anywhere, lowest_m)
        positions = [Position(*row) for row in uavs.T[allowed].tolist()]
        return [uav for uav in positions if is_searched(uav, self.heights)]
