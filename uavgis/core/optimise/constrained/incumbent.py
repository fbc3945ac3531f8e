"""The best plan so far under all the limits, to which every step of the search offers its plans.

So the answer never gets worse as a search goes on, and there is one whenever it is stopped.

Plans are compared by the scorer, which may see only a sample of the users. A sample flatters the
plan that was fitted to it. So the best is now and then *recounted*, as the results will count it.
Only a recount says that a target is reached, and the recounts decide which plan is the answer.
"""

from __future__ import annotations

import math
from typing import Callable, Optional

from .objective import Deployment, DeploymentScorer, PlannedUav

#: Returns the weight that a plan and the existing sites truly serve; None if time runs out first.
Recount = Callable[[Deployment], Optional[float]]

#: After a recount that misses the target, the aim allows for this times the sample's excess.
_EXCESS_FACTOR = 1.25


class Incumbent:
    """The best plan of at most `max_count` UAVs; of those that reach a target, the smallest.

    Attributes
    ----------
    target
        The weight to serve; infinite if the size of the fleet is given instead.
    aim
        What a plan must serve of the sample to reach the target, going by the last recount.
    """

    def __init__(
        self,
        scorer: DeploymentScorer,
        max_count: int,
        target: float,
        recount: Recount,
        on_better: Callable[[], None],
    ) -> None:
        self.scorer = scorer
        self.max_count = max_count
        self.target = self.aim = target
        self.plan: Deployment = []
        self._recount = recount
        self._on_better = on_better
        self._recounts: dict[tuple[PlannedUav, ...], float] = {}

    @property
    def served(self) -> float:
        """The weight that the plan serves of the sample."""
        return self.scorer.objective(self.plan).served

    @property
    def recounts(self) -> list[tuple[int, float]]:
        """The size of each plan that was recounted, and the weight that it truly serves."""
        return [(len(plan), served) for plan, served in self._recounts.items()]

    @property
    def fewest_on_target(self) -> float:
        """The size of the smallest plan that a recount found on target; infinite if none was."""
        sizes = (size for size, served in self.recounts if served >= self.target)
        return min(sizes, default=math.inf)

    def offer(self, plan: Deployment) -> None:
        """Keep a plan if it is better. It must be allowed by the airspace and the separation."""
        if len(plan) > min(self.max_count, self.fewest_on_target):
            return
        if self.rank(plan) > self.rank(self.plan):
            self.plan = plan
            self._on_better()

    def rank(self, plan: Deployment) -> tuple[float, ...]:
        """Return a key by which the better of two plans is the greater, going by the sample."""
        served, covered = self.scorer.objective(plan)
        return *_rank(served, len(plan), self.aim), covered, -len(plan)

    def meets_aim(self, plan: Deployment) -> bool:
        """Return whether the sample suggests that a plan reaches the target."""
        return self.scorer.objective(plan).served >= self.aim

    def is_on_target(self) -> bool:
        """Return whether the plan is known to reach the target. If it may, it is recounted."""
        if not self.meets_aim(self.plan):
            return False
        served = self.recounted(self.plan)
        return served is not None and served >= self.target

    def recounted(self, plan: Deployment) -> float | None:
        """Return what a plan truly serves, as `Recount` does. It may then be the `answer`."""
        served = self._recounts.get(tuple(plan))
        if served is None:
            served = self._recount(plan)
        if served is None:
            return None
        self._recounts[tuple(plan)] = served
        if plan is self.plan:
            excess = self.served - served
            if served < self.target:
                excess = max(excess, _EXCESS_FACTOR * excess)
            self.aim = self.target + excess
        return served

    def answer(self) -> Deployment:
        """Return the best of all the plans that were recounted. Of equals, the incumbent.

        With no time to recount it, the incumbent yields only to a plan that reaches the target.
        """
        recounts = self._recounts
        if not recounts:
            return self.plan
        if self.recounted(self.plan) is None and self.fewest_on_target == math.inf:
            return self.plan
        own = tuple(self.plan)
        return max(
            recounts, key=lambda one: (*_rank(recounts[one], len(one), self.target), one == own)
        )


def _rank(served: float, size: int, target: float) -> tuple[float, int, float]:
    return min(served, target), -size if served >= target else 0, served
