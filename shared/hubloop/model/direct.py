"""A builder that collects the matrices itself.

Where a model is solved in milliseconds, as a micro-hub's day or a design's week is, Pyomo's expression trees would take
most of the time. The assets write the same equations on either builder, and get the same matrices.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from hubloop.arrays import Floats, Integers
from hubloop.model.builder import Builder, Matrices, Reader, Terms
from hubloop.model.linear import Entries, LinearArray, entries


class _Reader(Reader):
    def columns(self, variables: Any) -> Integers:
        if type(variables) is LinearArray and variables.layers:
            return variables.layers[0][0].copy()
        return np.array([variable.columns[0] for variable in variables], dtype=np.int64)

    def values(self, terms: Any, point: Floats) -> Floats:
        if type(terms) is LinearArray:
            return np.array(sum((factors * point[columns] for columns, factors in terms.layers), terms.constant))
        if terms.dtype != object:
            return np.array(terms, dtype=np.float64)
        positions, columns, factors, constants = entries(terms)
        return constants + np.bincount(positions, factors * point[columns], len(constants))


class DirectBuilder(Builder):
    def __init__(self) -> None:
        self._equalities: list[bool] = []
        super().__init__()
        self._reader = _Reader()

    def _new_variables(self, columns: Integers) -> Any:
        return LinearArray(((columns, np.ones(len(columns))),), np.zeros(len(columns)))

    def _new_rows(self, differences: Terms, *, equal: bool) -> int:
        self._rows.append(found := entries(differences))
        self._equalities += [equal] * len(found[3])
        return len(found[3])

    def _summands(self, terms: ArrayLike) -> list[Any]:
        return [entries(terms)]

    def _matrices(self) -> Matrices:
        firsts = np.cumsum([0, *(len(found[3]) for found in self._rows)]).tolist()
        rows = [found[0] + first for found, first in zip(self._rows, firsts, strict=False)]
        matrix, right_sides = self._sparse(rows, self._rows, firsts[-1]), -np.concatenate([e[3] for e in self._rows])
        owned = [(row, found) for row, summands in enumerate(self._totals.values()) for found in summands]
        rows = [np.full(len(found[0]), row) for row, found in owned]
        totals = self._sparse(rows, [found for _, found in owned], len(self._totals))
        offsets = np.array([sum(found[3].sum() for found in summands) for summands in self._totals.values()], float)
        return Matrices(matrix, np.where(self._equalities, right_sides, -np.inf), right_sides, totals, offsets)

    def _sparse(self, rows: Sequence[Integers], found: Sequence[Entries], height: int) -> sparse.csr_array:
        none = np.empty(0, dtype=np.int64)
        places = np.concatenate([none, *rows]), np.concatenate([none, *(columns for _, columns, _, _ in found)])
        factors = np.concatenate([np.empty(0), *(factors for _, _, factors, _ in found)])
        matrix = sparse.csr_array((factors, places), shape=(height, self._width))
        matrix.eliminate_zeros()
        return matrix
