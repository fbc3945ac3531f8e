"""Greedy interchange under network limits: add or re-place one UAV at a time, where it gains most.

In `fleet.search` a UAV's gain is the uncovered weight that it covers, so one exact search finds the
best move and proves a bound as well. Here the gain depends on flows, interference and links, and is
no sum over users. So searches on residual demand only propose positions, and the scorer chooses
among them. The two share the interchange loop, but not the move: this one proves nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...airspace.tether import Tether
from ...deadline import Deadline
from ...geometry.segment_tree import SegmentTree
from ...geometry.shapes import Position
from ...world import World
from ..bnb.root_nodes import HeightRanges
from ..bnb.single_uav import SingleUavSearch
from ..fleet.interchange import interchange
from ..heights import is_searched
from ..polish.separation import positions_around
from .objective import (
    RANGE_MARGIN_M,
    Deployment,
    DeploymentScorer,
    PlannedUav,
    ResidualDemand,
    positions_of,
    without,
)

#: A capacity that stands for none, and that fits in a 32-bit float.
UNLIMITED_CAPACITY = 1e30
_MAX_POOL_ENTRIES = 20_000_000  # candidates times users
_MAX_PROPOSALS = 60  # taken from the pool for one move
_EVALUATED_PER_CHANNEL = 7  # of those, how many are evaluated in full
_MAX_SIDESTEPS = 3  # positions tried beside one that is too near another UAV
_SEARCH_GAP = 0.005
_SEARCH_SHARE = 0.15  # of the time that is left, for one search
_FULL_LOAD = 1 - 1e-6  # of the capacity; gains are summed in 32 bits
_CONTESTED_PRICE = 0.01  # of a contested user's weight, where uncovered users come first


class GreedyInterchange:
    """The greedy and interchange steps, with the pool of candidate positions that they draw on.

    Attributes
    ----------
    candidates
        The pool. It only grows, so an index into it stays valid.
    in_range : shape (candidates, users)
        1 where a candidate would cover a user without interference. It is in 32-bit floats, so
        that one matrix product prices the whole pool.
    """

    def __init__(self, scorer: DeploymentScorer, heights: HeightRanges) -> None:
        self.scorer = scorer
        self.heights = heights
        self.single_uav = SingleUavSearch(scorer.world, scorer.users, heights, keep_tree=True)
        self.candidates: list[Position] = []
        self.in_range = np.zeros((0, len(scorer.users)), np.float32)

    def add_candidates(
        self, positions: Iterable[Position], deadline: Deadline, limit_memory: bool = True
    ) -> None:
        """Add new positions to the pool: one in any case, more as time and memory allow."""
        known = set(self.candidates)
        new = [uav for uav in dict.fromkeys(positions) if uav not in known]
        if limit_memory:
            free_rows = _MAX_POOL_ENTRIES // len(self.scorer.users) - len(self.candidates)
            new = new[: max(free_rows, 1)]
        rows: list[np.ndarray] = []
        for uav in new:
            if rows and deadline.expired:
                break
            rows.append(self.scorer.in_range(uav))
        self.candidates = self.candidates + new[: len(rows)]
        self.in_range = np.vstack([self.in_range, *rows])

    def greedy(self, plan: Deployment, count: int, target: float, deadline: Deadline) -> Deployment:
        """Add UAVs, up to a count or a target weight served, for as long as one gains anything."""
        while len(plan) < count:
            objective = self.scorer.objective(plan)
            if objective.served >= target or (plan and deadline.overdue):
                break
            larger = self._with_best_addition(plan, deadline)
            if larger is None or self.scorer.objective(larger) <= objective:
                break
            plan = larger
        return plan

    def interchange(self, start: Deployment, deadline: Deadline, rounds: int = 4) -> Deployment:
        """Re-place each UAV that no other needs as a relay, until none gains."""
        scorer = self.scorer
        incumbent = scorer.objective(start)

        def improve_slot(plan: Deployment, slot: int, _done: float) -> Deployment | None:
            nonlocal incumbent
            others = without(plan, slot)
            if not scorer.is_connected(others):
                return None
            moved = self._with_best_addition(others, deadline)
            if moved is None:
                return None
            objective = scorer.objective(moved)
            if objective <= incumbent:
                return None
            incumbent = objective
            return [*others[:slot], moved[-1], *others[slot:]]

        improved, _ = interchange(
            start, len(start), improve_slot, deadline, retry_moved=True, max_rounds=rounds
        )
        return improved

    def cells_at(self, uav: Position, plan: Deployment) -> list[PlannedUav]:
        """Return a cell for each channel to try: at a position, or beside it if that is taken."""
        scorer = self.scorer
        positions = [uav]
        if not scorer.is_apart(uav, plan):
            positions = [
                beside
                for beside in positions_around(scorer.world, uav)
                if self.allows_height(beside) and scorer.is_apart(beside, plan)
            ][:_MAX_SIDESTEPS]
        channels = self.scorer.channels_to_try(plan)
        return [PlannedUav(position, channel) for position in positions for channel in channels]

    def allows_height(self, uav: Position) -> bool:
        """Return whether a position lies within one of the ranges of height to search."""
        return is_searched(uav, self.heights)

    def _with_best_addition(self, plan: Deployment, deadline: Deadline) -> Deployment | None:
        """Return the plan with the best of the proposed UAVs appended; None if there is none."""
        wanted = _EVALUATED_PER_CHANNEL * len(self.scorer.channels_to_try(plan))
        plans: list[Deployment] = []
        for uav in self._proposals(plan, deadline):
            plans += [[*plan, cell] for cell in self.cells_at(uav, plan)]
            if len(plans) >= wanted:
                break
        return max(plans, key=self.scorer.objective, default=None)

    def _proposals(self, plan: Deployment, deadline: Deadline) -> list[Position]:
        """Return positions for one more UAV: those from new searches, then the pool's best."""
        residual = self.scorer.residual_demand(plan)
        ranked, fills_a_cell = self._ranked_candidates(plan, residual)
        proposals = [self.candidates[index] for index in ranked[:_MAX_PROPOSALS]]
        for prices in _prices_to_search(residual, fills_a_cell):
            if not prices.any() or (deadline.expired and proposals):
                continue
            best = self._best_at_prices(plan, prices, ranked, deadline)
            self.add_candidates(best, deadline)
            proposals = list(dict.fromkeys(best + proposals))
        return proposals

    def _ranked_candidates(
        self, plan: Deployment, residual: ResidualDemand
    ) -> tuple[np.ndarray, bool]:
        """Rank the candidates that link to the network, by what they would serve and then cover.

        Return their indices, best first, and whether the best would be filled to its capacity.
        """
        scorer = self.scorer
        capacity = scorer.network.capacity or math.inf
        would_serve = np.minimum(
            self.in_range @ residual.unserved.astype(np.float32),
            np.float32(min(capacity, UNLIMITED_CAPACITY)),
        )
        would_cover = self.in_range @ residual.uncovered.astype(np.float32)
        ranked = np.lexsort((-would_cover, -would_serve))
        backhaul = scorer.network.backhaul
        if backhaul is not None and len(ranked):
            ends = np.array(self.candidates).T
            nodes = backhaul.gateways + positions_of(plan)
            is_linked = np.any([scorer.linked(node, ends) for node in nodes], axis=0)
            ranked = ranked[is_linked[ranked]]
        return ranked, len(ranked) > 0 and would_serve[ranked[0]] >= capacity * _FULL_LOAD

    def _best_at_prices(
        self, plan: Deployment, prices: np.ndarray, eligible: np.ndarray, deadline: Deadline
    ) -> list[Position]:
        """Return the position that covers the greatest sum of prices, in a list of at most one.

        The best of the `eligible` candidates is the search's cutoff, and stands if none beats it.
        """
        best_known = eligible[(self.in_range[eligible] @ prices).argsort()[-1:]]
        found = self._search_linked_to(plan).best(
            prices,
            deadline.share(_SEARCH_SHARE),
            self.scorer.progress.paused_at(0),
            gap=_SEARCH_GAP,
            cutoff=float((self.in_range[best_known] @ prices).sum()),
        )
        if found.position:
            return [found.position]
        return [self.candidates[index] for index in best_known]

    def _search_linked_to(self, plan: Deployment) -> SingleUavSearch:
        """Return a search that keeps within backhaul range of the plan's UAVs or the gateways.

        An airspace has one tether at most. If it has one already, the search is not confined.
        """
        world = self.scorer.world
        backhaul = self.scorer.network.backhaul
        if backhaul is None or world.airspace.tether is not None:
            return self.single_uav
        nodes = backhaul.gateways + positions_of(plan)
        tethered = within_range(world, nodes, backhaul.range_m - 2 * RANGE_MARGIN_M)
        return SingleUavSearch(tethered, self.scorer.users, self.heights)


def _prices_to_search(residual: ResidualDemand, fills_a_cell: bool) -> list[np.ndarray]:
    """Return the sets of user prices under each of which a new position is searched for."""
    unserved, uncovered, contested = residual
    if fills_a_cell:  # a full cell serves all that any could, so only coverage is at stake
        return [uncovered]
    if (contested > unserved).any():  # a UAV can also gain by relieving a full cell
        return [unserved, contested, uncovered + _CONTESTED_PRICE * contested]
    return [unserved]


def within_range(world: World, antennas: list[Position], range_m: float) -> World:
    """Return the world in which a UAV must be within a slant range of one of some antennas."""
    x, y, height_m = np.array(antennas).T
    scale_factor = float(np.min(world.scale_factor.at(x, y)))
    altitude_m = world.ground.altitude_m(x, y) + height_m
    anchors = np.array([x / scale_factor, y / scale_factor, altitude_m])
    tether = Tether(
        SegmentTree(anchors, anchors), range_m + world.airspace.clearance_m, scale_factor
    )
    return replace(world, airspace=replace(world.airspace, tether=tether))
