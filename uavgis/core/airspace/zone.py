"""Airspace zones as they were read: their shapes in the file's CRS, and their vertical limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple, Union

import numpy as np

from ..errors import InputError
from ..geometry.crs import Crs
from ..geometry.shapes import Polygon
from ..messages import message

# The vertical references from which a height may be measured.
GROUND = "ground"
SEA = "sea"
PRESSURE = "pressure"  # the standard pressure, from which flight levels count
ELLIPSOID = "ellipsoid"

#: Points as a file gives them: x and y first, as numbers or as text, and perhaps more.
RawPoints = Union[np.ndarray, Sequence[Sequence[object]]]

_MAX_LABEL_LENGTH = 60


class Level(NamedTuple):
    """A vertical limit: the floor or the top of a zone."""

    metres: float
    #: The vertical reference. None if the limit could not be understood.
    above: str | None = GROUND


SURFACE = Level(-math.inf)
UNLIMITED = Level(math.inf)
UNKNOWN = Level(math.nan, None)


class ShapeError(ValueError):
    """A fault in a zone. Its text follows "the zone NAME", as "has no geometry" does."""


class SizeError(ShapeError):
    """A fault that leaves a zone's size unknown, so that no place is surely far from it."""


class Radius(NamedTuple):
    """A distance on the ground. Its two readings differ where a file leaves it in doubt."""

    #: It is 0 for a distance that closes airspace, but allows none.
    least_m: float
    most_m: float


class Strip(NamedTuple):
    """All the ground within a radius of a line of shape (n, 2). With one vertex it is a circle."""

    line: np.ndarray
    radius: Radius


@dataclass
class Shapes:
    """The parts of a zone's geometry. Rings may be invalid, and polygons may overlap."""

    polygons: list[Polygon] = field(default_factory=list)
    #: For each arc that was cut into straight edges, a thin band that holds the true arc. To be
    #: safe, add the bands to a closed zone and subtract them from an allowed area.
    fringes: list[Polygon] = field(default_factory=list)
    #: Lines of shape (n, 2). A point is a line of one vertex.
    lines: list[np.ndarray] = field(default_factory=list)
    #: What a closed zone takes in besides its polygons, if it has any. An allowed area does not.
    margins: list[Polygon] = field(default_factory=list)
    #: Circles and corridors, until `formats.drawing` turns them into polygons and margins.
    strips: list[Strip] = field(default_factory=list)

    def add_polygon(self, rings: Sequence[RawPoints]) -> None:
        """Check, close and add a polygon's rings: its exterior, then its holes."""
        polygon = [closed_ring(ring) for ring in rings]
        if not polygon:
            raise ShapeError("has a polygon with no outline")
        self.polygons.append(polygon)

    def add_line(self, points: RawPoints) -> None:
        """Check and add a line, or a single point."""
        self.lines.append(vertices(points))

    @property
    def is_empty(self) -> bool:
        """Whether there is no polygon, line or point."""
        return not (self.polygons or self.lines or self.strips or self.margins)

    @property
    def has_area(self) -> bool:
        """Whether there is anything to close, once the strips are drawn."""
        return bool(self.polygons or self.margins)


@dataclass(frozen=True)
class Zone:
    """One volume of airspace. A feature with several vertical layers gives a zone for each."""

    #: As messages name it: see `zone_name`.
    name: str
    shapes: Shapes
    floor: Level = SURFACE
    top: Level = UNLIMITED
    #: The greatest height above the ground at which a UAV may fly, from a field such as ceiling_m.
    ceiling_m: float | None = None
    #: Whether it is active only at some times, or under conditions.
    is_conditional: bool = False
    #: Its class and its types, in the file's own words: ("D", "CTR"), say, or ("PROHIBITED",).
    kinds: tuple[str, ...] = ()
    #: Those of its kinds that are only the names of KML folders.
    folders: tuple[str, ...] = ()
    #: The name that the file gives it, whole; empty if it has none.
    label: str = ""
    #: The restriction's last moment, if the file says beyond doubt that it never returns.
    ends: datetime | None = None
    #: The first and the last moment at which it surely applies, if dates are its only condition.
    sure_period: tuple[datetime, datetime] | None = None
    #: Why its ceiling cannot be read, if so. That is an error only where ceilings count.
    ceiling_fault: str = ""
    #: What its reader had to assume, as sentences without their full stops.
    notes: tuple[str, ...] = ()
    #: Why it cannot be read, if so. It is then only a box, and a run near that box must stop.
    fault: str = ""

    def noting(self, note: str) -> Zone:
        """Return the zone with one more note."""
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True)
class Zones:
    """The zones of one file or layer."""

    name: str
    zones: list[Zone]
    crs: Crs | None


def vertices(points: RawPoints) -> np.ndarray:
    """Convert points to finite x and y, of shape (n, 2), or raise a `ShapeError`."""
    try:
        if not isinstance(points, np.ndarray):
            # Text is no point, though its first two characters might pass for x and y.
            points = [(point[0], point[1]) for point in points if not isinstance(point, str)]
        array = np.array(points, float)[:, :2]
    except (TypeError, ValueError, IndexError, KeyError, OverflowError) as error:
        raise ShapeError("has coordinates that cannot be read") from error
    if not np.isfinite(array).all():
        raise ShapeError("has a vertex that is not a number")
    return array


def closed_ring(points: RawPoints) -> np.ndarray:
    """Convert points to a ring whose last vertex repeats its first, or raise a `ShapeError`."""
    ring = vertices(points)
    if len(ring) and (ring[0] != ring[-1]).any():
        ring = np.vstack([ring, ring[:1]])
    if len(ring) < 4:
        raise ShapeError("has a ring of fewer than three vertices")
    return ring


def broken_zone(file: str, label: str, number: int, error: ShapeError, points: RawPoints) -> Zone:
    """Return a stand-in for a zone that cannot be read, or raise an error if it may be anywhere.

    Parameters
    ----------
    points
        Those of its vertices that could be read, if they are enough to say where it lies.
    """
    name = zone_name(label, number)
    if isinstance(error, SizeError) or not len(points):
        raise unreadable_zone(file, name, error) from error
    return Zone(
        name, Shapes(lines=[vertices(points)]), ceiling_m=0.0, label=label, fault=str(error)
    )


def unreadable_zone(file: str, zone: str, reason: str | ShapeError) -> InputError:
    """Return the error for a zone that cannot be read. To skip such a zone would be unsafe."""
    return InputError(
        message(
            "In {file}, the zone {zone} {reason}. Zones are never skipped: correct it, or "
            "remove it from the file.",
            file=file,
            zone=zone,
            reason=reason,
        )
    )


def zone_name(label: str | None, number: int) -> str:
    """Name a zone for messages, by its label and its position in the file.

    >>> zone_name("CTR  Stuttgart", 3), zone_name(None, 4)
    ("'CTR Stuttgart' (number 3)", 'number 4')
    """
    text = " ".join((label or "").split())[:_MAX_LABEL_LENGTH]
    return f"{text!r} (number {number})" if text else f"number {number}"
