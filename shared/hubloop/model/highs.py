"""The calls to HiGHS."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from hubloop.arrays import Floats, Integers
from hubloop.errors import HubloopError, InputError, OutOfTimeError

_Status = highspy.HighsModelStatus
_FEASIBLE = 2
_MOST_INTERIOR_STEPS = 200


@dataclass(frozen=True)
class Deadline:
    at: float = np.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        return cls() if seconds is None else cls(time.monotonic() + seconds)

    @property
    def left(self) -> float:
        return max(self.at - time.monotonic(), 0.0)


@dataclass(eq=False)
class Program:
    """Minimise cost × x with row_lower ≤ matrix × x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Point:
    x: Floats
    objective: float
    bound: float
    """Nothing is better than this."""
    reduced_costs: Floats | None = None
    row_duals: Floats | None = None


def out_of_time() -> OutOfTimeError:
    return OutOfTimeError("The time limit passed before any solution was found. Give a longer --time-limit.")


def load(program: Program, integers: Integers | None = None, **options: object) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    kinds = np.zeros(len(program.cost), dtype=np.int32)
    if integers is not None:
        kinds[integers] = 1
    matrix = program.matrix
    status = highs.passModel(
        *(len(program.cost), matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, program.offset),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, kinds),
    )
    if status == highspy.HighsStatus.kError:
        raise InputError("The solver refuses the model's numbers. Check the sizes, prices and their units.")
    return highs


def run_linear(highs: Any, deadline: Deadline, presolve: bool = True) -> Point | None:
    """The optimum of an LP, or None if it is infeasible."""
    for reducing in (presolve, presolve, not presolve):
        if not deadline.left:
            raise out_of_time()
        # The limit counts all the runs of this object together.
        highs.setOptionValue("time_limit", highs.getRunTime() + deadline.left)
        highs.setOptionValue("presolve", "choose" if reducing else "off")
        highs.run()
        status = highs.getModelStatus()
        if status == _Status.kOptimal:
            found, objective = highs.getSolution(), highs.getObjectiveValue()
            return Point(
                np.array(found.col_value), objective, objective, *map(np.array, (found.col_dual, found.row_dual))
            )
        if status == _Status.kInfeasible:
            return None
        if status == _Status.kTimeLimit:
            raise out_of_time()
        # A kept basis can be too ill-conditioned to go on from.
        highs.clearSolver()
    raise _failure(highs)


def run_mixed(
    highs: Any, deadline: Deadline, start: Floats | None = None, on_gap: Callable[[float], None] | None = None
) -> Point | None:
    """The best solution of a MILP by the deadline, or None if it is infeasible."""
    highs.setOptionValue("time_limit", deadline.left)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if on_gap:
        highs.cbMipInterrupt.subscribe(lambda event: on_gap(event.data_out.mip_gap))
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return None
    if info.primal_solution_status == _FEASIBLE and status != _Status.kUnbounded:
        return Point(np.array(highs.getSolution().col_value), info.objective_function_value, info.mip_dual_bound)
    raise out_of_time() if status == _Status.kTimeLimit else _failure(highs)


def interior_point(program: Program) -> Floats | None:
    """A point well inside the feasible set, if the interior point method finds one."""
    aimless = replace(program, cost=np.zeros_like(program.cost), offset=0.0)
    highs = load(aimless, solver="ipx", run_crossover="off", presolve="off", ipm_optimality_tolerance=1e-4)
    highs.setOptionValue("ipm_iteration_limit", _MOST_INTERIOR_STEPS)
    highs.run()
    # Without an objective the status is often "unknown", so the point is judged by itself.
    found = highs.getSolution()
    x = (
        np.clip(found.col_value, program.lower, program.upper)
        if found.value_valid
        else np.full_like(program.cost, np.nan)
    )
    activity, tolerance = program.matrix @ x, 1e-7 * (1 + abs(program.matrix) @ np.abs(x))
    return (
        x if ((program.row_lower - tolerance <= activity) & (activity <= program.row_upper + tolerance)).all() else None
    )


def _failure(highs: Any) -> HubloopError:
    if highs.getModelStatus() in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return InputError(
            "The cost has no lower end: some supply pays for an unlimited amount. "
            "Give the supplies an `import_limit` and an `export_limit`."
        )
    return HubloopError(f"The solver gave up: {highs.modelStatusToString(highs.getModelStatus())}.")
