"""OpenAir, a text format with one record to a line. Distances are in nautical miles.

AC class               starts a zone
AY, AN, AL, AH         its type, name, floor and top
AA start/end           a time of activation
DP point               adds a vertex to the outline
V X=point, V D=+ or -  sets the centre, or the direction, of the arcs that follow
DA radius, from, to    adds an arc between two bearings, in degrees
DB point, point        adds an arc between two points
DC radius              adds a circle
V W=width, DY point    set the width of an airway, and add a vertex to its centre line
* text                 is a comment
"""

from __future__ import annotations

import math
import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...geometry.crs import WGS84
from ...geometry.shapes import signed_area
from ...geometry.toolkit import Geodesic, LonLat, Toolkit
from ..zone import (
    UNKNOWN,
    Radius,
    ShapeError,
    Shapes,
    SizeError,
    Strip,
    Zone,
    Zones,
    broken_zone,
    zone_name,
)
from .arcs import FULL_TURN, add_circle, arc, check_radius, geodesic_polar
from .heights import parse_level
from .kinds import as_type
from .lines import OBSTACLE_RADIUS, as_obstacle
from .radii import NAUTICAL_MILE_M
from .times import last_of, mentions_notam, period_end

#: A file is OpenAir if one of its lines starts a zone.
STARTS_ZONE = re.compile(r"(?im)^\s*AC[ \t]+\w+\s*(\*.*)?$")

_NUMBER = r"(\d+(?:\.\d+)?)"
#: Degrees, then perhaps minutes, then perhaps seconds.
_ANGLE = rf"{_NUMBER}(?:[: ]+{_NUMBER})?(?:[: ]+{_NUMBER})?\s*"
_POINT = re.compile(rf"{_ANGLE}([NS])[\s,]*{_ANGLE}([EW])", re.IGNORECASE)

_STYLES = ("SP", "SB")
#: Labels, frequencies, styles and the like.
_IGNORED = ("AT", "AF", "AG", "AI", "AX", *_STYLES)
#: Times of activation: by dates, and in older files by periods, exceptions and days of the week.
_TIMES = ("AA", "AP", "AP!", "AW", "TW")
_ONCE_ONLY = ("AN", "AL", "AH")
_NOT_GEOMETRY = {"AC", "AY", *_ONCE_ONLY, *_TIMES, *_IGNORED}
#: An outline is a line if it is on average narrower than a second of arc, to which it is rounded,
_NARROW_DEG = 1 / 3600
#: and this many times as long as that.
_LONG = 10
_QUOTED_RECORD = 80  # the most characters of a record that a message quotes


class _Record(NamedTuple):
    line_number: int
    command: str
    text: str


def read_openair(name: str, text: str, toolkit: Toolkit) -> Zones:
    """Read the zones in the text of an OpenAir file. `name` is the file's, for messages."""
    blocks = [block for block in _blocks(name, text) if not _only_sets_style(block)]
    zones = []
    centre = None  # the last that was set, which a later zone may use
    for number, block in enumerate(blocks, 1):
        builder = _OutlineBuilder(toolkit, centre)
        try:
            zones.append(_zone(block, number, builder))
        except ShapeError as error:
            # A file that breaks off in its last zone may have lost any number of others.
            is_cut_short = block is blocks[-1] and not text.endswith(("\n", "\r"))
            builder = _OutlineBuilder(toolkit, centre)
            points = [] if is_cut_short else builder.surroundings(block)
            zones.append(broken_zone(name, _texts(block).get("AN", ""), number, error, points))
        centre = builder.centre
    return Zones(name, zones, WGS84)


def _blocks(name: str, text: str) -> list[list[_Record]]:
    """Split a file into blocks of records, each of which starts with its AC line."""
    blocks: list[list[_Record]] = []
    for line_number, line in enumerate(text.splitlines(), 1):
        words = line.partition("*")[0].split()
        if not words:
            continue
        command = words[0].upper()
        if command == "AC":
            blocks.append([])
        if blocks:
            blocks[-1].append(_Record(line_number, command, " ".join(words[1:])))
        elif command not in ("AY", *_IGNORED):
            raise InputError(
                f"In {name}, line {line_number} comes before any AC line. Correct it, or remove it."
            )
    return blocks


def _only_sets_style(block: list[_Record]) -> bool:
    """Return whether a block is no zone, but only the pen and brush for its class."""
    return len(block) > 1 and all(record.command in _STYLES for record in block[1:])


