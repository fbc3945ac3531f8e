"""Lagrangian upper bounds on the coverage of a fleet of any size.

Give each user i a price p_i between 0 and its weight w_i. A fleet of n UAVs covers at most

    L(p, n) = Σ (w_i - p_i)  +  n · max over positions u of Σ_{i covered from u} p_i.

Proof: split a covered user's weight into w_i - p_i, which the first sum counts, and p_i, which the
second counts for at least one UAV.

This is the Lagrangian relaxation of the covering rows in `master_problem`, with multipliers p. The
maximum is the pricing problem, which the branch and bound for one UAV bounds over all positions.
Any prices give a valid bound, so the proof does not rest on the linear solver, which only suggests
good ones. The capacitated problem has a bound of the same form, a constant plus n times a maximum:
see `constrained.capacitated_master`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..bnb.result import ROUNDING, SearchResult

_COUNT_ROUNDING = 1e-9  # so that 3.0000000001 UAVs are not taken for 4


class _LinearBound(NamedTuple):
    """The claim that no fleet of n UAVs exceeds constant + n · per_uav."""

    constant: float
    per_uav: float


class LagrangianBounds:
    """The bounds from all the prices tried so far. Each is linear in the size of the fleet.

    Parameters
    ----------
    weight : shape (users,)
    all_or_nothing
        Whether a user counts in full or not at all. With whole weights, bounds then round down.

    Examples
    --------
    >>> bounds = LagrangianBounds(np.full(10, 10.0))
    >>> bounds.add(constant=20, per_uav=25.5)
    >>> bounds.bound(1), bounds.bound(4), bounds.at_least(80)
    (45.0, 100.0, 3)
    """

    def __init__(self, weight: np.ndarray, all_or_nothing: bool = True) -> None:
        self._weight = weight
        self._integral = all_or_nothing and np.array_equal(weight, np.rint(weight))
        self._bounds = [_LinearBound(float(weight.sum()), 0.0)]

    def add(self, constant: float, per_uav: float) -> None:
        """Record that no fleet of n UAVs exceeds `constant` + n · `per_uav`."""
        self._bounds.append(_LinearBound(constant, per_uav))

    def record(self, prices: np.ndarray, pricing: SearchResult) -> None:
        """Record L(p, n), given the search for the one UAV that covers the most at prices p."""
        self.add(float((self._weight - prices).sum()), pricing.bound)

    def latest(self, count: int) -> float:
        """Return the bound for `count` UAVs from the last prices alone."""
        constant, per_uav = self._bounds[-1]
        return constant + count * per_uav

    def bound(self, count: int, pruned_bound: float = 0.0) -> float:
        """Return the tightest bound for `count` UAVs.

        Parameters
        ----------
        pruned_bound
            If some demand was pruned before the search: the most that a UAV covers if it reaches
            any of that demand. The pricing never saw such a UAV, so it is allowed for here.
        """
        bound = min(
            constant + count * max(per_uav, pruned_bound) for constant, per_uav in self._bounds
        )
        if self._integral and not pruned_bound:
            return float(math.floor(bound * (1 + ROUNDING)))
        return bound

    def at_least(self, target: float, pruned_bound: float = 0.0) -> int:
        """Return a lower bound on the number of UAVs that reach a target weight."""
        needed = [
            (target - constant) / max(per_uav, pruned_bound)
            for constant, per_uav in self._bounds
            if per_uav > 0
        ]
        return max(math.ceil(max(needed, default=0.0) - _COUNT_ROUNDING), 0)
