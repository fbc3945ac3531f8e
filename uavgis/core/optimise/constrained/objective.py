"""The objective of a plan under all network limits, quick enough to ask thousands of times.

The objective is lexicographic: first the weight that is served, then the weight that is covered.
The second term breaks the many ties between plans whose cells are all full.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ...demand.users import Users
from ...geometry.shapes import Position
from ...network.coverage import (
    CoverageRule,
    covered_by,
    covered_by_transmitter,
    from_db,
    snr_matrix,
)
from ...network.interference import sinr
from ...network.limits import NetworkLimits
from ...network.max_flow import group_by_coverage, max_flow
from ...network.transmitter import DEDICATED_CHANNEL, Transmitter
from ...progress import Progress
from ...world import World
from ..polish.separation import separation_conflicts
from .snr_cache import SnrCache

#: A backhaul link is kept this far within its range, so that it holds at rounded coordinates.
RANGE_MARGIN_M = 0.02
#: A divisor that stands in for a weight of zero.
TINY_WEIGHT = 1e-300
_SIGNAL_CACHE_BYTES = 160_000_000
_REMEMBERED_PLANS = 256
_RESOLUTION = 1e-11  # objectives are rounded to this share of the total weight
_NEGLIGIBLE_SHARE = 1e-9  # of a group's weight, which the maximum flow leaves over by rounding


class PlannedUav(NamedTuple):
    """One new UAV of a plan."""

    position: Position
    channel: int = DEDICATED_CHANNEL


Deployment = Sequence[PlannedUav]


class Objective(NamedTuple):
    """The lexicographic objective. Both weights are rounded, so that equal plans compare equal."""

    served: float
    covered: float


#: The objective of a plan in which some UAV reaches no gateway. Any feasible plan beats it.
DISCONNECTED = Objective(-1.0, -1.0)


class ResidualDemand(NamedTuple):
    """What a plan leaves for one more UAV. Each array holds a weight for each user."""

    unserved: np.ndarray
    uncovered: np.ndarray
    #: The users that are unserved, or whose service elsewhere would free capacity for those.
    contested: np.ndarray


class _GroupFlow(NamedTuple):
    """A maximum flow from cells to the groups of users whom the same cells cover."""

    flow: np.ndarray  # shape (cells, groups)
    group_weight: np.ndarray  # shape (groups,)
    group: np.ndarray  # shape (users,)


def positions_of(plan: Deployment) -> list[Position]:
    """Return the positions of a plan's UAVs."""
    return [cell.position for cell in plan]


def without(plan: Deployment, index: int) -> list[PlannedUav]:
    """Return a plan less one of its UAVs."""
    return [*plan[:index], *plan[index + 1 :]]


