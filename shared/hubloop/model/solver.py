"""Solves a problem: physics is hard, wishes are soft, and every answer is audited."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hubloop.arrays import Floats
from hubloop.errors import InfeasibleError
from hubloop.model.builder import Terms
from hubloop.model.explanation import explain
from hubloop.model.highs import Deadline, Point
from hubloop.model.problem import Problem
from hubloop.model.relaxation import Relaxation
from hubloop.model.search import TOLERANCE, Effort, search
from hubloop.model.solution import Solution, audit


class Solver:
    """Minimises the total `"cost"`. After a change it goes on from the last basis."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.relaxation = Relaxation(problem)

    def minimise(self, cost: Floats, offset: float = 0.0) -> None:
        """Use another objective, such as `problem.total("co2")` or a weighted sum of totals."""
        self.relaxation.set_objective(cost, offset)

    def set_bounds(self, variables: Terms, lower: ArrayLike, upper: ArrayLike) -> None:
        self.relaxation.set_bounds(self.problem.reader.columns(variables), lower, upper)

    def solve(
        self,
        gap: float = 1e-4,
        seconds: float | None = None,
        *,
        relax: bool = False,
        on_gap: Callable[[float], None] | None = None,
    ) -> Solution:
        """`relax` leaves out the integers and the exclusive pairs. Raises `InfeasibleError` or `OutOfTimeError`."""
        effort = Effort(gap, deadline=Deadline.after(seconds), on_gap=on_gap)
        point = self._with_wishes(effort, relax)
        if point is None:
            raise InfeasibleError(explain(self.problem, self.relaxation.program))
        audit(self.problem, self.relaxation.program, point.x, relax)
        return Solution(self.problem, point)

    def _find(self, effort: Effort, relax: bool) -> Point | None:
        return self.relaxation.solve(effort.deadline) if relax else search(self.problem, self.relaxation, effort)

    def _with_wishes(self, effort: Effort, relax: bool) -> Point | None:
        problem, relaxation = self.problem, self.relaxation
        if not problem.wishes:
            return self._find(effort, relax)
        lost = problem.total("lost_kwh")[0]
        with relaxation.trying():
            relaxation.set_bounds(np.concatenate(list(problem.wishes.values())), 0.0, 0.0)
            point = self._find(effort, relax)
        if point is not None and lost @ point.x <= TOLERANCE:
            return point
        # One goal after another, each keeping what those before it reached, so that no penalty has to be guessed.
        with relaxation.trying():
            if lost.any():
                if (point := self._find(effort, relax)) is None:
                    return None
                self._keep(lost, point)
            cost, offset = relaxation.program.cost.copy(), relaxation.program.offset
            for tier in problem.wishes:
                missed = problem.total("wish", tier)[0]
                relaxation.set_objective(missed)
                if (point := self._find(replace(effort, on_gap=None), relax)) is None:
                    return None
                self._keep(missed, point)
            relaxation.set_objective(cost, offset)
            return self._find(effort, relax)

    def _keep(self, goal: Floats, point: Point) -> None:
        if (reached := float(goal @ point.x)) > 1e-9:
            self.relaxation.cap(goal, reached + 1e-7 * (1 + reached))
        else:
            self.relaxation.set_bounds(np.flatnonzero(goal), 0.0, 0.0)
