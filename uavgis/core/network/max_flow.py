"""Sharing users among cells of limited capacity, as a maximum flow.

With f_cu the weight that cell c serves of user u, which may be a part of that user's weight:

    maximise    Σ f_cu
    subject to  Σ_c f_cu ≤ weight_u       for each user
                Σ_u f_cu ≤ capacity_c     for each cell
                f_cu ≥ 0, and f_cu = 0 unless c covers u

It is solved by pushing a preflow (Goldberg and Tarjan, 1988), with exact distances in each wave.
All weight is first given to cells, whatever their capacity. An overloaded cell then hands users
over to cells that are a step nearer to spare capacity, all at one distance at once. When no
overloaded cell has a way there, the flow is greatest, and the overload is what cannot be served.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_NEGLIGIBLE = 1e-12  # of the total weight


def max_flow(
    covers: np.ndarray,
    weight: np.ndarray,
    capacity: np.ndarray,
    preferred: np.ndarray | None = None,
) -> np.ndarray:
    """Return the weight that each cell serves of each user, with the greatest total.

    Parameters
    ----------
    covers : bool, shape (cells, users)
    weight : shape (users,)
    capacity : shape (cells,)
    preferred : shape (users,), optional
        The cell that each user tries before any other. It serves its own users before another's.

    Examples
    --------
    >>> covers = np.array([[True, True], [True, False]])
    >>> max_flow(covers, np.array([5.0, 5]), np.array([6.0, 3])).sum(axis=1).round(9).tolist()
    [6.0, 3.0]
    """
    preflow = _Preflow(covers, weight, capacity, preferred)
    while steps := preflow.steps_to_spare_capacity():
        for step in reversed(steps):
            preflow.hand_over(step)
    if preferred is not None:
        preflow.send_guests_home()
    flow = np.zeros(covers.shape)
    flow[preflow.cell, preflow.user] = preflow.within_capacity()
    return flow


class _Step(NamedTuple):
    """The pairs through which cells at one distance from spare capacity can hand users over."""

    giving: np.ndarray
    #: The same users' pairs with the cells that are a step nearer, and each one's claim to them.
    taking: np.ndarray
    claim: np.ndarray


class _Preflow:
    """A flow that may overload cells. It is held for each *pair* of a cell and a user it covers."""

    def __init__(
        self,
        covers: np.ndarray,
        weight: np.ndarray,
        capacity: np.ndarray,
        preferred: np.ndarray | None,
    ) -> None:
        self.cell, self.user = np.divmod(np.flatnonzero(covers), max(len(weight), 1))
        self.total = float(weight.sum())
        self.negligible = _NEGLIGIBLE * self.total
        self.capacity = capacity
        #: Each user's pair with its preferred cell, or else with the first that covers it.
        self.home = np.zeros(len(weight), np.intp)
        self.home[self.user[::-1]] = np.arange(len(self.user))[::-1]
        if preferred is not None:
            at_home = np.flatnonzero(self.cell == preferred[self.user])
            self.home[self.user[at_home]] = at_home
        self.is_guest = self.home[self.user] != np.arange(len(self.user))
        self.flow = np.where(self.is_guest, 0.0, weight[self.user])
        #: Each cell's load beyond its capacity. It is negative where there is some to spare.
        self.overload = self._by_cell(self.cell, self.flow) - capacity

    def steps_to_spare_capacity(self) -> list[_Step]:
        """Search breadth first from spare capacity, as far as the last overloaded cell it finds."""
        unfound = self.overload > self.negligible
        layer = self.overload < -self.negligible
        room = np.minimum(-self.overload, self.total)
        can_give = (self.flow > 0) & ~layer[self.cell]
        is_seen = np.zeros(len(self.home), bool)
        steps: list[_Step] = []
        needed = 0
        while unfound.any() and layer.any():
            taking = np.flatnonzero(layer[self.cell])
            taking = taking[~is_seen[self.user[taking]]]
            is_seen[self.user[taking]] = True
            giving = np.flatnonzero(can_give & is_seen[self.user])
            steps.append(_Step(giving, taking, room[self.cell[taking]]))
            room = self._by_cell(self.cell[giving], self.flow[giving])
            layer = room > self.negligible
            can_give &= ~layer[self.cell]
            can_give[giving] = False
            if (unfound & layer).any():
                unfound &= ~layer
                needed = len(steps)
        return steps[:needed]

    def hand_over(self, step: _Step) -> None:
        """Move as much overload as can be moved over one step."""
        released = self._release(step.giving)
        user = self.user[step.taking]
        claims = np.bincount(user, step.claim, len(self.home))
        self._add(step.taking, released[user] * (step.claim / claims[user]))

    def send_guests_home(self) -> None:
        """Move the overload that is left back to the cells whose own users caused it."""
        guests = np.flatnonzero(self.is_guest & (self.flow > 0))
        for _ in self.capacity:  # enough for the longest chain of cells
            released = self._release(guests)
            moved = np.flatnonzero(released)
            self._add(self.home[moved], released[moved])
            if released.sum() <= self.negligible:
                break

    def within_capacity(self) -> np.ndarray:
        """Return each pair's flow, with the users of an overloaded cell all cut in proportion."""
        load = self._by_cell(self.cell, self.flow)
        kept = np.divide(self.capacity, load, out=np.ones(len(load)), where=load > self.capacity)
        return self.flow * kept[self.cell]

    def _release(self, pairs: np.ndarray) -> np.ndarray:
        """Take each cell's overload from some pairs, in proportion. Return the sum by user."""
        cell = self.cell[pairs]
        flow = self.flow[pairs]
        held = self._by_cell(cell, flow)
        amount = np.minimum(np.maximum(self.overload, 0), held)
        moved = flow * (amount / np.maximum(held, 1e-300))[cell]
        self.flow[pairs] = flow - moved
        self.overload -= amount
        return np.bincount(self.user[pairs], moved, len(self.home))

    def _add(self, pairs: np.ndarray, weight: np.ndarray) -> None:
        self.flow[pairs] += weight
        self.overload += self._by_cell(self.cell[pairs], weight)

    def _by_cell(self, cell: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values, len(self.capacity)).astype(float, copy=False)


