"""Circles and arcs, cut into straight edges.

A chord lies inside its arc, so the edges alone would make a closed zone too small. Each arc
therefore also adds a fringe to its `Shapes`: a thin band that is sure to hold the true curve.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ...geometry.toolkit import LonLat, Toolkit
from ..zone import ShapeError, Shapes, SizeError

FULL_TURN = 2 * math.pi

_STEP = math.radians(1)  # the greatest angle that one edge spans
#: A share of the radius, for the bend on the ground of an edge that is straight in degrees.
_BEND_ALLOWANCE = 2e-5
#: With vertices at this multiple of the radius, the edges between them clear the circle.
_FRINGE_RATIO = (1 + _BEND_ALLOWANCE) / math.cos(_STEP / 2)
_MAX_RADIUS_M = 2_000_000.0
_ANGLE_ROUNDING = 1e-9
_COLLINEAR_SINE = 1e-12

#: Polar coordinates about a centre: (n angles in radians, n radii) -> points of shape (n, 2).
FromPolar = Callable[[np.ndarray, np.ndarray], np.ndarray]


def arc(
    from_polar: FromPolar, start: float, sweep: float, radii: tuple[float, float], shapes: Shapes
) -> np.ndarray:
    """Return the vertices along an arc, of shape (n, 2), and add its fringe to `shapes`.

    Parameters
    ----------
    start, sweep
        The angle at which the arc starts, and the signed angle that it spans, in radians.
    radii
        The radius at the start and at the end, which in a published arc are seldom quite equal.
        The vertices pass from one to the other, and the fringe holds both.
    """
    start_radius, end_radius = radii
    edges = max(math.ceil(abs(sweep) / _STEP), 1)
    fraction = np.linspace(0, 1, edges + 1)
    angles = start + sweep * fraction
    outer = from_polar(angles, np.full(len(angles), max(radii) * _FRINGE_RATIO))
    inner = from_polar(angles, np.full(len(angles), min(radii) / _FRINGE_RATIO))
    if abs(sweep) < FULL_TURN - _ANGLE_ROUNDING:
        shapes.fringes.append([np.vstack([outer, inner[::-1], outer[:1]])])
    else:  # an annulus, with each ring closed exactly
        shapes.fringes.append([np.vstack([ring[:-1], ring[:1]]) for ring in (outer, inner)])
    return from_polar(angles, start_radius + (end_radius - start_radius) * fraction)


def add_circle(shapes: Shapes, centre: LonLat, radius_m: float, toolkit: Toolkit) -> None:
    """Add a geodesic circle, in longitude and latitude, and its fringe."""
    check_radius(radius_m)
    ring = arc(geodesic_polar(centre, toolkit), 0, FULL_TURN, (radius_m, radius_m), shapes)
    shapes.add_polygon([ring[:-1]])


def circle_bounds(
    from_polar: FromPolar, least_m: float, most_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return closed rings just inside a circle of the least radius, and outside the most."""
    angles = np.arange(round(FULL_TURN / _STEP)) * _STEP
    inner = from_polar(angles, np.full(len(angles), least_m / _FRINGE_RATIO))
    outer = from_polar(angles, np.full(len(angles), most_m * _FRINGE_RATIO))
    return np.vstack([inner, inner[:1]]), np.vstack([outer, outer[:1]])


def check_radius(radius_m: float) -> None:
    """Raise a `SizeError` unless a radius is positive and of a plausible size."""
    if not 0 < radius_m < _MAX_RADIUS_M:
        raise SizeError(f"has a radius of {radius_m:g} m")


def geodesic_polar(centre: LonLat, toolkit: Toolkit) -> FromPolar:
    """Return the map from azimuth and true distance in metres to longitude and latitude.

    Longitudes count on past 180 degrees, so that a ring across the antimeridian has no jump.
    """
    lon, lat = centre
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise ShapeError(f"has its centre at {lon:g}, {lat:g}, which is not in degrees")

    def from_polar(azimuth: np.ndarray, distance_m: np.ndarray) -> np.ndarray:
        end_lon, end_lat = toolkit.geodesic_direct(centre, azimuth, distance_m).T
        turns = np.round((end_lon - lon) / 360)
        return np.column_stack([end_lon - 360 * turns, end_lat])

    return from_polar


def arc_through(points: np.ndarray, shapes: Shapes) -> np.ndarray:
    """Return the vertices of the plane arc through three points, and add its fringe to `shapes`.

    As in a CIRCULARSTRING, collinear points make a straight line, and an arc that ends where it
    starts is a circle with the middle point opposite.
    """
    start, middle, end = points[:, 0] + 1j * points[:, 1]  # as complex numbers
    to_middle = middle - start
    chord = end - start
    cross_product = (to_middle.conjugate() * chord).imag  # positive if the arc runs anticlockwise
    if chord == 0 and to_middle != 0:
        centre = start + to_middle / 2
        sweep = FULL_TURN
    elif abs(cross_product) <= _COLLINEAR_SINE * abs(to_middle * chord):
        return points
    else:
        numerator = to_middle * abs(chord) ** 2 - chord * abs(to_middle) ** 2
        centre = start + 1j * numerator / (2 * cross_product)  # the circumcentre
        sweep = float(np.angle((end - centre) / (start - centre))) % FULL_TURN
        if cross_product < 0:
            sweep -= FULL_TURN

    def from_polar(angles: np.ndarray, radii: np.ndarray) -> np.ndarray:
        on_arc = centre + radii * np.exp(1j * angles)
        return np.column_stack([on_arc.real, on_arc.imag])

    radius = abs(start - centre)
    vertices = arc(from_polar, float(np.angle(start - centre)), sweep, (radius, radius), shapes)
    return np.vstack([points[:1], vertices[1:-1], points[2:]])  # with the ends exactly as given
