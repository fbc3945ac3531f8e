"""Evaluating a finished plan afresh, so that no reported figure rests on the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..demand.areas import AreaDemand
from ..demand.users import Users
from ..network.area_count import counting_points
from ..network.association import Association, associate_by_sinr
from ..network.state import NetworkState, evaluate_network
from ..network.transmitter import Transmitter
from ..progress import Progress
from ..scenario.scenario import Scenario

_MANY_POINTS = 10  # for each area


@dataclass(frozen=True)
class Recount:
    """The state of a plan's network at the points where demand is counted.

    A user is one input row. It is counted at one point, or at many if it is spread over an area.
    """

    points: Users
    state: NetworkState
    #: The piece of an area that each point stands for. None where the points are the users.
    pieces: AreaDemand | None
    #: Each user's best server. An area takes that of its `median_points`.
    user_association: Association

    @classmethod
    def of(
        cls, scenario: Scenario, transmitters: Sequence[Transmitter], progress: Progress
    ) -> Recount:
        """Evaluate the existing sites and UAVs of a plan with the full model."""
        world = scenario.world
        limits = scenario.network
        if scenario.areas is None:
            state = evaluate_network(world, scenario.users, transmitters, limits, progress)
            return cls(scenario.users, state, None, state.association)

        pieces, points = counting_points(world, scenario.areas, transmitters, progress)
        # Only a median point's SINR is reported. If few points are medians, theirs are found after.
        sinr_after = bool(limits.channels) and len(points) > _MANY_POINTS * len(scenario.users)
        state = evaluate_network(world, points, transmitters, limits, progress, sinr_after)
        medians = median_points(state.association, pieces)
        of_users = state.association[medians]
        if sinr_after:
            at_medians = associate_by_sinr(
                world,
                points[medians],
                state.transmitters,
                limits,
                state.cut_off,
                progress.paused_at(1),
            )
            of_users = at_medians.association
        return cls(points, state, pieces, of_users)

    @property
    def point_association(self) -> Association:
        """Each point's best server."""
        return self.state.association

    def total_weight(self, share: np.ndarray) -> float:
        """Sum the points' weights, each times its share: a fraction or a boolean."""
        if share.dtype == bool:
            return float(self.points.weight[share].sum())
        return float(self.points.weight @ share)

    def mean_by_user(self, share: np.ndarray) -> np.ndarray:
        """Average a fraction or a boolean of shape (points,) over each user's points, by weight."""
        if self.pieces is None:
            return share.astype(float)
        owner = self.pieces.owner
        return np.bincount(owner, self.pieces.part * share) / np.bincount(owner, self.pieces.part)


def median_points(association: Association, pieces: AreaDemand) -> np.ndarray:
    """Return the index of each area's median point by margin: covered if half the area is."""
    # Sort by user, and within a user from the best signal to the worst. Each user's parts sum
    # to 1, so the median of user i is where the running sum passes i + 0.5.
    order = np.lexsort((-np.nan_to_num(association.margin_db), ~association.covered, pieces.owner))
    halfway = np.arange(len(pieces.users)) + 0.5
    return order[np.searchsorted(np.cumsum(pieces.part[order]), halfway)]
