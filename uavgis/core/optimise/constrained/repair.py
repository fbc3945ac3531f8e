"""Single passes over a plan that make it feasible, or tidy it without loss."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...deadline import Deadline
from ...geometry.shapes import Position
from ..bnb.root_nodes import HeightRanges
from ..heights import is_searched
from ..polish.separation import maximise_margin_with_separation, positions_around
from .greedy_interchange import GreedyInterchange
from .objective import Deployment, DeploymentScorer, PlannedUav, positions_of, without
from .relay_chains import held_back


def separated(heuristic: GreedyInterchange, uavs: Sequence[Position]) -> Deployment:
    """Make a plan of some positions. One that is too near an earlier one moves, or is dropped."""
    plan: Deployment = []
    for uav in uavs:
        choices = ([*plan, cell] for cell in heuristic.cells_at(uav, plan))
        plan = max(choices, key=heuristic.scorer.objective, default=plan)
    return plan


def made_feasible(scorer: DeploymentScorer, cells: Deployment, heights: HeightRanges) -> Deployment:
    """Make a plan of allowed cells: within backhaul range, apart, and less any that are cut off."""
    world, backhaul = scorer.world, scorer.network.backhaul
    if backhaul is None or not cells:
        return _moved_apart(scorer, cells, heights)
    uavs = held_back(world, backhaul, positions_of(cells))
    allowed = world.allows(*np.array(uavs).T)
    held = [PlannedUav(uav, cell.channel) for uav, cell, ok in zip(uavs, cells, allowed) if ok]
    return scorer.connected_part(_moved_apart(scorer, held, heights))


def _moved_apart(scorer: DeploymentScorer, cells: Deployment, heights: HeightRanges) -> Deployment:
    """Move each UAV that is too near an earlier one just clear of it, or drop it if it cannot."""
    plan: list[PlannedUav] = []
    for uav, channel in cells:
        choices = [uav] if scorer.is_apart(uav, plan) else positions_around(scorer.world, uav)
        for choice in choices:
            if choice is uav or (is_searched(choice, heights) and scorer.is_apart(choice, plan)):
                plan.append(PlannedUav(choice, channel))
                break
    return plan


def with_gainful_moves(
    scorer: DeploymentScorer, plan: Deployment, moved: Deployment, deadline: Deadline
) -> Deployment:
    """Take each UAV in turn to its place in `moved`, unless that loses or breaks the separation."""
    incumbent = scorer.objective(plan)
    for index, cell in enumerate(moved):
        if cell == plan[index] or not scorer.is_apart(cell.position, without(plan, index)):
            continue
        if deadline.expired:
            break
        trial = [*plan[:index], cell, *plan[index + 1 :]]
        objective = scorer.objective(trial, cutoff=incumbent.served)
        if objective >= incumbent:
            plan, incumbent = trial, objective
    return plan


def without_redundant(scorer: DeploymentScorer, plan: Deployment, deadline: Deadline) -> Deployment:
    """Drop the UAVs that add nothing, or that do harm by interference. The last is tried first."""
    incumbent = scorer.objective(plan)
    for index in reversed(range(len(plan))):
        if deadline.overdue:
            break
        smaller = without(plan, index)
        objective = scorer.objective(smaller, cutoff=incumbent.served)
        if objective >= incumbent:
            plan, incumbent = smaller, objective
    return plan


def polished(
    scorer: DeploymentScorer, plan: Deployment, free_height: bool, deadline: Deadline
) -> Deployment:
    """Widen each UAV's margin for the users in its range, where that costs the plan nothing.

    A plan with shared channels is left as it is, since the margin takes no account of interference.
    """
    if scorer.network.channels is not None:
        return plan
    incumbent = scorer.objective(plan)
    progress = scorer.progress.unreported()
    for index, uav in enumerate(positions_of(plan)):
        if deadline.expired:
            break
        own = scorer.users[scorer.in_range(uav)]
        others = scorer.masts + positions_of(without(plan, index))
        widened = maximise_margin_with_separation(
            scorer.world, own, uav, others, free_height, progress
        )
        moved = [*plan[:index], PlannedUav(widened), *plan[index + 1 :]]
        objective = scorer.objective(moved)
        if objective >= incumbent:
            plan, incumbent = moved, objective
    return plan
