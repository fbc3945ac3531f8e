"""Naming the zones that close the sky over some places, and saying what would open it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..errors import InputError, NoPositionError, message_of
from ..geometry.crs_checks import layer_crs
from ..geometry.polygon_index import index_polygons
from ..messages import counted, joined, listing, message, option_name
from ..terrain.ground import Ground, LevelGround
from .launch_sites import LaunchSites
from .permits import plain, to_ignore, typed
from .projection import Projector
from .vertical_limits import Closure
from .violations import CEILING
from .volumes import EVERYWHERE, Band, Volume, closed_heights_m
from .zone import GROUND, SURFACE, UNLIMITED
from .zone_register import ALLOWED_FILE, Closing, ZoneRegister, limits_in_words

#: A few hundred places tell which zones matter, and their shares to within a few percent.
_MAX_PLACES = 400
_MAX_NAMED = 4
#: To pass over or under a zone, only heights in this range are suggested.
_USUAL_HEIGHTS_M = (5.0, 120.0)
#: The heights at which a zone stops a take-off.
TAKE_OFF_M = (0.0, 0.0)


class Places(NamedTuple):
    """Local points of equal importance, each array of shape (n,)."""

    x: np.ndarray
    y: np.ndarray
    ground_m: np.ndarray

    @classmethod
    def sampled(
        cls, x: np.ndarray, y: np.ndarray, ground: Ground, weight: np.ndarray | None = None
    ) -> Places:
        """Take a systematic sample of points, in proportion to any weights."""
        total = np.cumsum(np.ones(len(x)) if weight is None else weight)
        chosen = np.searchsorted(total, (np.arange(_MAX_PLACES) + 0.5) / _MAX_PLACES * total[-1])
        return cls(
            x[chosen], y[chosen], np.zeros(_MAX_PLACES) + ground.altitude_m(x[chosen], y[chosen])
        )


class _Cover(NamedTuple):
    """The heights that one zone closes over each of n places. Elsewhere the floor is infinite."""

    closing: Closing
    floor_m: np.ndarray
    top_m: np.ndarray

    @property
    def is_over(self) -> np.ndarray:
        """Whether the zone is in the way at each place."""
        return self.floor_m < np.inf


@dataclass(frozen=True)
class ClosedSky:
    """The zones that together close a range of heights over some places, the worst first."""

    register: ZoneRegister
    covers: list[_Cover]

    @classmethod
    def over(cls, places: Places, heights_m: Band, register: ZoneRegister) -> ClosedSky:
        """Find the zones over those places at which every height of a range is closed."""
        covers = list(_covers(places, heights_m, register))
        is_closed = _is_closed([cover[1:] for cover in covers], heights_m)
        covers = [
            cover._replace(floor_m=np.where(is_closed, cover.floor_m, np.inf)) for cover in covers
        ]
        covers = [cover for cover in covers if cover.is_over.any()]
        covers.sort(key=lambda c: (-c.is_over.sum(), c.closing.filed.zone.floor.metres))
        return cls(register, covers)

    @property
    def share(self) -> float:
        """The share of the places at which every height is closed."""
        return float(np.mean(np.any([cover.is_over for cover in self.covers], axis=0)))

    def explained(self, max_height_m: float | None = None) -> list[str]:
        """Return sentences that name the zones, and the cure for each kind.

        Other height limits are suggested only if the run's `max_height_m` is given.
        """
        low = [cover for cover in self.covers if not self._lacks_dem(cover.closing)]
        high = [cover for cover in self.covers if self._lacks_dem(cover.closing)]
        if high and high[0] is self.covers[0]:
            return _for_want_of_dem(high) + _in_the_way(low, max_height_m)
        return _in_the_way(low, max_height_m) + _for_want_of_dem(high)

    def _lacks_dem(self, closing: Closing) -> bool:
        """Return whether a zone has no floor only because there is no DEM to place it by."""
        floor = closing.filed.zone.floor
        is_an_altitude = floor.above not in (GROUND, None) and floor.metres > 0
        is_ceiling = closing.closure.violation == CEILING
        return is_an_altitude and self.register.datum is None and not is_ceiling


def closed_share(places: Places, heights_m: Band, volumes: Sequence[Volume]) -> float:
    """Return the share of places at which volumes close a whole range of heights. It is quick."""
    bands_m = []
    for volume in volumes:
        floor_m, top_m = _closed_heights_m(volume, places)
        if volume.area is not None and (floor_m < heights_m[1]).any():
            is_inside = volume.area.contains(places.x, places.y)
            bands_m.append((np.where(is_inside, floor_m, np.inf), top_m))
    return float(np.mean(_is_closed(bands_m, heights_m)))


def zones_over_outline(outline: np.ndarray, register: ZoneRegister) -> list[str]:
    """Name the zones that close every height over some local vertices, of shape (n, 2)."""
    walls = [closing for closing in register.closing if closing.closure[:2] == (EVERYWHERE,) * 2]
    places = Places.sampled(outline[:, 0], outline[:, 1], LevelGround())
    sky = ClosedSky.over(places, TAKE_OFF_M, replace(register, closing=walls))
    return sky.explained() + limits_of_allowed_areas(register)


def limits_of_allowed_areas(register: ZoneRegister) -> list[str]:
    """Give the floors and tops of the allowed areas that have any."""
    zones = [
        area
        for area in register.allowing
        if area.zone.floor != SURFACE or area.zone.top != UNLIMITED
    ]
    if not zones:
        return []
    limits = dict.fromkeys(f"{typed(area.title)} {limits_in_words(area.zone)}" for area in zones)
    sentences = [f"Flight is allowed in {listing(limits, 3)}."]
    references = {level.above for area in zones for level in (area.zone.floor, area.zone.top)}
    if register.datum is None and references - {GROUND, None}:
        sentences.append(message("A limit above sea level needs a DEM: give {--dem}."))
    return sentences


@contextmanager
def explaining_closed_sites(
    sites: LaunchSites, register: ZoneRegister, ground: Ground, warnings: Sequence[str]
) -> Iterator[None]:
    """If launch sites are refused and zones lie over them, name those and keep the warnings."""
    try:
        yield
    except InputError as error:
        frame = register.projector.frame
        rings = [polygon[0].T for shapes in sites.areas for polygon in shapes.polygons]
        points = np.hstack([sites.segments[:2], *rings])
        x, y = frame.to_local(layer_crs(sites.name, sites.crs, frame), *points)
        west, south, east, north = register.projector.window
        inside = (west <= x) & (x <= east) & (south <= y) & (y <= north)
        if not inside.any():
            raise
        sky = ClosedSky.over(Places.sampled(x[inside], y[inside], ground), TAKE_OFF_M, register)
        reason = joined(" ", [message_of(error), *sky.explained()])
        raise NoPositionError(reason, warnings) from error


def _covers(places: Places, heights_m: Band, register: ZoneRegister) -> Iterator[_Cover]:
    """Yield each zone that closes some of the heights over a place, or within the clearance."""
    low_m, high_m = heights_m
    margin_m = 2 * register.clearance_m + 1
    x, y, _ = places
    box = x.min() - margin_m, y.min() - margin_m, x.max() + margin_m, y.max() + margin_m
    projector = replace(register.projector, window=box)
    for closing in _in_window(register.closing, projector):
        floor_m, top_m = _closed_heights_m(closing.closure, places)
        is_in_way = (floor_m < high_m) & (top_m >= low_m)
        if not is_in_way.any():
            continue
        filed = closing.filed
        area = index_polygons(projector.to_local(filed.file, [filed.zone], outward=True))
        if area is not None:
            is_in_way &= area.depth(x, y)[0] >= -register.clearance_m
            yield _Cover(closing, np.where(is_in_way, floor_m, np.inf), top_m)


def _in_window(closings: Sequence[Closing], projector: Projector) -> list[Closing]:
    """Return the zones whose bounding boxes meet a projector's window."""
    selected: set[int] = set()
    for file in {id(one.filed.file): one.filed.file for one in closings}.values():
        zones = [one.filed.zone for one in closings if one.filed.file is file]
        selected.update(map(id, projector.select(file, zones).in_window))
    return [one for one in closings if id(one.filed.zone) in selected]


