"""Branch and bound over terrain: a tree of nodes, each with the users that it might cover.

It solves the problem in this package's docstring with the diffraction loss. A node's upper bound
is the weight of the users that it lists. A user drops out of a node, and of all its children, if
even the least loss from that node leaves it short (`node_expansion` has the rules). So low land
is pruned in a few large nodes, and the search ends on the summits.

Who might be covered does not depend on the weights. A fleet searches again and again with other
weights, so it keeps the tree and only grows it where the new weights lead.
"""

from __future__ import annotations

import heapq
import math
from itertools import count

import numpy as np

from ...bound_check import BoundCheck
from ...deadline import Deadline, OutOfTimeError
from ...demand.users import Users
from ...progress import Progress
from ...world import World
from .audit import BoundAudit, Objective
from .crowd import CROWD_USERS, CrowdExpander, crowd_rank
from .incumbent import Incumbent
from .node_expansion import Checkpoint, NodeExpander
from .result import SearchResult
from .root_nodes import HeightRanges, root_nodes
from .terrain_nodes import Candidate, TerrainNode

_BATCH_PAIRS = 8_000
_BATCH_NODES = 96
_TILE_CELLS = 8  # users are sorted into tiles of so many DEM cells a side
_RADIUS_SLACK = 1.001  # more than covers the tolerance on a user's threshold
# The bound of a node this small is reported rather than refined.
_MIN_NODE_SIZE_M = 1e-5
# The search stops, to save memory, once the tree lists this many undecided users in all.
_MAX_STORED_PAIRS = 200_000_000


class TerrainSearch:
    """The search tree for one set of users, which can be searched under any weights.

    Parameters
    ----------
    keep
        Whether to keep expanded nodes. Only then does a search profit from those before it, at a
        cost in memory.
    """

    def __init__(self, world: World, users: Users, heights: HeightRanges, keep: bool) -> None:
        self._expander = NodeExpander(world, users)
        self._keep_tree = keep
        # A tree that is kept pays for testing every user, since later weights need those tests.
        self._is_crowd = len(users) > CROWD_USERS and not keep
        self._roots = _terrain_roots(world, users, heights, self._is_crowd)
        self._stored_pairs = 0

    def search(
        self,
        weight: np.ndarray,
        deadline: Deadline,
        progress: Progress,
        *,
        gap: float = 0.0,
        cutoff: float = 0.0,
        keep_candidates_above: float = math.inf,
        objective: Objective | None = None,
    ) -> SearchResult:
        """Find the allowed position with the greatest objective, with the diffraction loss.

        Parameters
        ----------
        weight : shape (users,)
        gap, cutoff, keep_candidates_above
            As for `level.search`.
        objective
            Values the users with some indices, in place of their total weight. It must not
            exceed that weight, and must not fall when a user is added.
        """
        incumbent = Incumbent(cutoff, gap, keep_candidates_above)
        run = _SearchRun(weight, objective, incumbent)
        allowed_s = deadline.remaining_s

        def checkpoint() -> None:
            progress.tick(max(run.fraction_done, deadline.fraction_spent(allowed_s)))
            if deadline.must_stop(incumbent.objective > 0):
                raise OutOfTimeError

        run.push(self._roots)
        expired = False
        while not expired and self._stored_pairs < _MAX_STORED_PAIRS and (nodes := run.pop()):
            progress.report_best(incumbent.objective, nodes[0].bound(weight))
            try:
                checkpoint()
                self._expander.paths.prepare(deadline.enforced(progress))
                self._visit(nodes, run, checkpoint, progress.bound_check)
            except OutOfTimeError:
                run.push(nodes)
                expired = True
        expander = self._expander
        audit = BoundAudit(expander.world, expander.users, run.objective_of, progress.bound_check)
        return incumbent.result(run.queue_bound, expired, audit)

    def _visit(
        self,
        nodes: list[TerrainNode],
        run: _SearchRun,
        checkpoint: Checkpoint,
        bound_check: BoundCheck,
    ) -> None:
        """Expand the nodes that are new, offer all their candidates, and queue their children."""
        new = [node for node in nodes if node.children is None]
        if self._is_crowd:
            crowd = CrowdExpander(self._expander, run.weight, checkpoint, bound_check)
            for node in new:
                crowd.expand(node, run.incumbent.threshold)
        rest = [node for node in new if node.children is None]
        self._expander.expand(rest, run.weight, run.incumbent.objective, checkpoint, bound_check)
        for node in new:
            self._stored_pairs += _pairs_in(node.children or [])
        for node in nodes:
            if node.candidate is not None:
                run.offer(node.candidate)
        for node in nodes:
            pruned = run.push(node.children or [])
            if not self._keep_tree:
                node.children = None
                self._stored_pairs -= _pairs_in([node, *pruned])


