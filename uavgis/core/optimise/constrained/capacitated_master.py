"""Column generation where cells have a capacity: a Lagrangian bound, and candidates for a plan.

Give each user i a price r_i between 0 and 1 for each unit of its weight w_i. Let a cell's revenue
be the most that it can earn at those prices, from the users that it covers and within its capacity:

    R(cell) = max Σ r_i·f_i   subject to   Σ f_i ≤ capacity,   0 ≤ f_i ≤ w_i.

This is a fractional knapsack, solved by taking the highest prices first. A plan with n UAVs then
serves at most

    Σ (1 - r_i)·w_i  +  Σ_{existing sites} R(site)  +  n · max over positions u of R(u).

Proof: a unit of weight that is served counts 1 - r_i in the first sum, and r_i in the revenue of
its cell.

This is the Lagrangian relaxation of the demand rows in `capacitated_program`. The maximum is the
pricing problem, which branch and bound solves with R as its objective. Any prices give a valid
bound, so grouping and sampling the users, which only shape the prices, cannot make it false.

`fleet.column_generation` is the same scheme without capacities, and says why the two stay apart.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...deadline import Deadline
from ...demand.users import Users
from ...geometry.shapes import Position
from ..bnb.terrain import TerrainSearch
from ..fleet.diversification import leads_neighbourhood, ranked_positions
from ..fleet.dual_smoothing import StabilityCentre
from ..fleet.lagrangian_bound import LagrangianBounds
from .capacitated_program import CapacitatedProgram, one_entry_per_row
from .greedy_interchange import GreedyInterchange
from .objective import DeploymentScorer

# Up to so many users, each has its own price. More are pooled in the squares of a grid.
_MAX_UNGROUPED_USERS = 1500
_MAX_SQUARES = 500
_FINEST_GRID = 2000  # squares to a side
_COARSENING = 1.4

_SMOOTHING = 0.6
_CONVERGENCE_GAP = 0.004  # between the bound and the relaxation
_MAX_STALLS = 10
_PRICING_GAP_SHARE = 0.125  # of the open gap
_MIN_PRICING_GAP = 0.001
_PRICING_SHARE = 0.3  # of the time that is left, for one search
_CANDIDATE_SHARE = 0.97  # positions that earn this share of the best column are candidates too
_SQUARES_PER_RADIUS = 4  # for diversification
_COLUMNS_PER_UAV, _EXTRA_COLUMNS = 6, 30  # in the restricted master problem
_NEW_COLUMNS_PER_UAV, _EXTRA_NEW_COLUMNS = 4, 20  # from one pricing search
_IN_USE = 1e-6  # the least x_j that is not rounding
_INTEGER_GAP = 0.001

# With so few users, the integer program also gets columns from searches at random prices.
_FEW_USERS = 150
_RANDOM_SEARCHES = 160
_RANDOM_SHARE = 0.3  # of the time that is left
_PRICE_EXPONENTS = (2, 8)  # used in turn; the higher leaves fewer users with a price that matters


class CapacitatedMaster:
    """Column generation for a fleet of `count` UAVs with a capacity.

    A column is an index into the pool of `heuristic`, to which pricing adds. Bounds go to `bounds`.

    Parameters
    ----------
    users
        All the users, for whom the bound must hold. The heuristic may see only a sample.
    """

    def __init__(
        self, heuristic: GreedyInterchange, users: Users, bounds: LagrangianBounds, count: int
    ) -> None:
        self.heuristic = heuristic
        self.users = users
        self.bounds = bounds
        self.count = count
        scorer = heuristic.scorer
        self._world = scorer.world
        self._progress = scorer.progress
        # Of the two searches for one UAV, only that for terrain takes an objective of its own.
        self._pricing_search = TerrainSearch(self._world, users, heuristic.heights, keep=True)

        self._group, sample_group = _price_groups(users, scorer.users)
        self._group_weight = np.bincount(self._group, users.weight)
        #: Shape (sampled users, groups): each one's weight, in the column of its group.
        self._sample_to_groups = one_entry_per_row(
            sample_group, scorer.users.weight, len(self._group_weight)
        )

        capacities = scorer.network.capacities(scorer.existing, 1)
        self._site_capacities = np.minimum(
            capacities[:-1], users.weight.sum()
        )  # so that it is finite
        self._uav_capacity = capacities[-1]
        no_interference = replace(scorer.network, channels=None)
        on_all_users = DeploymentScorer(
            self._world, users, scorer.existing, no_interference, self._progress
        )
        self._site_covers = [np.flatnonzero(row) for row in on_all_users.covers([])]
        #: The columns for the integer program.
        self._shortlist: list[int] = []

    def run(self, incumbent: list[Position], stop_bound: float, deadline: Deadline) -> None:
        """Generate columns until the bound meets the relaxation, stalls or is at `stop_bound`."""
        self.heuristic.add_candidates(incumbent, Deadline(), limit_memory=False)
        incumbent_columns = [self.heuristic.candidates.index(uav) for uav in incumbent]
        size = _COLUMNS_PER_UAV * self.count + _EXTRA_COLUMNS
        centre = StabilityCentre(np.ones(len(self._group_weight)))
        active = _distinct(incumbent_columns + self._ranked_columns(centre.prices)[:size])
        self._shortlist = active
        while centre.stalls < _MAX_STALLS:
            relaxed = self._program(active).solve_relaxation(deadline, self._progress)
            if relaxed is None:
                return
            prices = centre.smoothed(relaxed.duals, _SMOOTHING if centre.bound < math.inf else 0.0)
            gap = _pricing_gap(centre.bound, relaxed.value)
            bound = self.price(prices, gap, deadline.share(_PRICING_SHARE))
            centre.update(prices, bound, relaxed.value)

            in_use = [column for column, x in zip(active, relaxed.usage) if x > _IN_USE]
            kept = incumbent_columns + in_use
            self._shortlist = _distinct(kept + self._ranked_columns(centre.prices)[: size // 2])
            rankings = zip(self._ranked_columns(prices), self._ranked_columns(relaxed.duals))
            interleaved = [column for pair in rankings for column in pair]
            # Dropping columns can cycle, so each stall keeps some more.
            active = _distinct(kept + interleaved)[
                : len(in_use) + size + centre.stalls * self.count
            ]
            converged_bound = relaxed.value * (1 + _CONVERGENCE_GAP)
            if self.bounds.bound(self.count) <= max(stop_bound, converged_bound):
                return

    def price(self, group_prices: np.ndarray, gap: float, deadline: Deadline) -> float:
        """Solve the pricing problem, and add the best positions that it tries to the pool.

        Record and return the Lagrangian bound of these prices, which have shape (groups,).
        """
        prices = group_prices[self._group]
        weight = self.users.weight

        def revenue(covered: np.ndarray, capacity: float = self._uav_capacity) -> float:
            by_price = covered[np.argsort(-prices[covered])]
            load = np.minimum(np.cumsum(weight[by_price]), capacity)
            return float(prices[by_price] @ np.diff(load, prepend=0))

        cutoff = float(self._pool_revenues(group_prices).max())
        pricing = self._pricing_search.search(
            prices * weight,
            deadline,
            self._progress.paused_at(0),
            gap=gap,
            cutoff=cutoff,
            keep_candidates_above=_CANDIDATE_SHARE * cutoff,
            objective=revenue,
        )
        site_revenue = sum(map(revenue, self._site_covers, self._site_capacities))
        constant = float(weight @ (1 - prices)) + site_revenue
        self.bounds.add(constant, pricing.bound)

        candidates = ranked_positions(pricing)
        wanted = _NEW_COLUMNS_PER_UAV * self.count + _EXTRA_NEW_COLUMNS
        new = candidates[self._leaders_first(candidates)[:wanted]].tolist()
        self.heuristic.add_candidates((Position(*row) for row in new), Deadline())
        return self.bounds.latest(self.count)

    def solve_integer(self, deadline: Deadline) -> list[Position]:
        """Return the best fleet among the shortlisted columns. A position may occur repeatedly."""
        columns = self._shortlist
        if len(self.users) <= _FEW_USERS:
            # A whole UAV is then a big step, and the relaxation's columns are too few.
            self._add_random_columns(deadline.share(_RANDOM_SHARE))
            columns = _undominated(self.heuristic.in_range)
        uav_counts = self._program(columns).solve_integer(_INTEGER_GAP, deadline, self._progress)
        fleet = []
        for column, uav_count in zip(columns, uav_counts):
            fleet += [self.heuristic.candidates[column]] * uav_count
        return fleet

    def _add_random_columns(self, deadline: Deadline) -> None:
        """Add to the pool the best position under each of many seeded random sets of prices."""
        rng = np.random.default_rng(0)
        for turn in range(_RANDOM_SEARCHES):
            if deadline.expired:
                break
            exponent = _PRICE_EXPONENTS[turn % len(_PRICE_EXPONENTS)]
            prices = self.users.weight * rng.random(len(self.users)) ** exponent
            found = self.heuristic.single_uav.best(prices, deadline, self._progress.paused_at(0))
            if found.position:
                self.heuristic.add_candidates([found.position], deadline)

    def _program(self, columns: list[int]) -> CapacitatedProgram:
        """Return the restricted master problem over the existing sites and these columns."""
        by_sites = [
            np.bincount(self._group[covered], self.users.weight[covered], len(self._group_weight))
            for covered in self._site_covers
        ]
        by_columns = self._pool_coverage()[np.array(columns, int)]
        return CapacitatedProgram(
            np.vstack([*by_sites, by_columns]),
            self._group_weight,
            self._site_capacities,
            float(self._uav_capacity),
            self.count,
        )

    def _pool_coverage(self) -> np.ndarray:
        """Return the weight of each group that each candidate covers: shape (pool, groups)."""
        return self.heuristic.in_range @ self._sample_to_groups

    def _pool_revenues(self, group_prices: np.ndarray) -> np.ndarray:
        """Return the revenue R of each candidate in the pool, on the heuristic's sample."""
        by_price = np.argsort(-group_prices, kind="stable")
        load = np.minimum(np.cumsum(self._pool_coverage()[:, by_price], axis=1), self._uav_capacity)
        return np.diff(load, axis=1, prepend=0) @ group_prices[by_price]

    def _ranked_columns(self, group_prices: np.ndarray) -> list[int]:
        """Rank the pool by revenue, but with the best of each neighbourhood ahead of the rest."""
        by_revenue = np.argsort(-self._pool_revenues(group_prices), kind="stable")
        positions = np.array(self.heuristic.candidates)[by_revenue]
        return by_revenue[self._leaders_first(positions)].tolist()

    def _leaders_first(self, positions: np.ndarray) -> np.ndarray:
        """Return the order that moves each neighbourhood's first position to the front."""
        leads = leads_neighbourhood(self._world, self.users, positions, _SQUARES_PER_RADIUS)
        return np.argsort(~leads, kind="stable")


