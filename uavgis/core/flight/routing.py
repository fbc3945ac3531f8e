"""Plan a route from the base to each new UAV's position. It comes back the way that it went.

This is prioritised planning: routes are found one at a time, and each keeps its separation from
those before it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..airspace.from_launch_sites import LIFT_OFF_HEIGHT_M
from ..airspace.violations import Violation, in_words
from ..errors import message_of
from ..geometry.shapes import Position
from ..messages import message
from ..network.transmitter import Transmitter
from ..progress import Progress
from ..scenario.scenario import Scenario
from ..world import World
from .altitude_profile import SAFE_AGL_M, AltitudeProfile
from .ground_tracks import candidate_tracks
from .return_to_launch import plan_return_to_launch
from .route import Route, Routes, base_of
from .route_warnings import route_warnings
from .traffic import Traffic
from .waypoints import Waypoints, plan_waypoints

#: The heights above the ground that a route falls back on, where it cannot keep the safe one.
_REDUCED_AGL_M = 10.0
_LOWEST_AGL_M = 5.0
#: With no maximum height, a route may climb this far above its hover height.
_HEADROOM_M = 300.0
#: A base that is within the clearance of a zone keeps this share of its distance as clearance.
_BASE_CLEARANCE_SHARE = 0.99


def plan_routes(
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
    positions = {transmitter.id: transmitter.position for transmitter in transmitters}
    bases = _bases_farthest_first(scenario, {uav_id: positions[uav_id] for uav_id in violations})
    routes = Routes()
    for done, (uav_id, base) in enumerate(bases.items()):
        if violations[uav_id]:
            routes.refused[uav_id] = f"UAV {uav_id} is {in_words(violations[uav_id])}"
            continue
        step = progress.paused_at(done / len(bases))
        try:
            planner = _RoutePlanner(scenario, uav_id, positions, base, routes.flown, step)
            routes.flown.append(planner.plan())
            routes.warnings += planner.warnings
        except _NoRouteError as error:
            routes.refused[uav_id] = message_of(error)
    routes.flown.sort(key=lambda route: route.uav_id)
    if routes.flown and not scenario.world.ground.has_altitudes:
        routes.warnings.append(
            message(
                "With no DEM, the mission assumes level ground from the base onward. Give {--dem} "
                "to follow the terrain."
            )
        )
    return routes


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


class _NoRouteError(Exception):
    """A UAV cannot be flown to its position. The message is a clause that says why."""


class _RoutePlanner:
    """The search for one UAV's route, and the warnings that go with it."""

    def __init__(
        self,
        scenario: Scenario,
        uav_id: int,
        positions: Mapping[int, Position],
        base: complex,
        earlier_routes: Sequence[Route],
        progress: Progress,
    ) -> None:
        self.warnings: list[str] = []
        self.scenario = scenario
        self.uav_id = uav_id
        self.uav = positions[uav_id]
        self.base = base
        self.progress = progress
        self.home_m = float(scenario.world.ground.altitude_m(base.real, base.imag))
        self.world = self._relaxed_for_base(scenario.world)
        self.max_agl_m = self.uav.height_m + _HEADROOM_M
        self.traffic = self._traffic(positions, earlier_routes)
        self._profiles_so_far: list[AltitudeProfile] = []
        self._remaining_tracks = candidate_tracks(
            base,
            complex(self.uav.x, self.uav.y),
            (_LOWEST_AGL_M, min(self.max_agl_m, self.world.max_height_m)),
            self.world.airspace,
            scenario.known_bounds,
            scenario.frame.toolkit,
            progress,
        )

    def plan(self) -> Route:
        """Return a route along the first candidate track that can be flown.

        If none can, two aims are given up in turn: first the separation from other routes, and
        only then some of the height above the ground.
        """
        has_routes = bool(self.traffic.routes)
        for min_agl_m in self._min_heights_m():
            route = self._first_route(min_agl_m, avoid_routes=has_routes)
            if route is None and has_routes:
                route = self._first_route(min_agl_m, avoid_routes=False)
                if route is not None:
                    self.warnings.append(
                        f"The route of UAV {self.uav_id} could not keep its separation from the "
                        "other routes. Move only one UAV at a time."
                    )
            if route is not None:
                self.warnings += route_warnings(route, self.uav, self.scenario)
                return route
        if self._profiles_so_far:
            obstacles = "the terrain, the ceilings, the no-fly zones and the other UAVs"
        else:
            obstacles = "the no-fly zones and the edge of the allowed area"
        raise _NoRouteError(f"no route was found for UAV {self.uav_id} past {obstacles}")

    def _relaxed_for_base(self, world: World) -> World:
        """Return the world with the limits that apply in flight.

        The tether and the edge of the DEM limit only the hover position. A base may also stand
        outside the allowed area, or nearer to a zone than the clearance.
        """
        airspace = replace(world.airspace, tether=None, known_ground=None)
        x, y = self.base.real, self.base.imag
        if airspace.zoning.allowed_region.depth(np.array([x]), np.array([y]))[0, 0] <= 0:
            airspace = replace(airspace, zoning=replace(airspace.zoning, allowed=None))
            self.warnings.append(
                f"The base of UAV {self.uav_id} is outside the allowed area, so its route does not "
                "keep within that area."
            )
        to_edge_m = airspace.to_edge_m(x, y, LIFT_OFF_HEIGHT_M, self.home_m + LIFT_OFF_HEIGHT_M)
        if to_edge_m <= 0:
            raise _NoRouteError(
                f"the base of UAV {self.uav_id} is in a no-fly zone, or under a ceiling of 0"
            )
        if to_edge_m <= airspace.clearance_m:
            airspace = replace(airspace, clearance_m=_BASE_CLEARANCE_SHARE * to_edge_m)
            self.warnings.append(
                f"The base of UAV {self.uav_id} is {to_edge_m:.1f} m from an airspace limit, so "
                "its route keeps only that much clearance."
            )
        return replace(world, airspace=airspace)

    def _traffic(self, positions: Mapping[int, Position], routes: Sequence[Route]) -> Traffic:
        hovering = [
            (other.x, other.y, self.world.altitude_m(other))
            for other_id, other in positions.items()
            if other_id != self.uav_id
        ]
        return Traffic(
            base=self.base,
            hovering=np.array(hovering),
            routes=[route.points for route in routes],
            separation_m=self.world.airspace.separation_m,
            scale_factor=float(self.world.scale_factor.at(self.uav.x, self.uav.y)),
        )

    def _min_heights_m(self) -> list[float]:
        """Return the heights to try to keep above the ground, the safest first."""
        preferred_m = min(max(self.world.min_height_m, SAFE_AGL_M), self.uav.height_m)
        heights_m = [
            preferred_m,
            min(preferred_m, SAFE_AGL_M),
            min(preferred_m, _REDUCED_AGL_M),
            min(preferred_m / 2, _LOWEST_AGL_M),
        ]
        return list(dict.fromkeys(heights_m))

    def _first_route(self, min_agl_m: float, avoid_routes: bool) -> Route | None:
        """Return a route along the first track that has a way through, or None."""
        hover_m = self.world.altitude_m(self.uav)
        for profile in self._profiles():
            self.progress.tick()
            closed = self.traffic.closed_intervals(profile, avoid_routes)
            waypoints = plan_waypoints(profile, self.home_m, hover_m, min_agl_m, closed)
            if waypoints is not None:
                return self._route_through(profile, waypoints, min_agl_m)
        return None

    def _profiles(self) -> Iterator[AltitudeProfile]:
        """Yield each candidate track's profile. It is made when first needed, and then kept."""
        yield from list(self._profiles_so_far)
        for track in self._remaining_tracks:
            profile = AltitudeProfile.along(self.world, track, self.max_agl_m)
            self._profiles_so_far.append(profile)
            yield profile

    def _route_through(
        self, profile: AltitudeProfile, waypoints: Waypoints, min_agl_m: float
    ) -> Route:
        """Make the route from home through some waypoints, and check its return-to-launch."""
        indices = np.append(0, waypoints.indices)
        track = profile.points[indices]
        altitudes_m = np.append(self.home_m, waypoints.altitude_m)
        points = np.column_stack([track.real, track.imag, altitudes_m])
        along_m = profile.along_m[indices]
        return_to_launch = plan_return_to_launch(
            self.world, points, along_m, min_agl_m, self.max_agl_m
        )
        lowest_m = _lowest_agl_m(profile, waypoints)
        return Route(self.uav_id, points, along_m, profile, self.world, return_to_launch, lowest_m)


def _lowest_agl_m(profile: AltitudeProfile, waypoints: Waypoints) -> float:
    """Return the least height above the ground, over all the steps but the two vertical ones."""
    # Interpolation needs distances that increase strictly, which a vertical leg's do not.
    along_m = profile.along_m[waypoints.indices] + 1e-9 * np.arange(len(waypoints.indices))
    altitude_m = np.interp(profile.along_m[1:-1], along_m, waypoints.altitude_m)
    lower_end_m = np.minimum(altitude_m[:-1], altitude_m[1:])
    return float((lower_end_m - profile.highest_m[1:-1]).min())
