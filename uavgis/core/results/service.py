"""What each user gets from the final positions, recomputed from the model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..clock import Clock
from ..model.radio import TOLERANCE_DB
from ..model.scene import Position, Users, World
from ..search.placement import strongest

MAX_CLASSES = 12


@dataclass(frozen=True)
class Service:
    """For each user, its strongest UAV and the signal from it: NaN if there is no UAV."""

    covered: np.ndarray
    uav: np.ndarray
    snr_db: np.ndarray
    margin_db: np.ndarray
    distance_m: np.ndarray


def serve(world: World, users: Users, uavs: list[Position], clock: Clock) -> Service:
    snr_db, uav = strongest(world, uavs, users.x, users.y, clock)
    covered = snr_db >= users.required_db - TOLERANCE_DB
    # Within the tolerance, a user has just what it needs.
    snr_db = np.where(covered, np.maximum(snr_db, users.required_db), snr_db if uavs else np.nan)
    x, y, _ = np.array(uavs or [Position(np.nan, np.nan, np.nan)]).T
    distance_m = np.hypot(users.x - x[uav], users.y - y[uav])
    return Service(covered, uav, snr_db, snr_db - users.required_db, distance_m)


@dataclass(frozen=True)
class Classes:
    """Users grouped by requirement for the tables and maps, laxest first."""

    names: list[str]
    #: The least requirement in each class, so that its polygon holds all its covered users.
    required_db: np.ndarray
    of_user: np.ndarray


def classify(required_db: np.ndarray, names: dict[float, str]) -> Classes:
    """A class for each requirement, or for each of twelve even bands if there are more."""
    levels, index = np.unique(required_db, return_inverse=True)
    if len(levels) <= MAX_CLASSES:
        return Classes([names.get(db, f"{db:.10g} dB") for db in levels.tolist()], levels, index)
    band = np.arange(len(levels)) * MAX_CLASSES // len(levels)
    first = np.searchsorted(band, np.arange(MAX_CLASSES))
    low, high = levels[first], levels[np.append(first[1:], len(levels)) - 1]
    spans = [f"{a:.5g} dB" if a == b else f"{a:.5g} to {b:.5g} dB" for a, b in zip(low, high)]
    return Classes(spans, low, band[index])
