"""The rolling horizon, given by the borders of its steps."""

from collections.abc import Sequence

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR


def cycle_length(seconds: int) -> int:
    """The length of a cycle that a request asks for, where 0 means the default."""
    if seconds not in (0, 300, 600, 900):
        raise InputError(f"A cycle lasts 5, 10 or 15 minutes, not {seconds / 60:g}.")
    return seconds or 900


def edges_from(start: int, cycle_seconds: int) -> Integers:
    return np.arange(start, start + DAY + 1, cycle_seconds, dtype=np.int64)


def hours_of(edges: Integers) -> Floats:
    return np.diff(edges) / HOUR


def moved_on(values: Floats, old_edges: Integers, edges: Integers) -> Floats:
    """An earlier horizon's values on a later one. Steps beyond its end repeat the day before."""
    starts = edges[:-1] - DAY * np.maximum((edges[:-1] - old_edges[-1]) // DAY + 1, 0)
    steps: Integers = np.searchsorted(old_edges, starts, side="right") - 1
    return values.take(steps, mode="clip")


def planned(values: Sequence[float], start: int, step_seconds: int, edges: Integers) -> Floats:
    """A day-ahead profile on the horizon, held so that its energy is kept. NaN beyond its end."""
    return Series(start, step_seconds, np.array(values, dtype=np.float64)).means(edges[:-1], edges[1:])
