"""Writes a Pyomo model from arrays of expressions, and compiles it to matrices."""

import gc
import importlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from hubloop.arrays import Floats, Integers
from hubloop.errors import InputError
from hubloop.model.problem import Balance, Key, Limit, Pairs, Problem

Terms: TypeAlias = NDArray[Any]
"""Linear expressions or plain numbers, as a rule one for each step. numpy's arithmetic works on them."""

# HiGHS takes 1e20 for infinity, and refuses a coefficient above this.
_LARGEST = 1e15


@contextmanager
def paused_gc() -> Iterator[None]:
    """A model is millions of small objects without cycles, which the collector would only search again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _check_numbers(problem: Problem) -> None:
    """One NaN makes HiGHS hang on an LP, and call a MILP optimal."""
    numbers = np.concatenate([problem.matrix.data, problem.row_upper, problem.totals.data, problem.offsets])
    if not (np.abs(numbers) < _LARGEST).all() or np.isnan([problem.lower, problem.upper]).any():
        raise InputError(f"The model holds a number beyond {_LARGEST:g}. Check the sizes, prices and their units.")


class Matrices(NamedTuple):
    """The rows, each an equation or an upper limit, and the totals."""

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    totals: sparse.csr_array
    offsets: Floats


class Reader:
    """Finds the columns of variables, and the values of expressions."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self._loaded: Floats | None = None

    def register(self, variables: list[Any]) -> None:
        columns = range(len(self.variables), len(self.variables) + len(variables))
        self._columns.update(zip(map(id, variables), columns, strict=True))
        self.variables += variables

    def columns(self, variables: Any) -> Integers:
        return np.array([self._columns[id(variable)] for variable in variables], dtype=np.int64)

    def values(self, terms: Terms, point: Floats) -> Floats:
        if terms.dtype != object:
            return terms.astype(float)
        if all(id(term) in self._columns for term in terms):
            return point[self.columns(terms)]
        if self._loaded is not point:
            for variable, value in zip(self.variables, point.tolist(), strict=False):
                variable.set_value(value, skip_validation=True)
            self._loaded = point
        return np.array([term() if callable(term) else term for term in terms], dtype=float)


