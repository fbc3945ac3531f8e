"""A network's transmitters as parallel arrays, and their signals before any diffraction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..demand.users import Users
from ..radio.pathloss.base import TOLERANCE_DB
from ..radio.radio import Radio
from ..world import World
from .transmitter import DEDICATED_CHANNEL, Transmitter


class Cells:
    """One or more transmitters, all on the air. Every array has them on its last axis."""

    def __init__(self, world: World, transmitters: Sequence[Transmitter]) -> None:
        self.world = world
        self.transmitters = transmitters
        #: Local x and y, and the height above the ground.
        self.positions = np.array([cell.position for cell in transmitters], float).T
        self.ground_m = world.ground.altitude_m(*self.positions[:2])
        self.channels = np.array([cell.channel for cell in transmitters])
        self.has_equipment = np.array([cell.equipment is not None for cell in transmitters])
        radios: list[Radio] = []
        for cell in transmitters:
            if cell.radio not in radios:
                radios.append(cell.radio)
        #: The world with each distinct radio, and each cell's index into those.
        self.worlds = [world.with_radio(radio) for radio in radios]
        self.radio_index = np.array([radios.index(cell.radio) for cell in transmitters])

    def __len__(self) -> int:
        return len(self.transmitters)

    def in_environment(self, name: str) -> Cells:
        """Return these cells as they would be received if all the area were of one environment."""
        cells = [replace(cell, radio=cell.radio.in_environment(name)) for cell in self.transmitters]
        return Cells(replace(self.world, land_cover=None), cells)

    def by_channel(self, rows: np.ndarray) -> list[np.ndarray]:
        """Split the indices of some cells by channel. The dedicated ones stay together."""
        channels = self.channels[rows]
        return [rows[channels == channel] for channel in sorted(set(channels.tolist()))]

    def are_dedicated(self, rows: np.ndarray) -> bool:
        """Return whether none of some cells suffers interference."""
        return bool((self.channels[rows] == DEDICATED_CHANNEL).all())

    def unobstructed_db(self, rows: np.ndarray, users: Users, antenna_m: np.ndarray) -> np.ndarray:
        """Return the SNR without diffraction from k cells at n users, in shape (k, n)."""
        snr_db = np.empty((len(rows), len(users)))
        for world, own in self._by_radio(rows):
            x, y, height_m = self.positions[:, rows[own], None]
            distance_m = world.distance_m(x, y, users.x, users.y)
            rise_m = self.ground_m[rows[own], None] + height_m - antenna_m
            snr_db[own] = world.radios_at(users.x, users.y).snr_db(distance_m, rise_m)
        return snr_db - users.extra_loss_db

    def ceiling_db(self, users: Users, antenna_m: np.ndarray) -> np.ndarray:
        """Bound from above each cell's SNR at all of some users, by the box that holds them.

        A cell that asks less of a class than a UAV does is credited with the difference. So the
        bound may be compared with what the users require of a UAV.
        """
        x, y, height_m = self.positions
        nearest_x = np.clip(x, users.x.min(), users.x.max())
        nearest_y = np.clip(y, users.y.min(), users.y.max())
        distance_m = self.world.distance_m(x, y, nearest_x, nearest_y)
        low_m = self.ground_m + height_m - antenna_m.max()
        high_m = self.ground_m + height_m - antenna_m.min()
        snr_db = np.full(len(self), -np.inf)
        for world, own in self._by_radio(np.arange(len(self))):
            for radio in world.radios:
                loss_db = radio.path_loss.least_loss_db(distance_m[own], low_m[own], high_m[own])
                snr_db[own] = np.maximum(snr_db[own], radio.lossless_snr_db - loss_db)
        for index, cell in enumerate(self.transmitters):
            if cell.equipment is not None:
                more_db = cell.equipment.more_snr_db, cell.equipment.more_sinr_db
                snr_db[index] -= min(0, *map(np.min, more_db))
        return snr_db - users.extra_loss_db.min() + TOLERANCE_DB  # the last, for rounding

    def _by_radio(self, rows: np.ndarray) -> Iterator[tuple[World, np.ndarray]]:
        """Yield the world of each radio among some cells, and which of them have it."""
        radio_index = self.radio_index[rows]
        for index in set(radio_index.tolist()):
            yield self.worlds[index], radio_index == index
