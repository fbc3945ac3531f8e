"""Moving all the UAVs of a plan at once, up the gradient of `smooth_service`.

Where cells are full or interfere, no UAV gains much by moving alone, and random moves find few
gains in a large fleet. The ascent goes in rounds. Each makes the smooth model anew, takes some
steps by Adam (Kingma and Ba, 2015), and repairs any limit that they broke. From round to round the
steps get shorter and the model sharper. A round may lose by the true objective, so the caller
scores each one.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...deadline import Deadline
from ...geometry.shapes import Position
from ...world import World
from ..bnb.root_nodes import HeightRanges
from ..heights import descent_floor_m
from .objective import Deployment, DeploymentScorer, PlannedUav, positions_of
from .repair import made_feasible, with_gainful_moves
from .smooth_service import Slopes, SmoothService

# Adam's decay rates, for the mean of the gradient and for that of its square.
_MEAN_DECAY, _SQUARE_DECAY = 0.7, 0.95
_TINY = 1e-30
_CLIMB_FACTOR = 2.0  # a step in the logarithm of height, as a multiple of the horizontal one


class Schedule(NamedTuple):
    """How an ascent cools. Each pair holds the first and the last value of a geometric series."""

    rounds: int
    steps_per_round: int
    softness_db: tuple[float, float]
    #: The length of a step, as a share of the spread of a UAV's users.
    step: tuple[float, float]


#: For a plan that is only a guess, and for a good one that has been changed a little.
FROM_AFAR = Schedule(6, 15, softness_db=(2.0, 0.35), step=(0.1, 0.02))
FROM_NEARBY = Schedule(3, 15, softness_db=(1.0, 0.4), step=(0.05, 0.01))


def ascent(
    scorer: DeploymentScorer,
    plan: Deployment,
    heights: HeightRanges,
    schedule: Schedule,
    deadline: Deadline,
) -> Iterator[Deployment]:
    """Yield the plan after each round. The ascent ends early if one cannot keep to the limits."""
    if not plan:
        return
    steps = schedule.rounds * schedule.steps_per_round
    cooling = np.column_stack(
        [np.geomspace(*schedule.softness_db, steps), np.geomspace(*schedule.step, steps)]
    )
    adam = _Adam(len(plan))
    load = None
    low_m, high_m = np.array(
        [_range_of(scorer.world, uav, heights) for uav in positions_of(plan)]
    ).T
    for stage in np.split(cooling, schedule.rounds):
        if deadline.expired:
            return
        model = SmoothService(scorer, plan)
        uavs = np.array(positions_of(plan)).T
        for softness_db, step in stage.tolist():
            scorer.progress.tick()
            if deadline.expired:
                return
            slopes = model.slopes(uavs, softness_db, load)
            load = slopes.load
            moved = adam.moved(uavs, slopes, step)
            moved[2] = np.clip(moved[2], low_m, high_m)
            uavs = _within_airspace(scorer.world, uavs, moved, low_m)
        cells = [
            PlannedUav(Position(*row), cell.channel) for row, cell in zip(uavs.T.tolist(), plan)
        ]
        feasible = made_feasible(scorer, cells, heights)
        if len(feasible) < len(cells):
            return
        if scorer.world.ground.obstructs and scorer.objective(feasible) < scorer.objective(plan):
            # The model knows nothing of the shadows that some UAVs have moved into.
            feasible = with_gainful_moves(scorer, plan, feasible, deadline)
        plan = feasible
        yield plan


class _Adam:
    """The running means of the gradient, which give each UAV a step of a steady length."""

    def __init__(self, count: int) -> None:
        self._mean = np.zeros((3, count))
        self._square = np.zeros((3, count))
        self._steps = 0

    def moved(self, uavs: np.ndarray, slopes: Slopes, step: float) -> np.ndarray:
        """Return positions of shape (3, UAVs) after one more step."""
        square = slopes.gradient**2
        square[:2] = square[:2].sum(axis=0)  # so that a step does not depend on where north is
        self._steps += 1
        self._mean += (1 - _MEAN_DECAY) * (slopes.gradient - self._mean)
        self._square += (1 - _SQUARE_DECAY) * (square - self._square)
        mean = self._mean / (1 - _MEAN_DECAY**self._steps)
        size = np.sqrt(self._square / (1 - _SQUARE_DECAY**self._steps))
        direction = mean / (size + _TINY)
        moved = uavs.copy()
        moved[:2] += step * slopes.spread_m * direction[:2]
        moved[2] *= np.exp(_CLIMB_FACTOR * step * direction[2])
        return moved


def _range_of(world: World, uav: Position, heights: HeightRanges) -> tuple[float, float]:
    """Return the heights within which a UAV may move: those of the searched range that holds it."""
    holding = (own for own in heights if own[0] <= uav.height_m <= own[1])
    low_m, high_m = next(holding, (uav.height_m, uav.height_m))
    return max(low_m, descent_floor_m(world, uav.height_m)), high_m


def _within_airspace(
    world: World, before: np.ndarray, after: np.ndarray, low_m: np.ndarray
) -> np.ndarray:
    """Slide each step along any limit that it crosses. Take it back if that does not clear it."""
    squares = after[0], after[1], np.hypot(*(after - before)[:2])
    cleared, allowed = world.clear_of_limits(after, squares, low_m)
    return np.where(allowed, cleared, before)
