"""Zones as volumes with floors and tops, and the strata into which they cut the sky.

A height is above the ground, and an altitude is above the DEM's datum. Both axes are cut into
bands wherever some volume begins or ends. A band of heights and a band of altitudes make a
stratum, within which the open airspace is one flat map. All the volumes in a stratum are united,
so zones that share an edge, or stand on one another, leave no gap for a search to find.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from ..arrays import Floats
from ..geometry.polygon_index import PolygonIndex, index_polygons
from ..geometry.shapes import Limits, Polygon
from ..geometry.toolkit import Toolkit
from .violations import NO_FLY, Violation

#: The interval (floor, top] in metres: above the first, and up to the second.
Band = tuple[float, float]
EVERYWHERE: Band = (-math.inf, math.inf)
#: The distance to an edge where there is none. It is finite, so that arithmetic gives no NaN.
NO_EDGE_M = 1e30


@dataclass(frozen=True, eq=False)
class Volume:
    """Closed airspace: over some polygons, where both height and altitude are within a band."""

    polygons: list[Polygon]
    height_m: Band = EVERYWHERE
    altitude_m: Band = EVERYWHERE
    #: How a position inside it is flagged.
    violation: Violation = NO_FLY

    @cached_property
    def area(self) -> PolygonIndex | None:
        """The index of the polygons; None if all are slivers too thin to hold a position."""
        return index_polygons(self.polygons)

    @property
    def spans_all_heights(self) -> bool:
        """Whether it has neither a floor nor a top."""
        return self.height_m == self.altitude_m == EVERYWHERE

    def spans(self, height_m: float, altitude_m: float) -> bool:
        """Return whether a level lies between the volume's floor and its top."""
        floor_m, top_m = self.height_m
        lowest_m, highest_m = self.altitude_m
        return floor_m < height_m <= top_m and lowest_m < altitude_m <= highest_m

    def contains(self, x: float, y: float, height_m: float, altitude_m: float) -> bool:
        """Return whether a position is inside the volume, or on its side."""
        if not self.spans(height_m, altitude_m) or self.area is None:
            return False
        return bool(self.area.depth(np.array([x]), np.array([y]))[0, 0] >= 0)


