"""A community together with its series: all that a run needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.calendar import MONTHS, WEEKDAYS
from hubloop.community.fields import DailyPattern, SeriesUse, Tariff, TariffRule, Varying, series_uses
from hubloop.community.schema import Community
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.times import DAY, local_text, wall_seconds


@dataclass(frozen=True, eq=False)
class Inputs:
    community: Community
    series: Mapping[str, Series]
    notes: tuple[str, ...] = ()
    """Repairs and warnings from loading, which every summary and report repeats."""

    def series_in_use(self) -> list[str]:
        return list(self._in_use)

    @cached_property
    def _in_use(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(use.series for _, use in series_uses(self.community)))

    def span(self) -> tuple[int, int] | None:
        """The time axis: what all the series in use cover. None where no series sets one."""
        used = {name: self.series[name] for name in self.series_in_use()}
        if not used:
            return None
        latest = max(used, key=lambda name: used[name].start)
        earliest = min(used, key=lambda name: used[name].end)
        start, end = used[latest].start, used[earliest].end
        if start >= end:
            zone = self.community.timezone
            raise InputError(
                f"Series '{earliest}' ends at {local_text(end, zone)}, before series '{latest}' starts at "
                f"{local_text(start, zone)}. Give one of them `year:` to move it."
            )
        return start, end

    def values(self, value: Varying, starts: Integers, ends: Integers) -> Floats:
        """The mean of a varying value over each interval."""
        zone = self.community.timezone
        if isinstance(value, DailyPattern | Tariff):
            return _pattern_means(value, starts, ends, zone)
        if not isinstance(value, SeriesUse):
            return np.full(len(starts), float(value))
        series = self.series[value.series]
        means = series.means(starts, ends)
        if not (known := np.isfinite(means)).all():
            raise InputError(
                f"Series '{value.series}' has no value at {local_text(starts[~known][0], zone)}. "
                f"It runs from {local_text(series.start, zone)} to {local_text(series.end, zone)}."
            )
        return means * value.scale + value.add


def _pattern_means(pattern: DailyPattern | Tariff, starts: Integers, ends: Integers, timezone: str) -> Floats:
    if not len(starts):
        return np.empty(0)
    rules = pattern.tariff if isinstance(pattern, Tariff) else (TariffRule(daily=pattern.daily),)
    entries = [
        sorted((int(time[:-3]) * 3600 + int(time[-2:]) * 60, value) for time, value in rule.pattern.items())
        for rule in rules
    ]
    # Clocks change on a quarter hour, so the pattern is constant within cells of this length.
    cell = int(np.gcd.reduce([900, *(time for entry in entries for time, _ in entry)]))
    first = int(starts.min()) // cell * cell
    day, second = np.divmod(wall_seconds(np.arange(first, ends.max(), cell, dtype=np.int64), timezone), DAY)
    month, weekday = day.astype("M8[D]").astype("M8[M]").astype(np.int64) % 12, (day + 3) % 7
    held = np.empty(len(day))
    for rule, entry in zip(reversed(rules), reversed(entries), strict=True):
        times, values = np.array(entry).T
        matches = np.array([name[:3] in rule.months for name in MONTHS])[month]
        matches &= np.array([name[:3] in rule.days for name in WEEKDAYS])[weekday]
        held[matches] = values[np.searchsorted(times, second[matches], side="right") - 1]
    return Series(first, cell, held).means(starts, ends)
