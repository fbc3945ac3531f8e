"""Random networks, and their signals with every link worked out by the oracle's formulas."""

from dataclasses import replace

import numpy as np

from uavgis.core.geometry.shapes import Position
from uavgis.core.network.backhaul import Backhaul
from uavgis.core.network.limits import NetworkLimits
from uavgis.core.network.transmitter import Equipment, Transmitter
from uavgis.core.options.table import AREA_TYPES
from uavgis.core.terrain.georeference import Georeference
from uavgis.core.terrain.land_cover.area_types import AreaTypeMap

from ... import oracle
from ..scenes import hills, users_at, world_of

SIDE_M = 6000.0
PATCHES = 5  # of land cover, along each side
REQUIRED_SINR_DB = np.array([-3.0, 4.0])
NOISE_DBM = -97.0


class Network:
    """Sites with their own radios and UAVs, over users who have walls. The seed picks the rest."""

    def __init__(self, seed, user_count=600):
        random = np.random.default_rng(seed)
        self.world = world_of(model="hata", frequency_mhz=900, noise_dbm=NOISE_DBM)
        if seed % 4:
            ground = hills(seed, skewed=seed % 4 == 2, voids=seed % 4 == 3)
            self.world = replace(self.world, ground=ground)
        villages = random.uniform(0, SIDE_M, (2, 8))[:, random.integers(8, size=user_count)]
        x, y = np.clip(random.normal(villages, 350), 0, SIDE_M - 1)
        users = users_at(x, y, random.choice([0.0, 5.0], user_count), random.random(user_count))
        self.users = replace(users, extra_loss_db=random.choice([0.0, 0, 9], user_count))
        self.area_type = np.full(user_count, "urban")
        if random.random() < 0.5:
            self._add_land_cover(random)
        self.limits = NetworkLimits(
            capacity=[None, 25.0, 60.0][random.integers(3)],
            channels=[None, 1, 2, 3, 3][seed % 5],
            backhaul=Backhaul([Position(3000, 3000, 500)], [2500.0, 9000.0][random.integers(2)]),
            required_sinr_db=REQUIRED_SINR_DB,
        )
        power_dbm = random.choice([5.0, 18.0, 40.0])  # from small cells to one big overlap
        radio = replace(self.world.radio, tx_power_dbm=power_dbm, gain_db=0.0)
        self.world = replace(self.world, radio=radio)
        self.cells = [self._site(random, number) for number in range(1, random.integers(1, 5))]
        for _ in range(12):
            uav = self.limits.uav(len(self.cells) + 1, _position(random), radio)
            self.cells.append(replace(uav, channel=self._channel(random, 1)))

    def _add_land_cover(self, random):
        names = random.choice(["rural", "suburban", "urban"], (PATCHES, PATCHES))
        row, column = (np.array([self.users.y, self.users.x]) * PATCHES // SIDE_M).astype(int)
        self.area_type = names[row, column]
        grid = np.vectorize(AREA_TYPES.index)(names).astype(np.uint8)
        corners = np.meshgrid([0.0, PATCHES], [0.0, PATCHES])
        cover = AreaTypeMap("", grid, 0 * grid, Georeference((0, 0, SIDE_M, SIDE_M), *corners))
        self.world = replace(self.world, land_cover=cover)

    def _channel(self, random, first):
        return int(random.integers(first, self.limits.channels + 1)) if self.limits.channels else 0

    def _site(self, random, number):
        radio = self.world.radio
        radio = replace(
            radio,
            path_loss=replace(radio.path_loss, frequency_mhz=random.choice([800.0, 900.0])),
            tx_power_dbm=radio.tx_power_dbm + random.uniform(-20, 5),
        )
        more_sinr_db = random.uniform(-15, 4, 2)
        equipment = Equipment(more_sinr_db + random.uniform(0, 3, 2), more_sinr_db, True, {})
        channel = self._channel(random, 0)
        capacity = self.limits.capacity or np.inf
        return Transmitter(number, _position(random), radio, channel, capacity, True, equipment)

    def snr_db(self, cells, environment=None):
        """Return the SNR of every link, in shape (cells, users)."""
        area_type = np.full(len(self.users), environment) if environment else self.area_type
        return np.array([self._snr_db_from(cell, area_type) for cell in cells])

    def _snr_db_from(self, cell, area_type):
        users, ground = self.users, self.world.ground
        x, y, height_m = cell.position
        mhz = cell.radio.path_loss.frequency_mhz
        distance_m = np.hypot(users.x - x, users.y - y)
        mast_m = ground.altitude_m(x, y) + height_m - ground.standing_m(users.x, users.y)
        km = np.maximum(distance_m, 10) / 1000
        loss_db = oracle.free_space(distance_m, mast_m - 1.5, mhz)
        for name in set(area_type):
            hata_db = oracle.hata(km, np.clip(mast_m, 30, 200), mhz, name)
            loss_db = np.where(area_type == name, np.maximum(loss_db, hata_db), loss_db)
        # The loss of a whole profile has its own tests against `oracle.hill_loss`.
        loss_db += self.world.with_radio(cell.radio).diffraction_db(cell.position, users.x, users.y)
        return cell.radio.tx_power_dbm - NOISE_DBM - loss_db - users.extra_loss_db

    def margins_db(self, cells, snr_db):
        """Return each link's margin in SNR, its margin in SINR, and its SINR."""
        class_id = self.users.class_id
        channel = np.array([cell.channel for cell in cells])
        interferes = (channel[:, None] == channel) & (channel > 0) & ~np.eye(len(cells), dtype=bool)
        sinr_db = snr_db - 10 * np.log10(1 + interferes @ 10 ** (snr_db / 10))
        more_snr_db, more_sinr_db = np.zeros((2, *snr_db.shape))
        for row, cell in enumerate(cells):
            if cell.equipment is not None:
                more_snr_db[row] = cell.equipment.more_snr_db[class_id]
                more_sinr_db[row] = cell.equipment.more_sinr_db[class_id]
        return (
            snr_db - self.users.required_db - more_snr_db,
            sinr_db - REQUIRED_SINR_DB[class_id] - more_sinr_db,
            sinr_db,
        )


def _position(random):
    return Position(*random.uniform(0, SIDE_M, 2), random.uniform(30, 150))
