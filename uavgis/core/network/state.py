"""A whole network at work: backhaul, then channels, then coverage, then capacity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..demand.users import Users, systematic_sample
from ..progress import Progress
from ..world import World
from .association import Association, associate, associate_by_sinr
from .backhaul import Hop
from .cells import Cells
from .coverage import CoverageRule, covered_by_any
from .interference import ChannelAssignment
from .limits import NetworkLimits
from .max_flow import group_cover_sets, max_flow
from .signals import Bounds, Signals, tiles
from .transmitter import UNASSIGNED_CHANNEL, Transmitter
from .verdicts import covered_at_all, covered_sets

_CHANNEL_SAMPLE = 6000  # channels are chosen for at most so many users
#: To choose channels, a link is traced if it may reach this share of the user's strongest SNR.
_AUDIBLE_SHARE = 0.01


@dataclass(frozen=True)
class NetworkState:
    """Who is covered and served. Each list has an entry for each transmitter, where it applies."""

    #: The existing sites and then the UAVs, each with the channel that it sends on.
    transmitters: list[Transmitter]
    association: Association
    #: For each user, the share of its weight that a cell has the capacity for.
    served: np.ndarray
    #: The indices of the users that each covers; None where the network has no limits.
    covers: list[np.ndarray] | None = None
    #: The weight that each serves.
    load: list[float] = field(default_factory=list)
    #: Each one's first hop towards a gateway.
    hops: list[Hop | None] = field(default_factory=list)
    #: The indices of the UAVs that reach no gateway, and so are silent.
    cut_off: list[int] = field(default_factory=list)
    #: The weight that would be served without interference.
    on_clear_channels: float = 0.0

    @property
    def on_air(self) -> list[Transmitter]:
        """The transmitters that are not cut off."""
        return [cell for index, cell in enumerate(self.transmitters) if index not in self.cut_off]


def evaluate_network(
    world: World,
    users: Users,
    transmitters: Sequence[Transmitter],
    limits: NetworkLimits,
    progress: Progress,
    margins_only: bool = False,
) -> NetworkState:
    """Work out who is covered and served, under every limit.

    Parameters
    ----------
    transmitters
        The existing sites first. A UAV with no channel is given the best one.
    margins_only
        Leave a SINR as a lower bound where it does not set the margin, which is quicker.
    """
    if not (limits and transmitters):
        association = associate(world, users, transmitters, progress)
        return NetworkState(list(transmitters), association, association.covered)

    hops, cut_off = _backhaul(world, transmitters, limits)
    transmitters = with_best_channels(
        world, users, transmitters, limits, cut_off, progress.paused_at(0)
    )
    association, in_range, covers = associate_by_sinr(
        world, users, transmitters, limits, cut_off, progress, margins_only
    )
    capacity = np.array([cell.capacity for cell in transmitters])
    served, load = _share_capacity(covers, users.weight, capacity, association)
    served_if_clear = served
    if limits.channels is not None:
        served_if_clear, _ = _share_capacity(in_range, users.weight, capacity, association)
    return NetworkState(
        transmitters=transmitters,
        association=association,
        served=served,
        covers=covers,
        load=load,
        hops=hops,
        cut_off=cut_off,
        on_clear_channels=float(users.weight @ served_if_clear),
    )


def weight_served(
    world: World,
    users: Users,
    transmitters: Sequence[Transmitter],
    limits: NetworkLimits,
    progress: Progress,
) -> float:
    """Return the weight that `evaluate_network` finds served, without what only reports need."""
    if not (limits and transmitters):
        return float(users.weight[covered_by_any(world, [], users, progress, transmitters)].sum())
    _, cut_off = _backhaul(world, transmitters, limits)
    transmitters = with_best_channels(
        world, users, transmitters, limits, cut_off, progress.paused_at(0)
    )
    on_air = [cell for index, cell in enumerate(transmitters) if index not in cut_off]
    if not on_air:
        return 0.0
    users = users[users.weight > 0]
    capacity = np.array([cell.capacity for cell in on_air])
    if np.isinf(capacity).all():
        parts = tiles(Cells(world, on_air), users, limits, progress)
        return float(sum(tile.users.weight @ covered_at_all(tile) for _, tile in parts))
    covers = covered_sets(world, on_air, users, limits, progress)
    _, group, group_covers = group_cover_sets(covers, np.zeros(len(users), int))
    return float(max_flow(group_covers, np.bincount(group, users.weight), capacity).sum())


def _backhaul(
    world: World, transmitters: Sequence[Transmitter], limits: NetworkLimits
) -> tuple[list[Hop | None], list[int]]:
    """Return each transmitter's first hop, and the indices of the UAVs that reach no gateway."""
    hops: list[Hop | None] = [None] * len(transmitters)
    if limits.backhaul is None:
        return hops, []
    first = sum(cell.existing for cell in transmitters)
    hops[first:] = limits.backhaul.hops(world, [uav.position for uav in transmitters[first:]])
    return hops, [index for index in range(first, len(hops)) if hops[index] is None]


