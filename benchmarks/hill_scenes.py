"""Scenes with terrain and a real radio: seeded fractal mountains, and real places."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from uavgis.core.airspace.limits import Airspace
from uavgis.core.demand.users import Users
from uavgis.core.geometry.polygon_index import PolygonIndex
from uavgis.core.options import parse_options
from uavgis.core.terrain.dem import Terrain
from uavgis.core.world import World, open_world

if TYPE_CHECKING:
    from uavgis.gis.keywords import EvaluateOptions, PlaceOptions

MAX_HEIGHT_M = 120.0
_USER_HEIGHT_M = 1.5

SIDE_M = 30_000.0
CELL_M = 30.0
#: The x and y of the last cell's centre. Those of the first are 0.
_LAST_CENTRE_M = SIDE_M - CELL_M
_RELIEF_M = 1200.0
#: The ground's spectrum is flat at wavelengths longer than this.
_CORNER_WAVELENGTH_M = 12_000.0
_TOWNS = 30
_RURAL_SHARE = 0.3


@dataclass(frozen=True)
class RealScene:
    """The names of a real place's files, and the options that set its radio and its weights."""

    users_file: str
    dem_file: str
    own_options: EvaluateOptions

    def options(self, data: Path) -> EvaluateOptions:
        """Return all the scene's options, for files in the folder `data`."""
        return {
            "dem": data / self.dem_file,
            "environment": "suburban",
            "max_height": MAX_HEIGHT_M,
            **self.own_options,
        }

    def read(self, data: Path) -> tuple[World, Users]:
        """Read the scene into local metres, by a run that has no time to search."""
        import uavgis

        options: PlaceOptions = {**self.options(data), "time_limit": 0.001}
        scenario = uavgis.place(data / self.users_file, **options)._result.scenario
        return scenario.world, scenario.users


SAO_MIGUEL = RealScene(
    "sao_miguel_gpw_count_2020.tif",
    "sao_miguel_eu_dem.tif",
    {"frequency_mhz": 700, "bandwidth_mhz": 10, "default_qos": 0},
)
REAL_SCENES = {
    "São Miguel, LoRa": replace(
        SAO_MIGUEL,
        own_options={
            "frequency_mhz": 868,
            "tx_power_dbm": 14,
            "bandwidth_mhz": 0.125,
            "default_qos": -20,
        },
    ),
    "São Miguel, LTE": SAO_MIGUEL,
    "Porto Alegre, LTE": RealScene(
        "poa_hexgrid.csv",
        "poa_elevation.tif",
        {
            "frequency_mhz": 1800,
            "bandwidth_mhz": 10,
            "default_qos": 0,
            "environment": "urban",
            "weight_field": "population",
        },
    ),
    "Swellendam, LTE": RealScene(
        "swellendam_buildings.gpkg",
        "swellendam_srtm_utm33s.tif",
        {"frequency_mhz": 1800, "bandwidth_mhz": 10, "default_qos": 5},
    ),
}


def mountains(
    seed: int, radius_km: float, count: int = 2000, relief_m: float = _RELIEF_M
) -> tuple[World, Users]:
    """Draw 30 x 30 km of fractal ground, with 70% of the users in 30 towns and the rest anywhere.

    Parameters
    ----------
    radius_km
        The users require the SNR that 900 MHz gives from 120 m at this radius, over level,
        suburban ground.
    relief_m
        The highest altitude. The lowest is 0.
    """
    random = np.random.default_rng(seed)
    terrain = _fractal_terrain(random, relief_m)
    x, y = towns_and_countryside(random, count)
    options = {
        "environment": "suburban",
        "frequency_mhz": 900,
        "max_height": MAX_HEIGHT_M,
        "user_height": _USER_HEIGHT_M,
    }
    world = open_world(parse_options(options))
    required_db = world.radio.snr_db(1000 * radius_km, MAX_HEIGHT_M - _USER_HEIGHT_M)
    outline = _LAST_CENTRE_M * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    world = replace(world, ground=terrain, airspace=Airspace(known_ground=PolygonIndex([outline])))
    return world, Users.of(x, y, np.full(count, required_db), np.ones(count))


def fractal_altitudes(random: np.random.Generator, relief_m: float) -> np.ndarray:
    """Make a DEM by spectral synthesis: noise whose amplitude falls as frequency squared."""
    size = int(SIDE_M / CELL_M)
    frequency = np.hypot(*np.meshgrid(np.fft.rfftfreq(size, CELL_M), np.fft.fftfreq(size, CELL_M)))
    noise = random.normal(size=frequency.shape) + 1j * random.normal(size=frequency.shape)
    surface = np.fft.irfft2(noise / (frequency**2 + _CORNER_WAVELENGTH_M**-2), (size, size))
    # The power widens the valleys and sharpens the peaks.
    return relief_m * ((surface - surface.min()) / np.ptp(surface)) ** 1.5


def _fractal_terrain(random: np.random.Generator, relief_m: float) -> Terrain:
    altitude_m = fractal_altitudes(random, relief_m)
    first_and_last = np.array([0.0, len(altitude_m) - 1])
    column, row = np.meshgrid(first_and_last, first_and_last)
    return Terrain(altitude_m, (0, 0, _LAST_CENTRE_M, _LAST_CENTRE_M), column, row)


def towns_and_countryside(random: np.random.Generator, count: int) -> np.ndarray:
    """Draw the users' x and y in metres, of shape (2, count). Each town is a Gaussian cluster."""
    centres = random.uniform(3000, 27_000, (2, _TOWNS))
    deviations_m = random.uniform(300, 1500, _TOWNS)
    town = random.integers(0, _TOWNS, count)
    is_rural = random.random(count) < _RURAL_SHARE
    anywhere = random.uniform(0, SIDE_M, (2, count))
    in_town = random.normal(centres[:, town], deviations_m[town])
    return np.where(is_rural, anywhere, in_town).clip(0, _LAST_CENTRE_M)
