"""What limits on flight add to a run: a town's roads as launch sites, zones, and routes."""

from __future__ import annotations

import logging
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .measure import Rows, measure

if TYPE_CHECKING:
    from uavgis.gis.keywords import PlaceOptions

_TOWN_CRS = 32734  # UTM zone 34 south
_BASE_LON_LAT = (20.47, -34.06)
#: From here the town lies behind a ridge, too far over it for a battery of this many minutes.
_BEHIND_RIDGE_LON_LAT = (20.42, -33.94)
_ENDURANCE_MINUTES = 70
_ROADS = 2500
_SEGMENTS_PER_ROAD = 20
_SEGMENT_M = 25
_ZONES = 200
_ZONE_RADIUS_M = 60


def cost_of_limits(data: Path) -> Rows:
    """Time a run with limits against the same run without, on level ground and over a DEM."""
    yield ["Swellendam, `lte-700`", "Time", "Peak memory", "Ratio", "Covered", "Status"]
    users = data / "swellendam_buildings.gpkg"
    if not users.exists():
        return
    grounds = {"Level": None, "Over its DEM": data / "swellendam_srtm_utm33s.tif"}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        output = folder / "plan.gpkg"
        roads, zones = _write_roads_and_zones(users, folder)
        variants: dict[str, PlaceOptions] = {
            "... from 50,000 road segments": {"launch_from": roads, "max_range": 120},
            "... round 200 zones, with a mission": {
                "base": _BASE_LON_LAT,
                "mission": folder / "mission.plan",
                "no_fly": zones,
            },
            "... from behind the ridge, on one battery": {
                "base": _BEHIND_RIDGE_LON_LAT,
                "endurance": _ENDURANCE_MINUTES,
            },
        }
        for ground, dem in grounds.items():
            baseline = measure(_place, users, output, {"dem": dem})
            yield [ground, *baseline.cells, "1.0", *baseline.outcome]
            for label, options in variants.items():
                run = measure(_place, users, output, {"dem": dem, **options})
                yield [label, *run.cells, f"{run.seconds / baseline.seconds:.1f}", *run.outcome]


def _place(users: Path, output: Path, options: PlaceOptions) -> list[str]:
    """Plan and write the output. Return the cells under "Covered" and "Status"."""
    import uavgis

    logging.disable()
    options = {"radio": "lte-700", "service": "video", **options}
    summary = uavgis.place(users, output=output, overwrite=True, **options).summary
    return [f"{summary['n_covered']:,}", summary["status"]]


def _write_roads_and_zones(users: Path, folder: Path) -> tuple[Path, Path]:
    """Write winding roads that start at buildings, and small round zones among the buildings."""
    import geopandas
    import shapely

    random = np.random.default_rng(0)
    buildings = shapely.get_coordinates(geopandas.read_file(users).to_crs(_TOWN_CRS).geometry)

    # A road's heading, in radians, is a random walk from a random start.
    turns = random.normal(0, 0.3, (_ROADS, _SEGMENTS_PER_ROAD + 1))
    headings = np.cumsum(turns, axis=1) + random.uniform(0, 7, (_ROADS, 1))
    steps_m = _SEGMENT_M * np.stack([np.cos(headings), np.sin(headings)], axis=2)
    starts = random.choice(buildings, _ROADS)
    roads = shapely.linestrings(starts[:, None] + np.cumsum(steps_m, axis=1))

    centres = random.choice(buildings, _ZONES) + random.normal(0, 300, (_ZONES, 2))
    zones = shapely.buffer(shapely.points(centres), _ZONE_RADIUS_M)

    roads_path = folder / "roads.gpkg"
    zones_path = folder / "zones.gpkg"
    geopandas.GeoSeries(roads, crs=_TOWN_CRS).to_file(roads_path)
    geopandas.GeoSeries(zones, crs=_TOWN_CRS).to_file(zones_path)
    return roads_path, zones_path
