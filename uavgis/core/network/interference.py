"""Co-channel interference on the downlink, with every cell sending at once."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .transmitter import DEDICATED_CHANNEL, UNASSIGNED_CHANNEL

_MOST_ROUNDS = 10


def sinr(snr: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """Return the SINR from each cell at each user: SNR / (1 + Σ SNR of others on its channel).

    Parameters
    ----------
    snr : shape (cells, users)
        As ratios and not decibels, like the result.
    channels : shape (cells,)

    Examples
    --------
    >>> sinr(np.array([[8.0], [3.0], [5.0]]), np.array([1, 1, 2])).round(2).tolist()
    [[2.0], [0.33], [5.0]]
    """
    return snr / (1 + interference(snr, channels))


def interference(snr: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """Return for each cell and user the sum of the SNRs of the other cells on its channel."""
    shared = shared_channels(channels)
    if len(shared) == 1 and (channels == shared[0]).all():
        return snr.sum(axis=0) - snr
    result = np.zeros(snr.shape)
    for channel in shared:
        sharing = np.flatnonzero(channels == channel)
        own = snr[sharing]
        result[sharing] = own.sum(axis=0) - own
    return result


def shared_channels(channels: np.ndarray) -> list[int]:
    """Return the channels on which two or more of some cells send."""
    cells_on = Counter(channels.tolist())
    return [own for own, cells in cells_on.items() if cells > 1 and own != DEDICATED_CHANNEL]


@dataclass(frozen=True)
class ChannelAssignment:
    """The problem of giving channels to cells so that the most weight is covered."""

    #: Ratios, of shape (cells, users).
    snr: np.ndarray
    #: Of the same shape: whether that SNR would do without interference.
    in_range: np.ndarray
    #: The least SINR as a ratio: for each user, or for each cell and user.
    least_sinr: np.ndarray
    weight: np.ndarray
    channel_count: int

    def solve(self, channels: np.ndarray) -> np.ndarray:
        """Fill in each `UNASSIGNED_CHANNEL` by best response, which finds a local optimum.

        Each free cell in turn takes the channel that is best beside the others, until none changes.
        """
        free = np.flatnonzero(channels == UNASSIGNED_CHANNEL)
        channels = channels.copy()
        # A cell covers a user while the sum of all SNRs on its channel, its own too, is no more.
        bearable = np.where(self.in_range, self.snr / self.least_sinr + self.snr - 1, -1.0)
        usable = min(self.channel_count, len(channels))
        on_dedicated = self.in_range[channels == DEDICATED_CHANNEL].any(axis=0)
        weight = self.weight * ~on_dedicated

        def load_on(channel: int) -> _Load:
            cells = np.flatnonzero(channels == channel)
            most = bearable[cells].max(axis=0, initial=-1.0)
            return _Load(len(cells), self.snr[cells].sum(axis=0), most)

        in_use = set(channels.tolist()) - {UNASSIGNED_CHANNEL, DEDICATED_CHANNEL}
        loads = {channel: load_on(channel) for channel in in_use | set(range(1, usable + 1))}
        for _ in range(_MOST_ROUNDS):
            before = channels.copy()
            for cell in free.tolist():
                present = int(channels[cell])
                channels[cell] = UNASSIGNED_CHANNEL
                if present in loads:
                    loads[present] = load_on(present)
                own = _Load(1, self.snr[cell], bearable[cell])
                best = channels[cell] = _best_channel(own, present, usable, loads, weight)
                loads[best] = loads[best].joined(own)
            if np.array_equal(before, channels):
                break
        return channels


class _Load(NamedTuple):
    """The cells on one channel, as n users receive them."""

    cells: int
    #: The sum of their SNRs, and the greatest sum under which one of them covers the user.
    total: np.ndarray
    bearable: np.ndarray

    @property
    def covered(self) -> np.ndarray:
        return self.total <= self.bearable

    def joined(self, other: _Load) -> _Load:
        bearable = np.maximum(self.bearable, other.bearable)
        return _Load(self.cells + other.cells, self.total + other.total, bearable)


def _best_channel(
    cell: _Load, present: int, usable: int, loads: dict[int, _Load], weight: np.ndarray
) -> int:
    """Return the channel that covers the most; on a tie the present one, then the emptiest."""
    covered_on = {channel: load.covered for channel, load in loads.items()}
    times_covered = np.sum(list(covered_on.values()), axis=0)

    def objective(channel: int) -> tuple[float, bool, int]:
        on_other_channels = times_covered > covered_on[channel]
        total = weight @ (on_other_channels | loads[channel].joined(cell).covered)
        return total, channel == present, -loads[channel].cells

    return max(range(1, usable + 1), key=objective)
