"""What a finished plan may claim: its upper bound, and its status."""

from __future__ import annotations

from dataclasses import dataclass

from ..bound_check import SUMMATION_ERROR, BoundCheck
from ..optimise.areas.search import AREA_GAP, COUNT_ERROR
from ..optimise.placement import Placement
from ..scenario.scenario import Scenario
from .schema import Status


@dataclass(frozen=True)
class Proof:
    """The search's claims, checked against the recount of its plan."""

    #: No plan with `size_of_bound` UAVs serves more. None if nothing is proven.
    bound: float | None
    #: For a coverage target: fewer new UAVs than this cannot reach it.
    min_uavs: int
    #: Whether the search gave a bound that cannot be right.
    failed: bool = False


def size_of_bound(scenario: Scenario, placed: int) -> int:
    """Return the size of fleet that a plan's bound is for: as asked, or for a target as placed."""
    options = scenario.options
    return (options.uavs or 1) if options.target_coverage is None else placed


def most_servable(scenario: Scenario, placement: Placement) -> float:
    """Return the weight that a fleet of the bound's size would serve if it covered everyone."""
    return _most_servable_by(scenario, size_of_bound(scenario, len(placement.positions)))


def _most_servable_by(scenario: Scenario, uavs: int) -> float:
    capacity = scenario.network.capacities(scenario.existing, uavs).sum()
    return float(min(scenario.users.weight.sum(), capacity))


def checked_proof(scenario: Scenario, placement: Placement, served: float) -> Proof:
    """Check the search's bound against the weight that its plan serves by the recount.

    The recount may exceed the bound by rounding. For areas it may do so by `AREA_GAP`, since both
    are sampled. Any more shows a fault, and then nothing is claimed.
    """
    if placement.bound is None:
        return Proof(None, placement.at_least)
    is_sampled = scenario.areas is not None
    check = BoundCheck()
    # UAVs may have been left out since the search, and a target's bound is for those that remain.
    size = size_of_bound(scenario, len(placement.positions))
    bound = min(placement.bound, placement.bound_for(size))
    bound = check.reconciled(bound, served, AREA_GAP if is_sampled else 0.0)
    if check.failed or placement.bound_failed:
        return Proof(None, 0, failed=True)
    if is_sampled:
        bound = max(bound, served * (1 + COUNT_ERROR))
    bound = min(bound, most_servable(scenario, placement))
    if bound <= served * (1 + SUMMATION_ERROR):
        bound = served
    return Proof(bound, placement.at_least)


def bound_for_all_allowed(scenario: Scenario, placement: Placement, bound: float | None) -> float:
    """Return the most that the largest fleet allowed can serve, given the plan's checked bound."""
    allowed = scenario.options.max_uavs
    if bound is None:
        return _most_servable_by(scenario, allowed)
    if size_of_bound(scenario, len(placement.positions)) == allowed:
        return bound
    return max(bound, min(placement.bound_for(allowed), _most_servable_by(scenario, allowed)))


def reaches_target(scenario: Scenario, served: float) -> bool:
    """Return whether a plan serves the share that its coverage target asks for, if it has one."""
    percent = scenario.options.target_coverage or 0.0
    return served * (1 + SUMMATION_ERROR) >= percent / 100 * float(scenario.users.weight.sum())


def status_of(scenario: Scenario, placement: Placement, proof: Proof, served: float) -> Status:
    """Return a plan's status.

    It is `optimal` if the plan meets its bound, and `within_gap` if it is as near as was asked.
    With a coverage target, either also needs proof that fewer UAVs would not do, or if it is missed
    that more would not help. Any other search gives `time_limit` if it was cut short, and
    `heuristic` if it ran to its end.
    """
    if scenario.given is not None:
        return "evaluated"
    unproven: Status = "time_limit" if placement.expired else "heuristic"
    if proof.bound is None:
        return unproven
    bound = proof.bound
    if scenario.options.target_coverage is not None:
        if not reaches_target(scenario, served):
            bound = bound_for_all_allowed(scenario, placement, bound)
        elif proof.min_uavs < len(placement.positions):  # fewer UAVs might reach it too
            return unproven
    if bound <= served * (1 + SUMMATION_ERROR):
        return "optimal"
    accepted_gap = scenario.options.gap
    if scenario.areas is not None:
        accepted_gap = max(accepted_gap, AREA_GAP)
    if bound <= served * (1 + accepted_gap) * (1 + SUMMATION_ERROR):
        return "within_gap"
    return unproven
