"""The search for one UAV's route, and for the reason if there is none."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..airspace.from_launch_sites import LIFT_OFF_HEIGHT_M
from ..messages import message
from ..network.transmitter import Transmitter
from ..progress import Progress
from ..scenario.scenario import Scenario
from ..world import World
from .altimeter import Altimeter, Interval
from .altitude_profile import LOWEST_AGL_M, SAFE_AGL_M, AltitudeProfile
from .corridor import Corridor, Passage
from .flight_time import out_and_back_s
from .ground_tracks import candidate_tracks
from .hold import HoldRoom
from .refusal import (
    Blocked,
    BoxedIn,
    NoRoomToHold,
    NoRouteError,
    TooSlow,
    WrongLayer,
    nearer_launch_site,
)
from .route import Route
from .traffic import Traffic
from .waypoints import plan_waypoints

#: The height above the ground that a route falls back on, before the lowest.
_REDUCED_AGL_M = 10.0
#: With no maximum height, a route may climb this far above its hover height.
_HEADROOM_M = 300.0
#: A base that is within the clearance of a zone keeps this share of its distance as clearance.
_BASE_CLEARANCE_SHARE = 0.99
#: A route may pass this far beyond the maximum range, at whose very end a position may lie.
_RANGE_TOLERANCE_M = 0.5
#: A route that takes this many times what the battery allows is more than a little too far.
_LONG_DETOUR = 1.1


class RouteSearch:
    """The search for one UAV's route. `warnings` says which limits its base made it relax."""

    def __init__(
        self,
        scenario: Scenario,
        uav: Transmitter,
        transmitters: Sequence[Transmitter],
        base: complex,
        earlier_routes: Sequence[Route],
        progress: Progress,
    ) -> None:
        self.warnings: list[str] = []
        self.scenario = scenario
        self.uav_id = uav.id
        self.uav = uav.position
        self.base = base
        self.goal = complex(self.uav.x, self.uav.y)
        self.progress = progress
        self.home_m = float(scenario.world.ground.altitude_m(base.real, base.imag))
        self.altimeter = Altimeter(self.home_m)
        self.world = self._relaxed_for_base(scenario.world)
        self.hover_m = self.world.altitude_m(self.uav)
        self.hold_error_m = float(self.altimeter.error_m(self.hover_m))
        self.room = HoldRoom.at(scenario.world, self.uav)
        self.max_agl_m = self.uav.height_m + _HEADROOM_M
        others = [cell for cell in transmitters if cell is not uav]
        self.traffic = self._traffic(others, earlier_routes)
        self._profiles_so_far: list[AltitudeProfile] = []
        self._remaining_tracks = candidate_tracks(
            base,
            self.goal,
            (LOWEST_AGL_M, min(self.max_agl_m, self.world.max_height_m)),
            self.world,
            scenario.known_bounds,
            scenario.frame.toolkit,
            progress,
        )

    def route(self) -> Route:
        """Return a route along the first candidate track that can be flown.

        If none can, two aims are given up in turn: first the separation from other routes, and
        only then some of the height above the ground. The altimeter's error is always allowed for.

        Raises
        ------
        NoRouteError
        """
        if self.hold_error_m > self.room.greatest_error_m:
            raise self._no_room_to_hold()
        apart = self.traffic
        for min_agl_m in self._min_heights_m():
            too_slow_s = []
            for traffic in [apart, replace(apart, routes=[])] if apart.routes else [apart]:
                for corridor in self._corridors(min_agl_m, traffic):
                    route = self._route_through(corridor, min_agl_m)
                    if route.time_s <= self._time_limit_s:
                        return replace(route, keeps_apart=traffic is apart)
                    too_slow_s.append(route.time_s)
            if too_slow_s:  # to fly lower would save no time
                raise self._too_slow(min(too_slow_s))
        raise self._no_way_through()

    @property
    def _time_limit_s(self) -> float:
        limit = self.scenario.world.airspace.round_trip
        return math.inf if limit is None else limit.limit_s

    def _relaxed_for_base(self, world: World) -> World:
        """Return the world with the limits that apply in flight.

        The maximum range and the endurance are checked apart, and the edge of the DEM limits only
        the hover position. A base may also stand outside the allowed area, or nearer to a zone
        than the clearance.
        """
        airspace = replace(world.airspace, tether=None, round_trip=None, known_ground=None)
        x, y = self.base.real, self.base.imag
        if airspace.zoning.allowed_region.depth(np.array([x]), np.array([y]))[0, 0] <= 0:
            airspace = replace(airspace, zoning=replace(airspace.zoning, allowed=None))
            self.warnings.append(
                f"The base of UAV {self.uav_id} is outside the allowed area, so its route does not "
                "keep within that area."
            )
        to_edge_m = airspace.to_edge_m(x, y, LIFT_OFF_HEIGHT_M, self.home_m + LIFT_OFF_HEIGHT_M)
        if to_edge_m <= 0:
            raise NoRouteError(
                f"the base of UAV {self.uav_id} is in a no-fly zone, or under a ceiling of 0"
            )
        if to_edge_m <= airspace.clearance_m:
            airspace = replace(airspace, clearance_m=_BASE_CLEARANCE_SHARE * to_edge_m)
            self.warnings.append(
                f"The base of UAV {self.uav_id} is {to_edge_m:.1f} m from an airspace limit, so "
                "its route keeps only that much clearance."
            )
        return replace(world, airspace=airspace)

    def _traffic(self, others: Sequence[Transmitter], routes: Sequence[Route]) -> Traffic:
        def places(existing: bool) -> np.ndarray:
            positions = [cell.position for cell in others if cell.existing == existing]
            return np.array([(one.x, one.y, self.world.altitude_m(one)) for one in positions])

        return Traffic(
            base=self.base,
            altimeter=self.altimeter,
            hovering=places(existing=False),
            sites=places(existing=True),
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
            min(preferred_m / 2, LOWEST_AGL_M),
        ]
        return list(dict.fromkeys(heights_m))

    def _profiles(self) -> Iterator[AltitudeProfile]:
        """Yield each candidate track's profile. It is made when first needed, and then kept."""
        yield from list(self._profiles_so_far)
        for track in self._remaining_tracks:
            profile = AltitudeProfile.along(self.world, track, self.max_agl_m)
            self._profiles_so_far.append(profile)
            yield profile

    def _corridors(self, min_agl_m: float, traffic: Traffic) -> Iterator[Corridor]:
        """Yield a corridor for each candidate track that has a way through."""
        for profile in self._profiles():
            self.progress.tick()
            corridor = self._passage(profile, min_agl_m, traffic).corridor()
            if corridor is not None:
                yield corridor

    def _passage(self, profile: AltitudeProfile, min_agl_m: float, traffic: Traffic) -> Passage:
        closed = traffic.closed_intervals(profile)
        for of_step, beyond_range in zip(closed, self._beyond_range(profile)):
            of_step += beyond_range
        return Passage(profile, traffic.altimeter, self.hover_m, min_agl_m, closed)

    def _beyond_range(self, profile: AltitudeProfile) -> list[list[Interval]]:
        """Return for each step the altitudes that are too far from the base; none with no range."""
        airspace = self.scenario.world.airspace
        if airspace.tether is None:
            return []
        range_m = airspace.tether.range_m - airspace.clearance_m + _RANGE_TOLERANCE_M
        from_base_m = np.abs(profile.points - self.base) / airspace.tether.scale_factor
        farther_end_m = np.maximum(from_base_m[:-1], from_base_m[1:])
        reach_m = np.sqrt(np.maximum(range_m**2 - farther_end_m**2, 0))
        reach_m[farther_end_m > range_m] = -math.inf
        return [
            [(-math.inf, self.home_m - rise_m), (self.home_m + rise_m, math.inf)]
            for rise_m in reach_m.tolist()
        ]

    def _route_through(self, corridor: Corridor, min_agl_m: float) -> Route:
        profile = corridor.profile
        waypoints = plan_waypoints(corridor)
        indices = np.append(0, waypoints.indices)
        track = profile.points[indices]
        points = np.column_stack(
            [track.real, track.imag, np.append(self.home_m, waypoints.altitude_m)]
        )
        along_m = profile.along_m[indices]
        out_s, back_s = out_and_back_s(points, along_m, self.scenario.options.speed)
        return Route(
            uav_id=self.uav_id,
            points=points,
            along_m=along_m,
            profile=profile,
            world=self.world,
            min_agl_m=min_agl_m,
            lowest_m=waypoints.lowest_agl_m(profile, replace(self.altimeter, error=0.0)),
            lowest_with_error_m=waypoints.lowest_agl_m(profile, self.altimeter),
            out_s=out_s,
            back_s=back_s,
            range_m=self.scenario.options.max_range or math.inf,
            stray_m=max(self.hold_error_m - self.room.to_ceiling_m, 0.0),
        )

    def _too_slow(self, time_s: float) -> NoRouteError:
        clause = message(
            "the quickest route found for UAV {uav_id} takes {taken:.1f} minutes out and back, and "
            "{--endurance} allows {allowed:.1f} beside the reserve and the time on station",
            uav_id=self.uav_id,
            taken=time_s / 60,
            allowed=self._time_limit_s / 60,
        )
        cause = TooSlow(time_s, self._time_limit_s)
        # If a long detour is to blame, positions in other directions may be just as far away.
        obstacle = self._obstacle() if time_s > _LONG_DETOUR * cause.limit_s else None
        return NoRouteError(clause, obstacle or cause)

    def _no_room_to_hold(self) -> NoRouteError:
        is_ground = self.room.to_ground_m < self.room.to_zone_m
        clause = (
            f"an altimeter error of {self.hold_error_m:.1f} m could take UAV {self.uav_id} from "
            f"its position {'down to the ground' if is_ground else 'into a zone'}"
        )
        return NoRouteError(clause + self._launch_advice(), NoRoomToHold(self.hold_error_m))

    def _no_way_through(self) -> NoRouteError:
        """Find which limit stops the UAV, by trying without the others."""
        name = f"UAV {self.uav_id}"
        lowest_m = self._min_heights_m()[-1]
        alone = self.traffic.with_no_other_uav()
        if next(self._corridors(lowest_m, alone), None) is not None:
            clause = f"no route was found for {name} that keeps its separation from the other UAVs"
            return NoRouteError(clause, BoxedIn())

        no_sites = replace(alone, sites=np.zeros((0, 3)))
        if len(alone.sites) and next(self._corridors(lowest_m, no_sites), None) is not None:
            clause = message(
                "no route was found for {name} that keeps the {--separation} from the existing "
                "sites",
                name=name,
            )
        elif self._exact_corridor is not None:
            clause = (
                f"with an altimeter error of {self.altimeter.error:.0%} of its height from home, "
                f"{name} cannot be kept clear of the ground and its limits{self._launch_advice()}"
            )
        elif not self._profiles_so_far:
            clause = (
                f"no route was found for {name} past the no-fly zones and the edge of the allowed "
                "area"
            )
        else:
            clause = f"no route was found for {name} past the terrain, the ceilings and the zones"
            if self.scenario.world.airspace.tether is not None:
                clause += ", within the maximum range"
        return NoRouteError(clause, self._obstacle() or Blocked(self.goal))

    def _obstacle(self) -> Blocked | WrongLayer | None:
        """Return what stops a UAV that flies alone and straight; None if nothing does."""
        track = np.array([self.base, self.goal])
        straight = AltitudeProfile.along(self.world, track, self.max_agl_m)
        alone = self.traffic.with_no_other_uav()
        reached = self._passage(straight, self._min_heights_m()[-1], alone).intervals_reached()
        if len(reached) == straight.steps:
            return None
        if len(reached) == straight.steps - 1:  # all but the last, vertical leg
            ground_m = self.hover_m - self.uav.height_m
            low_m, high_m = reached[-1]
            return WrongLayer(low_m - ground_m, high_m - ground_m)
        return Blocked(complex(straight.points[len(reached)]))

    @cached_property
    def _exact_corridor(self) -> Corridor | None:
        """The lowest corridor of a UAV that flies alone, with no altimeter error."""
        exact = replace(self.altimeter, error=0.0)
        traffic = replace(self.traffic.with_no_other_uav(), altimeter=exact)
        return next(self._corridors(self._min_heights_m()[-1], traffic), None)

    def _launch_advice(self) -> str:
        """Return the end of a clause that says how near a launch site must be, if one helps."""
        corridor = self._exact_corridor
        if corridor is None:
            return ""
        room_m = self.room.greatest_error_m
        advice = nearer_launch_site(corridor, self.altimeter, room_m, self.world.ground)
        return f": {advice}" if advice else ""
