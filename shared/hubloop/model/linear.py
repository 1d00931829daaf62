"""Linear expressions for `DirectBuilder`: one at a time, and a whole row of steps at once.

`LinearArray` behaves as a numpy array of `Linear` objects does. Sums, multiples, slices and `np.concatenate` take a few
operations on whole arrays. For all else, it becomes that array of objects.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hubloop.arrays import Floats, Integers

Entries: TypeAlias = tuple[Integers, Integers, Floats, Floats]
"""The position, column and factor of every entry, and the constant at each position."""
_Layer: TypeAlias = tuple[Integers, Floats]
"""A column and its factor at each position."""

_MOST_PADDING = 8


class Linear:
    """constant + Σ factors × columns. A column may occur more than once."""

    __slots__ = ("columns", "constant", "factors")

    def __init__(self, columns: tuple[int, ...], factors: tuple[float, ...], constant: float) -> None:
        self.columns, self.factors, self.constant = columns, factors, constant

    def __add__(self, other: Any) -> "Linear":
        if type(other) is Linear:
            return Linear(self.columns + other.columns, self.factors + other.factors, self.constant + other.constant)
        if isinstance(other, _ARRAYS):
            return NotImplemented
        return Linear(self.columns, self.factors, self.constant + other) if other else self

    def __mul__(self, by: Any) -> "Linear":
        if type(by) is Linear or isinstance(by, _ARRAYS):
            return NotImplemented
        return Linear(self.columns, tuple([factor * by for factor in self.factors]), self.constant * by)

    def __neg__(self) -> "Linear":
        return Linear(self.columns, tuple([-factor for factor in self.factors]), -self.constant)

    def __sub__(self, other: Any) -> "Linear":
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "Linear":
        return (-self).__add__(other)

    def __truediv__(self, by: Any) -> "Linear":
        return self.__mul__(1 / by)

    __radd__ = __add__
    __rmul__ = __mul__


class LinearArray:
    """constant + Σ over the layers of factors × columns, at each position. No array within it is ever written to."""

    __slots__ = ("constant", "layers")
    dtype, ndim = np.dtype(object), 1

    def __init__(self, layers: tuple[_Layer, ...], constant: Floats) -> None:
        self.layers, self.constant = layers, constant

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Any) -> Any:
        if _is_numbers(other, len(self)):
            return LinearArray(self.layers, self.constant + other)
        if (added := _layered(other)) is None:
            return np.asarray(self) + other
        constant = self.constant + added.constant
        return LinearArray(self._spread(len(constant)) + added._spread(len(constant)), constant)

    def __mul__(self, by: Any) -> Any:
        if not _is_numbers(by, len(self)):
            return np.asarray(self) * (np.asarray(by) if type(by) is LinearArray else by)
        return LinearArray(tuple([(columns, factors * by) for columns, factors in self.layers]), self.constant * by)

    def __neg__(self) -> Any:
        return self * -1.0

    def __sub__(self, other: Any) -> Any:
        return self + _negated(other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, by: Any) -> Any:
        return self * (1 / np.asarray(by))

    def __matmul__(self, other: Any) -> Any:
        return np.asarray(self) @ other

    __radd__ = __add__
    __rmul__ = __mul__

    def __getitem__(self, index: Any) -> Any:
        constant = self.constant[index]
        if constant.ndim > 1:
            return np.asarray(self)[index]
        layers = tuple([(columns[index], factors[index]) for columns, factors in self.layers])
        if constant.ndim:
            return LinearArray(layers, constant)
        return Linear(tuple([int(one) for one, _ in layers]), tuple([float(one) for _, one in layers]), float(constant))

    def __setitem__(self, index: Any, value: Any) -> None:
        (objects := np.asarray(self))[index] = value
        changed = _padded(entries(objects))
        self.layers, self.constant = changed.layers, changed.constant

    def __iter__(self) -> Iterator[Linear]:
        if not self.layers:
            return (Linear((), (), constant) for constant in self.constant.tolist())
        columns, factors = (zip(*(layer[side].tolist() for layer in self.layers), strict=True) for side in (0, 1))
        return map(Linear, columns, factors, self.constant.tolist())

    def sum(self, axis: int | None = None, *, keepdims: bool = False) -> Any:
        _, columns, factors, constant = entries(self)
        total = Linear(tuple(columns.tolist()), tuple(factors.tolist()), float(constant.sum()))
        return np.full(1, total, dtype=object) if keepdims else total

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.fromiter(self, dtype=object, count=len(self))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and not options and ufunc in _OPERATORS:
            (left, right), (forward, reflected) = inputs, _OPERATORS[ufunc]
            return forward(self, right) if left is self else reflected(self, left)
        if (method == "at" and inputs[0] is self) or any(type(out) is LinearArray for out in options.get("out", ())):
            return NotImplemented
        return getattr(ufunc, method)(*_plain(inputs), **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.concatenate and len(arguments) == 1 and not options:
            parts = [part for part in map(_layered, arguments[0]) if part is not None]
            if len(parts) == len(arguments[0]):
                return _joined(parts)
        if function is np.broadcast_to and arguments[1:] == (len(self),):
            return self
        return function(*_plain(arguments), **{name: _plain(value) for name, value in options.items()})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def _spread(self, count: int) -> tuple[_Layer, ...]:
        if len(self) == count:
            return self.layers
        return tuple([(columns.repeat(count), factors.repeat(count)) for columns, factors in self.layers])


_ARRAYS = (np.ndarray, LinearArray)
_OPERATORS: dict[np.ufunc, tuple[Any, Any]] = {
    np.add: (LinearArray.__add__, LinearArray.__add__),
    np.subtract: (LinearArray.__sub__, LinearArray.__rsub__),
    np.multiply: (LinearArray.__mul__, LinearArray.__mul__),
}


def entries(terms: Any) -> Entries:
    """Of expressions or numbers, single or in an array."""
    if type(terms) is not LinearArray:
        terms = np.atleast_1d(terms)
        if terms.dtype == object:
            return _object_entries(terms.tolist())
        terms = LinearArray((), terms.astype(np.float64))
    return (
        np.arange(len(terms) * len(terms.layers)) % max(len(terms), 1),
        np.concatenate([np.empty(0, dtype=np.int64), *(columns for columns, _ in terms.layers)]),
        np.concatenate([np.empty(0), *(factors for _, factors in terms.layers)]),
        terms.constant,
    )


def _object_entries(terms: Sequence[Any]) -> Entries:
    linear = [term if type(term) is Linear else Linear((), (), term) for term in terms]
    columns = [term.columns for term in linear]
    return (
        np.repeat(np.arange(len(linear)), np.fromiter(map(len, columns), np.int64, len(columns))),
        np.fromiter(chain.from_iterable(columns), np.int64),
        np.fromiter(chain.from_iterable([term.factors for term in linear]), np.float64),
        np.array([term.constant for term in linear], dtype=np.float64),
    )


def _is_numbers(value: Any, count: int) -> bool:
    """A number, or one for each position."""
    if type(value) is np.ndarray:
        return value.dtype != object and value.shape in ((), (1,), (count,))
    return isinstance(value, float | int | np.number)


def _negated(value: Any) -> Any:
    if type(value) is LinearArray or isinstance(value, float | int):
        return -value
    layered = _layered(value)
    return np.asarray(value) * -1.0 if layered is None else -layered


def _layered(value: Any) -> LinearArray | None:
    """None if it is no row, or if a few long expressions would make many layers of nothing."""
    if type(value) is LinearArray:
        return value
    if (value := np.atleast_1d(value)).ndim > 1:
        return None
    if value.dtype != object:
        return LinearArray((), value.astype(np.float64))
    found = entries(value)
    depth = int(np.bincount(found[0], minlength=1).max())
    return _padded(found) if depth <= _MOST_PADDING else None


def _padded(found: Entries) -> LinearArray:
    """From entries in the order of their positions. Where a layer has none, its factor is 0."""
    positions, columns, factors, constant = found
    depths = np.arange(len(positions)) - np.searchsorted(positions, positions)
    shape = (int(depths.max(initial=-1)) + 1, len(constant))
    column_table, factor_table = np.zeros(shape, dtype=np.int64), np.zeros(shape)
    column_table[depths, positions], factor_table[depths, positions] = columns, factors
    return LinearArray(tuple(zip(column_table, factor_table, strict=True)), constant)


def _joined(parts: Sequence[LinearArray]) -> LinearArray:
    layers = []
    for depth in range(max(len(part.layers) for part in parts)):
        found = [
            part.layers[depth] if depth < len(part.layers) else (np.zeros(len(part), np.int64), np.zeros(len(part)))
            for part in parts
        ]
        layers.append((np.concatenate([one for one, _ in found]), np.concatenate([one for _, one in found])))
    return LinearArray(tuple(layers), np.concatenate([part.constant for part in parts]))


def _plain(value: Any) -> Any:
    """With arrays of objects in place of each `LinearArray`."""
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return np.asarray(value) if type(value) is LinearArray else value
