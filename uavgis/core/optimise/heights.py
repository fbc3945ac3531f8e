"""The heights that each of the four methods searches, which is all that they differ in.

`exact`
    Ranges of height that are sure to hold an optimum.
`es`, exhaustive search
    Even steps from the strictest users' best height to the laxest users'.
`mwa`, maximal weighted area
    The height that maximises Σ weight · radius².
`lq`, largest QoS
    The strictest users' best height.

A user's best height is the one at which its coverage disc is widest. The last three methods are
from the paper by Alzenad, El-Keyi and Yanikomeroglu, "3D Placement of an Unmanned Aerial Vehicle
Base Station for Maximum Coverage of Users with Different QoS Requirements".
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..demand.users import Users
from ..geometry.shapes import Position
from ..line_search import maximise_unimodal
from ..world import World
from .bnb.root_nodes import HeightRanges

_MAX_AREA_CLASSES = 512  # more thresholds than this are pooled for the weighted area
_AREA_SCAN_HEIGHTS = 200
_AREA_PEAKS_REFINED = 4


def heights_for(method: str, world: World, users: Users, es_steps: int) -> HeightRanges:
    """Return the ranges of height that a method searches for these users, within the limits."""
    if method == "exact" and world.ground.obstructs:
        return [_range_on_terrain(world, users)]  # the search trims each node to the airspace
    bands = _height_bands(world)
    if method == "exact":
        return [_range_on_level_ground(band, users) for band in bands]
    # A zone may forbid the method's own height, so the top of each band below it is tried too.
    heights_m = {
        band.clamp_height_m(height_m)
        for height_m in _fixed_heights_m(method, world, users, es_steps)
        for band in bands
        if band.min_height_m <= height_m
    }
    return [(height_m, height_m) for height_m in sorted(heights_m)]


def is_searched(uav: Position, heights: HeightRanges) -> bool:
    """Return whether a position lies within one of some ranges of height."""
    return any(low_m <= uav.height_m <= high_m for low_m, high_m in heights)


def descent_floor_m(world: World, height_m: float) -> float:
    """Return how far a local search may lower a UAV: not below where the model is valid.

    Beneath that the model ignores the height, so a search would drift down for no true gain.
    """
    return min(height_m, world.radio.path_loss.least_valid_height_m)


def nearest_height_m(wanted_m: float, heights: HeightRanges) -> float:
    """Return the height within some ranges that is nearest to one that is wanted."""
    clamped = (min(max(wanted_m, low_m), high_m) for low_m, high_m in heights)
    return float(min(clamped, key=lambda allowed_m: abs(allowed_m - wanted_m)))


def max_weighted_area_height_m(world: World, users: Users) -> float:
    """Return the allowed height that maximises Σ weight · radius².

    The paper takes a root of the derivative, which may be a lesser peak. This scans the heights,
    refines the greatest peaks by a line search, and compares them.
    """
    classes = [(own, *_weight_by_threshold(some)) for own, some in _by_area_type(world, users)]

    def weighted_area(height_m: np.ndarray) -> np.ndarray:
        areas = [
            own.radius_m(threshold_db, height_m[:, None]) ** 2 @ weight
            for own, threshold_db, weight in classes
        ]
        return np.sum(areas, axis=0)

    low_m, high_m = _span([_range_between_peaks(own, snr_db) for own, snr_db, _ in classes])
    scan_m = np.geomspace(low_m + 1, high_m + 1, _AREA_SCAN_HEIGHTS) - 1  # low_m may be 0
    areas = weighted_area(scan_m)
    padded = np.concatenate([[-1.0], areas, [-1.0]])
    peaks = np.flatnonzero((areas > padded[:-2]) & (areas >= padded[2:]))
    refined_m = []
    for peak in peaks[np.argsort(-areas[peaks])[:_AREA_PEAKS_REFINED]]:
        below_m = scan_m[max(peak - 1, 0)]
        above_m = scan_m[min(peak + 1, len(scan_m) - 1)]
        refined_m.append(maximise_unimodal(weighted_area, below_m, above_m))
    best = int(np.argmax(weighted_area(np.array(refined_m))))
    return world.clamp_height_m(refined_m[best])


def _fixed_heights_m(method: str, world: World, users: Users, es_steps: int) -> list[float]:
    """Return the heights that one of the paper's methods chooses, with no regard to zones."""
    if method == "mwa":
        return [max_weighted_area_height_m(world, users)]
    groups = _by_area_type(world, users)
    _, strictest_m = min(_widest_disc(own, some.threshold_db.max()) for own, some in groups)
    if method == "es":
        _, laxest_m = max(_widest_disc(own, some.threshold_db.min()) for own, some in groups)
        return np.unique(np.linspace(strictest_m, laxest_m, es_steps)).tolist()
    if method == "lq":
        return [strictest_m]
    raise ValueError(f"The method {method} has no heights.")


