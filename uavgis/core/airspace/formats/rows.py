"""Zones from rows of fields and geometry, such as a front end reads from a GIS layer."""

from __future__ import annotations

from collections.abc import Sequence

from ...errors import InputError
from ...geometry.crs import Crs
from ...io.layers import Table
from ..zone import ShapeError, Shapes, Zone, Zones, unreadable_zone, zone_name
from .fields import Fields, as_text, tidied
from .heights import floor_and_top, lowest_ceiling_m
from .kinds import kinds_of
from .times import applies_at_times, end_of
from .wkb import parse_wkb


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
    columns = {field: table.column(field).tolist() for field in table.fields}
    zones = []
    for row, wkb in enumerate(geometries):
        fields = tidied({field: values[row] for field, values in columns.items()})
        name = zone_name(label_of(fields), row + 1)
        try:
            zones.append(zone_from_fields(name, parse_wkb(wkb), fields))
        except ShapeError as error:
            raise unreadable_zone(table.name, name, error) from error
    return Zones(table.name, zones, crs)


def zone_from_fields(
    name: str, shapes: Shapes, fields: Fields, folders: Sequence[str] = ()
) -> Zone:
    """Make a zone with the limits, the kinds and the times that its fields give."""
    floor, top = floor_and_top(fields)
    kinds = kinds_of(fields, folders)
    return Zone(
        name,
        shapes,
        floor,
        top,
        lowest_ceiling_m(fields),
        is_conditional=applies_at_times(fields) or "CONDITIONAL" in map(str.upper, kinds),
        kinds=kinds,
        label=label_of(fields),
        ends=end_of(fields),
    )


def label_of(fields: Fields) -> str:
    """Return a zone's identifier and name, or else its title or its id.

    >>> label_of({"identifier": "R1", "name": [{"text": "Harbour"}], "id": 7})
    'R1 Harbour'
    """
    parts = dict.fromkeys(as_text(fields.get(key)) for key in ("identifier", "name"))
    return " ".join(filter(None, parts)) or as_text(fields.get("title", fields.get("id")))
