"""Lazy constraints that keep a UAV from a position to which it has no route.

A cut is a guess. It may close positions that do have a route, so no bound is taken from a search
under one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..airspace.volumes import Volume
from ..flight.altimeter import ALTIMETER_ERROR, Altimeter
from ..flight.altitude_profile import LOWEST_AGL_M
from ..flight.high_ground import impassable_ground
from ..flight.hold import HoldRoom, is_ceiling
from ..flight.refusal import Blocked, BoxedIn, Cause, NoRoomToHold, OverBase, TooSlow, WrongLayer
from ..geometry.polygon_index import PolygonIndex
from ..geometry.shapes import Position, ring_of
from ..scenario.scenario import Scenario
from ..world import World
from .radials import Radials

#: A UAV that is boxed in keeps this many times farther from the others.
_SEPARATION_GROWTH = 1.5
#: To make room for an error takes a little more than that error, since the UAV then flies higher.
_ERROR_GROWTH = 1.1
#: A route that was too slow is shortened by this share more than it needs.
_TIME_MARGIN = 0.01
#: The strip that is closed behind an obstacle: its half-width at first, and the growth of that
#: with each further obstacle.
_STRIP_HALF_WIDTH_M = 100.0
_STRIP_GROWTH = 3.0
#: It begins this far before the obstacle.
_SETBACK_M = 15.0
#: Ground counts as passable only with this much more room than a route needs.
_HILL_MARGIN_M = 2.0
#: Farther than any UAV is from its base.
_FAR_M = 2e6
_EVERYWHERE = (-_FAR_M, -_FAR_M, _FAR_M, _FAR_M)


@dataclass(frozen=True)
class Cuts:
    """The scenario in which one UAV is placed again, and how many strips have been closed in it."""

    scenario: Scenario
    strips: int = 0

    def against(self, cause: Cause, uav: Position, base: complex) -> Cuts:
        """Return these cuts and one more, which rules out a position for the cause of its fault."""
        world = self.scenario.world
        home_m = float(world.ground.altitude_m(base.real, base.imag))
        # What one launch site cannot serve, another may.
        only_base = None if self.scenario.base is None else base
        strips = self.strips
        if isinstance(cause, BoxedIn):
            separation_m = _SEPARATION_GROWTH * world.airspace.separation_m
            world = replace(world, airspace=replace(world.airspace, separation_m=separation_m))
        elif isinstance(cause, OverBase):
            half_m = _SEPARATION_GROWTH * self.scenario.options.separation
            x, y = cause.base.real, cause.base.imag
            square = ring_of((x - half_m, y - half_m, x + half_m, y + half_m))
            world = _closing(world, Volume([[square]]))
        elif isinstance(cause, NoRoomToHold):
            world = _with_room_to_hold(world, uav, cause.error_m, home_m)
        elif isinstance(cause, TooSlow):
            world = _with_shorter_trip(world, uav, cause, only_base)
        elif isinstance(cause, WrongLayer) and _overlaps_heights(cause, world):
            low_m = max(world.min_height_m, cause.low_m)
            high_m = min(world.max_height_m, cause.high_m)
            world = replace(world, min_height_m=low_m, max_height_m=high_m)
        else:
            position = complex(uav.x, uav.y)
            closed = None if only_base is None else self._cut_off_by_hills(uav, base, home_m)
            if closed is None:
                obstacle = cause.at if isinstance(cause, Blocked) else position
                closed = self._strip_behind(obstacle, position - base)
                strips += 1
            world = _closing(world, closed)
        return Cuts(replace(self.scenario, world=world), strips)

    def _cut_off_by_hills(self, uav: Position, base: complex, home_m: float) -> Volume | None:
        """Return all that impassable ground cuts off from the base, if it holds the position."""
        scenario = self.scenario
        world = scenario.world
        toolkit = scenario.frame.toolkit
        heights_m = LOWEST_AGL_M + _HILL_MARGIN_M, world.max_height_m
        box = scenario.known_bounds
        hills = impassable_ground(world.ground, Altimeter(home_m), heights_m, box, toolkit)
        if hills is None:
            return None
        for passable in toolkit.subtract([[ring_of(box)]], hills.polygons):
            holds_base, holds_uav = PolygonIndex(passable).contains(
                np.array([base.real, uav.x]), np.array([base.imag, uav.y])
            )
            if holds_base and not holds_uav:
                return Volume(toolkit.subtract([[ring_of(_EVERYWHERE)]], [passable]))
        return None

    def _strip_behind(self, obstacle: complex, direction: complex) -> Volume:
        half_width_m = _STRIP_HALF_WIDTH_M * _STRIP_GROWTH**self.strips
        along_x = ring_of((-_SETBACK_M, -half_width_m, _FAR_M, half_width_m)) @ [1, 1j]
        return Volume([[_as_rows(obstacle + along_x * np.exp(1j * np.angle(direction)))]])


def _overlaps_heights(layer: WrongLayer, world: World) -> bool:
    return layer.low_m < world.max_height_m and world.min_height_m < layer.high_m


def _with_shorter_trip(world: World, uav: Position, slow: TooSlow, base: complex | None) -> World:
    """Shorten the flight in the ratio by which a route was too slow.

    From one `base` that follows the terrain in each direction. From launch sites it does not.
    """
    limit = world.airspace.round_trip
    if limit is None:
        return world
    ratio = slow.limit_s / slow.time_s * (1 - _TIME_MARGIN)
    if base is not None and world.ground.has_altitudes:
        radials = Radials.through(complex(uav.x, uav.y), base, world.ground)
        is_within = radials.time_ratio(uav.height_m, limit.speed_m_per_s) <= ratio
        outline = _as_rows(radials.outline(is_within))
        return _closing(world, Volume([[ring_of(_EVERYWHERE), outline]]))
    limit_s = ratio * float(limit.time_s(*np.array([uav]).T)[0])
    airspace = replace(world.airspace, round_trip=replace(limit, limit_s=limit_s))
    return replace(world, airspace=airspace)


def _with_room_to_hold(world: World, uav: Position, error_m: float, home_m: float) -> World:
    """Keep farther from the ground, and from the floors and tops of zones."""
    room = HoldRoom.at(world, uav)
    needed_m = _ERROR_GROWTH * error_m
    if room.to_ground_m < error_m:
        if LOWEST_AGL_M + needed_m <= world.max_height_m:
            world = replace(world, min_height_m=max(world.min_height_m, LOWEST_AGL_M + needed_m))
        else:
            limit_m = room.to_ground_m / ALTIMETER_ERROR / _ERROR_GROWTH
            limit_m = math.copysign(limit_m, world.altitude_m(uav) - home_m)
            world = _closing(world, _beyond_altitude(home_m, limit_m))
    if room.to_zone_m < error_m:
        volumes = world.airspace.zoning.volumes
        by_m = needed_m - min(room.to_zone_m, world.airspace.clearance_m)
        world = _with_volumes(world, [_thickened(volume, by_m) for volume in volumes])
    return world


def _thickened(volume: Volume, by_m: float) -> Volume:
    """Raise a volume's top, and lower its floor unless that is a ceiling."""
    (floor_m, top_m), (lowest_m, highest_m) = volume.height_m, volume.altitude_m
    down_m = 0.0 if is_ceiling(volume) else by_m
    return replace(
        volume,
        height_m=(floor_m - down_m, top_m + by_m),
        altitude_m=(lowest_m - down_m, highest_m + by_m),
    )


def _beyond_altitude(home_m: float, limit_m: float) -> Volume:
    """Return all the sky above a height from home, or below one that is negative."""
    band = (home_m + limit_m, math.inf) if limit_m > 0 else (-math.inf, home_m + limit_m)
    return Volume([[ring_of(_EVERYWHERE)]], altitude_m=band)


def _as_rows(ring: np.ndarray) -> np.ndarray:
    """Turn points x + iy into rows of x and y."""
    return np.column_stack([ring.real, ring.imag])


def _closing(world: World, volume: Volume) -> World:
    return _with_volumes(world, [*world.airspace.zoning.volumes, volume])


def _with_volumes(world: World, volumes: list[Volume]) -> World:
    zoning = replace(world.airspace.zoning, volumes=volumes)
    return replace(world, airspace=replace(world.airspace, zoning=zoning))