def _texts(block: list[_Record]) -> dict[str, str]:
    return {record.command: record.text for record in block}


def _zone(block: list[_Record], number: int, builder: _OutlineBuilder) -> Zone:
    texts = _texts(block)
    shapes = _shapes(block, builder)
    floor = parse_level(texts["AL"]) if "AL" in texts else UNKNOWN
    top = parse_level(texts["AH"]) if "AH" in texts else UNKNOWN
    types = [as_type(record.text) for record in block if record.command == "AY"]
    zone = Zone(
        zone_name(texts.get("AN"), number),
        shapes,
        floor,
        top,
        is_conditional=any(command in texts for command in _TIMES),
        kinds=tuple(dict.fromkeys(filter(None, [texts["AC"], *types]))),
        label=texts.get("AN", ""),
        ends=None if mentions_notam(texts.get("AN", "")) else _end(block),
    )
    if builder.borrows_centre:
        zone = zone.noting("An arc or a circle with no centre took that of an earlier zone")
    return as_obstacle(zone, [builder.line]) if len(builder.line) else zone


def _end(block: list[_Record]) -> datetime | None:
    """Return a zone's last moment, if all its times are AA records that have an end.

    An AP record ends nothing: publishers give permanent zones the year of the file's edition.
    """
    times = [record for record in block if record.command in _TIMES]
    if any(record.command != "AA" for record in times):
        return None
    periods = (record.text.replace(" ", "").partition("/") for record in times)
    return last_of(period_end(start, end) for start, _, end in periods)


def _shapes(block: list[_Record], builder: _OutlineBuilder) -> Shapes:
    """Draw a zone's geometry, or raise a `ShapeError` that names the line at fault."""
    commands = [record.command for record in block]
    for line_number, command, text in block:
        try:
            if command in _ONCE_ONLY and commands.count(command) > 1:
                raise ShapeError(f"has {command} twice, as if an AC line were missing")
            if command not in _NOT_GEOMETRY:
                builder.apply(command, text)
        except ShapeError as error:
            raise type(error)(f"{error}, in line {line_number}") from error
        except ValueError as error:
            quoted = f"{command} {text}"[:_QUOTED_RECORD]
            raise ShapeError(
                f"has {quoted!r}, which cannot be read, in line {line_number}"
            ) from error
    return builder.finish()


