"""What the points and lines of a zone stand for: rings, circles, corridors or obstacles."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...options import normalise_name
from ..zone import SURFACE, UNLIMITED, Radius, Shapes, Strip, Zone, closed_ring
from .fields import Fields
from .radii import likely_radius, radius_of_line, radius_of_point

#: A line of no stated width is given this much to each side, and allows nothing. Positions in
#: whole seconds of arc are up to 22 m off, and a cable swings.
OBSTACLE_RADIUS = Radius(0.0, 50.0)
WIDENED = f"A line of no width was taken to reach {OBSTACLE_RADIUS.most_m:g} m to each side"

#: A line closes its inside if the gap between its ends is at most this share of its length.
_MAX_GAP = 0.2
#: A gap up to this share is only rounding, so the ring may allow its inside too.
_ROUNDING_GAP = 0.001
_CABLE_WORDS = re.compile(
    r"\b(c[aâ]bles?|kabel|wires?|power[ _]?lines?|ropeways?|cableways?|zip[ _]?lines?|obstacles?)\b"
    r"|leitung\b|seilbahn"
)
#: OpenStreetMap's fields for what hangs in the air.
_CABLE_FIELDS = ("power", "aerialway", "voltage")


def with_lines_read(zone: Zone, fields: Fields) -> Zone:
    """Turn a zone's closed lines into polygons, and its sized points and lines into strips.

    Any other point or line stays as it is, to be skipped with a warning.
    """
    if not zone.shapes.lines:
        return zone
    old = zone.shapes
    shapes = Shapes([*old.polygons], [*old.fringes], strips=[*old.strips])
    pins = [line for line in old.lines if len(line) == 1]
    lines = _joined([line for line in old.lines if len(line) > 1])
    rings, open_lines = _rings_among(lines, _ROUNDING_GAP)
    is_cable = _is_cable(zone) or any(key in fields for key in _CABLE_FIELDS)
    nearly_rings, open_lines = ([], open_lines) if is_cable else _rings_among(open_lines, _MAX_GAP)
    if nearly_rings:
        zone = zone.noting("A line that nearly closes was taken for a ring")
    shapes.polygons += [[ring] for ring in rings]
    shapes.margins += [[ring] for ring in nearly_rings]
    shapes.fringes += [[ring] for ring in _inner_rings(rings + nearly_rings)]
    pin_radius = None
    if pins and not shapes.has_area:  # beside a polygon, a pin is its label
        pin_radius = radius_of_point(fields)
        if pin_radius is None and (pin_radius := likely_radius(fields)):
            zone = zone.noting("A length in the fields of a point was taken for its radius")
    _add_strips(shapes, pins, pin_radius)
    radius = radius_of_line(fields) if lines else None
    has_heights = (zone.floor, zone.top) != (SURFACE, UNLIMITED)
    if open_lines and radius is None and (is_cable or has_heights) and not shapes.has_area:
        return as_obstacle(replace(zone, shapes=shapes), open_lines)
    _add_strips(shapes, open_lines if radius is None else lines, radius)
    return replace(zone, shapes=shapes)


def as_obstacle(zone: Zone, lines: list[np.ndarray]) -> Zone:
    """Give a zone some lines of no stated width. A cable sags, so all below it is closed too."""
    strips = [*zone.shapes.strips, *(Strip(line, OBSTACLE_RADIUS) for line in lines)]
    zone = replace(zone, shapes=replace(zone.shapes, strips=strips)).noting(WIDENED)
    return replace(zone, floor=SURFACE) if _is_cable(zone) and zone.floor != zone.top else zone


def _is_cable(zone: Zone) -> bool:
    return bool(_CABLE_WORDS.search(normalise_name(" ".join([zone.label, *zone.kinds]))))


def _add_strips(shapes: Shapes, lines: list[np.ndarray], radius: Radius | None) -> None:
    if radius is None:
        shapes.lines += lines
    else:
        shapes.strips += [Strip(line, radius) for line in lines]


def _inner_rings(rings: list[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield the rings that lie inside another. Each may be a hole, so it allows nothing."""
    if len(rings) < 2:
        return
    lows = np.array([ring.min(axis=0) for ring in rings])
    highs = np.array([ring.max(axis=0) for ring in rings])
    for ring, low, high in zip(rings, lows, highs):
        around = np.flatnonzero(((lows <= low) & (highs >= high)).all(axis=1))
        if any(_winds_round(rings[index], ring) for index in around):
            yield ring


def _winds_round(ring: np.ndarray, other: np.ndarray) -> bool:
    """Return whether a ring winds round the middle of a different one."""
    x, y = (ring - other[:-1].mean(axis=0)).T
    turns = np.diff(np.unwrap(np.arctan2(y, x))).sum()
    return bool(abs(turns) > np.pi) and not np.array_equal(ring, other)


def _rings_among(
    lines: list[np.ndarray], max_gap: float
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the lines whose ends meet, as closed rings, and the others."""
    rings = []
    others = []
    for line in lines:
        length = np.hypot(*np.diff(line, axis=0).T).sum()
        gap = np.hypot(*(line[-1] - line[0]))
        if len(line) + (gap > 0) >= 4 and 0 < length * max_gap >= gap:
            rings.append(closed_ring(line))
        else:
            others.append(line)
    return rings, others


def _joined(lines: list[np.ndarray]) -> list[np.ndarray]:
    """Join lines end to end, wherever exactly two ends meet.

    >>> _joined([np.array([[0, 0], [1, 0]]), np.array([[1, 1], [1, 0]])])[0].tolist()
    [[1, 1], [1, 0], [0, 0]]
    """
    lines_at = defaultdict(list)
    for index, line in enumerate(lines):
        for end in line[0], line[-1]:
            lines_at[tuple(end)].append(index)
    unused = set(range(len(lines)))

    def onward(start: np.ndarray) -> list[np.ndarray]:
        """Take up the lines that follow on from a point, each without its first vertex."""
        parts = []
        while len(meeting := lines_at[tuple(start)]) == 2 and (left := unused & {*meeting}):
            index = left.pop()
            unused.remove(index)
            line = lines[index]
            parts.append((line if (line[0] == start).all() else line[::-1])[1:])
            start = parts[-1][-1]
        return parts

    chains = []
    for index, line in enumerate(lines):
        if index in unused:
            unused.remove(index)
            backwards = np.vstack([line, *onward(line[-1])])[::-1]
            chains.append(np.vstack([backwards, *onward(line[0])]))
    return chains
