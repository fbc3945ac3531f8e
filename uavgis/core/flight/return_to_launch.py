"""Check return-to-launch (RTL), which flies straight home and knows nothing of terrain or zones.

The UAV keeps the altitude that it has, or climbs to the return altitude if that is more. The
returns from all the points of a route sweep a fan on the map. That fan is covered with squares, so
nothing between two sampled returns is missed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..airspace.volumes import Region, Volume
from ..geometry.shapes import HALF_DIAGONAL
from ..terrain.ground import Ground
from ..world import World
from .altimeter import Altimeter
from .hold import is_ceiling, vertical_clearance_m
from .legs import are_clear

#: The height above the highest terrain at which a return is tried first.
_PREFERRED_AGL_M = 30.0
#: ArduCopter's return altitude above home, unless it is set.
_DEFAULT_RETURN_M = 15.0
#: A return may pass this far above a ceiling, as its altitude is rounded up to a metre.
CEILING_TOLERANCE_M = 1.0
#: A return that is this far above a ceiling gains nothing by keeping lower over the terrain.
FAR_OVER_CEILING_M = 30.0
#: A return may pass this far beyond the maximum range, as a route and the rounding do.
_RANGE_TOLERANCE_M = 1.5
#: Neighbouring returns start at most this far apart, sideways or in altitude...
_SPACING_M = 2.0
#: ...unless there would be more returns than this. Each is cut into this many parts.
_MAX_RETURNS = 300
_PARTS = 300


class ReturnToLaunch(NamedTuple):
    """What a straight flight home does, from anywhere on a route, with the altimeter's error."""

    #: The return altitude that clears the terrain, in metres above home.
    altitude_m: int
    #: Whether it meets the terrain unless it climbs to that altitude, and so above a ceiling.
    meets_terrain: bool
    #: Whether it crosses a no-fly zone or the edge of the allowed area at `altitude_m`.
    crosses_zone: bool
    #: Whether that altitude takes it beyond the maximum range.
    exceeds_range: bool
    #: How far it then passes above a ceiling; 0 if it does not.
    over_ceiling_m: float

    @property
    def is_obstructed(self) -> bool:
        """Whether the terrain, a zone or the range stops it. Any other is at worst too high."""
        return self.crosses_zone or self.meets_terrain or self.exceeds_range


def plan_return_to_launch(
    world: World, points: np.ndarray, min_agl_m: float, range_m: float
) -> ReturnToLaunch:
    """Find the return altitude of a route, and check the returns at that altitude.

    Parameters
    ----------
    points : shape (n, 3)
        The x, y and altitude of home, and then of each waypoint.
    min_agl_m
        The least height that the route keeps. If the preferred height above the terrain breaks a
        limit, this one is tried.
    range_m
        The maximum slant range from home.
    """
    fan = _Fan.of(world, points)
    heights_m = max(_PREFERRED_AGL_M, min_agl_m), min_agl_m
    return min(
        (fan.check(agl_m, range_m) for agl_m in heights_m),
        key=lambda one: (
            one.crosses_zone,
            one.exceeds_range,
            round(min(one.over_ceiling_m, FAR_OVER_CEILING_M)),
        ),
    )


def slant_ranges_m(world: World, points: np.ndarray, error: float = 0.0) -> np.ndarray:
    """Return the distance of each row of x, y and altitude from the first, which is home."""
    x, y, altitude_m = points.T
    return np.hypot(world.distance_m(x[0], y[0], x, y), (1 + error) * (altitude_m - altitude_m[0]))


