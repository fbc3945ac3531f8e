"""Expanding nodes of the terrain search that list thousands of users.

`node_expansion` tests every user of a node against every quadrant. For a crowd, most of those
tests keep the user, or drop it from a quadrant that could be pruned already. Here each child starts
with all its parent's users, and `thinning` chooses the ones to test. The rule for dropping a user
is the same, but the diffraction loss is bounded along roughly guessed edges, which is quicker.

No candidate is counted here. Nodes of a few DEM cells go to `node_expansion`, which does that.
Users whose last margins were wide go there as presumed, so that it need not trace their paths.
When it halves a node in height, the lower half has all those users again, and nearly always needs
only a few drops to be pruned. So a small node with many users is first thinned as a whole, on
traced paths. Its one child is then itself, with fewer users.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...bound_check import BoundCheck
from ...demand.sampling import hilbert_index
from ...demand.users import Users
from ...terrain.ground import ROUGH_EDGES
from .node_expansion import Checkpoint, NodeExpander, may_halve_height, should_halve_height
from .terrain_nodes import MAX_CANDIDATE_USERS, NodeBatch, NodeBoxes, TerrainNode, extents_of
from .thinning import UNGRADED, MarginBound, Thinning

#: More users than this are a crowd.
CROWD_USERS = 15_000

# Half-sides in DEM cells: a node is split here above the first, and traced up to the second.
_SPLIT_CELLS = 2.0
_TRACED_CELLS = 1.0
# Up to this half-side, a user's margin from a node is a good guide to that from its parts.
_GRADED_CELLS = 12.0
# From this grade, which is a margin of about 6 dB, a user is presumed covered in a small node.
_PRESUMED_GRADE = 5
_ROUGH_AT_ONCE = 32_768


def crowd_rank(users: Users) -> np.ndarray:
    """Return a key that sorts users so that neighbours stay together."""
    return hilbert_index(users.x + 1j * users.y)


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
        if len(node.undecided) > MAX_CANDIDATE_USERS:
            half_cells = node.half_m / self._world.ground.cell_m
            if half_cells > _SPLIT_CELLS:
                node.children = self._split(node, threshold)
            elif half_cells <= _TRACED_CELLS and not node.traced:
                node.children = [self._traced(node, threshold)]
            else:
                _presume_wide_margins(node)
        node.grades = None

    def _traced(self, node: TerrainNode, threshold: float) -> TerrainNode:
        """Return a node without some of the users whom their true edges rule out."""
        thinning = self._scouted(node, 1, self._traced_test(node))
        [(kept, grades)] = thinning.survivors(threshold - self._presumed_weight(node))
        return replace(node, undecided=kept, grades=grades, traced=True)

    def _split(self, node: TerrainNode, threshold: float) -> list[TerrainNode]:
        """Return a node's quadrants, or else its halves in height."""
        extents = extents_of([node])
        parts, thinning = self._scouted_parts(node, NodeBoxes.quartering(self._world, extents))
        excess = self._presumed_weight(node) - threshold
        if len(parts) and may_halve_height(node) and self._needs_halving(parts, thinning, excess):
            halves = NodeBoxes.halving_height(self._world, extents)
            parts, thinning = self._scouted_parts(node, halves)
        return [
            replace(parts.as_node(index, kept, node.presumed), grades=grades)
            for index, (kept, grades) in enumerate(thinning.survivors(-excess))
        ]

    def _scouted_parts(self, node: TerrainNode, parts: NodeBoxes) -> tuple[NodeBoxes, Thinning]:
        """Return the feasible ones of a node's parts, and their thinning."""
        parts = parts.with_closer_ground(self._world.ground).feasible_only()
        return parts, self._scouted(node, len(parts), self._rough_test(parts))

    def _scouted(self, node: TerrainNode, n_boxes: int, test: MarginBound) -> Thinning:
        """Start to thin a node's users. Their last margins are a guide only in a small node."""
        is_small = node.half_m <= _GRADED_CELLS * self._world.ground.cell_m
        grades = node.grades if is_small else None
        return Thinning(node.undecided, self._weight, grades, n_boxes, test)

    def _needs_halving(
        self, quadrants: NodeBoxes, thinning: Thinning, presumed_excess: float
    ) -> bool:
        """Apply `should_halve_height` to the scouts, each with the weight of its whole run."""
        quadrant = np.arange(len(quadrants))[:, None]
        anywhere_db, on_top_db = self._expander.allowances.greatest_db(
            quadrants, quadrant, thinning.scouts, quadrants.bottom_and_top_m
        )
        possible = thinning.scout_db >= 0
        only_below_top = possible & (thinning.scout_db < anywhere_db - on_top_db)
        return should_halve_height(possible, only_below_top, thinning.run_weight, presumed_excess)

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


def _presume_wide_margins(node: TerrainNode) -> None:
    """Presume that a node covers the users of high grades. They stay in its bound."""
    if node.grades is not None:
        wide = (node.grades >= _PRESUMED_GRADE) & (node.grades != UNGRADED)
        node.presumed = np.append(node.presumed, node.undecided[wide])
        node.undecided = node.undecided[~wide]
