"""The thorough search where no cell interferes: under a capacity, a backhaul or both.

It adds the starting plans that suit those limits. A capacity gets a bound of its own, from column
generation, whose integer program gives one more start.
"""

from __future__ import annotations

from ...deadline import Deadline
from ...demand.users import Users
from ...network.backhaul import Backhaul
from ..highs import has_highs
from .beam_search import connected_plans
from .capacitated_master import CapacitatedMaster
from .network_search import NetworkSearch
from .objective import Deployment, positions_of
from .relay_lattice import relay_lattice
from .repair import separated

_MAX_BEAM_UAVS = 60

# Each step's share of the time that is left when it starts.
_START_SHARE = 0.3  # for each way of building a starting plan
_COLUMN_GENERATION_SHARE = 0.55
_INTEGER_SHARE = 0.5


def search_on_clear_channels(search: NetworkSearch, users: Users, deadline: Deadline) -> None:
    """Run a search that has no shared channels to its end. The bound is for all the `users`."""
    if not search.is_settled():
        search.start_from(_starting_plans(search, deadline), deadline.share(_START_SHARE))
    has_columns = search.scorer.network.capacity is not None and search.interchange.candidates
    if has_columns and has_highs() and not search.is_settled():
        _generate_columns(search, users, deadline)
    search.thorough(deadline)


def _starting_plans(search: NetworkSearch, deadline: Deadline) -> list[Deployment]:
    """Return the connected ones among the unconstrained, beam search and greedy plans.

    Each is filled up greedily.
    """
    scorer = search.scorer
    backhaul = scorer.network.backhaul
    unconstrained = separated(search.interchange, search.bounds.unconstrained.positions)
    starts = [unconstrained]
    if backhaul is not None:
        starts += _beam_search(search, backhaul, deadline)
    served, covered = scorer.objective(unconstrained)
    if backhaul is not None or (served < covered and search.uses_interchange):
        starts.append(search.filled([], deadline.share(_START_SHARE)))
    step = deadline.share(_START_SHARE)
    return [search.filled(plan, step) for plan in starts if scorer.is_connected(plan)]


def _beam_search(search: NetworkSearch, backhaul: Backhaul, deadline: Deadline) -> list[Deployment]:
    """Add a lattice of relay positions to the pool, and grow connected plans over the pool."""
    heuristic, typical = search.interchange, search.relocation.guesses
    count = min(search.options.max_uavs, _MAX_BEAM_UAVS)
    step = deadline.share(_START_SHARE)
    lattice = relay_lattice(heuristic, backhaul, count, typical.height_m, typical.radius_m)
    heuristic.add_candidates(lattice, step)
    if not heuristic.candidates:
        return []
    to_add = search.incumbent.aim - search.scorer.objective([]).served
    plans = connected_plans(heuristic, backhaul, count, to_add, deadline.share(_START_SHARE))
    return [separated(heuristic, uavs) for uavs in plans]


def _generate_columns(search: NetworkSearch, users: Users, deadline: Deadline) -> None:
    """Tighten the capacity bound, and start from the integer program's plan.

    If the incumbent reaches the target, the question is whether one UAV fewer can.
    """
    incumbent = search.incumbent
    count = search.options.max_uavs
    if incumbent.meets_aim(incumbent.plan):
        count = max(len(incumbent.plan) - 1, 1)
    master = CapacitatedMaster(search.interchange, users, search.bounds.of_capacity, count)
    stop_bound = min(incumbent.served * (1 + search.options.gap), search.target)
    master.run(positions_of(incumbent.plan), stop_bound, deadline.share(_COLUMN_GENERATION_SHARE))
    search.report()
    if search.scorer.network.backhaul is None:  # the program knows nothing of links
        chosen = master.solve_integer(deadline.share(_INTEGER_SHARE))
        plan = separated(search.interchange, chosen)
        incumbent.recounted(plan)
        search.start_from([plan], deadline.share(_START_SHARE))
