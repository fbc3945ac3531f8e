"""Running the command, and scenes to run it on."""

import json
import sys
from pathlib import Path

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from click.testing import CliRunner

from uavgis.cli import main

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "sample_data"
USERS, FESTIVAL = SAMPLES / "users.gpkg", SAMPLES / "festival.gpkg"
SERVICES = ["--qos", "video=50", "--qos", "voice=47", "--qos", "text=44"]
COMMAND = [sys.executable, "-m", "uavgis"]
GEOD = pyproj.Geod(ellps="WGS84")
CUSTOM_CRS = "+proj=tmerc +lat_0=48 +lon_0=9 +k=0.9 +ellps=GRS80 +units=ft"


def shared(name):
    """A real data file, which is kept beside the project."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not beside the project")
    return path


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def summary(*arguments, command="place"):
    result = run(command, *arguments, "--json", "--overwrite")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def error(*arguments, command="place"):
    """The one line with which the command refuses."""
    result = run(command, *arguments)
    assert (result.exit_code, result.stdout) == (2, ""), result.output
    assert result.stderr.startswith("Error: ")
    assert result.stderr.count("\n") == 1, result.stderr
    return result.stderr


def warned(plan, words):
    return sum(words in warning for warning in plan["warnings"]) == 1


def layer(path, name="uav_users"):
    return geopandas.read_file(path, layer=name)


def on_ground(lon, lat, x, y):
    """Longitudes and latitudes of points that lie x and y true metres from a centre."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    azimuth = np.degrees(np.arctan2(x, y))
    return GEOD.fwd(np.full(x.shape, lon), np.full(x.shape, lat), azimuth, np.hypot(x, y))[:2]


def scene(lon=9.0, lat=48.0, crs=4326, count=60):
    """The same users on the ground, wherever they are put and in whatever CRS."""
    x, y = np.random.default_rng(7).uniform(-1500, 1500, (2, count))
    geometry = shapely.points(*on_ground(lon, lat, x, y))
    qos = np.where(np.arange(count) % 2, 50, 47)
    return geopandas.GeoDataFrame({"qos": qos}, geometry=geometry, crs=4326).to_crs(crs)


def table(**more):
    """The scene as a plain table of lon, lat and qos."""
    users = scene()
    return users.assign(lon=users.geometry.x, lat=users.geometry.y, **more).drop(columns="geometry")


def write_raster(path, values, transform, crs, nodata=None, **band):
    rows, columns = values.shape
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, crs, transform, values.dtype, nodata
    ) as file:
        file.write(values, 1)
        for name, value in band.items():
            setattr(file, name, (value,))
    return path
