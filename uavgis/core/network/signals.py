"""Bounds on the signals in a tile of users, narrowed only until they answer a question.

Diffraction only ever adds loss. So until a link is traced, its SNR lies between 0 and its
unobstructed value, or less if its loss has a floor. A SINR then lies between

    own least / (1 + Σ others' most)   and   own most / (1 + Σ others' least).

A question, such as who covers a user, names the links on which these bounds leave it in doubt. Of
those links and their interferers the strongest are narrowed first, until no doubt is left. The
answer is therefore that of the full model.

Cells that are far from the tile are not even looked at user by user. One row stands for all those
on a channel, with the sum of their ceilings over the tile. They are brought in only for a user
whose doubt hangs most on that row.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Callable

import numpy as np

from ..demand.sampling import hilbert_order
from ..demand.users import Users
from ..progress import Progress
from .cells import Cells
from .coverage import from_db, least_db
from .interference import interference, shared_channels
from .limits import NetworkLimits
from .tracing import Losses

#: A tile has at most so many users, and so many links.
_TILE_USERS = 12_000
_TILE_LINKS = 2_000_000
#: With fewer links in all, floors are not worth their tables.
_LINKS_FOR_FLOORS = 100_000
#: A cell is near a tile if its ceiling reaches this share of the least SNR that is required there.
_NEAR_SHARE = 0.1
#: When far cells are brought in, so are those down to this share of the strongest one's ceiling.
_WIDENING = 0.03
#: Each round narrows the links down to a share of the strongest, which falls to the last of these.
_ROUND_SHARES = (0.5, 0.5, 0.25, 0.1)


class Signals:
    """The SNRs from m cells at a tile of n users, as ratios. They are worked out on demand."""

    def __init__(
        self, cells: Cells, users: Users, limits: NetworkLimits, losses: Losses | None
    ) -> None:
        """`losses` is None where the ground adds none."""
        self.cells = cells
        self.users = users
        self.limits = limits
        self.losses = losses
        self.all_rows = np.arange(len(cells))
        self.all_columns = np.arange(len(users))
        #: What each user requires of a UAV.
        self.least_snr = from_db(least_db(users.required_db))
        self._antenna_m = cells.world.antenna_m(users.x, users.y)
        self.ceiling = from_db(cells.ceiling_db(users, self._antenna_m))
        # By link. A large array of zeros takes up no memory until it is written to.
        self._unobstructed = np.zeros(len(cells) * len(users))
        self._is_known = np.zeros(len(cells) * len(users), bool)

    @cached_property
    def least_sinr(self) -> np.ndarray:
        """The SINR that each user requires of a UAV."""
        return from_db(least_db(self.limits.required_sinr_db[self.users.class_id]))

    def in_environment(self, name: str) -> Signals:
        """Return the signals in another environment. Both share every path that is traced."""
        return Signals(self.cells.in_environment(name), self.users, self.limits, self.losses)

    def answer(
        self, question: Question, rows: np.ndarray, columns: np.ndarray, near: float | None = None
    ) -> None:
        """Narrow the bounds until a question about some cells and users is left in no doubt.

        Parameters
        ----------
        question
            It is asked again of the users who are still in doubt, and keeps its own answers.
        rows, columns
            Ascending indices of cells and of users. With a cell come all on its shared channel.
        near
            The ceiling from which a cell is looked at user by user from the start.
        """
        near = _NEAR_SHARE * self.least_snr.min() if near is None else near
        while len(columns):
            is_far = self.ceiling[rows] < near
            columns = self._answer_by(question, rows[~is_far], rows[is_far], columns)
            near = _WIDENING * self.ceiling[rows[is_far]].max(initial=0)

    def _answer_by(
        self, question: Question, near: np.ndarray, far: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """Narrow the links of near cells. Return the users for whom far ones must be brought in."""
        self._work_out(near, columns)
        shares = iter(_ROUND_SHARES)
        left = [columns[:0]]
        while len(columns):
            bounds = Bounds(self, near, far, columns)
            in_doubt = question(bounds)
            if bounds.all_exact:
                break
            strength = bounds.most * bounds.to_narrow(in_doubt)
            strongest = strength[: len(near)].max(axis=0, initial=0)
            needs_far = strength[len(near) :].max(axis=0, initial=0) > strongest
            left.append(columns[needs_far])
            goes_on = (strongest > 0) & ~needs_far
            if self.losses is not None and goes_on.any():
                least = np.where(goes_on, next(shares, _ROUND_SHARES[-1]) * strongest, np.inf)
                self.losses.narrow(bounds.links[strength[: len(near)] >= least])
            columns = columns[goes_on]
        return np.sort(np.concatenate(left))

    def _work_out(self, rows: np.ndarray, columns: np.ndarray) -> None:
        """Find the unobstructed SNRs from some cells at some users, unless they are known."""
        links = self.links(rows, columns)
        is_new = ~self._is_known.take(links).all(axis=1)
        if is_new.any():
            users = self.users[columns]
            snr_db = self.cells.unobstructed_db(rows[is_new], users, self._antenna_m[columns])
            self._unobstructed[links[is_new]] = from_db(snr_db)
            self._is_known[links[is_new]] = True

    def links(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the indices of the links from k cells to j users, in shape (k, j)."""
        return rows[:, None] * len(self.users) + columns

    def most(self, links: np.ndarray) -> np.ndarray:
        """Return the upper bound on the SNR of links that a question has looked at."""
        snr = self._unobstructed.take(links)
        return snr if self.losses is None else snr * self.losses.passed.take(links)


