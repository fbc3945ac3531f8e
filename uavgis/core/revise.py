"""Editing a finished plan without reading its layers again.

A UAV keeps its id and its channel through every edit.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from .flight.route import Routes
from .flight.routing import find_routes
from .geometry.shapes import Position
from .network.transmitter import UNASSIGNED_CHANNEL, Transmitter
from .optimise.pinned import around_pinned
from .optimise.placement import Placement
from .planner import flyable_search
from .progress import Progress
from .results.result import Result, tabulate


class MapUav(NamedTuple):
    """A UAV as its layer has it."""

    #: In the CRS of the users' layer.
    x: float
    y: float
    height_m: float
    uav_id: int


def rescored(result: Result, uavs: Sequence[MapUav], progress: Progress) -> Result:
    """Evaluate a plan with these UAVs in place of its own. One with a new id gets a channel."""
    return _evaluated(result, _transmitters(result, uavs), progress)


def replanned(
    result: Result, uavs: Sequence[MapUav], pinned_ids: Collection[int], progress: Progress
) -> Result:
    """Keep the pinned UAVs, and place the others again around them.

    The search counts the pinned UAVs' coverage, capacity and interference, and may use them as
    relays. The UAVs that it places take the ids of those that were not pinned. It may place
    fewer, if it finds no position that adds anyone.
    """
    scenario = result.scenario
    current = rescored(result, uavs, progress.part(0, 0.05))
    pinned = [cell for cell in current.transmitters if cell.id in pinned_ids]
    free_ids = [uav.uav_id for uav in uavs if uav.uav_id not in pinned_ids]
    if not free_ids:
        return current
    remaining = around_pinned(scenario, pinned, len(free_ids))
    placement, _ = flyable_search(remaining, progress.part(0.05, 0.9))
    placed = scenario.network.uavs(
        [], placement.positions, scenario.world.radio, placement.channels
    )
    placed = [replace(uav, id=uav_id) for uav, uav_id in zip(placed, free_ids)]
    fleet = sorted(pinned + placed, key=lambda uav: uav.id)
    routes = None
    if scenario.has_base:  # the new UAVs have routes, but may be in the way of the pinned ones
        unbroken = dict.fromkeys((uav.id for uav in fleet), ())
        routes = find_routes(scenario, scenario.existing + fleet, unbroken, progress.paused_at(0.9))
    return _evaluated(result, fleet, progress.part(0.9, 1), routes)


def _transmitters(result: Result, uavs: Sequence[MapUav]) -> list[Transmitter]:
    scenario = result.scenario
    channel_of = {cell.id: cell.channel for cell in result.transmitters}
    return [
        scenario.network.uav(
            uav.uav_id,
            _local_position(result, uav),
            scenario.world.radio,
            channel_of.get(uav.uav_id, UNASSIGNED_CHANNEL),
        )
        for uav in uavs
    ]


def _local_position(result: Result, uav: MapUav) -> Position:
    """Project a UAV. One that has not moved stays exactly as it is, and so keeps its footprint."""
    for position, row in result.new_uavs:
        if (row["x"], row["y"]) == (uav.x, uav.y):
            return position._replace(height_m=uav.height_m)
    x, y = result.scenario.frame.to_local(result.scenario.crs, [uav.x], [uav.y])
    return Position(float(x[0]), float(y[0]), uav.height_m)


def _evaluated(
    result: Result, uavs: list[Transmitter], progress: Progress, routes: Routes | None = None
) -> Result:
    options = replace(result.scenario.options, target_coverage=None)
    scenario = replace(result.scenario, options=options, given=uavs, planned_with=None)
    revised = tabulate(scenario, uavs, Placement([uav.position for uav in uavs]), progress, routes)
    if scenario.network.channels is None:  # otherwise each footprint depends on the other UAVs
        unchanged = set(revised.transmitters)
        revised.footprint_cache.update(
            (key, shape) for key, shape in result.footprint_cache.items() if key[0] in unchanged
        )
    return revised
