"""Choosing among the candidates of a search on a small sample, without counting a whole crowd.

A small sample finds the good summits quickly, but cannot tell them apart. So its best candidates
are counted on larger samples in a few heats, and fewer go on to each.
"""

from __future__ import annotations

import numpy as np

from ...deadline import Deadline
from ...demand.users import Users
from ...geometry.shapes import Position
from ...network.coverage import weight_covered
from ...progress import Progress
from ...world import World

# The rivals in each heat, and the users in its sample.
_HEATS = ((16, 2000), (4, 8000))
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
    rivals = _best_apart(candidates, _APART_CELLS * world.ground.cell_m, _HEATS[0][0])
    for n_rivals, n_users in _HEATS:
        sample = users.thinned(n_users)
        weights = {}
        for rival in rivals[:n_rivals]:
            if deadline.expired:
                return rivals[0]
            weights[rival] = weight_covered(world, [rival], sample, progress)
        rivals = sorted(weights, key=weights.__getitem__, reverse=True)
    return rivals[0]


def _best_apart(candidates: np.ndarray, apart_m: float, count: int) -> list[Position]:
    """Return up to `count` positions, best first, without any that is near a better one."""
    left = candidates[np.argsort(-candidates[:, 0], kind="stable"), 1:]
    chosen: list[Position] = []
    while len(left) and len(chosen) < count:
        chosen.append(Position(*left[0].tolist()))
        left = left[np.linalg.norm(left - left[0], axis=1) > apart_m]
    return chosen
