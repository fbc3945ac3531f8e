"""Read a population raster as weighted cells, in its own CRS and with its total kept."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..geometry.crs import LOCAL, WGS84, Crs
from ..geometry.crs_checks import checked_lonlat
from ..geometry.toolkit import Toolkit
from ..io.layers import Points, Raster, Table, check_size, within
from ..io.outlines import Cells
from ..io.raster_checks import check_not_picture, filler_among, looks_like_hillshade
from ..messages import message
from ..options import Options, normalise_name
from ..radio.from_options import build_link_budget
from ..terrain.land_cover.legends import looks_like_land_cover
from ..world import open_world
from .areas import quadrilateral_area
from .qos_field import has_default_qos

#: The name of the one field of a raster's rows.
FIELD = "population"
_CELLS_PER_READ = 4_000_000
#: The offsets of a cell's four corners from its column and row, in their order round it.
_CORNER_COLUMNS = np.array([[0], [0], [1], [1]])
_CORNER_ROWS = np.array([[0], [1], [1], [0]])

_PER = r"(?:/|\bper\b|_per_)[ _]*"
_SQUARE = r"(?:(?:sq\.?|square)[ _]*{0}|(?:{0})[ _]*\^?2)"
#: Patterns for the unit of a density, and the square metres that each stands for.
_DENSITY_UNITS_M2 = {
    _PER + _SQUARE.format("(?:km|kilomet[er]+s?)") + r"|km\^?-2": 1e6,
    _PER + r"(?:ha\b|hectare)": 1e4,
    _PER + _SQUARE.format("mi(?:les?)?"): 2_589_988.1,
    _PER + "acre": 4046.856,
    _PER + _SQUARE.format("m(?:et[er]+s?)?") + r"|\bm\^?-2": 1.0,
}
#: The units of an elevation, a signal or a share.
_NOT_PEOPLE = r"m|met(er|re)s?|ft|feet|foot|dbm?|%|percent"
_EQUAL_AREA = Crs("+proj=cea +datum=WGS84 +units=m +type=crs", "an equal-area map")
_SAY_UNIT = "Say what it holds after its name: 'FILE|unit=people', or 'FILE|unit=people/km2'."


@dataclass(frozen=True)
class _RasterCells:
    """Some cells of a raster. Every array has shape (n,)."""

    column: np.ndarray
    row: np.ndarray
    value: np.ndarray

    def __getitem__(self, which: np.ndarray) -> _RasterCells:
        return _RasterCells(self.column[which], self.row[which], self.value[which])

    def centres(self, raster: Raster) -> tuple[np.ndarray, np.ndarray]:
        """Return the x and y of each cell's centre, in the raster's CRS."""
        return raster.place(self.column + 0.5, self.row + 0.5)

    def corners(self, raster: Raster) -> tuple[np.ndarray, np.ndarray]:
        """Return the x and y of each cell's corners, each of shape (4, n)."""
        return raster.place(self.column + _CORNER_COLUMNS, self.row + _CORNER_ROWS)


def population_points(
    raster: Raster, toolkit: Toolkit, options: Options, warnings: list[str]
) -> Points:
    """Return a row for each inhabited cell, with its people in `FIELD` and the cell as its outline.

    A density is multiplied by each cell's true area.
    """
    crs = _checked_crs(raster, options)
    if raster.bands > 1:
        warnings.append(f"{raster.name} has {raster.bands} bands; the first was read as people.")
    unit_m2 = _density_unit_m2(raster)
    cells = _without_fillers(raster, _inhabited_cells(raster, options.bbox), warnings)
    _check_values(raster, cells.value)
    corner_x, corner_y = cells.corners(raster)
    people = cells.value
    if unit_m2 is not None:
        people = people * _areas_m2(raster.name, crs, corner_x, corner_y, toolkit) / unit_m2
        warnings.append(
            f"{raster.name} holds densities. By each cell's area, that makes {people.sum():,.0f} "
            "people."
        )
    x, y = cells.centres(raster)
    return Points(
        Table(raster.name, [FIELD], lambda _: people),
        x,
        y,
        crs,
        row=np.arange(len(people)),
        outlines=Cells(corner_x + 1j * corner_y, disjoint=True),
        weight_field=FIELD,
    )


def _checked_crs(raster: Raster, options: Options) -> Crs:
    """Return the raster's CRS, after the checks that need none of its cells to be read."""
    link_budget = build_link_budget(options, open_world(options).radio)
    check_not_picture(raster, "people in each cell")
    if not has_default_qos(options, link_budget):
        raise InputError(
            message(
                "{name} is a raster, so its people have no QoS of their own. Set {--radio}, or "
                "a requirement such as {--default-qos 50}.",
                name=raster.name,
            )
        )
    if raster.crs is None:
        raise InputError(
            message(
                "{name} has no CRS. Give it with {--src-crs}, such as EPSG:4326.", name=raster.name
            )
        )
    return raster.crs


