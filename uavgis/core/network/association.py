"""User association: each user's best server, and the signal from it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..demand.users import Users
from ..progress import UNWATCHED, Progress
from ..world import World
from .best_server import best_server, by_margin, more_required_db, sinr_db_from, strongest
from .cells import Cells
from .cover_sets import CoverSets
from .coverage import least_db
from .limits import NetworkLimits
from .signals import tiles
from .transmitter import Transmitter
from .verdicts import covered_by_each, in_range_of_each


@dataclass(frozen=True)
class Association:
    """Each user's best server. Every array has shape (n,), with NaN where there is no signal."""

    covered: np.ndarray
    #: The index of the best server among the transmitters.
    server: np.ndarray
    snr_db: np.ndarray
    #: The signal beyond the user's requirement. It is negative for a user who is not covered.
    margin_db: np.ndarray
    distance_m: np.ndarray
    sinr_db: np.ndarray

    def __getitem__(self, which: np.ndarray) -> Association:
        return Association(*(values[which] for values in vars(self).values()))

    def of(self, index: int) -> np.ndarray:
        """Return for each user whether it is covered, with this transmitter as its best server."""
        return self.covered & (self.server == index)


class Reception(NamedTuple):
    """An association, and the indices of the users that each transmitter covers."""

    association: Association
    #: Whom each would cover without interference. With no capacity, a user is in one set at least.
    in_range: list[np.ndarray]
    covers: list[np.ndarray]


def associate(
    world: World, users: Users, transmitters: Sequence[Transmitter], progress: Progress = UNWATCHED
) -> Association:
    """Associate each user with its strongest transmitter, where none interferes with another."""
    if not transmitters:
        return _without_signal(len(users))
    snr_db, server = strongest(world, transmitters, users, progress)
    required_db = users.required_db + more_required_db(transmitters, server, users)[0]
    covered = snr_db >= least_db(required_db)
    # Within the tolerance, a user has just what it needs.
    snr_db = np.where(covered, np.maximum(snr_db, required_db), snr_db)
    distance_m = _distance_m(world, users, transmitters, server)
    return Association(covered, server, snr_db, snr_db - required_db, distance_m, snr_db)


def associate_by_sinr(
    world: World,
    users: Users,
    transmitters: Sequence[Transmitter],
    limits: NetworkLimits,
    silent: Collection[int],
    progress: Progress,
    margins_only: bool = False,
) -> Reception:
    """Associate each user with the transmitter that leaves it the greatest margin.

    A margin is the lesser of those in SNR and in SINR. `silent` holds the indices of the
    transmitters that are off the air. With `margins_only`, a SINR that does not set the margin is
    only a lower bound.
    """
    on_air = np.array([index for index in range(len(transmitters)) if index not in silent])
    in_range = CoverSets(len(transmitters))
    covers = CoverSets(len(transmitters))
    if not len(on_air):
        return Reception(_without_signal(len(users)), in_range.finished(), covers.finished())

    covered = np.empty(len(users), bool)
    server = np.empty(len(users), np.intp)
    snr_db, sinr_db = np.empty((2, len(users)))
    cells = Cells(world, [transmitters[index] for index in on_air])
    is_unlimited = all(cell.capacity == np.inf for cell in transmitters)
    for members, signals in tiles(cells, users, limits, progress):
        in_range.add(on_air, members, in_range_of_each(signals, one_will_do=is_unlimited))
        verdicts = covered_by_each(signals)
        covers.add(on_air, members, verdicts)
        covered[members] = verdicts.any(axis=0)
        best, snr_db[members] = best_server(signals, by_margin)
        sinr_db[members] = sinr_db_from(signals, best, margins_only)
        server[members] = on_air[best]

    more_snr_db, more_sinr_db = more_required_db(transmitters, server, users)
    margin_db = np.minimum(
        snr_db - users.required_db - more_snr_db,
        sinr_db - limits.required_sinr_db[users.class_id] - more_sinr_db,
    )
    margin_db = np.where(covered, np.maximum(margin_db, 0), margin_db)
    distance_m = _distance_m(world, users, transmitters, server)
    association = Association(covered, server, snr_db, margin_db, distance_m, sinr_db)
    return Reception(association, in_range.finished(), covers.finished())


def _without_signal(user_count: int) -> Association:
    nothing = np.full(user_count, np.nan)
    nobody = np.zeros(user_count, bool)
    return Association(nobody, nobody.astype(np.intp), nothing, nothing, nothing, nothing)


def _distance_m(
    world: World, users: Users, transmitters: Sequence[Transmitter], server: np.ndarray
) -> np.ndarray:
    """Return the ground distance from each user to its server."""
    x, y, _ = np.array([cell.position for cell in transmitters]).T
    return np.hypot(users.x - x[server], users.y - y[server]) / world.scale_factor.at(x, y)[server]