class DeploymentScorer:
    """The objective and the feasibility of plans, with signals and links cached by position."""

    def __init__(
        self,
        world: World,
        users: Users,
        existing: Sequence[Transmitter],
        network: NetworkLimits,
        progress: Progress,
    ) -> None:
        self.world = world
        self.users = users
        self.existing = existing
        self.network = network
        self.progress = progress
        self.masts = [site.position for site in existing]
        self._quantum = _RESOLUTION * float(users.weight.sum())
        self._rule = CoverageRule(users, network)
        self._existing_rule = CoverageRule(users, network, existing)
        self.snr_cache = SnrCache(world, users, progress.paused_at(0))
        self._signals: dict[Position, np.ndarray] = {}  # the least recently used first
        self._remembered_objective = lru_cache(_REMEMBERED_PLANS)(self._objective)
        self._links: dict[tuple[Position, Position], bool] = {}
        if network.channels is None:
            self._existing_signals = np.zeros((len(existing), len(users)), bool)
            for row, site in zip(self._existing_signals, existing):
                row[covered_by_transmitter(world, site, users, progress)] = True
        else:
            self._existing_signals = snr_matrix(world, existing, users, progress.paused_at(0))

    @cached_property
    def existing_snr_db(self) -> np.ndarray:
        """The SNR from each existing site at each user, in shape (sites, users)."""
        snr = self._existing_signals
        if self.network.channels is None:
            snr = snr_matrix(self.world, self.existing, self.users, self.progress.paused_at(0))
        return 10 * np.log10(snr)

    def in_range(self, uav: Position) -> np.ndarray:
        """Return for each user whether a position would cover it without interference."""
        signal = self._signal(uav)
        return signal if self.network.channels is None else self._rule.in_range(signal)

    def weight_in_range(self, plan: Deployment) -> float:
        """Return the weight that a plan's UAVs would cover without interference."""
        in_range = np.zeros(len(self.users), bool)
        for uav in positions_of(plan):
            in_range |= self.in_range(uav)
        return float(self.users.weight @ in_range)

    def channels_of(self, plan: Deployment) -> np.ndarray:
        """Return the channel of each existing site, and then of each UAV."""
        of_sites = [site.channel for site in self.existing]
        return np.array(of_sites + [cell.channel for cell in plan], int)

    def channels_to_try(self, plan: Deployment) -> list[int]:
        """Return one channel that is not in use yet, or else all channels."""
        count = self.network.channels
        if count is None:
            return [DEDICATED_CHANNEL]
        channels = list(range(1, count + 1))
        in_use = set(self.channels_of(plan).tolist())
        free = [channel for channel in channels if channel not in in_use]
        return free[:1] or channels

    def covers(self, plan: Deployment) -> np.ndarray:
        """Return whether each cell covers each user, in shape (existing sites + UAVs, users)."""
        uav_signals = [self._signal(cell.position) for cell in plan]
        signals = np.vstack([self._existing_signals, *uav_signals])
        if self.network.channels is None:
            return signals
        with_interference = sinr(signals, self.channels_of(plan))
        covers = self._rule.is_met(signals, with_interference)
        sites = slice(len(self.existing))  # which may have radios of their own
        covers[sites] = self._existing_rule.is_met(signals[sites], with_interference[sites])
        return covers

    def objective(self, plan: Deployment, cutoff: float = 0.0) -> Objective:
        """Return the weight that a plan serves and covers, or `DISCONNECTED`.

        A plan that covers less than `cutoff` cannot serve that much either. Its maximum flow is
        skipped, and all that it covers is reported as served.
        """
        self.progress.tick()
        if not self.is_connected(plan):
            return DISCONNECTED
        if cutoff:
            return self._objective(plan, cutoff)
        return self._remembered_objective(tuple(plan))

    def _objective(self, plan: Deployment, cutoff: float = 0.0) -> Objective:
        quantum = self._quantum
        covers = self.covers(plan)
        served = covered = float(self.users.weight @ covers.any(axis=0))
        if self.network.capacity is not None and covered >= cutoff - 2 * quantum:
            served = float(self._max_flow(covers, len(plan)).flow.sum())
        return Objective(round(served / quantum) * quantum, round(covered / quantum) * quantum)

    def residual_demand(self, plan: Deployment) -> ResidualDemand:
        """Return the weight that a plan leaves unserved, uncovered and contested."""
        weight = self.users.weight
        covers = self.covers(plan)
        uncovered = weight * ~covers.any(axis=0)
        if self.network.capacity is None:
            return ResidualDemand(uncovered, uncovered, uncovered)

        flow, group_weight, group = self._max_flow(covers, len(plan))
        unserved_share = 1 - flow.sum(axis=0) / np.maximum(group_weight, TINY_WEIGHT)
        is_short = unserved_share > _NEGLIGIBLE_SHARE
        unserved = weight * np.where(is_short, unserved_share, 0)[group]

        # Follow augmenting paths: from a group to the cells that cover it, to those they serve.
        contested = is_short
        reached = 0
        while contested.sum() > reached:
            reached = contested.sum()
            full_cells = covers[:, contested[group]].any(axis=1)
            contested = contested | (flow[full_cells] > self._quantum).any(axis=0)
        return ResidualDemand(unserved, uncovered, weight * contested[group])

    def contributions(self, plan: Deployment) -> np.ndarray:
        """Estimate what each UAV adds: what only it covers, or with a capacity its load."""
        covers = self.covers(plan)
        if self.network.capacity is None:
            added = covers @ (self.users.weight * (covers.sum(axis=0) == 1))
        else:
            added = self._max_flow(covers, len(plan)).flow.sum(axis=1)
        return np.asarray(added[len(self.existing) :])

    def is_apart(self, uav: Position, plan: Deployment) -> bool:
        """Return whether a position keeps its separation from a plan's UAVs and from the masts."""
        return not separation_conflicts(self.world, uav, self.masts + positions_of(plan))

    def is_connected(self, plan: Deployment) -> bool:
        """Return whether every UAV has a path to a gateway."""
        return not self._cut_off(plan)

    def connected_part(self, plan: Deployment) -> Deployment:
        """Return a plan less the UAVs that have no path to a gateway."""
        cut_off = self._cut_off(plan)
        return [cell for cell in plan if cell.position not in cut_off]

    def _cut_off(self, plan: Deployment) -> list[Position]:
        """Return the UAVs that have no path to a gateway, by breadth-first search."""
        if self.network.backhaul is None:
            return []
        queue = list(self.network.backhaul.gateways)
        unreached = positions_of(plan)
        for node in queue:  # the queue grows as the loop runs
            neighbours = self._neighbours(node, unreached)
            queue += neighbours
            unreached = [uav for uav in unreached if uav not in neighbours]
            if not unreached:
                break
        return unreached

    def linked(self, node: Position, ends: np.ndarray) -> np.ndarray:
        """Return whether a UAV or gateway has a backhaul link, with a margin, to each of k ends.

        Parameters
        ----------
        ends : shape (3, k)
            The x, y and height of the other ends, in metres.
        """
        backhaul = self.network.backhaul
        if backhaul is None:
            return np.ones(ends.shape[1], bool)
        margin_m = self.world.ground.profile_margin_m
        length_m, clearance_m = backhaul.links(self.world, node, ends, margin_m)
        # A low mast must not be ruled out by the clearance at its own foot.
        _, _, end_height_m = ends
        needed_m = np.minimum(margin_m, np.minimum(end_height_m, node.height_m) / 4)
        return (length_m <= backhaul.range_m - RANGE_MARGIN_M) & (clearance_m >= needed_m)

    def _neighbours(self, node: Position, uavs: list[Position]) -> list[Position]:
        """Return the UAVs that have a link to a node. Each pair is traced only once."""
        links = self._links
        untraced = [uav for uav in uavs if (node, uav) not in links and (uav, node) not in links]
        if untraced:
            for uav, is_linked in zip(untraced, self.linked(node, np.array(untraced).T).tolist()):
                links[node, uav] = is_linked
        return [uav for uav in uavs if links.get((node, uav)) or links.get((uav, node))]

    def _signal(self, uav: Position) -> np.ndarray:
        """Return each user's SNR as a ratio; without shared channels, only whether it is enough."""
        signal = self._signals.pop(uav, None)
        if signal is None:
            if self.network.channels is None:
                step = self.progress.paused_at(0)
                signal = np.zeros(len(self.users), bool)
                signal[covered_by(self.world, uav, self.users, step)] = True
            else:
                signal = from_db(self.snr_cache.snr_db(uav))
            if len(self._signals) * signal.nbytes > _SIGNAL_CACHE_BYTES:
                del self._signals[next(iter(self._signals))]
        self._signals[uav] = signal
        return signal

    def _max_flow(self, covers: np.ndarray, uav_count: int) -> _GroupFlow:
        representatives, group = group_by_coverage(covers)
        group_weight = np.bincount(group, self.users.weight)
        capacities = self.network.capacities(self.existing, uav_count)
        flow = max_flow(covers[:, representatives], group_weight, capacities)
        return _GroupFlow(flow, group_weight, group)
