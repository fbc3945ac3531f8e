"""Linear and integer programs, solved by the HiGHS solver that comes with scipy.

HiGHS runs on a thread of its own while the caller watches for Cancel and the deadline. How soon it
can be stopped depends on scipy:

- From scipy 1.15, its private bindings offer HiGHS's interrupt callback. A linear program then
  stops at its next iteration. An integer program stops between the steps of its branch and cut,
  but not within the root relaxation or a sub-MIP heuristic.
- Before that there are only `linprog` and `milp`, which hold the interpreter lock and offer no
  handle on the solver. No solve starts after Cancel, but one that has started runs until it is
  done or reaches its own time limit.

Both routes give HiGHS the same model and options, and so give the same answer.
"""

from __future__ import annotations

import math
import threading
from concurrent.futures import Future
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from ..deadline import Deadline
from ..optional_imports import imported
from ..progress import Progress

if TYPE_CHECKING:
    from scipy.optimize._highspy._core import HighsLp
    from scipy.optimize._highspy._core.cb import HighsCallbackInput
    from scipy.sparse import csc_matrix

THREAD_NAME = "uavgis HiGHS"
_POLL_S = 0.05
# An integer program gets this share of the time that is left. HiGHS looks at its limit only now
# and then, and an incumbent that comes after the deadline is lost.
_INTEGER_SHARE = 0.8


@dataclass(frozen=True)
class Program:
    """The program: minimise cost·x subject to matrix·x ≤ row_limits and 0 ≤ x ≤ upper_bounds.

    `matrix` has shape (rows, variables). `integer` marks the variables that must be whole numbers,
    and is None in a linear program.
    """

    cost: np.ndarray
    matrix: csc_matrix
    row_limits: np.ndarray
    upper_bounds: np.ndarray
    integer: np.ndarray | None = None


@dataclass(frozen=True)
class Solution:
    """The optimum of a linear program, or the incumbent of an integer program."""

    x: np.ndarray
    cost: float
    #: The change in cost per unit of each row's limit, at most 0. Empty for an integer program.
    row_duals: np.ndarray
    optimal: bool


def has_highs() -> bool:
    """Return whether scipy is there with its integer solver, which came in version 1.9."""
    try:
        return hasattr(imported("scipy.optimize"), "milp")
    except ImportError:
        return False


def solve(
    program: Program, deadline: Deadline, progress: Progress, gap: float | None = None
) -> Solution | None:
    """Solve a linear program by the interior point method, or an integer one by branch and cut.

    Parameters
    ----------
    gap
        The relative gap at which an integer program counts as solved. By default, HiGHS's own.

    Returns
    -------
    Solution or None
        None if the deadline comes before the optimum of a linear program, or before the first
        incumbent of an integer program.
    """
    progress.tick()
    if deadline.expired:
        return None
    own_deadline = deadline.share(1.0 if program.integer is None else _INTEGER_SHARE)
    options = {"time_limit": own_deadline.remaining_s}
    if gap is not None:
        options["mip_rel_gap"] = gap
    solution = _solve_on_thread(program, options, deadline, progress)
    # HiGHS keeps its own time. With no solution, it may also have failed.
    timed_out = own_deadline.expired if solution is None else not solution.optimal
    if timed_out:
        deadline.record.mark()
    return solution


def _solve_on_thread(
    program: Program, options: dict[str, float], deadline: Deadline, progress: Progress
) -> Solution | None:
    """Run HiGHS, and abandon it at the deadline or on Cancel."""
    bindings = interruptible_bindings()
    abandoned = threading.Event()
    outcome: Future[Solution | None] = Future()

    def work() -> None:
        try:
            if bindings is None:
                outcome.set_result(_solve_with_scipy(program, options))
            else:
                outcome.set_result(_solve_with_bindings(bindings, program, options, abandoned))
        except Exception as error:
            outcome.set_exception(error)

    # Python must wait at exit for a solver with a callback: calling into an interpreter that is
    # shutting down aborts the process.
    worker = threading.Thread(target=work, name=THREAD_NAME, daemon=bindings is None)
    try:
        worker.start()
        while worker.is_alive() and not deadline.expired:
            worker.join(_POLL_S)
            progress.tick()
        return outcome.result() if outcome.done() else None
    finally:
        abandoned.set()


