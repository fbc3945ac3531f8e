"""Place again each UAV that has no route, while the others stay where they are."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple, cast

from ..airspace.violations import CUT_OFF
from ..deadline import Deadline
from ..flight.altitude_profile import SAFE_AGL_M
from ..flight.refusal import BoxedIn, Cause, OverBase
from ..flight.route import Routes, base_of
from ..flight.routing import find_routes
from ..geometry.shapes import Position
from ..network.transmitter import UNASSIGNED_CHANNEL, Transmitter
from ..optimise.pinned import around_pinned
from ..optimise.placement import Placement
from ..progress import Progress, Stop
from ..scenario.scenario import Scenario
from .cuts import Cuts

Search = Callable[[Scenario, Progress], Placement]

#: How often a UAV may be placed again before it is left out.
_MAX_ROUNDS = 8
#: The repair has what the search left of the time limit. It has at least this share of that limit,
#: and this many seconds.
_MIN_TIME_SHARE = 0.2
_MIN_TIME_S = 3.0
#: The share of the repair's remaining time that one round may take.
_ROUND_SHARE = 0.4
_MIN_SEARCH_S = 0.1


class _Member(NamedTuple):
    """A UAV of the fleet, with the cuts under which it was placed."""

    position: Position
    channel: int
    cuts: Cuts


def made_flyable(
    scenario: Scenario, placement: Placement, search: Search, progress: Progress
) -> tuple[Placement, Routes]:
    """Return a plan in which every UAV has a route, and those routes.

    If no position with a route is found at all, the plan stays as it is, and the routes say why.
    The upper bound is always the first search's.
    """
    progress = progress.paused_at(1).with_own_time_record()
    time_limit_s = scenario.options.time_limit
    allowed_s = max(time_limit_s - placement.seconds, _MIN_TIME_SHARE * time_limit_s, _MIN_TIME_S)
    stop = progress.stop
    if stop.at < math.inf:  # a search that was stopped still gets a plan that can be flown
        progress = replace(progress, stop=Stop())
        allowed_s = _MIN_TIME_S
    repair = _Repair(scenario, search, progress)
    fleet = _members(placement, Cuts(scenario))
    routes = first_routes = repair.routes_of(fleet)
    if not routes.refused:
        return placement, routes

    started = time.perf_counter()
    deadline = Deadline.after(allowed_s, progress)
    for _ in range(_MAX_ROUNDS):
        if not routes.causes or deadline.expired:
            break
        fleet = repair.placed_again(fleet, routes, deadline.share(_ROUND_SHARE))
        routes = repair.routes_of(fleet)
    while routes.refused:  # to leave out a relay may cut off another UAV
        fleet = repair.without_refused(fleet, routes)
        routes = repair.routes_of(fleet)

    placement = replace(
        placement,
        expired=placement.expired or progress.time_record.ran_out,
        stopped=stop.at < math.inf,
        seconds=placement.seconds + time.perf_counter() - started,
    )
    reason = first_routes.refused[min(first_routes.refused)]
    if not fleet:
        return replace(placement, unflyable=reason), first_routes
    bound = placement.bound
    if bound is not None and len(fleet) > len(placement.positions):  # a target took more UAVs
        bound = placement.bound_for(len(fleet))
    repaired = replace(
        placement,
        positions=[uav.position for uav in fleet],
        channels=[uav.channel for uav in fleet],
        bound=bound,
        moved_because=reason,
    )
    return repaired, routes


def _members(placement: Placement, cuts: Cuts) -> list[_Member]:
    channels = placement.channels or [UNASSIGNED_CHANNEL] * len(placement.positions)
    return [_Member(*uav, cuts) for uav in zip(placement.positions, channels)]


@dataclass(frozen=True)
class _Repair:
    """The steps of `made_flyable`."""

    scenario: Scenario
    search: Search
    progress: Progress

    def by_id(self, fleet: list[_Member]) -> list[tuple[int, _Member]]:
        """Pair each UAV with the id that it would have in the plan."""
        return [(cell.id, uav) for cell, uav in zip(self._transmitters(fleet), fleet)]

    def routes_of(self, fleet: list[_Member]) -> Routes:
        """Find a fleet's routes. A UAV that has lost its relay is refused too."""
        scenario = self.scenario
        uavs = self._transmitters(fleet)
        backhaul = scenario.network.backhaul
        is_linked = [True] * len(uavs)
        if backhaul is not None and uavs:
            hops = backhaul.hops(scenario.world, [uav.position for uav in uavs])
            is_linked = [hop is not None for hop in hops]
        violations = {uav.id: [] if linked else [CUT_OFF] for uav, linked in zip(uavs, is_linked)}
        return find_routes(scenario, scenario.existing + uavs, violations, self.progress)

    def placed_again(
        self, fleet: list[_Member], routes: Routes, deadline: Deadline
    ) -> list[_Member]:
        """Place the UAVs that must move, one after another. The order is kept."""
        slots = {uav_id: [uav] for uav_id, uav in self.by_id(fleet)}
        causes = self._causes(fleet, routes)
        moving = {uav_id: slots[uav_id].pop() for uav_id in sorted(causes)}
        for done, (uav_id, uav) in enumerate(moving.items()):
            cuts = uav.cuts.against(causes[uav_id], uav.position, self._base_of(uav))
            if self.scenario.network.backhaul is not None:
                # Relays stand where they do for the sake of other UAVs, so all are placed anew.
                return self._placed_beside([], cuts, deadline, self.scenario.options.max_uavs)
            left = len(moving) - done
            pinned = [member for slot in slots.values() for member in slot]
            count = 1
            if left == 1 and self.scenario.options.target_coverage is not None:
                count = self.scenario.options.max_uavs - len(pinned)
            slots[uav_id] = self._placed_beside(pinned, cuts, deadline.share(1 / left), count)
        return [member for slot in slots.values() for member in slot]

    def without_refused(self, fleet: list[_Member], routes: Routes) -> list[_Member]:
        """Leave out the UAVs with no route, but half of those boxed in, which that may free."""
        boxed_in = [uav_id for uav_id, cause in routes.causes.items() if isinstance(cause, BoxedIn)]
        left_out = routes.refused.keys() - boxed_in[1::2]
        return [uav for uav_id, uav in self.by_id(fleet) if uav_id not in left_out]

    def _causes(self, fleet: list[_Member], routes: Routes) -> dict[int, Cause]:
        """Return why each UAV must move. One that cannot take off moves the UAV over its base."""
        world = self.scenario.world
        separation_m = world.airspace.separation_m
        uavs = dict(self.by_id(fleet))
        causes: dict[int, Cause] = {}
        for uav_id, cause in routes.causes.items():
            base = self._base_of(uavs[uav_id])
            blockers = [
                other_id
                for other_id, (other, _, _) in uavs.items()
                if isinstance(cause, BoxedIn)
                and other_id != uav_id
                and world.distance_m(other.x, other.y, base.real, base.imag) < separation_m
                and other.height_m < separation_m + SAFE_AGL_M
            ]
            causes.update(dict.fromkeys(blockers, OverBase(base)))
            if not blockers:
                causes.setdefault(uav_id, cause)
        return causes

    def _base_of(self, uav: _Member) -> complex:
        return cast(complex, base_of(self.scenario, uav.position))  # only such plans are repaired

    def _placed_beside(
        self, pinned: list[_Member], cuts: Cuts, deadline: Deadline, count: int
    ) -> list[_Member]:
        """Place more UAVs under some cuts. Several are placed only as a coverage target needs."""
        time_limit_s = max(deadline.remaining_s, _MIN_SEARCH_S)
        options = replace(self.scenario.options, time_limit=time_limit_s)
        target = options.target_coverage if count > 1 else None
        scenario = replace(cuts.scenario, options=options)
        remaining = around_pinned(scenario, self._transmitters(pinned), count, target)
        return _members(self.search(remaining, self.progress), cuts)

    def _transmitters(self, fleet: list[_Member]) -> list[Transmitter]:
        scenario = self.scenario
        positions = [uav.position for uav in fleet]
        channels = [uav.channel for uav in fleet]
        return scenario.network.uavs(scenario.existing, positions, scenario.world.radio, channels)