@dataclass(frozen=True)
class _Fan:
    """Straight returns from m points of a route, each cut into k parts that are squares."""

    world: World
    altimeter: Altimeter
    home: complex
    #: Shape (m,): where each starts, as x + iy, and at what indicated altitude.
    starts: np.ndarray
    start_m: np.ndarray
    #: Any other return lies within this of one of these, sideways and in altitude.
    sideways_m: float
    vertical_m: float
    #: Shape (m, k), from home outward: each square's centre, half-side and range of ground.
    centres: np.ndarray
    half_m: np.ndarray
    lowest_m: np.ndarray
    highest_m: np.ndarray

    @classmethod
    def of(cls, world: World, points: np.ndarray) -> _Fan:
        home = complex(*points[0, :2])
        starts, sideways_m, vertical_m = _start_points(points)
        outward = starts[:, 0] + 1j * starts[:, 1] - home
        centres = home + np.outer(outward, np.linspace(0, 1, _PARTS + 1))
        half_m = np.repeat(np.abs(outward) / _PARTS / 2 + sideways_m, _PARTS + 1)
        half_m = half_m.reshape(centres.shape)
        return cls(
            world,
            Altimeter(float(points[0, 2])),
            home,
            home + outward,
            starts[:, 2],
            sideways_m,
            vertical_m,
            centres,
            half_m,
            *_ground_range_m(world.ground, centres, half_m),
        )

    def check(self, agl_m: float, range_m: float) -> ReturnToLaunch:
        """Check the returns at the altitude that keeps a height above all the terrain."""
        home_m = self.altimeter.home_m
        clear_m = self.altimeter.surely_above_m(float(self.highest_m.max()) + agl_m)
        above_home_m = math.ceil(clear_m - home_m - 1e-6)
        low_m, high_m = self._true_altitudes_m(above_home_m)
        over_ceiling_m = self._over_ceiling_m(low_m, high_m)
        must_climb, over_by_default_m = self._by_default
        added_by_climb_m = over_ceiling_m - over_by_default_m
        zones = [volume for volume in self.world.airspace.zoning.volumes if not is_ceiling(volume)]
        return ReturnToLaunch(
            altitude_m=above_home_m,
            meets_terrain=bool((added_by_climb_m[must_climb] > CEILING_TOLERANCE_M).any()),
            crosses_zone=self._leaves_allowed_area
            or any(self._enters(zone, low_m, high_m) for zone in zones),
            exceeds_range=self._farthest_m(above_home_m) > range_m + _RANGE_TOLERANCE_M,
            over_ceiling_m=float(over_ceiling_m.max()),
        )

    @cached_property
    def _by_default(self) -> tuple[np.ndarray, np.ndarray]:
        """With no return altitude set: which returns meet the terrain, and how far too high."""
        low_m, high_m = self._true_altitudes_m(_DEFAULT_RETURN_M)
        meets_terrain = np.asarray((low_m < self.highest_m).any(axis=1))
        return meets_terrain, self._over_ceiling_m(low_m, high_m)

    @cached_property
    def _leaves_allowed_area(self) -> bool:
        return not self._stay_in(self.world.airspace.zoning.allowed_region, self.starts)

    def _farthest_m(self, above_home_m: float) -> float:
        """Return the greatest slant range from home, which is at the top of some return's climb."""
        home_m = self.altimeter.home_m
        places = np.append(self.home, self.starts)
        altitudes_m = np.append(home_m, np.maximum(self.start_m, home_m + above_home_m))
        points = np.column_stack([places.real, places.imag, altitudes_m])
        return float(slant_ranges_m(self.world, points).max())

    def _true_altitudes_m(self, above_home_m: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the greatest altitude of each return's level flight: (m, 1)."""
        indicated_m = np.maximum(self.start_m, self.altimeter.home_m + above_home_m)[:, None]
        error_m = self.altimeter.error_m(indicated_m)
        return indicated_m - error_m, indicated_m + error_m

    def _enters(self, zone: Volume, low_m: np.ndarray, high_m: np.ndarray) -> bool:
        """Return whether a return enters a zone: on its climb, in level flight or at home."""
        low_m = np.repeat(low_m, _PARTS + 1, axis=1)
        low_m[:, 0] = self.altimeter.home_m
        low_m[:, -1] = self.start_m - self.altimeter.error_m(self.start_m)
        floor_m, top_m = self._levels_m(zone)
        at_its_level = (low_m - self.vertical_m < top_m) & (floor_m < high_m + self.vertical_m)
        at_risk = self._touching(zone, at_its_level).any(axis=1)
        return not self._stay_in(Region(zone.polygons, inside=False), self.starts[at_risk])

    def _over_ceiling_m(self, low_m: np.ndarray, high_m: np.ndarray) -> np.ndarray:
        """Return how far each return passes above a ceiling; 0 if it does not."""
        over_m = high_m - self.lowest_m - self.world.max_height_m
        for ceiling in filter(is_ceiling, self.world.airspace.zoning.volumes):
            floor_m, top_m = self._levels_m(ceiling)
            is_in = self._touching(ceiling, (floor_m < high_m) & (low_m < top_m))
            over_m = np.maximum(over_m, np.where(is_in, high_m - floor_m, 0))
        return over_m.max(axis=1, initial=0)

    def _levels_m(self, volume: Volume) -> tuple[np.ndarray, np.ndarray]:
        """Return the altitudes of a zone's own floor and top over each square."""
        clearance_m = vertical_clearance_m(volume, self.world.airspace)
        floor_m = np.maximum(self.lowest_m + volume.height_m[0], volume.altitude_m[0])
        top_m = np.minimum(self.highest_m + volume.height_m[1], volume.altitude_m[1])
        return floor_m + clearance_m, top_m - clearance_m

    def _touching(self, volume: Volume, among: np.ndarray) -> np.ndarray:
        """Return which of some squares may overlap a volume on the map."""
        touching = np.zeros_like(among)
        if volume.area is not None and among.any():
            centres = self.centres[among]
            depth_m = volume.area.depth(centres.real, centres.imag)[0]
            touching[among] = depth_m > -HALF_DIAGONAL * self.half_m[among]
        return touching

    def _stay_in(self, region: Region, starts: np.ndarray) -> bool:
        """Return whether the returns from some starts, and those beside them, keep in a region."""
        distance_m = partial(self._beyond_neighbours_m, region)
        return bool(are_clear(distance_m, starts, np.array([self.home])).all())

    def _beyond_neighbours_m(self, region: Region, points: np.ndarray) -> np.ndarray:
        return region.depth(points.real, points.imag)[0] - self.sideways_m


def _ground_range_m(
    ground: Ground, centres: np.ndarray, half_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and the highest ground in each square, of shape (m, k).

    A void in the DEM is taken to be as high as the highest ground of its return.
    """
    x, y = centres.real.ravel(), centres.imag.ravel()
    lowest_m, highest_m = ground.range_m(x, y, half_m.ravel())
    highest_m = np.maximum(highest_m, ground.standing_m(x, y)).reshape(centres.shape)
    known = ground.is_known(x, y).reshape(centres.shape)
    void_m = highest_m.max(axis=1, keepdims=True)
    lowest_m = lowest_m.reshape(centres.shape)
    return np.where(known, lowest_m, void_m), np.where(known, highest_m, void_m)


def _start_points(points: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Return points along a route from which to check a return, as rows of x, y and altitude.

    Returns
    -------
    starts, sideways_m, vertical_m
        A return from any other point of the route lies within these two distances of one of them.
    """
    waypoints = points[1:]
    outward = (waypoints[:, :2] - points[0, :2]) @ [1, 1j]
    # A leg that points at home needs no start between its ends: its returns lie on one line.
    turn = np.abs(np.angle(outward[1:] * outward[:-1].conj()))
    farther_m = np.maximum(np.abs(outward[1:]), np.abs(outward[:-1]))
    sideways_m = np.where(turn * farther_m > 1e-6, np.abs(np.diff(outward)), 0)
    rise_m = np.abs(np.diff(waypoints[:, 2]))
    change_m = np.maximum(sideways_m, rise_m)
    spacing_m = max(_SPACING_M, change_m.sum() / _MAX_RETURNS)
    parts = np.maximum(np.ceil(change_m / spacing_m), 1)
    legs = zip(waypoints, waypoints[1:], parts.astype(int))
    between = [np.linspace(start, end, count + 1)[1:] for start, end, count in legs]
    return (
        np.vstack([waypoints[:1], *between]),
        float((sideways_m / parts).max(initial=0)) / 2,
        float((rise_m / parts).max(initial=0)) / 2,
    )
