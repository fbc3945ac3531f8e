"""Placing UAVs for people who are spread over areas, by searching samples of them.

1. Prune the areas to the ground that is worth sampling.
2. Search a stratified sample of it. If the ground is wide, search again near the UAVs found.
3. Choose among the plans by their count on a finer, independent sample.

The bound is statistical. The best plan by area does not depend on the sample, so the sample counts
that plan without bias, and the search's bound holds for that count. So

    bound by area = bound on the sample + 2.5 standard errors,

and never more than the fleet's size times the bound of tile pruning for one UAV, which is certain.
The best plan is not known, so its standard error is estimated: from the plan that was found, on a
fresh sample, and as no less than that of discs on evenly peopled ground.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...deadline import Deadline
from ...demand.areas import AreaDemand
from ...demand.sampling import in_reach, sample, standard_error
from ...demand.users import Users
from ...geometry.shapes import Position
from ...network.area_count import counting_points
from ...network.cover_sets import times_covered, weights_added
from ...network.coverage import (
    covered_by,
    covered_by_any,
    covered_by_transmitter,
    reach_disc,
)
from ...network.limits import NetworkLimits
from ...network.state import weight_served
from ...network.transmitter import Transmitter
from ...options import MAX_UAVS, Options
from ...progress import Progress
from ...world import World
from ..constrained.objective import TINY_WEIGHT
from ..constrained.stages import place_network, sample_size, within_backhaul_reach
from ..placement import Placement, Solver, place
from .tile_pruning import PrunedAreas, TilePruner

#: With areas, a plan that is this near its bound counts as within the gap.
AREA_GAP = 0.01
#: The allowance for the error of a count by area, which is itself sampled, as a fraction of it.
COUNT_ERROR = 0.002
_STANDARD_ERRORS = 2.5  # the sampling allowance of the bound
_SEARCH_GAP = 0.002
_NETWORK_GAP = 0.005  # under network limits, whose sample is coarser beside each cell
_CONE_SOLVER_POINTS = 200  # the sample for a solver other than the built-in one

# The ground that pruning keeps in any case, in coverage discs.
_DISCS_PER_UAV, _EXTRA_DISCS = 3, 5
_UAVS_PER_FULL_DISC = 2  # a guess, for a target, at the UAVs needed for each best disc's weight
_MIN_POINTS_PER_DISC = 30  # this limits the ground that pruning may keep beyond that

# The pilot search only learns what the weakest UAV adds, which is then the cutoff for pruning.
_PILOT_GAP = 0.05
_PILOT_THINNING = 8

# Ground is wide if it is so many times that kept in any case. Each UAV then sees few of the
# points, so there are more, and a second search follows within so many reaches of the UAVs.
_WIDE_GROUND_FACTOR = 3
_WIDE_POINTS_FACTOR = 3
_REFINEMENT_REACHES = 1.5

# A plan that misses its target by the true count is retried with a higher aim.
_MAX_RETRIES = 3
_MIN_SHARE_TO_RETRY = 0.8  # of the target; sampling does not explain a greater shortfall
_SHORTFALL_FACTOR = 1.5  # the aim rises by this times the shortfall, times the number of the try,
_EXTRA_AIM = 0.002  # and by this share of the target
_TARGET_ROUNDING = 1e-10
_NEARLY_ON_TARGET = 0.9  # the share of the target at which a pilot counts as a whole fleet

# Shares of the time that is left.
_PILOT_SHARE = 0.15
_WIDE_SHARE = 0.65  # if a second search is to follow
_RETRY_SHARE = 0.7  # a target may take another try
_MIN_TIME_LIMIT_S = 1e-3


def place_over_areas(
    world: World,
    areas: AreaDemand,
    network: NetworkLimits,
    options: Options,
    progress: Progress,
    existing: list[Transmitter],
    solver: Solver,
) -> Placement:
    """Place UAVs for area demand, with or without network limits. The bound is by area."""
    started = time.perf_counter()
    deadline = Deadline.after(options.time_limit, progress)
    search = _AreaSearch(world, areas, network, options, progress, existing, solver, deadline)
    placement = search.run()
    return replace(placement, seconds=time.perf_counter() - started)


def _error_of_discs(count: int, weight: float, point_weight: float) -> float:
    """Return the standard error of a sample's count of equal discs that hold a weight in all.

    Only the strata on a disc's edge are in doubt. So the count of a disc of m points, on evenly
    peopled ground, has a variance of about √m. A disc in which no point fell is taken to hold one.
    """
    if not (count and point_weight):
        return 0.0
    return point_weight * (count * max(weight / point_weight, count)) ** 0.25


class _SampledPlan(NamedTuple):
    """The outcome of a search on one sample."""

    placement: Placement
    #: About the weight that its weakest UAV adds; 0 if the plan lacks UAVs or misses its target.
    weakest_gain: float


@dataclass
class _AreaSearch:
    """The steps of `place_over_areas`."""

    world: World
    areas: AreaDemand
    network: NetworkLimits
    options: Options
    progress: Progress
    existing: list[Transmitter]
    solver: Solver
    deadline: Deadline

    def __post_init__(self) -> None:
        #: What existing sites cover is set aside, unless they share a load or a channel with UAVs.
        self.set_aside = 0.0
        self._counts: dict[frozenset[tuple[Position, int]], float] = {}
        if self.existing and not self.network:
            self.set_aside = self._true_count(Placement([]))
        self.has_target = self.options.target_coverage is not None
        self.target = (self.options.target_coverage or 0) / 100 * float(self.areas.weight.sum())
        #: For a target, the weight that a search must add to that. Retries raise it.
        self.aim = self.target - self.set_aside
        self.points = self._sample_size()

    def run(self) -> Placement:
        """Return the best plan of all searches, with the bound of the main search."""
        pruned, is_wide, plans = self._prune()
        points = self.points * _WIDE_POINTS_FACTOR if is_wide else self.points
        time_share = _WIDE_SHARE if is_wide else 1
        step = self.progress.part(0.1, 0.7 if is_wide else 0.9)
        main = self._search(pruned, points, _SEARCH_GAP, time_share, step).placement
        plans.append(main)
        if is_wide and main.positions:
            pruned = self._near(pruned, main)
            step = self.progress.part(0.7, 0.9)
            plans.append(self._search(pruned, self.points, _SEARCH_GAP, 1, step).placement)

        best = self._best_for_target(plans, pruned) if self.has_target else self._best(plans)
        bound = main.bound
        if bound is not None and self.has_target and len(best.positions) > len(main.positions):
            bound = main.bound_for(len(best.positions))  # the target took more UAVs on a retry
        return replace(
            main,
            positions=best.positions,
            channels=best.channels,
            bound=bound,
            at_least=self._at_least(main),
        )

    def _at_least(self, plan: Placement) -> int:
        """Return the least number of UAVs whose bound by area reaches the target."""
        if plan.bound is None or not self.has_target:
            return 0
        target = self.target * (1 - _TARGET_ROUNDING)
        enough = (size for size in range(MAX_UAVS + 1) if plan.bound_for(size) >= target)
        return next(enough, MAX_UAVS + 1)

    def _sample_size(self) -> int:
        if self.options.solver != "builtin":
            return _CONE_SOLVER_POINTS
        if self.network:
            count = self._cells_to_carry_aim() if self.has_target else self.options.max_uavs
            return max(self.world.effort.area_sample_fleet, sample_size(self.world, count))
        if (self.options.uavs or 1) > 1 or self.has_target:
            return self.world.effort.area_sample_fleet
        return self.world.effort.area_sample_one_uav

    def _cells_to_carry_aim(self) -> int:
        """Return how many full cells the target takes; 0 without a capacity."""
        return min(math.ceil(self.aim / (self.network.capacity or math.inf)), self.options.max_uavs)

    def _prune(self) -> tuple[PrunedAreas, bool, list[Placement]]:
        """Return the ground to sample, whether it is wide, and any pilot plan that may be of use.

        The best ground is tried first. If a UAV elsewhere might beat the weakest of a pilot plan
        there, pruning is run again to keep all such ground, as far as the sample can resolve it.
        """
        reachable = within_backhaul_reach(self.world, self.network, self.options.max_uavs)
        pruner = TilePruner(reachable, self.areas, self.progress)
        discs = _DISCS_PER_UAV * self._likely_fleet_size(pruner) + _EXTRA_DISCS
        pruned = best_ground = pruner.prune(discs, discs, math.inf, self.progress)
        plans = []
        if self.network and self.existing:  # the sites' users count too, wherever they are
            pruned = PrunedAreas(self.areas, uav_bound=math.inf, pruned_bound=0.0)
        elif best_ground.pruned_bound:
            points = self.points // _PILOT_THINNING
            step = self.progress.part(0, 0.1).unreported()
            pilot = self._search(best_ground, points, _PILOT_GAP, _PILOT_SHARE, step)
            cutoff = pilot.weakest_gain * (1 + AREA_GAP)
            if best_ground.pruned_bound > cutoff:
                max_discs = max(self.points / _MIN_POINTS_PER_DISC, discs)
                pruned = pruner.prune(discs, max_discs, cutoff, self.progress)
                plans.append(pilot.placement)
        narrow_m2 = max(best_ground.areas.area.sum(), discs * pruner.disc_m2)
        return pruned, pruned.areas.area.sum() > _WIDE_GROUND_FACTOR * narrow_m2, plans

    def _likely_fleet_size(self, pruner: TilePruner) -> int:
        """Return the number of UAVs, or for a target a generous guess at it."""
        if not self.has_target:
            return self.options.uavs or 1
        per_uav = pruner.prune(1, 1, math.inf, self.progress).uav_bound or 1.0
        guess = math.ceil(_UAVS_PER_FULL_DISC * max(self.aim, 0) / per_uav)
        return min(self.options.max_uavs, max(guess, self._cells_to_carry_aim()))

    def _near(self, pruned: PrunedAreas, plan: Placement) -> PrunedAreas:
        """Keep only the ground near a plan's cells. A bound on it proves nothing of the rest."""
        cells = self.network.uavs([], plan.positions, self.world.radio)
        if self.network:
            cells += self.existing
        discs = [reach_disc(self.world, cell, pruned.areas.users) for cell in cells]
        near, _ = in_reach(pruned.areas, [disc.scaled(_REFINEMENT_REACHES) for disc in discs])
        return replace(pruned, areas=near)

    def _best(self, plans: list[Placement]) -> Placement:
        """Return the first plan that adds the most by the true count."""
        return plans[0] if len(plans) == 1 else max(plans, key=self._true_gain)

    def _best_for_target(self, plans: list[Placement], pruned: PrunedAreas) -> Placement:
        """Return the smallest plan that reaches the target by the true count, or else the nearest.

        A sample flatters the plan that was fitted to it, so this may search again, aiming higher.
        """
        if len(plans) == 1 and self.deadline.expired:  # nothing to choose, and no time to retry
            return plans[0]
        plans = list(plans)
        gains = [self._true_gain(plan) for plan in plans]
        target = self.aim * (1 - _TARGET_ROUNDING)
        step = self.progress.paused_at(0.9)
        for retry in range(1, _MAX_RETRIES + 1):
            hopeless = gains[-1] < _MIN_SHARE_TO_RETRY * target
            if max(gains) >= target or hopeless or self.deadline.expired:
                break
            self.aim += retry * _SHORTFALL_FACTOR * (target - gains[-1]) + _EXTRA_AIM * target
            plan = self._search(pruned, self.points, _SEARCH_GAP, _RETRY_SHARE, step).placement
            plans.append(plan)
            gains.append(self._true_gain(plan))
        ranks = [
            (min(gain, target), -len(plan.positions), gain) for plan, gain in zip(plans, gains)
        ]
        return plans[ranks.index(max(ranks))]

    def _search(
        self, pruned: PrunedAreas, points: int, gap: float, time_share: float, progress: Progress
    ) -> _SampledPlan:
        """Search a sample of so many points, and check the plan on a fresh sample of as many."""
        placement = self._place_on_sample(pruned, points, gap, time_share, progress)
        uavs = placement.positions

        step = progress.paused_at(0)
        fresh = sample(pruned.areas, points, seed=1)
        covers = [covered_by_transmitter(self.world, site, fresh, step) for site in self.existing]
        covers += [covered_by(self.world, uav, fresh, step) for uav in uavs]
        gains = weights_added(covers, fresh.weight)[len(self.existing) :]
        if self.has_target:
            count = max(len(uavs), 1)
            is_complete = sum(gains) > _NEARLY_ON_TARGET * self.aim
        else:
            count = self.options.uavs or 1
            is_complete = len(uavs) == count
        return _SampledPlan(
            placement=self._with_area_bounds(placement, count, pruned, fresh, covers),
            weakest_gain=min(gains, default=0.0) if is_complete else 0.0,
        )

    def _place_on_sample(
        self, pruned: PrunedAreas, points: int, gap: float, time_share: float, progress: Progress
    ) -> Placement:
        """Draw a sample, and place UAVs as for any point users. The bounds are on the sample."""
        world, existing = self.world, self.existing
        users = sample(pruned.areas, points)
        if not self.network:
            users = users[~covered_by_any(world, [], users, progress.paused_at(0), existing)]
        target_percent = None
        if self.has_target:
            target_percent = 100 * self.aim / max(float(users.weight.sum()), TINY_WEIGHT)
        if target_percent and not self.network:  # the search for a network recounts as it goes
            time_share *= _RETRY_SHARE
        options = replace(
            self.options,
            gap=max(self.options.gap, gap),
            time_limit=max(self.deadline.share(time_share).remaining_s, _MIN_TIME_LIMIT_S),
            target_coverage=target_percent,
        )
        progress = progress.offset_by(self.set_aside)
        if self.network:
            options = replace(options, gap=max(options.gap, _NETWORK_GAP))
            problem = world, users, self.network, options, progress, existing
            return place_network(*problem, pruned.pruned_bound, self._served)
        return place(
            world,
            users,
            options,
            progress,
            existing=existing,
            solver=self.solver,
            pruned_bound=pruned.pruned_bound,
        )

    def _with_area_bounds(
        self,
        on_sample: Placement,
        count: int,
        pruned: PrunedAreas,
        fresh: Users,
        covers: list[np.ndarray],
    ) -> Placement:
        """Turn the bounds on a sample into bounds by area, as the module's docstring sets out.

        Parameters
        ----------
        count
            The number of UAVs for which `on_sample.bound` holds.
        fresh, covers
            An independent sample, and the indices in it that each of the plan's cells covers.
        """
        if on_sample.bound is None:
            return on_sample
        is_covered = times_covered(covers, len(fresh)) > 0
        error_of_plan = standard_error(fresh.weight, is_covered)
        point_weight = float(fresh.weight.max(initial=0.0))

        def by_area(sample_bound: float, size: int) -> float:
            error = max(error_of_plan, _error_of_discs(size, sample_bound, point_weight))
            added = sample_bound + _STANDARD_ERRORS * error
            if pruned.uav_bound < math.inf:
                added = min(added, pruned.uav_bound * size)
            carried = float(self.network.capacities(self.existing, size).sum())
            return min(self.set_aside * (1 + COUNT_ERROR) + added, carried)

        return replace(
            on_sample,
            bound=by_area(on_sample.bound, count),
            bound_for=lambda size: by_area(on_sample.bound_for(size), size),
        )

    def _true_gain(self, plan: Placement) -> float:
        return self._true_count(plan) - self.set_aside

    def _true_count(self, plan: Placement) -> float:
        """Return the weight that a plan and the existing sites serve, as the results count it."""
        radio = self.world.radio
        uavs = self.network.uavs(self.existing, plan.positions, radio, plan.channels)
        return self._served(uavs, self.progress.paused_at(0))

    def _served(self, uavs: list[Transmitter], progress: Progress) -> float:
        """Return `_true_count` for some UAVs. Each set is counted once, in whatever order."""
        key = frozenset((uav.position, uav.channel) for uav in uavs)
        if key not in self._counts:
            cells = self.existing + uavs
            points = counting_points(self.world, self.areas, cells, progress)[1]
            self._counts[key] = weight_served(self.world, points, cells, self.network, progress)
        return self._counts[key]