def with_best_channels(
    world: World,
    users: Users,
    transmitters: Sequence[Transmitter],
    limits: NetworkLimits,
    silent: list[int],
    progress: Progress,
) -> list[Transmitter]:
    """Give a channel to each UAV that has none. The others keep theirs."""
    channels = np.array([cell.channel for cell in transmitters])
    if limits.channels is None or UNASSIGNED_CHANNEL not in channels:
        return list(transmitters)
    sample = systematic_sample(users, _CHANNEL_SAMPLE)
    rule = CoverageRule(sample, limits, transmitters)
    snr = np.zeros((len(transmitters), len(sample)))
    on_air = np.setdiff1d(np.arange(len(transmitters)), np.array(silent, int))
    if len(on_air):
        cells = Cells(world, [transmitters[index] for index in on_air])
        for members, signals in tiles(cells, sample, limits, progress):
            snr[np.ix_(on_air, members)] = _audible_snr(signals)
    problem = ChannelAssignment(
        snr, rule.in_range(snr), rule.least_sinr, sample.weight, limits.channels
    )
    channels = problem.solve(channels)
    return [replace(cell, channel=int(own)) for cell, own in zip(transmitters, channels)]


def _audible_snr(signals: Signals) -> np.ndarray:
    """Return every SNR, in shape (cells, users). One too faint to matter may be too high."""

    def question(bounds: Bounds) -> np.ndarray:
        may_be_in_range = bounds.most >= bounds.needed_snr
        strongest = (bounds.least * may_be_in_range).max(axis=0)
        is_audible = (bounds.most >= _AUDIBLE_SHARE * strongest) & (strongest > 0)
        return (may_be_in_range | is_audible) & ~bounds.is_exact

    signals.answer(question, signals.all_rows, signals.all_columns, near=0)
    return signals.most(signals.links(signals.all_rows, signals.all_columns))


def _share_capacity(
    covers: list[np.ndarray], weight: np.ndarray, capacity: np.ndarray, association: Association
) -> tuple[np.ndarray, list[float]]:
    """Return the served share of each user, and each transmitter's load.

    A maximum flow says how much is served of each group of users whom the same transmitters cover.
    Within a group, the users with the greatest margin are served first.
    """
    first, group, group_covers = group_cover_sets(covers, association.server)
    group_weight = np.bincount(group, weight)
    flow = max_flow(group_covers, group_weight, capacity, association.server[first])
    group_served = flow.sum(axis=0)

    # Queue all users by group, then by margin. A group's service ends at some point of the queue.
    queue = np.lexsort((-np.nan_to_num(association.margin_db), group))
    weight_ahead = np.empty(len(weight))
    weight_ahead[queue] = np.cumsum(weight[queue]) - weight[queue]
    end_of_service = np.cumsum(group_weight) - group_weight + group_served
    capacity_left = end_of_service[group] - weight_ahead
    served = np.clip(
        np.divide(capacity_left, weight, out=1.0 * (capacity_left > 0), where=weight > 0), 0, 1
    )
    served[(group_served >= group_weight * (1 - 1e-9))[group]] = 1
    return served * np.take(group_covers.any(axis=0), group), flow.sum(axis=1).tolist()
