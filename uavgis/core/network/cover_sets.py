"""Arithmetic on cover sets: for each UAV, the indices of the users that it covers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np


class CoverSets:
    """Gathers the cover sets of so many cells, from one tile of users after another."""

    def __init__(self, cell_count: int) -> None:
        self._parts = [[np.zeros(0, np.intp)] for _ in range(cell_count)]

    def add(self, cells: np.ndarray, users: np.ndarray, covers: np.ndarray) -> None:
        """Note whether each of k cells covers each of n users, in shape (k, n)."""
        for row in np.flatnonzero(covers.any(axis=1)):
            self._parts[cells[row]].append(users[covers[row]])

    def finished(self) -> list[np.ndarray]:
        """Return each cell's set, in ascending order."""
        return [np.sort(np.concatenate(parts)) for parts in self._parts]


def times_covered(covers: Sequence[np.ndarray], user_count: int) -> np.ndarray:
    """Count the cover sets that hold each of so many users.

    >>> times_covered([np.array([0, 1]), np.array([1])], 3).tolist()
    [1, 2, 0]
    """
    return np.bincount(np.concatenate([np.zeros(0, np.int32), *covers]), minlength=user_count)


def weights_added(covers: Iterable[np.ndarray], weight: np.ndarray) -> list[float]:
    """Return the marginal gain of each cover set: the weight that no earlier one holds.

    >>> weights_added([np.array([0, 1]), np.array([1, 2])], np.array([1.0, 2, 4]))
    [3.0, 4.0]
    """
    uncovered = weight.copy()
    gains = []
    for covered in covers:
        gains.append(float(uncovered[covered].sum()))
        uncovered[covered] = 0
    return gains


def essential(covers: Sequence[np.ndarray], user_count: int) -> list[int]:
    """Drop redundant cover sets, the last first, and return the indices of those that stay.

    >>> essential([np.array([0, 1]), np.array([1]), np.array([2])], 3)
    [0, 2]
    """
    times = times_covered(covers, user_count)
    kept = []
    for index in reversed(range(len(covers))):
        if np.all(times[covers[index]] > 1):
            times[covers[index]] -= 1
        else:
            kept.append(index)
    return kept[::-1]