def group_by_coverage(
    covers: np.ndarray, label: np.ndarray | int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Group the users whom the same cells cover, by a random 64-bit hash of each column.

    Parameters
    ----------
    covers : bool, shape (cells, users)
    label : int, shape (users,), optional
        Users with different labels stay apart.

    Returns
    -------
    first, group
        The index of one member of each group, and each user's group.
    """
    # Eight cells at a time make a byte, since small numbers are quicker to add up.
    packed = np.zeros((-(-len(covers) // 8), covers.shape[1]), np.uint8)
    for bit in range(8):
        rows = covers[bit::8].view(np.uint8)
        packed[: len(rows)] += rows * np.uint8(1 << bit)
    signature = np.zeros(covers.shape[1], np.int64) + label
    for key, row in zip(_keys(len(packed)), packed):
        signature += row.astype(np.int64) * key
    return _grouped(signature)


def group_cover_sets(
    covers: Sequence[np.ndarray], label: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Do as `group_by_coverage` for cover sets, with no array of cells by users.

    Returns
    -------
    first, group
    group_covers : bool, shape (cells, groups)
    """
    signature = label.astype(np.int64)
    for key, covered in zip(_keys(len(covers)), covers):
        signature[covered] += key
    first, group = _grouped(signature)
    group_covers = np.zeros((len(covers), len(first)), bool)
    for row, covered in zip(group_covers, covers):
        row[group[covered]] = True
    return first, group, group_covers


def _grouped(signature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first index of each distinct value, and the number of each entry's value."""
    distinct, group = np.unique(signature, return_inverse=True)
    first = np.empty(len(distinct), np.intp)
    first[group[::-1]] = np.arange(len(group))[::-1]  # the last assignment stays
    return first, group


@lru_cache
def _keys(count: int) -> np.ndarray:
    """Return so many random numbers. Their sums may wrap around."""
    return np.random.default_rng(0).integers(1, 2**62, count)
