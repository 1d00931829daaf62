"""A series' past laid out by the local clock, beside what is known ahead of time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.times import DAY
from hubloop_forecast.cleaning import cleaned
from hubloop_forecast.days import Calendar, Grid, day_types
from hubloop_forecast.kinds import Kind
from hubloop_forecast.record import Record

LOOKBACK_DAYS = 28
Signal: TypeAlias = Callable[[int, int, int], Floats]
"""Gives the means of so many steps of a length from an instant: `(start, count, step)`. NaN where unknown."""


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What a forecast may use besides the series' own past."""

    calendar: Calendar
    prior: Signal
    """What to expect at a time of day of which the last weeks say nothing."""
    clear_sky: Signal | None = None
    """A solar plant's output under a clear sky, which is 0 only at night."""
    ceiling: float = np.inf
    driver: Signal | None = None
    """The weather that matters most to the series: measured before the origin, and forecast after it."""
    informed: bool = False
    """Whether there is a forecast of the driver."""


@dataclass(frozen=True, eq=False)
class Frame:
    """Arrays by position. Position 0 has the grid's number `first`, and `values` are NaN from position `now` on."""

    kind: Kind
    grid: Grid
    first: int
    now: int
    previous: int
    """The position of the step before `now`."""
    ahead: Integers
    """The position of each step that is to be forecast."""
    values: Floats
    day_types: Integers
    prior: Floats
    clear_sky: Floats | None
    ceiling: float
    driver: Floats | None


def build_frame(
    record: Record, kind: Kind, grid: Grid, around: Surroundings, *, origin: int, begin: int, days: int, steps: int
) -> Frame:
    """The `days` before the step that starts at `begin` and `steps` from it, with what was known at `origin`.

    LOOKBACK_DAYS and a little more come first, so that every lag of a position within `days` exists.
    """
    past = (days + LOOKBACK_DAYS + 1) * grid.per_day
    start = begin - past * grid.step
    numbers = grid.numbers(start, past + steps)
    first = int(numbers.min())
    positions = numbers - first
    length = int(positions.max()) + 1
    now = int(positions[past])

    def laid(values: Floats) -> Floats:
        result = np.full(length, np.nan)
        result[positions[: len(values)]] = values
        return result

    def signal(source: Signal | None) -> Floats | None:
        return laid(source(start, past + steps, grid.step)) if source else None

    values = laid(cleaned(record.steps_before(origin, start, past, grid.step), grid.step, kind))
    values[now:] = np.nan
    recent = values[now - LOOKBACK_DAYS * grid.per_day : now].reshape(LOOKBACK_DAYS, -1)
    prior = laid(around.prior(start, past + steps, grid.step)) if np.isnan(recent).all(axis=0).any() else None
    day = (first + np.arange(length)) * grid.step // DAY
    types = day_types(around.calendar, int(day[0]), int(day[-1] - day[0]) + 1)[day - day[0]]
    return Frame(
        kind=kind,
        grid=grid,
        first=first,
        now=now,
        previous=min(int(positions[past - 1]), now - 1),
        ahead=np.maximum(positions[past:], now),
        values=values,
        day_types=types if kind.follows_people else np.zeros_like(types),
        prior=np.zeros(length) if prior is None else np.nan_to_num(prior),
        clear_sky=signal(around.clear_sky),
        ceiling=around.ceiling,
        driver=signal(around.driver),
    )
