"""A geofence for one route, in no more vertices than an autopilot can store.

Zones are clipped to a box round the route, and simplified on the safe side. A narrow corridor
along the route is always left open, so that no simplified edge crosses the route.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..airspace.volumes import Region
from ..geometry.polygon_index import PolygonIndex
from ..geometry.shapes import Bounds, Polygon, ring_of
from ..geometry.toolkit import Toolkit
from .altitude_profile import AltitudeProfile
from .route import Route

MAX_VERTICES = 60  # PX4 stores 64
#: How far the box reaches beyond the route, and how much edges are simplified. Each tolerance
#: is tried in each box, and the first geofence that fits is used.
_BOX_PADDINGS_M = (2000.0, 500.0, 150.0, 50.0)
_TOLERANCES_M = (0.0, 0.5, 2.0, 5.0, 15.0, 50.0)
#: Needless vertices are first dropped with this tolerance, and edges then moved by twice that.
_CLEANING_TOLERANCE_M = 0.01
_MAX_CORRIDOR_HALF_WIDTH_M = 10.0
#: The corridor's half-width as a share of the distance to closed airspace: at the ends of a leg,
#: and at most anywhere. Both are under 1/√2, so that its square corners stay in the open too.
_END_WIDTH_SHARE = 0.65
_MAX_WIDTH_SHARE = 0.7


class Fence(NamedTuple):
    """A geofence, as closed rings of shape (n, 2) in the local frame."""

    #: Inclusion polygons, to stay within.
    inside: list[np.ndarray]
    #: Exclusion polygons, to stay out of.
    outside: list[np.ndarray]
    #: Whether it keeps the UAV out of all that is closed at every height that it flies.
    whole: bool = True

    @property
    def vertices(self) -> int:
        """The number of vertices that an autopilot must store."""
        return sum(len(ring) - 1 for ring in self.inside + self.outside)

    def distance_m(self, x: float, y: float) -> float:
        """Return how far a local point is from the nearest of its edges."""
        point = np.array([[x], [y]])
        rings = self.inside + self.outside
        return min(
            (abs(PolygonIndex([ring]).depth(*point)[0, 0]) for ring in rings), default=np.inf
        )


def fence_for(route: Route, toolkit: Toolkit, known_bounds: Bounds) -> Fence:
    """Draw the most faithful geofence for a route that has at most `MAX_VERTICES`.

    A geofence has no heights, so it omits the zones that the route passes over or under.

    Parameters
    ----------
    known_bounds
        The box within which the zones were read.
    """
    regions = _fenced_regions(route, toolkit)
    fence = Fence([], [])
    if not regions:
        return fence
    drawer = _FenceDrawer(route, regions, toolkit)
    track = route.points[:, :2]
    for padding_m in _BOX_PADDINGS_M:
        west, south = np.maximum(track.min(axis=0) - padding_m, known_bounds[:2])
        east, north = np.minimum(track.max(axis=0) + padding_m, known_bounds[2:])
        for tolerance_m in _TOLERANCES_M:
            if tolerance_m > padding_m / 2:
                break
            fence = drawer.draw((west, south, east, north), tolerance_m)
            if fence.vertices <= MAX_VERTICES:
                return fence
    # There are too many zones. The corridor alone keeps the UAV out of them all, if it fits.
    rings = [ring for polygon in drawer.corridor for ring in polygon]
    if len(rings) == 1 and len(rings[0]) <= MAX_VERTICES:
        return Fence(rings, [])
    return _nearest_exclusions(fence.outside, route.profile.points)


def _fenced_regions(route: Route, toolkit: Toolkit) -> list[Region]:
    """Return the regions to stay in: outside the zones to fence off, and in the allowed area."""
    zoning = route.world.airspace.zoning
    track = route.profile.points
    top_altitude_m = route.points[:, 2].max()
    top_agl_m = float(top_altitude_m - route.profile.lowest_m.min())
    closed = [
        polygon
        for volume in zoning.volumes
        if volume.height_m[0] < top_agl_m and volume.altitude_m[0] < top_altitude_m
        for polygon in volume.polygons
        if not PolygonIndex(polygon).contains(track.real, track.imag).any()
    ]
    regions = []
    if closed:
        regions.append(Region(toolkit.dissolve(closed), inside=False))
    if zoning.allowed is not None:
        regions.append(zoning.allowed_region)
    return regions


def _nearest_exclusions(rings: list[np.ndarray], track: np.ndarray) -> Fence:
    """Return a partial geofence: as many exclusion rings as fit, nearest to the track first."""

    def distance_m(ring: np.ndarray) -> float:
        return -PolygonIndex([ring]).depth(track.real, track.imag)[0].max()

    fence = Fence([], [], whole=False)
    for ring in sorted(rings, key=distance_m):
        if fence.vertices + len(ring) <= MAX_VERTICES:
            fence.outside.append(ring)
    return fence


class _FenceDrawer:
    """The geometry that all the trial geofences of one route share."""

    def __init__(self, route: Route, regions: list[Region], toolkit: Toolkit) -> None:
        self.corridor = _corridor(route.profile, regions, toolkit)
        self._toolkit = toolkit
        self._home_x, self._home_y = route.points[:1, :2].T
        self._regions = regions
        self._cleaned = [
            toolkit.buffer(region.polygons, 0.0, _CLEANING_TOLERANCE_M) for region in regions
        ]

    def draw(self, box: Bounds, tolerance_m: float) -> Fence:
        """Draw the geofence within a box, with edges simplified to a tolerance."""
        # Edges first move into the open by the tolerance, so that simplifying opens nothing.
        offset_m = tolerance_m + 2 * _CLEANING_TOLERANCE_M
        toolkit = self._toolkit
        fence = Fence([], [])
        for region, polygons in zip(self._regions, self._cleaned):
            clipped = toolkit.dissolve(polygons, box)
            if region.inside:
                shrunk = toolkit.buffer(clipped, -offset_m, tolerance_m)
                self._add_allowed(fence, toolkit.dissolve(shrunk + self.corridor))
            else:
                grown = toolkit.buffer(clipped, offset_m, tolerance_m)
                self._add_closed(fence, toolkit.subtract(grown, self.corridor))
        if not fence.inside and self._has_zones_beyond(box):
            fence.inside.append(ring_of(box))
        if len(fence.inside) > 1:  # autopilots differ on what two inclusions mean
            return Fence(self._intersection(*fence.inside[:2]), fence.outside)
        return fence

    def _add_allowed(self, fence: Fence, polygons: list[Polygon]) -> None:
        """Include the allowed polygon that holds home, and exclude its holes."""
        for outline, *holes in polygons:
            if self._holds_home([outline, *holes]):
                fence.inside.append(outline)
                fence.outside.extend(holes)

    def _add_closed(self, fence: Fence, polygons: list[Polygon]) -> None:
        """Exclude closed polygons. Of one that surrounds home, include the hole that home is in."""
        for outline, *holes in polygons:
            if self._holds_home([outline]):
                fence.inside.extend(hole for hole in holes if self._holds_home([hole]))
            else:
                fence.outside.append(outline)

    def _has_zones_beyond(self, box: Bounds) -> bool:
        """Return whether clipping to a box loses any closed airspace."""
        for region in self._regions:
            if not region.inside:
                corners = np.vstack([polygon[0] for polygon in region.polygons])
                if ((corners < box[:2]) | (corners > box[2:])).any():
                    return True
        return False

    def _intersection(self, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
        """Return the outline of the part that two rings share round home."""
        only_first = self._toolkit.subtract([[first]], [[second]])
        shared = self._toolkit.subtract([[first]], only_first)
        return [polygon[0] for polygon in shared if self._holds_home(polygon)]

    def _holds_home(self, rings: Polygon) -> bool:
        return bool(PolygonIndex(rings).contains(self._home_x, self._home_y)[0])


def _corridor(profile: AltitudeProfile, regions: list[Region], toolkit: Toolkit) -> list[Polygon]:
    """Return a strip along a track that lies wholly within all the regions."""
    # The profile's first and last points are repeats, for its vertical steps.
    points = profile.points[1:-1]
    along_m = profile.along_m[1:-1]
    depth_m = np.min([region.depth(points.real, points.imag)[0] for region in regions], axis=0)
    steps = np.diff(points)
    turn_angles = np.abs(np.angle(steps[1:] * steps[:-1].conj()))
    turns = np.flatnonzero(turn_angles > 1e-6) + 1
    corners = [0, *turns.tolist(), len(points) - 1]
    legs = (slice(first, last + 1) for first, last in zip(corners, corners[1:]))
    return toolkit.dissolve(
        [[_leg_outline(points[leg], along_m[leg], depth_m[leg])] for leg in legs]
    )


def _leg_outline(points: np.ndarray, along_m: np.ndarray, depth_m: np.ndarray) -> np.ndarray:
    """Return a trapezoid round one straight leg, as a ring that reaches past both its ends.

    It is as wide as the distance to closed airspace, `depth_m`, allows at each end, and
    narrower all along if some point between them allows less.
    """
    ends = [0, -1]
    end_half_widths_m = np.minimum(_END_WIDTH_SHARE * depth_m[ends], _MAX_CORRIDOR_HALF_WIDTH_M)
    half_widths_m = np.interp(along_m, along_m[ends], end_half_widths_m)
    end_half_widths_m *= min((_MAX_WIDTH_SHARE * depth_m / half_widths_m).min(), 1)

    start, end = points[ends]
    heading = (end - start) / abs(end - start) if along_m[-1] > along_m[0] else 1
    # Behind the start to the left and the right, then beyond the end to the right and the left.
    diagonals = np.array([-1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j])
    offsets = heading * np.repeat(end_half_widths_m, 2) * diagonals
    corners = np.array([start, start, end, end]) + offsets
    ring = np.append(corners, corners[0])
    return np.column_stack([ring.real, ring.imag])
