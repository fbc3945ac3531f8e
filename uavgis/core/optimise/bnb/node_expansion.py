"""Expanding nodes of the terrain search: count a candidate, bound each quadrant, and branch.

Bounding. A user's *loss allowance* is the diffraction loss that would just leave it covered. A
quadrant keeps a user unless

    the least diffraction loss from the quadrant  >  the greatest loss allowance in the quadrant.

Branching. A node's children are its four quadrants, or else its two halves in height, where much
of its bound rests on users who could only be covered from below its top.

Only dropping a user needs a proof, since keeping one can only raise a bound. So in small nodes,
users who are covered with a wide margin are *presumed* covered and are not tested again, which
leaves few to work on. Their paths are traced before any candidate is believed.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ...bound_check import BoundCheck
from ...demand.users import Users
from ...world import World
from .allowance import LossAllowances
from .audit import covered_without_tolerance
from .pairs import segment_starts, segment_sums
from .result import ROUNDING
from .terrain_nodes import NO_USERS, Candidate, NodeBatch, TerrainNode

#: Called often during long work. It raises to cancel the work, or when time is up.
Checkpoint = Callable[[], None]

_PAIRS_AT_ONCE = 2048
_FINE_CELLS = 4.0  # the greatest half-side of a node in a fine `NodeBatch`, in DEM cells
# A node is halved in height if its range of heights is over this share of its half-side, and
_MIN_HEIGHT_RANGE = 0.25
# over this share of its bound's excess over the incumbent is due to users who need it lower.
_MIN_EXCESS_BELOW_TOP = 0.3


class _PairTests(NamedTuple):
    """What is known of pairs of a node and an undecided user. The pairs are on the last axis."""

    #: Whether the node's position covers the user, and whether its children may presume so.
    covered: np.ndarray
    presumed: np.ndarray
    #: With a row for each quadrant: whether it might cover the user; whether only below its top.
    possible: np.ndarray
    only_below_top: np.ndarray

    def subset(self, pairs: slice) -> _PairTests:
        """Return the tests of some of the pairs."""
        return _PairTests(*(array[..., pairs] for array in self))


class NodeExpander:
    """The expansion of nodes for one set of users."""

    def __init__(self, world: World, users: Users) -> None:
        self.world = world
        self.users = users
        self.paths = world.paths(users.x, users.y)
        self.allowances = LossAllowances(world, users)
        # A user who was once presumed wrongly never is again.
        self._never_presume = np.zeros(len(users), bool)

    def expand(
        self,
        nodes: list[TerrainNode],
        weight: np.ndarray,
        best_objective: float,
        checkpoint: Checkpoint,
        bound_check: BoundCheck,
    ) -> None:
        """Set the `children` of nodes, and the `candidate` of those that are worth one.

        Parameters
        ----------
        weight, best_objective
            The users' weights and the incumbent's objective. They only steer the work: the
            children and candidates are valid under any weights.
        """
        for node in nodes:
            self._withdraw_presumptions(node)
        fine_half_m = _FINE_CELLS * self.world.ground.cell_m
        for fine in (True, False):
            alike = [node for node in nodes if (node.half_m <= fine_half_m) == fine]
            if alike:
                batch = NodeBatch.of(self.world, alike, fine)
                self._expand_batch(alike, batch, weight, best_objective, checkpoint, bound_check)

    def _withdraw_presumptions(self, node: TerrainNode) -> None:
        """Make a node's users undecided again if they have since been presumed wrongly anywhere."""
        withdrawn = self._never_presume[node.presumed]
        if withdrawn.any():
            node.undecided = np.append(node.undecided, node.presumed[withdrawn])
            node.presumed = node.presumed[~withdrawn]

    def _expand_batch(
        self,
        nodes: list[TerrainNode],
        batch: NodeBatch,
        weight: np.ndarray,
        best_objective: float,
        checkpoint: Checkpoint,
        bound_check: BoundCheck,
    ) -> None:
        """Test all the undecided users of a batch together, and then finish each node in turn."""
        sizes = np.array([len(node.undecided) for node in nodes])
        starts = segment_starts(sizes)
        node_of_pair = np.repeat(np.arange(len(nodes)), sizes)
        user = np.concatenate([node.undecided for node in nodes]).astype(np.intp)
        tests = self._test_in_chunks(batch, node_of_pair, user, checkpoint)
        self.audit(
            batch, node_of_pair, user, tests.covered & ~tests.possible.any(axis=0), bound_check
        )

        pair_weight = weight.take(user)
        covered_weight = segment_sums(pair_weight * tests.covered, starts)
        for index, node in enumerate(nodes):
            own_pairs = slice(starts[index], starts[index + 1])
            own_tests = tests.subset(own_pairs)
            presumed_weight = weight.take(node.presumed).sum()
            # Tracing the presumed users is costly, and only pays for a new incumbent.
            may_improve = covered_weight[index] + presumed_weight > best_objective * (1 + ROUNDING)
            if batch.is_candidate[index] and (may_improve or not len(node.presumed)):
                node.candidate = self._candidate(node, batch, index, own_tests, checkpoint)
                best_objective = max(best_objective, weight.take(node.candidate.covered).sum())
            presumed_excess = presumed_weight - best_objective
            if may_halve_height(node) and should_halve_height(
                own_tests.possible,
                own_tests.only_below_top,
                pair_weight[own_pairs],
                presumed_excess,
            ):
                node.children = _height_halves(node, own_tests)
            else:
                node.children = _feasible_quadrants(node, batch, index, own_tests)

    def _test_in_chunks(
        self, batch: NodeBatch, node: np.ndarray, user: np.ndarray, checkpoint: Checkpoint
    ) -> _PairTests:
        """Run `_test_pairs` on a few pairs at a time, with a checkpoint before each."""
        step = min(_PAIRS_AT_ONCE, self.world.ground.paths_at_once)
        chunks = []
        for start in range(0, max(len(user), 1), step):
            checkpoint()
            chunk = slice(start, start + step)
            chunks.append(self._test_pairs(batch, node[chunk], user[chunk]))
        return _PairTests(*(np.concatenate(arrays, axis=-1) for arrays in zip(*chunks)))

    def _test_pairs(self, batch: NodeBatch, node: np.ndarray, user: np.ndarray) -> _PairTests:
        """Trace each user's path to its node's position, and bound its loss from each quadrant.

        `node` and `user` hold an index for each pair.
        """
        allowance_db = self.allowances.at_positions_db(batch, node, user)
        if batch.fine:
            loss_db, edges = self.paths.trace(batch.positions, node, user)
        else:  # trace only the paths that a candidate needs, and only as far as the verdict does
            edges = None
            loss_db = np.full(len(user), np.inf)
            needed = np.flatnonzero((allowance_db >= 0) & batch.is_candidate[node])
            traced = self.paths.trace(
                batch.positions, node[needed], user[needed], allowance_db[needed]
            )
            loss_db[needed] = traced.loss_db
        margin_db = allowance_db - loss_db
        covered = margin_db >= 0

        quadrants = batch.quadrants
        quadrant = node + len(batch) * np.arange(4)[:, None]
        least_loss_db = self.paths.least_loss_db(quadrants.boxes, quadrant, user, edges)
        max_allowance_db = self.allowances.greatest_db(
            quadrants, quadrant, user, quadrants.bottom_and_top_m
        )
        max_margin_db, max_margin_on_top_db = max_allowance_db - least_loss_db
        possible = (max_margin_db >= 0) & quadrants.feasible[quadrant]

        # A small node's worst margin is about as far below its position's as its best is above.
        # Presume a user covered if it could bear twice that.
        variation_db = max_margin_on_top_db.max(axis=0) - margin_db
        presumed = batch.may_presume[node] & covered & ~self._never_presume[user]
        presumed &= margin_db >= 2 * variation_db
        return _PairTests(covered, presumed, possible, possible & (max_margin_on_top_db < 0))

    def audit(
        self,
        batch: NodeBatch,
        node: np.ndarray,
        user: np.ndarray,
        contradicted: np.ndarray,
        bound_check: BoundCheck,
    ) -> None:
        """Recount a user who is `contradicted`: covered from its node's position, yet ruled out."""
        suspects = np.flatnonzero(contradicted & batch.allowed[node])
        if len(suspects):
            first = suspects[0]
            suspect = self.users[user[[first]]]
            covered = covered_without_tolerance(self.world, suspect, batch.position(node[first]))
            bound_check.reconciled(bound=0, objective=len(covered))

    def _candidate(
        self,
        node: TerrainNode,
        batch: NodeBatch,
        index: int,
        tests: _PairTests,
        checkpoint: Checkpoint,
    ) -> Candidate:
        """Return the candidate of the batch's node at `index`, once its presumptions are traced."""
        confirmed = np.zeros(len(node.presumed), bool)
        step = self.world.ground.paths_at_once
        for start in range(0, len(node.presumed), step):
            checkpoint()
            user = node.presumed[start : start + step]
            node_of_pair = np.full(len(user), index)
            allowance_db = self.allowances.at_positions_db(batch, node_of_pair, user)
            loss_db = self.paths.trace(batch.positions, node_of_pair, user, allowance_db).loss_db
            confirmed[start : start + step] = loss_db <= allowance_db
        self._never_presume[node.presumed[~confirmed]] = True
        covered = np.append(node.undecided[tests.covered], node.presumed[confirmed])
        return Candidate(batch.position(index), covered)


