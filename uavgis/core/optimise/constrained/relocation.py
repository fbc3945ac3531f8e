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
from ..bnb.root_nodes import HeightRanges
from ..clustering import full_cells, k_means
from ..guesses import SUMMIT_REACH, Guesses
from ..heights import descent_floor_m, nearest_height_m
from .colouring import with_channels
from .gradient_ascent import FROM_AFAR, FROM_NEARBY, Schedule, ascent
from .incumbent import Incumbent
from .objective import Deployment, PlannedUav, positions_of, without
from .repair import made_feasible, with_gainful_moves

#: The heights of successive first plans, as shares of the best height. Lower UAVs interfere less.
_HEIGHT_SHARES = (1.0, 0.5, 1.0, 0.25)
_AMPLE = 1.5  # cells that can carry this times the weight are placed as if they had no capacity
_UAVS_TRIED = 4  # in full, for one to take away
_RELOCATED_SHARE = 0.1  # of a fleet: the most UAVs that one step relocates
_LEAST_GAIN = 0.001  # a step that gains a smaller share of the weight served counts as a failure
_SUMMIT_REACHES = (SUMMIT_REACH, SUMMIT_REACH / 3)  # tried in turn


class Relocation:
    """The steps of the search. Each offers the plans that it meets to the incumbent."""

    def __init__(self, incumbent: Incumbent, heights: HeightRanges) -> None:
        self.incumbent = incumbent
        self.scorer = incumbent.scorer
        self.heights = heights
        self.guesses = Guesses(self.scorer.world, self.scorer.users, heights)
        self._rng = self.guesses.rng

    def from_clusters(self, count: int, attempt: int) -> Deployment:
        """Put up to `count` UAVs over clusters of the users whom existing sites do not serve."""
        users = self._unserved([])
        if not len(users):
            return []
        network = self.scorer.network
        if network.capacity is None or count * network.capacity > _AMPLE * users.weight.sum():
            places = k_means(users, count, self._rng)
        else:
            places = full_cells(users, count, network.capacity, self._rng)
        share = _HEIGHT_SHARES[attempt % len(_HEIGHT_SHARES)] if network.channels else 1.0
        best_m = self.guesses.height_m
        height_m = max(share * best_m, descent_floor_m(self.scorer.world, best_m))
        uavs = self.guesses.allowed_near(places, nearest_height_m(height_m, self.heights))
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
            summits = self.guesses.summits(x + 1j * y, share)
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
        if self.scorer.network.channels and not deadline.expired:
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
        failures = 0
        while failures < patience and not is_enough(plan) and not deadline.expired:
            moved = 1 + int(self._rng.integers(max(round(_RELOCATED_SHARE * len(plan)), 1)))
            if self._rng.random() < 1 / 2:
                larger = self.grown(plan, len(plan) + moved, deadline)
                trial = self.shrunk(self.ascended(larger, deadline, FROM_NEARBY), count)
            else:
                trial = self.grown(self._thinned(plan, moved), len(plan), deadline)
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
        return self.scorer.connected_part(kept)

    def _additions(self, plan: Deployment) -> list[Deployment]:
        """Return a few plans with one more UAV, each near weight that is unserved."""
        scorer = self.scorer
        uavs = self.guesses.near_demand(self._unserved(plan), scorer.network.capacity or math.inf)
        plans = (made_feasible(scorer, [*plan, PlannedUav(uav)], self.heights) for uav in uavs)
        return [larger for larger in plans if len(larger) > len(plan)]

    def _unserved(self, plan: Deployment) -> Users:
        """Return the users with the weight that a plan does not serve of each, if there is any."""
        weight = self.scorer.residual_demand(plan).unserved
        return replace(self.scorer.users, weight=weight)[weight > 0]
