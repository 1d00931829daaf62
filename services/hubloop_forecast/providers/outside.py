"""Keeps a set of forecasts supplied with what its community's providers publish."""

from pathlib import Path

from hubloop.errors import InputError
from hubloop_forecast.providers.prices import PriceFeed
from hubloop_forecast.providers.weather import WeatherFeed
from hubloop_forecast.sets import ForecastSet


class Outside:
    """`folder` keeps what was fetched. If providers are `required`, a community without any is refused."""

    def __init__(self, forecasts: ForecastSet, folder: Path | None = None, *, required: bool = False) -> None:
        community = forecasts.inputs.community
        section = community.forecast
        if required and not (section.weather_providers or section.prices):
            raise InputError("--online needs `forecast.weather_providers` or `forecast.prices` in the community file.")
        if section.weather_providers and community.location is None:
            raise InputError("forecast.weather_providers: a weather forecast needs the community's `location`.")
        if section.prices and section.prices.series not in forecasts.inputs.series:
            raise InputError(f"forecast.prices.series: there is no series '{section.prices.series}'.")
        self._forecasts = forecasts
        self._timezone = community.timezone
        self._price_name = section.prices.series if section.prices else None
        self._prices = PriceFeed(section.prices, community, folder) if section.prices else None
        self._weather = None
        if section.weather_providers and community.location:
            self._weather = WeatherFeed(community.location, section.weather_providers, folder)
        self._pass_on_weather()
        self._pass_on_prices()

    def poll(self, now: int) -> None:
        """Ask the providers whose turn it is. It may take as long as their time-outs."""
        if self._weather and self._weather.poll(now):
            self._pass_on_weather()
        self._say()
        if self._prices and self._prices.poll(now):
            self._pass_on_prices()
        self._say()

    def _pass_on_weather(self) -> None:
        if self._weather and self._weather.outlook:
            self._forecasts.locality.set_outlook(self._weather.outlook, self._forecasts.subjects)

    def _pass_on_prices(self) -> None:
        if self._prices and (published := self._prices.published):
            self._forecasts.locality.prices = published
            if self._price_name in self._forecasts.forecasters:
                self._forecasts.forecasters[self._price_name].record.add(published)

    def _say(self) -> None:
        feeds = [feed for feed in (self._weather, self._prices) if feed]
        self._forecasts.standing_notes["providers"] = [note for feed in feeds for note in feed.notes(self._timezone)]
