"""Terrain following: altitudes within a corridor, with few waypoints.

1. Aim for the hover height above the ground, with climbs and descents begun early.
2. Replace that line by straight legs that stay close to it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .altimeter import Altimeter
from .altitude_profile import AltitudeProfile
from .corridor import Corridor

#: How far a leg may stray from the target altitude, to save a waypoint.
_ALTITUDE_TOLERANCE_M = 30.0
#: The gradient at which a climb or descent is begun ahead of a sudden change in the limits.
_CLIMB_GRADIENT = 0.5
#: The first climb goes no higher than a route may be within this distance of the base.
_DEPARTURE_M = 200.0
#: If the last leg ends farther than this from the hover altitude, a vertical leg is added.
_ARRIVAL_TOLERANCE_M = 0.005


class Waypoints(NamedTuple):
    """The waypoints from the top of the climb at the base to the hover position."""

    #: Each one's index in the points of the altitude profile.
    indices: np.ndarray
    altitude_m: np.ndarray

    def lowest_agl_m(self, profile: AltitudeProfile, altimeter: Altimeter) -> float:
        """Return the least true height above the ground, on all steps but the two vertical ones."""
        # Interpolation needs distances that increase strictly, which a vertical leg's do not.
        along_m = profile.along_m[self.indices] + 1e-9 * np.arange(len(self.indices))
        altitude_m = np.interp(profile.along_m[1:-1], along_m, self.altitude_m)
        altitude_m -= altimeter.error_m(altitude_m)
        lower_end_m = np.minimum(altitude_m[:-1], altitude_m[1:])
        return float((lower_end_m - profile.highest_m[1:-1]).min())


def plan_waypoints(corridor: Corridor) -> Waypoints:
    """Find waypoints within a corridor, from its start to the hover position."""
    profile = corridor.profile
    hover_m = corridor.hover_m
    low_m, high_m = corridor.low_m, corridor.high_m
    along_m = profile.along_m[1:-1]
    target_m = _target_altitudes(along_m, low_m, high_m, corridor.cruise_m)

    # A leg may use only half of the target's height over the lower limit.
    sag_m = np.minimum(_ALTITUDE_TOLERANCE_M, (target_m - low_m) / 2)
    low_m = np.maximum(target_m - sag_m, low_m)
    high_m = np.minimum(target_m + _ALTITUDE_TOLERANCE_M, high_m)
    target_m[-1] = np.clip(hover_m, low_m[-1], high_m[-1])
    needs_waypoint = profile.needs_waypoint[1:-1]
    indices, altitudes_m = _straight_legs(along_m, low_m, high_m, target_m, needs_waypoint)
    if abs(altitudes_m[-1] - hover_m) > _ARRIVAL_TOLERANCE_M:
        indices.append(indices[-1])
        altitudes_m.append(hover_m)
    return Waypoints(np.array(indices) + 1, np.array(altitudes_m))


def _target_altitudes(
    along_m: np.ndarray, low_m: np.ndarray, high_m: np.ndarray, cruise_m: np.ndarray
) -> np.ndarray:
    """Return the cruise altitudes, moved between the limits ahead of need. Climbs come first."""
    descended_m = np.minimum(_gradual_envelope(high_m, along_m), cruise_m)
    # Do not climb at the base, only to dive under something just beyond it.
    is_near_base = along_m <= _DEPARTURE_M
    below_cruise_m = (cruise_m - descended_m)[is_near_base]
    most_ahead_m = np.maximum.accumulate(below_cruise_m[::-1])[::-1]
    descended_m[is_near_base] = cruise_m[is_near_base] - most_ahead_m
    gradual_low_m = -_gradual_envelope(-low_m, along_m)
    return np.clip(np.maximum(descended_m, gradual_low_m), low_m, high_m)


def _gradual_envelope(limit_m: np.ndarray, along_m: np.ndarray) -> np.ndarray:
    """Return the highest line under a limit that is nowhere steeper than `_CLIMB_GRADIENT`.

    >>> _gradual_envelope(np.array([100.0, 100, 40, 100]), np.array([0, 100, 200, 300])).tolist()
    [100.0, 90.0, 40.0, 90.0]
    """
    rise_m = _CLIMB_GRADIENT * along_m
    from_behind_m = np.minimum.accumulate(limit_m - rise_m) + rise_m
    from_ahead_m = np.minimum.accumulate((limit_m + rise_m)[::-1])[::-1] - rise_m
    return np.minimum(from_behind_m, from_ahead_m)


def _straight_legs(
    along_m: np.ndarray,
    low_m: np.ndarray,
    high_m: np.ndarray,
    target_m: np.ndarray,
    needs_waypoint: np.ndarray,
) -> tuple[list[int], list[float]]:
    """Pass between two limits with few straight legs, by greedy cone intersection.

    Seen from a waypoint, each later point allows a range of slopes. A leg goes on for as long
    as those ranges have a slope in common, and ends as near the target as that allows.

    Returns
    -------
    indices, altitudes_m
        Of the waypoints. They include every point that `needs_waypoint`.
    """
    indices = [0]
    altitudes_m = [float(target_m[0])]
    while indices[-1] < len(along_m) - 1:
        start = indices[-1]
        start_m = altitudes_m[-1]
        next_required = start + 1 + int(needs_waypoint[start + 1 :].argmax())
        ahead = slice(start + 1, next_required + 1)
        distance_m = np.maximum(along_m[ahead] - along_m[start], 1e-9)
        min_slope = np.maximum.accumulate((low_m[ahead] - start_m) / distance_m)
        max_slope = np.minimum.accumulate((high_m[ahead] - start_m) / distance_m)
        farthest = max(int((min_slope <= max_slope + 1e-12).sum()) - 1, 0)

        end = start + 1 + farthest
        lowest_end_m = start_m + min_slope[farthest] * distance_m[farthest]
        highest_end_m = start_m + max_slope[farthest] * distance_m[farthest]
        indices.append(end)
        altitudes_m.append(float(np.clip(target_m[end], lowest_end_m, highest_end_m)))
    return indices, altitudes_m
