"""Clip zones in any CRS to the area of a run, and project them into its local frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.antimeridian import unwrap_ring
from ..geometry.crs import LOCAL, Crs
from ..geometry.crs_checks import checked_lonlat, layer_crs
from ..geometry.frame import Frame
from ..geometry.shapes import EDGE_TOLERANCE_M, Bounds, Polygon
from .zone import Zone, Zones, unreadable_zone

#: Only a ring that lies wholly beyond this latitude is taken to circle a pole.
_POLAR_LATITUDE_DEG = 60.0
#: No longitude or latitude is greater. A layer may count longitude on past 180 degrees.
_MAX_DEGREES = np.array([[540], [90.5]])
#: How far a projected edge may stray from its true course, near the users.
_MAX_DEVIATION_M = EDGE_TOLERANCE_M / 5
#: Away from the users, it may stray a metre more for each of these.
_DISTANCE_PER_DEVIATION_M = 1000
_MAX_BISECTIONS = 24


class Selection(NamedTuple):
    """The zones whose bounding boxes meet each of a projector's two boxes."""

    in_window: list[Zone]
    near_users: list[Zone]


@dataclass(frozen=True)
class Projector:
    """The local frame, and the part of it in which zones and launch sites matter."""

    frame: Frame
    #: Nothing beyond this box matters.
    window: Bounds
    #: A box round all the users but the outliers. Far from it, edges are projected less finely.
    near: Bounds

    def meets_window(self, crs: Crs, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return whether each of n boxes meets the window.

        Parameters
        ----------
        low, high : shape (2, n)
            The least and the greatest x and y of each box, in `crs`.
        """
        return self._meets(self.window, crs, low, high)

    def select(self, file: Zones, zones: Sequence[Zone]) -> Selection:
        """Pick those of a file's zones that may matter, after checking all their coordinates.

        A broken zone is an error if it may matter.
        """
        if not zones:
            return Selection([], [])
        crs = layer_crs(file.name, file.crs, self.frame)
        low, high = _bounding_boxes(zones, crs)
        if crs != LOCAL and crs.geographic:
            impossible = (np.maximum(-low, high) > _MAX_DEGREES).any(axis=0)
            if impossible.any():
                reason = f"cannot be in {crs.name}: its coordinates are not degrees"
                raise unreadable_zone(file.name, zones[impossible.argmax()].name, reason)
        elif crs != LOCAL and np.abs([low, high]).max() <= 180:
            # These may be degrees that were labelled with a projected CRS.
            x, y = np.hstack([low, high])
            cure = "assign the layer its true CRS"
            checked_lonlat(self.frame.toolkit, file.name, crs, x, y, cure)
        in_window = list(compress(zones, self._meets(self.window, crs, low, high)))
        for zone in in_window:
            if zone.fault:
                raise unreadable_zone(file.name, zone.name, zone.fault)
        return Selection(in_window, list(compress(zones, self._meets(self.near, crs, low, high))))

    def to_local(self, file: Zones, zones: Sequence[Zone], outward: bool) -> list[Polygon]:
        """Return the union of some zones as valid polygons in the frame, clipped to the window.

        Parameters
        ----------
        outward
            Whether straight edges stand for a curve from outside it, which is the safe side for
            closed airspace, or from inside it, which is the safe side for an allowed area.
        """
        if not zones:
            return []
        crs = layer_crs(file.name, file.crs, self.frame)
        toolkit = self.frame.toolkit
        polygons: list[Polygon] = []
        for zone in zones:
            polygons += self._polygons_of(zone, crs, outward)
        if not polygons:
            return []
        x = np.concatenate([polygon[0][:, 0] for polygon in polygons])
        projected = [
            [self._project_ring(file.name, ring, crs) for ring in polygon]
            for box in self._boxes_in(crs, self.window)
            if box is None or (box[0] <= x.max() and x.min() <= box[2])
            for polygon in toolkit.dissolve(polygons, box)
        ]
        return toolkit.dissolve(projected)

    def _polygons_of(self, zone: Zone, crs: Crs, outward: bool) -> list[Polygon]:
        """Return a zone's polygons, with the slivers that hold its curves added or taken away."""
        polygons = _with_polar_caps(zone.shapes.polygons, crs)
        slivers = _with_polar_caps(zone.shapes.fringes, crs)
        if outward:
            return polygons + slivers + _with_polar_caps(zone.shapes.margins, crs)
        if not slivers:
            return polygons
        toolkit = self.frame.toolkit
        return toolkit.subtract(toolkit.dissolve(polygons), toolkit.dissolve(slivers))

    def _meets(self, bounds: Bounds, crs: Crs, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return whether each box in `crs` meets a box in the frame."""
        meets = np.zeros(low.shape[1], bool)
        for box in self._boxes_in(crs, bounds):
            box_low, box_high = np.reshape(box or (-np.inf, -np.inf, np.inf, np.inf), (2, 2, 1))
            meets |= ((low <= box_high) & (high >= box_low)).all(axis=0)
        return meets

    def _boxes_in(self, crs: Crs, bounds: Bounds) -> list[Bounds | None]:
        """Return boxes in a CRS that between them hold a local box. None stands for everywhere."""
        west, south, east, north = self.frame.bounds_in(crs, bounds)
        if not np.isfinite([west, south, east, north]).all():
            return [None]
        if not crs.geographic:
            return [(west, south, east, north)]
        if east - west > 180:
            west, east = -180.0, 180.0
        # A layer may count longitude on past 180 degrees.
        return [(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]

    def _project_ring(self, file_name: str, ring: np.ndarray, crs: Crs) -> np.ndarray:
        """Project a ring of shape (n, 2) into the frame, with adaptive densification.

        An edge is straight in the file's own CRS, and so curved in the frame. It is bisected
        until the middle of each part projects close to the middle of that part's chord.
        """
        local = np.column_stack(self.frame.to_local(crs, *ring.T))
        edges = np.arange(len(ring) - 1)  # those still to test, by their first vertices
        for _ in range(_MAX_BISECTIONS):
            if not np.isfinite(local).all():
                raise InputError(
                    f"{file_name} has vertices that cannot be in {crs.name}. Check its CRS."
                )
            if not len(edges):
                break
            middle = (ring[edges] + ring[edges + 1]) / 2
            local_middle = np.column_stack(self.frame.to_local(crs, *middle.T))
            curved = self._is_curved(local[edges], local_middle, local[edges + 1])
            edges = edges[curved]
            ring = np.insert(ring, edges + 1, middle[curved], axis=0)
            local = np.insert(local, edges + 1, local_middle[curved], axis=0)
            first_halves = edges + np.arange(len(edges))  # each insertion shifts the later ones
            edges = np.column_stack([first_halves, first_halves + 1]).ravel()
        # The two sides of a cut at 180 degrees must meet exactly, or the search would find the gap.
        return np.round(local, 4)

    def _is_curved(self, start: np.ndarray, middle: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return whether each edge's projected middle is too far from the middle of its chord."""
        low, high = np.reshape(self.near, (2, 2))
        middle_from_users_m = np.maximum(low - middle, middle - high).max(axis=1)
        edge_from_users_m = np.maximum(middle_from_users_m - np.hypot(*(end - start).T), 0)
        deviation_m = np.hypot(*(middle - (start + end) / 2).T)
        return deviation_m > _MAX_DEVIATION_M + edge_from_users_m / _DISTANCE_PER_DEVIATION_M


def _bounding_boxes(zones: Sequence[Zone], crs: Crs) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest x and y of n zones, each of shape (2, n)."""
    lows = []
    highs = []
    for zone in zones:
        polygons = _with_polar_caps(zone.shapes.polygons + zone.shapes.margins, crs)
        vertices = np.vstack([polygon[0] for polygon in polygons])
        lows.append(vertices.min(axis=0))
        highs.append(vertices.max(axis=0))
    return np.transpose(lows), np.transpose(highs)


def _with_polar_caps(polygons: list[Polygon], crs: Crs) -> list[Polygon]:
    if not crs.geographic:
        return polygons
    return [[_closed_over_pole(ring) for ring in polygon] for polygon in polygons]


def _closed_over_pole(ring: np.ndarray) -> np.ndarray:
    """Close a ring in degrees over the pole that it circles. Any other ring stays as it is.

    Reprojecting a polar circle gives such a ring, which on the plane encloses next to nothing.
    """
    lon, lat = ring.T
    steps = np.abs(np.diff(lon))
    crosses_antimeridian = steps > 180
    if crosses_antimeridian.sum() != 1 or np.abs(lat).min() < _POLAR_LATITUDE_DEG:
        return ring
    # One that runs up and down the antimeridian is already closed, whatever it encloses.
    already_closed = np.isclose(steps[crosses_antimeridian], 360) and (steps < 1e-9).sum() > 1
    return ring if already_closed else unwrap_ring(ring)
