"""The best server's SNR or SINR on the ground, as a raster in the input's CRS."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..demand.users import Users
from ..geometry.grids import lattice
from ..network.best_server import best_signal_db
from ..progress import Progress
from .extent import plan_extent
from .result import Result

NODATA = -9999.0
_CELLS_AT_ONCE = 50_000


@dataclass(frozen=True)
class SignalMap:
    """A north-up raster of one band."""

    #: Single precision, of shape (rows, columns), with `NODATA` where the ground is unknown.
    snr_db: np.ndarray
    #: In GDAL's order: west, cell width, 0, north, 0, minus the cell height.
    geotransform: tuple[float, ...]
    title: str


@dataclass(frozen=True)
class _Grid:
    """A raster's cells, in the units of the input's CRS."""

    west: float
    north: float
    cell_width: float
    cell_height: float
    columns: int
    rows: int


def signal_map(result: Result, progress: Progress) -> SignalMap:
    """Work out the signal at the centre of each cell of a raster over the plan.

    It is the SINR if channels are shared, and otherwise the SNR.
    """
    grid = _grid_over(result)
    x, y = np.meshgrid(
        grid.west + (np.arange(grid.columns) + 0.5) * grid.cell_width,
        grid.north - (np.arange(grid.rows) + 0.5) * grid.cell_height,
    )
    signal_db = np.full(x.shape, NODATA, np.float32)
    if result.count.state.on_air:
        strip_rows = max(_CELLS_AT_ONCE // grid.columns, 1)
        for top in range(0, grid.rows, strip_rows):
            strip = slice(top, top + strip_rows)
            step = progress.part(top / grid.rows, (top + strip_rows) / grid.rows)
            signal_db[strip].flat[:] = _signal_db(result, x[strip].ravel(), y[strip].ravel(), step)
    geotransform = (grid.west, grid.cell_width, 0.0, grid.north, 0.0, -grid.cell_height)
    quantity = "SINR" if result.scenario.network.channels else "SNR"
    return SignalMap(signal_db, geotransform, f"Best {quantity}, dB")


def _grid_over(result: Result) -> _Grid:
    """Lay a grid over the plan's extent, with cells that are about square on the ground."""
    scenario = result.scenario
    extent = plan_extent(result)
    west, south, east, north = extent
    aspect = (east - west) / (north - south)
    cells = scenario.world.effort.signal_map_cells
    columns = math.ceil(math.sqrt(cells * aspect))
    rows = math.ceil(math.sqrt(cells / aspect))

    local_x, local_y = lattice(extent, 9)  # not just the corners, as the edges bend in another CRS
    x, y = scenario.input_map.from_local(local_x.ravel(), local_y.ravel())
    if scenario.crs.geographic and np.ptp(x) > 180:  # across the antimeridian
        x = x % 360
    return _Grid(
        west=float(x.min()),
        north=float(y.max()),
        cell_width=float(np.ptp(x) / columns),
        cell_height=float(np.ptp(y) / rows),
        columns=columns,
        rows=rows,
    )


def _signal_db(result: Result, x: np.ndarray, y: np.ndarray, progress: Progress) -> np.ndarray:
    """Return the signal for a user of the laxest class, at points in the input's CRS."""
    scenario = result.scenario
    local_x, local_y = scenario.frame.to_local(scenario.crs, x, y)
    known = np.flatnonzero(np.isfinite(local_x + local_y))
    known = known[scenario.world.ground.is_known(local_x[known], local_y[known])]
    probes = Users.of_class(
        local_x[known], local_y[known], result.classes.required_db[0], result.classes.class_id[0]
    )
    signal_db = np.full(len(x), np.nan)
    signal_db[known] = best_signal_db(
        scenario.world, result.count.state.on_air, probes, scenario.network, progress
    )
    return np.where(np.isnan(signal_db), NODATA, signal_db)
