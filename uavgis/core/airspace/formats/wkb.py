"""Well-known binary (WKB), the form in which both front ends can hand over any geometry.

The reader takes ISO and extended WKB. Unlike GEOS, it takes curves and unclosed rings too.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from ..zone import RawPoints, ShapeError, Shapes, vertices
from .arcs import arc_through

_POINT = 1
_LINE_STRING = 2
_POLYGON = 3
_CIRCULAR_STRING = 8
_COMPOUND_CURVE = 9
_CURVE_POLYGON = 10
_TRIANGLE = 17
#: MultiPoint, MultiLineString, MultiPolygon, GeometryCollection, MultiCurve, MultiSurface,
#: PolyhedralSurface and TIN.
_COLLECTIONS = (4, 5, 6, 7, 11, 12, 15, 16)

#: ISO WKB adds 1000 to a type for Z, 2000 for M and 3000 for both. These are the values a point.
_ISO_DIMENSIONS = (2, 3, 3, 4)
# Extended WKB sets flags in the type's high bits instead.
_HAS_Z = 0x80000000
_HAS_M = 0x40000000
_HAS_SRID = 0x20000000
_TYPE_BITS = 0xFFFF
#: What parsing raises on bytes that are not WKB.
_MALFORMED = (struct.error, ValueError, IndexError, RecursionError)


def parse_wkb(wkb: bytes | None) -> Shapes:
    """Parse a geometry, or raise a `ShapeError`.

    A null or empty geometry is an error too, since a GIS library leaves that of a broken one.
    """
    reader = _Reader(wkb or b"", Shapes())
    try:
        if wkb:
            reader.read_geometry()
    except ShapeError:
        raise
    except _MALFORMED as error:
        raise ShapeError("has a geometry that cannot be read") from error
    if reader.shapes.is_empty:
        raise ShapeError("has no geometry, or one that cannot be read")
    return reader.shapes


def wkb_vertices(wkb: bytes | None) -> np.ndarray:
    """Return a geometry's finite vertices, even of a broken ring; none if it cannot be parsed."""
    reader = _Reader(wkb or b"", _Vertices())
    try:
        reader.read_geometry()
    except _MALFORMED:
        return np.zeros((0, 2))
    points = np.vstack([np.zeros((0, 2)), *reader.shapes.lines])
    return points[np.isfinite(points).all(axis=1)]


class _Vertices(Shapes):
    """Shapes that check nothing, and keep each ring as a line."""

    def add_polygon(self, rings: Sequence[RawPoints]) -> None:
        self.lines += map(np.asarray, rings)

    def add_line(self, points: RawPoints) -> None:
        self.lines.append(np.asarray(points))


class _Reader:
    """A recursive-descent parser, which collects what it reads in `shapes`."""

    def __init__(self, data: bytes, shapes: Shapes) -> None:
        self.shapes = shapes
        self._data = data
        self._offset = 0
        # Each header sets these for what follows it.
        self._byte_order = "<"
        self._dimensions = 2

    def read_geometry(self) -> None:
        """Read the geometry that starts at the current offset."""
        kind = self._read_header()
        if kind in _COLLECTIONS:
            for _ in range(self._read_integer()):
                self.read_geometry()
        elif kind in (_POLYGON, _TRIANGLE, _CURVE_POLYGON):
            self._read_polygon(rings_have_headers=kind == _CURVE_POLYGON)
        else:
            # A line may be a ring, or have a width, so the fringes of its arcs count too.
            line = self._read_points(1) if kind == _POINT else self._read_curve(kind)
            if not np.isnan(line).all():  # an empty point is written as NaN
                self.shapes.add_line(line)

    def _read_polygon(self, rings_have_headers: bool) -> None:
        rings = []
        for _ in range(self._read_integer()):
            kind = self._read_header() if rings_have_headers else _LINE_STRING
            rings.append(self._read_curve(kind))
        if rings:
            self.shapes.add_polygon(rings)

    def _read_curve(self, kind: int) -> np.ndarray:
        """Return the vertices of a line or curve, and keep the fringes of its arcs."""
        if kind not in (_LINE_STRING, _CIRCULAR_STRING, _COMPOUND_CURVE):
            raise ShapeError(f"has a geometry of the unknown type {kind}")
        count = self._read_integer()
        if kind == _COMPOUND_CURVE:
            return np.vstack([self._read_curve(self._read_header()) for _ in range(count)])
        points = self._read_points(count)
        if kind == _LINE_STRING:
            return points
        # Three points make an arc, and its last is the first of the next.
        arcs = (vertices(points[first : first + 3]) for first in range(0, count - 1, 2))
        return np.vstack([arc_through(arc, self.shapes) for arc in arcs])

    def _read_header(self) -> int:
        """Read a geometry's byte order and type code. Return its type, without Z or M."""
        self._byte_order = "<" if self._data[self._offset] else ">"
        self._offset += 1
        code = self._read_integer()
        thousands, kind = divmod(code & _TYPE_BITS, 1000)
        self._dimensions = _ISO_DIMENSIONS[thousands] + bool(code & _HAS_Z) + bool(code & _HAS_M)
        if code & _HAS_SRID:
            self._read_integer()
        return kind

    def _read_integer(self) -> int:
        (value,) = struct.unpack_from(f"{self._byte_order}I", self._data, self._offset)
        self._offset += 4
        return int(value)

    def _read_points(self, count: int) -> np.ndarray:
        """Read points, and return their x and y in an array of shape (count, 2)."""
        dtype = f"{self._byte_order}f8"
        values = np.frombuffer(self._data, dtype, count * self._dimensions, self._offset)
        self._offset += values.nbytes
        return values.reshape(count, self._dimensions)[:, :2]
