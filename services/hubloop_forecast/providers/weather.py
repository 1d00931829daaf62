"""The weather forecast of a place, from the first of its providers that answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from hubloop.community.weather import Location
from hubloop.series.series import Series
from hubloop.times import DAY, local_text
from hubloop_forecast.providers import open_meteo, solcast, store
from hubloop_forecast.providers.timetable import Timetable
from hubloop_forecast.providers.web import Access, ProviderError
from hubloop_forecast.record import KEPT_DAYS
from hubloop_forecast.weather import WeatherSeries, overlaid, trimmed

_PROVIDERS = {"open-meteo": open_meteo, "solcast": solcast}
_POSSIBLE = {"temperature": (-90, 60), "wind_speed": (0, 120), "ghi": (0, 1600), "dni": (0, 1600), "dhi": (0, 1600)}
_LONGEST_REACH = 100 * DAY


@dataclass(frozen=True, eq=False)
class WeatherOutlook:
    day_ahead: WeatherSeries
    """Each hour as it was forecast a day before. Later, better forecasts would make the models overconfident."""
    latest: WeatherSeries
    issued: int | None
    """When it was fetched, or None if the user vouches that it was known ahead."""


class WeatherFeed:
    def __init__(
        self,
        place: Location,
        providers: Sequence[str],
        folder: Path | None = None,
        accesses: Mapping[str, Access] | None = None,
    ) -> None:
        self._place = place
        self._accesses = accesses or {name: _PROVIDERS[name].default_access() for name in providers}
        self._timetables = {
            name: Timetable(_PROVIDERS[name].NAME, _PROVIDERS[name].INTERVAL_SECONDS) for name in providers
        }
        self._path = folder / f"weather_{place.latitude:.4f}_{place.longitude:.4f}.json" if folder else None
        self.outlook: WeatherOutlook | None = None
        self.provider = ""
        """The name of the provider that gave the outlook."""
        series, facts = store.restore(self._path)
        if series and isinstance(issued := facts.get("issued"), int):
            self.outlook = WeatherOutlook(_part(series, "day_ahead."), _part(series, "latest."), issued)
            self.provider = str(facts.get("provider"))
            # A restart must not spend the quota.
            for timetable in self._timetables.values():
                timetable.next_at = issued + timetable.interval_seconds if timetable.name == self.provider else 0

    def poll(self, now: int) -> bool:
        """Ask those whose turn it is. True if the outlook has changed."""
        for name, timetable in self._timetables.items():
            if fetched := timetable.ask(now, partial(self._fetch, name, now)):
                self._take(fetched, timetable.name, now)
                return True
            if not timetable.is_down:
                break
        return False

    def notes(self, timezone: str) -> list[str]:
        notes: list[str] = []
        for timetable in self._timetables.values():
            if not timetable.is_down:
                break
            notes += timetable.notes(timezone)
        if notes and self.outlook and self.outlook.issued:
            since = local_text(self.outlook.issued, timezone)
            notes.append(f"The weather forecast in use is {self.provider}'s of {since}.")
        elif notes:
            notes.append("The forecasts do without the providers' weather.")
        return notes

    def _fetch(self, name: str, now: int) -> WeatherSeries:
        known_until = (self.outlook and self.outlook.issued) or 0
        fetched = _PROVIDERS[name].fetch(self._accesses[name], self._place, max((now - known_until) // DAY + 1, 1))
        checked = {}
        for quantity, series in fetched.series.items():
            if not now - _LONGEST_REACH < series.start <= now + DAY or not now < series.end < now + _LONGEST_REACH:
                raise ProviderError("sent a forecast of another time than now")
            low, high = _POSSIBLE[quantity]
            possible = (series.values >= low) & (series.values <= high)
            checked[quantity] = replace(series, values=np.where(possible, series.values, np.nan))
        if all(np.isnan(series.values[series.starts >= now]).all() for series in checked.values()):
            raise ProviderError("sent a forecast without values")
        return WeatherSeries(checked)

    def _take(self, fetched: WeatherSeries, provider: str, now: int) -> None:
        before = self.outlook or WeatherOutlook(WeatherSeries({}), WeatherSeries({}), None)
        day_ahead, latest = {}, {}
        for name, series in fetched.series.items():
            settled = overlaid(before.day_ahead.series.get(name), series, since=now + DAY)
            day_ahead[name] = trimmed(settled, now - KEPT_DAYS * DAY)
            latest[name] = trimmed(overlaid(before.latest.series.get(name), series), now - DAY)
        self.outlook, self.provider = WeatherOutlook(WeatherSeries(day_ahead), WeatherSeries(latest), now), provider
        named = {f"day_ahead.{name}": series for name, series in day_ahead.items()}
        named |= {f"latest.{name}": series for name, series in latest.items()}
        store.save(self._path, named, issued=now, provider=provider)


def _part(series: Mapping[str, Series], prefix: str) -> WeatherSeries:
    return WeatherSeries({name.removeprefix(prefix): one for name, one in series.items() if name.startswith(prefix)})
