"""Where a UAV may hover, in three dimensions: tests for a position, and bounds for a box of them.

A height is above the ground under the UAV, and an altitude is above the DEM's datum.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..geometry.polygon_index import PolygonIndex
from ..geometry.scale_factor import ScaleFactor
from ..geometry.shapes import BOUND_TOLERANCE_M, EDGE_TOLERANCE_M, HALF_DIAGONAL, Limits, Squares
from .endurance import RoundTripLimit
from .tether import Tether
from .violations import (
    BEYOND_ALLOWED,
    BEYOND_ENDURANCE,
    BEYOND_RANGE,
    NEAR_A_LIMIT,
    NO_FLY,
    UNKNOWN_GROUND,
    Violation,
)
from .volumes import EVERYWHERE, NO_EDGE_M, Band, Zoning

#: The x, y and altitude of another aircraft.
Aircraft = tuple[float, float, float]

#: A position that is past a limit by no more than this has only been rounded.
_ROUNDING_M = 1e-6


@dataclass(frozen=True)
class Airspace:
    """The limits on a UAV's position, other than the minimum and the maximum height."""

    zoning: Zoning = field(default_factory=Zoning)
    tether: Tether | None = None
    #: Where the DEM has data. Elsewhere a height above the ground means nothing.
    known_ground: PolygonIndex | None = None
    #: The distance to keep from the edges of zones and the end of the tether, in ground metres.
    clearance_m: float = 0.0
    #: Other aircraft, and the distance to keep from each in three dimensions.
    others: tuple[Aircraft, ...] = ()
    separation_m: float = 0.0
    scale_factor: ScaleFactor = field(default_factory=ScaleFactor)
    round_trip: RoundTripLimit | None = None

    @property
    def unlimited(self) -> bool:
        """Whether every position is allowed."""
        limits = self.zoning, self.tether, self.round_trip, self.known_ground, self.others
        return not any(limits)

    @property
    def has_only_walls(self) -> bool:
        """Whether every limit is a vertical wall, so that one map holds throughout each band."""
        has_altitude_limits = len(self.zoning.altitude_breaks_m) > len(EVERYWHERE)
        return not (self.tether or self.round_trip or self.others or has_altitude_limits)

    def bands(self, low_m: float, high_m: float) -> list[Band]:
        """Cut a range of heights where zones begin or end. Each part includes both its ends."""
        breaks_m = self.zoning.height_breaks_m.tolist()
        parts = (
            (max(floor_m + EDGE_TOLERANCE_M, low_m), min(top_m, high_m))
            for floor_m, top_m in zip(breaks_m, breaks_m[1:])
        )
        return [(floor_m, top_m) for floor_m, top_m in parts if floor_m <= top_m]

    def distance_to_limits(
        self, x: np.ndarray, y: np.ndarray, height_m: np.ndarray, altitude_m: np.ndarray
    ) -> np.ndarray:
        """Return how far each of n positions may move before it breaks a limit, and the gradient.

        The distance to a zone is horizontal, at the position's own level. The required clearance
        and separation have been taken off.

        Returns
        -------
        shape (4, n)
            The distance in metres, which is negative past the limit; then its derivatives in
            x, y and altitude.
        """
        nearest = np.outer([1.0, 0, 0, 0], np.full(len(x), NO_EDGE_M))
        if self.zoning:
            to_zone = self.zoning.depth(x, y, height_m, altitude_m)
            to_zone[0] -= self.clearance_in_frame_m(x, y)
            _keep_nearer(nearest, to_zone)
        if self.known_ground is not None:
            _keep_nearer(nearest, self.known_ground.depth(x, y))
        if self.tether is not None:
            slack = self.tether.slack(x, y, height_m, altitude_m)
            slack[0] -= self.clearance_m
            _keep_nearer(nearest, slack)
        if self.round_trip is not None:
            _keep_nearer(nearest, self.round_trip.slack(x, y, height_m))
        for other in self.others:
            offset_m = self._offset_from(other, x, y, altitude_m)
            distance_m = np.sqrt((offset_m * offset_m).sum(axis=0))
            gradient = offset_m / np.maximum(distance_m, 1e-9)
            _keep_nearer(nearest, np.vstack([distance_m - self.separation_m, gradient]))
        return nearest

    def narrow_heights_m(
        self, squares: Squares, ground_m: Limits, low_m: np.ndarray, high_m: np.ndarray
    ) -> Limits:
        """Narrow ranges of height to those at which squares may hold an allowed position.

        This is a relaxation for branch and bound: no allowed position is cut off. For a square
        of no size the top of the range is itself allowed, but for a rare clash of several limits.

        Parameters
        ----------
        squares
            The centres and half-sides of n squares.
        ground_m
            The lowest and the highest altitude of the ground in each.
        low_m, high_m : shape (n,)
            The range of heights to narrow.

        Returns
        -------
        low_m, high_m : shape (n,)
            `low_m > high_m` where a square holds no allowed position.
        """
        x, y, half_m = squares
        # No point of a square is farther from its centre than half its diagonal. So the square
        # has no point in a region if its centre is less deep in that region than this.
        min_depth_m = BOUND_TOLERANCE_M - HALF_DIAGONAL * half_m
        if self.known_ground is not None:
            high_m = np.where(self.known_ground.depth(x, y)[0] < min_depth_m, -1.0, high_m)
        if self.tether is not None:
            min_slack_m = self.clearance_m + BOUND_TOLERANCE_M
            high_m = self.tether.height_bound_m(squares, ground_m, high_m, min_slack_m)
        if self.round_trip is not None:
            high_m = np.minimum(high_m, self.round_trip.height_bound_m(squares, BOUND_TOLERANCE_M))
        for other in self.others:
            high_m = self._lowered_under(other, squares, ground_m, high_m)
        if not self.zoning or not (low_m <= high_m).any():
            return low_m, high_m
        min_depth_m = min_depth_m + self.clearance_in_frame_m(x, y)
        return self._heights_outside_zones(x, y, min_depth_m, ground_m, (low_m, high_m))

    def violations(self, x: float, y: float, height_m: float, altitude_m: float) -> list[Violation]:
        """Return the limits that one position breaks, each once. Separation is not checked."""
        point = np.array([[x], [y]])
        position = np.array([[x], [y], [height_m], [altitude_m]])
        broken = [
            volume.violation
            for volume in self.zoning.volumes
            if volume.contains(x, y, height_m - _ROUNDING_M, altitude_m)
        ]
        if NO_FLY not in broken and self.zoning.allowed_region.depth(*point)[0, 0] < 0:
            broken.append(BEYOND_ALLOWED)
        if self.tether is not None and self.tether.slack(*position)[0, 0] < 0:
            broken.append(BEYOND_RANGE)
        if not broken and self._is_within_clearance(x, y, height_m, altitude_m):
            broken.append(NEAR_A_LIMIT)
        if self.round_trip is not None and self.round_trip.slack(*position[:3])[0, 0] < 0:
            broken.append(BEYOND_ENDURANCE)
        if self.known_ground is not None and self.known_ground.depth(*point)[0, 0] < 0:
            broken.append(UNKNOWN_GROUND)
        return list(dict.fromkeys(broken))

    def to_edge_m(self, x: float, y: float, height_m: float, altitude_m: float) -> float:
        """Return the ground distance to a zone at this level, or the tether's slack if less."""
        position = np.array([[x], [y], [height_m - _ROUNDING_M], [altitude_m]])
        to_zone_m = float(self.zoning.depth(*position)[0, 0] / self.scale_factor.at(x, y))
        if self.tether is None:
            return to_zone_m
        return min(to_zone_m, self.tether.slack(*position)[0, 0])

    def clearance_in_frame_m(self, x: Floats, y: Floats) -> Floats:
        """Return the required clearance at some points, in frame metres."""
        if not self.clearance_m:
            return 0.0
        return self.clearance_m * self.scale_factor.at(x, y)

    def _is_within_clearance(self, x: float, y: float, height_m: float, altitude_m: float) -> bool:
        return self.to_edge_m(x, y, height_m, altitude_m) < self.clearance_m - _ROUNDING_M

    def _lowered_under(
        self, other: Aircraft, squares: Squares, ground_m: Limits, high_m: np.ndarray
    ) -> np.ndarray:
        """Lower the top height of squares that cannot rise above another aircraft's separation.

        The separation is a sphere. It is thinnest at a square's farthest corner, and the
        altitudes that it closes there are closed over the whole square.
        """
        x, y, half_m = squares
        lowest_ground_m, highest_ground_m = ground_m
        _, _, other_altitude_m = other
        east_m, north_m, _ = self._offset_from(other, x, y, 0 * x)
        farthest_m = np.hypot(east_m, north_m) + HALF_DIAGONAL * half_m
        radius_m = self.separation_m + BOUND_TOLERANCE_M
        half_chord_m = np.sqrt(np.maximum(radius_m**2 - farthest_m**2, 0))
        cannot_pass_above = highest_ground_m + high_m < other_altitude_m + half_chord_m
        under_m = np.minimum(high_m, other_altitude_m - half_chord_m - lowest_ground_m)
        return np.where((half_chord_m > 0) & cannot_pass_above, under_m, high_m)

    def _heights_outside_zones(
        self,
        x: np.ndarray,
        y: np.ndarray,
        min_depth_m: np.ndarray,
        ground_m: Limits,
        heights_m: Limits,
    ) -> Limits:
        """Return for each square the span of its heights in all the strata that may be open."""
        low_m, high_m = heights_m
        lowest_ground_m, highest_ground_m = ground_m
        open_low_m = np.full(len(x), np.inf)
        open_high_m = np.full(len(x), -np.inf)
        all_heights_m = low_m.min(), high_m.max()
        all_altitudes_m = (
            lowest_ground_m.min() + all_heights_m[0],
            highest_ground_m.max() + all_heights_m[1],
        )
        all_ground_m = lowest_ground_m.min(), highest_ground_m.max()
        for stratum in self.zoning.strata(all_heights_m, all_altitudes_m, all_ground_m):
            # The heights in each square that can lie in this stratum.
            floor_m, top_m = stratum.height_m
            lowest_m, highest_m = stratum.altitude_m
            from_m = np.maximum(low_m, floor_m + EDGE_TOLERANCE_M)
            from_m = np.maximum(from_m, lowest_m + EDGE_TOLERANCE_M - highest_ground_m)
            to_m = np.minimum(high_m, top_m)
            to_m = np.minimum(to_m, highest_m - EDGE_TOLERANCE_M - lowest_ground_m)

            within = np.flatnonzero(from_m <= to_m)
            depth_m = stratum.region.depth(x[within], y[within])[0]
            may_be_open = within[depth_m >= min_depth_m[within]]
            open_low_m[may_be_open] = np.minimum(open_low_m, from_m)[may_be_open]
            open_high_m[may_be_open] = np.maximum(open_high_m, to_m)[may_be_open]
        return open_low_m, open_high_m

    def _offset_from(
        self, other: Aircraft, x: np.ndarray, y: np.ndarray, altitude_m: np.ndarray
    ) -> np.ndarray:
        """Return the vectors from another aircraft to n positions: (3, n), in ground metres."""
        other_x, other_y, other_altitude_m = other
        scale_factor = self.scale_factor.at(other_x, other_y)
        east_m = (x - other_x) / scale_factor
        north_m = (y - other_y) / scale_factor
        return np.array([east_m, north_m, altitude_m - other_altitude_m])


def _keep_nearer(nearest: np.ndarray, candidate: np.ndarray) -> None:
    """Overwrite, in place, each distance and gradient for which another limit is nearer.

    A limit that does not depend on altitude has three rows, and its last derivative is 0.
    """
    nearer = candidate[0] < nearest[0]
    nearest[:, nearer] = 0
    nearest[: len(candidate), nearer] = candidate[:, nearer]
