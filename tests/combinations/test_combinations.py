"""Plans for random combinations of all options, checked by plain geometry.

`UAVGIS_SEEDS=100-400` tries other cases than the usual ones.
"""

import itertools
import os
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
import shapely

import uavgis
from uavgis.core import deadline
from uavgis.core.options import SEARCH_ONLY
from uavgis.core.options.table import options_in

from .draw import SIDE_M, Case
from .scene import Cell

USUAL_SEEDS = range(25)
SEEDS = USUAL_SEEDS
if "UAVGIS_SEEDS" in os.environ:
    SEEDS = range(*map(int, os.environ["UAVGIS_SEEDS"].split("-")))
#: A plan may seem to break a limit by this much, and a rival keeps this far from each.
SPARE_M = 0.05
#: So a case repeats on any machine, though its search is cut short.
SECONDS_PER_READING = 0.001


class Run(NamedTuple):
    case: Case
    #: None if the run ended with the error that no position is allowed.
    plan: uavgis.Plan | None
    uavs: list[Cell]
    #: The verdict and the warnings, or the error.
    words: str

    @property
    def spare_db(self):
        """The most by which the scene's SNR may differ. It does not close the DEM's saddles."""
        return 0.02 if self.case.scene.dem is None else 0.3

    def error_of(self, weight):
        """Return the most by which the scene's count of some weight may be wrong."""
        scene = self.case.scene
        if not scene.has_areas:
            return 1e-6
        return (0.004 if scene.dem is None else 0.025) * np.sqrt(weight * scene.weight.sum()) + 0.1


@pytest.fixture(scope="module", params=SEEDS)
def run(request, tmp_path_factory):
    case = Case(request.param, tmp_path_factory.mktemp("case"))
    try:
        with pytest.MonkeyPatch.context() as patch:  # a clock that moves only as it is read
            clock = itertools.count(0, SECONDS_PER_READING)
            patch.setattr(deadline, "time", SimpleNamespace(monotonic=clock.__next__))
            plan = uavgis.place(case.users, **case.options)
    except uavgis.InputError as error:
        if "No position" not in str(error):
            raise
        return Run(case, None, [], str(error))
    uavs = [
        Cell(
            complex(row["x"], row["y"]),
            row["height_m"],
            row.get("channel") or 0,
            case.scene.capacity,
        )
        for row in plan.summary["uavs"][len(case.scene.masts) :]
    ]
    return Run(case, plan, uavs, " ".join([str(plan), *plan.summary["warnings"]]))


@pytest.fixture
def plan(run):
    if run.plan is None:
        pytest.skip("no position is allowed")
    return run.plan


def served_in(summary):
    return summary.get("w_served", summary["w_covered"])


def test_every_option_is_drawn(tmp_path):
    """The cone solver is left out, since it refuses nearly every other option."""
    cases = [Case(seed, tmp_path) for seed in USUAL_SEEDS]
    drawn = {name for case in cases for name in case.options}
    groups = "Demand", "Radio", "Flight", "Search", "Fleet", "Network", "Terrain"
    assert set(options_in(*groups)) - drawn == {"solver"}
    assert {case.options["method"] for case in cases} == {"exact", "es", "mwa", "lq"}


def test_the_limits_hold(run, plan):
    scene = run.case.scene
    assert len(run.uavs) <= run.case.options["uavs"]
    assert [scene.broken_limits(uav, -SPARE_M) for uav in run.uavs] == [[]] * len(run.uavs)
    assert scene.broken_by_fleet(run.uavs, -SPARE_M) == []
    assert {uav.channel for uav in run.uavs} <= (set(range(1, scene.channels + 1)) or {0})


def test_each_uav_has_a_route_round_the_zones_and_within_its_battery(run, plan):
    scene = run.case.scene
    assert "There is no route" not in run.words
    if plan.routes is None or "cannot be flown" in run.words:
        return
    assert len(plan.routes) == len(run.uavs)
    for route, uav in zip(plan.routes.itertuples(), run.uavs):
        start, *_, end = shapely.get_coordinates(route.geometry)
        assert scene.launch.distance(shapely.Point(start)) < SPARE_M
        assert abs(complex(*end) - uav.at) < SPARE_M
        assert 2 * route.geometry.length / scene.speed <= route.time_s <= 0.7 * scene.endurance_s
        for zone in scene.zones:
            is_whole_height = zone.floor_m == 0 and zone.top_m > 1000
            assert not (is_whole_height and route.geometry.intersects(zone.shape))


def test_the_summary_counts_what_the_positions_serve(run, plan):
    scene, summary = run.case.scene, plan.summary
    assert summary["weight"] == pytest.approx(scene.weight.sum())
    for count, figure in (scene.covered, summary["w_covered"]), (scene.served, served_in(summary)):
        error = run.error_of(figure)
        assert count(run.uavs, run.spare_db) - error <= figure
        assert figure <= count(run.uavs, -run.spare_db) + error
    if summary["target"] is not None:
        percent = 100 * served_in(summary) / summary["weight"]
        assert summary["target"]["reached"] == (percent >= run.case.options["target_coverage"])