@dataclass(frozen=True)
class Region:
    """The open part of a flat map: the inside of some polygons, or else their outside."""

    polygons: list[Polygon]
    inside: bool

    @cached_property
    def area(self) -> PolygonIndex | None:
        """The index of the polygons; None if there are none, or only slivers."""
        return index_polygons(self.polygons)

    def depth(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the signed distance from n points to the region's edge, and its gradient.

        Returns
        -------
        shape (3, n)
            The distance in frame metres, which is positive in the open; then its derivatives
            in x and in y.
        """
        if self.area is None:
            depth_m = -NO_EDGE_M if self.inside else NO_EDGE_M
            return np.outer([depth_m, 0, 0], np.ones(len(x)))
        return self.area.depth(x, y) if self.inside else -self.area.depth(x, y)


class Stratum(NamedTuple):
    """A slab of sky in which the same region is open at every level."""

    height_m: Band
    altitude_m: Band
    region: Region


@dataclass(frozen=True)
class Zoning:
    """All the zones of a run: the closed volumes, and the allowed area. It is false if empty."""

    volumes: Sequence[Volume] = ()
    #: None if everywhere is allowed that no volume closes.
    allowed: list[Polygon] | None = None
    #: Needed only if there are polygons to unite or to subtract.
    toolkit: Toolkit | None = None
    _region_cache: dict[tuple[Volume, ...], Region] = field(
        default_factory=dict, init=False, compare=False
    )

    def __bool__(self) -> bool:
        return bool(self.volumes) or self.allowed is not None

    @cached_property
    def height_breaks_m(self) -> np.ndarray:
        """The heights at which some volume begins or ends, sorted from -inf to inf."""
        ends = (end for volume in self.volumes for end in volume.height_m)
        return np.unique([*EVERYWHERE, *ends])

    @cached_property
    def altitude_breaks_m(self) -> np.ndarray:
        """The altitudes at which some volume begins or ends, sorted from -inf to inf."""
        ends = (end for volume in self.volumes for end in volume.altitude_m)
        return np.unique([*EVERYWHERE, *ends])

    @property
    def allowed_region(self) -> Region:
        """The allowed area before any volume is taken out; everywhere, if none was given."""
        return self.region([])

    def region(self, volumes: Sequence[Volume]) -> Region:
        """Return the region that is open if just these volumes are closed."""
        key = tuple(volumes)
        if key not in self._region_cache:
            self._region_cache[key] = self._region_outside(volumes)
        return self._region_cache[key]

    def strata(
        self, height_m: Band, altitude_m: Band, ground_m: Band = EVERYWHERE
    ) -> Iterator[Stratum]:
        """Yield the strata that meet closed ranges of height and of altitude, lowest first.

        A range for the ground's altitude spares those whose height and altitude cannot go together.
        """
        for floor_m, top_m in _bands_meeting(self.height_breaks_m, *height_m):
            level = [one for one in self.volumes if one.height_m[0] < top_m <= one.height_m[1]]
            for lowest_m, highest_m in _bands_meeting(self.altitude_breaks_m, *altitude_m):
                if lowest_m - top_m <= ground_m[1] and highest_m - floor_m >= ground_m[0]:
                    closed = [volume for volume in level if volume.spans(top_m, highest_m)]
                    yield Stratum((floor_m, top_m), (lowest_m, highest_m), self.region(closed))

    def stratum_at(self, height_m: float, altitude_m: float) -> Stratum:
        """Return the stratum that holds one level."""
        return next(self.strata((height_m, height_m), (altitude_m, altitude_m)))

    def depth(
        self, x: np.ndarray, y: np.ndarray, height_m: np.ndarray, altitude_m: np.ndarray
    ) -> np.ndarray:
        """Return `Region.depth`, of shape (3, n), with each position in its own stratum."""
        stratum_ids = np.searchsorted(self.height_breaks_m, height_m) * len(self.altitude_breaks_m)
        stratum_ids += np.searchsorted(self.altitude_breaks_m, altitude_m)
        result = np.empty((3, len(x)))
        for stratum_id in set(stratum_ids.tolist()):
            members = np.flatnonzero(stratum_ids == stratum_id)
            region = self.stratum_at(height_m[members[0]], altitude_m[members[0]]).region
            result[:, members] = region.depth(x[members], y[members])
        return result

    def _region_outside(self, volumes: Sequence[Volume]) -> Region:
        closed = [polygon for volume in volumes for polygon in volume.polygons]
        toolkit = cast(Toolkit, self.toolkit)  # there is one wherever shapes must be combined
        if len(volumes) > 1:
            closed = toolkit.dissolve(closed)
        if self.allowed is None:
            return Region(closed, inside=False)
        if not closed:
            return Region(self.allowed, inside=True)
        return Region(toolkit.subtract(self.allowed, closed), inside=True)


def closed_heights_m(height_m: Band, altitude_m: Band, ground_m: Floats) -> Limits:
    """Return the floor and the top of two bands together, as heights above some ground."""
    floor_m = np.maximum(height_m[0], altitude_m[0] - ground_m)
    return floor_m, np.minimum(height_m[1], altitude_m[1] - ground_m)


def _bands_meeting(breaks_m: np.ndarray, low_m: float, high_m: float) -> list[Band]:
    """Return the bands between sorted breaks that meet the closed range [low, high].

    >>> _bands_meeting(np.array([-np.inf, 60, 120, np.inf]), 60, 100)
    [(-inf, 60.0), (60.0, 120.0)]
    """
    first, last = np.maximum(np.searchsorted(breaks_m, [low_m, high_m]), 1).tolist()
    return [(float(breaks_m[top - 1]), float(breaks_m[top])) for top in range(first, last + 1)]
