"""Both routes to HiGHS give one answer, and the interruptible one stops when it is abandoned."""

import itertools
import threading
import types

import numpy as np
import pytest

from uavgis.core.deadline import Deadline
from uavgis.core.errors import CancelledError
from uavgis.core.optimise import highs
from uavgis.core.progress import Progress

sparse = pytest.importorskip("scipy.sparse")


def knapsacks(rows, items, integer):
    """Fill each row as nearly to half as possible. For 6 rows of 50 whole items that is hard."""
    sizes = np.random.default_rng(0).integers(1, 100, (rows, items)).astype(float)
    return highs.Program(
        cost=-sizes.sum(axis=0),
        matrix=sparse.csc_matrix(sizes),
        row_limits=sizes.sum(axis=1) // 2,
        upper_bounds=np.ones(items),
        integer=np.ones(items, bool) if integer else None,
    )


@pytest.fixture
def bindings():
    pytest.importorskip("scipy", "1.15")
    found = highs.interruptible_bindings()
    assert found is not None, "scipy's private bindings have changed, so Cancel cannot stop HiGHS"
    return found


@pytest.fixture
def solvers(bindings, monkeypatch):
    """The HiGHS objects that the test makes."""
    made = []

    def make():
        made.append(bindings._Highs())
        return made[-1]

    watched = types.SimpleNamespace(**{**vars(bindings), "_Highs": make})
    monkeypatch.setattr(highs, "interruptible_bindings", lambda: watched)
    return made


def final_status(solver):
    for thread in threading.enumerate():
        if thread.name == highs.THREAD_NAME:
            thread.join()
    return solver.getModelStatus().name


# The deadlines of 20 s only end a test that fails: HiGHS then reports kTimeLimit.
def test_cancel_interrupts_an_integer_program(solvers):
    cancels_once_started = Progress(lambda _: bool(solvers))
    with pytest.raises(CancelledError):
        highs.solve(knapsacks(6, 50, True), Deadline().within(20), cancels_once_started, gap=0.0)
    assert final_status(solvers[0]) == "kInterrupt"


def test_a_deadline_that_comes_early_interrupts_an_integer_program(solvers):
    progress = Progress(lambda _: progress.stop.now() if solvers else None)
    deadline = Deadline.after(20, progress)
    assert highs.solve(knapsacks(6, 50, True), deadline, progress, gap=0.0) is None
    assert final_status(solvers[0]) == "kInterrupt"


@pytest.mark.parametrize("interruptible", [True, False])
def test_an_integer_program_hands_over_its_incumbent_at_its_time_limit(monkeypatch, interruptible):
    pytest.importorskip("scipy", "1.10")
    if not interruptible:
        monkeypatch.setattr(highs, "interruptible_bindings", lambda: None)
    monkeypatch.setattr(highs, "_INTEGER_SHARE", 0.01)
    program = knapsacks(6, 50, True)
    deadline = Deadline().within(100)
    solution = highs.solve(program, deadline, Progress(), gap=0.0)
    assert not solution.optimal
    assert deadline.record.ran_out
    assert (program.matrix @ solution.x <= program.row_limits + 1e-6).all()


def test_nothing_starts_after_cancel_or_the_deadline(solvers):
    with pytest.raises(CancelledError):
        highs.solve(knapsacks(2, 8, True), Deadline(), Progress(lambda _: True))
    assert highs.solve(knapsacks(2, 8, True), Deadline().within(0), Progress()) is None
    assert solvers == []


@pytest.mark.parametrize("integer", [False, True])
def test_the_bindings_and_the_public_functions_agree_exactly(bindings, monkeypatch, integer):
    program = knapsacks(3, 12, integer)
    private = highs.solve(program, Deadline(), Progress())
    monkeypatch.setattr(highs, "interruptible_bindings", lambda: None)
    public = highs.solve(program, Deadline(), Progress())
    np.testing.assert_equal(vars(private), vars(public))


def test_an_integer_program_equals_brute_force():
    pytest.importorskip("scipy", "1.9")
    program = knapsacks(3, 10, True)
    choices = np.array(list(itertools.product([0, 1], repeat=10)))
    feasible = choices[(choices @ program.matrix.T <= program.row_limits).all(axis=1)]
    deadline = Deadline()
    solution = highs.solve(program, deadline, Progress(), gap=0.0)
    assert solution.optimal
    assert not deadline.record.ran_out
    assert solution.cost == pytest.approx((feasible @ program.cost).min())


def test_bindings_that_have_changed_are_not_used(bindings, monkeypatch):
    monkeypatch.delattr(bindings, "cb")
    assert highs.interruptible_bindings.__wrapped__() is None
