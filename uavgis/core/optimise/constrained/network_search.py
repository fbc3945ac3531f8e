"""The two stages that follow the unconstrained fleet: capacity and backhaul, and then channels.

Each stage builds several starting plans, improves the best by interchange and threshold accepting,
and tidies it. Only a capacity gets a bound of its own, from column generation. Channels and the
backhaul are planned by heuristics, under the bounds that ignore them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...deadline import Deadline
from ...demand.users import Users, systematic_sample
from ...geometry.shapes import Position
from ...network.backhaul import Backhaul
from ...network.limits import NetworkLimits
from ...network.state import evaluate_network
from ...network.transmitter import Transmitter
from ...options import Options
from ...progress import Progress
from ...world import World
from ..bnb.result import ROUNDING
from ..fleet.lagrangian_bound import LagrangianBounds
from ..heights import heights_for
from ..highs import has_highs
from ..placement import Placement
from .beam_search import connected_plans
from .capacitated_master import CapacitatedMaster
from .greedy_interchange import GreedyInterchange
from .objective import Deployment, DeploymentScorer, PlannedUav, positions_of, without
from .relay_lattice import relay_lattice
from .repair import polished, separated, without_redundant
from .threshold_accepting import threshold_accepting

_MAX_LOCAL_SEARCH_STEPS = 9000  # for any number of UAVs
_MAX_BEAM_UAVS = 60
_MIN_RADIUS_M = 10.0
# The scorer rounds its objective, so comparisons with it allow these fractions.
_TARGET_TOLERANCE = 50 * ROUNDING
_GAP_TOLERANCE = 1e-8

# Each step's share of the time that is left when it starts.
_POOL_SHARE = 0.1
_START_SHARE = 0.3  # for each way of building a starting plan
_COLUMN_GENERATION_SHARE = 0.55
_INTEGER_SHARE = 0.5
_IMPROVEMENT_SHARE = 0.85
_SMALLER_FLEET_SHARE = 0.5  # of the time for improvement, for each size tried
_INTERCHANGE_SHARE = 0.3
_LOCAL_SEARCH_SHARE = 0.85


class NetworkSearch:
    """The search under network limits. Candidates and bounds pass from one stage to the next.

    Parameters
    ----------
    unconstrained
        The placement that ignores the limits. It gives the first start and the first candidates,
        and its bounds stay valid.

    Attributes
    ----------
    target
        The weight to serve; infinite if the size of the fleet is given instead.
    bounds
        The bounds that the capacity gives.
    sample
        The users on which plans are compared. With few users it is `users` itself.
    """

    def __init__(
        self,
        world: World,
        users: Users,
        existing: list[Transmitter],
        options: Options,
        unconstrained: Placement,
    ) -> None:
        self.world = world
        self.users = users
        self.existing = existing
        self.options = options
        self.unconstrained = unconstrained
        self.max_count = options.max_uavs
        self.target = math.inf
        if options.target_coverage is not None:
            share = options.target_coverage / 100
            self.target = share * float(users.weight.sum()) * (1 - _TARGET_TOLERANCE)
        self.bounds = LagrangianBounds(users.weight, all_or_nothing=False)
        self.sample = systematic_sample(users, world.effort.network_sample)
        self.candidates = [*unconstrained.positions, *unconstrained.candidates]
        self.heights = heights_for(options.method, world, users, options.es_steps)

        typical_db = float(np.median(users.threshold_db))
        self._typical_height_m = world.best_height_m(typical_db)
        radius_m = float(world.radius_m(typical_db, self._typical_height_m))
        self._typical_radius_m = max(radius_m, _MIN_RADIUS_M)

    def bound_for(self, count: int, pruned_bound: float = 0.0) -> float:
        """Return the most weight that a plan with `count` UAVs can serve."""
        return min(self.unconstrained.bound_for(count), self.bounds.bound(count, pruned_bound))

    def at_least(self, pruned_bound: float = 0.0) -> int:
        """Return a lower bound on the number of UAVs that reach the target; 0 without one."""
        if self.target == math.inf:
            return 0
        return max(self.unconstrained.at_least, self.bounds.at_least(self.target, pruned_bound))

    def plan_capacity_and_backhaul(
        self, network: NetworkLimits, deadline: Deadline, progress: Progress
    ) -> Deployment:
        """Plan under a capacity, a backhaul or both. `network` must have no shared channels."""
        heuristic = self._heuristic(network, deadline, progress)
        scorer = heuristic.scorer
        if network.capacity is not None:  # no plan serves more than all its cells can carry
            site_capacity = float(np.sum(network.capacities(self.existing, 0)))
            self.bounds.add(site_capacity, network.capacity)
        starts = self._starting_plans(heuristic, deadline)
        plan = self._best_of(scorer, starts)
        can_generate_columns = network.capacity is not None and heuristic.candidates and has_highs()
        if can_generate_columns and not self._is_settled(scorer, plan):
            plan = self._generate_columns(heuristic, plan, deadline)
        plan = self._finish(heuristic, plan, starts, deadline)
        self.candidates = heuristic.candidates
        return plan

    def plan_channels(
        self, network: NetworkLimits, uavs: list[Position], deadline: Deadline, progress: Progress
    ) -> Deployment:
        """Plan under all limits. The result is never worse than `uavs` with channels assigned."""
        cells = self.existing + network.uavs(self.existing, uavs, self.world.radio)
        assigned = evaluate_network(self.world, self.users, cells, network, progress).transmitters
        given = [PlannedUav(uav.position, uav.channel) for uav in assigned if not uav.existing]
        heuristic = self._heuristic(network, deadline, progress)
        scorer = heuristic.scorer
        has_spare_channels = len(cells) <= (network.channels or 0) - len(self.existing)
        if self._is_settled(scorer, given) or has_spare_channels:
            return given
        from_scratch = self._greedy(heuristic, [], deadline.share(_START_SHARE))
        starts = [given, from_scratch, without_redundant(scorer, given, deadline)]
        return self._finish(heuristic, self._best_of(scorer, starts), starts, deadline)

    def _heuristic(
        self, network: NetworkLimits, deadline: Deadline, progress: Progress
    ) -> GreedyInterchange:
        """Set up a stage's heuristic on the sample, with the candidates so far in its pool."""
        heights = self.heights
        if self.options.method == "exact" and (network.channels or network.backhaul):
            # A lower UAV interferes less and links to a gateway from farther, so no height is
            # dominated by a greater one.
            heights = [(self.world.min_height_m, max(high_m for _, high_m in heights))]
        scorer = DeploymentScorer(self.world, self.sample, self.existing, network, progress)
        heuristic = GreedyInterchange(scorer, heights)
        heuristic.add_candidates(self.candidates, deadline.share(_POOL_SHARE))
        return heuristic

    def _starting_plans(self, heuristic: GreedyInterchange, deadline: Deadline) -> list[Deployment]:
        """Return the connected ones among the unconstrained, beam search and greedy plans.

        Each is filled up greedily.
        """
        scorer = heuristic.scorer
        backhaul = scorer.network.backhaul
        unconstrained = separated(heuristic, self.unconstrained.positions)
        starts = [unconstrained]
        if backhaul is not None:
            starts += self._beam_search(heuristic, backhaul, deadline)
        served, covered = scorer.objective(unconstrained)
        if backhaul is not None or served < covered:
            starts.append(self._greedy(heuristic, [], deadline.share(_START_SHARE)))
        step = deadline.share(_START_SHARE)
        return [self._greedy(heuristic, plan, step) for plan in starts if scorer.is_connected(plan)]

    def _beam_search(
        self, heuristic: GreedyInterchange, backhaul: Backhaul, deadline: Deadline
    ) -> list[Deployment]:
        """Add a lattice of relay positions to the pool, and grow connected plans over the pool."""
        count = min(self.max_count, _MAX_BEAM_UAVS)
        lowest_m, _ = self.heights[0]
        _, highest_m = self.heights[-1]
        height_m = min(max(self._typical_height_m, lowest_m), highest_m)
        step = deadline.share(_START_SHARE)
        lattice = relay_lattice(heuristic, backhaul, count, height_m, self._typical_radius_m)
        heuristic.add_candidates(lattice, step)
        if not heuristic.candidates:
            return []
        to_add = self.target - heuristic.scorer.objective([]).served
        plans = connected_plans(heuristic, backhaul, count, to_add, deadline.share(_START_SHARE))
        return [separated(heuristic, uavs) for uavs in plans]

    def _generate_columns(
        self, heuristic: GreedyInterchange, plan: Deployment, deadline: Deadline
    ) -> Deployment:
        """Tighten the capacity bound, and return the better of `plan` and the integer program's.

        If the plan reaches the target, the question is whether one UAV fewer can.
        """
        scorer = heuristic.scorer
        served = scorer.objective(plan).served
        count = self.max_count if served < self.target else max(len(plan) - 1, 1)
        master = CapacitatedMaster(heuristic, self.users, self.bounds, count)
        stop_bound = min(served * (1 + self.options.gap), self.target)
        master.run(positions_of(plan), stop_bound, deadline.share(_COLUMN_GENERATION_SHARE))
        if scorer.network.backhaul is not None:  # the program knows nothing of links
            return plan
        chosen = master.solve_integer(deadline.share(_INTEGER_SHARE))
        return self._best_of(scorer, [plan, separated(heuristic, chosen)])

    def _finish(
        self,
        heuristic: GreedyInterchange,
        plan: Deployment,
        starts: Sequence[Deployment],
        deadline: Deadline,
    ) -> Deployment:
        """Shrink and improve a plan, compare it with the starts on all users, and tidy the best."""
        scorer = heuristic.scorer
        step = deadline.share(_IMPROVEMENT_SHARE)
        plan = self._shrink(heuristic, plan, step)
        # With a capacity, a plan that serves all that it can may still cover more.
        if not self._is_settled(scorer, plan) or scorer.network.capacity is not None:
            plan = self._greedy(heuristic, self._improve(heuristic, plan, step), deadline)
        if self.sample is not self.users:
            scorer = DeploymentScorer(
                self.world, self.users, self.existing, scorer.network, scorer.progress
            )
            if self.target < math.inf:  # it may have been reached on the sample alone
                plan = self._greedy(GreedyInterchange(scorer, self.heights), plan, deadline)
        best = without_redundant(scorer, self._best_of(scorer, [plan, *starts]), deadline)
        return polished(scorer, best, self.options.method == "exact", deadline)

    def _shrink(
        self, heuristic: GreedyInterchange, plan: Deployment, deadline: Deadline
    ) -> Deployment:
        """Drop the least useful UAV, for as long as the rest can be made to reach the target."""
        scorer = heuristic.scorer

        def reaches_target(some_plan: Deployment) -> bool:
            return scorer.objective(some_plan).served >= self.target

        while len(plan) > self.at_least() and reaches_target(plan) and not deadline.expired:
            choices = [without(plan, index) for index in range(len(plan))]
            smaller: Deployment = max(choices, key=scorer.objective)
            if not reaches_target(smaller):
                smaller = self._improve(heuristic, smaller, deadline.share(_SMALLER_FLEET_SHARE))
            if not reaches_target(smaller):
                break
            plan = smaller
        return plan

    def _improve(
        self, heuristic: GreedyInterchange, plan: Deployment, deadline: Deadline
    ) -> Deployment:
        """Run interchange; then, unless that settles it, threshold accepting and one more round."""
        plan = heuristic.interchange(plan, deadline.share(_INTERCHANGE_SHARE))
        if self._is_settled(heuristic.scorer, plan):
            return plan
        steps = min(self.world.effort.local_search_steps * (len(plan) + 1), _MAX_LOCAL_SEARCH_STEPS)
        plan = threshold_accepting(
            heuristic, plan, steps, self._typical_radius_m, deadline.share(_LOCAL_SEARCH_SHARE)
        )
        return heuristic.interchange(plan, deadline, rounds=1)

    def _greedy(
        self, heuristic: GreedyInterchange, plan: Deployment, deadline: Deadline
    ) -> Deployment:
        return heuristic.greedy(plan, self.max_count, self.target, deadline)

    def _best_of(self, scorer: DeploymentScorer, plans: Sequence[Deployment]) -> Deployment:
        """Return the first plan with the best objective; of those on target, the smallest."""

        def rank(plan: Deployment) -> tuple[float, int, float, float]:
            served, covered = scorer.objective(plan)
            size_on_target = len(plan) if served >= self.target else 0
            return min(served, self.target), -size_on_target, served, covered

        return max(plans, key=rank)

    def _is_settled(self, scorer: DeploymentScorer, plan: Deployment) -> bool:
        """Return whether a plan is within the gap, and no smaller one can reach the target.

        The plan and its bound are also reported to whoever watches the progress.
        """
        served = scorer.objective(plan).served
        bound = self.bound_for(len(plan) if self.target < math.inf else self.max_count)
        scorer.progress.report_best(served, bound)
        might_shrink = served >= self.target and len(plan) > self.at_least()
        return not might_shrink and bound <= served * (1 + self.options.gap + _GAP_TOLERANCE)
