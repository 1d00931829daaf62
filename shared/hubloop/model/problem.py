"""A model as matrices, with all that is needed to read its solutions."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

import numpy as np
from scipy import sparse

from hubloop.arrays import Flags, Floats, Integers

if TYPE_CHECKING:
    from hubloop.model.builder import Reader
    from hubloop.model.timeline import Timeline

Key: TypeAlias = tuple[Hashable, ...]


@dataclass(frozen=True, eq=False)
class Limit:
    """Bounds or rows that come from one field of the community file."""

    field: str
    """As the user would find it: `supplies.grid.import_limit`."""
    indices: Integers
    on: Literal["rows", "upper", "lower"]


@dataclass(frozen=True, eq=False)
class Balance:
    """The rows, one for each step, that say: what a place is given equals what it takes."""

    carrier: str
    member: str | None
    """None for the community's network."""
    rows: Integers
    needs: dict[str, Floats]
    """The demand of each member behind it."""
    timeline: "Timeline"


@dataclass(frozen=True, eq=False)
class Pairs:
    """Columns of which at most one in each pair is above zero."""

    first: Integers
    second: Integers
    eager: Flags
    """Pairs that the relaxation nearly always breaks, and that get their binary at once."""


@dataclass(frozen=True, eq=False)
class Problem:
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integers: Integers
    pairs: Pairs
    keys: Sequence[Key]
    """The names of the totals, each a row of `totals` plus an entry of `offsets`."""
    totals: sparse.csr_array
    offsets: Floats
    limits: Sequence[Limit]
    balances: Sequence[Balance]
    wishes: dict[int, Integers]
    """For each tier, the columns that measure by how much its wishes are missed."""
    reader: "Reader"

    @property
    def width(self) -> int:
        return len(self.lower)

    def total(self, *prefix: Hashable) -> tuple[Floats, float]:
        """The coefficients and the constant of the sum of all totals whose key begins with `prefix`."""
        chosen = np.array([key[: len(prefix)] == prefix for key in self.keys], dtype=float)
        return self.totals.T @ chosen, float(self.offsets @ chosen)

    def without_pairs(self) -> Self:
        return replace(self, pairs=Pairs(self.pairs.first[:0], self.pairs.second[:0], self.pairs.eager[:0]))

    def with_slack(self, rows: Integers, sign: float) -> tuple[Self, Integers]:
        """With a new column, from zero up, added to each of these rows with this sign."""
        count = len(rows)
        slack = sparse.csr_array((np.full(count, sign), (rows, np.arange(count))), shape=(len(self.row_lower), count))
        widened = replace(
            self,
            matrix=sparse.hstack([self.matrix, slack], format="csr"),
            totals=sparse.hstack([self.totals, sparse.csr_array((len(self.keys), count))], format="csr"),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, np.inf)),
        )
        return widened, self.width + np.arange(count)


def implied_upper(matrix: sparse.csr_array, rows: tuple[Floats, Floats], lower: Floats, upper: Floats) -> Floats:
    """Upper bounds that follow from the rows, for the tightest big-M. Each pass goes one row further."""
    sides = sparse.vstack([matrix, -matrix]).tocoo()
    limit = np.concatenate([rows[1], -rows[0]])
    rising = sides.data > 0
    upper = upper.copy()
    for _ in range(6):
        least = np.bincount(sides.row, sides.data * np.where(rising, lower[sides.col], upper[sides.col]), len(limit))
        usable = rising & (np.isfinite(least) & np.isfinite(limit))[sides.row]
        row, column = sides.row[usable], sides.col[usable]
        np.minimum.at(upper, column, np.maximum(limit[row] - least[row], 0.0) / sides.data[usable] + lower[column])
    return upper
