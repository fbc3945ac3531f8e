"""Launch sites as they were read: points, lines and areas in their file's own CRS."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..geometry.crs import WGS84, Crs
from ..io.coordinates import points_from_fields
from ..io.layers import Table
from ..io.source import Source
from ..options import Options
from .formats.kml import read_kml_shapes
from .formats.wkb import parse_wkb
from .zone import ShapeError, Shapes

#: How the WKB of a little-endian LineString in two dimensions begins.
_LINESTRING_PREFIX = b"\1\2\0\0\0"
#: The bytes of that prefix with the number of vertices, and of each vertex after it.
_HEADER_BYTES = 9
_VERTEX_BYTES = 16


@dataclass(frozen=True)
class LaunchSites:
    """The places in one layer from which a UAV may take off."""

    name: str
    crs: Crs | None
    #: Shape (4, n): the x and y of each segment's start, and of its end. A point is both.
    segments: np.ndarray
    #: The shapes that have polygons.
    areas: list[Shapes]

    @classmethod
    def of_kml(cls, source: Source, warnings: list[str]) -> LaunchSites | None:
        """Read the sites in all the folders of a KML or KMZ file; None for any other file."""
        if source.path.suffix.lower() not in (".kml", ".kmz"):
            return None
        shapes = read_kml_shapes(source.path, source.layername, warnings)
        return cls.of_shapes(source.path.name, WGS84, shapes)

    @classmethod
    def of_rows(
        cls, table: Table, geometries: Sequence[bytes | None] | None, crs: Crs | None
    ) -> LaunchSites:
        """Read the sites in a layer. A row with no usable geometry is skipped.

        Parameters
        ----------
        geometries
            Each row's WKB. None for a plain table, whose coordinates are in its fields.
        """
        if geometries is None:
            points = points_from_fields(table, crs, Options())
            segments = np.array([points.x, points.y, points.x, points.y])
            return cls(table.name, points.crs, segments, [])
        linestrings = []
        shapes = []
        for wkb in filter(None, geometries):
            if wkb.startswith(_LINESTRING_PREFIX):
                linestrings.append(wkb)
            else:
                with suppress(ShapeError):
                    shapes.append(parse_wkb(wkb))
        others = cls.of_shapes(table.name, crs, shapes)
        segments = np.hstack([_linestring_segments(linestrings), others.segments])
        return cls(table.name, crs, segments, others.areas)

    @classmethod
    def of_shapes(cls, name: str, crs: Crs | None, shapes: Sequence[Shapes]) -> LaunchSites:
        """Make sites of the points, lines and polygons of some geometries."""
        lines = [line for shape in shapes for line in shape.lines]
        vertices = np.vstack([np.zeros((0, 2)), *lines])
        segments = _segments(vertices, [len(line) for line in lines])
        return cls(name, crs, segments, [shape for shape in shapes if shape.polygons])


def _linestring_segments(linestrings: Sequence[bytes]) -> np.ndarray:
    """Return the segments of WKB LineStrings, decoded in one go because roads are many."""
    bodies = [wkb[_HEADER_BYTES:] for wkb in linestrings if len(wkb) > _HEADER_BYTES]
    vertices = np.frombuffer(b"".join(bodies)).reshape(-1, 2)
    return _segments(vertices, [len(body) // _VERTEX_BYTES for body in bodies])


def _segments(vertices: np.ndarray, sizes: list[int]) -> np.ndarray:
    """Return the segments of lines, of shape (4, m). A line of one vertex gives one of no length.

    Parameters
    ----------
    vertices : shape (n, 2)
        Those of all the lines, one line after another.
    sizes
        The number of vertices in each line.

    Examples
    --------
    >>> _segments(np.array([[0, 0], [1, 0], [1, 1], [5, 5]]), [3, 1]).T.tolist()
    [[0, 0, 1, 0], [1, 0, 1, 1], [5, 5, 5, 5]]
    """
    last_of_line = np.cumsum(sizes, dtype=np.intp) - 1
    following = np.arange(len(vertices)) + 1
    following[last_of_line] = last_of_line
    starts_segment = np.ones(len(vertices), bool)
    starts_segment[last_of_line[np.array(sizes, int) > 1]] = False
    return np.vstack([vertices[starts_segment].T, vertices[following[starts_segment]].T])
