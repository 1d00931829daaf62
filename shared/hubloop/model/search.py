"""From the relaxation to a solution with whole integers, in which no exclusive pair is broken.

Binaries cost the most, so a pair gets one only once a solution breaks it, and only if simply forbidding its smaller
side costs more than the gap allows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hubloop.arrays import Flags, Floats
from hubloop.errors import OutOfTimeError
from hubloop.model.highs import Deadline, Point, Program, load, run_mixed
from hubloop.model.problem import Problem, implied_upper
from hubloop.model.relaxation import Relaxation

TOLERANCE = 1e-6
# For a flow whose bound follows from nothing: a terawatt.
_LARGEST_FLOW = 1e9
_MOST_DIVES = 30


@dataclass(frozen=True)
class Effort:
    """When to stop: at a gap, relative or in the objective's unit, or at the deadline."""

    gap: float = 1e-4
    absolute_gap: float = 1e-6
    deadline: Deadline = Deadline()  # noqa: RUF009
    on_gap: Callable[[float], None] | None = None

    def is_met(self, objective: float, bound: float) -> bool:
        return objective - bound <= max(max(self.gap, 1e-9) * abs(objective), self.absolute_gap)


def broken_pairs(problem: Problem, x: Floats) -> Flags:
    return np.minimum(x[problem.pairs.first], x[problem.pairs.second]) > TOLERANCE


def search(problem: Problem, relaxation: Relaxation, effort: Effort, start: Point | None = None) -> Point | None:
    """The best solution found, with a proven bound. None if there is none. `start` is a solution already known."""
    if (point := relaxation.solve(effort.deadline)) is None:
        return None
    bound, best = point.objective, start
    with_binary = np.zeros(len(problem.pairs.eager), dtype=bool)
    while True:
        try:
            # Past the deadline too, since it is quick, and else the point that the time went into would be lost.
            found = _dive(problem, relaxation, point, with_binary)
            if found and (best is None or found.objective < best.objective):
                best = found
            broken = broken_pairs(problem, point.x) & ~with_binary
            exhausted = point.row_duals is None and not broken.any()
            if best and (exhausted or effort.is_met(best.objective, bound) or not effort.deadline.left):
                return replace(best, bound=min(bound, best.objective))
            if exhausted:
                # Only the solver's tolerances made this point feasible. The audit decides on it.
                return replace(point, bound=bound)
            with_binary |= broken | problem.pairs.eager
            point = _mixed(problem, relaxation.program, with_binary, effort, best)
        except OutOfTimeError:
            if best is None:
                raise
            return replace(best, bound=min(bound, best.objective))
        if point is None:
            return best and replace(best, bound=min(bound, best.objective))
        bound = max(bound, point.bound)


def fix_choices(problem: Problem, relaxation: Relaxation, x: Floats, pairs: Flags) -> None:
    """Fix the integers as in `x`, and forbid the smaller side of these pairs."""
    whole = np.round(x[problem.integers])
    relaxation.set_bounds(problem.integers, whole, whole)
    _forbid_smaller(problem, relaxation, x, pairs)


def _forbid_smaller(problem: Problem, relaxation: Relaxation, x: Floats, pairs: Flags) -> None:
    first, second = problem.pairs.first[pairs], problem.pairs.second[pairs]
    relaxation.set_bounds(np.where(x[first] <= x[second], first, second), 0.0, 0.0)


def _dive(problem: Problem, relaxation: Relaxation, point: Point, decided: Flags) -> Point | None:
    """A solution near this point. It is that of an LP, so it is exact and has duals."""
    integers = point.x[problem.integers]
    fractional = (np.abs(integers - np.round(integers)) > 1e-9).any()
    if point.row_duals is not None and not fractional and not broken_pairs(problem, point.x).any():
        return point
    with relaxation.trying():
        fix_choices(problem, relaxation, point.x, decided | problem.pairs.eager)
        if point.row_duals is not None:
            _forbid_smaller(problem, relaxation, point.x, broken_pairs(problem, point.x))
        for _ in range(_MOST_DIVES):
            if (found := relaxation.solve(Deadline())) is None or not (broken := broken_pairs(problem, found.x)).any():
                return found
            _forbid_smaller(problem, relaxation, found.x, broken)
    return None


def _mixed(problem: Problem, program: Program, pairs: Flags, effort: Effort, best: Point | None) -> Point | None:
    """With a binary z for each of these pairs: first ≤ M × z, and second ≤ M × (1 − z)."""
    first, second = problem.pairs.first[pairs], problem.pairs.second[pairs]
    count, width = len(first), len(program.cost)
    most = implied_upper(program.matrix, (program.row_lower, program.row_upper), program.lower, program.upper)
    first_most, second_most = (np.minimum(most[side], _LARGEST_FLOW) for side in (first, second))
    rows, binaries = np.arange(2 * count), width + np.arange(count)
    entries = np.concatenate([np.ones(2 * count), -first_most, second_most])
    places = (np.tile(rows, 2), np.concatenate([first, second, binaries, binaries]))
    widened = sparse.hstack([program.matrix, sparse.csr_array((len(program.row_lower), count))])
    mixed = Program(
        np.append(program.cost, np.zeros(count)),
        sparse.vstack([widened, sparse.csr_array((entries, places), shape=(2 * count, width + count))], format="csr"),
        np.append(program.row_lower, np.full(2 * count, -np.inf)),
        np.concatenate([program.row_upper, np.zeros(count), second_most]),
        np.append(program.lower, np.zeros(count)),
        np.append(program.upper, np.ones(count)),
        program.offset,
    )
    highs = load(mixed, np.append(problem.integers, binaries), mip_rel_gap=effort.gap, mip_abs_gap=effort.absolute_gap)
    start = None if best is None else np.concatenate([best.x, best.x[first] > best.x[second]], dtype=np.float64)
    point = run_mixed(highs, effort.deadline, start, effort.on_gap)
    if point is None:
        return None
    # A side that the binary has shut may be a hair above zero, and the open side at zero.
    x, opened = point.x[:width], point.x[width:] > 0.5
    x[np.where(opened, second, first)] = 0.0
    x[np.where(opened, first, second)] = np.maximum(x[np.where(opened, first, second)], 1e-12)
    return replace(point, x=x)
