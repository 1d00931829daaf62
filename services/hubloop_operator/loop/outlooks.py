"""What a loop may know of the future: forecasts from the past, and prices once they are published."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.asset import Asset
from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.community.fields import ELECTRICITY, SeriesUse, series_uses
from hubloop.community.forecasting import Forecasting
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.community.weather import Weather
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.times import DAY, day_span, local, local_text
from hubloop.transport.codec import series_to_message
from hubloop.transport.forecasts import ForecastClient
from hubloop.v1 import forecast_pb2, gateway_pb2, loop_pb2

PUBLISHING_HOUR = 13
"""Tomorrow's prices are known from this local hour."""
_AGREED = ("_price", "_fee", "_limit", "min_temperature", "max_temperature", "setpoint", "max_power")
"""The endings of fields that are set in advance, and so need no forecast."""
_QUANTILES = (0.025, 0.975)


@dataclass(frozen=True)
class _Metered:
    """A series that an asset's telemetry continues: `quantity / size`."""

    member: str
    asset: str
    quantity: str
    size: float
    is_electric: bool


@dataclass(frozen=True, eq=False)
class Outlook:
    inputs: Inputs
    """The community with the series as they are expected."""
    prices_until: int
    spread_kw: float
    """How far the community's net power in the first step may well be off, if errors are independent."""


def with_assets(community: Community, changed: Mapping[tuple[str, str], Asset]) -> Community:
    members = {}
    for name, member in community.members.items():
        assets = {key: changed.get((name, key), asset) for key, asset in member.assets.items()}
        members[name] = member.model_copy(update={"assets": assets})
    return community.model_copy(update={"members": members})


def _series_in(part: object) -> set[str]:
    return {use.series for _, use in series_uses(part)}


