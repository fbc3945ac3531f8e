"""Sharing users among cells of limited capacity, as a maximum flow.

With f_cu the weight that cell c serves of user u, which may be a part of that user's weight:

    maximise    Σ f_cu
    subject to  Σ_c f_cu ≤ weight_u       for each user
                Σ_u f_cu ≤ capacity_c     for each cell
                f_cu ≥ 0, and f_cu = 0 unless c covers u

It is solved by shortest augmenting paths (Edmonds and Karp, 1972). Cells are few and users many,
so a path is a sequence of cells, and each step moves weight of all the users that two cells share.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

_NEGLIGIBLE = 1e-12  # of the total weight
# In the breadth-first search, in place of a cell's predecessor.
_SOURCE = -1
_UNREACHED = -2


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
        The cell that each user tries before any other.

    Examples
    --------
    >>> covers = np.array([[True, True], [True, False]])
    >>> max_flow(covers, np.array([5.0, 5]), np.array([6.0, 3])).sum(axis=1).round(9).tolist()
    [6.0, 3.0]
    """
    network = _ResidualNetwork(covers, weight, capacity)
    if preferred is not None:
        network.fill(covers & (preferred == np.arange(len(covers))[:, None]))
    network.fill(covers)
    while path := network.augmenting_path():
        network.augment(path)
    return network.flow


class _ResidualNetwork:
    """A feasible flow, with the weight and the capacity that it leaves."""

    def __init__(self, covers: np.ndarray, weight: np.ndarray, capacity: np.ndarray) -> None:
        self.covers = covers
        self.flow = np.zeros(covers.shape)
        self.unserved = weight.astype(float)
        self.spare = capacity.astype(float)
        self.negligible = _NEGLIGIBLE * float(weight.sum())

    def fill(self, eligible: np.ndarray) -> None:
        """Let each cell in turn serve what it can of the users in its row of `eligible`."""
        for cell, row in enumerate(eligible):
            taken = self.unserved * row
            available = taken.sum()
            if self.spare[cell] > self.negligible and available > 0:
                taken *= min(self.spare[cell] / available, 1)
                self.flow[cell] += taken
                self.unserved -= taken
                self.spare[cell] -= min(available, self.spare[cell])

    def augmenting_path(self) -> list[int]:
        """Find a shortest path from a cell that covers unserved weight to one with spare capacity.

        Each cell on it serves users whom the next one covers. It is empty if there is none.
        """
        has_spare = self.spare > self.negligible
        previous = np.where(self.covers @ self.unserved > self.negligible, _SOURCE, _UNREACHED)
        layer = np.flatnonzero(previous == _SOURCE)
        while len(layer) and not has_spare[layer].any():
            unreached = np.flatnonzero(previous == _UNREACHED)
            can_hand_over = self.flow[layer] @ self.covers[unreached].T > self.negligible
            reached = can_hand_over.any(axis=0)
            previous[unreached] = np.where(reached, layer[can_hand_over.argmax(axis=0)], _UNREACHED)
            layer = unreached[reached]
        path = layer[has_spare[layer]][:1].tolist()
        while path and previous[path[0]] != _SOURCE:
            path.insert(0, int(previous[path[0]]))
        return path

    def augment(self, path: list[int]) -> None:
        """Push the bottleneck amount along a path, in proportion from all users who can move."""
        sources = [self.unserved, *(self.flow[cell] for cell in path[:-1])]
        movable = [source * self.covers[cell] for source, cell in zip(sources, path)]
        amount = min(self.spare[path[-1]], *(weights.sum() for weights in movable))
        for source, cell, moved in zip(sources, path, movable):
            moved *= min(amount / moved.sum(), 1)
            source -= moved
            self.flow[cell] += moved
        self.spare[path[-1]] -= amount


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
    signature = _keys(len(covers)) @ covers + label
    return np.unique(signature, return_index=True, return_inverse=True)[1:]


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
    _, first, group = np.unique(signature, return_index=True, return_inverse=True)
    group_covers = np.zeros((len(covers), len(first)), bool)
    for row, covered in zip(group_covers, covers):
        row[group[covered]] = True
    return first, group, group_covers


@lru_cache
def _keys(count: int) -> np.ndarray:
    """Return a random number for each cell. Their sums may wrap around."""
    return np.random.default_rng(0).integers(1, 2**62, count)
