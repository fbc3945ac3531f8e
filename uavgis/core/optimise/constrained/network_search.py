"""The search under one set of network limits: first a quick one, and then a thorough one.

The quick search is `relocation` from clusters of the users. It suits a fleet of any size.

The thorough search takes more starting plans, relocates for longer, and then tries random moves by
threshold accepting. A small fleet, or one with a backhaul, also gets interchange. That runs branch
and bound for every move, which is too slow to pay in a large fleet.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Callable

from ...deadline import Deadline
from ...options import Options
from ..bnb.root_nodes import HeightRanges
from .bounds import NetworkBounds
from .gradient_ascent import FROM_NEARBY
from .greedy_interchange import GreedyInterchange
from .incumbent import Incumbent, Recount
from .objective import Deployment, DeploymentScorer
from .relocation import Relocation
from .repair import polished, without_redundant
from .threshold_accepting import threshold_accepting

#: Improves a plan of up to so many UAVs, until it passes a test or a deadline comes.
_Improver = Callable[[Deployment, int, Callable[[Deployment], bool], Deadline], None]

_SMALL_FLEET = 20
#: There are as many first plans as hold so many UAVs together, but one at least and four at most.
_CLUSTERED_UAVS = 60
_MAX_FIRST_PLANS = 4
#: A first plan that serves less than this share of its bound may have UAVs in the shadow of hills.
_SHADOWED_SHARE = 0.95
#: If the best serves less than this, cells may be small beside the clusters, which suits greedy.
_SPARSE_SHARE = 0.85
_QUICK_PATIENCE, _THOROUGH_PATIENCE = 3, 12  # relocations that may fail in a row
_MAX_LOCAL_SEARCH_STEPS = 9000  # for any number of UAVs
_MAX_MISSES = 6  # of the target, by the recount of a plan that reaches it on the sample
_GAP_TOLERANCE = 1e-8  # since the scorer rounds its objective

# Each step's share of the time that is left when it starts.
_SMALLER_FLEET_SHARE = 0.5  # for each size that is tried for a target
_RELOCATION_SHARE = 0.4  # in the thorough search
_INTERCHANGE_SHARE = 0.3
_LOCAL_SEARCH_SHARE = 0.85


class NetworkSearch:
    """The search for the plan that a scorer rates best, or the smallest that reaches a target.

    Parameters
    ----------
    target
        The weight to serve; infinite if the size of the fleet is given instead.

    Attributes
    ----------
    interchange
        The moves that branch and bound proposes, with their pool of candidates.
    """

    def __init__(
        self,
        scorer: DeploymentScorer,
        heights: HeightRanges,
        options: Options,
        target: float,
        bounds: NetworkBounds,
        recount: Recount,
    ) -> None:
        self.scorer = scorer
        self.options = options
        self.target = target
        self.bounds = bounds
        self.incumbent = Incumbent(scorer, options.max_uavs, target, recount, self.report)
        self.relocation = Relocation(self.incumbent, heights)
        self.interchange = GreedyInterchange(scorer, heights)

    @property
    def size(self) -> int:
        """The number of UAVs that was asked for, or for a target the incumbent's."""
        return len(self.incumbent.plan) if self.target < math.inf else self.options.max_uavs

    @property
    def uses_interchange(self) -> bool:
        """Whether moves that branch and bound proposes are worth their time."""
        return self.size <= _SMALL_FLEET or self.scorer.network.backhaul is not None

    @property
    def has_outgrown_sample(self) -> bool:
        """Whether the target is missed, and even a plan for the whole sample might miss it."""
        incumbent = self.incumbent
        is_beyond_sample = self.scorer.users.weight.sum() < incumbent.aim < math.inf
        return bool(is_beyond_sample) and incumbent.fewest_on_target == math.inf

    def report(self) -> None:
        """Tell whoever watches the progress of the incumbent and its bound."""
        self.scorer.progress.report_best(self.incumbent.served, self.bounds.bound_for(self.size))

    def is_settled(self) -> bool:
        """Return whether a recount has shown some plan to be all that was asked for."""
        incumbent = self.incumbent
        if self._settles(len(incumbent.plan), incumbent.served, incumbent.aim):
            incumbent.recounted(incumbent.plan)
        return any(self._settles(*recount, self.target) for recount in incumbent.recounts)

    def quick(self, deadline: Deadline) -> None:
        """Search from clusters of the users. The first plan is made however short the time is."""
        if self.incumbent.is_on_target():  # by the existing sites alone
            return
        count = self.options.max_uavs
        if self.target < math.inf:
            count = min(max(self.bounds.at_least(self.target), 1), count)
        for attempt in range(min(max(_CLUSTERED_UAVS // count, 1), _MAX_FIRST_PLANS)):
            if attempt and (self.is_settled() or deadline.expired):
                break
            guess = self.relocation.from_clusters(count, attempt)
            if self.target < math.inf and not self.incumbent.meets_aim(self.incumbent.plan):
                self.incumbent.offer(self._grown(guess, deadline))  # in case time ends soon
            self._refine(guess, deadline)
        if self._is_far_from_bound(self.incumbent.plan, count, _SPARSE_SHARE):
            self._refine(self.relocation.grown([], count, deadline), deadline)
        self._optimise(self._relocate, deadline)

    def start_from(self, plans: Iterable[Deployment], deadline: Deadline) -> None:
        """Offer some plans as they are, and as a gradient ascent leaves them."""
        for plan in plans:
            self.relocation.ascended(plan, deadline, FROM_NEARBY)

    def thorough(self, deadline: Deadline) -> None:
        """Search on from the incumbent, with every heuristic that suits the size of the fleet."""
        if not self.is_settled():
            self._optimise(self._search_locally, deadline)
        if self.scorer.network.capacity is not None and self.is_settled():
            # A plan that serves all that it can may still cover more.
            self._interchanged(self.incumbent.plan, deadline)
        self.incumbent.offer(self.filled(self.incumbent.plan, deadline))

    def filled(self, plan: Deployment, deadline: Deadline) -> Deployment:
        """Add UAVs greedily, up to the number allowed or the target, while one gains anything."""
        return self.interchange.greedy(plan, self.options.max_uavs, self.incumbent.aim, deadline)

    def answer(self, deadline: Deadline) -> Deployment:
        """Tidy the incumbent, and return the best plan by the recounts."""
        plan = without_redundant(self.scorer, self.incumbent.plan, deadline)
        self.incumbent.plan = polished(self.scorer, plan, self.options.method == "exact", deadline)
        return self.incumbent.answer()

    def _refine(self, guess: Deployment, deadline: Deadline) -> None:
        """Move a first plan to a local optimum; first to summits, if it is far from its bound."""
        if self._is_far_from_bound(guess, len(guess), _SHADOWED_SHARE):
            guess = self.relocation.on_summits(guess, deadline)
        self.relocation.ascended(guess, deadline)

    def _optimise(self, improve: _Improver, deadline: Deadline) -> None:
        """Find the size for a target, if there is one, and then improve the plan of that size."""
        if self.target < math.inf:
            self._size_for_target(improve, deadline)
        improve(self.incumbent.plan, self.size, self._is_within_gap, deadline)

    def _size_for_target(self, improve: _Improver, deadline: Deadline) -> None:
        """Grow the incumbent until it reaches the target, then shrink it while it can do so."""
        incumbent = self.incumbent
        misses = 0
        while misses < _MAX_MISSES and not deadline.expired:
            plan = incumbent.plan
            seemed_on_target = incumbent.meets_aim(plan)
            step = deadline.share(_SMALLER_FLEET_SHARE)
            if incumbent.is_on_target():
                if len(plan) <= self.bounds.at_least(self.target):
                    return
                smaller = self._trimmed(plan)
                improve(smaller, len(smaller), incumbent.meets_aim, step)
            elif len(plan) + 1 >= incumbent.fewest_on_target:
                misses += seemed_on_target
                improve(plan, len(plan), incumbent.meets_aim, step)
            else:
                self.relocation.ascended(self._grown(plan, deadline), deadline, FROM_NEARBY)
                if incumbent.plan is plan:
                    improve(plan, len(plan), incumbent.meets_aim, step)
            if incumbent.plan is plan:
                return

    def _grown(self, plan: Deployment, deadline: Deadline) -> Deployment:
        """Add UAVs towards the target, but only half as many again before all move."""
        count = min(len(plan) * 3 // 2 + 1, self.options.max_uavs)
        return self.relocation.grown(plan, count, deadline, self.incumbent.aim)

    def _trimmed(self, plan: Deployment) -> Deployment:
        """Take away the least useful UAVs, until the rest fall short of the target."""
        while plan and self.incumbent.meets_aim(plan):
            plan = self.relocation.shrunk(plan, len(plan) - 1)
            self.incumbent.offer(plan)
        return plan

    def _relocate(
        self,
        plan: Deployment,
        count: int,
        is_enough: Callable[[Deployment], bool],
        deadline: Deadline,
    ) -> None:
        self.relocation.improved(plan, count, _QUICK_PATIENCE, is_enough, deadline)

    def _search_locally(
        self,
        plan: Deployment,
        count: int,
        is_enough: Callable[[Deployment], bool],
        deadline: Deadline,
    ) -> None:
        """Run relocation and interchange, and then threshold accepting and one more interchange."""
        step = deadline.share(_RELOCATION_SHARE)
        plan = self.relocation.improved(plan, count, _THOROUGH_PATIENCE, is_enough, step)
        if is_enough(plan):
            return
        if self.uses_interchange:
            plan = self.interchange.greedy(plan, count, math.inf, deadline)
        plan = self._interchanged(plan, deadline.share(_INTERCHANGE_SHARE))
        if is_enough(plan):
            return
        steps = self.scorer.world.effort.local_search_steps * (len(plan) + 1)
        plan = threshold_accepting(
            self.interchange,
            plan,
            min(steps, _MAX_LOCAL_SEARCH_STEPS),
            self.relocation.guesses.radius_m,
            deadline.share(_LOCAL_SEARCH_SHARE),
        )
        self._interchanged(plan, deadline, rounds=1)

    def _interchanged(self, plan: Deployment, deadline: Deadline, rounds: int = 4) -> Deployment:
        if self.uses_interchange:
            plan = self.interchange.interchange(plan, deadline, rounds)
        self.incumbent.offer(plan)
        return plan

    def _is_far_from_bound(self, plan: Deployment, count: int, share: float) -> bool:
        return self.scorer.objective(plan).served < share * self.bounds.bound_for(count)

    def _is_within_gap(self, plan: Deployment) -> bool:
        """Return whether a plan of the incumbent's size is near enough to the bound.

        A sample can make it seem so, and then it is recounted.
        """
        if not self._nears_bound(self.size, self.scorer.objective(plan).served):
            return False
        served = self.incumbent.recounted(plan)
        return served is None or self._nears_bound(self.size, served)

    def _settles(self, size: int, served: float, target: float) -> bool:
        """Return whether a plan is within the gap, and no other size would suit a target."""
        if served < target:
            return self._nears_bound(self.options.max_uavs, served)
        return size <= self.bounds.at_least(self.target) and self._nears_bound(size, served)

    def _nears_bound(self, size: int, served: float) -> bool:
        return self.bounds.bound_for(size) <= served * (1 + self.options.gap + _GAP_TOLERANCE)
