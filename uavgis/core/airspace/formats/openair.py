"""OpenAir, a text format with one record to a line. Distances are in nautical miles.

AC class               starts a zone
AY, AN, AL, AH         its type, name, floor and top
AA start/end           a time of activation
DP point               adds a vertex to the outline
V X=point, V D=+ or -  sets the centre, or the direction, of the arcs that follow
DA radius, from, to    adds an arc between two bearings, in degrees
DB point, point        adds an arc between two points
DC radius              adds a circle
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
from ...geometry.toolkit import Geodesic, LonLat, Toolkit
from ..zone import UNKNOWN, ShapeError, Shapes, Zone, Zones, unreadable_zone, zone_name
from .arcs import FULL_TURN, add_circle, arc, check_radius, geodesic_polar
from .heights import parse_level
from .times import last_of, mentions_notam, period_end

#: A file is OpenAir if one of its lines starts a zone.
STARTS_ZONE = re.compile(r"(?im)^\s*AC[ \t]+\w+\s*(\*.*)?$")

_NAUTICAL_MILE_M = 1852.0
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
_QUOTED_RECORD = 80  # the most characters of a record that a message quotes


class _Record(NamedTuple):
    line_number: int
    command: str
    text: str


def read_openair(name: str, text: str, toolkit: Toolkit) -> Zones:
    """Read the zones in the text of an OpenAir file. `name` is the file's, for messages."""
    blocks = [block for block in _blocks(name, text) if not _only_sets_style(block)]
    zones = [_zone(name, block, number, toolkit) for number, block in enumerate(blocks, 1)]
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


def _zone(file: str, block: list[_Record], number: int, toolkit: Toolkit) -> Zone:
    texts = {record.command: record.text for record in block}
    name = zone_name(texts.get("AN"), number)
    try:
        shapes = _shapes(block, toolkit)
    except ShapeError as error:
        raise unreadable_zone(file, name, error) from error
    floor = parse_level(texts["AL"]) if "AL" in texts else UNKNOWN
    top = parse_level(texts["AH"]) if "AH" in texts else UNKNOWN
    kinds = [record.text for record in block if record.command in ("AC", "AY") and record.text]
    return Zone(
        name,
        shapes,
        floor,
        top,
        is_conditional=any(command in texts for command in _TIMES),
        kinds=tuple(dict.fromkeys(kinds)),
        label=texts.get("AN", ""),
        ends=None if mentions_notam(texts.get("AN", "")) else _end(block),
    )


def _end(block: list[_Record]) -> datetime | None:
    """Return a zone's last moment, if all its times are AA records that have an end.

    An AP record ends nothing: publishers give permanent zones the year of the file's edition.
    """
    times = [record for record in block if record.command in _TIMES]
    if any(record.command != "AA" for record in times):
        return None
    periods = (record.text.replace(" ", "").partition("/") for record in times)
    return last_of(period_end(start, end) for start, _, end in periods)


def _shapes(block: list[_Record], toolkit: Toolkit) -> Shapes:
    """Draw a zone's geometry, or raise a `ShapeError` that names the line at fault."""
    commands = [record.command for record in block]
    builder = _OutlineBuilder(toolkit)
    for line_number, command, text in block:
        try:
            if command in _ONCE_ONLY and commands.count(command) > 1:
                raise ShapeError(f"has {command} twice, as if an AC line were missing")
            if command not in _NOT_GEOMETRY:
                builder.apply(command, text)
        except ShapeError as error:
            raise ShapeError(f"{error}, in line {line_number}") from error
        except ValueError as error:
            quoted = f"{command} {text}"[:_QUOTED_RECORD]
            raise ShapeError(
                f"has {quoted!r}, which cannot be read, in line {line_number}"
            ) from error
    return builder.finish()


class _OutlineBuilder:
    """The geometry of one zone, built up record by record."""

    def __init__(self, toolkit: Toolkit) -> None:
        self._toolkit = toolkit
        self._shapes = Shapes()
        self._outline: list[LonLat] = []
        self._centre: LonLat | None = None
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
            add_circle(self._shapes, centre, float(text) * _NAUTICAL_MILE_M, self._toolkit)
        elif command == "DA":
            self._add_arc_by_bearings(text)
        elif command == "DB":
            self._add_arc_by_points(text)
        elif command == "DY":
            raise ShapeError("is an airway, which is not read: give it as a polygon")
        else:
            raise ValueError(command)

    def finish(self) -> Shapes:
        """Close the outline, and return all the zone's shapes."""
        if self._outline:
            self._shapes.add_polygon([np.array(self._outline)])
        if not self._shapes.polygons:
            raise ShapeError("has no outline")
        return self._shapes

    def _set_variable(self, text: str) -> None:
        key, _, value = (part.strip() for part in text.upper().partition("="))
        if key == "X":
            (self._centre,) = _points(value)
        elif key == "D" and value in ("+", "-"):
            self._clockwise = value == "+"
        elif key not in ("W", "Z"):  # the width of an airway, and a zoom level
            raise ValueError(text)

    def _required_centre(self) -> LonLat:
        if self._centre is None:
            raise ShapeError("has an arc or a circle with no centre")
        return self._centre

    def _add_arc_by_bearings(self, text: str) -> None:
        centre = self._required_centre()
        miles, start_deg, end_deg = map(float, text.split(","))
        start = Geodesic(math.radians(start_deg), miles * _NAUTICAL_MILE_M)
        end = Geodesic(math.radians(end_deg), miles * _NAUTICAL_MILE_M)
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
