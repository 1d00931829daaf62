"""An LP that is changed and solved again from its last basis."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from hubloop.arrays import Floats, Integers
from hubloop.model.highs import Deadline, Point, Program, load, run_linear
from hubloop.model.problem import Problem


class Relaxation:
    """`program` always mirrors what HiGHS holds. HiGHS is given it only at the first solve."""

    def __init__(self, problem: Problem) -> None:
        cost, offset = problem.total("cost")
        lower, upper = problem.lower.copy(), problem.upper.copy()
        self.program = Program(
            cost, problem.matrix, problem.row_lower.copy(), problem.row_upper.copy(), lower, upper, offset
        )
        self._highs: Any = None
        # Presolve folds a leaky store's chain of 365 days into one row, and the simplex stalls on what it gives back.
        self.presolve = not any(balance.timeline.calendar for balance in problem.balances)

    def solve(self, deadline: Deadline) -> Point | None:
        self._highs = self._highs or load(self.program)
        return run_linear(self._highs, deadline, self.presolve)

    def set_objective(self, cost: Floats, offset: float = 0.0) -> None:
        self.set_costs(np.arange(len(cost)), cost)
        self.program.offset = offset
        if self._highs is not None:
            self._highs.changeObjectiveOffset(offset)

    def set_costs(self, columns: Integers, costs: ArrayLike) -> None:
        if not np.isfinite(costs).all():
            raise ValueError("A cost is not finite.")
        self.program.cost[columns] = costs
        if self._highs is not None:
            self._highs.changeColsCost(len(columns), columns.astype(np.int32), self.program.cost[columns])

    def set_bounds(self, columns: Integers, lower: ArrayLike, upper: ArrayLike) -> None:
        if np.isnan(lower).any() or np.isnan(upper).any():
            raise ValueError("A bound is not a number.")
        program = self.program
        program.lower[columns], program.upper[columns] = lower, upper
        if self._highs is not None:
            columns = np.unique(columns) if (columns[1:] <= columns[:-1]).any() else columns
            lower, upper = program.lower[columns], program.upper[columns]
            self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        program = self.program
        program.matrix = sparse.vstack([program.matrix, matrix], format="csr")
        program.row_lower, program.row_upper = np.append(program.row_lower, lower), np.append(program.row_upper, upper)
        if self._highs is not None:
            starts, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
            self._highs.addRows(len(lower), lower, upper, matrix.nnz, starts, indices, matrix.data)

    def cap(self, coefficients: Floats, most: float) -> None:
        """Add the row: coefficients × x ≤ most."""
        self.add_rows(sparse.csr_array(coefficients[None, :]), np.array([-np.inf]), np.array([most]))

    @contextmanager
    def trying(self) -> Iterator[None]:
        """Bounds, costs and added rows are as before once this ends."""
        program = self.program
        lower, upper, cost, offset = program.lower.copy(), program.upper.copy(), program.cost.copy(), program.offset
        matrix, row_lower, row_upper = program.matrix, program.row_lower, program.row_upper
        try:
            yield
        finally:
            changed = np.flatnonzero((program.lower != lower) | (program.upper != upper))
            self.set_bounds(changed, lower[changed], upper[changed])
            if offset != program.offset or (program.cost != cost).any():
                self.set_objective(cost, offset)
            if len(added := np.arange(len(row_lower), len(program.row_lower), dtype=np.int32)):
                if self._highs is not None:
                    self._highs.deleteRows(len(added), added)
                program.matrix, program.row_lower, program.row_upper = matrix, row_lower, row_upper
