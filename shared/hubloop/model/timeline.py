"""The steps of a model: when they are, how much they count, and what precedes the first."""

import calendar
import math
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.times import DAY, HOUR, day_span, local, local_text, wall_seconds

Boundary: TypeAlias = Literal["measured", "cyclic", "open", "linked"]
"""What precedes the first step: a known state, the last step, whatever another model passes on, or a real period."""

YEAR_HOURS = 8760.0
MOST_STEPS = 1_100_000


@dataclass(frozen=True, eq=False)
class Calendar:
    """How typical periods make up the real time axis."""

    slices: tuple[slice, ...]
    """The steps of each typical period."""
    sequence: Integers
    """For each real period in turn, the typical one that stands for it."""


@dataclass(frozen=True, eq=False)
class Timeline:
    starts: Integers
    ends: Integers
    step_seconds: int
    """Only the first and the last step can be shorter."""
    timezone: str
    axis: tuple[int, int]
    """The span of the whole study, of which these steps may be a part or a sample."""
    boundary: Boundary = "measured"
    calendar: Calendar | None = None
    scale: float = 1.0
    """Multiplies every sum over time, so that a design's sums are yearly."""

    @classmethod
    def between(cls, start: int, end: int, step_seconds: int, timezone: str) -> Self:
        """A plan's timeline, from a measured state."""
        if (end - start) / step_seconds > MOST_STEPS:
            raise InputError(f"A step of {step_seconds} s gives more than {MOST_STEPS:,} steps. Give a longer --step.")
        starts = np.arange(start, end, step_seconds, dtype=np.int64)
        return cls(starts, np.minimum(starts + step_seconds, end), step_seconds, timezone, (start, end))

    def yearly(self) -> Self:
        """The same steps as a cycle that stands for one year."""
        return replace(self, boundary="cyclic", scale=self.year_hours * HOUR / (self.axis[1] - self.axis[0]))

    def part(self, first: int, stop: int) -> Self:
        """Some of the steps, open at both ends."""
        return replace(self, starts=self.starts[first:stop], ends=self.ends[first:stop], boundary="open")

    def typical(self, periods: list[slice], sequence: Integers) -> Self:
        """Only these periods, which stand for the real ones as `sequence` says."""
        picked = np.concatenate([np.arange(self.steps)[period] for period in periods])
        borders = np.cumsum([0, *(len(self.starts[period]) for period in periods)]).tolist()
        linked = Calendar(tuple(map(slice, borders[:-1], borders[1:])), sequence)
        return replace(self, starts=self.starts[picked], ends=self.ends[picked], boundary="linked", calendar=linked)

    @property
    def steps(self) -> int:
        return len(self.starts)

    @property
    def step_hours(self) -> float:
        return self.step_seconds / HOUR

    def steps_in(self, hours: float) -> int:
        """A duration in whole steps, rounded up."""
        return math.ceil(hours / self.step_hours - 1e-9)

    @cached_property
    def hours(self) -> Floats:
        return (self.ends - self.starts) / HOUR

    @cached_property
    def periods(self) -> tuple[slice, ...]:
        """The runs of steps that follow each other in real time."""
        return self.calendar.slices if self.calendar else (slice(0, self.steps),)

    @cached_property
    def weights(self) -> Floats:
        """The hours that each step counts for in a sum: kW × this = kWh."""
        repeats = np.ones(self.steps)
        if self.calendar:
            for index, period in enumerate(self.periods):
                repeats[period] = np.count_nonzero(self.calendar.sequence == index)
        return self.hours * repeats * self.scale

    @cached_property
    def year_hours(self) -> float:
        """8,760, except that a whole leap year counts as one year."""
        start, end = self.axis
        first, last = (local(at, self.timezone) for at in (start, end - 1))
        leap_days = (date(year, 2, 29) for year in range(first.year, last.year + 1) if calendar.isleap(year))
        has_leap_day = any(first.date() <= day <= last.date() for day in leap_days)
        return (end - start) / HOUR if has_leap_day and 365 * DAY < end - start <= 366 * DAY else YEAR_HOURS

    @cached_property
    def wall(self) -> Integers:
        """What the local clock shows at each step's start, in seconds since local 1970-01-01."""
        return wall_seconds(self.starts, self.timezone)

    def windows(self, hours: float) -> Integers:
        """A number for each step, which rises whenever a new window of this length, from local midnight, begins."""
        length = max(round(hours * HOUR), 1)
        first_day = wall_seconds(np.array([self.axis[0]]), self.timezone)[0] // DAY
        since = self.wall - first_day * DAY
        keys = since // length if length >= DAY else since // DAY * DAY + since % DAY // length
        if self.calendar:
            keys = keys + np.repeat(np.arange(len(self.periods)), self._lengths) * (int(keys.max()) + 1)
        return np.asarray(np.cumsum(np.diff(keys, prepend=keys[0] - 1) != 0) - 1)

    def months(self) -> tuple[dict[int, Integers], int]:
        """The steps that stand for some time in each calendar month, and how many months the whole axis touches."""
        steps = np.arange(self.steps)
        if self.calendar:
            steps = np.concatenate([steps[self.periods[index]] for index in self.calendar.sequence])
            real = self._month(self.axis[0] + self.step_seconds * np.arange(len(steps), dtype=np.int64))
        else:
            real = self._month(self.starts)
        last_start = self.axis[0] + (self.axis[1] - 1 - self.axis[0]) // self.step_seconds * self.step_seconds
        first, last = self._month(np.array([self.axis[0], last_start]))
        return {int(month): np.unique(steps[real == month]) for month in np.unique(real)}, int(last - first + 1)

    def text(self, step: int) -> str:
        return local_text(self.starts[step], self.timezone)

    @property
    def _lengths(self) -> list[int]:
        return [period.stop - period.start for period in self.periods]

    def _month(self, instants: Integers) -> Integers:
        return wall_seconds(instants, self.timezone).astype("M8[s]").astype("M8[M]").astype(np.int64)


def requested_day(inputs: Inputs, day: str) -> tuple[int, int] | None:
    """The span of a local date from a request, if it gives one."""
    try:
        return day_span(date.fromisoformat(day), inputs.community.timezone) if day else None
    except (ValueError, OverflowError):
        raise InputError(f"The day '{day}' is no date; write it as YYYY-MM-DD.") from None


def timeline_of(inputs: Inputs, day: str = "", step_seconds: int = 0) -> Timeline:
    """One local day, or else the whole time axis; at the given step, or else the community's."""
    zone, axis, asked = inputs.community.timezone, inputs.span(), requested_day(inputs, day)
    if step_seconds < 0:
        raise InputError(f"The step is {step_seconds} s; it must be above 0.")
    if asked and axis and (asked[0] < axis[0] or asked[1] > axis[1]):
        for name in inputs.series_in_use():
            series = inputs.series[name]
            if asked[0] < series.start or asked[1] > series.end:
                raise InputError(
                    f"Series '{name}' does not cover {day}. It runs from {local_text(series.start, zone)} "
                    f"to {local_text(series.end, zone)}."
                )
    if (span := asked or axis) is None:
        raise InputError("No series sets a time axis for this community. Give a day, as in --day 2026-01-05.")
    return Timeline.between(*span, step_seconds or max(round(inputs.community.step * HOUR), 1), zone)
