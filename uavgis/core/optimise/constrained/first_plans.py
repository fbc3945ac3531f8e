"""The plans with which the search for a network starts, each moved to a local optimum."""

from __future__ import annotations

from collections.abc import Iterator

from ...deadline import Deadline
from .bounds import NetworkBounds
from .objective import Deployment
from .relocation import Relocation

#: There are as many first plans as hold so many UAVs together, but one at least and four at most.
_CLUSTERED_UAVS = 60
_MAX_FIRST_PLANS = 4
#: A plan that serves less than this share of its bound may have UAVs in the shadow of hills.
_SHADOWED_SHARE = 0.95
#: If the best has less than this in range, cells are small beside the clusters, which suits greedy.
_SPARSE_SHARE = 0.9
#: On shared channels, a fleet of more than so many UAVs may be too dense.
_DENSE_FLEET = 20
_FEWER_UAVS = 0.75  # the factor from each size that is then tried to the next
_PAST_THE_BEST = 0.98  # the trials end when one serves less than this share of the best


def first_plans(
    relocation: Relocation, bounds: NetworkBounds, count: int, deadline: Deadline
) -> Iterator[Deployment]:
    """Yield plans of up to `count` UAVs to refine. The first comes however short the time is."""
    for attempt in range(min(max(_CLUSTERED_UAVS // count, 1), _MAX_FIRST_PLANS)):
        if attempt and deadline.expired:
            return
        yield _over_clusters(relocation, bounds, count, attempt, deadline)
    in_range = relocation.scorer.weight_in_range(relocation.incumbent.plan)
    if in_range < _SPARSE_SHARE * bounds.bound_for(count):
        yield relocation.grown([], count, deadline)


def refine(
    relocation: Relocation, bounds: NetworkBounds, plan: Deployment, deadline: Deadline
) -> None:
    """Move a first plan to a local optimum; first to summits, if it is far from its bound."""
    if relocation.scorer.objective(plan).served < _SHADOWED_SHARE * bounds.bound_for(len(plan)):
        plan = relocation.on_summits(plan, deadline)
    relocation.ascended(plan, deadline)


def _over_clusters(
    relocation: Relocation, bounds: NetworkBounds, count: int, attempt: int, deadline: Deadline
) -> Deployment:
    """Return UAVs over clusters: `count`, or fewer if so many mostly interfere."""
    objective = relocation.scorer.objective
    best = latest = relocation.from_clusters(count, attempt)
    while relocation.scorer.network.channels and count > _DENSE_FLEET:
        count = int(_FEWER_UAVS * count)
        served = objective(best).served
        is_past_best = objective(latest).served < _PAST_THE_BEST * served
        if is_past_best or bounds.bound_for(count) <= served or deadline.expired:
            break
        latest = relocation.from_clusters(count, attempt)
        best = max(best, latest, key=objective)
    return best
