"""The last step in reading zones, once their CRS is sure: draw what was measured in metres."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...geometry.crs import LOCAL, WGS84, Crs, metres_per_unit
from ...geometry.shapes import Polygon, ring_of, signed_area
from ...geometry.toolkit import Toolkit
from ...messages import listing, message
from ..zone import ShapeError, Shapes, Strip, Zone, Zones, unreadable_zone
from .arcs import FromPolar, circle_bounds, geodesic_polar
from .lines import WIDENED, as_obstacle

_METRES_PER_DEGREE = 111_195.0  # on a sphere of the Earth's mean radius
#: The ellipsoid's radii of curvature lie within this share of that sphere's.
_SPHERE_ERROR = 0.01
#: The bearings of the vertices round the end of a corridor, from its axis.
_CAP_ANGLES = np.linspace(-math.pi / 2, math.pi / 2, 9)
#: A zone that cannot be read may lie this far beyond its readable vertices, and its own size more.
_FAULT_MARGIN_M = 100_000.0
#: A ring encloses nothing if its area is under this share of its extent squared.
_FLAT = 1e-9
_NAMES_SHOWN = 3


def drawn(file: Zones, toolkit: Toolkit, warnings: list[str]) -> Zones:
    """Draw a file's circles, corridors and broken zones, and warn of what was assumed."""
    ground = _Ground(file.crs or LOCAL, toolkit)
    zones = []
    for zone in file.zones:
        try:
            zones.append(_boxed(zone, ground.crs) if zone.fault else _drawn(zone, ground))
        except ShapeError as error:
            raise unreadable_zone(file.name, zone.name, error) from error
    warnings += _warnings(file.name, zones)
    return replace(file, zones=zones)


def _warnings(file: str, zones: list[Zone]) -> list[str]:
    names_by_note: dict[str, dict[str, None]] = {}
    for zone in zones:
        for note in zone.notes:
            if note != WIDENED:  # which a run tells only of the zones within its reach
                names_by_note.setdefault(note, {})[zone.name] = None
    warnings: list[str] = [
        message(
            "{note}, for the zone {names} of {file}.",
            note=note,
            names=listing(names, _NAMES_SHOWN),
            file=file,
        )
        for note, names in names_by_note.items()
    ]
    faults = [f"{zone.name} {zone.fault}" for zone in zones if zone.fault]
    if faults:
        warnings.append(
            message(
                "In {file}, the zone {faults}. Only a run far from such a zone can do without it: "
                "correct it before you fly there.",
                file=file,
                faults=listing(faults, _NAMES_SHOWN),
            )
        )
    return warnings


@dataclass(frozen=True)
class _Ground:
    """True distances on the ground, in a file's CRS."""

    crs: Crs
    toolkit: Toolkit

    def circle(self, centre: np.ndarray) -> FromPolar:
        """Return the map from azimuth and distance to points of the CRS, about a centre (1, 2)."""
        if self.crs == LOCAL:
            return lambda azimuth, distance_m: centre + _east_north(azimuth) * distance_m[:, None]
        lon, lat = self._lonlat(centre)[0].tolist()
        from_polar = geodesic_polar((lon, lat), self.toolkit)
        return lambda azimuth, distance_m: self._in_crs(from_polar(azimuth, distance_m), centre)

    def corridor(self, line: np.ndarray, radius_m: float, outward: bool) -> list[Polygon]:
        """Return a round-ended polygon for each segment, just outside or inside the true one."""
        points = line
        metres = np.ones_like(line)  # for each unit of x and y
        error = _SPHERE_ERROR
        if self.crs != LOCAL:
            points = self._lonlat(line)
            latitude = np.radians(np.minimum(np.abs(points[:, 1]), 89))
            metres = _METRES_PER_DEGREE * np.column_stack([np.cos(latitude), metres[:, 1]])
            # The scale of longitude changes across the corridor.
            error += math.radians(radius_m / _METRES_PER_DEGREE) * math.tan(latitude.max())
        radius_m *= (
            (1 + error) / math.cos(np.diff(_CAP_ANGLES)[0] / 2) if outward else 1 / (1 + error)
        )
        east, north = (np.diff(points, axis=0) * metres[1:]).T
        cap_m = radius_m * _east_north(np.arctan2(east, north)[:, None] + _CAP_ANGLES)
        ahead = points[1:, None] + cap_m / metres[1:, None]
        behind = points[:-1, None] - cap_m / metres[:-1, None]
        rings = np.concatenate([ahead, behind, ahead[:, :1]], axis=1)
        in_crs = self._in_crs(rings.reshape(-1, 2), line[:1])
        return [[ring] for ring in in_crs.reshape(rings.shape)]

    def _lonlat(self, points: np.ndarray) -> np.ndarray:
        return points if self.crs == WGS84 else self._transformed(points, self.crs, WGS84)

    def _in_crs(self, points: np.ndarray, near: np.ndarray) -> np.ndarray:
        """Bring longitudes and latitudes into the CRS, with no jump at 180 degrees."""
        if self.crs in (WGS84, LOCAL):
            return points
        points = self._transformed(points, WGS84, self.crs)
        if self.crs.geographic:
            points[:, 0] -= 360 * np.round((points[:, 0] - near[0, 0]) / 360)
        return points

    def _transformed(self, points: np.ndarray, source: Crs, target: Crs) -> np.ndarray:
        points = np.column_stack(self.toolkit.transform(source, target, *points.T))
        if not np.isfinite(points).all():
            raise ShapeError(f"cannot be in {self.crs.name}")
        return points


