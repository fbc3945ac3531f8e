"""Several UAVs: greedy, then re-placing each, then column generation and an integer program.

The bound. Give each user a price p_i between 0 and its weight w_i. A fleet of n covers at most

    Σ (w_i - p_i)  +  n · (the greatest sum of prices that one UAV can cover),

since a covered user's weight is w_i - p_i, counted on the left, plus p_i, counted for at least
one UAV. The single-UAV search proves the second factor. Any prices give a valid bound, so it
does not rest on the linear solver, which only suggests good ones.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..clock import Clock
from ..model.scene import Position, Users, World
from .branch import ROUNDING, Found, search
from .pool import Pool, Site, has_highs
from .roots import Heights
from .single import place_one

_STALLED = 0.05  # a round that closes less of the gap than this has stalled


@dataclass(frozen=True)
class _Effort:
    """How far to go. With many users the last tenth of a percent costs more than all the rest."""

    #: The gap allowed in placing one UAV of the fleet.
    step_gap: float
    #: Column generation stops with the bound this near the relaxation.
    converged: float
    #: How many candidate sites the programs keep for each UAV.
    sites_each: int
    #: It gives up after this many stalled rounds.
    patience: int
    #: Prices stay this near the best so far, or they swing from round to round.
    smoothing: float


_THOROUGH, _BRISK = _Effort(0.0, 5e-4, 40, 150, 0.7), _Effort(0.002, 0.015, 8, 10, 0.85)
_MANY_USERS = 5_000


@dataclass(frozen=True)
class Fleet:
    """Positions, with a limit on what any fleet of the size allowed covers."""

    positions: list[Position]
    bound: float
    expired: bool
    #: For a target: no smaller fleet than this reaches it.
    at_least: int = 0


def place_fleet(
    world: World, users: Users, heights: Heights, clock: Clock, gap: float, count: int
) -> Fleet:
    """Up to `count` positions that cover the most weight."""
    planner = _FleetSearch(world, users, heights, gap)
    sites = planner.greedy(count, math.inf, clock.part(0, 0.2), share=0.5)
    sites = planner.improve(sites, count, clock.part(0.2, 1))
    return planner.fleet(sites, count)


def place_greedily(
    world: World, users: Users, heights: Heights, clock: Clock, gap: float, count: int
) -> list[Position]:
    """A quick fleet, with no proof."""
    sites = _FleetSearch(world, users, heights, gap).greedy(count, math.inf, clock)
    return [site.position for site in sites]


def place_fewest(
    world: World, users: Users, heights: Heights, clock: Clock, gap: float, most: int, target: float
) -> Fleet:
    """The fewest positions, up to `most`, that cover the target weight; or the best there are."""
    planner = _FleetSearch(world, users, heights, gap)
    target *= 1 - ROUNDING
    sites = planner.greedy(most, target, clock.part(0, 0.2), share=0.7)
    count = len(sites)
    if planner.weight(sites) < target and count == most:
        sites = planner.improve(sites, count, clock.share(0.5).part(0.2, 0.3), target)
    too_few = 0
    while planner.weight(sites) >= target and not clock.expired:
        too_few = max(too_few, planner.at_least(target) - 1)
        if too_few >= count - 1:
            break
        # Greedy is seldom far off, so try near the size that is known to do.
        trial = count - max((count - too_few) // 4, 1)
        attempt = planner.improve(
            planner.ranked(sites)[:trial], trial, clock.share(0.35).part(0.3, 0.7), target
        )
        if planner.weight(attempt) >= target:
            sites, count = attempt, len(attempt)
        else:
            too_few = trial
    sites = planner.improve(sites, count, clock.part(0.7, 1))
    return replace(planner.fleet(sites, count), at_least=planner.at_least(target))


def essential(covers: list[np.ndarray], users: int) -> list[int]:
    """The indices of the UAVs to keep, so that each covers someone whom no other does."""
    depth, needed = _times_covered(covers, users), []
    for index in reversed(range(len(covers))):
        if np.all(depth[covers[index]] > 1):
            depth[covers[index]] -= 1
        else:
            needed.append(index)
    return needed[::-1]


def _times_covered(covers: list[np.ndarray], users: int) -> np.ndarray:
    return np.bincount(np.concatenate([np.zeros(0, np.int32), *covers]), minlength=users)


class _FleetSearch:
    def __init__(self, world: World, users: Users, heights: Heights, gap: float) -> None:
        self.world, self.users, self.heights, self.gap = world, users, heights, gap
        self.effort = _BRISK if len(users) > _MANY_USERS else _THOROUGH
        self.step_gap = max(gap / 4, self.effort.step_gap)
        self.pool = Pool(world, users)
        self.total = float(users.weight.sum())
        self.whole = np.array_equal(users.weight, np.rint(users.weight))
        #: Each pricing's proof: the unpriced weight, and the most that one UAV covers.
        self.proofs: list[tuple[float, float]] = [(self.total, 0.0)]
        self.expired = False

    def fleet(self, sites: list[Site], count: int) -> Fleet:
        sites = self.ranked(sites)
        bound = max(self.bound(count), self.weight(sites))
        return Fleet([site.position for site in sites], bound, self.expired)

    def bound(self, count: int) -> float:
        bound = min(unpriced + count * each for unpriced, each in self.proofs)
        return float(math.floor(bound * (1 + ROUNDING))) if self.whole else bound

    def at_least(self, target: float) -> int:
        """The fewest UAVs that the proofs so far allow to reach a target."""
        needs = [(target - rest) / each for rest, each in self.proofs if each > 0]
        return max(math.ceil(max(needs, default=0.0) - 1e-9), 0)

    def weight(self, sites: list[Site]) -> float:
        return float(self.users.weight[self._depth(sites) > 0].sum())

    def ranked(self, sites: list[Site]) -> list[Site]:
        """The sites that matter, the one that adds the most first."""
        rest = self._needed(sites)
        left, ranked = self.users.weight.copy(), []
        while rest:
            ranked.append(rest.pop(int(np.argmax([left[site.covered].sum() for site in rest]))))
            left[ranked[-1].covered] = 0
        return ranked

    def greedy(self, count: int, target: float, clock: Clock, share: float = 1.0) -> list[Site]:
        """Add the UAV that adds the most, until there are enough or none adds anything.

        It aims to take only a share of the time, and hurries after that.
        """
        sites: list[Site] = []
        own = clock.share(share)
        while len(sites) < count and (reached := self.weight(sites)) < target:
            if sites and clock.overdue:
                self.expired = True
                break
            step = own.share(max(1 / (count - len(sites)), 0.1 if target < math.inf else 0.0))
            done = max(len(sites) / count, reached / target)
            site = self._best_beside(sites, step.part(done, done), 0.0)
            if site is None:
                break
            sites.append(site)
            if len(sites) == count:  # later ones may have made an earlier one needless
                sites = self._needed(sites)
        return sites

    def improve(
        self, sites: list[Site], count: int, clock: Clock, target: float | None = None
    ) -> list[Site]:
        """Better a fleet until it is proven, or until it is clear whether it reaches a target."""

        def settled(sites: list[Site]) -> bool:
            weight, bound = self.weight(sites), self.bound(count)
            if target is not None:
                return weight >= target or bound < target
            return bound <= weight * (1 + self.gap) * (1 + ROUNDING)

        if not settled(sites):
            sites = self._replace_each(sites, count, clock.share(0.3).part(0, 0.15))
        if not settled(sites) and has_highs():
            useful = self._generate(sites, count, clock.share(0.65).part(0.15, 0.75), target)
            if not settled(sites):
                chosen, finished = self.pool.choose(useful, count, clock.share(0.6).part(0.75, 0.9))
                self.expired |= not finished
                if self.weight(chosen) > self.weight(sites):
                    sites = chosen
                    if not settled(sites):
                        sites = self._replace_each(sites, count, clock.part(0.9, 1))
        return sites

    def _needed(self, sites: list[Site]) -> list[Site]:
        return [sites[i] for i in essential([site.covered for site in sites], len(self.users))]

    def _depth(self, sites: list[Site]) -> np.ndarray:
        return _times_covered([site.covered for site in sites], len(self.users))

    def _priced(self, prices: np.ndarray) -> Users:
        return replace(self.users, weight=prices)[prices > 0]

    def _record(self, prices: np.ndarray, found: Found) -> None:
        self.proofs.append((float((self.users.weight - prices).sum()), found.bound))
        self.expired |= found.expired

    def _best_beside(self, others: list[Site], clock: Clock, floor: float) -> Site | None:
        """The site that adds the most to others, if that is more than the floor."""
        prices = self.users.weight * (self._depth(others) == 0)
        found = place_one(
            self.world, self._priced(prices), self.heights, clock, self.step_gap, floor
        )
        self._record(prices, found)
        return None if found.position is None else self.pool.add(found.position)

    def _replace_each(self, sites: list[Site], count: int, clock: Clock) -> list[Site]:
        """Re-place one UAV at a time against the rest, until none of them gains."""
        sites, unmoved, turn = list(sites), 0, 0
        while unmoved < count and not clock.expired:
            others = sites[:turn] + sites[turn + 1 :]
            own = self.weight(sites) - self.weight(others)
            done = unmoved / count
            better = self._best_beside(others, clock.part(done, done), own * (1 + 1e-9))
            if better is not None and self.weight([*others, better]) > self.weight(sites):
                sites[turn : turn + 1], unmoved = [better], 0
            unmoved, turn = unmoved + 1, (turn + 1) % count
        self.expired |= unmoved < count
        return sites

    def _generate(
        self, sites: list[Site], count: int, clock: Clock, target: float | None
    ) -> list[Site]:
        """Price new sites until the bound meets the relaxation; return the promising ones."""
        active, incumbent = list(self.pool.sites), self.weight(sites)
        enough = incumbent * (1 + self.gap) if target is None else target
        centre, centre_bound, smoothing = self.users.weight * 0.0, self.total, 0.0
        useful, stalls = active, 0
        while (solved := self.pool.relax(active, count, clock)) is not None:
            relaxed, duals, shares = solved
            worth = np.array([duals[site.covered].sum() for site in active])
            prices = smoothing * centre + (1 - smoothing) * duals
            going_rate = max(prices[site.covered].sum() for site in active)
            slack = max((centre_bound - relaxed) / relaxed, 0.0)
            found = search(
                self.world,
                self._priced(prices),
                self.heights,
                clock.part(*[1 - min(20 * slack, 1)] * 2),
                gap=min(slack / 4, 0.05),
                floor=going_rate,
                keep_above=0.95 * going_rate,
            )
            self._record(prices, found)
            bound = self.proofs[-1][0] + count * found.bound
            stalls += bound > centre_bound - _STALLED * (centre_bound - relaxed)
            if bound < centre_bound:
                centre, centre_bound = prices, bound
            known = set(active)
            met = map(self.pool.add, self._spread_out(found.tried, 3 * count))
            fresh = [site for site in dict.fromkeys(met) if site not in known]
            helps = any(duals[site.covered].sum() > worth.max() * (1 + 1e-9) for site in fresh)
            ranked = [active[i] for i in np.argsort(-worth - shares * worth.max(), kind="stable")]
            most = max(self.effort.sites_each * count, int((shares > 1e-9).sum()), 100)
            useful = list(dict.fromkeys([*sites, *ranked[:most], *fresh]))
            # Dropping sites can go round in circles, so each stall keeps some more.
            active = list(dict.fromkeys(useful + ranked[most : most + stalls * count]))
            converged = self.bound(count) <= max(enough, relaxed * (1 + self.effort.converged))
            spent = not helps and smoothing == 0 and found.position is None
            if converged or spent or stalls >= self.effort.patience:
                return useful
            smoothing = self.effort.smoothing if helps else 0.0
        self.expired = True
        return useful

    def _spread_out(self, tried: np.ndarray, most: int) -> list[Position]:
        """The best of the positions tried, one to a neighbourhood."""
        tried = tried[np.argsort(-tried[:, 0], kind="stable")]
        radius_m = self.world.radius_m(self.users.required_db.min(), tried[:, 3]).max(initial=1.0)
        cell = np.floor(tried[:, 1:3] / (radius_m / 2))
        _, first = np.unique(cell[:, 0] + 1j * cell[:, 1], return_index=True)
        return [Position(*row) for row in tried[np.sort(first)[:most], 1:].tolist()]
