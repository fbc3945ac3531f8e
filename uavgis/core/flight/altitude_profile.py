"""The altitude profile of a ground track: its terrain, its ceiling and the zones along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..airspace.limits import Airspace
from ..airspace.volumes import Region
from ..terrain.ground import Ground
from ..world import World
from .altimeter import Altimeter, Interval
from .legs import are_clear

#: The height above the ground that a route keeps where it can, and the least that it ever keeps.
SAFE_AGL_M = 15.0
LOWEST_AGL_M = 5.0
#: A step is this long, or a cell of the DEM if that is less...
_STEP_M = 10.0
#: ...unless the track would then have more steps than this.
_MAX_STEPS = 3000
#: A step whose ground varies by more than this is halved, within the next two limits.
_MAX_RELIEF_M = 3.0
_MAX_HALVINGS = 5
_MAX_REFINED_STEPS = 4 * _MAX_STEPS
#: A leg no longer than this is straight in degrees too, to within a decimetre.
_MAX_LEG_M = 2000.0
#: Kept from a floor or a ceiling over uneven ground, for rounding.
_UNEVEN_GROUND_MARGIN_M = 0.5
#: Kept above a zone's top, since a mission's altitudes are rounded down to a centimetre.
_TOP_MARGIN_M = 0.02


@dataclass(frozen=True)
class AltitudeProfile:
    """A ground track cut into n short steps, with the limits on altitude over each.

    The first and the last step have no length. They are the vertical climb at the start, and
    the vertical climb or descent at the end.

    Attributes
    ----------
    points : complex, shape (n + 1,)
        The ends of the steps.
    along_m : shape (n + 1,)
        The ground distance of each from the start.
    needs_waypoint : bool, shape (n + 1,)
        Where the track turns, or a leg would grow too long.
    lowest_m, highest_m : shape (n,)
        The altitudes of the lowest and the highest ground under each step.
    known : bool, shape (n,)
        Whether the DEM has data there.
    max_altitude_m : shape (n,)
        The greatest altitude that keeps the maximum height all along each step.
    closed
        For each step, the altitudes that zones close.
    """

    points: np.ndarray
    along_m: np.ndarray
    needs_waypoint: np.ndarray
    lowest_m: np.ndarray
    highest_m: np.ndarray
    known: np.ndarray
    max_altitude_m: np.ndarray
    closed: list[list[Interval]]

    @classmethod
    def along(cls, world: World, track: np.ndarray, max_agl_m: float) -> AltitudeProfile:
        """Sample the terrain and the zones along a track, whose vertices are x + iy.

        The ceiling is `max_agl_m`, or the world's maximum height if that is less. Zones above it
        are not looked at.
        """
        max_agl_m = min(max_agl_m, world.max_height_m)
        points, needs_waypoint = _even_steps(track, world.ground)
        points, needs_waypoint = _halve_steep_steps(points, needs_waypoint, world.ground)
        middle = (points[:-1] + points[1:]) / 2
        lengths_m = np.abs(np.diff(points)) / world.scale_factor.at(middle.real, middle.imag)

        lowest_m, highest_m = _ground_range_m(points, world.ground)
        known = world.ground.is_known(middle.real, middle.imag)
        _fill_voids(lowest_m, highest_m, known)
        return cls(
            points=points,
            along_m=np.append(0, np.cumsum(lengths_m)),
            needs_waypoint=needs_waypoint,
            lowest_m=lowest_m,
            highest_m=highest_m,
            known=known,
            max_altitude_m=lowest_m + max_agl_m - _margin_m(lowest_m, highest_m),
            closed=_closed_by_zones(points, lowest_m, highest_m, max_agl_m, world.airspace),
        )

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.closed)

    def open_intervals(
        self, step: int, min_agl_m: float, altimeter: Altimeter, also_closed: Sequence[Interval]
    ) -> list[Interval]:
        """Return the indicated altitudes that keep a step's limits whatever the error.

        They run from `min_agl_m` up to the ceiling, lowest first. `also_closed` holds indicated
        altitudes too.
        """
        intervals = []
        low_m = altimeter.surely_above_m(float(self.highest_m[step]) + min_agl_m)
        max_altitude_m = altimeter.surely_below_m(float(self.max_altitude_m[step]))
        closed = [*map(altimeter.to_avoid, self.closed[step]), *also_closed]
        for closed_from_m, closed_to_m in sorted(closed):
            high_m = min(closed_from_m, max_altitude_m)
            if low_m <= high_m:
                intervals.append((low_m, high_m))
            low_m = max(low_m, closed_to_m)
        if low_m <= max_altitude_m:
            intervals.append((low_m, max_altitude_m))
        return intervals


def _even_steps(track: np.ndarray, ground: Ground) -> tuple[np.ndarray, np.ndarray]:
    """Cut a track into steps. Return their ends, and which of those must be waypoints."""
    lengths_m = np.abs(np.diff(track))
    step_m = max(min(_STEP_M, ground.cell_m), lengths_m.sum() / _MAX_STEPS)
    points = [track[:1], track[:1]]
    needs_waypoint = [np.ones(2, bool)]
    for start, end, length_m in zip(track, track[1:], lengths_m):
        legs = max(math.ceil(length_m / _MAX_LEG_M), 1)
        steps_per_leg = max(math.ceil(length_m / legs / step_m), 1)
        steps = legs * steps_per_leg
        points.append(np.linspace(start, end, steps + 1)[1:])
        needs_waypoint.append(np.arange(1, steps + 1) % steps_per_leg == 0)
    points.append(track[-1:])
    needs_waypoint.append(np.ones(1, bool))
    return np.concatenate(points), np.concatenate(needs_waypoint)


def _halve_steep_steps(
    points: np.ndarray, needs_waypoint: np.ndarray, ground: Ground
) -> tuple[np.ndarray, np.ndarray]:
    """Halve the steps over steep ground, whose relief takes away from the open altitudes."""
    for _ in range(_MAX_HALVINGS):
        lowest_m, highest_m = _ground_range_m(points, ground)
        is_steep = highest_m - lowest_m > _MAX_RELIEF_M
        is_steep[[0, -1]] = False  # these have no length
        steep = np.flatnonzero(is_steep)
        if not len(steep) or len(points) > _MAX_REFINED_STEPS:
            break
        points = np.insert(points, steep + 1, (points[steep] + points[steep + 1]) / 2)
        needs_waypoint = np.insert(needs_waypoint, steep + 1, False)
    return points, needs_waypoint


def _ground_range_m(points: np.ndarray, ground: Ground) -> tuple[np.ndarray, np.ndarray]:
    """Return bounds on the lowest and the highest ground, from a square round each step."""
    middle = (points[:-1] + points[1:]) / 2
    step = np.diff(points)
    half_side_m = np.maximum(np.abs(step.real), np.abs(step.imag)) / 2
    lowest_m, highest_m = ground.range_m(middle.real, middle.imag, half_side_m)
    # Where a DEM was read at a coarser resolution, only this surface keeps its summits.
    summits_m = ground.standing_m(points.real, points.imag)
    return lowest_m, np.maximum(highest_m, np.maximum(summits_m[:-1], summits_m[1:]))


def _fill_voids(lowest_m: np.ndarray, highest_m: np.ndarray, known: np.ndarray) -> None:
    """Raise each run of steps with no DEM data to the higher of its two edges, in place."""
    changes = np.flatnonzero(np.diff(np.concatenate([[True], known, [True]])))
    for start, end in changes.reshape(-1, 2).tolist():
        level_m = highest_m[max(start - 1, 0) : end + 1].max()
        lowest_m[start:end] = level_m
        highest_m[start:end] = level_m


def _margin_m(lowest_m: np.ndarray, highest_m: np.ndarray) -> np.ndarray:
    return np.where(highest_m > lowest_m, _UNEVEN_GROUND_MARGIN_M, 0.0)


def _closed_by_zones(
    points: np.ndarray,
    lowest_m: np.ndarray,
    highest_m: np.ndarray,
    max_agl_m: float,
    airspace: Airspace,
) -> list[list[Interval]]:
    """Return for each step the altitudes of every stratum in which it comes too near a zone."""
    closed: list[list[Interval]] = [[] for _ in lowest_m]
    margin_m = _margin_m(lowest_m, highest_m)
    altitudes_m = lowest_m.min(), highest_m.max() + max_agl_m
    for stratum in airspace.zoning.strata((0.0, max_agl_m), altitudes_m):
        floor_agl_m, top_agl_m = stratum.height_m
        floor_m, top_m = stratum.altitude_m
        from_m = np.maximum(lowest_m + floor_agl_m, floor_m) - margin_m
        to_m = np.minimum(highest_m + top_agl_m, top_m) + margin_m
        steps = np.flatnonzero(from_m < to_m)
        distance_m = partial(_beyond_clearance_m, airspace, stratum.region)
        clear = are_clear(distance_m, points[steps], points[steps + 1])
        for step in steps[~clear].tolist():
            closed[step].append((float(from_m[step]), float(to_m[step]) + _TOP_MARGIN_M))
    return closed


def _beyond_clearance_m(airspace: Airspace, region: Region, points: np.ndarray) -> np.ndarray:
    """Return how much farther than the clearance each point is from a region's edge."""
    x, y = points.real, points.imag
    return region.depth(x, y)[0] - airspace.clearance_in_frame_m(x, y)
