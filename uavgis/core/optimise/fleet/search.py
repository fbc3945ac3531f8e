"""The search for a fleet with no network limits.

The steps run in this order, and stop as soon as the incumbent is within the gap of the bound:

1. Greedy: add the UAV that covers the most uncovered weight, until there are enough.
2. Interchange: re-place each UAV against the rest.
3. Column generation, which tightens the bound and collects candidate positions.
4. The integer program over those candidates, and interchange again.

Steps 3 and 4 need scipy. Each single-UAV search in steps 1 and 2 is a pricing problem too, with the
uncovered weights as prices, so there is a Lagrangian bound even without scipy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...deadline import Deadline
from ...demand.users import Users, systematic_sample
from ...geometry.shapes import Position
from ...network.cover_sets import essential
from ...network.coverage import weight_covered
from ...progress import Progress
from ...world import World
from ..bnb.result import ROUNDING
from ..bnb.root_nodes import HeightRanges
from ..bnb.single_uav import SingleUavSearch
from ..guesses import Guesses
from ..highs import has_highs
from .column_generation import ColumnGeneration, FleetEffort
from .interchange import interchange
from .lagrangian_bound import LagrangianBounds
from .master_problem import Column, MasterProblem

_MANY_USERS = 5_000
_FOR_FEW_USERS = FleetEffort(
    step_gap=0.0, convergence_gap=5e-4, columns_per_uav=40, max_stalls=150, smoothing=0.7
)
_FOR_MANY_USERS = FleetEffort(
    step_gap=0.002, convergence_gap=0.015, columns_per_uav=8, max_stalls=10, smoothing=0.85
)
_STEP_GAP_SHARE = 0.25  # of the fleet's gap, for placing one UAV
_GUESS_USERS = 1500  # the sample on which guesses are compared
_MIN_GAIN = 1e-9  # the fraction by which a move must beat what the UAV adds where it is

# Each step's share of the time that is left when it starts. What it does not use passes on.
_GREEDY_SHARE = 0.5  # a whole fleet comes first, but its best moves are the later steps'
_GREEDY_TARGET_SHARE = 0.7  # more, since a target that is not reached is no plan at all
_GREEDY_STEP_SHARE = 0.1  # for each UAV towards a target, as their number is not known
_RESCUE_SHARE = 0.5  # to reach a target that greedy missed with all the UAVs allowed
_TRIAL_SHARE = 0.35  # for each smaller fleet that is tried; there are seldom over three
_INTERCHANGE_SHARE = 0.3  # quick gains, which prove little
_COLUMN_GENERATION_SHARE = 0.65  # the proof, and the columns that the integer program needs
_INTEGER_SHARE = 0.6  # the rest is for re-placing the UAVs that it chose


@dataclass(frozen=True)
class Fleet:
    """The positions found, with what is proven about them."""

    positions: list[Position]
    #: No fleet of the size allowed covers more weight.
    bound: float
    #: For a target: no smaller fleet than this reaches it.
    at_least: int = 0
    #: The bounds for any size. None where only one UAV was searched for.
    bounds: LagrangianBounds | None = None
    #: The positions of all the columns that were generated.
    candidates: Sequence[Position] = ()


class FleetSearch:
    """Maximal covering by several UAVs. Columns and bounds are kept from one call to the next.

    Parameters
    ----------
    heights
        The ranges of height to search, in metres above the ground.
    gap
        The relative optimality gap at which the search may stop.
    pruned_bound
        Widens the reported bounds, as in `LagrangianBounds.bound`.
    """

    def __init__(
        self,
        world: World,
        users: Users,
        heights: HeightRanges,
        gap: float,
        pruned_bound: float = 0.0,
    ) -> None:
        self.users = users
        self.gap = gap
        self.pruned_bound = pruned_bound
        self.single_uav = SingleUavSearch(world, users, heights, keep_tree=True)
        self.effort = _FOR_MANY_USERS if len(users) > _MANY_USERS else _FOR_FEW_USERS
        self.step_gap = max(_STEP_GAP_SHARE * gap, self.effort.step_gap)
        self.guesses = Guesses(world, users, heights)
        self.master = MasterProblem(world, users)
        self.bounds = LagrangianBounds(users.weight)

    def best(self, count: int, deadline: Deadline, progress: Progress) -> Fleet:
        """Find up to `count` positions that cover the most weight."""
        fleet = self._greedy(count, math.inf, deadline, progress.part(0, 0.2), _GREEDY_SHARE)
        fleet = self._improve(fleet, count, deadline, progress.part(0.2, 1))
        return self._result(fleet, count, progress)

    def quick(self, count: int, deadline: Deadline, progress: Progress) -> list[Position]:
        """Find a fleet by the greedy step alone, with no proof."""
        fleet = self._greedy(count, math.inf, deadline, progress, time_share=1.0)
        return [column.position for column in fleet]

    def fewest(
        self, max_count: int, target: float, deadline: Deadline, progress: Progress
    ) -> Fleet:
        """Find the fewest positions that cover a target weight, or else the best `max_count`."""
        if target <= 0:  # existing sites reach it alone
            self.bounds.add(0.0, float(self.users.weight.sum()))
            return self._result([], 0, progress)
        target *= 1 - ROUNDING
        step = progress.part(0, 0.2)
        fleet = self._greedy(max_count, target, deadline, step, _GREEDY_TARGET_SHARE)
        count = len(fleet)
        if self.master.weight_covered(fleet) < target and count == max_count:
            rescue = deadline.share(_RESCUE_SHARE)
            fleet = self._improve(fleet, count, rescue, progress.part(0.2, 0.3), target)
        if self.master.weight_covered(fleet) >= target:
            fleet, count = self._shrink(fleet, count, target, deadline, progress.part(0.3, 0.7))
        fleet = self._improve(fleet, count, deadline, progress.part(0.7, 1))
        at_least = self.bounds.at_least(target, self.pruned_bound)
        return replace(self._result(fleet, count, progress), at_least=at_least)

    def _shrink(
        self, fleet: list[Column], count: int, target: float, deadline: Deadline, progress: Progress
    ) -> tuple[list[Column], int]:
        """Try sizes below `count`. Return the smallest fleet found on target, and its size."""
        too_few = 0  # the greatest size that is proven to fail, or was tried and failed
        while True:
            too_few = max(too_few, self.bounds.at_least(target) - 1)
            if too_few >= count - 1 or deadline.expired:
                break
            # Greedy is seldom far off, so step down by a quarter of the range, not by half.
            size = count - max((count - too_few) // 4, 1)
            trial_deadline = deadline.share(_TRIAL_SHARE)
            start = self._ranked(fleet)[:size]
            trial = self._improve(start, size, trial_deadline, progress, target)
            if self.master.weight_covered(trial) >= target:
                fleet = trial
                count = len(trial)
            else:
                too_few = size
        return fleet, count

    def _result(self, fleet: list[Column], count: int, progress: Progress) -> Fleet:
        """Rank a finished fleet, and check its bound against it."""
        fleet = self._ranked(fleet)
        bound = progress.bound_check.reconciled(
            self.bounds.bound(count, self.pruned_bound), self.master.weight_covered(fleet)
        )
        return Fleet(
            positions=[column.position for column in fleet],
            bound=bound,
            bounds=self.bounds,
            candidates=[column.position for column in self.master.columns],
        )

    def _greedy(
        self, count: int, target: float, deadline: Deadline, progress: Progress, time_share: float
    ) -> list[Column]:
        """Add the UAV that adds the most, up to a count or a target, while one adds anything.

        It aims to take only `time_share` of the time that is left, and hurries after that.
        """
        fleet: list[Column] = []
        budget = deadline.share(time_share)
        min_step_share = _GREEDY_STEP_SHARE if target < math.inf else 0.0
        covered = 0.0
        while len(fleet) < count and covered < target:
            if fleet and deadline.overdue:
                break
            step_deadline = budget.share(max(1 / (count - len(fleet)), min_step_share))
            done = max(len(fleet) / count, covered / target)
            column = self._best_addition(fleet, 0.0, step_deadline, progress.paused_at(done))
            if column is None:
                break
            fleet.append(column)
            covered = self.master.weight_covered(fleet)
            progress.report_best(covered, self.bounds.bound(count))
            if len(fleet) == count:  # later UAVs may have made an earlier one redundant
                fleet = self._without_redundant(fleet)
        return fleet

    def _improve(
        self,
        fleet: list[Column],
        count: int,
        deadline: Deadline,
        progress: Progress,
        target: float | None = None,
    ) -> list[Column]:
        """Run interchange, column generation and the integer program, until `_is_settled`."""
        if not self._is_settled(fleet, count, target, progress):
            step_deadline = deadline.share(_INTERCHANGE_SHARE)
            fleet = self._interchange(fleet, count, step_deadline, progress.part(0, 0.15))
        if self._is_settled(fleet, count, target, progress) or not has_highs():
            return fleet
        if not self.master.columns:  # every search so far ran out of time before it found any
            return fleet

        covered = self.master.weight_covered(fleet)
        stop_bound = covered * (1 + self.gap) if target is None else target
        generation = ColumnGeneration(self.master, self.single_uav, self.bounds, self.effort, count)
        step_deadline = deadline.share(_COLUMN_GENERATION_SHARE)
        shortlist = generation.run(fleet, stop_bound, step_deadline, progress.part(0.15, 0.75))
        if self._is_settled(fleet, count, target, progress):
            return fleet

        chosen = self.master.solve_integer(
            shortlist, count, deadline.share(_INTEGER_SHARE), progress.part(0.75, 0.9)
        )
        if self.master.weight_covered(chosen) <= covered:
            return fleet
        if self._is_settled(chosen, count, target, progress):
            return chosen
        return self._interchange(chosen, count, deadline, progress.part(0.9, 1))

    def _is_settled(
        self, fleet: list[Column], count: int, target: float | None, progress: Progress
    ) -> bool:
        """Return whether a fleet is within the gap of the bound, and report both.

        With a target, return instead whether it is known if `count` UAVs can reach it.
        """
        covered = self.master.weight_covered(fleet)
        bound = self.bounds.bound(count)
        if target is not None:
            return covered >= target or bound < target
        progress.report_best(covered, bound)
        return bound <= covered * (1 + self.gap) * (1 + ROUNDING)

    def _interchange(
        self, start: list[Column], count: int, deadline: Deadline, progress: Progress
    ) -> list[Column]:
        """Re-place each UAV until none gains. A fleet of fewer than `count` may also grow."""

        def improve_slot(fleet: list[Column], slot: int, done: float) -> list[Column] | None:
            before, after = fleet[:slot], fleet[slot + 1 :]
            covered = self.master.weight_covered(fleet)
            contribution = covered - self.master.weight_covered(before + after)
            cutoff = contribution * (1 + _MIN_GAIN)
            column = self._best_addition(before + after, cutoff, deadline, progress.paused_at(done))
            if column is None:
                return None
            moved = [*before, column, *after]
            return moved if self.master.weight_covered(moved) > covered else None

        improved, _ = interchange(start, count, improve_slot, deadline, retry_moved=False)
        return improved

    def _best_addition(
        self, fleet: list[Column], cutoff: float, deadline: Deadline, progress: Progress
    ) -> Column | None:
        """Return the column that adds the most weight to a fleet, if that exceeds the cutoff."""
        prices = self.users.weight * ~self.master.is_covered(fleet)
        found = self.single_uav.best(prices, deadline, progress, gap=self.step_gap, cutoff=cutoff)
        self.bounds.record(prices, found)
        column = None if found.position is None else self.master.add(found.position, progress)
        if found.expired and not cutoff:
            return self._or_better_guess(column, prices, progress)
        return column

    def _or_better_guess(
        self, column: Column | None, prices: np.ndarray, progress: Progress
    ) -> Column | None:
        """Return the better of a column and a guess. A hurried search can miss every crowd."""
        wanted = systematic_sample(replace(self.users, weight=prices)[prices > 0], _GUESS_USERS)
        world = self.master.world
        guess = max(
            self.guesses.near_demand(wanted),
            key=lambda uav: weight_covered(world, [uav], wanted, progress),
            default=None,
        )
        if guess is None:
            return column
        guessed = self.master.add(guess, progress)
        to_beat = 0.0 if column is None else prices[column.covered].sum()
        return guessed if prices[guessed.covered].sum() > to_beat else column

    def _without_redundant(self, fleet: list[Column]) -> list[Column]:
        """Drop UAVs until each covers some user whom no other does."""
        kept = essential([column.covered for column in fleet], len(self.users))
        return [fleet[index] for index in kept]

    def _ranked(self, fleet: list[Column]) -> list[Column]:
        """Drop redundant UAVs, and order the rest so that each adds the most to those before."""
        unranked = self._without_redundant(fleet)
        uncovered = self.users.weight.copy()
        ranked = []
        while unranked:
            gains = [uncovered[column.covered].sum() for column in unranked]
            best = unranked.pop(int(np.argmax(gains)))
            uncovered[best.covered] = 0
            ranked.append(best)
        return ranked