def _pricing_gap(bound: float, relaxed_value: float) -> float:
    """Return how exact pricing must be: a share of the open gap, which counts as 100% at most."""
    open_gap = bound / relaxed_value - 1 if bound < 2 * relaxed_value else 1.0
    return max(_PRICING_GAP_SHARE * open_gap, _MIN_PRICING_GAP)


def _distinct(columns: list[int]) -> list[int]:
    return list(dict.fromkeys(columns))


def _undominated(in_range: np.ndarray) -> list[int]:
    """Return a row of a 0/1 matrix for each cover set that no other one contains."""
    cover_sets, first_row = np.unique(in_range, axis=0, return_index=True)
    is_subset = cover_sets @ cover_sets.T >= cover_sets.sum(axis=1)[:, None]
    return first_row[is_subset.sum(axis=1) == 1].tolist()  # a subset only of itself


def _price_groups(users: Users, sample: Users) -> tuple[np.ndarray, np.ndarray]:
    """Return the group of each user, and of each sampled user. A group shares one price."""
    if len(users) <= _MAX_UNGROUPED_USERS and len(sample) == len(users):
        return np.arange(len(users)), np.arange(len(users))
    x, y = np.append(users.x, sample.x), np.append(users.y, sample.y)
    side_m = max(np.ptp(x), np.ptp(y), 1.0) / _FINEST_GRID
    while True:
        squares, group = np.unique(x // side_m + 1j * (y // side_m), return_inverse=True)
        if len(squares) <= _MAX_SQUARES:
            return group[: len(users)], group[len(users) :]
        side_m *= _COARSENING