class Outlooks:
    """Each demand and renewable gets a series of its own, so that its forecast follows its own meter."""

    def __init__(self, truth: Inputs, client: ForecastClient, start: int, step: int, *, live: bool) -> None:
        self._truth, self._client, self._start, self._step = truth, client, start, step
        self.notes: dict[str, None] = {}
        self._live, self._passing_notes = live, tuple[str, ...]()
        self._series = dict(truth.series)
        self._metered: dict[str, _Metered] = {}
        changed = {(member, name): self._own(member, name, asset) for member, name, asset in truth.community.assets()}
        community = with_assets(truth.community, changed)
        sunlit = any(getattr(asset, "solar_aperture", 0) for _, _, asset in community.assets())
        weather = Weather(temperature=community.weather.temperature, ghi=community.weather.ghi if sunlit else None)
        plain: dict[str, object] = {"weather": weather}
        plain["forecast"] = Forecasting()
        plain["scenarios"] = {}
        self.community = community.model_copy(update=plain)
        self.common_series = _series_in(self.community.model_copy(update={"members": {}}))
        self.series_of = {name: _series_in(member) for name, member in self.community.members.items()}
        uses = [(path[-1].endswith(_AGREED), use.series) for path, use in series_uses(self.community)]
        provided = community.forecast.prices.series if live and community.forecast.prices else None
        self._provided = provided
        self._forecast = sorted({name for agreed, name in uses if not agreed or name == provided})
        self._agreed = sorted({name for _, name in uses} - set(self._forecast))

    def _own(self, member: str, name: str, asset: Asset) -> Asset:
        if isinstance(asset, Demand):
            field, metered = "power", _Metered(member, name, "demand_kw", 1.0, asset.carrier == ELECTRICITY)
        elif isinstance(asset, Renewable):
            field, metered = (
                "profile",
                _Metered(member, name, "available_kw", asset.largest, asset.carrier == ELECTRICITY),
            )
        else:
            return asset
        if not isinstance(use := getattr(asset, field), SeriesUse):
            return asset
        if not metered.size:
            return asset.model_copy(update={field: 0.0})
        own, source = f"{member}.{name}", self._truth.series[use.series]
        while own in self._series:
            own += "'"
        self._series[own] = Series(source.start, source.step_seconds, source.values * use.scale + use.add)
        self._metered[own] = metered
        return asset.model_copy(update={field: SeriesUse(series=own)})

    def check_prices(self, end: int) -> None:
        """Raise unless all that is set in advance is there, from the loop's start to `end`."""
        starts = np.arange(self._start, end, self._step, dtype=np.int64)
        for name in self._agreed:
            self._truth.values(SeriesUse(series=name), starts, starts + self._step)

    def open(self, wall_time: loop_pb2.WallTime | None) -> None:
        tracked = []
        for name in self._forecast:
            tracked.append(forecast_pb2.TrackedSeries(name=name, history=series_to_message(self._history(name))))
            if metered := self._metered.get(name):
                tracked[-1].member, tracked[-1].asset = metered.member, metered.asset
                tracked[-1].per_unit = metered.quantity == "available_kw"
        if tracked:
            self._client.open(self._truth, tracked, live=wall_time is not None, wall_time=wall_time)

    def close(self) -> None:
        if self._forecast:
            self._client.close()

    def _history(self, name: str) -> Series:
        series = self._series[name]
        past = series.values[: max((self._start - series.start) // series.step_seconds, 0)]
        if np.isfinite(past).any():
            return Series(series.start, series.step_seconds, past, series.unit)
        self.notes["Some series have no past at the start, so their first forecasts hold the first reading."] = None
        return Series(self._start - self._step, self._step, self._during(name, self._start), series.unit)

    def _during(self, name: str, start: int) -> Floats:
        return self._series[name].means(np.array([start]), np.array([start + self._step]))

    def feed(self, end: int, readings: Mapping[str, gateway_pb2.Readings]) -> None:
        """The cycle that has just ended. What no device measures comes from its series, as far as that reaches."""
        start = end - self._step
        values = {(each.member, v.asset, v.quantity): v.value for each in readings.values() for v in each.values}
        found = {}
        for name in self._forecast:
            if metered := self._metered.get(name):
                value = np.array([values.get((metered.member, metered.asset, metered.quantity), np.nan) / metered.size])
            else:
                value = self._during(name, start)
            if np.isfinite(value[0]):
                found[name] = Series(start, self._step, value)
        if found:
            self._client.feed(found)

    def at(self, origin: int, end: int) -> Outlook:
        zone, now = self.community.timezone, local(origin, self.community.timezone)
        until = day_span(now.date() + timedelta(days=int(now.hour >= PUBLISHING_HOUR)), zone)[1]
        series, variance = {}, 0.0
        for name in self._agreed:
            series[name] = self._published(name, origin, end, min(until, self._series[name].end))
        until = min([until, *(self._series[name].end for name in self._agreed)]) if self._agreed else end
        if self._forecast:
            forecasts = self._client.get(origin, end - origin, self._step, self._forecast, quantiles=_QUANTILES)
            # A live loop tells what holds now, and a simulation all that ever did.
            for note in self._passing_notes if self._live else ():
                self.notes.pop(note, None)
            self._passing_notes = forecasts.notes[: max(20 - len(self.notes), 0)]
            self.notes |= dict.fromkeys(self._passing_notes)
            for name, forecast in forecasts.series.items():
                series[name] = Series(origin, self._step, self._plausible(name, forecast.mean))
                # What a provider has published has no spread.
                if name == self._provided and (unsure := np.flatnonzero(np.ptp(forecast.quantiles, axis=0))).size:
                    until = min(until, origin + self._step * int(unsure[0]))
                if (metered := self._metered.get(name)) and metered.is_electric:
                    variance += (metered.size * float(np.abs(forecast.quantiles[:, 0] - forecast.mean[0]).max())) ** 2
        return Outlook(Inputs(self.community, series), until, variance**0.5)

    def _plausible(self, name: str, values: Floats) -> Floats:
        """A forecast keeps the sign that its series has always had, so that no COP reaches zero."""
        if name in self._metered:
            return np.maximum(values, 0.0)
        past = self._history(name).values
        lowest = past[np.isfinite(past)].min(initial=np.inf)
        return np.maximum(values, lowest / 2) if 0 <= lowest < np.inf else values

    def _published(self, name: str, origin: int, end: int, until: int) -> Series:
        """Beyond what is published, the last day that is comes again."""
        series, starts = self._series[name], np.arange(origin, end, self._step, dtype=np.int64)
        if until <= origin:
            ended = local_text(until, self.community.timezone)
            self.notes[f"Series '{name}' ended at {ended}. Its last day is repeated, in plans and in bills."] = None
        starts -= DAY * np.maximum((starts + self._step - 1 - until) // DAY + 1, 0)
        values = series.means(starts, starts + self._step)
        known = np.isfinite(values)
        if not known.any():
            raise InputError(f"Series '{name}' has no value near {local_text(origin, self.community.timezone)}.")
        return Series(origin, self._step, np.where(known, values, values[known].mean()))
