"""Users in the world, and the signal that a UAV gives them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .airspace import Airspace
from .radio import TOLERANCE_DB, Radio
from .reach import Reach, reach_in
from .terrain import Terrain


class Position(NamedTuple):
    """A UAV's place in local metres, and its height above the ground under it."""

    x: float
    y: float
    height_m: float


@dataclass(frozen=True)
class Users:
    """Who wants a signal: parallel arrays, in local metres."""

    x: np.ndarray
    y: np.ndarray
    required_db: np.ndarray
    weight: np.ndarray

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, which: Any) -> Users:
        return Users(self.x[which], self.y[which], self.required_db[which], self.weight[which])

    def merged(self) -> Users:
        """One user for each spot and requirement, in an order that ignores the input's."""
        users = self[self.weight > 0]
        if not len(users):
            return users
        order = np.argsort(users.x + 1j * users.y)
        users = users[order[np.argsort(users.required_db[order], kind="stable")]]
        differs = (np.diff(users.x) != 0) | (np.diff(users.y) != 0)
        starts = np.flatnonzero(np.append(True, differs | (np.diff(users.required_db) != 0)))
        return replace(users[starts], weight=np.add.reduceat(users.weight, starts))


@dataclass(frozen=True)
class World:
    """Everything but the users: the radio, the ground and the limits on flight."""

    radio: Radio
    min_height_m: float = 10.0
    max_height_m: float = np.inf
    user_height_m: float = 0.0
    airspace: Airspace = field(default_factory=Airspace)
    terrain: Terrain | None = None

    @property
    def reach(self) -> Reach:
        return reach_in(self.radio.environment)

    def ground_m(self, x: Any, y: Any) -> np.ndarray:
        return np.zeros(np.shape(x)) if self.terrain is None else self.terrain.ground_m(x, y)

    def ground_range_m(
        self, x: np.ndarray, y: np.ndarray, half_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Limits on the lowest and highest ground in squares."""
        if self.terrain is None:
            return np.zeros(len(x)), np.zeros(len(x))
        return self.terrain.ground_range_m(x, y, half_m)

    def knows_ground(self, x: Any, y: Any) -> np.ndarray:
        """False where a DEM has no height of its own, so that the ground is an estimate."""
        return np.ones(np.shape(x), bool) if self.terrain is None else self.terrain.is_known(x, y)

    def altitude_m(self, uav: Position) -> float:
        return float(self.ground_m(uav.x, uav.y)) + uav.height_m

    def antenna_m(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The altitude of users' antennas."""
        return self.ground_m(x, y) + self.user_height_m

    def radius_m(self, required_db: Any, height_m: Any) -> Any:
        """The radius of the disc covered over level ground, or 0 where there is none."""
        range_m = self.radio.free_range_m(required_db)
        return np.maximum(self.reach.radius_m(range_m, height_m - self.user_height_m), 0.0)

    def snr_db(
        self, uav: Position, x: np.ndarray, y: np.ndarray, matters_above: Any = -np.inf
    ) -> np.ndarray:
        """The SNR that users at these points receive.

        Tracing hills is the costly part, so it is skipped for a user whose SNR is below
        `matters_above` without them.
        """
        altitude_m, antenna_m = self.altitude_m(uav), self.antenna_m(x, y)
        distance_m = np.sqrt((x - uav.x) ** 2 + (y - uav.y) ** 2)
        snr_db = self.radio.snr_db(distance_m, altitude_m - antenna_m)
        if self.terrain is not None:
            at = np.flatnonzero(snr_db >= matters_above)
            snr_db[at] -= self.terrain.blocking_db(
                (uav.x, uav.y, altitude_m), x[at], y[at], antenna_m[at], self.radio.wavelength_m
            )
        return snr_db

    def covered(self, uav: Position, users: Users, hills: bool = True) -> np.ndarray:
        """The indices of the users that a UAV covers, or would if no hill blocked."""
        if not len(users):
            return np.zeros(0, np.intp)
        widest_m = 1.001 * self.reach.widest * self.radio.free_range_m(users.required_db.min())
        near = np.flatnonzero(np.abs(users.x - uav.x) <= widest_m)
        near = near[np.abs(users.y[near] - uav.y) <= widest_m]
        enough_db = users.required_db[near] - TOLERANCE_DB
        snr_db = self.snr_db(uav, users.x[near], users.y[near], enough_db if hills else np.inf)
        return near[snr_db >= enough_db]

    def covered_by_any(self, uavs: Iterable[Position], users: Users) -> np.ndarray:
        """For each user, whether one of these UAVs covers it."""
        covered = np.zeros(len(users), bool)
        for uav in uavs:
            covered[self.covered(uav, users)] = True
        return covered

    def weight_covered(self, uavs: Iterable[Position], users: Users) -> float:
        return float(users.weight[self.covered_by_any(uavs, users)].sum())