def _east_north(azimuth: np.ndarray) -> np.ndarray:
    return np.stack([np.sin(azimuth), np.cos(azimuth)], axis=-1)


def _drawn(zone: Zone, ground: _Ground) -> Zone:
    """Draw a zone's strips. A polygon that encloses nothing is a line, and gets one."""
    flat = [rings[0] for rings in zone.shapes.polygons if _is_flat(rings[0], ground.toolkit)]
    if flat and len(flat) == len(zone.shapes.polygons) and not zone.shapes.strips:
        zone = as_obstacle(zone, flat)
    if not zone.shapes.strips:
        return zone
    old = zone.shapes
    shapes = Shapes([*old.polygons], [*old.fringes], old.lines, margins=[*old.margins])
    for strip in old.strips:
        _add_strip(shapes, strip, ground)
    return replace(zone, shapes=shapes)


def _is_flat(ring: np.ndarray, toolkit: Toolkit) -> bool:
    # The two loops of a figure of eight cancel, so a ring is repaired before it is judged.
    return _has_no_area(ring) and all(_has_no_area(part[0]) for part in toolkit.dissolve([[ring]]))


def _has_no_area(ring: np.ndarray) -> bool:
    return abs(signed_area(ring)) <= _FLAT * float(np.square(ring - ring[0]).max())


def _add_strip(shapes: Shapes, strip: Strip, ground: _Ground) -> None:
    """Add all that a strip may hold as a margin, and all that it surely holds as polygons."""
    least_m, most_m = strip.radius
    if len(strip.line) == 1:
        rings = circle_bounds(ground.circle(strip.line), least_m, most_m)
        inner, outer = ([[ring]] for ring in rings)
    else:
        inner = ground.corridor(strip.line, least_m, outward=False)
        outer = ground.corridor(strip.line, most_m, outward=True)
    if least_m:
        shapes.polygons += inner
    shapes.margins += outer


def _boxed(zone: Zone, crs: Crs) -> Zone:
    """Give a broken zone the box in which it surely lies, round the vertices that could be read."""
    [points] = zone.shapes.lines
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.full(2, _FAULT_MARGIN_M / metres_per_unit(crs))
    if crs.geographic:
        if np.abs(points[:, 1]).max() > 85:
            raise ShapeError(zone.fault)
        margin /= _METRES_PER_DEGREE * np.array([np.cos(np.radians(points[:, 1])).min(), 1])
    margin += (high - low).max()
    (west, south), (east, north) = low - margin, high + margin
    if crs.geographic:
        west, east = np.clip([west, east], -360, 360)
        south, north = np.clip([south, north], -90, 90)
    return replace(zone, shapes=Shapes([[ring_of((west, south, east, north))]]))