def _closed_heights_m(closed: Closure | Volume, places: Places) -> tuple[np.ndarray, np.ndarray]:
    """Return the floor and the top over each place, as heights above its ground."""
    return closed_heights_m(closed.height_m, closed.altitude_m, places.ground_m)


def _is_closed(bands_m: Sequence[tuple[np.ndarray, np.ndarray]], heights_m: Band) -> np.ndarray:
    """Return whether bands (floor, top] leave no gap in a range of heights, at each place."""
    low_m, high_m = heights_m
    # The lowest height that may be open rises to the top of each band that holds it.
    open_m = np.full(_MAX_PLACES, low_m)
    for _ in bands_m:
        before_m = open_m
        for floor_m, top_m in bands_m:
            holds = (floor_m < open_m) & (open_m <= top_m)
            open_m = np.where(holds, np.nextafter(top_m, np.inf), open_m)
        if (open_m == before_m).all():
            break
    return open_m > high_m


def _distinct(covers: Sequence[_Cover]) -> list[Closing]:
    """Return one zone for each name, since a name may stand for several parts or layers."""
    first: dict[str, Closing] = {}
    for cover in covers:
        first.setdefault(cover.closing.handle, cover.closing)
    return list(first.values())


def _named(covers: Sequence[_Cover]) -> str:
    """List the first few zones, each with its kinds and its limits."""
    zones = _distinct(covers)
    named = ", ".join(map(_described, zones[:_MAX_NAMED]))
    more = len(zones) - _MAX_NAMED
    return f"{named} and {counted(more, 'more zone')}" if more > 0 else named


