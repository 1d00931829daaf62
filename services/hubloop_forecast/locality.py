"""What all the series of a community share: its calendar, its weather, and what has been published ahead."""

import numpy as np

from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.series.series import Series
from hubloop.transport.forecasts import Forecast
from hubloop_forecast.days import Calendar
from hubloop_forecast.drivers import Driver, step_means
from hubloop_forecast.kinds import Kind
from hubloop_forecast.predicting import Question
from hubloop_forecast.providers.weather import WeatherOutlook
from hubloop_forecast.record import Record
from hubloop_forecast.sources import AIR_TEMPERATURE, Source
from hubloop_forecast.subjects import Subject
from hubloop_forecast.weather import WeatherSeries, given_outlook, measured_weather, overlaid, scaled


class Locality:
    def __init__(self, inputs: Inputs) -> None:
        community, section = inputs.community, inputs.community.forecast
        self.calendar = Calendar(community.timezone, section.country, section.region, section.days_off)
        self.prices: Series | None = None
        """The published day-ahead prices."""
        self._price_name = section.prices.series if section.prices else None
        self._thermometer = community.weather.temperature
        self._measured, self._given = measured_weather(inputs), given_outlook(inputs)
        self._fetched: WeatherOutlook | None = None
        self._records: dict[tuple[Source, float], Record] = {}
        self._drivers: dict[tuple[Source, float], Driver | None] = {}

    def set_outlook(self, outlook: WeatherOutlook, subjects: list[Subject]) -> None:
        """Take a provider's forecast. The drivers of `subjects` are worked out now, so that no forecast waits."""
        keys = {key for subject in subjects if (key := _driven_by(subject))}
        self._drivers, self._fetched = {key: self._build(key, outlook) for key in keys}, outlook

    def driver(self, subject: Subject) -> Driver | None:
        if (key := _driven_by(subject)) is None:
            return None
        drivers = self._drivers
        if key not in drivers:
            drivers[key] = self._build(key, self._fetched)
        return drivers[key]

    def feed(self, name: str, readings: Series) -> None:
        """Readings of the series that is the air temperature also reach the demands that it drives."""
        if isinstance(use := self._thermometer, SeriesUse) and use.series == name:
            self._record((AIR_TEMPERATURE, 1.0)).add(scaled(readings, use.scale, use.add))

    def with_published(self, subject: Subject, forecast: Forecast, question: Question) -> Forecast:
        """A price that the market has published is certain."""
        if subject.name != self._price_name or self.prices is None:
            return forecast
        known = step_means(self.prices, question.origin, question.steps, question.step)
        curves = forecast.mean, forecast.quantiles, forecast.paths
        return Forecast(*(np.where(np.isfinite(known), known, curve) for curve in curves))

    def _record(self, key: tuple[Source, float]) -> Record:
        if key not in self._records:
            self._records[key] = Record(_output(key, self._measured))
        return self._records[key]

    def _build(self, key: tuple[Source, float], fetched: WeatherOutlook | None) -> Driver | None:
        day_ahead = latest = _output(key, self._given)
        issued = None
        if fetched and (fresh := _output(key, fetched.latest)) and (earlier := _output(key, fetched.day_ahead)):
            day_ahead, latest, issued = overlaid(day_ahead, earlier), overlaid(latest, fresh), fetched.issued
        record = self._record(key)
        return Driver(record, day_ahead, latest, issued) if latest or record.has_history else None


def _driven_by(subject: Subject) -> tuple[Source, float] | None:
    if subject.source:
        return subject.source, subject.size
    return (AIR_TEMPERATURE, 1.0) if subject.kind in (Kind.LOAD, Kind.THERMAL) else None


def _output(key: tuple[Source, float], weather: WeatherSeries) -> Series | None:
    found = key[0].from_weather(weather)
    return scaled(found, key[1]) if found else None