class _OutlineBuilder:
    """The geometry of one zone, built up record by record."""

    def __init__(self, toolkit: Toolkit, earlier_centre: LonLat | None) -> None:
        self.centre = earlier_centre
        #: Whether it drew round the centre of an earlier zone.
        self.borrows_centre = False
        #: Once finished, an outline of too few vertices to enclose anything, such as a cable's.
        self.line = np.zeros((0, 2))
        self._toolkit = toolkit
        self._shapes = Shapes()
        self._outline: list[LonLat] = []
        self._airway: list[LonLat] = []
        self._widths_m: list[float] = []
        self._has_own_centre = False
        self._clockwise = True

    def apply(self, command: str, text: str) -> None:
        """Apply one record, or raise a `ValueError`."""
        if command == "DP":
            (point,) = _points(text)
            self._outline.append(point)
        elif command == "V":
            self._set_variable(text)
        elif command == "DC":
            centre = self._required_centre()
            add_circle(self._shapes, centre, float(text) * NAUTICAL_MILE_M, self._toolkit)
        elif command == "DA":
            self._add_arc_by_bearings(text)
        elif command == "DB":
            self._add_arc_by_points(text)
        elif command == "DY":
            (point,) = _points(text)
            self._airway.append(point)
        else:
            raise ValueError(command)

    def finish(self) -> Shapes:
        """Close the outline, and return all the zone's shapes."""
        if len(set(map(tuple, self._outline))) == 2:
            self.line = np.array(self._outline)
        elif self._outline:
            self._add_outline()
        if self._airway:
            self._add_airway()
        if self._shapes.is_empty and not len(self.line):
            raise ShapeError("has no outline")
        return self._shapes

    def surroundings(self, block: list[_Record]) -> list[LonLat]:
        """Draw what can be read of a broken zone, and return its vertices.

        There are none unless they show where the zone lies: every centre, arc and circle must be
        readable, and most of the other points.
        """
        unread = 0
        for _, command, text in block:
            try:
                if command not in _NOT_GEOMETRY:
                    self.apply(command, text)
            except ValueError:
                if command in ("V", "DA", "DB", "DC", "DY"):
                    return []
                unread += 1
        circles = [(x, y) for [ring] in self._shapes.polygons for x, y in ring.tolist()]
        points = self._outline + circles
        return points if len(points) > unread and not self._airway else []

    def _add_outline(self) -> None:
        """Add the outline as a polygon. One that is as good as a line gets a width too."""
        self._shapes.add_polygon([np.array(self._outline)])
        [ring] = self._shapes.polygons[-1]
        length_deg = np.hypot(*np.diff(ring, axis=0).T).sum() / 2
        if length_deg > _LONG * _NARROW_DEG and abs(signed_area(ring)) < length_deg * _NARROW_DEG:
            self._shapes.strips.append(Strip(ring, OBSTACLE_RADIUS))

    def _add_airway(self) -> None:
        if not self._widths_m:
            raise SizeError("is an airway with no width")
        for width_m in self._widths_m:
            check_radius(width_m)
        radius = Radius(min(self._widths_m) / 2, max(self._widths_m) / 2)
        self._shapes.strips.append(Strip(np.array(self._airway), radius))

    def _set_variable(self, text: str) -> None:
        key, _, value = (part.strip() for part in text.upper().partition("="))
        if key == "X":
            (self.centre,) = _points(value)
            self._has_own_centre = True
        elif key == "D" and value in ("+", "-"):
            self._clockwise = value == "+"
        elif key == "W":
            self._widths_m.append(float(value) * NAUTICAL_MILE_M)
        elif key != "Z":  # a zoom level
            raise ValueError(text)

    def _required_centre(self) -> LonLat:
        if self.centre is None:
            raise ShapeError("has an arc or a circle with no centre")
        self.borrows_centre |= not self._has_own_centre
        return self.centre

    def _add_arc_by_bearings(self, text: str) -> None:
        centre = self._required_centre()
        miles, start_deg, end_deg = map(float, text.split(","))
        start = Geodesic(math.radians(start_deg), miles * NAUTICAL_MILE_M)
        end = Geodesic(math.radians(end_deg), miles * NAUTICAL_MILE_M)
        self._add_arc(centre, start, end)

    def _add_arc_by_points(self, text: str) -> None:
        centre = self._required_centre()
        start, end = (self._toolkit.geodesic_inverse(centre, point) for point in _points(text))
        self._add_arc(centre, start, end)

    def _add_arc(self, centre: LonLat, start: Geodesic, end: Geodesic) -> None:
        """Add the arc between two radii. If they have the same azimuth, it is a full turn."""
        check_radius(start.distance_m)
        check_radius(end.distance_m)
        direction = 1 if self._clockwise else -1
        angle = (direction * (end.azimuth - start.azimuth)) % FULL_TURN or FULL_TURN
        from_polar = geodesic_polar(centre, self._toolkit)
        radii_m = start.distance_m, end.distance_m
        vertices = arc(from_polar, start.azimuth, direction * angle, radii_m, self._shapes)
        self._outline += vertices.tolist()


def _points(text: str) -> list[LonLat]:
    """Parse one or more points, or raise a `ValueError` if there is any other text.

    >>> _points("48:30:00 N 009:15.0 W")
    [(-9.25, 48.5)]
    """
    points = []
    end = 0
    for match in _POINT.finditer(text):
        groups = match.groups()
        lat = _signed_degrees(*groups[:4])
        lon = _signed_degrees(*groups[4:])
        if text[end : match.start()].strip(" ,") or abs(lat) > 90 or abs(lon) > 180:
            raise ValueError(text)
        points.append((lon, lat))
        end = match.end()
    if text[end:].strip(" ,"):
        raise ValueError(text)
    return points


def _signed_degrees(
    degrees: str, minutes: str | None, seconds: str | None, hemisphere: str
) -> float:
    """Convert an angle to decimal degrees. Minutes or seconds that were rounded to 60 pass."""
    arcminutes = float(minutes or 0)
    arcseconds = float(seconds or 0)
    if arcminutes > 60 or arcseconds > 60:
        raise ValueError(minutes, seconds)
    angle = float(degrees) + arcminutes / 60 + arcseconds / 3600
    return -angle if hemisphere.upper() in "SW" else angle
