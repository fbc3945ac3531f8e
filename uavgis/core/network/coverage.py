"""The rule of coverage: which transmitter gives which user the signal that it needs.

A transmitter covers a user if both of these hold, to within `TOLERANCE_DB`:

    SNR  ≥ the user's required SNR
    SINR ≥ the SINR that the user's class requires, where channels are shared

The search for networks applies this rule to whole matrices of SNRs. Summaries, footprints and the
signal map get the same verdicts from `verdicts`, which traces only the paths that decide them.
Branch and bound counts users in batches of its own, and its answer is counted again here.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..demand.sampling import Disc
from ..demand.users import Users
from ..geometry.shapes import Position
from ..progress import UNWATCHED, Progress
from ..radio.pathloss.base import TOLERANCE_DB
from ..world import World
from .interference import sinr
from .limits import NetworkLimits
from .transmitter import DEDICATED_CHANNEL, Transmitter

_LOG_PER_DB = np.log(10) / 10


class CoverageRule:
    """The test of coverage for n users, on SNRs that are ratios and not decibels.

    Its thresholds have the shape (n,), and hold for any UAV. If some of m `cells` have radios of
    their own, the shape is (m, n), and the rule is for just those cells.
    """

    def __init__(
        self, users: Users, limits: NetworkLimits, cells: Sequence[Transmitter] = ()
    ) -> None:
        self.required_db = users.required_db
        self.required_sinr_db = limits.required_sinr_db[users.class_id]
        self.least_sinr = from_db(least_db(limits.required_sinr_db))[users.class_id]
        if any(cell.equipment is not None for cell in cells):
            self.required_db = np.array([cell.requirements_of(users).required_db for cell in cells])
            self.required_sinr_db = np.array(
                [self.required_sinr_db + cell.more_sinr_db(users.class_id) for cell in cells]
            )
            self.least_sinr = from_db(least_db(self.required_sinr_db))
        self.least_snr = from_db(least_db(self.required_db))

    def in_range(self, snr: np.ndarray) -> np.ndarray:
        """Return whether each SNR would do without interference. Users are on the last axis."""
        return snr >= self.least_snr

    def covers(self, snr: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """Return whether each of m transmitters covers each user.

        Parameters
        ----------
        snr : shape (m, n)
        channels : shape (m,)
        """
        return self.is_met(snr, sinr(snr, channels))

    def is_met(self, snr: np.ndarray, sinr: np.ndarray) -> np.ndarray:
        """Return whether each pair of an SNR and a SINR covers its user."""
        return self.in_range(snr) & (sinr >= self.least_sinr)


def least_db(required_db: np.ndarray) -> np.ndarray:
    """Return the least SNR or SINR that counts as meeting a requirement."""
    return required_db - TOLERANCE_DB


def snr_from(world: World, uav: Position, users: Users, progress: Progress) -> np.ndarray:
    """Return each user's SNR from one position, as a ratio, with the world's radio."""
    return from_db(world.snr_db(uav, users.x, users.y, progress=progress) - users.extra_loss_db)


def snr_matrix(
    world: World, transmitters: Sequence[Transmitter], users: Users, progress: Progress
) -> np.ndarray:
    """Return the SNR from each transmitter at each user, as ratios of shape (m, n)."""
    snr = np.empty((len(transmitters), len(users)))
    for row, cell in zip(snr, transmitters):
        row[:] = snr_from(world.with_radio(cell.radio), cell.position, users, progress)
    return snr


def covered_by(
    world: World,
    uav: Position,
    users: Users,
    progress: Progress = UNWATCHED,
    skipped: np.ndarray | None = None,
) -> np.ndarray:
    """Return the indices of the users that one position covers, without interference.

    Only users within the radio's greatest reach are traced, and only as far as the verdict needs.
    Those who are true in `skipped`, of shape (users,), are left out.
    """
    if not len(users):
        return np.zeros(0, np.intp)
    widest_m = 1.001 * world.widest_m(users.threshold_db.min())
    widest_m *= world.scale_factor.at(uav.x, uav.y)
    near = np.flatnonzero(np.abs(users.x - uav.x) <= widest_m)
    near = near[np.abs(users.y[near] - uav.y) <= widest_m]
    if skipped is not None:
        near = near[~skipped[near]]
    enough_db = least_db(users.threshold_db[near])
    snr_db = world.snr_db(
        uav, users.x[near], users.y[near], enough_db, progress.paused_at(0), verdict_only=True
    )
    return near[snr_db >= enough_db]


def covered_by_transmitter(
    world: World,
    transmitter: Transmitter,
    users: Users,
    progress: Progress = UNWATCHED,
    skipped: np.ndarray | None = None,
) -> np.ndarray:
    """Return `covered_by` for a transmitter, which has its own radio."""
    users = transmitter.requirements_of(users)
    world = world.with_radio(transmitter.radio)
    return covered_by(world, transmitter.position, users, progress, skipped)


def reach_disc(world: World, transmitter: Transmitter, users: Users) -> Disc:
    """Return a disc outside which a transmitter covers nobody with any of these users' needs."""
    laxest_db = transmitter.requirements_of(users).threshold_db.min()
    position = transmitter.position
    reach_m = world.with_radio(transmitter.radio).farthest_m(position, laxest_db)
    return Disc(complex(position.x, position.y), reach_m)


def covered_by_any(
    world: World,
    uavs: Iterable[Position],
    users: Users,
    progress: Progress = UNWATCHED,
    existing: Iterable[Transmitter] = (),
) -> np.ndarray:
    """Return for each user whether a UAV or an existing site covers it, without interference."""
    covered = np.zeros(len(users), bool)
    for cell in (*existing, *(Transmitter(0, uav, world.radio) for uav in uavs)):
        covered[covered_by_transmitter(world, cell, users, progress, skipped=covered)] = True
    return covered


def weight_covered(
    world: World,
    uavs: Iterable[Position],
    users: Users,
    progress: Progress = UNWATCHED,
    existing: Iterable[Transmitter] = (),
) -> float:
    """Return the total weight of the users that `covered_by_any` finds."""
    return float(users.weight[covered_by_any(world, uavs, users, progress, existing)].sum())


def co_channel(transmitter: Transmitter, others: Iterable[Transmitter]) -> list[Transmitter]:
    """Return the other transmitters that send on this one's channel."""
    if transmitter.channel == DEDICATED_CHANNEL:
        return []
    return [
        other
        for other in others
        if other.channel == transmitter.channel and other.id != transmitter.id
    ]


def from_db(decibels: np.ndarray) -> np.ndarray:
    """Convert decibels to a ratio."""
    return np.exp(decibels * _LOG_PER_DB)  # several times quicker than a power of 10
