"""The signal from any position at each of a fixed set of users, quick enough for a search.

Over hills nearly all the cost is in tracing paths. A path is traced exactly if it could cover its
user. A weaker signal can only interfere, so with many users it takes the diffraction loss of a
neighbour. That is an estimate, and the plan that a search returns is counted again without it.
"""

from __future__ import annotations

import numpy as np

from ...demand.sampling import hilbert_order
from ...demand.users import Users
from ...geometry.shapes import Position
from ...network.coverage import least_db
from ...progress import Progress
from ...world import World

#: With up to so many users, each weak signal is traced too.
_MAX_TRACED_USERS = 1000
_USERS_PER_PROXY = 12
#: A signal this far below the noise is not traced, and so is overstated.
_FAINT_DB = -22.0
_CACHE_BYTES = 160_000_000


class SnrCache:
    """The SNR that the world's radio gives some users, with a cache by position."""

    def __init__(self, world: World, users: Users, progress: Progress) -> None:
        self.world = world
        self.users = users
        self._progress = progress
        self._radios = world.radios_at(users.x, users.y)
        #: The altitude of each user's antenna.
        self.antenna_m = world.antenna_m(users.x, users.y)
        self._least_db = least_db(users.required_db)
        self._proxy = _proxies(users)
        self._cache: dict[Position, np.ndarray] = {}  # the least recently used first

    def snr_db(self, uav: Position) -> np.ndarray:
        """Return each user's SNR from a position, after its own extra loss."""
        snr_db = self._cache.pop(uav, None)
        if snr_db is None:
            snr_db = self._computed_db(uav)
            if len(self._cache) * snr_db.nbytes > _CACHE_BYTES:
                del self._cache[next(iter(self._cache))]
        self._cache[uav] = snr_db
        return snr_db

    def unobstructed_db(self, distance_m: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
        """Return the SNR without diffraction. The users are on the last axis."""
        return self._radios.snr_db(distance_m, rise_m) - self.users.extra_loss_db

    def _computed_db(self, uav: Position) -> np.ndarray:
        world, users = self.world, self.users
        distance_m = world.distance_m(uav.x, uav.y, users.x, users.y)
        snr_db = self.unobstructed_db(distance_m, world.altitude_m(uav) - self.antenna_m)
        if not world.ground.obstructs:
            return snr_db
        in_range = snr_db >= self._least_db
        heard = np.flatnonzero(in_range | (snr_db > _FAINT_DB))
        traced, index = np.unique(
            np.where(in_range, np.arange(len(users)), self._proxy)[heard], return_inverse=True
        )
        loss_db = world.diffraction_db(uav, users.x[traced], users.y[traced], self._progress)
        snr_db[heard] -= loss_db[index]
        return snr_db


def _proxies(users: Users) -> np.ndarray:
    """Return for each user a neighbour along a Hilbert curve, whom several users share."""
    proxy = np.arange(len(users))
    if len(users) > _MAX_TRACED_USERS:
        order = hilbert_order(users)
        middle = proxy // _USERS_PER_PROXY * _USERS_PER_PROXY + _USERS_PER_PROXY // 2
        proxy[order] = order[np.minimum(middle, len(users) - 1)]
    return proxy
