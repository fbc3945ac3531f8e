"""The union of allowed areas in three dimensions, as a flat outline and the volumes closed in it.

The floors and tops that share a vertical reference cut its axis into bands. One band of each axis
makes a cell, which an area holds either whole or not at all. In a cell, all of the outline is
closed but the areas that hold it. Only then are the closed cells widened, so no gap opens where
one area stands on another.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, reduce

from ..geometry.polygon_index import index_polygons
from ..geometry.shapes import Polygon
from .projection import Projector
from .vertical_limits import UNLIMITED_ABOVE_M, Closure, LevelConverter
from .violations import BEYOND_ALLOWED
from .volumes import EVERYWHERE, Band
from .zone import GROUND, SURFACE, UNLIMITED, Level, Zone
from .zone_register import FiledZone

#: A band of each vertical reference.
_Cell = dict[str, Band]
#: Levels that differ by less than a millimetre are one, whatever the rounding of their units.
_LEVEL_DECIMALS = 3
_ALL_LEVELS = Closure(EVERYWHERE, EVERYWHERE, BEYOND_ALLOWED)


def unite_allowed(
    areas: Sequence[FiledZone], projector: Projector, levels: LevelConverter
) -> tuple[list[Polygon], list[tuple[Closure, list[Polygon]]]]:
    """Return the outline of allowed areas, and the parts of it that are closed at some levels."""
    toolkit = projector.frame.toolkit
    outline = _united(areas, projector)

    @cache
    def outline_without(indices: tuple[int, ...]) -> list[Polygon]:
        if len(indices) == len(areas):
            return []
        rest = toolkit.subtract(outline, _united([areas[index] for index in indices], projector))
        return [polygon for polygon in rest if index_polygons([polygon]) is not None]

    limits = {
        index: _limits(area.zone) for index, area in enumerate(areas) if _is_sound(area, levels)
    }
    zone_at = {level: areas[index].zone for index, pair in limits.items() for level in pair}
    closed = []
    for cell in _cells(zone_at):
        closure = _closure(cell, zone_at.__getitem__, levels)
        if not closure.is_empty:
            holding = tuple(index for index, pair in limits.items() if _holds(*pair, cell))
            closed.append((closure, outline_without(holding)))
    return outline, closed


def _united(areas: Sequence[FiledZone], projector: Projector) -> list[Polygon]:
    """Project areas. Those of a file are united first, so that shared edges leave no gap."""
    polygons = []
    for _, group in itertools.groupby(areas, key=lambda area: id(area.file)):
        of_file = list(group)
        zones = [area.zone for area in of_file]
        polygons += projector.to_local(of_file[0].file, zones, outward=False)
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
