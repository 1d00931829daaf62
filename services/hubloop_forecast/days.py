"""The local calendar: steps by the clock on the wall, and the kinds of day."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from hubloop.arrays import Integers
from hubloop.times import DAY, wall_seconds

WORKDAY, SATURDAY, SUNDAY = range(3)
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Calendar:
    timezone: str = "UTC"
    country: str | None = None
    region: str | None = None
    days_off: tuple[date, ...] = ()


@dataclass(frozen=True)
class Grid:
    """Numbers the steps so that a day always has as many, and a step's number less that count is the same time a day
    before. When the clocks change, an hour's numbers are skipped or come twice."""

    step: int
    anchor: int
    """An instant at which a step begins."""
    timezone: str
    follows_clock: bool
    """False keeps the offset from UTC that holds at `anchor`."""

    @property
    def per_day(self) -> int:
        return DAY // self.step

    def floor(self, at: int) -> int:
        """The start of the step that holds an instant."""
        return at - (at - self.anchor) % self.step

    def numbers(self, start: int, count: int) -> Integers:
        """The number of each of `count` steps from the instant `start`."""
        if self.follows_clock:
            return _numbers(start, count, self.step, self.timezone)
        return (
            _numbers(self.anchor, 1, self.step, self.timezone) + (start - self.anchor) // self.step + np.arange(count)
        )


@lru_cache(maxsize=32)
def _numbers(start: int, count: int, step: int, timezone: str) -> Integers:
    numbers = wall_seconds(start + step * np.arange(count, dtype=np.int64), timezone) // step
    numbers.flags.writeable = False
    return numbers


def weekdays(days: Integers) -> Integers:
    """Monday is 0. `days` count from 1970-01-01, a Thursday."""
    return (days + 3) % 7


@lru_cache(maxsize=32)
def day_types(calendar: Calendar, first: int, count: int) -> Integers:
    """WORKDAY, SATURDAY or SUNDAY for each of `count` days. A holiday counts as a Sunday."""
    days = np.arange(first, first + count, dtype=np.int64)
    types = np.maximum(weekdays(days) - 4, WORKDAY)
    years = range((_EPOCH + timedelta(first)).year, (_EPOCH + timedelta(first + count)).year + 1)
    free = [*calendar.days_off, *(day for year in years for day in _public_holidays(calendar, year))]
    types[np.isin(days, [(day - _EPOCH).days for day in free])] = SUNDAY
    types.flags.writeable = False
    return types


@lru_cache(maxsize=64)
def _public_holidays(calendar: Calendar, year: int) -> tuple[date, ...]:
    if calendar.country is None:
        return ()
    import holidays

    return tuple(holidays.country_holidays(calendar.country, subdiv=calendar.region, years=year))
