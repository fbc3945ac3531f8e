"""Plan a route from the base to each new UAV's position. It comes back the way that it went.

This is prioritised planning: routes are found one at a time, and each keeps its separation from
those before it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..airspace.violations import NEAR_A_LIMIT, Violation, in_words
from ..errors import message_of
from ..geometry.shapes import Position
from ..messages import message
from ..network.transmitter import Transmitter
from ..progress import Progress
from ..scenario.scenario import Scenario
from .refusal import NoRouteError
from .route import Routes, base_of
from .route_search import RouteSearch


def find_routes(
    scenario: Scenario,
    transmitters: Sequence[Transmitter],
    violations: Mapping[int, Sequence[Violation]],
    progress: Progress,
) -> Routes:
    """Plan a route for each new UAV that has somewhere to take off.

    Parameters
    ----------
    transmitters
        All the UAVs and existing sites. Every route keeps its separation from them.
    violations
        The limits that each new UAV breaks, by its id. One that breaks any gets no route.
    """
    uavs = {cell.id: cell for cell in transmitters if cell.id in violations and not cell.existing}
    bases = _bases_farthest_first(scenario, {uav_id: uav.position for uav_id, uav in uavs.items()})
    routes = Routes()
    for done, (uav_id, base) in enumerate(bases.items()):
        if violations[uav_id]:
            routes.refused[uav_id] = _broken_limits(scenario, uav_id, violations[uav_id])
            continue
        step = progress.paused_at(done / len(bases))
        try:
            search = RouteSearch(scenario, uavs[uav_id], transmitters, base, routes.flown, step)
            routes.flown.append(search.route())
            routes.warnings += search.warnings
        except NoRouteError as error:
            routes.refused[uav_id] = message_of(error)
            if error.cause is not None:
                routes.causes[uav_id] = error.cause
    routes.flown.sort(key=lambda route: route.uav_id)
    return routes


def _broken_limits(scenario: Scenario, uav_id: int, violations: Sequence[Violation]) -> str:
    """Say which limits a UAV breaks, as the reason that it gets no route."""
    clause = f"UAV {uav_id} is {in_words(violations)}"
    if NEAR_A_LIMIT in violations:
        clause += message(
            " (plan again with {clearance:g} m of clearance, or give a smaller {--clearance})",
            clearance=scenario.options.clearance,
        )
    return clause


def _bases_farthest_first(scenario: Scenario, uavs: Mapping[int, Position]) -> dict[int, complex]:
    """Return the base of each UAV that has one, by id, in the order in which to plan.

    The longest route goes first and highest, so that the shorter ones can pass beneath it.
    """
    bases = {}
    distances_m = {}
    for uav_id, uav in uavs.items():
        base = base_of(scenario, uav)
        if base is not None:
            bases[uav_id] = base
            distances_m[uav_id] = abs(complex(uav.x, uav.y) - base)
    order = sorted(bases, key=lambda uav_id: -distances_m[uav_id])
    return {uav_id: bases[uav_id] for uav_id in order}
