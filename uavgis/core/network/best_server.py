"""Each user's best server, and the signal from it.

The server and its SNR are those of the full model. Its SINR may be up to `SINR_ERROR_DB` too low
and is never too high, since the faintest interferers are left at their upper bounds.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..arrays import Floats
from ..demand.users import Users
from ..progress import Progress
from ..world import World
from .cells import Cells
from .coverage import least_db
from .limits import NetworkLimits
from .signals import Bounds, Signals, tiles
from .transmitter import Transmitter
from .verdicts import in_range_of_any

#: No verdict rests on a SINR with this error. It is only in the figures that are reported.
SINR_ERROR_DB = 0.01
#: A cell whose SNR is below this ratio all over a tile is left at that bound at first.
_FAINT = 1e-6

#: Given bounds, returns the least and the most that each link may be worth to its user.
Merit = Callable[[Bounds], "tuple[np.ndarray, np.ndarray]"]


def by_snr_margin(bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """Rank cells by their margin in SNR. That is by their strength, unless radios differ."""
    return bounds.least / bounds.needed_snr, bounds.most / bounds.needed_snr


def by_margin(bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """Rank cells by the lesser of their margins in SNR and in SINR."""
    least, most = by_snr_margin(bounds)
    return (
        np.minimum(least, bounds.least_sinr / bounds.needed_sinr),
        np.minimum(most, bounds.most_sinr / bounds.needed_sinr),
    )


def by_sinr(bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """Rank cells by their SINR."""
    return bounds.least_sinr, bounds.most_sinr


def best_server(signals: Signals, merit: Merit) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of each user's best server, the first on a tie, and its SNR in dB."""
    server = np.zeros(len(signals.users), np.intp)

    def question(bounds: Bounds) -> np.ndarray:
        least, most = merit(bounds)
        assured = least.max(axis=0)
        if len(bounds.rows):
            server[bounds.columns] = bounds.rows[(least == assured).argmax(axis=0)]
        may_be_best = most >= assured
        return may_be_best & ((may_be_best.sum(axis=0) > 1) | (assured == 0))

    signals.answer(question, signals.all_rows, signals.all_columns)
    return server, _to_db(signals.most(server * len(server) + signals.all_columns))


def sinr_db_from(signals: Signals, server: np.ndarray, margins_only: bool = False) -> np.ndarray:
    """Return each user's SINR from its `best_server`, to within `SINR_ERROR_DB` below.

    With `margins_only`, it may be lower still where the margin in SNR is the lesser one anyway.
    """
    sinr = signals.most(server * len(server) + signals.all_columns)

    def question(bounds: Bounds) -> np.ndarray:
        in_doubt = np.zeros(bounds.most.shape, bool)
        own = np.searchsorted(bounds.rows, server[bounds.columns]), np.arange(len(bounds.columns))
        least = sinr[bounds.columns] = bounds.least_sinr[own]
        in_doubt[own] = bounds.most_sinr[own] > least * 10 ** (SINR_ERROR_DB / 10)
        if margins_only:
            in_doubt &= bounds.least_sinr * bounds.needed_snr < bounds.most * bounds.needed_sinr
        return in_doubt

    for rows in signals.cells.by_channel(signals.all_rows):
        columns = np.flatnonzero(np.isin(server, rows))
        if not signals.cells.are_dedicated(rows):
            near = signals.ceiling[server[columns]].min(initial=_FAINT)  # so every server is near
            signals.answer(question, rows, columns, near)
    return _to_db(sinr)


def strongest(
    world: World, transmitters: Sequence[Transmitter], users: Users, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Return each user's SNR in dB from its best server, and that server's index.

    The best server leaves the greatest margin in SNR.
    """
    snr_db = np.empty(len(users))
    server = np.empty(len(users), np.intp)
    for members, signals in tiles(Cells(world, transmitters), users, NetworkLimits(), progress):
        server[members], snr_db[members] = best_server(signals, by_snr_margin)
    return snr_db, server


def more_required_db(
    transmitters: Sequence[Transmitter], server: np.ndarray, users: Users
) -> tuple[Floats, Floats]:
    """Return how much more SNR, and SINR, each user requires of its server than of a UAV."""
    if all(cell.equipment is None for cell in transmitters):
        return 0.0, 0.0
    more_snr_db, more_sinr_db = np.zeros((2, len(users)))
    for index, cell in enumerate(transmitters):
        if cell.equipment is not None:
            served = np.flatnonzero(server == index)
            more_snr_db[served] = cell.more_snr_db(users.class_id[served])
            more_sinr_db[served] = cell.more_sinr_db(users.class_id[served])
    return more_snr_db, more_sinr_db


def best_signal_db(
    world: World,
    transmitters: Sequence[Transmitter],
    users: Users,
    limits: NetworkLimits,
    progress: Progress,
) -> np.ndarray:
    """Return each user's best SNR in dB, or its best SINR where channels are shared.

    The users are all of one class, as those of `Users.of_class` are. The result is NaN where it
    would do for the class, yet the user is out of range, as when the uplink is too weak. No figure
    is true there.
    """
    if limits.channels is None:
        snr_db, server = strongest(world, transmitters, users, progress)
        enough_db = least_db(users.required_db)
        in_range = snr_db >= enough_db + more_required_db(transmitters, server, users)[0]
        return np.where((snr_db >= enough_db) & ~in_range, np.nan, snr_db)
    sinr_db = np.empty(len(users))
    for members, signals in tiles(Cells(world, transmitters), users, limits, progress):
        best_db = sinr_db_from(signals, best_server(signals, by_sinr)[0])
        misleading = (best_db >= _to_db(signals.least_sinr)) & ~in_range_of_any(signals)
        sinr_db[members] = np.where(misleading, np.nan, best_db)
    return sinr_db


def _to_db(ratio: np.ndarray) -> np.ndarray:
    return 10 * np.log10(ratio)
