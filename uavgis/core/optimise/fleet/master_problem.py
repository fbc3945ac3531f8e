"""The restricted master problem: maximal covering over the columns found so far.

The maximal covering location problem (Church and ReVelle, 1974), for users i of weight w_i,
candidate positions j and a fleet of n:

    maximise    Σ w_i·y_i
    subject to  y_i ≤ Σ_{j covers i} x_j     for each user i        (covering rows)
                Σ x_j ≤ n                                           (fleet row)
                0 ≤ y_i ≤ 1                  user i is covered
                x_j in {0, 1}                a UAV is at position j

The full problem has a column j for every point of the airspace. The restricted one has only those
in hand. Its linear relaxation lets x_j be any number ≥ 0, and the duals of its covering rows are
the users' prices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...deadline import Deadline
from ...demand.users import Users
from ...geometry.shapes import Position
from ...network.cover_sets import times_covered
from ...network.coverage import covered_by
from ...progress import Progress
from ...world import World
from ..highs import Program, solve

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix


@dataclass(frozen=True, eq=False)
class Column:
    """A candidate position, and the indices of the users that it covers."""

    position: Position
    covered: np.ndarray


@dataclass(frozen=True)
class Relaxation:
    """The optimum of the linear relaxation, in which a UAV may be split among columns."""

    #: The weight covered.
    value: float
    #: Each user's dual price, between 0 and its weight.
    duals: np.ndarray
    #: Each column's x_j.
    usage: np.ndarray


class MasterProblem:
    """The pool of all distinct columns found so far, and the programs over any subset of them."""

    def __init__(self, world: World, users: Users) -> None:
        self.world = world
        self.users = users
        self.columns: list[Column] = []
        self._by_cover_set: dict[bytes, Column] = {}

    def add(self, position: Position, progress: Progress) -> Column:
        """Return the column of a position. If an earlier one covers the same users, return that."""
        covered = covered_by(self.world, position, self.users, progress).astype(np.int32)
        key = covered.tobytes()
        if key not in self._by_cover_set:
            self._by_cover_set[key] = Column(position, covered)
            self.columns.append(self._by_cover_set[key])
        return self._by_cover_set[key]

    def is_covered(self, columns: Sequence[Column]) -> np.ndarray:
        """Return for each user whether any of these columns covers it."""
        return times_covered([column.covered for column in columns], len(self.users)) > 0

    def weight_covered(self, columns: Sequence[Column]) -> float:
        """Return the objective of the fleet that has a UAV at each of these columns."""
        return float(self.users.weight[self.is_covered(columns)].sum())

    def solve_relaxation(
        self, columns: Sequence[Column], count: int, deadline: Deadline, progress: Progress
    ) -> Relaxation | None:
        """Solve the linear relaxation for `count` UAVs. Return None if time runs out."""
        program, group, group_weight = self._relaxed_program(columns, count)
        solution = solve(program, deadline, progress)
        if solution is None:
            return None
        scale = group_weight.max()
        covering_duals = -solution.row_duals[:-1]
        # A group's dual is shared among its users by weight.
        priced_share = np.clip(covering_duals * scale / group_weight, 0, 1)
        return Relaxation(
            value=-solution.cost * scale,
            duals=self.users.weight * priced_share[group],
            usage=solution.x[: len(columns)],
        )

    def solve_integer(
        self, columns: Sequence[Column], count: int, deadline: Deadline, progress: Progress
    ) -> list[Column]:
        """Return the best `count` columns that HiGHS finds in time, which may be none."""
        relaxed, _, _ = self._relaxed_program(columns, count)
        variables = len(relaxed.cost)
        program = replace(
            relaxed, upper_bounds=np.ones(variables), integer=np.arange(variables) < len(columns)
        )
        solution = solve(program, deadline, progress)
        if solution is None:
            return []
        return [column for column, x in zip(columns, solution.x) if x > 0.5]

    def _relaxed_program(
        self, columns: Sequence[Column], count: int
    ) -> tuple[Program, np.ndarray, np.ndarray]:
        """Build the relaxation, with the variables x and then y, and the costs scaled to at most 1.

        Users whom the same columns cover form a group, which shares one y and one covering row.

        Returns
        -------
        program
        group : shape (users,)
        group_weight : shape (groups,)
        """
        from scipy import sparse

        group, covers = _grouped_cover_matrix(columns, len(self.users))
        group_weight = np.bincount(group, self.users.weight)
        groups = len(group_weight)
        covering_rows = [-covers, sparse.identity(groups)]
        fleet_row = [sparse.csc_matrix(np.ones((1, len(columns)))), None]
        program = Program(
            cost=np.append(np.zeros(len(columns)), -group_weight / group_weight.max()),
            matrix=sparse.bmat([covering_rows, fleet_row], "csc"),
            row_limits=np.append(np.zeros(groups), count),
            upper_bounds=np.append(np.full(len(columns), np.inf), np.ones(groups)),
        )
        return program, group, group_weight


def _grouped_cover_matrix(columns: Sequence[Column], users: int) -> tuple[np.ndarray, csc_matrix]:
    """Group the users whom the same columns cover, by summing a random 64-bit key for each column.

    Returns
    -------
    group : shape (users,)
    covers : shape (groups, columns)
        1 where a column covers a group.
    """
    from scipy import sparse

    keys = np.random.default_rng(0).integers(1, 2**63, len(columns), dtype=np.uint64)
    signature = np.zeros(users, np.uint64)
    for column, key in zip(columns, keys):
        signature[column.covered] += key
    _, representatives, group = np.unique(signature, return_index=True, return_inverse=True)

    row_of_user = np.full(users, -1, np.int32)  # only a group's representative has a row
    row_of_user[representatives] = np.arange(len(representatives))
    rows_by_column = []
    for column in columns:
        rows = row_of_user[column.covered]
        rows_by_column.append(rows[rows >= 0])
    starts = np.append(0, np.cumsum([len(rows) for rows in rows_by_column])).astype(np.int32)
    entries = (np.ones(starts[-1]), np.concatenate(rows_by_column), starts)
    return group, sparse.csc_matrix(entries, (len(representatives), len(columns)))
