"""The time limit and Cancel, on a fake clock that moves only as work is done."""

import itertools
import types

import numpy as np
import pytest

from uavgis.core import deadline, planner
from uavgis.core.optimise.bnb import level
from uavgis.core.optimise.fleet import search as fleet
from uavgis.core.progress import Progress
from uavgis.core.terrain import dem as terrain

from .results.plans import tabulated
from .scenes import allowed, hills, planned, scattered, solve, terrain_of

HILLY = {"environment": "suburban", "frequency_mhz": 900, "user_height": 1.5, "max_height": 120}


@pytest.fixture
def timed(monkeypatch):
    """Solves on a machine about four times slower than a laptop; gives the times of its ticks."""
    now = [0.0]

    def charge(owner, name, seconds):
        work = getattr(owner, name)

        def charged(*arguments):
            now[0] += 0.003 + seconds(*arguments)
            return work(*arguments)

        monkeypatch.setattr(owner, name, charged)

    monkeypatch.setattr(deadline, "time", types.SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(fleet, "has_highs", lambda: False)  # HiGHS keeps real time
    charge(terrain, "trace", lambda _, users, *rest: 20e-6 * len(users.foot_m))
    charge(terrain, "least_loss_db", lambda _, users, *rest: 8e-6 * len(users.foot_m))
    charge(level._LevelSearch, "_expand", lambda _, nodes: 1e-6 * sum(map(len, nodes.undecided)))

    def run(users, **options):
        ticks = [0.0]
        placement, _ = solve(
            users, progress=Progress(lambda _: ticks.append(now[0])), recount=False, **options
        )
        return placement, np.array([*ticks, now[0]])

    return run


@pytest.mark.parametrize(
    ("count", "more"),
    [(3000, {}), (60_000, {}), (20_000, {"uavs": 4}), (20_000, {"target_coverage": 90})],
)
def test_over_hills_a_limit_and_cancel_are_kept_within_a_second(timed, count, more):
    users = scattered(0, count, 6000, (28,))
    placement, ticks = timed(users, terrain=hills(0), time_limit=3, **HILLY, **more)
    assert placement.expired
    assert placement.positions
    assert 1 < ticks[-1] <= 4
    assert np.diff(ticks).max() <= 1


@pytest.mark.parametrize("more", [{}, {"uavs": 3}])
def test_the_limit_holds_while_nobody_is_covered(timed, more):
    wall = terrain_of(lambda x, y: 900.0 * (np.abs(x + 500 + 200 * np.sin(y / 400)) < 40))
    area = np.array([[-2000, 0], [-1000, 0], [-1000, 3000], [-2000, 3000], [-2000, 0.0]])
    users = scattered(0, 40_000, 3000, (22,))
    placement, ticks = timed(
        users, terrain=wall, airspace=allowed(area), time_limit=2, **HILLY, **more
    )
    assert (placement.positions, placement.expired) == ([], True)
    assert ticks[-1] <= 3
    assert np.diff(ticks).max() <= 1


@pytest.mark.parametrize("question", ["expired", "overdue"])
def test_a_share_that_has_passed_marks_its_search_and_no_other(monkeypatch, question):
    now = [0.0]
    monkeypatch.setattr(deadline, "time", types.SimpleNamespace(monotonic=lambda: now[0]))
    run = Progress()
    search, other = run.with_own_time_record(), run.with_own_time_record()
    whole = deadline.Deadline.after(60, search.part(0, 0.5))
    share = whole.share(0.5).within(10)
    now[0] = 9
    assert not getattr(share, question)
    assert not run.time_record.ran_out
    now[0] = 11
    assert getattr(share, question)
    assert not whole.expired
    assert [work.time_record.ran_out for work in (run, search, other)] == [True, True, False]


@pytest.mark.parametrize(
    "options",
    [
        {"uavs": 3},
        {"uavs": 4, "separation": 1200},
        {"target_coverage": 60},
        {"uavs": 3, "capacity": 14},
    ],
)
def test_a_stall_that_changes_the_plan_is_reported(monkeypatch, options):
    """The machine stalls once, for less than the limit, so that only shares of it run out."""
    scenario = planned(scattered(3, 60), method="mwa", **options).scenario
    now = [0.0]
    monkeypatch.setattr(deadline, "time", types.SimpleNamespace(monotonic=lambda: now[0]))

    def search(stall_at):
        ticks = itertools.count()

        def tick(_):
            now[0] += 50 * (next(ticks) == stall_at)

        return planner.search(scenario, Progress(tick)), next(ticks)

    unhurried, ticks = search(None)
    assert not unhurried.expired
    stalled = [search(int(at))[0] for at in np.geomspace(1, ticks, 8)]
    changed = [plan for plan in stalled if plan.positions != unhurried.positions]
    assert changed
    assert all(plan.expired for plan in changed)


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(38, "A stage of the search used up its share"), (60.2, "The search reached its time limit")],
)
def test_the_warning_says_whether_the_limit_or_a_share_of_it_ran_out(seconds, words):
    (warning,) = tabulated([100], bound=70, expired=True, seconds=seconds).summary["warnings"]
    assert warning.startswith(words)