class Bounds:
    """What is known of the signals at j users, as ratios.

    An array has a column for each user. It has a row for each near cell, and then one for the far
    cells of each channel, which is never exact.
    """

    def __init__(
        self, signals: Signals, near: np.ndarray, far: np.ndarray, columns: np.ndarray
    ) -> None:
        self._signals = signals
        #: The indices of the near cells and of the users.
        self.rows = near
        self.columns = columns
        self.links = signals.links(near, columns)
        cells = signals.cells
        far_groups = cells.by_channel(far)
        self._channels = cells.channels[[*near, *(group[0] for group in far_groups)]]
        shape = len(self._channels), len(columns)

        #: The upper bound on each SNR, and whether it is the SNR.
        self.most = np.empty(shape)
        self.most[: len(near)] = signals.most(self.links)
        for row, group in enumerate(far_groups, len(near)):
            ceiling = signals.ceiling[group]
            self.most[row] = ceiling.max() if cells.are_dedicated(group) else ceiling.sum()
        self.is_exact = np.zeros(shape, bool)
        losses = signals.losses
        self.is_exact[: len(near)] = True if losses is None else losses.is_traced.take(self.links)
        #: Whether the two bounds are one, as on level ground with no far cell.
        self.all_exact = losses is None and not far_groups

    @cached_property
    def least(self) -> np.ndarray:
        """The lower bound on each SNR."""
        return self.most if self.all_exact else self.most * self.is_exact

    @cached_property
    def most_sinr(self) -> np.ndarray:
        """The upper bound on each SINR."""
        return self.most / (1 + interference(self.least, self._channels))

    @cached_property
    def least_sinr(self) -> np.ndarray:
        """The lower bound on each SINR."""
        if self.all_exact:
            return self.most_sinr
        return self.least / (1 + interference(self.most, self._channels))

    @cached_property
    def needed_snr(self) -> np.ndarray:
        """The SNR that each user requires of each cell. It broadcasts to the others' shape."""
        return self._of_each_cell(self._signals.least_snr, of_sinr=False)

    @cached_property
    def needed_sinr(self) -> np.ndarray:
        """The same for the SINR."""
        return self._of_each_cell(self._signals.least_sinr, of_sinr=True)

    def _of_each_cell(self, of_a_uav: np.ndarray, of_sinr: bool) -> np.ndarray:
        cells = self._signals.cells
        needed = of_a_uav[self.columns]
        equipped = np.flatnonzero(cells.has_equipment[self.rows])
        if not len(equipped):
            return needed
        class_id = self._signals.users.class_id[self.columns]
        needed = np.tile(needed, (len(self.most), 1))
        for row in equipped:
            cell = cells.transmitters[self.rows[row]]
            more_db = cell.more_sinr_db(class_id) if of_sinr else cell.more_snr_db(class_id)
            needed[row] *= from_db(np.asarray(more_db))
        return needed

    def to_narrow(self, in_doubt: np.ndarray) -> np.ndarray:
        """Return the inexact links that are in doubt, or interfere with an exact one that is."""
        wanted = in_doubt.copy()
        exact_in_doubt = in_doubt & self.is_exact
        for channel in shared_channels(self._channels):
            sharing = self._channels == channel
            wanted[sharing] |= exact_in_doubt[sharing].any(axis=0)
        return wanted & ~self.is_exact


#: Given bounds, it notes the answers that they settle, and returns which links are still in doubt.
Question = Callable[[Bounds], np.ndarray]


def tiles(
    cells: Cells, users: Users, limits: NetworkLimits, progress: Progress
) -> Iterator[tuple[np.ndarray, Signals]]:
    """Split users into compact tiles. Yield the indices of each tile's users, and its signals."""
    size = max(min(_TILE_USERS, _TILE_LINKS // len(cells)), 1)
    is_network = len(cells) > 2  # with fewer cells, nearly every link matters
    use_floors = is_network and len(cells) * len(users) >= _LINKS_FOR_FLOORS
    order = np.arange(len(users))
    if use_floors:
        order = hilbert_order(users)
    for start in range(0, len(users), size):
        step = progress.paused_at(start / len(users))
        step.tick()
        members = order[start : start + size]
        tile = users[members]
        losses = Losses(cells, tile, use_floors, step) if cells.world.ground.obstructs else None
        yield members, Signals(cells, tile, limits, losses)