def _density_unit_m2(raster: Raster) -> float | None:
    """Return the square metres that each value is for; None if it is for its own cell.

    Without a unit, the raster's description and its name are searched for one.
    """
    unit = normalise_name(raster.unit)
    label = normalise_name(raster.unit or f"{raster.description} {raster.name}")
    for pattern, unit_m2 in _DENSITY_UNITS_M2.items():
        if re.search(pattern, label):
            return unit_m2
    if re.fullmatch(_NOT_PEOPLE, unit):
        raise InputError(
            f"{raster.name} gives its values in {raster.unit!r}, and not in people. {_SAY_UNIT}"
        )
    named_as_density = re.search(r"densit|_pd_", label)
    per_unknown_area = re.search(_PER, unit) and not re.search("cell|pixel", unit)
    if named_as_density or per_unknown_area:
        raise InputError(
            f"{raster.name} seems to hold densities, but gives no unit that is known. {_SAY_UNIT}"
        )
    return None


def _areas_m2(name: str, crs: Crs, x: np.ndarray, y: np.ndarray, toolkit: Toolkit) -> np.ndarray:
    """Return the true areas of cells whose corners have shape (4, n), on an equal-area map."""
    if crs == LOCAL:
        return quadrilateral_area(x + 1j * y)
    cure = message("give its true CRS with {--src-crs}")
    lon, lat = checked_lonlat(toolkit, name, crs, x.ravel(), y.ravel(), cure)
    # Each cell is moved to longitude 0, so that none straddles the antimeridian.
    lon = lon.reshape(4, -1)
    relative_lon = (lon - lon[0] + 180) % 360 - 180
    east, north = toolkit.transform(WGS84, _EQUAL_AREA, relative_lon.ravel(), lat)
    return quadrilateral_area((east + 1j * north).reshape(4, -1))


def _without_fillers(raster: Raster, cells: _RasterCells, warnings: list[str]) -> _RasterCells:
    """Drop the cells with a nodata value that the raster does not declare, such as 65535."""
    while (filler := filler_among(raster, cells.value, counts=True)) is not None:
        is_filler = cells.value == filler
        warnings.append(
            f"{raster.name} has {is_filler.sum():,} cells with the filler value {filler:g}, which "
            "it does not declare. They were treated as nodata."
        )
        cells = cells[~is_filler]
    return cells


def _check_values(raster: Raster, values: np.ndarray) -> None:
    """Refuse values that cannot be people."""
    impossible = values[(values < 0) | np.isinf(values)]
    if len(impossible):
        raise InputError(
            f"{raster.name} has cells with a population of {impossible[0]:g}. If that marks "
            f"missing data, say so after its name: 'FILE|nodata={impossible[0]:g}'."
        )
    if not len(values):
        raise InputError(
            f"{raster.name} holds nobody: every cell that was read is 0 or nodata. Give a raster "
            "of an inhabited area."
        )
    if not raster.unit and looks_like_land_cover(raster, values):
        raise InputError(f"{raster.name} looks like land cover. {_SAY_UNIT}")
    if not raster.unit and looks_like_hillshade(raster, values):
        raise InputError(f"{raster.name} looks like a hillshade or a grey picture. {_SAY_UNIT}")


def _inhabited_cells(raster: Raster, bbox: Sequence[float] | None) -> _RasterCells:
    """Read, strip by strip, the cells that are neither 0 nor nodata and are centred in `bbox`."""
    rows, columns = _window(raster, bbox)
    strips = [np.zeros((3, 0))]
    count = 0
    rows_per_read = max(_CELLS_PER_READ // max(len(columns), 1), 1)
    for top in rows[::rows_per_read] if columns else ():
        bottom = min(top + rows_per_read, rows.stop)
        values = raster.read(slice(top, bottom), slice(columns.start, columns.stop))
        row, column = np.nonzero(np.abs(values) > 0)  # nodata is NaN, which fails this too
        strips.append(np.array([column + columns.start, row + top, values[row, column]]))
        count += len(row)
        check_size(raster.name, count)
    cells = _RasterCells(*np.hstack(strips))
    return cells if bbox is None else cells[within(*cells.centres(raster), bbox)]


def _window(raster: Raster, bbox: Sequence[float] | None) -> tuple[range, range]:
    """Return the rows and the columns that a box in the raster's CRS touches; all for None."""
    height, width = raster.shape
    if bbox is None:
        return range(height), range(width)
    west, south, east, north = bbox
    columns, rows = raster.locate(
        np.array([west, east, west, east]), np.array([south, south, north, north])
    )
    return _cells_spanned(rows, height), _cells_spanned(columns, width)


def _cells_spanned(positions: np.ndarray, size: int) -> range:
    start, stop = np.clip([np.floor(positions.min()), np.ceil(positions.max())], 0, size)
    return range(int(start), int(stop))
