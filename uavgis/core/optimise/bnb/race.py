"""Choosing among the candidates of a search on a small sample, without counting a whole crowd.

A small sample finds the good summits quickly, but cannot tell them apart. So its best candidates
are counted on a larger sample in a heat, and the best of those on a still larger one.
"""

from __future__ import annotations

import numpy as np

from ...deadline import Deadline
from ...demand.users import Users
from ...geometry.shapes import Position
from ...network.coverage import weight_covered
from ...progress import Progress
from ...world import World
from .terrain_nodes import NO_USERS, NodeBatch, TerrainNode

_RIVALS, _HEAT_USERS = 16, 2000
_FINALISTS, _FINAL_USERS = 3, 8000
# A finalist also tries the highest ground within so many DEM cells.
_CLIMB_CELLS = 1.5
# Of candidates within so many DEM cells of each other, only the best is a rival.
_APART_CELLS = 0.7


def winner(
    world: World, users: Users, candidates: np.ndarray, deadline: Deadline, progress: Progress
) -> Position:
    """Return the candidate that seems to cover most, or the leader when time runs out.

    Parameters
    ----------
    candidates : shape (k, 4)
        At least one row of (objective, x, y, height).
    """

    def ranked(rivals: list[Position], n_users: int) -> list[Position]:
        sample = users.thinned(n_users)
        weights = {}
        for rival in dict.fromkeys(rivals):
            if deadline.expired:
                return rivals
            weights[rival] = weight_covered(world, [rival], sample, progress)
        return sorted(weights, key=weights.__getitem__, reverse=True)

    rivals = _best_apart(candidates, _APART_CELLS * world.ground.cell_m, _RIVALS)
    finalists = ranked(rivals, _HEAT_USERS)[:_FINALISTS]
    return ranked(finalists + _summits_near(world, finalists), _FINAL_USERS)[0]


def _summits_near(world: World, positions: list[Position]) -> list[Position]:
    """Move each position over the highest ground nearby, and return those that are allowed."""
    half_m = _CLIMB_CELLS * world.ground.cell_m
    nodes = [
        TerrainNode(x, y, half_m, height_m, height_m, NO_USERS) for x, y, height_m in positions
    ]
    batch = NodeBatch.of(world, nodes, fine=True)
    return [batch.position(index) for index in np.flatnonzero(batch.allowed).tolist()]


def _best_apart(candidates: np.ndarray, apart_m: float, count: int) -> list[Position]:
    """Return up to `count` positions, best first, without any that is near a better one."""
    left = candidates[np.argsort(-candidates[:, 0], kind="stable"), 1:]
    chosen: list[Position] = []
    while len(left) and len(chosen) < count:
        chosen.append(Position(*left[0].tolist()))
        left = left[np.linalg.norm(left - left[0], axis=1) > apart_m]
    return chosen
