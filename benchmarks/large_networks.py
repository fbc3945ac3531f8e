"""Fleets of 5 to 100 UAVs against k-means and greedy placement, all scored by `evaluate`."""

from __future__ import annotations

import logging
import math
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas
import rasterio

import uavgis
from uavgis.core.demand.sampling import sample
from uavgis.core.geometry.crs import WGS84
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.state import weight_served
from uavgis.core.progress import UNWATCHED

from .hill_scenes import CELL_M, SIDE_M, fractal_altitudes, towns_and_countryside
from .measure import Rows, format_duration
from .network import served_by
from .simple_plans import grid_plans, k_means_plans

if TYPE_CHECKING:
    from uavgis.gis.keywords import EvaluateOptions, PlaceOptions

_SEEDED_LIMIT_S = 20
_SEEDED_USERS = 5000
_RELIEF_M = 800.0
_CRS = "EPSG:32632"
_SOUTH_WEST = (485_000.0, 5_300_000.0)
_RIVAL_SAMPLE = 5000
#: Interference binds if it costs the best k-means plan this share of what it would serve.
_BINDING_LOSS = 0.05

#: The UAVs, the channels, and all the cells' capacity as a share of the users. Each is planned on
#: level ground and over hills.
_SEEDED_FLEETS = (
    (5, 1, None),
    (8, 1, 0.9),
    (12, 2, 1.2),
    (20, 1, None),
    (20, None, 0.9),
    (30, 3, 1.0),
    (40, 1, 1.5),
    (50, None, None),
    (60, 2, None),
    (60, 3, 0.9),
    (100, 1, 1.0),
    (100, None, 1.0),
)


class Scene(NamedTuple):
    """A planning problem. The options are those that `evaluate` takes too."""

    name: str
    users: Path | pandas.DataFrame
    uavs: int
    options: EvaluateOptions
    time_limit_s: float = 60


class _Outcome(NamedTuple):
    """What uavgis and the best of each kind of rival serve."""

    served: float
    k_means: float
    grid: float
    interference_binds: bool


def seeded_scenes(data: Path) -> Rows:
    """Compare on towns and countryside in 30 x 30 km, with and without hills."""
    with tempfile.TemporaryDirectory() as folder:
        yield from _table("Seeded, in 20 s", _seeded(Path(folder)))


def real_scenes(data: Path) -> Rows:
    """Compare on four real places."""
    yield from _table(
        "Real, in 60 s", (scene for scene in _real(data) if Path(scene.users).exists())
    )


def island_target(data: Path) -> Rows:
    """Show how the plan for 80% of São Miguel depends on the time limit."""
    yield ["São Miguel, 80%", "Time", "UAVs", "Lower bound", "Served", "Status"]
    users, options = _sao_miguel(data)
    if not users.exists():
        return
    logging.disable()
    for limit_s in 2, 5, 10, 60:
        asked: PlaceOptions = {**options, "target_coverage": 80, "time_limit": limit_s}
        started = time.perf_counter()
        summary = uavgis.place(users, **asked).summary
        assert summary["target"] is not None
        yield [
            f"A limit of {limit_s} s",
            format_duration(time.perf_counter() - started),
            str(len(summary["uavs"])),
            str(summary["target"]["min_uavs"]),
            f"{summary['w_served'] / summary['weight']:.1%}",
            summary["status"],
        ]


def _table(title: str, scenes: Iterable[Scene]) -> Rows:
    """Yield a row for each scene, and then a table of the mean and the worst ratios."""
    yield [
        title,
        "UAVs",
        "Capacity",
        "Channels",
        "Time",
        "Served",
        "Gap",
        "Of k-means",
        "Of the grid",
    ]
    logging.disable()
    outcomes = []
    for scene in scenes:
        asked: PlaceOptions = {
            **scene.options,
            "uavs": scene.uavs,
            "time_limit": scene.time_limit_s,
        }
        started = time.perf_counter()
        plan = uavgis.place(scene.users, **asked)
        seconds = time.perf_counter() - started
        outcome = _against_rivals(scene, plan)
        outcomes.append(outcome)
        capacity = scene.options.get("capacity")
        yield [
            scene.name,
            str(scene.uavs),
            f"{capacity:,.0f}" if capacity else "",
            str(scene.options.get("channels") or "") + "*" * outcome.interference_binds,
            format_duration(seconds),
            f"{outcome.served:,.0f}",
            f"{plan.summary['upper_bound'] / outcome.served - 1:.1%}",
            f"{outcome.served / outcome.k_means:.3f}",
            f"{outcome.served / outcome.grid:.3f}",
        ]
    yield []
    yield ["Ratio to", "Scenes", "Mean", "Worst"]
    binding = [one for one in outcomes if one.interference_binds]
    for name, ratios in (
        ("k-means", [one.served / one.k_means for one in outcomes]),
        ("... where interference binds", [one.served / one.k_means for one in binding]),
        ("The grid", [one.served / one.grid for one in outcomes]),
    ):
        if ratios:
            yield [name, str(len(ratios)), f"{np.mean(ratios):.3f}", f"{min(ratios):.3f}"]


