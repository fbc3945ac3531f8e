"""The footprints and the areas of a plan with many UAVs, against every link worked out in full."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from uavgis.core.demand.areas import AreaDemand
from uavgis.core.geometry.shapes import Position
from uavgis.core.network.best_server import SINR_ERROR_DB
from uavgis.core.optimise.placement import Placement
from uavgis.core.progress import UNWATCHED
from uavgis.core.results.footprints import footprints
from uavgis.core.results.recount import median_points
from uavgis.core.results.result import tabulate
from uavgis.gis.toolkit import GisToolkit, to_shapes

from .. import oracle
from ..core.scenes import planned, scattered

REQUIRED_DB = (2.0, 8.0)
SIDE_M = 4000


def fleet(users, channels, areas=None):
    """Tabulate 14 UAVs at random. The lowest reach far less than the rest."""
    options = {"max_height": 300, "noise_dbm": -80, "tx_power_dbm": 20}
    scenario = planned(users, GisToolkit(), **options).scenario
    limits = replace(scenario.network, channels=channels)
    scenario = replace(scenario, network=limits, areas=areas)
    random = np.random.default_rng(0)
    positions = [
        Position(*random.uniform(0, SIDE_M, 2), height) for height in [10, 10, *[250] * 12]
    ]
    uavs = limits.uavs([], positions, scenario.world.radio, [1 + n % channels for n in range(14)])
    return tabulate(scenario, uavs, Placement(positions), UNWATCHED)


def sinr_db(result, x, y):
    """Return the SINR of every UAV at some points. The oracle's radio is 50 dB stronger."""
    uav_x, uav_y, height = np.array(result.uavs).T[:, :, None]
    power = 10 ** ((oracle.snr(np.hypot(x - uav_x, y - uav_y), height) - 50) / 10)
    channel = np.array([cell.channel for cell in result.transmitters])
    others = (channel[:, None] == channel) & ~np.eye(len(channel), dtype=bool)
    return 10 * np.log10(power / (1 + others @ power))


@pytest.mark.parametrize("channels", [2, 10])  # with 10, some UAVs have one to themselves
def test_each_footprint_of_a_large_fleet_is_where_its_sinr_suffices(channels):
    users = scattered(0, 1000, SIDE_M, REQUIRED_DB)
    result = fleet(users, channels)
    shapes = np.array([shapely.union_all(to_shapes(own)) for own in footprints(result, UNWATCHED)])
    x, y = np.random.default_rng(1).uniform(-500, SIDE_M + 500, (2, 20_000))
    at_probes_db = sinr_db(result, x, y)
    for class_index, required_db in enumerate(REQUIRED_DB):
        for index, shape in enumerate(shapes[class_index::2]):
            expected = at_probes_db[index] >= required_db
            wrong = shapely.contains_xy(shape, x, y) != expected
            edge_m = shapely.distance(shape.boundary, shapely.points(x[wrong], y[wrong]))
            assert (edge_m < 15).all()  # about a cell of the grid
            own = result.association.of(index) & (users.required_db == required_db)
            assert shapely.contains_xy(shape, users.x[own], users.y[own]).all()
        assert (at_probes_db >= required_db).sum() > 1000


def test_an_area_reports_the_sinr_at_its_median_point():
    users = scattered(0, 60, SIDE_M, REQUIRED_DB)
    corners = users.x + 1j * users.y + 150 * np.array([[-1 - 1j], [1 - 1j], [1 + 1j], [-1 + 1j]])
    result = fleet(users, 2, AreaDemand(users, corners, np.arange(60), np.ones(60)))
    count = result.count
    medians = count.points[median_points(count.point_association, count.pieces)]
    expected_db = sinr_db(result, medians.x, medians.y).max(axis=0)
    assert result.user_columns()["sinr_db"] == pytest.approx(expected_db, abs=SINR_ERROR_DB)
    assert 0 < result.summary["n_covered"] == (expected_db >= users.required_db).sum() < 60
