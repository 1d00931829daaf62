"""A solved model."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.errors import HubloopError
from hubloop.model.builder import Terms
from hubloop.model.highs import Point, Program
from hubloop.model.problem import Key, Problem

_AUDIT_TOLERANCE = 1e-5


def relative_gap(objective: float, bound: float) -> float:
    """The share by which a solution may lie above the optimum."""
    excess = objective - bound
    return 0.0 if excess <= max(1e-6, 1e-9 * abs(objective)) else excess / max(abs(objective), 1e-6)


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    point: Point

    @property
    def objective(self) -> float:
        return self.point.objective

    @property
    def gap(self) -> float:
        return relative_gap(self.point.objective, self.point.bound)

    def values(self, terms: Terms) -> Floats:
        return self.problem.reader.values(terms, self.point.x)

    def total(self, *prefix: Hashable) -> float:
        return sum(self.totals(*prefix).values(), 0.0)

    def totals(self, *prefix: Hashable) -> dict[Key, float]:
        """Each total whose key begins with `prefix`, by the rest of its key."""
        values = (self.problem.totals @ self.point.x + self.problem.offsets).tolist()
        found = zip(self.problem.keys, values, strict=True)
        return {key[len(prefix) :]: value for key, value in found if key[: len(prefix)] == prefix}

    def duals(self, rows: Integers) -> Floats:
        """For rows `left = right` or `left ≤ right`: what one more unit on the right adds to the objective.

        Integers and exclusive pairs count as fixed. NaN where the solution came without duals.
        """
        return np.full(len(rows), np.nan) if self.point.row_duals is None else self.point.row_duals[rows]


def audit(problem: Problem, program: Program, x: Floats, relaxed: bool = False) -> None:
    """Check a solution against every balance and limit, without the solver."""
    activity = program.matrix @ x
    beyond = np.maximum(program.row_lower - activity, activity - program.row_upper)
    if not (beyond <= _AUDIT_TOLERANCE).all():
        beyond /= 1 + abs(program.matrix) @ np.abs(x)
    errors = {
        "a balance or limit": beyond,
        "a bound": np.maximum(program.lower - x, x - program.upper) / (1 + np.abs(x)),
    }
    if not relaxed:
        errors["a whole number"] = np.abs(x[problem.integers] - np.round(x[problem.integers]))
        errors["an either-or rule"] = np.minimum(x[problem.pairs.first], x[problem.pairs.second])
    for what, error in errors.items():
        if not (error <= _AUDIT_TOLERANCE).all():
            raise HubloopError(
                f"The solver's answer breaks {what} by {np.max(error):.3g}, and is not used. "
                "Sizes or prices that differ by many orders of magnitude can cause this."
            )
