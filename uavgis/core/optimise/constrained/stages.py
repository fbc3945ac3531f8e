"""A plan under network limits, in stages. The best plan under all the limits is kept throughout.

1. A quick search under all the limits, so that there is a good plan within seconds.
2. The unconstrained fleet. Its bound holds whatever the limits, since they only take users away.
3. A thorough search under the capacity and the backhaul, if there is either.
4. A thorough search on the channels, if they are shared.

A stage is left out if the plan is already known to be as good as the stage could make or prove it.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ...deadline import Deadline, OutOfTimeError
from ...demand.sampling import hilbert_order
from ...demand.users import Users
from ...geometry.shapes import Position
from ...network.limits import NetworkLimits
from ...network.state import weight_served, with_best_channels
from ...network.transmitter import Transmitter
from ...options import Options
from ...progress import Progress
from ...world import World
from ..bnb.result import ROUNDING
from ..heights import heights_for
from ..placement import Placement, place
from .bounds import NetworkBounds
from .clear_channels import search_on_clear_channels
from .greedy_interchange import within_range
from .network_search import NetworkSearch
from .objective import Deployment, DeploymentScorer, PlannedUav, positions_of

#: Returns the weight that the existing sites and some UAVs truly serve, under all the limits.
TrueCount = Callable[[list[Transmitter], Progress], float]

_START_GAP = 0.01  # where the unconstrained fleet is only a start
_REACH_SLACK = 1.0001  # so that rounding rules out no connected plan
_TARGET_TOLERANCE = 50 * ROUNDING  # since the scorer rounds its objective
#: A sample has so many users for each UAV, as far as so many pairs of the two allow.
_SAMPLE_PER_UAV = 150
_MAX_SAMPLE_PAIRS = 1_500_000

# Each stage's share of the time that is left when it starts.
_QUICK_SHARE = 0.4
_TARGET_SHARE = 0.7  # to reach a target that the quick search has not, which matters most
_UNCONSTRAINED_SHARE = 0.3
_CHANNELS_ONLY_SHARE = 0.5  # the unconstrained fleet's, where it is the plan to beat
_POOL_SHARE = 0.1
_BEFORE_CHANNELS_SHARE = 0.6
_LARGE_FLEET_SHARE = 0.3  # in its place, since a large fleet gains little from that stage
_START_SHARE = 0.3
_THOROUGH_SHARE = 0.9  # the rest is for tidying the plan


def within_backhaul_reach(world: World, network: NetworkLimits, count: int) -> World:
    """Return the world in which UAVs keep within `count` hops' length of a gateway.

    Every connected plan of that size does so, so a bound in this world holds for all of them.
    An airspace has one tether at most: a world that has one already is returned as it is.
    """
    backhaul = network.backhaul
    if backhaul is None or world.airspace.tether is not None:
        return world
    return within_range(world, backhaul.gateways, count * backhaul.range_m * _REACH_SLACK)


def sample_size(world: World, count: int) -> int:
    """Return the number of users on which plans of about so many UAVs are compared."""
    wanted = min(_SAMPLE_PER_UAV * count, _MAX_SAMPLE_PAIRS // max(count, 1))
    return max(wanted, world.effort.network_sample)


def place_network(
    world: World,
    users: Users,
    network: NetworkLimits,
    options: Options,
    progress: Progress,
    existing: list[Transmitter],
    pruned_bound: float = 0.0,
    true_count: TrueCount | None = None,
) -> Placement:
    """Place UAVs to serve the most weight, or a target with the fewest, under network limits.

    Parameters
    ----------
    pruned_bound
        As in `placement.place`.
    true_count
        It is needed where the `users` are only a sample of the demand.
    """
    if not users.weight.any():
        return place(world, users, options, progress, pruned_bound=pruned_bound)
    started = time.perf_counter()
    progress = progress.with_own_time_record()
    deadline = Deadline.after(options.time_limit, progress)
    stages = _Stages(
        world,
        users.merged(),
        network,
        options,
        progress,
        existing,
        pruned_bound,
        true_count,
        deadline,
    )
    plan = stages.run()

    placement = Placement(
        positions=positions_of(plan),
        channels=[cell.channel for cell in plan],
        expired=deadline.record.ran_out,
        seconds=time.perf_counter() - started,
    )
    if options.method != "exact":
        return placement
    bound_for = partial(stages.bounds.bound_for, pruned_bound=pruned_bound)
    return replace(
        placement,
        bound=bound_for(options.max_uavs if options.target_coverage is None else len(plan)),
        bound_for=bound_for,
        at_least=stages.bounds.at_least(stages.target, pruned_bound),
    )


@dataclass
class _Stages:
    """The stages of `place_network`, and what they share."""

    world: World
    users: Users
    network: NetworkLimits
    options: Options
    progress: Progress
    existing: list[Transmitter]
    pruned_bound: float
    true_count: TrueCount | None
    deadline: Deadline

    def __post_init__(self) -> None:
        options = self.options
        self.bounds = NetworkBounds(self.users, self.network, self.existing)
        #: The weight to serve; infinite if the size of the fleet is given instead.
        self.target = math.inf
        count = options.max_uavs
        if options.target_coverage is not None:
            share = options.target_coverage / 100
            self.target = share * float(self.users.weight.sum()) * (1 - _TARGET_TOLERANCE)
            count = min(self.bounds.at_least(self.target), count)
        self.sample = _even_sample(self.users, sample_size(self.world, count))

    def run(self) -> Deployment:
        """Return the best plan of all the stages, with the UAVs that add the most first."""
        deadline = self.deadline
        search = self._search(self.network, self.sample, self.progress.part(0, 0))
        search.quick(deadline.share(_QUICK_SHARE))
        search.fleet_size.reach_target(deadline.share(_TARGET_SHARE))
        self.progress.tick(0.2)
        if not (search.is_settled() or self._is_over(search)) and self._may_lack_coverage(search):
            self.bounds.unconstrained = self._unconstrained(deadline)
            self._adopt(search, self.bounds.unconstrained.positions, deadline)
            search.report()
        self.progress.tick(0.4)
        if not self._is_over(search):
            self._search_thoroughly(search, deadline.share(_THOROUGH_SHARE))
        self.progress.tick(0.9)

        plan = search.answer(deadline)
        if search.has_outgrown_sample and self.sample is not self.users and not deadline.expired:
            search = self._search(self.network, self.users, self.progress.paused_at(0.9))
            plan = search.filled(plan, deadline)
        order = np.argsort(-search.scorer.contributions(plan), kind="stable")
        return [plan[index] for index in order.tolist()]

    def _search(self, network: NetworkLimits, users: Users, progress: Progress) -> NetworkSearch:
        """Set up a search under some of the limits, which compares plans on some of the users."""
        world, options = self.world, self.options
        heights = heights_for(options.method, world, self.users, options.es_steps)
        if options.method == "exact" and (network.channels or network.backhaul):
            # A lower UAV interferes less and links to a gateway from farther, so no height is
            # dominated by a greater one.
            heights = [(world.min_height_m, max(high_m for _, high_m in heights))]
        scorer = DeploymentScorer(world, users, self.existing, network, progress)

        def recount(plan: Deployment) -> float | None:
            return self._true_count(plan, network)

        return NetworkSearch(scorer, heights, options, self.target, self.bounds, recount)

    def _true_count(self, plan: Deployment, network: NetworkLimits) -> float | None:
        channels = [cell.channel for cell in plan]
        uavs = network.uavs(self.existing, positions_of(plan), self.world.radio, channels)
        step = self.deadline.enforced(self.progress.paused_at(0))
        try:
            if self.true_count is not None and network is self.network:
                return self.true_count(uavs, step)
            return weight_served(self.world, self.users, self.existing + uavs, network, step)
        except OutOfTimeError:
            return None

    def _is_over(self, search: NetworkSearch) -> bool:
        """Return whether to start no more stages: time is up, and there is a plan."""
        return bool(search.incumbent.plan) and self.deadline.expired

    def _may_lack_coverage(self, search: NetworkSearch) -> bool:
        """Return whether the unconstrained fleet may give a tighter bound than the capacity does.

        It cannot if the incumbent has more weight in its range than its cells can carry.
        """
        carried = self.network.capacities(self.existing, max(search.size, 1)).sum()
        return bool(search.scorer.weight_in_range(search.incumbent.plan) < carried)

    def _unconstrained(self, deadline: Deadline) -> Placement:
        """Search for the fleet that ignores the limits, with its own time limit and gap."""
        options = self.options
        share, gap = _CHANNELS_ONLY_SHARE, options.gap
        if _has_capacity_or_backhaul(self.network):
            share = _UNCONSTRAINED_SHARE
            gap = gap if options.max_uavs == 1 else max(gap, _START_GAP)
        return place(
            within_backhaul_reach(self.world, self.network, options.max_uavs),
            self.users,
            replace(options, time_limit=share * deadline.remaining_s, gap=gap),
            self.progress.part(0.2, 0.4).unreported(),
            existing=self.existing,
            pruned_bound=self.pruned_bound,
        )

    def _search_thoroughly(self, search: NetworkSearch, deadline: Deadline) -> None:
        unconstrained = self.bounds.unconstrained
        candidates = [*unconstrained.positions, *unconstrained.candidates]
        if self.network.channels is None:
            self._plan_on_clear_channels(search, candidates, deadline)
        elif not search.is_settled():
            self._plan_on_shared_channels(search, candidates, deadline)

    def _plan_on_clear_channels(
        self, search: NetworkSearch, candidates: list[Position], deadline: Deadline
    ) -> None:
        candidates = candidates + positions_of(search.incumbent.plan)
        search.interchange.add_candidates(candidates, deadline.share(_POOL_SHARE))
        search_on_clear_channels(search, self.users, deadline)

    def _plan_on_shared_channels(
        self, search: NetworkSearch, candidates: list[Position], deadline: Deadline
    ) -> None:
        """Plan as if nothing interfered, give that plan channels, and search on from there."""
        if _has_capacity_or_backhaul(self.network):
            share = _BEFORE_CHANNELS_SHARE if search.uses_interchange else _LARGE_FLEET_SHARE
            step = deadline.share(share)
            progress = self.progress.paused_at(0.4)
            clear = self._search(replace(self.network, channels=None), self.sample, progress)
            clear.incumbent.offer([PlannedUav(uav) for uav in positions_of(search.incumbent.plan)])
            if not (clear.is_settled() or step.expired):
                clear.quick(step.share(_QUICK_SHARE))
            if not (clear.is_settled() or step.expired):
                self._plan_on_clear_channels(clear, candidates, step)
                candidates = clear.interchange.candidates
            self._adopt(search, positions_of(clear.incumbent.answer()), deadline)
        self.progress.tick(0.7)
        if search.is_settled():
            return
        if search.uses_interchange:
            search.interchange.add_candidates(candidates, deadline.share(_POOL_SHARE))
            step = deadline.share(_START_SHARE)
            search.start_from([search.filled([], step)], step)
        search.thorough(deadline)

    def _adopt(self, search: NetworkSearch, uavs: list[Position], deadline: Deadline) -> None:
        """Let positions that ignore some limit compete, on the channels that `evaluate` gives."""
        if not search.scorer.is_connected([PlannedUav(uav) for uav in uavs]):
            return
        if search.incumbent.plan and deadline.overdue:
            return
        cells = self.existing + self.network.uavs(self.existing, uavs, self.world.radio)
        step = self.progress.paused_at(0)
        assigned = with_best_channels(self.world, self.users, cells, self.network, [], step)
        plan = [PlannedUav(uav.position, uav.channel) for uav in assigned if not uav.existing]
        search.incumbent.offer(plan)
        search.incumbent.recounted(plan)
        if not search.is_settled():
            search.start_from([plan], deadline.share(_START_SHARE))


def _has_capacity_or_backhaul(network: NetworkLimits) -> bool:
    return network.capacity is not None or network.backhaul is not None


def _even_sample(users: Users, size: int) -> Users:
    """Return at most `size` users with the same total weight, evenly along a Hilbert curve."""
    if len(users) <= size:
        return users
    return users[hilbert_order(users)].thinned(size)
