"""What is proven of plans under network limits.

The limits only take users away, so the bounds of the unconstrained fleet hold. A capacity adds
bounds of its own. Channels and the backhaul add none.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...demand.users import Users
from ...network.limits import NetworkLimits
from ...network.transmitter import Transmitter
from ..fleet.lagrangian_bound import LagrangianBounds
from ..placement import Placement


class NetworkBounds:
    """The upper bounds so far, which every stage of a search shares.

    Attributes
    ----------
    of_capacity
        At first only that no plan serves more than its cells carry. Column generation adds more.
    unconstrained
        The placement that ignores the limits. It has no position or bound until it is searched.
    """

    def __init__(
        self, users: Users, network: NetworkLimits, existing: Sequence[Transmitter]
    ) -> None:
        self.of_capacity = LagrangianBounds(users.weight, all_or_nothing=False)
        if network.capacity is not None:
            by_sites = min(network.capacities(existing, 0).sum(), users.weight.sum())
            self.of_capacity.add(float(by_sites), network.capacity)
        self.unconstrained = Placement([])

    def bound_for(self, count: int, pruned_bound: float = 0.0) -> float:
        """Return the most weight that a plan with `count` UAVs can serve."""
        return min(self.unconstrained.bound_for(count), self.of_capacity.bound(count, pruned_bound))

    def at_least(self, target: float, pruned_bound: float = 0.0) -> int:
        """Return a lower bound on the number of UAVs that reach a target; 0 if it is infinite."""
        if target == math.inf:
            return 0
        return max(self.unconstrained.at_least, self.of_capacity.at_least(target, pruned_bound))