class Builder:
    """One optimisation model. Several operations, such as scenarios, may share it.

    Only `_new_variables`, `_new_rows`, `_summands` and `_matrices` know how expressions are held.
    """

    def __init__(self) -> None:
        self._reader = Reader()
        self._bounds: list[Floats] = []
        self._integers: list[Integers] = []
        self._pairs: list[Integers] = []
        self._rows: list[Any] = []
        self._totals: dict[Key, list[Any]] = defaultdict(list)
        self._limits: list[Limit] = []
        self._wishes: dict[int, list[Integers]] = defaultdict(list)
        self._components = self._width = self._height = 0
        self.balances: list[Balance] = []
        # Part of every row. Pyomo drops a row without variables, or fails on it; here it stays, and can be explained.
        self._zero = self.variables(1, 0.0, 0.0)[0]

    @cached_property
    def _pyomo(self) -> Any:
        return importlib.import_module("hubloop.model.pyomo_parts")

    @cached_property
    def _model(self) -> Any:
        return self._pyomo.ConcreteModel()

    def variables(
        self,
        count: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        integer: bool = False,
        limit: str = "",
        lower_limit: str = "",
    ) -> Terms:
        """The limits name the fields behind the upper and the lower bound, for when those are in the way."""
        columns, bounds = np.arange(self._width, self._width + count), np.empty((2, count))
        bounds[0], bounds[1] = lower, upper
        self._width += count
        self._bounds.append(bounds)
        if integer:
            self._integers.append(columns)
        if limit:
            self._limits.append(Limit(limit, columns, "upper"))
        if lower_limit:
            self._limits.append(Limit(lower_limit, columns, "lower"))
        return self._new_variables(columns)

    def columns(self, variables: Terms) -> Integers:
        return self._reader.columns(variables)

    def equal(self, left: ArrayLike, right: ArrayLike, limit: str = "") -> Integers:
        """Gives the new rows' indices."""
        return self._relate(left, right, limit, equal=True)

    def at_most(self, left: ArrayLike, right: ArrayLike, limit: str = "") -> Integers:
        return self._relate(left, right, limit, equal=False)

    def exclusive(self, first: Terms, second: Terms, eager: bool = False) -> None:
        """Of each pair of variables, at most one is above zero. Their bounds must follow from the model."""
        self._pairs.append(np.array([self.columns(first), self.columns(second), np.full(len(first), eager)]))

    def add(self, key: str | Key, terms: ArrayLike) -> None:
        """Add to a total. Totals whose keys begin alike are summed on demand: `("cost", "wear", …)` is `"cost"`."""
        self._totals[(key,) if isinstance(key, str) else key] += self._summands(terms)

    def wishes(self, tier: int, weights: Floats, upper: ArrayLike = np.inf) -> Terms:
        """Variables that measure missed wishes. The lowest tier is the last to yield."""
        missed = self.variables(len(weights), 0.0, upper)
        self._wishes[tier].append(self.columns(missed))
        self.add(("wish", tier), missed * weights)
        return missed

    def compile(self) -> Problem:
        """Once, when all is written."""
        self.equal(0.0, 0.0)
        lower, upper = np.concatenate(self._bounds, axis=1)
        first, second, eager = np.concatenate([np.empty((3, 0), dtype=np.int64), *self._pairs], axis=1)
        problem = Problem(
            **self._matrices()._asdict(),
            lower=lower,
            upper=upper,
            integers=np.concatenate([np.empty(0, dtype=np.int64), *self._integers]),
            pairs=Pairs(first, second, eager.astype(bool)),
            keys=list(self._totals),
            limits=self._limits,
            balances=self.balances,
            wishes={tier: np.concatenate(found) for tier, found in sorted(self._wishes.items())},
            reader=self._reader,
        )
        _check_numbers(problem)
        # The rows take most of the memory, and are not needed to read a solution.
        self._rows, self._totals = [], defaultdict(list)
        return problem

    def _relate(self, left: ArrayLike, right: ArrayLike, limit: str, *, equal: bool) -> Integers:
        rows = self._height + np.arange(self._new_rows(np.subtract(left, right), equal=equal))
        self._height += len(rows)
        if limit:
            self._limits.append(Limit(limit, rows, "rows"))
        return rows

    def _new_variables(self, columns: Integers) -> Terms:
        created = list(self._attach(self._pyomo.Var(range(len(columns)))).values())
        self._reader.register(created)
        return np.fromiter(created, dtype=object, count=len(columns))

    def _new_rows(self, differences: Terms, *, equal: bool) -> int:
        """Each difference is zero, or at most that. Gives their number."""
        terms = [term + self._zero for term in np.atleast_1d(differences).tolist()]
        relations = [term == 0 if equal else term <= 0 for term in terms]
        self._rows += self._attach(
            self._pyomo.Constraint(range(len(relations)), rule=lambda _, index: relations[index])
        ).values()
        return len(relations)

    def _summands(self, terms: ArrayLike) -> list[Any]:
        return list(np.atleast_1d(terms).tolist())

    def _matrices(self) -> Matrices:
        with paused_gc():
            sums = [self._pyomo.quicksum(summands) + self._zero for summands in self._totals.values()] or [self._zero]
            self._attach(self._pyomo.Objective(range(len(sums)), rule=lambda _, index: sums[index]))
            compiled = self._pyomo.LinearStandardFormCompiler().write(self._model, mixed_form=True, set_sense=None)
        # Pyomo keeps the order of declaration, which the rows' indices rest on.
        assert all(row.constraint is mine for row, mine in zip(compiled.rows, self._rows, strict=True))
        for component in list(self._model.component_objects((self._pyomo.Constraint, self._pyomo.Objective))):
            self._model.del_component(component)
        columns, count = self._reader.columns(compiled.columns), len(self._totals)
        sense, rhs = np.array([row.bound_type for row in compiled.rows]), np.array(compiled.rhs, dtype=float)
        return Matrices(
            _placed(compiled.A, columns, self._width),
            np.where(sense <= 0, rhs, -np.inf),
            np.where(sense >= 0, rhs, np.inf),
            _placed(compiled.c, columns, self._width)[:count],
            np.array(compiled.c_offset, dtype=float)[:count],
        )

    def _attach(self, component: Any) -> Any:
        self._components += 1
        self._model.add_component(f"c{self._components}", component)
        return component


def _placed(matrix: Any, columns: Integers, width: int) -> sparse.csr_array:
    """Pyomo leaves out unused variables and orders the rest by use. Here each gets the column it was created with."""
    entries = sparse.coo_array(matrix)
    real = (columns[entries.col] != 0) & (entries.data != 0)
    placed = (entries.data[real].astype(float), (entries.row[real], columns[entries.col[real]]))
    return sparse.csr_array(placed, shape=(entries.shape[0], width))
