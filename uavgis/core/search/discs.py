"""Users' radii over the heights of many boxes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.reach import ENCLOSING, TOLERANT, Reach
from ..model.scene import Users, World
from .pairs import each


@dataclass(frozen=True)
class Discs:
    """Users grouped into kinds that share a radius: one range and one antenna altitude."""

    world: World
    #: Each user's kind.
    kind: np.ndarray
    #: Each kind's free-space range and antenna altitude.
    range_m: np.ndarray
    antenna_m: np.ndarray

    @classmethod
    def of(cls, world: World, users: Users) -> Discs:
        """Group neighbours in the arrays; `Users.merged` puts like users together."""
        antenna_m = world.antenna_m(users.x, users.y)
        new = np.append(True, (np.diff(users.required_db) != 0) | (np.diff(antenna_m) != 0))
        range_m = world.radio.free_range_m(users.required_db[new])
        return cls(world, np.cumsum(new) - 1, range_m, antenna_m[new])

    @property
    def widest_m(self) -> float:
        return float(self.range_m.max()) * self.world.reach.widest * TOLERANT

    def table(self, sizes: np.ndarray, user: np.ndarray) -> Table:
        """A table for boxes that have these numbers of users."""
        boxes, kinds = len(sizes), len(self.range_m)
        kind, column = self.kind.take(user), None
        if boxes * kinds < len(user):
            column = kind
            column += each(np.arange(boxes) * kinds, sizes)
            box, kind = np.divmod(np.arange(boxes * kinds), kinds)
        else:
            box = np.repeat(np.arange(boxes), sizes)
        return Table(self.world.reach, box, self.range_m[kind], self.antenna_m[kind], column)


@dataclass(frozen=True)
class Table:
    """Radii with a column for each box and kind, or for each pair where that makes fewer."""

    reach: Reach
    box: np.ndarray
    range_m: np.ndarray
    antenna_m: np.ndarray
    #: Each pair's column; None where each has its own.
    column: np.ndarray | None

    def of_pairs(self, values: np.ndarray, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """A row of the table, spread out to the pairs."""
        return values[which] if self.column is None else values.take(self.column[which])

    def at(self, altitude_m: np.ndarray) -> np.ndarray:
        """The radii at each box's altitude, with the tolerance for counting."""
        return self.reach.radius_m(self.range_m * TOLERANT, altitude_m[self.box] - self.antenna_m)

    def between(self, low_m: np.ndarray, high_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest radii, with a row for each layer of altitude.

        Layer k of a box runs from `low_m[k]` to `high_m[k + 1]`; over flat ground those are one
        array.
        """
        reach, range_m, flat = self.reach, self.range_m * ENCLOSING, low_m is high_m
        if flat and np.array_equal(low_m[0], low_m[-1]):
            radius_m = reach.radius_m(range_m, low_m[1:].take(self.box, axis=1) - self.antenna_m)
            return radius_m, radius_m
        low_m = low_m.take(self.box, axis=1) - self.antenna_m
        high_m = low_m if flat else high_m.take(self.box, axis=1) - self.antenna_m
        if flat:
            at_knots = reach.radius_m(range_m, low_m)
            ends = at_knots[:-1], at_knots[1:]
        else:
            ends = reach.radius_m(range_m, low_m[:-1]), reach.radius_m(range_m, high_m[1:])

        # A function's extremes over an interval lie at its ends or at turning points within.
        least, greatest = np.minimum(*ends), np.maximum(*ends)
        for radii, turns, keep in (
            (greatest, reach.peaks, np.maximum),
            (least, reach.troughs, np.minimum),
        ):
            for run, rise in turns:
                turn_m = rise * range_m
                within = (low_m[:-1] <= turn_m) & (turn_m <= high_m[1:])
                keep(radii, run * range_m, out=radii, where=within)
        return least, greatest
