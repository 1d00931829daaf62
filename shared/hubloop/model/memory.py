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
    """A level across the real year from typical periods (Kotzur et al., 2018). Gives the lowest that each step has.

    A typical period runs from the lowest start that it ever has. Each real one starts some way above that, and keeps
    what is left of this excess. The upper limit then need only hold for the largest excess.
    """
    assert timeline.calendar is not None
    sequence, periods = timeline.calendar.sequence, timeline.periods
    starts, largest = builder.variables(len(periods), -np.inf), builder.variables(len(periods))
    least = _from_starts(builder, timeline, level, starts)
    left = np.concatenate([np.cumprod(level.kept[period]) for period in periods])
    period_of = np.repeat(np.arange(len(periods)), [period.stop - period.start for period in periods])
    builder.at_most(least + largest[period_of] * left, level.highest, level.limits[0])
    excess, last = builder.variables(len(sequence)), np.array([period.stop - 1 for period in periods])[sequence]
    builder.equal(np.roll(starts[sequence] + excess, -1), least[last] + excess * left[last])
    builder.at_most(excess, largest[sequence])
    return least


def with_one_start(builder: Builder, timeline: Timeline, level: Level) -> Terms:
    """A level that is the same at every border between periods, which makes a far smaller model than `linked`."""
    start = builder.variables(1, -np.inf)
    values = _from_starts(builder, timeline, level, np.repeat(start, len(timeline.periods)))
    builder.equal(values[[period.stop - 1 for period in timeline.periods]], start)
    return values


def _from_starts(builder: Builder, timeline: Timeline, level: Level, starts: Terms) -> Terms:
    values = bounded(builder, timeline.steps, level.lowest, level.highest, *level.limits)
    before = np.roll(values, 1)
    before[[period.start for period in timeline.periods]] = starts
    builder.equal(values, before * level.kept + level.inflow)
    return values


def earlier_in_cycle(timeline: Timeline, back: int) -> Integers:
    """For each step, the one `back` steps before it, where each period follows on itself."""
    return np.concatenate([np.roll(np.arange(period.start, period.stop), back) for period in timeline.periods])
