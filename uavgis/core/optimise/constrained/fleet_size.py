"""The size of a network for a coverage target: grow it to reach that, and then shrink it."""

from __future__ import annotations

import math
from typing import Callable

from ...deadline import Deadline
from .bounds import NetworkBounds
from .first_plans import refine
from .gradient_ascent import FROM_NEARBY
from .objective import Deployment
from .relocation import Relocation

#: Improves a plan of up to so many UAVs, until it passes a test or a deadline comes.
Improver = Callable[[Deployment, int, Callable[[Deployment], bool], Deadline], None]

_NEARLY = 1.05  # a first plan within this factor of its target is topped up at once
_MORE_UAVS = (1.25, 1.6)  # the factors that are tried in turn, for new clusters
_MAX_MISSES = 6  # of the target, by the recount of a plan that reaches it on the sample
_TRIAL_SHARE = 0.5  # of the time that is left, for each size


class FleetSize:
    """The steps that change the size of the incumbent. Without a target they do nothing."""

    def __init__(self, relocation: Relocation, bounds: NetworkBounds) -> None:
        self.relocation = relocation
        self.incumbent = relocation.incumbent
        self.bounds = bounds
        self._has_target = self.incumbent.target < math.inf

    def top_up(self, plan: Deployment, deadline: Deadline) -> None:
        """Add UAVs to a first plan if the target is near, in case the time ends soon."""
        incumbent = self.incumbent
        if incumbent.served < incumbent.aim < incumbent.served * _NEARLY:
            incumbent.offer(self._grown(plan, deadline))

    def reach_target(self, deadline: Deadline) -> None:
        """Enlarge the incumbent while that gains, if no plan has reached the target yet."""
        incumbent = self.incumbent
        while self._has_target and incumbent.fewest_on_target == math.inf:
            plan = incumbent.plan
            if incumbent.is_on_target() or deadline.expired:
                return
            self._enlarge(deadline)
            self._trimmed(incumbent.plan, deadline)
            if incumbent.plan is plan:
                return

    def minimise(self, improve: Improver, deadline: Deadline) -> None:
        """Reach the target, and then try one UAV fewer for as long as the rest can be made to."""
        incumbent = self.incumbent
        misses = 0
        while self._has_target and misses < _MAX_MISSES and not deadline.expired:
            plan = incumbent.plan
            seemed_on_target = incumbent.meets_aim(plan)
            step = deadline.share(_TRIAL_SHARE)
            if incumbent.is_on_target():
                if len(plan) <= self.bounds.at_least(incumbent.target):
                    return
                smaller = self._trimmed(plan, deadline)
                improve(smaller, len(smaller), incumbent.meets_aim, step)
            elif len(plan) + 1 >= incumbent.fewest_on_target:  # a larger one would be no gain
                misses += seemed_on_target
                improve(plan, len(plan), incumbent.meets_aim, step)
            else:
                self._enlarge(deadline)
                if incumbent.plan is plan:
                    improve(plan, len(plan), incumbent.meets_aim, step)
            if incumbent.plan is plan:
                return

    def _enlarge(self, deadline: Deadline) -> None:
        """Try larger fleets: on shared channels new clusters, or else the incumbent with more UAVs.

        Where cells interfere, a UAV that is squeezed in among the others gains little.
        """
        incumbent, relocation = self.incumbent, self.relocation
        plan = incumbent.plan
        if relocation.scorer.network.channels:
            for attempt, factor in enumerate(_MORE_UAVS):
                count = min(math.ceil(factor * len(plan)), incumbent.max_count)
                if count > len(plan) and incumbent.plan is plan and not deadline.expired:
                    refine(
                        relocation, self.bounds, relocation.from_clusters(count, attempt), deadline
                    )
        if incumbent.plan is plan:
            relocation.ascended(self._grown(plan, deadline), deadline, FROM_NEARBY)

    def _grown(self, plan: Deployment, deadline: Deadline) -> Deployment:
        """Add UAVs towards the target, but only half as many again before all move."""
        count = min(len(plan) * 3 // 2 + 1, self.incumbent.max_count)
        return self.relocation.grown(plan, count, deadline, self.incumbent.aim)

    def _trimmed(self, plan: Deployment, deadline: Deadline) -> Deployment:
        """Take away the least useful UAVs, until the rest fall short of the target."""
        while plan and self.incumbent.meets_aim(plan) and not deadline.expired:
            plan = self.relocation.shrunk(plan, len(plan) - 1)
            self.incumbent.offer(plan)
        return plan
