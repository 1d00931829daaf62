"""A builder that collects the matrices itself.

Where a model is solved in milliseconds, as a micro-hub's day or a design's week is, Pyomo's expression trees would take
most of the time. The assets write the same equations on either builder, and get the same matrices.
"""

from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from hubloop.arrays import Floats, Integers
from hubloop.model.builder import Builder, Reader, Terms, check_numbers
from hubloop.model.problem import Limit, Pairs, Problem


class _Linear:
    """constant + Σ factors × columns. A column may occur more than once."""

    __slots__ = ("columns", "constant", "factors")

    def __init__(self, columns: tuple[int, ...], factors: tuple[float, ...], constant: float) -> None:
        self.columns, self.factors, self.constant = columns, factors, constant

    def __add__(self, other: Any) -> "_Linear":
        if type(other) is _Linear:
            return _Linear(self.columns + other.columns, self.factors + other.factors, self.constant + other.constant)
        if isinstance(other, np.ndarray):
            return NotImplemented
        return _Linear(self.columns, self.factors, self.constant + other) if other else self

    def __mul__(self, by: Any) -> "_Linear":
        if isinstance(by, _Linear | np.ndarray):
            return NotImplemented
        return _Linear(self.columns, tuple([factor * by for factor in self.factors]), self.constant * by)

    def __neg__(self) -> "_Linear":
        return _Linear(self.columns, tuple([-factor for factor in self.factors]), -self.constant)

    def __sub__(self, other: Any) -> "_Linear":
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "_Linear":
        return (-self).__add__(other)

    def __truediv__(self, by: Any) -> "_Linear":
        return self.__mul__(1 / by)

    __radd__ = __add__
    __rmul__ = __mul__


_NOTHING = _Linear((), (), 0.0)


def _entries(terms: list[Any]) -> tuple[Integers, Integers, Floats, Floats]:
    """The position, column and factor of every entry, and each term's constant."""
    linear = [term if type(term) is _Linear else _NOTHING + term for term in terms]
    columns = [term.columns for term in linear]
    return (
        np.repeat(np.arange(len(linear)), np.fromiter(map(len, columns), np.int64, len(columns))),
        np.fromiter(chain.from_iterable(columns), np.int64),
        np.fromiter(chain.from_iterable([term.factors for term in linear]), np.float64),
        np.array([term.constant for term in linear], dtype=np.float64),
    )


class _Reader(Reader):
    def columns(self, variables: Any) -> Integers:
        return np.array([variable.columns[0] for variable in variables], dtype=np.int64)

    def values(self, terms: Terms, point: Floats) -> Floats:
        if terms.dtype != object:
            return terms.astype(float)
        positions, columns, factors, constants = _entries(terms.tolist())
        return constants + np.bincount(positions, factors * point[columns], len(constants))


class DirectBuilder(Builder):
    def __init__(self) -> None:
        self._width = 0
        self._equalities: list[bool] = []
        super().__init__()
        self._reader = _Reader()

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
        columns, bounds = np.arange(self._width, self._width + count), np.empty((2, count))
        self._width += count
        bounds[0], bounds[1] = lower, upper
        self._bounds.append(bounds)
        self._integers += [columns] if integer else []
        self._limits += [Limit(limit, columns, "upper")] if limit else []
        self._limits += [Limit(lower_limit, columns, "lower")] if lower_limit else []
        return np.fromiter([_Linear((column,), (1.0,), 0.0) for column in columns.tolist()], dtype=object, count=count)

    def equal(self, left: ArrayLike, right: ArrayLike, limit: str = "") -> Integers:
        return self._relate(left, right, limit, equal=True)

    def at_most(self, left: ArrayLike, right: ArrayLike, limit: str = "") -> Integers:
        return self._relate(left, right, limit, equal=False)

    def _relate(self, left: ArrayLike, right: ArrayLike, limit: str, *, equal: bool) -> Integers:
        terms = np.atleast_1d(np.subtract(left, right)).tolist()
        rows = len(self._rows) + np.arange(len(terms))
        self._rows += terms
        self._equalities += [equal] * len(terms)
        self._limits += [Limit(limit, rows, "rows")] if limit else []
        return rows

    def compile(self) -> Problem:
        self.equal(0.0, 0.0)
        keys, (lower, upper) = list(self._totals), np.concatenate(self._bounds, axis=1)
        rows, columns, factors, constants = _entries(self._rows)
        matrix = sparse.csr_array((factors, (rows, columns)), shape=(len(constants), self._width))
        matrix.eliminate_zeros()
        owners = np.repeat(np.arange(len(keys)), np.array([len(self._totals[key]) for key in keys], dtype=np.int64))
        positions, columns, factors, offsets = _entries([term for key in keys for term in self._totals[key]])
        totals = sparse.csr_array((factors, (owners[positions], columns)), shape=(len(keys), self._width))
        first, second, eager = np.concatenate([np.empty((3, 0), dtype=np.int64), *self._pairs], axis=1)
        self._rows = []
        problem = Problem(
            matrix=matrix,
            row_lower=np.where(self._equalities, -constants, -np.inf),
            row_upper=-constants,
            lower=lower,
            upper=upper,
            integers=np.concatenate([np.empty(0, dtype=np.int64), *self._integers]),
            pairs=Pairs(first, second, eager.astype(bool)),
            keys=keys,
            totals=totals,
            offsets=np.bincount(owners, offsets, len(keys)).astype(np.float64),
            limits=self._limits,
            balances=self.balances,
            wishes={tier: np.concatenate(found) for tier, found in sorted(self._wishes.items())},
            reader=self._reader,
        )
        check_numbers(problem, constants)
        return problem
