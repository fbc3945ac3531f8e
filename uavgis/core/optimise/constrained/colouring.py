"""Channels for a plan, by colouring the graph of which cells are heard by the same users.

It is far quicker than `ChannelAssignment`, which counts the users covered under every choice. It
also parts cells that are about to move into each other's way, though they lose nobody yet.
"""

from __future__ import annotations

import numpy as np

from ...geometry.shapes import Position
from ...network.coverage import from_db
from ...network.transmitter import DEDICATED_CHANNEL
from .objective import Deployment, DeploymentScorer, PlannedUav

_ROUNDS = 8
_INAUDIBLE_DB = -120.0


def with_channels(scorer: DeploymentScorer, uavs: list[Position]) -> Deployment:
    """Give each UAV in turn the channel whose cells overlap least with it, for a few rounds."""
    plan = [PlannedUav(uav, DEDICATED_CHANNEL) for uav in uavs]
    count = scorer.network.channels
    if count is None or not uavs:
        return plan
    sites = len(scorer.existing)
    overlap = _overlap(scorer, uavs)[sites:]
    channels = scorer.channels_of(plan)
    for index in _most_constrained_first(overlap, channels != DEDICATED_CHANNEL) * _ROUNDS:
        by_channel = np.bincount(channels, overlap[index], minlength=count + 1)
        channels[sites + index] = 1 + by_channel[1 : count + 1].argmin()
    return [PlannedUav(uav, channel) for uav, channel in zip(uavs, channels[sites:].tolist())]


def _most_constrained_first(overlap: np.ndarray, has_channel: np.ndarray) -> list[int]:
    """Order the UAVs so that each overlaps most with the cells that have a channel by its turn.

    `overlap` has a row for each UAV, and a column for each existing site and then each UAV.
    """
    sites = len(has_channel) - len(overlap)
    pressure = overlap @ has_channel
    order = []
    for _ in overlap:
        order.append(int(pressure.argmax()))
        pressure += overlap[:, sites + order[-1]]
        pressure[order[-1]] = -np.inf
    return order


def _overlap(scorer: DeploymentScorer, uavs: list[Position]) -> np.ndarray:
    """Return how much each pair of cells is heard by the same users, existing sites first.

    A user hears a cell by its signal as a share of the strongest, or of the noise if that is more.
    """
    snr_db = np.vstack([scorer.existing_snr_db, *map(scorer.snr_cache.snr_db, uavs)])
    relative_db = np.maximum(snr_db - np.maximum(snr_db.max(axis=0), 0), _INAUDIBLE_DB)
    heard = from_db(relative_db.astype(np.float32))  # 32 bits, for speed
    overlap = ((heard * scorer.users.weight.astype(np.float32)) @ heard.T).astype(float)
    np.fill_diagonal(overlap, 0)
    return overlap
