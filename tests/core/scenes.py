"""Small worlds and users for the core's tests."""

from dataclasses import replace

import numpy as np

from uavgis.core import planner
from uavgis.core.airspace.limits import Airspace
from uavgis.core.airspace.volumes import Volume, Zoning
from uavgis.core.demand.users import Users
from uavgis.core.geometry.crs import LOCAL
from uavgis.core.io.layers import Points, Table
from uavgis.core.network.transmitter import Transmitter
from uavgis.core.optimise.placement import place
from uavgis.core.options import parse_options
from uavgis.core.progress import UNWATCHED, Progress
from uavgis.core.scenario.layers import Layers
from uavgis.core.terrain.dem import Terrain
from uavgis.core.terrain.ground import LevelGround
from uavgis.core.world import open_world


def world_of(**options):
    """Return the level, unrestricted world that these options describe."""
    return open_world(parse_options(options))


def closed(*rings, **bands):
    """Return an airspace with one no-fly zone. Each ring has the shape (n, 2)."""
    return Airspace(Zoning([Volume([list(rings)], **bands)]))


def allowed(*rings):
    """Return an airspace that allows flight only inside one polygon."""
    return Airspace(Zoning(allowed=[list(rings)]))


def users_at(x, y, required_db=50.0, weight=1.0):
    """Return users at these points. The arguments are broadcast against one another."""
    columns = np.broadcast_arrays(x, y, required_db, weight)
    return Users.of(*(np.array(column, float) for column in columns))


def scattered(seed, count=40, side=3000.0, classes=(50, 47), weighted=False):
    """Draw users uniformly over a square, each with a required SNR in dB from `classes`."""
    random = np.random.default_rng(seed)
    weight = random.uniform(0.1, 5, count) if weighted else 1.0
    x, y = random.uniform(0, side, (2, count))
    return users_at(x, y, random.choice(classes, count), weight)


def solve(
    users, airspace=None, terrain=None, existing=None, progress=UNWATCHED, recount=True, **options
):
    """Return the placement, and the weight that it covers by a recount, if one is asked for.

    `existing` is a list of the positions of existing sites, which have the UAVs' radio.
    """
    existing = existing or []
    world = replace(world_of(**options), ground=terrain or LevelGround())
    if airspace is not None:
        world = replace(world, airspace=airspace)
    sites = [
        Transmitter(number, position, world.radio, existing=True)
        for number, position in enumerate(existing, 1)
    ]
    placement = place(world, users, parse_options(options), progress, existing=sites)
    if not recount:
        return placement, None
    return placement, covered_weight(world, users, placement.positions + existing)


def covered_weight(world, users, uavs):
    """Count the covered weight from each path's whole loss.

    The search takes a short cut: it asks only on which side of a threshold the loss is.
    """
    covered = np.zeros(len(users), bool)
    for uav in uavs:
        covered |= world.snr_db(uav, users.x, users.y) >= users.required_db - 1e-6
    return users.weight[covered].sum()


def terrain_of(altitude, low=-2000.0, high=5000.0, cell=25.0):
    """Return a square DEM from `low` to `high`, sampled from the function `altitude(x, y)`."""
    along = np.arange(low, high + cell / 2, cell)
    grid = altitude(*np.meshgrid(along, along)) + np.zeros((len(along), len(along)))
    first_and_last = np.array([0.0, len(along) - 1])
    column, row = np.meshgrid(first_and_last, first_and_last)
    return Terrain(grid, (low, low, high, high), column, row)


def rugged(seed, size=120, relief=400.0):
    """Return a square grid of fractal altitudes from 0 to `relief`, by spectral synthesis."""
    random = np.random.default_rng(seed)
    axis_frequency = np.fft.fftfreq(size)
    frequency = np.hypot(axis_frequency, axis_frequency[:, None]) + 1 / size
    phase = np.exp(2j * np.pi * random.random(frequency.shape))
    grid = np.fft.ifft2(phase / frequency**1.9).real
    return relief * (grid - grid.min()) / np.ptp(grid)


def hills(seed, skewed=False, voids=False, **shape):
    """Return a `rugged` DEM over about (0, 0) to (6000, 6000).

    With `skewed`, its grid is turned and bent in the local frame. With `voids`, it has nodata.
    """
    grid = rugged(seed, **shape)
    if voids:
        grid[rugged(seed + 1, len(grid)) > 300] = np.nan
    control_points = np.linspace(0, len(grid) - 1.0, 9)
    x, y = np.meshgrid(control_points, control_points)
    column = 0.9 * x + 0.3 * y + 3e-4 * x * y - 15 if skewed else x
    row = 115 - 0.7 * y + 0.1 * x if skewed else y
    return Terrain(grid, (0, 0, 6000, 6000), column, row)


def planned(users, toolkit=None, **options):
    """Run the whole planner on users in local metres; by default with no GIS library."""
    columns = {"qos": users.required_db, "people": users.weight}
    table = Table("users", list(columns), columns.get)
    points = Points(table, users.x, users.y, LOCAL, np.arange(len(users)))
    options = parse_options({"weight_field": "people", **options})
    return planner.run(Layers(points), options, toolkit, Progress())
