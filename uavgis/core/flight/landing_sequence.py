"""The landing sequence: the way home along a route, which a failsafe can join anywhere.

On a failsafe, ArduCopter finds the nearest start of a landing sequence, in three dimensions. It
flies straight to that waypoint, and then follows the mission. So every waypoint of the way back is
such a start. More are added until, from every point of the route, the nearest lies on the same
straight leg. The flight to it then keeps to the route.
"""

from __future__ import annotations

import math

import numpy as np

#: A UAV may fly half of this away from home to join the sequence...
_SPACING_M = 200.0
#: ...or more, on a route so long that it would take more than this many waypoints.
_MAX_SPACED = 60
#: A start that is this near to the line of a leg counts as on it.
_ON_ROUTE_M = 1.0
#: The UAV may stray this far and still choose a start on its leg; less, where another is as good.
_MARGIN_M = 3.0
#: The route is checked at this interval.
_SAMPLE_M = 1.0


def landing_sequence(points: np.ndarray) -> np.ndarray:
    """Return the waypoints from the hover position to home, each a start of the sequence.

    Parameters
    ----------
    points : shape (n, 3)
        The route: the x, y and altitude of home, and then of each waypoint.

    Examples
    --------
    >>> landing_sequence(np.array([[0.0, 0, 0], [0, 0, 50], [400, 0, 50]])).tolist()
    [[400.0, 0.0, 50.0], [200.0, 0.0, 50.0], [0.0, 0.0, 50.0], [0.0, 0.0, 0.0]]
    """
    lengths_m = np.linalg.norm(np.diff(points, axis=0), axis=1)
    spacing_m = max(_SPACING_M, lengths_m.sum() / _MAX_SPACED)
    legs = [
        _Leg(start, end, spacing_m)
        for start, end, length_m in zip(points, points[1:], lengths_m)
        if length_m > 0
    ]
    while True:
        starts = np.vstack([points[:1], *(leg.starts[1:] for leg in legs)])
        # A start that is added to one leg may come to be the nearest for a point of another.
        added = [leg.add_starts(starts) for leg in legs]
        if not any(added):
            return starts[::-1]


class _Leg:
    """A straight leg, and the starts of the landing sequence on it. Both its ends are starts."""

    def __init__(self, start: np.ndarray, end: np.ndarray, spacing_m: float) -> None:
        length_m = math.dist(start, end)
        parts = math.ceil(length_m / spacing_m)
        samples_per_part = math.ceil(length_m / parts / _SAMPLE_M)
        self._samples = np.linspace(start, end, parts * samples_per_part + 1)
        self._along_m = np.linspace(0, length_m, len(self._samples))
        self._is_start = np.arange(len(self._samples)) % samples_per_part == 0

    @property
    def starts(self) -> np.ndarray:
        """The starts, as rows of x, y and altitude."""
        return self._samples[self._is_start]

    def add_starts(self, others: np.ndarray) -> bool:
        """Add starts until none that is off this leg is the nearest. Say whether any was added."""
        along_m, aside_m = self._off_leg(others)
        margin_m = np.minimum(aside_m / 4, _MARGIN_M)
        count = len(self.starts)
        while True:
            behind_m, ahead_m = self._neighbouring_starts_m()
            lead_m = np.maximum(
                self._lead_m(behind_m, along_m, aside_m), self._lead_m(ahead_m, along_m, aside_m)
            )
            to_own_m = np.minimum(self._along_m - behind_m, ahead_m - self._along_m)
            is_misled = (lead_m < margin_m).any(axis=1) & (to_own_m > _SAMPLE_M)
            if not is_misled.any():
                break
            self._is_start[(to_own_m * is_misled).argmax()] = True
        return len(self.starts) > count

    def _neighbouring_starts_m(self) -> tuple[np.ndarray, np.ndarray]:
        """Return how far along the leg are the starts just behind and just ahead of each sample."""
        own_m = self._along_m[self._is_start]
        behind = np.cumsum(self._is_start) - 1
        return own_m[behind], own_m[np.minimum(behind + 1, len(own_m) - 1)]

    def _lead_m(self, own_m: np.ndarray, along_m: np.ndarray, aside_m: np.ndarray) -> np.ndarray:
        """Return how far each of n samples may stray and be nearer its own start than m others.

        That is its distance from the plane halfway between the two starts: shape (n, m).
        """
        to_own_m2 = (self._along_m - own_m)[:, None] ** 2
        to_other_m2 = (self._along_m[:, None] - along_m) ** 2 + aside_m**2
        return (to_other_m2 - to_own_m2) / (2 * np.hypot(own_m[:, None] - along_m, aside_m))

    def _off_leg(self, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how far along the leg's line, and how far aside, are the starts that matter."""
        length_m = self._along_m[-1]
        offset_m = starts - self._samples[0]
        heading = (self._samples[-1] - self._samples[0]) / length_m
        along_m = offset_m @ heading
        aside_m = np.linalg.norm(offset_m - np.outer(along_m, heading), axis=1)
        to_leg_m = np.hypot(aside_m, along_m - np.clip(along_m, 0, length_m))
        widest_gap_m = np.diff(self._along_m[self._is_start]).max()
        matters = (aside_m > _ON_ROUTE_M) & (to_leg_m < widest_gap_m + 2 * _MARGIN_M)
        return along_m[matters], aside_m[matters]
