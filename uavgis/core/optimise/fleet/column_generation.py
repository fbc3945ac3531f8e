"""Column generation for maximal covering, which tightens the Lagrangian bound of a fleet.

Each round does this:

1. Solve the linear relaxation of the restricted master problem, and smooth its duals.
2. Pricing: search all positions for the UAV that covers the greatest sum of those prices. The
   search's bound gives a Lagrangian bound on the fleet.
3. Add the best positions that the search tried as columns, and drop the least useful columns.

`constrained.capacitated_master` runs the same scheme with capacities, and shares the solver, the
smoothing and the diversification. The loops stay apart because their programs differ. Here a column
is one variable, each user has its own price, and pricing is a plain weighted search, which can use
the quick bounds for level ground. There a column brings a flow variable for each group that it
covers, and pricing fills a knapsack in every node. Run on a problem with no capacity, that engine
finds the same coverage and takes several times as long.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...deadline import Deadline
from ...geometry.shapes import Position
from ...progress import Progress
from ..bnb.result import SearchResult
from ..bnb.single_uav import SingleUavSearch
from .diversification import leads_neighbourhood, ranked_positions
from .dual_smoothing import StabilityCentre
from .lagrangian_bound import LagrangianBounds
from .master_problem import Column, MasterProblem, Relaxation

# The gap allowed in pricing is a share of the open gap, up to a limit. The progress bar starts to
# move once the open gap is within that limit.
_PRICING_GAP_SHARE = 0.25
_MAX_PRICING_GAP = 0.05
_CANDIDATE_SHARE = 0.95  # positions priced at this share of the best column are candidates too
_NEW_COLUMNS_PER_UAV = 3  # in each round
_SQUARES_PER_RADIUS = 2  # for diversification
_MIN_COLUMNS = 100
_LP_TOLERANCE = 1e-9


@dataclass(frozen=True)
class FleetEffort:
    """How far to go. With many users the last tenth of a percent costs more than all the rest."""

    #: The least gap allowed in placing one UAV, in the greedy and interchange steps.
    step_gap: float
    #: Column generation stops when the bound is within this fraction of the relaxation.
    convergence_gap: float
    #: How many columns the restricted master problem keeps for each UAV.
    columns_per_uav: int
    #: Column generation gives up after this many stalled rounds.
    max_stalls: int
    #: The weight of the stability centre in dual smoothing.
    smoothing: float


class ColumnGeneration:
    """Column generation for a fleet of `count` UAVs. It adds to `master` and to `bounds`."""

    def __init__(
        self,
        master: MasterProblem,
        single_uav: SingleUavSearch,
        bounds: LagrangianBounds,
        effort: FleetEffort,
        count: int,
    ) -> None:
        self.master = master
        self.single_uav = single_uav
        self.bounds = bounds
        self.effort = effort
        self.count = count
        weight = master.users.weight
        self.centre = StabilityCentre(np.zeros(len(weight)), float(weight.sum()))

    def run(
        self, incumbent: list[Column], stop_bound: float, deadline: Deadline, progress: Progress
    ) -> list[Column]:
        """Generate columns until the bound meets the relaxation, stalls or falls to `stop_bound`.

        Return the shortlist of columns for the integer program, the incumbent's among them.
        """
        shortlist = active = list(self.master.columns)
        incumbent_weight = self.master.weight_covered(incumbent)
        smoothing = 0.0
        while True:
            relaxed = self.master.solve_relaxation(active, self.count, deadline, progress)
            if relaxed is None:
                return shortlist
            prices = self.centre.smoothed(relaxed.duals, smoothing)
            pricing = self._price(prices, active, relaxed.value, deadline, progress)
            new = self._new_columns(pricing, active, deadline, progress.paused_at(0))
            improving = _has_positive_reduced_cost(new, active, relaxed.duals)
            shortlist, active = self._select_columns(incumbent, active, new, relaxed)

            bound = self.bounds.bound(self.count)
            progress.report_best(incumbent_weight, bound)
            converged = bound <= max(stop_bound, relaxed.value * (1 + self.effort.convergence_gap))
            exhausted = not improving and smoothing == 0 and pricing.position is None
            if converged or exhausted or self.centre.stalls >= self.effort.max_stalls:
                return shortlist
            # After a mispricing, where smoothed prices find nothing of use, try the true duals.
            smoothing = self.effort.smoothing if improving else 0.0

    def _price(
        self,
        prices: np.ndarray,
        active: list[Column],
        relaxed_value: float,
        deadline: Deadline,
        progress: Progress,
    ) -> SearchResult:
        """Search for a position that beats every active column at these prices; record the bound.

        The search is only as exact as the open gap calls for.
        """
        cutoff = _priced(active, prices).max()
        open_gap = max((self.centre.bound - relaxed_value) / relaxed_value, 0.0)
        pricing = self.single_uav.best(
            prices,
            deadline,
            progress.paused_at(1 - open_gap / _MAX_PRICING_GAP),
            gap=min(_PRICING_GAP_SHARE * open_gap, _MAX_PRICING_GAP),
            cutoff=cutoff,
            keep_candidates_above=_CANDIDATE_SHARE * cutoff,
        )
        self.bounds.record(prices, pricing)
        self.centre.update(prices, self.bounds.latest(self.count), relaxed_value)
        return pricing

    def _new_columns(
        self, pricing: SearchResult, active: list[Column], deadline: Deadline, progress: Progress
    ) -> list[Column]:
        """Return the best positions tried, one to a neighbourhood, that are not active yet."""
        master = self.master
        candidates = ranked_positions(pricing)
        leaders = candidates[
            leads_neighbourhood(master.world, master.users, candidates, _SQUARES_PER_RADIUS)
        ]
        columns = [
            master.add(Position(*row), progress)
            for row in leaders[: _NEW_COLUMNS_PER_UAV * self.count].tolist()
            if not deadline.overdue
        ]
        known = set(active)
        return [column for column in dict.fromkeys(columns) if column not in known]

    def _select_columns(
        self, incumbent: list[Column], active: list[Column], new: list[Column], relaxed: Relaxation
    ) -> tuple[list[Column], list[Column]]:
        """Return the shortlist for the integer program, and the columns of the next relaxation.

        Active columns rank by their sum of duals, with a bonus for their use in the relaxation.
        """
        priced = _priced(active, relaxed.duals)
        order = np.argsort(-priced - relaxed.usage * priced.max(), kind="stable")
        ranked = [active[index] for index in order]
        in_use = int((relaxed.usage > _LP_TOLERANCE).sum())
        kept = max(self.effort.columns_per_uav * self.count, in_use, _MIN_COLUMNS)
        shortlist = list(dict.fromkeys([*incumbent, *ranked[:kept], *new]))
        # Dropping columns can cycle, so each stall keeps some more.
        extra = ranked[kept : kept + self.centre.stalls * self.count]
        return shortlist, list(dict.fromkeys(shortlist + extra))


def _priced(columns: list[Column], prices: np.ndarray) -> np.ndarray:
    """Return the sum of the prices of the users that each column covers."""
    return np.array([prices[column.covered].sum() for column in columns])


def _has_positive_reduced_cost(new: list[Column], active: list[Column], duals: np.ndarray) -> bool:
    """Return whether a new column beats all active ones at the duals, and so can raise the LP."""
    best_new = _priced(new, duals).max(initial=0.0)
    return bool(best_new > (1 + _LP_TOLERANCE) * _priced(active, duals).max())
