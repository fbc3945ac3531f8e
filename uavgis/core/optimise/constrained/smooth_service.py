"""A smooth stand-in for the weight that a plan serves, and its gradient in every UAV's position.

The true objective is a staircase, which says nothing about where to move. Three changes smooth it:

- Cell c covers user u with the probability p_cu = logistic(m_cu / softness), where m_cu is the
  lesser of the margins in SNR and in SINR, in dB.
- Each cell has a value v_c for one more user. It is 1 while the cell has room, and falls towards 0
  as its load passes its capacity. These are the dual prices of the maximum flow, smoothed.
- A user goes to the cell of the greatest value that covers it.

So the objective is Σ_u w_u · E[max over the cells that cover u of v_c]. Its gradient draws a cell
with room towards the users of a full one, and makes the full one give way.

Near a plan, the SNR in dB is taken to be linear in the logarithms of distance and of height. That
holds the diffraction loss fixed, so the model must be made anew once the UAVs have moved far.
Arrays have the shape (cells, users), with the existing sites first, and are 32-bit for speed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...network.coverage import CoverageRule
from ...network.transmitter import DEDICATED_CHANNEL
from .objective import TINY_WEIGHT, Deployment, DeploymentScorer, positions_of

_NEPERS_PER_DB = math.log(10) / 10
_LOG_STEP = 0.05  # for the slopes, by finite differences
_MIN_RISE_M = 10.0  # it keeps the logarithm of the distance finite beneath a UAV
_SNR_RANGE_DB = 150.0  # SNRs are clipped to this either way, so that 32 bits hold them
_MAX_EXPONENT = 30.0
#: The value of a user to a cell that is over its capacity. It breaks ties by the weight covered.
_FULL_CELL_VALUE = 0.02
#: A cell's value falls over this share of its capacity, for each dB of softness.
_LOAD_SOFTNESS = 0.06
#: The weight of the latest load in the running mean, on which the values rest.
_LOAD_STEP = 0.25


class Slopes(NamedTuple):
    """The gradient of the smooth objective, and what is needed to take a step along it."""

    #: Shape (3, UAVs): by x, by y and by the logarithm of the height.
    gradient: np.ndarray
    #: Shape (UAVs,): the root mean square distance of each one's users.
    spread_m: np.ndarray
    #: Shape (cells,): the running mean of each cell's load, with no regard to its capacity.
    load: np.ndarray


class SmoothService:
    """The smooth objective near one plan, whose channels stay as they are."""

    def __init__(self, scorer: DeploymentScorer, plan: Deployment) -> None:
        users, network, existing = scorer.users, scorer.network, scorer.existing
        self._sites = len(existing)
        self._weight = users.weight.astype(np.float32)
        self._capacity = network.capacities(existing, len(plan))
        self._linearise(scorer, plan)

        shape = (self._sites + len(plan), len(users))
        self._required_db, self._required_sinr_db = np.empty((2, *shape), np.float32)
        for rows, cells in (slice(self._sites), existing), (slice(self._sites, None), ()):
            rule = CoverageRule(users, network, cells)
            self._required_db[rows] = rule.required_db
            self._required_sinr_db[rows] = rule.required_sinr_db

        channels = scorer.channels_of(plan)
        shares = (channels[:, None] == channels) & (channels != DEDICATED_CHANNEL)
        #: Shape (cells, cells): 1 where two different cells share a channel. None without channels.
        self._interferes = None
        if network.channels is not None:
            self._interferes = (shares & ~np.eye(len(channels), dtype=bool)).astype(np.float32)

    def _linearise(self, scorer: DeploymentScorer, plan: Deployment) -> None:
        """Work out the SNRs of a plan, and their slopes by distance and by height."""
        world, users, cache = scorer.world, scorer.users, scorer.snr_cache
        uavs = positions_of(plan)
        x, y, height_m = np.array(uavs).T[:, :, None]
        rise_m = world.ground.altitude_m(x[:, 0], y[:, 0])[:, None] + height_m - cache.antenna_m
        distance_m = world.distance_m(x, y, users.x, users.y)
        offset_m2 = np.maximum(rise_m**2, _MIN_RISE_M**2)
        slant_m2 = distance_m**2 + offset_m2
        farther_m = np.sqrt(slant_m2 * math.exp(_LOG_STEP) - offset_m2)
        higher_m = rise_m + height_m * math.expm1(_LOG_STEP)
        here_db = cache.unobstructed_db(distance_m, rise_m)
        by_slant = (cache.unobstructed_db(farther_m, rise_m) - here_db) / _LOG_STEP
        by_height = (cache.unobstructed_db(distance_m, higher_m) - here_db) / _LOG_STEP

        # Coordinates are taken from the plan's middle, so that 32 bits resolve them.
        self._origin = np.array([[x.mean()], [y.mean()]])
        self._users = (np.array([users.x, users.y]) - self._origin).astype(np.float32)
        self._offset_m2 = offset_m2.astype(np.float32)
        self._by_slant = by_slant.astype(np.float32)
        self._by_height = by_height.astype(np.float32)
        self._height_m = height_m[:, 0]
        snr_db = np.vstack([scorer.existing_snr_db, *map(cache.snr_db, uavs)])
        self._constant_db = snr_db.astype(np.float32)
        start_m2 = (x - users.x) ** 2 + (y - users.y) ** 2 + offset_m2
        self._constant_db[self._sites :] -= by_slant * np.log(start_m2)

    def slopes(self, uavs: np.ndarray, softness_db: float, load: np.ndarray | None) -> Slopes:
        """Return the gradient at some positions.

        Parameters
        ----------
        uavs : shape (3, UAVs)
            Local x and y, and the height.
        load
            The `load` of the last result, or None at the start.
        """
        new = slice(self._sites, None)
        east_m, north_m = (uavs[:2] - self._origin).astype(np.float32)[..., None] - self._users[
            :, None
        ]
        distance_m2 = east_m**2 + north_m**2
        slant_m2 = distance_m2 + self._offset_m2
        climb = np.log(np.maximum(uavs[2], 1) / np.maximum(self._height_m, 1)).astype(np.float32)
        snr_db = self._constant_db.copy()
        snr_db[new] += self._by_slant * np.log(slant_m2) + self._by_height * climb[:, None]

        by_snr, chance, load = self._by_snr(snr_db, softness_db, load)
        pull = by_snr[new] * self._by_slant / slant_m2
        gradient = [
            2 * _row_products(pull, east_m),
            2 * _row_products(pull, north_m),
            _row_products(by_snr[new], self._by_height),
        ]
        covered = chance[new] * self._weight
        total = np.maximum(covered.sum(axis=1).astype(float), TINY_WEIGHT)
        return Slopes(
            np.array(gradient, float), np.sqrt(_row_products(covered, slant_m2) / total), load
        )

    def _by_snr(
        self, snr_db: np.ndarray, softness_db: float, load: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the objective's slope by each SNR, each p_cu, and the cells' mean loads."""
        margin_db = snr_db - self._required_db
        if self._interferes is not None:
            snr = np.exp(np.clip(snr_db, -_SNR_RANGE_DB, _SNR_RANGE_DB) * _NEPERS_PER_DB)
            disturbance = 1 + self._interferes @ snr
            sinr_margin_db = snr_db - self._required_sinr_db - np.log(disturbance) / _NEPERS_PER_DB
            is_interference_limited = sinr_margin_db < margin_db
            np.minimum(margin_db, sinr_margin_db, out=margin_db)
        chance = _logistic(margin_db / softness_db)

        if load is None:
            load = chance @ self._weight
        by_chance, latest_load = self._assign(chance, self._values(load, softness_db))
        by_snr = by_chance * chance * (1 - chance) * (self._weight / softness_db)
        if self._interferes is not None:
            by_snr -= snr * (self._interferes @ (by_snr * is_interference_limited / disturbance))
        return by_snr, chance, load + _LOAD_STEP * (latest_load - load)

    def _values(self, load: np.ndarray, softness_db: float) -> np.ndarray:
        """Return each cell's value for one more user."""
        room = 1 - load / np.maximum(self._capacity, TINY_WEIGHT)
        has_room = _logistic(room / (_LOAD_SOFTNESS * softness_db))
        return _FULL_CELL_VALUE + (1 - _FULL_CELL_VALUE) * has_room

    def _assign(self, chance: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Offer the users to the cells in order of value.

        Return the slope of each user's expected value by each p_cu, and each cell's load.
        """
        order = np.argsort(-value, kind="stable").tolist()
        by_chance = np.empty_like(chance)
        still_free = np.ones(chance.shape[1], np.float32)
        for cell in order:
            by_chance[cell] = still_free
            still_free = still_free * (1 - chance[cell])
        load = (by_chance * chance) @ self._weight

        value_of_later_cells = np.zeros(chance.shape[1], np.float32)
        for cell in reversed(order):
            advantage = float(value[cell]) - value_of_later_cells
            by_chance[cell] *= advantage
            value_of_later_cells += chance[cell] * advantage
        return by_chance, load


def _logistic(x: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(x, -_MAX_EXPONENT, _MAX_EXPONENT)))


def _row_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the dot product of each pair of rows."""
    return np.einsum("ij,ij->i", first, second)
