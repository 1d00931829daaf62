"""What ties a step to those before it, on each kind of timeline. Assets reach this through their `Site`."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.model.builder import Builder, Terms
from hubloop.model.sizes import Place
from hubloop.model.timeline import Timeline


@dataclass(frozen=True)
class Carry:
    """One number that passes from an open timeline to the next."""

    place: Place
    name: str
    kind: Literal["level", "state", "history"]
    """A level is worth aiming at. A state follows from on/off decisions. History can be left out of a lower bound."""
    lowest: float
    highest: float
    per_size: bool
    """Whether those limits, which hold at the end, are shares of the size."""
    incoming: int
    outgoing: int
    """Columns. `row` ties the outgoing one to the last step."""
    row: int


@dataclass(frozen=True, eq=False)
class Level:
    """level = kept × level before + inflow, between `lowest` and `highest`."""

    inflow: Terms
    kept: Floats
    lowest: Terms
    highest: Terms
    limits: tuple[str, str]
    """The fields behind `highest` and `lowest`."""


def bounded(builder: Builder, count: int, lowest: Terms, highest: Terms, limit: str, lower_limit: str = "") -> Terms:
    """Variables whose limits are bounds where they are numbers, and rows where they hold variables."""
    low, high = lowest.dtype == object, highest.dtype == object
    variables = builder.variables(
        count, 0.0 if low else lowest, np.inf if high else highest, limit=limit, lower_limit=lower_limit
    )
    if low:
        builder.at_most(lowest, variables, lower_limit)
    if high:
        builder.at_most(variables, highest, limit)
    return variables


def chain(builder: Builder, level: Level, first: Terms | None) -> Terms:
    """The level at the end of each step, after `first`, or in a cycle."""
    values = bounded(builder, len(level.kept), level.lowest, level.highest, *level.limits)
    before = np.concatenate([values[-1:] if first is None else first, values[:-1]])
    builder.equal(values, before * level.kept + level.inflow)
    return values


def linked(builder: Builder, timeline: Timeline, level: Level) -> Terms:
    """A level across the real year from typical periods. Gives the lowest that each step ever has.

    level = what is left of the real period's start + the change within the typical period (Kotzur et al., 2018).
    The limits then need only hold for the lowest and the highest start that each typical period has.
    """
    assert timeline.calendar is not None
    sequence, periods = timeline.calendar.sequence, timeline.periods
    within = builder.variables(timeline.steps, -np.inf)
    lowest_start, highest_start = (builder.variables(len(periods), -np.inf) for _ in range(2))
    before, left, period_of = np.roll(within, 1), np.empty(timeline.steps), np.empty(timeline.steps, dtype=np.int64)
    for index, period in enumerate(periods):
        before[period.start], left[period], period_of[period] = 0.0, np.cumprod(level.kept[period]), index
    builder.equal(within, before * level.kept + level.inflow)
    least: Terms = lowest_start[period_of] * left + within
    builder.at_most(level.lowest, least, level.limits[1])
    builder.at_most(highest_start[period_of] * left + within, level.highest, level.limits[0])
    starts, last = builder.variables(len(sequence), -np.inf), np.array([one.stop - 1 for one in periods])[sequence]
    builder.equal(np.roll(starts, -1), starts * left[last] + within[last])
    builder.at_most(lowest_start[sequence], starts)
    builder.at_most(starts, highest_start[sequence])
    return least


def earlier_in_cycle(timeline: Timeline, back: int) -> Integers:
    """For each step, the one `back` steps before it, where each period follows on itself."""
    return np.concatenate([np.roll(np.arange(period.start, period.stop), back) for period in timeline.periods])
