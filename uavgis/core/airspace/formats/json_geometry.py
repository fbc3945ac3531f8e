"""The geometries of GeoJSON, ED-269, ED-318 and Esri's JSON, whose keys are in lower case."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...geometry.shapes import signed_area
from ...options import normalise_name
from ..zone import Radius, ShapeError, Shapes, SizeError, Strip, closed_ring, vertices
from .heights import FOOT_M
from .radii import parse_radius

JsonObject = dict[str, Any]


def shapes_of_json(geometry: JsonObject, height_unit: object) -> Shapes:
    """Read one geometry that is not a collection. `height_unit` is ED-269's uomDimensions."""
    kind = normalise_name(geometry.get("type", ""))
    # ED-269 has a Circle with a radius, and ED-318 a Point with a radius in its extent.
    has_extent = _radius(geometry) is not None or "extent" in geometry
    if "rings" in geometry:
        return _esri_polygons([closed_ring(ring) for ring in geometry["rings"]])
    if kind == "circle" or (kind == "point" and has_extent):
        return _circle(geometry, in_feet=normalise_name(height_unit) == "ft")
    return _simple_shapes(geometry, kind)


def json_vertices(geometry: object) -> list[list[float]]:
    """Return the readable vertices of a broken geometry; none if a part of it is a circle."""
    try:
        return [] if "radius" in str(geometry) else list(_pairs(geometry))
    except (RecursionError, OverflowError):
        return []


def _pairs(value: object) -> Iterator[list[float]]:
    if isinstance(value, dict):
        value = [item for key, item in value.items() if key != "bbox"]
    elif not isinstance(value, list):
        return
    elif len(value) > 1 and all(
        isinstance(x, (int, float)) and math.isfinite(x) for x in value[:2]
    ):
        yield value[:2]
    for item in value:
        yield from _pairs(item)


def _radius(geometry: JsonObject) -> object:
    return (geometry.get("extent") or geometry).get("radius")


def _circle(geometry: JsonObject, in_feet: bool) -> Shapes:
    """Read a circle whose radius is in metres, or perhaps in feet.

    An ED-269 file may give a radius in the unit of its heights, or in metres regardless. So with
    heights in feet it has two readings, and each use takes the safe one.
    """
    radius = parse_radius(_radius(geometry), "m")
    if radius is None:
        raise SizeError("is a circle whose radius cannot be read")
    if in_feet and parse_radius(_radius(geometry), "") is None:
        radius = Radius(radius.least_m * FOOT_M, radius.most_m)
    centre: Any = geometry.get("center", geometry.get("coordinates"))
    return Shapes(strips=[Strip(vertices([centre]), radius)])


def _simple_shapes(geometry: JsonObject, kind: str) -> Shapes:
    """Read GeoJSON's polygons, lines and points, or Esri's paths and points."""
    shapes = Shapes()
    if kind in ("polygon", "multipolygon"):
        for rings in _members(geometry, is_single=kind == "polygon"):
            shapes.add_polygon(rings or [])
    elif kind in ("point", "multipoint"):
        for point in _members(geometry, is_single=kind == "point"):
            shapes.add_line([point])
    elif kind in ("linestring", "multilinestring") or "paths" in geometry:
        for line in _lines(geometry, kind):
            shapes.add_line(line)
    elif "x" in geometry:
        shapes.add_line([[geometry["x"], geometry["y"]]])
    else:
        type_name = geometry.get("type", next(iter(geometry), ""))
        raise ShapeError(f"has a geometry of the unknown type {type_name!r}")
    return shapes


def _members(geometry: JsonObject, is_single: bool) -> list[Any]:
    """Return the coordinates of each member of a multi-geometry, or of a single one."""
    coordinates = geometry.get("coordinates")
    return [coordinates] if is_single else coordinates or []


def _lines(geometry: JsonObject, kind: str) -> list[Any]:
    return _members(geometry, is_single=kind == "linestring") or geometry.get("paths") or []


def _esri_polygons(rings: list[np.ndarray]) -> Shapes:
    """Group Esri's rings into polygons: an exterior runs clockwise, and its holes follow it."""
    shapes = Shapes()
    for ring in rings:
        if shapes.polygons and _is_hole(ring, exterior=shapes.polygons[-1][0]):
            shapes.polygons[-1].append(ring)
        else:
            shapes.polygons.append([ring])
    return shapes


def _is_hole(ring: np.ndarray, exterior: np.ndarray) -> bool:
    """Return whether a ring runs anticlockwise, within the bounding box of an exterior."""
    is_within = (exterior.min(axis=0) <= ring).all() and (ring <= exterior.max(axis=0)).all()
    return bool(signed_area(ring) > 0 and is_within)
