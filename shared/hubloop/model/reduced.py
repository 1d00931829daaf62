"""An LP that is solved again and again, in the smallest form that its fixed columns allow.

With a size fixed, `output ≤ size × profile` is only a bound. HiGHS's presolve sees that, but is skipped once there is a
basis to start from. So three reductions are made here, once:

- a row with one free column becomes a bound;
- columns that act alike, such as the output of several roofs or the two directions of a lossless store, become one;
- slack stays out until a solution needs it.
"""

from typing import Any

import numpy as np
from scipy import sparse

from hubloop.arrays import Flags, Floats, Integers
from hubloop.model.highs import Deadline, Point, Program, load, run_linear
from hubloop.model.problem import Problem
from hubloop.model.relaxation import Relaxation

_TOLERANCE = 1e-7


class Reduced(Relaxation):
    """Any bound may change, but only the costs of `adjustable` and `slack` columns, and no row may be added.

    `parameters` have equal bounds at every solve, as has any column that is fixed now and not adjustable. Each row of
    `slack` holds columns that are nearly always zero, and that enter together.
    """

    def __init__(self, problem: Problem, parameters: Integers, adjustable: Integers, slack: Integers) -> None:
        super().__init__(problem)
        program = self.program
        self._solver: Any = None
        steady = np.ones(len(program.cost), dtype=bool)
        steady[adjustable] = steady[slack] = steady[problem.integers] = False
        given = (program.lower == program.upper) & steady
        given[parameters] = True
        self._given, self._free = np.flatnonzero(given), np.flatnonzero(~given)
        self._outer, inner = program.matrix[:, self._given], program.matrix[:, self._free]
        counts = np.diff(inner.indptr)
        self._empty, self._single, self._rows = (np.flatnonzero(one) for one in (counts == 0, counts == 1, counts > 1))
        self._bounded, self._factor = (one[inner.indptr[self._single]] for one in (inner.indices, inner.data))
        matrix = sparse.csc_array(inner[self._rows])
        has_upper = np.isfinite(program.upper[self._free])
        has_upper[self._bounded[np.isfinite(program.row_upper[self._single]) & (self._factor > 0)]] = True
        boxed = steady[self._free] & has_upper & np.isfinite(program.lower[self._free])
        self._first, self._merged, self._scale = _parallel(matrix, program.cost[self._free], boxed)
        self._shared = np.flatnonzero(np.bincount(self._merged)[self._merged] > 1)
        self._matrix = matrix[:, self._first]
        groups = np.full(len(program.cost), -1)
        groups[slack] = np.arange(len(slack))[:, None]
        self._waiting = groups[self._free][self._first]
        if (self._waiting >= 0).all():
            # HiGHS does not solve a model without columns.
            self._waiting[:] = -1
        self._inside = np.flatnonzero(self._waiting < 0)
        self._held: list[Floats] = []

    def solve(self, deadline: Deadline) -> Point | None:
        """The point is in the columns and rows of the whole program."""
        program, values = self.program, self.program.lower[self._given]
        moved = self._outer @ values
        low, high = program.row_lower - moved, program.row_upper - moved
        sides = low[self._single] / self._factor, high[self._single] / self._factor
        least, most = np.minimum(*sides), np.maximum(*sides)
        lower, upper = program.lower[self._free], program.upper[self._free]
        np.maximum.at(lower, self._bounded, least)
        np.minimum.at(upper, self._bounded, most)
        if np.concatenate([lower - upper, low[self._empty], -high[self._empty]]).max(initial=0.0) > _TOLERANCE:
            return None
        lower, cost = np.minimum(lower, upper), program.cost[self._free]
        sides = self._scale * lower, self._scale * upper
        ends: list[Any] = [np.bincount(self._merged, end(*sides), len(self._first)) for end in (np.minimum, np.maximum)]
        if (found := self._sift([cost[self._first], *ends, low[self._rows], high[self._rows]], deadline)) is None:
            return None
        assert found.reduced_costs is not None
        x, row_duals = program.lower.copy(), np.zeros(len(low))
        x[self._free], row_duals[self._rows] = self._shared_out(found.x, lower, upper), found.row_duals
        # A column's reduced cost is the dual of one row that set the bound at which it stands, if a row did.
        duals = (found.reduced_costs[self._merged] * self._scale)[self._bounded]
        binding = np.flatnonzero(np.where(duals > 0, least >= lower[self._bounded], most <= upper[self._bounded]))
        binding = binding[np.unique(self._bounded[binding], return_index=True)[1]]
        row_duals[self._single[binding]] = duals[binding] / self._factor[binding]
        objective = float(program.cost @ x) + program.offset
        return Point(x, objective, objective, program.cost - row_duals @ program.matrix, row_duals)

    def _sift(self, numbers: list[Floats], deadline: Deadline) -> Point | None:
        """The optimum in the merged columns. Slack enters where it would pay, or where there is no solution without."""
        cost, lower, upper, low, high = numbers
        while True:
            self._hold([cost[self._inside], lower[self._inside], upper[self._inside], low, high])
            found, waiting = run_linear(self._solver, deadline, presolve=False), self._waiting >= 0
            if found is None:
                if not waiting.any():
                    return None
                _, has_ray, ray = self._solver.getDualRay()
                wanted = waiting & (ray @ self._matrix > _TOLERANCE) if has_ray else waiting
                wanted = wanted if wanted.any() else waiting
            else:
                reduced = cost - found.row_duals @ self._matrix
                if not (wanted := waiting & (reduced < -_TOLERANCE)).any():
                    x = np.zeros(len(cost))
                    x[self._inside] = found.x
                    return Point(x, found.objective, found.bound, reduced, found.row_duals)
            new = np.flatnonzero(np.isin(self._waiting, self._waiting[wanted]))
            added, own = self._matrix[:, new], [cost[new], lower[new], upper[new]]
            self._solver.addCols(len(new), *own, added.nnz, added.indptr, added.indices, added.data)
            self._held[:3] = [np.append(*pair) for pair in zip(self._held, own, strict=False)]
            self._waiting[new], self._inside = -1, np.append(self._inside, new)

    def _hold(self, new: list[Floats]) -> None:
        (cost, lower, upper, low, high), old, self._held = new, self._held, new
        if not old:
            self._solver = load(Program(cost, self._matrix[:, self._inside].tocsr(), low, high, lower, upper))
            return
        changed = [one != other for one, other in zip(old, new, strict=True)]
        if len(at := np.flatnonzero(changed[0])):
            self._solver.changeColsCost(len(at), at, cost[at])
        if len(at := np.flatnonzero(changed[1] | changed[2])):
            self._solver.changeColsBounds(len(at), at, lower[at], upper[at])
        if len(at := np.flatnonzero(changed[3] | changed[4])):
            self._solver.changeRowsBounds(len(at), at, low[at], high[at])

    def _shared_out(self, merged: Floats, lower: Floats, upper: Floats) -> Floats:
        """From their lower bounds, the columns of one direction rise by the same share of their range."""
        x, at = merged[self._merged], self._shared
        group, scale, room = self._merged[at], self._scale[at], upper[at] - lower[at]
        rise = x[at] - np.bincount(group, scale * lower[at])[group]
        room = np.where(scale * rise > 0, room, 0.0)
        whole = np.bincount(group, scale * room)[group]
        x[at] = lower[at] + room * np.divide(rise, whole, out=np.zeros(len(at)), where=whole != 0)
        return x


def _parallel(matrix: sparse.csc_array, cost: Floats, eligible: Flags) -> tuple[Integers, Integers, Floats]:
    """The first column of each group, each column's group, and its sign against that first one.

    Only columns with one or two entries are compared, and only those that are equal or opposite, costs included.
    """
    counts, starts = np.diff(matrix.indptr), matrix.indptr[:-1]
    at = np.flatnonzero(eligible & (counts > 0) & (counts <= 2))
    one, other = starts[at], starts[at] + counts[at] - 1
    sign, leader = np.ones(len(cost)), np.arange(len(cost))
    sign[at] = np.sign(matrix.data[one])
    keys = np.array([matrix.indices[one], matrix.indices[other], matrix.data[one], matrix.data[other], cost[at]])
    keys[2:] *= sign[at]
    order = np.lexsort(keys)
    begins = np.append(True, (np.diff(keys[:, order]) != 0).any(axis=0))[: len(at)]
    leader[at[order]] = at[order][begins][np.cumsum(begins) - 1]
    first, merged = np.unique(leader, return_inverse=True)
    return first, merged, sign * sign[leader]