def _described(closing: Closing) -> str:
    zone = closing.filed.zone
    limits = closing.filed.limits
    if zone.is_conditional:
        limits += ", at times or on conditions"
    kinds = [f"class {kind}" if kind in tuple("ABCDEFG") else plain(kind) for kind in zone.kinds]
    return f"{typed(closing.handle)} ({', '.join([*kinds, limits])})"


def _in_the_way(covers: Sequence[_Cover], max_height_m: float | None) -> list[str]:
    if not covers:
        return []
    worst = _over_most_places(covers)
    sentences = [f"In the way: {_named([*worst, *covers])}.", _permit(worst)]
    return sentences if max_height_m is None else sentences + _other_heights(worst, max_height_m)


def _other_heights(covers: Sequence[_Cover], max_height_m: float) -> list[str]:
    """Suggest a height limit that would let a UAV pass under or over some zones."""
    lowest_m, highest_m = _USUAL_HEIGHTS_M
    floor_m = min(cover.floor_m.min() for cover in covers)
    top_m = max(cover.top_m[cover.is_over].max() for cover in covers)
    if floor_m > lowest_m:
        under = option_name("min_height", str(math.ceil(floor_m) - 1))
        return [message("Or fly below: give {height}.", height=under)]
    if max_height_m <= top_m <= highest_m - 1:
        over = option_name("max_height", str(math.ceil(top_m) + 1))
        return [message("Or fly above: give {height} or more.", height=over)]
    return []


def _for_want_of_dem(covers: Sequence[_Cover]) -> list[str]:
    if not covers:
        return []
    return [
        message(
            "With no DEM, these zones were taken to reach down to the ground: {zones}. To fly "
            "below them, give {--dem}.",
            zones=_named(covers),
        )
    ]


def _over_most_places(covers: Sequence[_Cover]) -> list[_Cover]:
    """Return the commonest set of zones over a place. Without just these, it is open."""
    is_over = np.array([cover.is_over for cover in covers])
    sets, counts = np.unique(is_over[:, is_over.any(axis=0)], axis=1, return_counts=True)
    return list(compress(covers, sets[:, counts.argmax()]))


def _permit(covers: Sequence[_Cover]) -> str:
    """Say how to leave out some zones, and none that only shares a name with them."""
    zones = [cover.closing for cover in covers]
    if any(closing.filed.role == ALLOWED_FILE for closing in zones):
        return message("Check the ceilings in {--allowed-area}.")
    in_the_way = {closing.filed.numbered for closing in zones}
    handles = [one.handle if one.namesakes <= in_the_way else one.filed.numbered for one in zones]
    ignore = to_ignore(dict.fromkeys(handles))
    return message("If you have a permit, give {ignore}.", ignore=ignore)
