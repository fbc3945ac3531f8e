"""Coverage against flying height, which shows what a ceiling costs."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..deadline import Deadline
from ..demand.sampling import in_reach, sample
from ..demand.users import Users
from ..network.coverage import covered_by_any, reach_disc, weight_covered
from ..optimise.fleet.search import FleetSearch
from ..progress import Progress
from ..world import World
from .plan_warnings import USUAL_CEILING_M
from .result import Result

_HEIGHT_STEPS = 12
#: The curve runs to this multiple of the highest height of interest.
_HEADROOM = 1.3
#: About the most that a waiver allows. The curve goes no higher, unless the plan itself does.
_WAIVER_CEILING_M = 300.0
_TIME_LIMIT_S = 12.0
#: Each search sees at most this many users. With more thresholds than this, they are rounded too.
_MAX_USERS = 4000
_MAX_EXACT_THRESHOLDS = 4
#: Areas are sampled at this many points, within this multiple of the plan's reach.
_AREA_SAMPLES = 5 * _MAX_USERS
_AREA_REACH_FACTOR = 3
#: The grid that users are snapped to starts with this many cells across, and then coarsens.
_INITIAL_GRID_CELLS = 400
_GRID_GROWTH = 1.5


class CurvePoint(NamedTuple):
    """The weight that is covered with every new UAV at one height."""

    height_m: float
    covered: float


def coverage_by_height(result: Result, progress: Progress) -> list[CurvePoint]:
    """Estimate the coverage of as many UAVs as the plan has, at each of a range of heights.

    The ceiling is lifted, and the other limits hold. Each point is the better of a quick search
    and the plan itself moved to that height, recounted with the full model. It is not proven best,
    and ignores separation and routes. A plan with network limits has no curve, as that search
    ignores them.
    """
    scenario = result.scenario
    uavs = [position for position, _ in result.new_uavs]
    if scenario.network or not uavs:
        return []
    world = replace(scenario.world, max_height_m=np.inf)
    users = _users_left_by_sites(result, world, progress)
    if not len(users):
        return []
    covered_by_sites = sum(
        row["w_added"] for row in result.summary["uavs"][: len(scenario.existing)]
    )

    heights_m = _heights_to_try(result, world, users)
    coarse_users = _aggregated(users)
    deadline = Deadline().within(_TIME_LIMIT_S)
    curve = []
    for done, height_m in enumerate(heights_m):
        step = progress.part(done / len(heights_m), (done + 1) / len(heights_m))
        search = FleetSearch(
            world, coarse_users, [(height_m, height_m)], world.effort.height_curve_gap
        )
        searched = search.quick(len(uavs), deadline.share(1 / (len(heights_m) - done)), step)
        moved = [uav._replace(height_m=height_m) for uav in uavs]
        if not world.allows(*np.array(moved).T).all():
            moved = []
        covered = max(weight_covered(world, fleet, users, step) for fleet in (searched, moved))
        curve.append(CurvePoint(height_m, covered_by_sites + covered))
    return curve


def _users_left_by_sites(result: Result, world: World, progress: Progress) -> Users:
    """Return the users with any weight whom no existing site covers."""
    scenario = result.scenario
    users = scenario.users
    if scenario.areas is not None:  # only those near the plan, which can then be sampled finely
        uavs = result.transmitters[len(scenario.existing) :]
        discs = [reach_disc(world, uav, users).scaled(_AREA_REACH_FACTOR) for uav in uavs]
        nearby, _ = in_reach(scenario.areas, discs)
        users = sample(nearby, _AREA_SAMPLES)
    is_covered = covered_by_any(world, [], users, progress, scenario.existing)
    return users[~is_covered & (users.weight > 0)]


def _heights_to_try(result: Result, world: World, users: Users) -> list[float]:
    """Return rising heights: steps that are closer near the ground, and those of special interest.

    The latter are the usual ceiling, the plan's ceiling, and its UAVs' height if they share one.
    """
    flown_m = [position.height_m for position, _ in result.new_uavs]
    optimal_height_m = world.best_height_m(users.threshold_db.min())
    useful_m = min(optimal_height_m, _WAIVER_CEILING_M / _HEADROOM)
    top_m = _HEADROOM * max(useful_m, USUAL_CEILING_M, *flown_m)
    fractions = np.linspace(0, 1, _HEIGHT_STEPS) ** 1.5
    steps_m = world.min_height_m + (top_m - world.min_height_m) * fractions

    special_m = [USUAL_CEILING_M, result.scenario.world.max_height_m]
    if len(set(flown_m)) == 1:
        special_m.append(flown_m[0])
    in_range_m = [height_m for height_m in special_m if steps_m[0] <= height_m <= top_m]
    return np.unique([*steps_m, *in_range_m]).tolist()


def _aggregated(users: Users) -> Users:
    """Merge users on an ever coarser grid, until at most `_MAX_USERS` carry all the weight."""
    if len(users) <= _MAX_USERS:
        return users.merged()
    if len(np.unique(users.threshold_db)) > _MAX_EXACT_THRESHOLDS:
        users = users.with_threshold(np.ceil(users.threshold_db))
    west, east = np.percentile(users.x, [5, 95])
    south, north = np.percentile(users.y, [5, 95])
    cell_m = max(east - west, north - south, 1.0) / _INITIAL_GRID_CELLS
    while len(users) > _MAX_USERS:
        x = np.round(users.x / cell_m) * cell_m
        y = np.round(users.y / cell_m) * cell_m
        users = replace(users, x=x, y=y).merged()
        cell_m *= _GRID_GROWTH
    return users
