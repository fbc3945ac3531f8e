"""Candidate ground tracks for a route: paths on the map, along which to look for altitudes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..airspace.limits import Airspace
from ..airspace.volumes import EVERYWHERE, Volume
from ..geometry.shapes import Bounds
from ..geometry.toolkit import Toolkit
from ..progress import Progress
from ..world import World
from .altimeter import Altimeter
from .altitude_profile import SAFE_AGL_M
from .high_ground import impassable_ground
from .visibility_graph import VisibilityGraph

#: How far to the left of the straight line each dogleg turns, in lengths of that line.
_DOGLEG_OFFSETS = (0.15, -0.15, 0.4, -0.4, 1.0, -1.0)
#: For a shorter line, the offsets are in lengths of this, and to the north.
_MIN_DOGLEG_SCALE_M = 100


def candidate_tracks(
    base: complex,
    goal: complex,
    heights_m: tuple[float, float],
    world: World,
    bounds: Bounds,
    toolkit: Toolkit,
    progress: Progress,
) -> Iterator[np.ndarray]:
    """Yield tracks as arrays of x + iy. Each group is worked out only if it is asked for.

    1. The shortest path round the volumes that are closed at every height. If there is none,
       there is no track at all.
    2. For each band of heights, the shortest path round the volumes in it; shortest first.
    3. The shortest path round the ground that is too high or too low for the altimeter.
    4. Doglegs to either side, which may get round terrain or other UAVs.

    Parameters
    ----------
    heights_m
        The least and the greatest height above the ground at which the route may fly.
    bounds
        The box within which the zones and the ground are known.
    """
    airspace = world.airspace
    clearance_m = float(airspace.clearance_in_frame_m(goal.real, goal.imag))

    def graph_avoiding(volumes: Sequence[Volume]) -> VisibilityGraph:
        region = airspace.zoning.region(volumes)
        return VisibilityGraph(region, clearance_m, bounds, toolkit, progress)

    always_closed = _always_closed(airspace, *heights_m)
    graph = graph_avoiding(always_closed)
    shortest = graph.shortest_path(base, goal)
    if shortest is None:
        return
    yield shortest

    detours = (
        graph_avoiding(volumes).shortest_path(base, goal)
        for volumes in _closed_in_each_band(airspace, *heights_m)
        if volumes != always_closed
    )
    yield from sorted((track for track in detours if track is not None), key=_length_m)

    altimeter = Altimeter(float(world.ground.altitude_m(base.real, base.imag)))
    lowest_m, highest_m = heights_m
    boxes = dict.fromkeys([graph.local_box(base, goal), bounds])
    for agl_m, box in product([SAFE_AGL_M, lowest_m], boxes):
        hills = impassable_ground(world.ground, altimeter, (agl_m, highest_m), box, toolkit)
        if hills is not None:
            in_box = replace(graph_avoiding([*always_closed, hills]), bounds=box)
            track = in_box.shortest_path(base, goal)
            if track is not None:
                yield track
    yield from _doglegs(graph, base, goal)


def _always_closed(airspace: Airspace, low_m: float, high_m: float) -> tuple[Volume, ...]:
    """Return the volumes that a route between two heights can pass neither over nor under."""
    closed = []
    for volume in airspace.zoning.volumes:
        floor_m, top_m = volume.height_m
        if volume.altitude_m == EVERYWHERE and floor_m < low_m and top_m >= high_m:
            closed.append(volume)
    return tuple(closed)


def _closed_in_each_band(
    airspace: Airspace, low_m: float, high_m: float
) -> list[tuple[Volume, ...]]:
    """Return the distinct sets of volumes that are closed in some band of heights.

    Whether a volume with a limit on altitude is in the way depends on the ground. So each band
    gives a set without those volumes, and a set with them.
    """
    sets = []
    for _, height_m in airspace.bands(low_m, high_m):
        in_band = [
            volume
            for volume in airspace.zoning.volumes
            if volume.height_m[0] < height_m <= volume.height_m[1]
        ]
        sets.append(tuple(volume for volume in in_band if volume.altitude_m == EVERYWHERE))
        sets.append(tuple(in_band))
    return list(dict.fromkeys(sets))


def _doglegs(graph: VisibilityGraph, base: complex, goal: complex) -> Iterator[np.ndarray]:
    """Yield the shortest paths by way of points to either side of the straight line's middle."""
    line = goal - base if abs(goal - base) > _MIN_DOGLEG_SCALE_M else _MIN_DOGLEG_SCALE_M
    leftward = 1j * line
    west, south, east, north = graph.bounds
    for offset in _DOGLEG_OFFSETS:
        via = (base + goal) / 2 + offset * leftward
        if not (west < via.real < east and south < via.imag < north):
            continue
        first_half = graph.shortest_path(base, via)
        second_half = graph.shortest_path(via, goal)
        if first_half is not None and second_half is not None:
            yield np.append(first_half, second_half[1:])


def _length_m(track: np.ndarray) -> float:
    return np.abs(np.diff(track)).sum()
