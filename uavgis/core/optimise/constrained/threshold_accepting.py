"""Local search by threshold accepting (Dueck and Scheuer, 1990).

It is simulated annealing with a simpler rule: a random move is accepted unless it loses more than a
threshold, which falls to zero as the search goes on. It finds gains that take several UAVs to move,
which interchange cannot. The draws are seeded, so a search that is not short of time repeats.
"""

from __future__ import annotations

import numpy as np

from ...deadline import Deadline
from ...geometry.shapes import Position
from ...world import World
from ..bnb.root_nodes import HeightRanges
from ..heights import descent_floor_m, nearest_height_m
from .greedy_interchange import GreedyInterchange
from .objective import (
    Deployment,
    DeploymentScorer,
    PlannedUav,
    positions_of,
    without,
)
from .relay_chains import dragged

# The threshold starts at this share of what one UAV serves, or at so many users if that is more.
_THRESHOLD_SHARE = 0.03
_THRESHOLD_USERS = 3
_TIME_SLACK = 1.2  # the clock takes over the cooling only once it is well ahead of the steps

_RETUNE_PROBABILITY = 0.1  # that a move changes a channel
_JUMP_PROBABILITY = 0.12  # that it jumps to a candidate in the pool
_CLIMB_PROBABILITY = 0.3  # that any other move, a shift, also changes the height
_FINAL_SCALE = 0.05  # of the coverage radius: the scale of the longest shifts at the end
_SHORTEST_SHIFT = 0.004  # of that scale; the lengths between are log-uniform


def threshold_accepting(
    heuristic: GreedyInterchange,
    plan: Deployment,
    steps: int,
    radius_m: float,
    deadline: Deadline,
) -> Deployment:
    """Make up to `steps` random moves from a plan, and return the best plan met.

    Parameters
    ----------
    heuristic
        Supplies the scorer, the allowed heights and the candidates to jump to.
    radius_m
        A typical coverage radius, which sets the length of the moves.
    """
    if not plan:
        return plan
    scorer = heuristic.scorer
    rng = np.random.default_rng(0)
    current = scorer.objective(plan)
    best_plan, best = plan, current
    allowed_s = deadline.remaining_s
    min_threshold = _THRESHOLD_USERS * float(scorer.users.weight.mean())
    for step in range(steps):
        if deadline.expired:
            break
        temperature = 1 - step / steps
        by_clock = (1 - deadline.fraction_spent(allowed_s)) * _TIME_SLACK
        if by_clock < temperature:
            temperature = by_clock
            deadline.record.mark()
        neighbour = _random_neighbour(heuristic, plan, radius_m * (_FINAL_SCALE + temperature), rng)
        if neighbour is None:
            continue
        start_threshold = max(_THRESHOLD_SHARE * best.served / len(plan), min_threshold)
        cutoff = current.served - start_threshold * temperature**2 * rng.random()
        new = scorer.objective(neighbour, cutoff)
        # A move that serves the same weight gets no threshold: it must not lose coverage.
        if new >= current or (new.served != current.served and new.served > cutoff):
            plan, current = neighbour, new
            if current > best:
                best_plan, best = plan, current
    return best_plan


def _random_neighbour(
    heuristic: GreedyInterchange, plan: Deployment, scale_m: float, rng: np.random.Generator
) -> Deployment | None:
    """Retune, jump or shift one UAV. Return None if that breaks the airspace or the separation."""
    scorer = heuristic.scorer
    channels = scorer.network.channels or 0
    index = int(rng.integers(len(plan)))
    position, channel = plan[index]
    neighbour = list(plan)

    move = rng.random()
    if move < _RETUNE_PROBABILITY and channels > 1:
        neighbour[index] = PlannedUav(position, int(rng.integers(channels)) + 1)
        return neighbour
    if move > 1 - _JUMP_PROBABILITY and heuristic.candidates:
        position = heuristic.candidates[int(rng.integers(len(heuristic.candidates)))]
        if channels:
            channel = int(rng.integers(channels)) + 1
    else:
        position = _shifted(scorer.world, position, scale_m, heuristic.heights, rng)
    neighbour[index] = PlannedUav(position, channel)

    backhaul = scorer.network.backhaul
    if backhaul is not None and not scorer.is_connected(neighbour):
        uavs = dragged(scorer.world, backhaul, positions_of(plan), index, position)
        neighbour = [PlannedUav(uav, cell.channel) for uav, cell in zip(uavs, neighbour)]
    return neighbour if _is_valid_move(scorer, plan, neighbour) else None


def _shifted(
    world: World, uav: Position, scale_m: float, heights: HeightRanges, rng: np.random.Generator
) -> Position:
    """Shift a position by a Gaussian step of random scale, to the nearest allowed height."""
    east_m, north_m, up_m = rng.normal(size=3) * scale_m * _SHORTEST_SHIFT ** rng.random()
    height_m = uav.height_m
    if rng.random() < _CLIMB_PROBABILITY:
        height_m = nearest_height_m(max(height_m + up_m, descent_floor_m(world, height_m)), heights)
    return Position(uav.x + float(east_m), uav.y + float(north_m), float(height_m))


def _is_valid_move(scorer: DeploymentScorer, old: Deployment, new: Deployment) -> bool:
    """Return whether some UAV has moved, and all that have are allowed and apart from the rest."""
    moved = [index for index in range(len(new)) if new[index].position != old[index].position]
    if not moved:
        return False
    x, y, height_m = np.array([new[index].position for index in moved]).T
    if not scorer.world.allows(x, y, height_m).all():
        return False
    return all(scorer.is_apart(new[index].position, without(new, index)) for index in moved)