@lru_cache(maxsize=1)
def interruptible_bindings() -> ModuleType | None:
    """Return scipy's private bindings to HiGHS, or None if they do not work as expected here.

    Private names can change with any release. So the bindings are tried on a small program, which
    they must solve when left alone and give up when interrupted.
    """
    from scipy import sparse

    # Packing the edges of a pentagon, which presolve alone does not settle: each x is 1/2.
    edges = sparse.csc_matrix(np.eye(5) + np.roll(np.eye(5), 1, axis=1))
    trial = Program(-np.ones(5), edges, np.ones(5), np.ones(5))
    abandoned = threading.Event()
    try:
        bindings = imported("scipy.optimize._highspy._core")
        left_alone = _solve_with_bindings(bindings, trial, {}, abandoned)
        abandoned.set()
        interrupted = _solve_with_bindings(bindings, trial, {}, abandoned)
    except (ImportError, AttributeError, TypeError, RuntimeError):
        return None
    solved = left_alone is not None and math.isclose(left_alone.cost, -2.5, rel_tol=1e-6)
    return bindings if solved and interrupted is None else None


def _solve_with_scipy(program: Program, options: dict[str, float]) -> Solution | None:
    """Solve through scipy's public functions, which cannot be interrupted."""
    from scipy.optimize import Bounds, LinearConstraint, linprog, milp

    lower_bounds = np.zeros(len(program.cost))
    if program.integer is None:
        result = linprog(
            program.cost,
            A_ub=program.matrix,
            b_ub=program.row_limits,
            bounds=np.column_stack([lower_bounds, program.upper_bounds]),
            method="highs-ipm",
            options=options,
        )
        if result.status != 0:
            return None
        return Solution(result.x, result.fun, result.ineqlin.marginals, optimal=True)

    result = milp(
        program.cost,
        constraints=LinearConstraint(program.matrix, -np.inf, program.row_limits),
        integrality=program.integer,
        bounds=Bounds(lower_bounds, program.upper_bounds),
        options=options,
    )
    if result.x is None:
        return None
    return Solution(result.x, result.fun, np.zeros(0), optimal=result.status == 0)


def _solve_with_bindings(
    bindings: ModuleType, program: Program, options: dict[str, float], abandoned: threading.Event
) -> Solution | None:
    """Solve as `_solve_with_scipy` does, but give up once `abandoned` is set."""
    highs = bindings._Highs()
    linear = program.integer is None
    method = {"solver": "ipm", "presolve": "on"} if linear else {}
    for name, value in {"output_flag": False, **method, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(_model(bindings, program))

    def interrupt_if_abandoned(
        _kind: int, _message: str, _state: object, reply: HighsCallbackInput, _data: object
    ) -> None:
        reply.user_interrupt = abandoned.is_set()

    highs.setCallback(interrupt_if_abandoned, None)
    kinds = bindings.cb.HighsCallbackType
    highs.startCallback(kinds.kCallbackIpmInterrupt)
    highs.startCallback(kinds.kCallbackSimplexInterrupt)
    highs.startCallback(kinds.kCallbackMipInterrupt)
    highs.run()

    status = highs.getModelStatus()
    cost = highs.getInfo().objective_function_value
    optimal = status == bindings.HighsModelStatus.kOptimal
    timed_out = status == bindings.HighsModelStatus.kTimeLimit
    has_incumbent = not linear and timed_out and math.isfinite(cost)
    if not (optimal or has_incumbent):
        return None
    solution = highs.getSolution()
    row_duals = np.array(solution.row_dual if linear else [])
    return Solution(np.array(solution.col_value), cost, row_duals, optimal)


def _model(bindings: ModuleType, program: Program) -> HighsLp:
    """Copy a program into HiGHS's own structure."""
    rows, variables = program.matrix.shape
    model = bindings.HighsLp()
    model.num_row_ = model.a_matrix_.num_row_ = rows
    model.num_col_ = model.a_matrix_.num_col_ = variables
    model.col_cost_ = program.cost
    model.col_lower_ = np.zeros(variables)
    model.col_upper_ = program.upper_bounds
    model.row_lower_ = np.full(rows, -np.inf)
    model.row_upper_ = program.row_limits
    model.a_matrix_.format_ = bindings.MatrixFormat.kColwise
    model.a_matrix_.start_ = program.matrix.indptr
    model.a_matrix_.index_ = program.matrix.indices
    model.a_matrix_.value_ = program.matrix.data
    if program.integer is not None:
        kinds = bindings.HighsVarType
        model.integrality_ = [
            kinds.kInteger if whole else kinds.kContinuous for whole in program.integer
        ]
    return model