def _by_area_type(world: World, users: Users) -> list[tuple[World, Users]]:
    """Return the users of each area type, with a world that is all of that type."""
    return [(own, users[members]) for own, members in world.by_area_type(users.x, users.y)]


def _widest_disc(world: World, threshold_db: float) -> tuple[float, float]:
    """Return the greatest coverage radius for a threshold, and the height that gives it."""
    height_m = world.best_height_m(threshold_db)
    return float(world.radius_m(threshold_db, height_m)), height_m


def _span(ranges: HeightRanges) -> tuple[float, float]:
    """Return the least range of heights that holds all of these."""
    lows_m, highs_m = zip(*ranges)
    return min(lows_m), max(highs_m)


def _weight_by_threshold(users: Users) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct thresholds in dB, pooled if there are many, and the weight of each."""
    threshold_db, user_class = np.unique(users.threshold_db, return_inverse=True)
    if len(threshold_db) > _MAX_AREA_CLASSES:
        edges_db = np.linspace(threshold_db[0], threshold_db[-1], _MAX_AREA_CLASSES)
        user_bin = np.searchsorted(edges_db, users.threshold_db)
        _, user_class = np.unique(user_bin, return_inverse=True)
        threshold_db = np.bincount(user_class, users.threshold_db) / np.bincount(user_class)
    return threshold_db, np.bincount(user_class, users.weight)


def _height_bands(world: World) -> list[World]:
    """Return the world in slices of height, within each of which no zone begins or ends."""
    bands = world.airspace.bands(world.min_height_m, world.max_height_m)
    return [replace(world, min_height_m=low_m, max_height_m=high_m) for low_m, high_m in bands]


def _range_on_terrain(world: World, users: Users) -> tuple[float, float]:
    """Return the allowed heights from which any user may be in range.

    From any higher the UAV is out of range of every user, even over the lowest ground.
    """
    relief_m = world.antenna_m(users.x, users.y).max() - world.ground.lowest_m
    laxest_db = users.threshold_db.min()
    top_m = relief_m + max(radio.reach(laxest_db).top_m for radio in world.radios)
    return world.min_height_m, world.clamp_height_m(top_m)


def _range_on_level_ground(band: World, users: Users) -> tuple[float, float]:
    """Return a range of heights that holds an optimum, within one of the `_height_bands`."""
    airspace = band.airspace
    groups = _by_area_type(band, users)
    low_m, high_m = _span([_range_between_peaks(own, some.threshold_db) for own, some in groups])
    if not airspace.has_only_walls:
        # A tether reaches farther when it is lower, and a UAV can pass above another.
        above_others_m = [
            altitude_m + airspace.separation_m + 1 for _, _, altitude_m in airspace.others
        ]
        return band.min_height_m, band.clamp_height_m(max([high_m, *above_others_m]))
    strictest_db = users.threshold_db.max()
    if len(groups) == 1 and strictest_db == users.threshold_db.min():
        own, _ = groups[0]
        low_m = high_m = own.best_height_m(strictest_db)  # at which every disc is widest
    return low_m, high_m


def _range_between_peaks(world: World, threshold_db: np.ndarray) -> tuple[float, float]:
    """Return the allowed heights from the strictest disc's first peak to the laxest disc's last.

    Below that range all discs grow with height, and above it all shrink. Unlike the range in the
    paper's lemma, it allows for a radius that has two peaks.
    """
    _, first_rise_m = world.radio.reach(threshold_db.max()).peaks[0]
    _, last_rise_m = world.radio.reach(threshold_db.min()).peaks[-1]
    return (
        world.clamp_height_m(first_rise_m + world.user_height_m),
        world.clamp_height_m(last_rise_m + world.user_height_m),
    )
