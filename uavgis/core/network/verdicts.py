"""Who covers whom: the full model's verdicts, from no more traced paths than they need."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..demand.users import Users
from ..progress import Progress
from ..world import World
from .cells import Cells
from .cover_sets import CoverSets
from .coverage import covered_by_transmitter
from .limits import NetworkLimits
from .signals import Bounds, Signals, tiles
from .transmitter import Transmitter


def in_range_of_each(signals: Signals, one_will_do: bool = False) -> np.ndarray:
    """Return whom each cell would cover without interference, in shape (cells, users).

    With `one_will_do`, a user who is found in range of one cell may be left out of the others.
    """
    in_range = np.zeros((len(signals.cells), len(signals.users)), bool)

    def question(bounds: Bounds) -> np.ndarray:
        may = _may_be_in_range(bounds)
        does = may & bounds.is_exact
        _mark(in_range, bounds, does)
        return may & ~(does.any(axis=0) if one_will_do else does)

    signals.answer(question, signals.all_rows, signals.all_columns, signals.least_snr.min())
    return in_range


def in_range_of_any(signals: Signals) -> np.ndarray:
    """Return for each user whether any cell would cover it without interference."""
    return np.asarray(in_range_of_each(signals, one_will_do=True).any(axis=0))


def covered_by_each(signals: Signals) -> np.ndarray:
    """Return whom each cell covers, in shape (cells, users)."""
    covers = np.zeros((len(signals.cells), len(signals.users)), bool)

    def question(bounds: Bounds) -> np.ndarray:
        may, does = _may_and_does_cover(bounds)
        _mark(covers, bounds, does)
        return may & ~does

    for rows in _channels_in_reach(signals):
        signals.answer(question, rows, signals.all_columns)
    return covers


def covered_at_all(signals: Signals) -> np.ndarray:
    """Return for each user whether any cell covers it."""
    covered = np.zeros(len(signals.users), bool)

    def question(bounds: Bounds) -> np.ndarray:
        may, does = _may_and_does_cover(bounds)
        covered[bounds.columns] = does.any(axis=0)
        return may & ~covered[bounds.columns]

    for rows in _channels_in_reach(signals):
        signals.answer(question, rows, np.flatnonzero(~covered))
    return covered


def covered_sets(
    world: World,
    transmitters: Sequence[Transmitter],
    users: Users,
    limits: NetworkLimits,
    progress: Progress,
) -> list[np.ndarray]:
    """Return the indices of the users that each transmitter covers, with all of them sending."""
    covers = CoverSets(len(transmitters))
    for members, signals in tiles(Cells(world, transmitters), users, limits, progress):
        covers.add(signals.all_rows, members, covered_by_each(signals))
    return covers.finished()


def covered_despite(
    world: World,
    transmitter: Transmitter,
    interferers: Sequence[Transmitter],
    users: Users,
    limits: NetworkLimits,
    progress: Progress,
) -> np.ndarray:
    """Return the indices of the users that a transmitter covers while others share its channel."""
    if not interferers:
        return covered_by_transmitter(world, transmitter, users, progress)
    covered = np.zeros(len(users), bool)
    cells = Cells(world, [transmitter, *interferers])
    for members, signals in tiles(cells, users, limits, progress.paused_at(0)):
        covered[members] = _covered_by_first(signals)
    return np.flatnonzero(covered)


def _covered_by_first(signals: Signals) -> np.ndarray:
    """Return for each user whether the first cell covers it."""
    covered = np.zeros(len(signals.users), bool)

    def question(bounds: Bounds) -> np.ndarray:
        may, does = _may_and_does_cover(bounds)
        covered[bounds.columns] = does[0]
        # A stronger cell goes first, since its signal alone may settle the matter.
        return (bounds.most >= bounds.most[0]) & may[0] & ~does[0]

    if signals.ceiling[0] >= signals.least_snr.min():  # so it is near, and has the first row
        signals.answer(question, signals.all_rows, signals.all_columns)
    return covered


def _channels_in_reach(signals: Signals) -> list[np.ndarray]:
    """Return the cells on each channel that may cover anyone in a tile."""
    channels = signals.cells.by_channel(signals.all_rows)
    return [rows for rows in channels if signals.ceiling[rows].max() >= signals.least_snr.min()]


def _may_be_in_range(bounds: Bounds) -> np.ndarray:
    may = bounds.most >= bounds.needed_snr
    may[len(bounds.rows) :] = False  # every cell that reaches anyone in the tile is near
    return may


def _may_and_does_cover(bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """Apply `CoverageRule` to the upper bounds, and to the lower ones."""
    may = _may_be_in_range(bounds) & (bounds.most_sinr >= bounds.needed_sinr)
    return may, may & (bounds.least_sinr >= bounds.needed_sinr)


def _mark(verdicts: np.ndarray, bounds: Bounds, is_true: np.ndarray) -> None:
    """Set the verdicts, of shape (cells, users), for some exact links."""
    verdicts.ravel()[bounds.links[is_true[: len(bounds.rows)]]] = True
