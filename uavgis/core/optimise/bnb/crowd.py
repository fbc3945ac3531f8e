"""Expanding nodes of the terrain search that list thousands of users.

`node_expansion` tests every user of a node against every quadrant. For a crowd, most of those
tests keep the user, or drop it from a quadrant that could be pruned already. Here each child starts
with all its parent's users, and `thinning` chooses the ones to test. The rule for dropping a user
is the same, but the diffraction loss is bounded along roughly guessed edges, which is quicker.

No candidate is counted here. Nodes of a few DEM cells go to `node_expansion`, which does that, and
which presumes most of their users covered. When it halves a node in height, the lower half has all
those users again, and nearly always needs only a few drops to be pruned. So a small node with many
users is first thinned as a whole, on traced paths. Its one child is then itself, with fewer users.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...bound_check import BoundCheck
from ...terrain.ground import ROUGH_EDGES
from .node_expansion import Checkpoint, NodeExpander, may_halve_height, should_halve_height
from .terrain_nodes import MAX_CANDIDATE_USERS, NodeBatch, NodeBoxes, TerrainNode, extents_of
from .thinning import RUN_USERS, MarginBound, run_weights, scout_margins_db, thin

#: More users than this are a crowd.
CROWD_USERS = 15_000

# Half-sides in DEM cells: a node is split here above the first, and traced up to the second.
_SPLIT_CELLS = 2.0
_TRACED_CELLS = 1.0
_ROUGH_AT_ONCE = 32_768


class CrowdExpander:
    """The expansion of crowded nodes during one search.

    Parameters
    ----------
    weight
        The users' weights. They only steer the work: the children are valid under any weights.
    """

    def __init__(
        self,
        expander: NodeExpander,
        weight: np.ndarray,
        checkpoint: Checkpoint,
        bound_check: BoundCheck,
    ) -> None:
        self._expander = expander
        self._world = expander.world
        self._weight = weight
        self._checkpoint = checkpoint
        self._bound_check = bound_check

    def expand(self, node: TerrainNode, threshold: float) -> None:
        """Set a node's `children`, unless it is one for `node_expansion`.

        A node is pruned if its bound is at most `threshold`.
        """
        if len(node.undecided) <= MAX_CANDIDATE_USERS:
            return
        half_cells = node.half_m / self._world.ground.cell_m
        if half_cells > _SPLIT_CELLS:
            node.children = self._split(node, threshold)
        elif half_cells <= _TRACED_CELLS and not node.traced:
            node.children = [self._traced(node, threshold)]

    def _traced(self, node: TerrainNode, threshold: float) -> TerrainNode:
        """Return a node without some of the users whom their true edges rule out."""
        test = self._traced_test(node)
        scout_db = scout_margins_db(node.undecided, 1, test)
        enough = threshold - self._presumed_weight(node)
        [remaining] = thin(node.undecided, self._weight, scout_db, test, enough)
        return replace(node, undecided=remaining, traced=True)

    def _split(self, node: TerrainNode, threshold: float) -> list[TerrainNode]:
        """Return a node's quadrants, or else its halves in height."""
        parts, scout_db = self._scouted_parts(node, threshold)
        enough = threshold - self._presumed_weight(node)
        remaining = thin(node.undecided, self._weight, scout_db, self._rough_test(parts), enough)
        return [parts.as_node(index, own, node.presumed) for index, own in enumerate(remaining)]

    def _scouted_parts(self, node: TerrainNode, threshold: float) -> tuple[NodeBoxes, np.ndarray]:
        """Choose how to split a node. Return its feasible parts, and their `scout_margins_db`."""
        extents = extents_of([node])
        parts = NodeBoxes.quartering(self._world, extents).feasible_only()
        scout_db = scout_margins_db(node.undecided, len(parts), self._rough_test(parts))
        if (
            len(parts)
            and may_halve_height(node)
            and self._should_halve_height(node, parts, scout_db, threshold)
        ):
            parts = NodeBoxes.halving_height(self._world, extents).feasible_only()
            scout_db = scout_margins_db(node.undecided, len(parts), self._rough_test(parts))
        return parts, scout_db

    def _should_halve_height(
        self, node: TerrainNode, quadrants: NodeBoxes, scout_db: np.ndarray, threshold: float
    ) -> bool:
        """Apply `should_halve_height` to the scouts, each with the weight of its whole run."""
        scouts = node.undecided[::RUN_USERS]
        anywhere_db, on_top_db = self._expander.allowances.greatest_db(
            quadrants, np.arange(len(quadrants))[:, None], scouts, quadrants.bottom_and_top_m
        )
        possible = scout_db >= 0
        only_below_top = possible & (scout_db < anywhere_db - on_top_db)
        weight = run_weights(self._weight.take(node.undecided))
        return should_halve_height(
            possible, only_below_top, weight, self._presumed_weight(node) - threshold
        )

    def _presumed_weight(self, node: TerrainNode) -> float:
        return float(self._weight.take(node.presumed).sum())

    def _traced_test(self, node: TerrainNode) -> MarginBound:
        box = NodeBoxes.of(self._world, extents_of([node]))
        batch = NodeBatch.of(self._world, [node], fine=True)
        test = partial(self._traced_margin_db, box, batch)
        return partial(self._in_chunks, test, self._world.ground.paths_at_once)

    def _rough_test(self, boxes: NodeBoxes) -> MarginBound:
        return partial(self._in_chunks, partial(self._rough_margin_db, boxes), _ROUGH_AT_ONCE)

    def _in_chunks(
        self, test: MarginBound, most_pairs: int, box: np.ndarray, user: np.ndarray
    ) -> np.ndarray:
        """Run a test on equal chunks of pairs, with a checkpoint before each."""
        margin_db = np.empty(len(user))
        ends = np.linspace(0, len(user), math.ceil(len(user) / most_pairs) + 1).astype(int)
        for start, end in zip(ends, ends[1:]):
            self._checkpoint()
            margin_db[start:end] = test(box[start:end], user[start:end].astype(np.intp))
        return margin_db

    def _rough_margin_db(self, boxes: NodeBoxes, box: np.ndarray, user: np.ndarray) -> np.ndarray:
        expander = self._expander
        margin_db = expander.allowances.greatest_db(boxes, box, user, boxes.low_m)
        in_range = np.flatnonzero(margin_db >= 0)
        pairs = box.take(in_range)[None], user.take(in_range)
        margin_db[in_range] -= expander.paths.least_loss_db(boxes.boxes, *pairs, ROUGH_EDGES)[0]
        return margin_db

    def _traced_margin_db(
        self, boxes: NodeBoxes, batch: NodeBatch, box: np.ndarray, user: np.ndarray
    ) -> np.ndarray:
        """Bound the margins along the edges of the paths to a position in each box, and audit."""
        expander = self._expander
        loss_db, edges = expander.paths.trace(batch.positions, box, user)
        margin_db = expander.allowances.greatest_db(boxes, box, user, boxes.low_m)
        margin_db -= expander.paths.least_loss_db(boxes.boxes, box[None], user, edges)[0]
        covered = loss_db <= expander.allowances.at_positions_db(batch, box, user)
        expander.audit(batch, box, user, covered & (margin_db < 0), self._bound_check)
        return margin_db