def may_halve_height(node: TerrainNode) -> bool:
    """Return whether a node is tall enough to be halved in height."""
    return node.high_m - node.low_m > _MIN_HEIGHT_RANGE * node.half_m


def should_halve_height(
    possible: np.ndarray, only_below_top: np.ndarray, weight: np.ndarray, presumed_excess: float
) -> bool:
    """Return whether the range of heights, more than the square, keeps a node from being pruned.

    Parameters
    ----------
    possible, only_below_top : shape (quadrants, n)
        As in `_PairTests`, for the node's undecided users.
    weight : shape (n,)
    presumed_excess
        The weight of its presumed users, less the incumbent's objective.
    """
    possible_weight = np.array([weight.sum(where=in_quadrant) for in_quadrant in possible])
    best_quadrant = possible_weight.argmax()
    excess = possible_weight[best_quadrant] + presumed_excess
    below_top_weight = weight.sum(where=only_below_top[best_quadrant])
    return bool(below_top_weight > _MIN_EXCESS_BELOW_TOP * excess > 0)


def _height_halves(node: TerrainNode, tests: _PairTests) -> list[TerrainNode]:
    """Return a node's lower and upper half. What was presumed at its top holds only above."""
    square = node.x, node.y, node.half_m
    middle_m = (node.low_m + node.high_m) / 2
    possible = node.undecided[tests.possible.any(axis=0)]
    return [
        TerrainNode(*square, node.low_m, middle_m, np.append(possible, node.presumed), NO_USERS),
        TerrainNode(*square, middle_m, node.high_m, possible, node.presumed),
    ]


def _feasible_quadrants(
    node: TerrainNode, batch: NodeBatch, index: int, tests: _PairTests
) -> list[TerrainNode]:
    """Return the quadrants of the batch's node at `index` that the airspace does not rule out."""
    presumed = node.presumed
    if tests.presumed.any():
        presumed = np.append(presumed, node.undecided[tests.presumed])
    own_quadrants = range(index, 4 * len(batch), len(batch))
    return [
        batch.quadrants.as_node(quadrant, node.undecided[undecided], presumed)
        for quadrant, undecided in zip(own_quadrants, tests.possible & ~tests.presumed)
        if batch.quadrants.feasible[quadrant]
    ]
