"""Zones from rows of fields and geometry, such as a front end reads from a GIS layer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce

import numpy as np

from ...errors import InputError
from ...geometry.crs import Crs
from ...io.layers import Table
from ...messages import listing
from ..zone import RawPoints, ShapeError, Shapes, Zone, Zones, broken_zone, zone_name
from .fields import Fields, as_text, field_key, flattened, is_nested, tidied
from .heights import Heights, heights_of, is_about_heights
from .kinds import KIND_FIELDS, kinds_of
from .lines import with_lines_read
from .radii import unread_lengths
from .times import applies_at_times, end_of, is_about_times, sure_period
from .wkb import parse_wkb, wkb_vertices

_LABEL_FIELDS = ("identifier", "name", "title", "id")


def zones_from_rows(
    table: Table, geometries: Sequence[bytes | None] | None, crs: Crs | None
) -> Zones:
    """Make a zone of each row of a layer.

    Parameters
    ----------
    geometries
        Each row's well-known binary, or None if the layer has no geometry column.
    """
    if geometries is None:
        raise InputError(f"{table.name} has no geometry. Give the zones as a polygon layer.")
    columns = {}
    for field in table.fields:
        with suppress(OverflowError):  # a date that Python cannot hold, which then ends nothing
            columns[field] = table.column(field).tolist()
    for_areas = {name: values for name, values in columns.items() if _may_matter(name, values)}
    zones = []
    for row, wkb in enumerate(geometries):
        given = {field: values[row] for field, values in for_areas.items()}
        try:
            shapes = parse_wkb(wkb)
            if shapes.lines:  # any field may give a size
                given = {field: values[row] for field, values in columns.items()}
            zones.append(zone_from_fields(given, row + 1, shapes))
        except ShapeError as error:
            zones.append(broken_feature(table.name, given, row + 1, error, wkb_vertices(wkb)))
    return Zones(table.name, zones, crs)


def _may_matter(name: str, values: Sequence[object]) -> bool:
    """Return whether a column may say anything of a polygon. A wide layer has many that do not."""
    key = field_key(name)
    if key in _LABEL_FIELDS or key.startswith(("geometry", "layer")):
        return True
    if key in KIND_FIELDS or is_about_times(key) or is_about_heights(key):
        return True
    return any(map(is_nested, values))


def zone_from_fields(
    given: Mapping[str, object], number: int, shapes: Shapes, folders: Sequence[str] = ()
) -> Zone:
    """Make a zone with the limits, the kinds, the times and the size that its fields give.

    Parameters
    ----------
    given
        The fields, as the file has them.
    number
        The feature's position in the file.
    """
    fields = tidied(given)
    flat = flattened(fields)
    names = {field_key(name): name for name in given}
    heights = heights_of(flat, names)
    kinds = kinds_of(fields, folders)
    on_conditions = "CONDITIONAL" in map(str.upper, kinds)
    label = _label(fields)
    zone = Zone(
        zone_name(label, number),
        shapes,
        heights.floor,
        heights.top,
        heights.ceiling_m,
        is_conditional=applies_at_times(fields) or on_conditions,
        kinds=kinds,
        folders=kinds[len(kinds_of(fields)) :] if folders else (),
        label=label,
        ends=end_of(fields),
        sure_period=None if on_conditions else sure_period(fields),
        ceiling_fault=heights.ceiling_fault,
    )
    zone = with_lines_read(zone, flat)
    return reduce(Zone.noting, _notes(zone.shapes, names, flat, heights), zone)


def broken_feature(
    file: str, given: Mapping[str, object], number: int, error: ShapeError, points: RawPoints
) -> Zone:
    """Return a `broken_zone` for a feature. One point says nothing of how far a zone reaches."""
    has_extent = len(np.unique(np.array(points, float), axis=0)) > 1
    return broken_zone(file, _label(tidied(given)), number, error, points if has_extent else [])


def _notes(
    shapes: Shapes, names: Mapping[str, str], flat: Fields, heights: Heights
) -> Iterator[str]:
    """Yield a note of each kind of field that was not read, or was read on the safe side."""

    def named(keys: Sequence[str]) -> str:
        return listing(repr(names.get(key, key)) for key in keys)

    if heights.unread:
        yield (
            f"Heights in {named(heights.unread)} were not understood and set no limit (give "
            "floor_m or top_m, in metres above the ground)"
        )
    for used, other in heights.conflicts:
        yield f"The height in {named([used])} was used, though {named([other])} disagrees"
    if any(0 < strip.radius.least_m < strip.radius.most_m for strip in shapes.strips):
        yield (
            "A size with two readings, such as a radius that may be in feet or in metres, was "
            "taken on the safe side (the larger if it closes airspace)"
        )
    is_bare_pin = not shapes.has_area and any(len(line) == 1 for line in shapes.lines)
    if is_bare_pin and (lengths := unread_lengths(flat)):
        yield (
            f"A point was skipped, since a length in {named(lengths)} is not clearly its radius "
            "(give radius_m)"
        )


def _label(fields: Fields) -> str:
    """Return a zone's identifier and name, or else its title or its id.

    >>> _label({"identifier": "R1", "name": [{"text": "Harbour"}], "id": 7})
    'R1 Harbour'
    """
    parts = dict.fromkeys(as_text(fields.get(key)) for key in ("identifier", "name"))
    return " ".join(filter(None, parts)) or as_text(fields.get("title", fields.get("id")))
