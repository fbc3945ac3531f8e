"""Capacity, shared channels and backhaul, each against what a planner would do otherwise."""

from __future__ import annotations

import logging
import time
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas

import uavgis
from uavgis.core.demand.sampling import sample

from .hill_scenes import MAX_HEIGHT_M, SAO_MIGUEL
from .measure import Rows, format_duration, note_time_limit
from .network_rivals import capacitated_covering, connected_covering, greedy_growth, grid_over
from .scenes import STRICT_DB

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from uavgis.gis.keywords import EvaluateOptions, PlaceOptions

_SEEDS = 10
_SMALL_SCENE_USERS = 50
_SMALL_SCENE_OPTIONS: PlaceOptions = {
    "weight_field": "people",
    "src_crs": "local",
    "default_qos": STRICT_DB,
    "min_height": MAX_HEIGHT_M,
    "max_height": MAX_HEIGHT_M,
}
_PONTA_DELGADA = {"lon": [-25.668], "lat": [37.742], "height_m": [20]}
_GREEDY_GRID_M = 700
_GREEDY_SAMPLE = 1500


class _Comparison(NamedTuple):
    """The plan of uavgis and its time, and the weight that the rival serves in the same scene."""

    plan: uavgis.Plan
    seconds: float
    rival_served: float


def small_scenes(data: Path) -> Rows:
    """Compare uavgis with integer programs over a fine grid, which also test its upper bounds."""
    yield ["50 users at 120 m", "Least share of the program", "Mean share", "Mean gap", "Mean time"]
    for name, compare in (
        ("4 UAVs with a capacity", _compare_with_capacity),
        ("3 UAVs with a backhaul", _compare_with_backhaul),
    ):
        runs = [compare(_small_scene(seed)) for seed in range(_SEEDS)]
        for seed, run in enumerate(runs):
            if run.rival_served > run.plan.summary["upper_bound"] * (1 + 1e-6):
                raise AssertionError(f"A bound was beaten: {name}, seed {seed}.")
        shares = [served_by(run.plan) / run.rival_served for run in runs]
        yield [
            name,
            f"{min(shares):.1%}",
            f"{np.mean(shares):.1%}",
            f"{np.mean([_gap(run.plan) for run in runs]):.1%}",
            format_duration(sum(run.seconds for run in runs) / len(runs)),
        ]


def capacity(data: Path) -> Rows:
    """Compare a large fleet that has a capacity with the integer program on a 100 m grid."""
    yield ["Porto Alegre, 20 UAVs", "Time", "Served", "Full cells", "Gap", "100 m grid, in 60 s"]
    path = data / "poa_hexgrid.csv"
    if not path.exists():
        return
    count = 20
    for people_per_uav, max_height_m in (25_000, None), (8000, 120):
        plan, seconds = _timed_place(
            path,
            weight_field="population",
            default_qos=STRICT_DB,
            uavs=count,
            capacity=people_per_uav,
            max_height=max_height_m,
        )
        name = f"A capacity of {people_per_uav:,}"
        # With no maximum height, the program is too large to give a fair answer in its time.
        rival = ""
        if max_height_m is not None:
            name += f", at {max_height_m} m"
            scenario = plan._result.scenario
            users = scenario.users
            points = users.x + 1j * users.y
            radius_m = scenario.world.radius_m(STRICT_DB, max_height_m)
            covers = np.abs(grid_over(points, 100)[:, None] - points) <= radius_m
            rival = f"{capacitated_covering(covers, users.weight, count, people_per_uav):,.0f}"
        full_cells = int((plan.uavs.w_served > people_per_uav * 0.9999).sum())
        served = f"{served_by(plan):,.0f}"
        yield [name, format_duration(seconds), served, str(full_cells), _gap_cell(plan), rival]


def channels(data: Path) -> Rows:
    """Compare a plan for shared channels with one that was made by ignoring interference."""
    yield ["Porto Alegre, 5 UAVs", "Time", "Covered", "Ignoring interference", "Gain", "Gap"]
    path = data / "poa_hexgrid.csv"
    if not path.exists():
        return
    options: EvaluateOptions = {"radio": "lte-1800", "weight_field": "population"}
    noise_limited, _ = _timed_place(path, uavs=5, **options)
    for count in 1, 3:
        options["channels"] = count
        plan, seconds = _timed_place(path, uavs=5, **options)
        rival = uavgis.evaluate(path, positions=noise_limited.uavs, **options)
        yield [
            f"`lte-1800` on {count}",
            format_duration(seconds),
            f"{served_by(plan):,.0f}",
            f"{served_by(rival):,.0f}",
            f"{served_by(plan) / served_by(rival) - 1:.1%}",
            _gap_cell(plan),
        ]


