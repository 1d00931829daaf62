"""Times in a vehicle's timetable: daily ones in local time, or full stamps."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator

from hubloop.community.calendar import EVERY_DAY, EVERY_MONTH, Months, Weekdays
from hubloop.community.fields import Section
from hubloop.times import day_span, instant, local


def _moment(value: Any) -> str:
    text = str(value).strip()
    if found := re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(?::00)?", text):
        return f"{int(found[1]):02}:{found[2]}"
    try:
        if len(text) > len("2026-01-05") and 1900 < (stamp := datetime.fromisoformat(text)).year < 3000:
            return stamp.isoformat(sep=" ")
    except ValueError:
        pass
    raise ValueError(f"'{text}' is neither a time of day such as 07:30 nor a stamp such as 2026-01-05 07:30")


Moment: TypeAlias = Annotated[str, BeforeValidator(_moment)]


def is_daily(moment: str) -> bool:
    return len(moment) == len("07:30")


def _on(day: date, moment: str) -> datetime:
    return datetime.combine(day, time()) + timedelta(hours=int(moment[:2]), minutes=int(moment[3:]))


class Recurring(Section):
    """An entry of a timetable."""

    days: Weekdays = EVERY_DAY
    """The weekdays on which a daily entry begins, such as `[mon-fri]`."""
    months: Months = EVERY_MONTH
    """The months in which it does, such as `[jun-sep]`."""

    @property
    def every_day(self) -> bool:
        return (self.days, self.months) == (EVERY_DAY, EVERY_MONTH)

    def _check_times(self, **moments: str) -> None:
        names = " and ".join(f"`{name}`" for name in moments)
        if len(kinds := set(map(is_daily, moments.values()))) > 1:
            raise ValueError(f"{names} must both be times of day, or both full stamps")
        if kinds == {False} and not self.every_day:
            raise ValueError("`days` and `months` go with times of day, not with full stamps")

    def _spans(self, begin: str, end: str, since: int, until: int, timezone: str) -> Iterator[tuple[int, int]]:
        """A stamped entry once; a daily one on each day around this span. It ends at the next `end` by the clock."""
        if not is_daily(begin):
            yield instant(datetime.fromisoformat(begin), timezone), instant(datetime.fromisoformat(end), timezone)
            return
        first, last = local(since, timezone).date(), local(until, timezone).date()
        for offset in range(-8, (last - first).days + 9):
            day = first + timedelta(days=offset)
            if EVERY_DAY[day.weekday()] in self.days and EVERY_MONTH[day.month - 1] in self.months:
                next_day = day + timedelta(days=end <= begin)
                yield instant(_on(day, begin), timezone), instant(_on(next_day, end), timezone)


def span_to_check(moments: list[str], timezone: str) -> tuple[int, int]:
    """A span in which every two entries of a timetable that can meet do meet."""
    stamps = [instant(datetime.fromisoformat(one), timezone) for one in moments if not is_daily(one)]
    if stamps:
        return min(stamps), max(stamps)
    return day_span(date(2026, 1, 1), timezone, 365)