def _against_rivals(scene: Scene, plan: uavgis.Plan) -> _Outcome:
    scenario = plan._result.scenario
    users = scenario.users.merged()
    if scenario.areas is not None:
        users = sample(scenario.areas, _RIVAL_SAMPLE)
    elif len(users) > _RIVAL_SAMPLE:
        users = users.thinned(_RIVAL_SAMPLE)

    def evaluated(uavs: list[Position]) -> uavgis.Plan:
        x, y, height_m = np.array(uavs).T
        at = list(zip(*scenario.frame.from_local(WGS84, x, y), height_m))
        return uavgis.evaluate(scene.users, at=at, **scene.options)

    def served_of_sample(uavs: list[Position]) -> float:
        cells = scenario.network.uavs([], uavs, scenario.world.radio)
        return weight_served(scenario.world, users, cells, scenario.network, UNWATCHED)

    k_means = max(map(evaluated, k_means_plans(users, scene.uavs, served_of_sample)), key=served_by)
    on_grid = grid_plans(scenario.world, users, scene.uavs, scenario.network.capacity or math.inf)
    grid = max(map(evaluated, on_grid), key=served_by)
    if max(served_by(k_means), served_by(grid)) > plan.summary["upper_bound"] * (1 + 1e-6):
        raise AssertionError(f"A bound was beaten: {scene.name}, {scene.uavs} UAVs.")
    binds = served_by(k_means) < (1 - _BINDING_LOSS) * k_means.summary.get("w_clear", 0)
    return _Outcome(served_by(plan), served_by(k_means), served_by(grid), binds)


def _seeded(folder: Path) -> Iterator[Scene]:
    """Yield each fleet's two scenes. Every scene has a seed of its own."""
    for index, (count, channels, carried) in enumerate(_SEEDED_FLEETS):
        for has_hills in False, True:
            random = np.random.default_rng(2 * index + has_hills)
            x, y = towns_and_countryside(random, _SEEDED_USERS) + np.c_[list(_SOUTH_WEST)]
            options: EvaluateOptions = {
                "radio": "lte-700",
                "environment": "urban",
                "src_crs": _CRS,
                "channels": channels,
                "capacity": carried and round(carried * _SEEDED_USERS / count),
            }
            if has_hills:
                options["dem"] = _written_dem(folder / f"{index}.tif", random)
            users = pandas.DataFrame({"x": x, "y": y})
            yield Scene("Hills" if has_hills else "Level", users, count, options, _SEEDED_LIMIT_S)


def _written_dem(path: Path, random: np.random.Generator) -> Path:
    altitude_m = fractal_altitudes(random, _RELIEF_M).astype(np.float32)
    west, south = _SOUTH_WEST
    corner = west - CELL_M / 2, south - CELL_M / 2 + SIDE_M
    transform = rasterio.transform.from_origin(*corner, CELL_M, CELL_M)
    with rasterio.open(path, "w", "GTiff", *altitude_m.shape, 1, _CRS, transform, "float32") as dem:
        dem.write(altitude_m, 1)
    return path


def _real(data: Path) -> Iterator[Scene]:
    town = data / "swellendam_buildings.gpkg"
    level: EvaluateOptions = {"radio": "lte-700"}
    hills: EvaluateOptions = {**level, "dem": data / "swellendam_srtm_utm33s.tif"}
    yield Scene("Swellendam, level", town, 8, {**level, "capacity": 500, "channels": 1})
    yield Scene("Swellendam, level", town, 12, {**level, "capacity": 300, "channels": 1})
    yield Scene("Swellendam, level", town, 12, {**level, "capacity": 300, "channels": 2})
    yield Scene("Swellendam, hills", town, 8, {**hills, "capacity": 500, "channels": 1})

    city = data / "poa_hexgrid.csv"
    level = {"radio": "lte-1800", "weight_field": "population"}
    hills = {**level, "dem": data / "poa_elevation.tif"}
    yield Scene("Porto Alegre, level", city, 5, {**level, "channels": 1})
    yield Scene("Porto Alegre, hills", city, 30, {**hills, "channels": 1})
    yield Scene("Porto Alegre, hills", city, 100, {**hills, "capacity": 8000, "channels": 3})

    dutch: EvaluateOptions = {"radio": "lte-1800", "src_crs": "EPSG:28992"}
    dwellings = data / "nl_dwellings_epsg28992.csv"
    yield Scene("Dutch dwellings, level", dwellings, 45, {**dutch, "capacity": 2000, "channels": 2})

    island, options = _sao_miguel(data)
    yield Scene("São Miguel, hills", island, 60, options)


def _sao_miguel(data: Path) -> tuple[Path, EvaluateOptions]:
    return data / "sao_miguel_gpw_count_2020.tif", {
        "dem": data / "sao_miguel_eu_dem.tif",
        "radio": "lte-700",
        "environment": "urban",
        "capacity": 2000,
        "channels": 3,
    }
