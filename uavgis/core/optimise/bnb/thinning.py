"""Choosing which of a crowd's users to test against some boxes, so that few tests are wasted.

Only dropping a user needs a test, and a box that can be pruned needs no more drops. Neighbours
tend to share a shadow. So the users, in an order that keeps neighbours together, are cut into
*runs*, and the first of each run is its *scout*. The scouts are tested first. The other users
follow, in the runs that their scouts make most promising, until the box can be pruned or too few
tests drop anyone.

In a small box, a user's margin is much as it was in the parent. So each margin is kept as a
*grade*, and users are then ordered by grade first. A run's users are alike in both ways.

These guesses only steer the work. A user who is not tested is kept.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

#: Given the indices of a box and of a user for each pair, returns an upper bound on the user's
#: margin in dB from that box. A user is dropped where that is negative.
MarginBound = Callable[[np.ndarray, np.ndarray], np.ndarray]

RUN_USERS = 32
#: The grade of a user whose margin is not known. It is above all others.
UNGRADED = 10
_DROPPED = -1
# A scout's margin changes the odds that its neighbours are dropped e-fold in this many dB.
_ODDS_DB = 2.0
# The shares that the scouts before and after a run have in its chance, and the next two beyond.
_NEAR_SHARE, _FAR_SHARE = 0.4, 0.1
# This share of a run's chance is the mean of all runs, since some shadows hold no scout.
_MEAN_SHARE = 0.25
# The least chance of a drop that is worth a test.
_MIN_CHANCE = 0.25
# But pruning a box saves all its children's work. So it is tried, whatever the chances, if the
# drops that are expected make up this share of those that it needs.
_WITHIN_REACH = 0.7
# A round of fewer runs is not worth its overhead.
_MIN_RUNS_IN_ROUND = 8


def grade_of(margin_db: np.ndarray) -> np.ndarray:
    """Return a small integer that grows with a margin, fastest near 0. It is -1 below that.

    >>> grade_of(np.array([-1e-9, 0, 1, 6, 7, 99])).tolist()
    [-1, 0, 2, 4, 5, 9]
    """
    grade = np.minimum(2 * np.sqrt(np.abs(margin_db)), UNGRADED - 1).astype(np.int8)
    return np.where(margin_db < 0, np.int8(_DROPPED), grade)


class Thinning:
    """The thinning of some users in each of b boxes. Creating it tests the scouts.

    Parameters
    ----------
    listed : shape (n,)
        The indices of the users whom all the boxes start with.
    weight : shape (users,)
    grades : shape (n,), or None
        Those of the listed users, from a slightly larger box.

    Attributes
    ----------
    scouts, run_weight : shape (runs,)
    scout_db : shape (b, runs)
        The scouts' margins.
    """

    def __init__(
        self,
        listed: np.ndarray,
        weight: np.ndarray,
        grades: np.ndarray | None,
        n_boxes: int,
        margin_db: MarginBound,
    ) -> None:
        if grades is None:
            grades = np.full(len(listed), UNGRADED, np.int8)
        self._listed = listed
        self._margin_db = margin_db
        self._grades = np.tile(grades, (n_boxes, 1))
        # A user's *place* is its index into this order, which is that of the runs.
        self._order = np.argsort(grades, kind="stable")
        self._in_order = listed.take(self._order)
        self._weight = weight.take(self._in_order)
        starts = np.arange(0, len(listed), RUN_USERS)
        self.scouts = self._in_order[starts]
        self.run_weight = np.add.reduceat(self._weight, starts)
        self.scout_db = np.reshape(self._test([starts] * n_boxes), (n_boxes, len(starts)))

    def survivors(self, enough: float) -> list[tuple[np.ndarray, np.ndarray]]:
        """Test the users who are worth it. Return those who remain in each box, and their grades.

        A box whose users weigh no more than `enough` is pruned.
        """
        boxes = [_Box(self._weight, self.run_weight, own_db, enough) for own_db in self.scout_db]
        while any(map(len, chosen := [box.next_round() for box in boxes])):
            for box, places, margin_db in zip(boxes, chosen, self._test(chosen)):
                box.record(places.compress(margin_db < 0))
        kept = [np.flatnonzero(grades != _DROPPED) for grades in self._grades]
        return [
            (self._listed.take(own), grades.take(own)) for own, grades in zip(kept, self._grades)
        ]

    def _test(self, chosen: list[np.ndarray]) -> list[np.ndarray]:
        """Grade the users at some places in each box, and return their margins."""
        if not chosen:
            return []
        sizes = [len(places) for places in chosen]
        box = np.repeat(np.arange(len(chosen)), sizes)
        margin_db = self._margin_db(box, self._in_order.take(np.concatenate(chosen)))
        by_box = np.split(margin_db, np.cumsum(sizes[:-1], dtype=int))
        for grades, places, own_db in zip(self._grades, chosen, by_box):
            grades[self._order.take(places)] = grade_of(own_db)
        return by_box


class _Box:
    """The thinning of one box's users, who are known by their places in the list."""

    def __init__(
        self, weight: np.ndarray, run_weight: np.ndarray, scout_db: np.ndarray, enough: float
    ) -> None:
        self._weight = weight
        total = float(run_weight.sum())
        self._excess = total - float(weight[::RUN_USERS] @ (scout_db < 0)) - enough
        # The untested runs, best first, and the weight that each is expected to lose, as a share
        # of the mean run's.
        self._unit = total / len(run_weight) or 1.0
        promise = _chance_of_drop(scout_db) * run_weight / self._unit
        self._runs = np.argsort(-promise, kind="stable")
        self._promise = promise[self._runs]
        self._promised = 0.0

    def next_round(self) -> np.ndarray:
        """Return the places of the users to test next: none, if no more are worth it."""
        count = self._runs_worth_testing() if self._excess > 0 else 0
        runs, self._runs = np.split(self._runs, [count])
        promise, self._promise = np.split(self._promise, [count])
        self._promised = float(promise.sum())
        places = (np.sort(runs)[:, None] * RUN_USERS + np.arange(1, RUN_USERS)).ravel()
        return places[: np.searchsorted(places, len(self._weight))]

    def record(self, dropped: np.ndarray) -> None:
        """Note the places of the dropped users, and correct the other runs' promise by them."""
        lost = float(self._weight.take(dropped).sum())
        self._excess -= lost
        # Adding a run to each side keeps a small round from deciding much.
        self._promise = self._promise * ((lost / self._unit + 1) / (self._promised + 1))

    def _runs_worth_testing(self) -> int:
        """Count the runs that should prune the box, or failing that, all the promising ones."""
        needed = self._excess / self._unit
        if self._promise.sum() >= _WITHIN_REACH * needed:
            count = int(np.searchsorted(np.cumsum(self._promise), needed))
            return count + _MIN_RUNS_IN_ROUND
        count = int(np.count_nonzero(self._promise > _MIN_CHANCE))
        return count if count >= _MIN_RUNS_IN_ROUND else 0


def _chance_of_drop(scout_db: np.ndarray) -> np.ndarray:
    """Guess the share of each run's users that a test would drop, from the four nearest scouts."""
    by_scout = (1 - np.tanh(scout_db / (2 * _ODDS_DB))) / 2
    padded = np.concatenate([by_scout[:1], by_scout, by_scout[-1:], by_scout[-1:]])
    nearby = np.convolve(padded, [_FAR_SHARE, _NEAR_SHARE, _NEAR_SHARE, _FAR_SHARE], "valid")
    dropped_share = (np.count_nonzero(scout_db < 0) + 1) / (len(scout_db) + 1)
    return dropped_share * (_MEAN_SHARE + (1 - _MEAN_SHARE) * nearby / max(nearby.mean(), 1e-9))