class _SearchRun:
    """One search of the tree: its objective, and its node queue with the best bound first."""

    def __init__(
        self, weight: np.ndarray, objective: Objective | None, incumbent: Incumbent
    ) -> None:
        self.weight = weight
        self.incumbent = incumbent
        # It is costly, so it is asked only where the weight, which bounds it, does not decide.
        self._objective = objective
        self._heap: list[tuple[float, int, TerrainNode]] = []  # negated bound, serial, node
        self._serial = count(0, -1)  # among equal bounds the newest, so the smallest, goes first

    @property
    def queue_bound(self) -> float:
        """The greatest upper bound of any queued node."""
        if not self._heap:
            return 0.0
        negated_bound, _, _ = self._heap[0]
        return -negated_bound

    @property
    def fraction_done(self) -> float:
        """A guess for the progress bar. Most of the time goes into the last few percent of gap."""
        bound = max(self.incumbent.global_bound(self.queue_bound), 1e-300)
        return min(self.incumbent.threshold / bound, 1.0) ** 8

    def objective_of(self, covered: np.ndarray) -> float:
        """Return the objective of a position that covers the users with these indices."""
        if self._objective is None:
            return float(self.weight.take(covered).sum())
        return self._objective(covered)

    def push(self, nodes: list[TerrainNode]) -> list[TerrainNode]:
        """Queue the nodes that might beat the incumbent. Prune the others, and return them."""
        threshold = self.incumbent.threshold
        pruned = []
        for node in nodes:
            bound = node.bound(self.weight)
            if self._objective is not None and bound > threshold:
                bound = self._objective(node.listed)
            if bound > threshold and max(node.half_m, node.high_m - node.low_m) > _MIN_NODE_SIZE_M:
                heapq.heappush(self._heap, (-bound, next(self._serial), node))
            else:
                self.incumbent.record_pruned(bound)
                pruned.append(node)
        return pruned

    def pop(self) -> list[TerrainNode]:
        """Remove and return the next batch of nodes that might beat the incumbent."""
        threshold = self.incumbent.threshold
        nodes: list[TerrainNode] = []
        pairs = 0
        while self._heap and self.queue_bound > threshold:
            _, _, node = heapq.heappop(self._heap)
            nodes.append(node)
            if node.children is None:  # a node that an earlier search expanded costs nothing
                pairs += len(node.undecided)
            if pairs >= _BATCH_PAIRS or len(nodes) >= _BATCH_NODES:
                break
        return nodes

    def offer(self, candidate: Candidate) -> None:
        """Value a candidate under this search's objective, and offer it to the incumbent."""
        incumbent = self.incumbent
        position, covered = candidate
        value = float(self.weight.take(covered).sum())
        if self._objective is not None and value > min(
            incumbent.objective, incumbent.keep_candidates_above
        ):
            value = self._objective(covered)
        incumbent.offer(position, value)
        if value > incumbent.keep_candidates_above:
            incumbent.keep(np.array([(value, *position)]))


def _terrain_roots(
    world: World, users: Users, heights: HeightRanges, is_crowd: bool
) -> list[TerrainNode]:
    """Return the root nodes, each with its users in an order that keeps neighbours together.

    Neighbours' paths cross the same ground, which is then already in the processor's cache. Tiles
    are enough for that, but `thinning` needs a crowd in a finer order.
    """
    max_radius_m = world.widest_m(users.threshold_db.min()) * _RADIUS_SLACK
    roots = root_nodes(world, users, heights, max_radius_m)
    if is_crowd:
        rank = crowd_rank(users)
    else:  # by x, and then by y
        tile_m = _TILE_CELLS * world.ground.cell_m
        rank = np.floor(users.x / tile_m) + 1j * np.floor(users.y / tile_m)
    extents = np.array([*roots.squares, roots.low_m, roots.high_m]).T.tolist()
    nodes = []
    for (x, y, half_m, low_m, high_m), listed in zip(extents, roots.undecided):
        in_order = listed[np.argsort(rank[listed], kind="stable")]
        nodes.append(TerrainNode(x, y, half_m, low_m, high_m, in_order))
    return nodes


def _pairs_in(nodes: list[TerrainNode]) -> int:
    return sum(len(node.undecided) for node in nodes)
