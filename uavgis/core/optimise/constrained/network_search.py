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
from .first_plans import first_plans, refine
from .fleet_size import FleetSize, Improver
from .gradient_ascent import FROM_NEARBY
from .greedy_interchange import GreedyInterchange
from .incumbent import Incumbent, Recount
from .objective import Deployment, DeploymentScorer
from .relocation import Relocation
from .repair import polished, without_redundant
from .threshold_accepting import threshold_accepting

_SMALL_FLEET = 20
_QUICK_PATIENCE, _THOROUGH_PATIENCE = 3, 12  # relocations that may fail in a row
_MAX_LOCAL_SEARCH_STEPS = 9000  # for any number of UAVs
_GAP_TOLERANCE = 1e-8  # since the scorer rounds its objective

# Each step's share of the time that is left when it starts.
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
        self.fleet_size = FleetSize(self.relocation, bounds)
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
        for plan in first_plans(self.relocation, self.bounds, count, deadline):
            self.fleet_size.top_up(plan, deadline)
            refine(self.relocation, self.bounds, plan, deadline)
            if self.is_settled():
                return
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
        self.incumbent.is_on_target()  # a recount matters more than tidying, so it goes first
        plan = without_redundant(self.scorer, self.incumbent.plan, deadline)
        self.incumbent.plan = polished(self.scorer, plan, self.options.method == "exact", deadline)
        return self.incumbent.answer()

    def _optimise(self, improve: Improver, deadline: Deadline) -> None:
        """Find the size for a target, if there is one, and then improve the plan of that size."""
        self.fleet_size.minimise(improve, deadline)
        improve(self.incumbent.plan, self.size, self._is_within_gap, deadline)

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
