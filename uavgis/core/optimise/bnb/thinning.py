"""Choosing which of a crowd's users to test against some boxes, so that few tests are wasted.

Only dropping a user needs a test, and a box that can be pruned needs no more drops. Neighbours
tend to share a shadow. So the users, in an order that keeps neighbours together, are cut into
*runs*, and the first of each run is its *scout*. The scouts are tested first. The other users
follow, in the runs that their scouts make most promising, until the box can be pruned or too few
tests drop anyone.

These guesses only steer the work. A user who is not tested is kept.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

#: Given the indices of a box and of a user for each pair, returns an upper bound on the user's
#: margin in dB from that box. A user is dropped where that is negative.
MarginBound = Callable[[np.ndarray, np.ndarray], np.ndarray]

RUN_USERS = 32
# A scout's margin changes the odds that its neighbours are dropped e-fold in this many dB.
_ODDS_DB = 3.0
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


def hilbert_distance(x: np.ndarray, y: np.ndarray, cell_m: float) -> np.ndarray:
    """Return how many square cells a Hilbert curve passes before it reaches each point.

    >>> hilbert_distance(np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1]), 1.0).tolist()
    [0, 3, 1, 2]
    """
    column, row = (((axis - axis.min()) / cell_m).astype(np.int64) for axis in (x, y))
    distance = np.zeros(len(x), np.int64)
    for bit in reversed(range(int(max(column.max(), row.max())).bit_length())):
        east = (column >> bit) & 1
        north = (row >> bit) & 1
        distance = 4 * distance + ((3 * east) ^ north)
        # The curve's two southern quarters are mirrored, each about one of its diagonals.
        flip = -east
        column, row = np.where(north, (column, row), (row ^ flip, column ^ flip))
    return distance


def scout_margins_db(listed: np.ndarray, n_boxes: int, margin_db: MarginBound) -> np.ndarray:
    """Test the scouts among some users against each box, and return the shape (boxes, runs)."""
    scouts = listed[::RUN_USERS]
    box = np.repeat(np.arange(n_boxes), len(scouts))
    return margin_db(box, np.tile(scouts, n_boxes)).reshape(n_boxes, len(scouts))


def run_weights(weight: np.ndarray) -> np.ndarray:
    """Return the weight of each run, given those of the listed users."""
    return np.add.reduceat(weight, np.arange(0, len(weight), RUN_USERS))


def thin(
    listed: np.ndarray,
    weight: np.ndarray,
    scout_db: np.ndarray,
    margin_db: MarginBound,
    enough: float,
) -> list[np.ndarray]:
    """Return the users who remain in each of b boxes.

    Parameters
    ----------
    listed : shape (n,)
        The indices of the users whom all the boxes start with.
    weight : shape (users,)
    scout_db : shape (b, runs)
        From `scout_margins_db`.
    enough
        A box whose users weigh no more than this is pruned.
    """
    weight = weight.take(listed)
    run_weight = run_weights(weight)
    boxes = [_Box(weight, run_weight, margins_db, enough) for margins_db in scout_db]
    while True:
        chosen = [box.next_round() for box in boxes]
        sizes = [len(places) for places in chosen]
        if not any(sizes):
            return [listed[box.kept] for box in boxes]
        box_of_pair = np.repeat(np.arange(len(boxes)), sizes)
        dropped = margin_db(box_of_pair, listed.take(np.concatenate(chosen))) < 0
        for box, places, own in zip(boxes, chosen, np.split(dropped, np.cumsum(sizes))):
            box.record(places[own])


class _Box:
    """The thinning of one box's users, who are known by their places in the list."""

    def __init__(
        self, weight: np.ndarray, run_weight: np.ndarray, scout_db: np.ndarray, enough: float
    ) -> None:
        self._weight = weight
        self.kept = np.ones(len(weight), bool)
        self.kept[::RUN_USERS] = scout_db >= 0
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
        return places[: np.searchsorted(places, len(self.kept))]

    def record(self, dropped: np.ndarray) -> None:
        """Drop the users at some places, and correct the other runs' promise by this round's."""
        self.kept[dropped] = False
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
