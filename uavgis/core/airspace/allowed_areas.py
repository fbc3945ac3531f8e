"""The union of allowed areas in three dimensions, as a flat outline and the volumes closed in it.

The floors and tops that share a vertical reference cut its axis into bands. One band of each axis
makes a cell, which an area holds either whole or not at all. In a cell, all of the outline is
closed but the areas that hold it. Only then are the closed cells widened, so no gap opens where
one area stands on another.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, reduce
from typing import NamedTuple

from ..geometry.polygon_index import PolygonIndex, index_polygons
from ..geometry.shapes import Bounds, Polygon
from .projection import Projector
from .vertical_limits import UNLIMITED_ABOVE_M, Closure, LevelConverter
from .violations import BEYOND_ALLOWED
from .volumes import EVERYWHERE, Band
from .zone import GROUND, SURFACE, UNLIMITED, Level, Zone
from .zone_register import FiledZone

#: A band of each vertical reference.
_Cell = dict[str, Band]
#: Some areas, by their positions in a list.
_Indices = tuple[int, ...]
#: Levels that differ by less than a millimetre are one, whatever the rounding of their units.
_LEVEL_DECIMALS = 3
_ALL_LEVELS = Closure(EVERYWHERE, EVERYWHERE, BEYOND_ALLOWED)


class _Cluster(NamedTuple):
    boxes: list[Bounds]
    areas: list[FiledZone]


def unite_allowed(
    areas: Sequence[FiledZone], projector: Projector, levels: LevelConverter
) -> tuple[list[Polygon], list[tuple[Closure, list[Polygon]]]]:
    """Return the outline of allowed areas, and the parts of it that are closed at some levels."""
    clusters = _clusters(areas, projector)
    closed = [part for cluster in clusters for part in _closed_parts(cluster, projector, levels)]
    return _united(areas, projector), closed


def _clusters(areas: Sequence[FiledZone], projector: Projector) -> list[list[FiledZone]]:
    """Split areas into sets that lie apart, so that the levels of one cut no cells in another."""
    by_limits: dict[tuple[Level, Level], list[FiledZone]] = {}
    for area in areas:
        by_limits.setdefault(_limits(area.zone), []).append(area)
    clusters: list[_Cluster] = []
    for alike in by_limits.values():
        outline = _united(alike, projector)
        if not outline:
            continue
        bounds = PolygonIndex([polygon[0] for polygon in outline]).bounds
        near = [any(_boxes_meet(bounds, box) for box in one.boxes) for one in clusters]
        merged = _Cluster([bounds], alike)
        for cluster in itertools.compress(clusters, near):
            merged = _Cluster(cluster.boxes + merged.boxes, cluster.areas + merged.areas)
        clusters = [one for one, is_near in zip(clusters, near) if not is_near] + [merged]
    return [cluster.areas for cluster in clusters]


def _boxes_meet(one: Bounds, other: Bounds) -> bool:
    return all(one[axis] <= other[axis + 2] and other[axis] <= one[axis + 2] for axis in (0, 1))


def _closed_parts(
    areas: Sequence[FiledZone], projector: Projector, levels: LevelConverter
) -> list[tuple[Closure, list[Polygon]]]:
    """Return for each cell the part of the areas' outline that none of them allows there."""
    toolkit = projector.frame.toolkit
    outline = _united(areas, projector)

    @cache
    def united(indices: _Indices) -> list[Polygon]:
        return _united([areas[index] for index in indices], projector)

    @cache
    def outline_without(groups: tuple[_Indices, ...]) -> list[Polygon]:
        if not groups:
            return outline
        if sum(map(len, groups)) == len(areas):
            return []
        rest = toolkit.subtract(outline_without(groups[:-1]), united(groups[-1]))
        # Slivers come of rounding where the two share an edge.
        return [polygon for polygon in rest if index_polygons([polygon]) is not None]

    limits = {
        index: _limits(area.zone) for index, area in enumerate(areas) if _is_sound(area, levels)
    }
    zone_at = {level: areas[index].zone for index, pair in limits.items() for level in pair}
    closed = []
    for cell in _cells(zone_at):
        closure = _closure(cell, zone_at.__getitem__, levels)
        if not closure.is_empty:
            closed.append((closure, outline_without(_holding(limits, cell))))
    return closed


def _holding(limits: Mapping[int, tuple[Level, Level]], cell: _Cell) -> tuple[_Indices, ...]:
    """Return the areas that hold a cell, by the reference of their tops.

    Many cells share each such group, which then has to be united only once.
    """
    groups: dict[str | None, list[int]] = {above: [] for above in cell}
    for index, (floor, top) in limits.items():
        if _holds(floor, top, cell):
            groups[top.above].append(index)
    return tuple(tuple(group) for group in groups.values() if group)


def _united(areas: Sequence[FiledZone], projector: Projector) -> list[Polygon]:
    """Project areas. Those of a file are united first, so that shared edges leave no gap."""
    polygons = []
    for file in {id(area.file): area.file for area in areas}.values():
        zones = [area.zone for area in areas if area.file is file]
        polygons += projector.to_local(file, zones, outward=False)
    return projector.frame.toolkit.dissolve(polygons)


def _is_sound(area: FiledZone, levels: LevelConverter) -> bool:
    """Note what is assumed of an area's limits, and return whether it allows anything."""
    floor, top = _limits(area.zone)
    levels.closure(area.zone, floor, top, BEYOND_ALLOWED)
    if floor.above is None or top.above is None:
        return False
    return floor.above != top.above or floor.metres < top.metres


def _limits(zone: Zone) -> tuple[Level, Level]:
    """Return an area's floor and top, with one form for the surface and one for no top."""
    floor, top = (
        Level(round(level.metres, _LEVEL_DECIMALS), level.above) for level in (zone.floor, zone.top)
    )
    is_on_ground = floor.above == GROUND and floor.metres <= 0
    return SURFACE if is_on_ground else floor, UNLIMITED if top.metres > UNLIMITED_ABOVE_M else top


def _cells(levels: Iterable[Level]) -> Iterator[_Cell]:
    breaks_m: dict[str, set[float]] = {GROUND: set(EVERYWHERE)}
    for metres, above in levels:
        breaks_m.setdefault(str(above), set(EVERYWHERE)).add(metres)
    axes = [sorted(axis) for axis in breaks_m.values()]
    for bands in itertools.product(*(zip(axis, axis[1:]) for axis in axes)):
        yield dict(zip(breaks_m, bands))


def _holds(floor: Level, top: Level, cell: _Cell) -> bool:
    return floor.metres <= cell[str(floor.above)][0] and cell[str(top.above)][1] <= top.metres


def _closure(cell: _Cell, zone_at: Callable[[Level], Zone], levels: LevelConverter) -> Closure:
    """Return the heights and altitudes that a cell may reach, widened by the clearance."""
    closures = []
    for above, (floor_m, top_m) in cell.items():
        floor, top = Level(floor_m, above), Level(top_m, above)
        if math.isfinite(floor_m):
            closures.append(levels.closure(zone_at(floor), floor, UNLIMITED, BEYOND_ALLOWED))
        if math.isfinite(top_m):
            closures.append(levels.closure(zone_at(top), SURFACE, top, BEYOND_ALLOWED))
    return reduce(Closure.within, closures, _ALL_LEVELS)