def test_the_layers_agree_with_the_summary(run, plan):
    scene, summary, users, uavs = run.case.scene, plan.summary, plan.users, plan.uavs
    people = np.bincount(scene.row, scene.weight)
    covered = users["share" if scene.has_areas else "covered"].to_numpy(float)
    assert users.covered.sum() == summary["n_covered"]
    totals = [people @ covered, uavs.w_covered.sum(), uavs.w_added.sum()]
    assert totals == pytest.approx([summary["w_covered"]] * 3)
    if "w_served" in summary and len(uavs):
        totals = [people @ users.served.to_numpy(float), uavs.w_served.sum()]
        assert totals == pytest.approx([summary["w_served"]] * 2)
        assert (uavs.w_served <= [cell.capacity + 1e-6 for cell in scene.masts + run.uavs]).all()
    xy = shapely.get_coordinates(uavs.geometry) @ [1, 1j]
    assert xy == pytest.approx([cell.at for cell in scene.masts + run.uavs], abs=1e-3)
    if not scene.has_areas:
        assert (scene.covers(run.uavs, run.spare_db).any(axis=0) <= covered).all()
        assert (covered <= scene.covers(run.uavs, -run.spare_db).any(axis=0)).all()


def test_evaluate_agrees_with_the_summary(run, plan):
    if not run.uavs:
        pytest.skip("there is no UAV to evaluate")
    options = {name: value for name, value in run.case.options.items() if name not in SEARCH_ONLY}
    positions = plan.uavs[plan.uavs.method != "existing"]
    again = uavgis.evaluate(run.case.users, positions=positions, **options).summary
    assert [uav["violation"] for uav in again["uavs"] if uav["violation"]] == []
    tolerance = 0.004 if run.case.scene.has_areas else 1e-9
    figures = plan.summary["w_covered"], served_in(plan.summary)
    assert (again["w_covered"], served_in(again)) == pytest.approx(figures, rel=tolerance)


def test_no_rival_beats_the_bound(run, plan):
    summary, scene = plan.summary, run.case.scene
    bound, target = summary["upper_bound"], summary["target"]
    assert (bound is not None) == (summary["method"] == "exact")
    if bound is None:
        return
    assert served_in(summary) <= bound
    if summary["status"] == "optimal":
        assert served_in(summary) == pytest.approx(bound)
    for fleet in rivals(run, run.case.options["uavs"] if target is None else len(run.uavs)):
        served = scene.served(fleet, run.spare_db)
        served -= run.error_of(served)
        assert served <= bound, fleet
        if target is not None and len(fleet) < target["min_uavs"]:
            assert 100 * served < target["percent"] * summary["weight"], fleet


def test_no_rival_adds_anyone_if_it_is_said_that_none_can(run):
    claims = "would add nobody", "can be covered, so no UAV", "is within reach"
    if not any(claim in run.words for claim in claims):
        return
    scene = run.case.scene
    served = scene.served(run.uavs, -run.spare_db)
    for fleet in rivals(run, run.case.options["uavs"]):
        assert scene.served(fleet, run.spare_db) <= served + run.error_of(served), fleet


def rivals(run, size):
    """Yield allowed fleets of up to a size: greedy ones from scratch, and from part of the plan."""
    scene = run.case.scene
    candidates = allowed_positions(run)
    for fleet in [], run.uavs[1:], run.uavs[:-1], run.uavs:
        fleet = fleet[:size]
        while len(fleet) < size:
            channel = 1 + len(fleet) % scene.channels if scene.channels else 0
            larger = [[*fleet, uav._replace(channel=channel)] for uav in candidates]
            larger.sort(key=lambda uavs: -scene.covered(uavs, run.spare_db))
            fleet = next((uavs for uavs in larger if not scene.broken_by_fleet(uavs, 0)), None)
            if fleet is None:
                break
            yield fleet


def allowed_positions(run):
    """Draw positions near the users, near the plan's UAVs and anywhere, and keep those allowed."""
    scene = run.case.scene
    random = np.random.default_rng(0)
    anywhere = [1, 1j] @ random.uniform(0, SIDE_M, (2, 100))
    centres = np.concatenate(
        [random.choice(scene.at, 100), anywhere, [uav.at for uav in run.uavs] * 15]
    )
    at = random.permutation(centres) + [80, 80j] @ random.normal(size=(2, len(centres)))
    low_m, high_m = scene.min_height_m + 0.1, min(scene.max_height_m - 0.1, 400)
    height_m = np.minimum(random.uniform(low_m, 2 * high_m, len(at)), high_m)
    drawn = (Cell(*position, 0, scene.capacity) for position in zip(at, height_m))
    allowed = [uav for uav in drawn if not scene.broken_limits(uav, SPARE_M)]
    is_slow = scene.dem is not None
    return allowed[: [[200, 40], [30, 6]][is_slow][scene.has_areas]]