def backhaul(data: Path) -> Rows:
    """Compare a connected fleet over terrain with one that is grown greedily from the gateway."""
    yield ["São Miguel, 5 UAVs", "Time", "Covered", "Gap", "Greedy growth"]
    path = data / SAO_MIGUEL.users_file
    if not path.exists():
        return
    options = SAO_MIGUEL.options(data)
    options["gateway"] = pandas.DataFrame(_PONTA_DELGADA)
    for range_m in 6000, 15_000:
        options["backhaul_range"] = range_m
        plan, seconds = _timed_place(path, uavs=5, **options)
        rival = uavgis.evaluate(path, at=_greedy_fleet(plan, 5), **options)
        yield [
            f"Links of {range_m // 1000} km",
            format_duration(seconds),
            f"{served_by(plan):,.0f}",
            _gap_cell(plan),
            f"{served_by(rival):,.0f}",
        ]


def _small_scene(seed: int) -> pandas.DataFrame:
    """Draw weighted users in four Gaussian clusters, north-east of the origin, in local metres."""
    random = np.random.default_rng(seed)
    centres = random.uniform(200, 1300, (2, 4))
    cluster = random.integers(0, 4, _SMALL_SCENE_USERS)
    x, y = centres[:, cluster] + random.normal(0, 170, (2, _SMALL_SCENE_USERS))
    return pandas.DataFrame({"x": x, "y": y, "people": random.integers(1, 20, _SMALL_SCENE_USERS)})


def _compare_with_capacity(users: pandas.DataFrame) -> _Comparison:
    """Place four UAVs whose capacities add up to a little less than the users' weight."""
    count = 4
    weight = users["people"].to_numpy()
    people_per_uav = weight.sum() / 4.3
    options: PlaceOptions = {**_SMALL_SCENE_OPTIONS, "uavs": count, "capacity": people_per_uav}
    plan, seconds = _timed_place(users, **options)
    _, covers = _grid_coverage(users, plan, step_m=20)
    return _Comparison(plan, seconds, capacitated_covering(covers, weight, count, people_per_uav))


def _compare_with_backhaul(users: pandas.DataFrame) -> _Comparison:
    """Place three UAVs that must reach a gateway at the origin."""
    count = 3
    range_m = 450
    mast_m = 10
    options: PlaceOptions = {
        **_SMALL_SCENE_OPTIONS,
        "uavs": count,
        "gateway": pandas.DataFrame({"x": [0], "y": [0], "height_m": [mast_m]}),
        "backhaul_range": range_m,
    }
    plan, seconds = _timed_place(users, **options)
    grid, covers = _grid_coverage(users, plan, step_m=60)
    reachable = np.abs(grid) <= count * range_m
    grid = grid[reachable]
    links = np.abs(grid[:, None] - grid) <= range_m
    gateway_links = np.hypot(np.abs(grid), MAX_HEIGHT_M - mast_m) <= range_m
    weight = users["people"].to_numpy()
    rival_served = connected_covering(covers[reachable], weight, count, links, gateway_links)
    return _Comparison(plan, seconds, rival_served)


def _grid_coverage(
    users: pandas.DataFrame, plan: uavgis.Plan, step_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a grid over the users and the origin, and whether each node covers each user."""
    points = users["x"].to_numpy() + 1j * users["y"].to_numpy()
    grid = grid_over(np.append(points, 0), step_m)
    radius_m = plan.summary["classes"][0]["radius_m"]
    return grid, np.abs(grid[:, None] - points) <= radius_m


def _greedy_fleet(plan: uavgis.Plan, count: int) -> list[tuple[float, float, float]]:
    """Run greedy growth in a plan's scenario. Return each UAV's longitude, latitude and height."""
    scenario = plan._result.scenario
    assert scenario.network.backhaul is not None
    assert scenario.areas is not None
    users = sample(scenario.areas, _GREEDY_SAMPLE)
    grid = grid_over(scenario.users.x + 1j * scenario.users.y, _GREEDY_GRID_M)
    candidates = np.array([grid.real, grid.imag, np.full(len(grid), MAX_HEIGHT_M)])
    candidates = candidates[:, scenario.world.allows(*candidates)]
    fleet = greedy_growth(scenario.world, users, scenario.network.backhaul, candidates, count)
    x, y, height_m = np.array(fleet).T
    lon, lat = scenario.input_map.from_local(x, y)
    return list(zip(lon, lat, height_m))


def _timed_place(
    users: Path | pandas.DataFrame, **options: Unpack[PlaceOptions]
) -> tuple[uavgis.Plan, float]:
    """Return a plan and the seconds that it took, from one run in this process."""
    logging.disable()
    started = time.perf_counter()
    plan = uavgis.place(users, **options)
    return plan, time.perf_counter() - started


def served_by(plan: uavgis.Plan) -> float:
    """Return the weight that is served, which without a capacity is the weight that is covered."""
    return float(plan.summary.get("w_served", plan.summary["w_covered"]))


def _gap(plan: uavgis.Plan) -> float:
    """Return the optimality gap, (bound - plan) / plan."""
    return plan.summary["upper_bound"] / served_by(plan) - 1


def _gap_cell(plan: uavgis.Plan) -> str:
    return note_time_limit(f"{_gap(plan):.2%}", plan.summary["status"] == "time_limit")
