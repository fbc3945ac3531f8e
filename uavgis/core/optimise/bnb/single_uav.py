"""The best position for one UAV, on level ground or on terrain.

Diffraction only removes users, so on terrain the quick level search solves a relaxation:

1. Solve that relaxation, and recount its position with the diffraction loss. If the count is
   within the gap of the relaxation's bound, the position is proven. For a crowd, a sample first
   shows whether that is worth trying.
2. With many users, search the terrain for a sample of them, to have a good incumbent early.
   For a crowd the sample is smaller, and a `race` chooses among its candidates.
3. Search the terrain for all users, with the incumbent's objective as the cutoff.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...deadline import Deadline, OutOfTimeError
from ...demand.sampling import hilbert_order
from ...demand.users import Users
from ...network.coverage import weight_covered
from ...progress import Progress
from ...world import World
from . import level, race
from .crowd import CROWD_USERS
from .incumbent import pruning_threshold
from .result import SearchResult, no_candidates
from .root_nodes import HeightRanges
from .terrain import TerrainSearch
from .terrain_nodes import MAX_CANDIDATE_USERS

# The relaxation is first solved to this gap, only to learn what share of its objective is lost
# to diffraction.
_ROUGH_GAP = 0.25
# If it loses more than this, a closer solution is no use under these weights.
_LOOSE_RELAXATION = 0.02
# If it loses more than this, the relaxation is no use under any weights.
_USELESS_RELAXATION = 0.1
_SAMPLE_USERS = 1500
_SAMPLE_GAP = 0.01
# A crowd's sample only has to find the rivals for a `race`.
_CROWD_SAMPLE_USERS = 400
_CROWD_SAMPLE_GAP = 0.03

# Shares of the time that is left.
_RELAXATION_TIME = 0.5  # it is often the whole answer, but proves little where it is not
_SAMPLE_TIME = 0.6  # with many users and little time, the sample's answer is the plan


def place_one(
    world: World,
    users: Users,
    heights: HeightRanges,
    deadline: Deadline,
    progress: Progress,
    gap: float,
) -> SearchResult:
    """Find the allowed position that covers the most weight, to within a relative gap."""
    if world.ground.obstructs and len(users) > CROWD_USERS:
        # Neighbours' paths share the processor's cache, and a sample is then spread evenly.
        users = users[hilbert_order(users)]
    return SingleUavSearch(world, users, heights).best(users.weight, deadline, progress, gap=gap)


class _Sample(NamedTuple):
    """A systematic sample of the users, drawn in proportion to their own weights."""

    search: TerrainSearch
    #: The indices of the users who were drawn, and how often each was.
    indices: np.ndarray
    draws: np.ndarray


class SingleUavSearch:
    """The single-UAV problem for one set of users, which can be solved under any weights.

    Parameters
    ----------
    reused
        Whether it will be solved many times, so that the terrain search should keep its tree.
    """

    def __init__(
        self, world: World, users: Users, heights: HeightRanges, keep_tree: bool = False
    ) -> None:
        self.world = world
        self.users = users
        self.heights = heights
        self._keep_tree = keep_tree
        self._is_crowd = len(users) > CROWD_USERS and not keep_tree
        self._skip_relaxation = False

    def best(
        self,
        weight: np.ndarray,
        deadline: Deadline,
        progress: Progress,
        *,
        gap: float = 0.0,
        cutoff: float = 0.0,
        keep_candidates_above: float = math.inf,
    ) -> SearchResult:
        """Find the allowed position that covers the most weight.

        Parameters
        ----------
        weight : shape (users,)
            Used in place of the users' own weights.
        gap, cutoff, keep_candidates_above
            As for `level.search`.
        """
        users = replace(self.users, weight=weight)[weight > 0]
        if not self.world.ground.obstructs or not len(users):
            return self._level_search(users, deadline, progress, gap, cutoff, keep_candidates_above)

        found = SearchResult(None, cutoff, max(cutoff, float(users.weight.sum())), expired=False)
        try:
            if not self._skip_relaxation and len(users) > CROWD_USERS and not self._keep_tree:
                found = self._try_relaxation(found, users, deadline, progress)
            if not self._skip_relaxation:
                found = self._solve_relaxation(
                    found, users, deadline, progress, gap, keep_candidates_above
                )
            if not _is_proven(found, gap) and len(self.users) > MAX_CANDIDATE_USERS:
                step = progress.part(0.1, 0.2).unreported()
                found = _combined(found, self._solve_sample(weight, users, deadline, step), step)
        except OutOfTimeError:
            return replace(found, expired=True)
        if _is_proven(found, gap):
            return replace(found, expired=False)

        step = progress.part(0.2, 1)
        on_terrain = self._terrain_search.search(
            weight,
            deadline,
            step,
            gap=gap,
            cutoff=found.weight,
            keep_candidates_above=keep_candidates_above,
        )
        found = _combined(found, on_terrain, progress)
        return replace(found, expired=on_terrain.expired and not _is_proven(found, gap))

    def _level_search(
        self,
        users: Users,
        deadline: Deadline,
        progress: Progress,
        gap: float,
        cutoff: float,
        keep_candidates_above: float,
    ) -> SearchResult:
        problem = self.world, users, self.heights
        return level.search(
            *problem,
            deadline,
            progress,
            gap=gap,
            cutoff=cutoff,
            keep_candidates_above=keep_candidates_above,
        )

    def _try_relaxation(
        self, found: SearchResult, users: Users, deadline: Deadline, progress: Progress
    ) -> SearchResult:
        """Learn from a sample whether the relaxation is useless, which is slow to learn on a crowd.

        If it is, the sample's position may still improve the result.
        """
        sample = users.thinned(_SAMPLE_USERS)
        step = progress.paused_at(0)
        own_deadline = deadline.share(_RELAXATION_TIME)
        relaxed = self._level_search(sample, own_deadline, step, _ROUGH_GAP, 0.0, math.inf)
        on_terrain = self._recounted(relaxed, sample, deadline, progress)
        self._skip_relaxation = on_terrain.weight < (1 - _USELESS_RELAXATION) * relaxed.weight
        if not self._skip_relaxation:
            return found
        guess = self._recounted(replace(relaxed, bound=math.inf), users, deadline, progress)
        return _combined(found, guess, progress)

    def _solve_relaxation(
        self,
        found: SearchResult,
        users: Users,
        deadline: Deadline,
        progress: Progress,
        gap: float,
        keep_candidates_above: float,
    ) -> SearchResult:
        """Improve a result by the level search: roughly, and then to the gap if that may pay."""
        own_deadline = deadline.share(_RELAXATION_TIME)
        step = progress.part(0, 0.1).unreported()
        gaps = [_ROUGH_GAP, gap] if gap < _ROUGH_GAP else [gap]
        for own_gap in gaps:
            relaxed = self._level_search(
                users, own_deadline, step, own_gap, found.weight, keep_candidates_above
            )
            found = _combined(found, self._recounted(relaxed, users, deadline, progress), progress)
            lost_share = 1 - found.weight / relaxed.weight if relaxed.weight else 0.0
            self._skip_relaxation = lost_share > _USELESS_RELAXATION
            if lost_share > _LOOSE_RELAXATION or _is_proven(found, gap):
                break
        return found

    def _solve_sample(
        self, weight: np.ndarray, users: Users, deadline: Deadline, progress: Progress
    ) -> SearchResult:
        """Find a good position from a sample, long before a search of all users has a candidate.

        It is recounted for `users`, and comes with no bound.
        """
        search, indices, draws = self._sample
        sample_weight = draws * weight[indices] / self.users.weight[indices]
        own_deadline = deadline.share(_SAMPLE_TIME)
        run = partial(search.search, sample_weight, own_deadline, progress)
        if self._is_crowd:
            found = run(gap=_CROWD_SAMPLE_GAP, keep_candidates_above=0.0)
            if len(found.candidates):
                step = progress.paused_at(1)
                best = race.winner(self.world, users, found.candidates, own_deadline, step)
                found = replace(found, position=best, candidates=no_candidates())
        else:
            found = run(gap=_SAMPLE_GAP)
        return self._recounted(replace(found, bound=math.inf), users, deadline, progress)

    def _recounted(
        self, found: SearchResult, users: Users, deadline: Deadline, progress: Progress
    ) -> SearchResult:
        """Return a result with the weight that its position truly covers."""
        if found.position is None:
            return replace(found, weight=0.0)
        step = deadline.enforced(progress.paused_at(0))
        return replace(found, weight=weight_covered(self.world, [found.position], users, step))

    @cached_property
    def _terrain_search(self) -> TerrainSearch:
        return TerrainSearch(self.world, self.users, self.heights, self._keep_tree)

    @cached_property
    def _sample(self) -> _Sample:
        count = _CROWD_SAMPLE_USERS if self._is_crowd else _SAMPLE_USERS
        indices, draws = self.users.systematic_picks(count)
        search = TerrainSearch(self.world, self.users[indices], self.heights, self._keep_tree)
        return _Sample(search, indices, draws)


def _is_proven(found: SearchResult, gap: float) -> bool:
    return found.bound <= pruning_threshold(found.weight, gap)


def _combined(first: SearchResult, second: SearchResult, progress: Progress) -> SearchResult:
    """Return the better position of two searches, the tighter bound, and all their candidates."""
    best = second if second.position is not None and second.weight > first.weight else first
    bound = progress.bound_check.reconciled(min(first.bound, second.bound), best.weight)
    return replace(best, bound=bound, candidates=np.vstack([first.candidates, second.candidates]))
