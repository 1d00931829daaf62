"""Series that follow from the weather by physics: the output of a plant, or a quantity of the weather itself."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.renewable import Renewable
from hubloop.assets.sized import Plant
from hubloop.assets.weather_driven import Conditions, WeatherDriven
from hubloop.community.schema import Community
from hubloop.community.weather import Location, Weather
from hubloop.physics.sun import sky
from hubloop.physics.wind import speed_at
from hubloop.series.series import Series
from hubloop.times import DAY
from hubloop_forecast.drivers import step_means
from hubloop_forecast.frame import Signal
from hubloop_forecast.weather import WeatherSeries

IRRADIANCES = ("ghi", "dni", "dhi", "poa")
_CELL = 300
_BLOCK = 32 * DAY
# The sun's upper edge may show at some time within a cell whose middle has this zenith.
_DUSK_ZENITH = 91.5
# What marks a cell as day, where the physics give nothing.
_TWILIGHT = 1e-4
_MILD = 15.0


@dataclass(frozen=True)
class Source:
    """Equal sources give equal series, so plants that are alike share the work."""

    location: Location | None
    follows_sun: bool

    @property
    def ceiling(self) -> float:
        return np.inf

    @property
    def ceiling_is_stated(self) -> bool:
        """Otherwise it is only a default, which readings above it overrule."""
        return False

    @property
    def clear_sky(self) -> Signal | None:
        """The series under a clear sky. It is zero only at night."""
        if not (self.follows_sun and self.location):
            return None
        return lambda start, count, step: _clear_means(self, start, count, step)

    def from_weather(self, weather: WeatherSeries) -> Series | None:
        """None if the weather lacks what it takes."""
        raise NotImplementedError


@dataclass(frozen=True)
class WeatherQuantity(Source):
    name: str
    wind_height: float = 10.0

    def from_weather(self, weather: WeatherSeries) -> Series | None:
        found = weather.series.get(self.name) or (weather.series.get("ghi") if self.name == "poa" else None)
        if found and self.name == "wind_speed" and weather.wind_height:
            speeds = speed_at(found.values, weather.wind_height, self.wind_height, 1 / 7)
            return Series(found.start, found.step_seconds, speeds)
        return found


AIR_TEMPERATURE = WeatherQuantity(None, False, "temperature")


@dataclass(frozen=True)
class PlantOutput(Source):
    """In kW per kW, by the same physics as design and dispatch use."""

    fingerprint: str
    asset: Renewable = field(compare=False)
    community: Community = field(compare=False)

    @classmethod
    def of(cls, asset: Renewable, community: Community) -> "PlantOutput":
        physical = asset.model_dump_json(exclude={*Plant.model_fields, "profile"} - {"type"})
        fingerprint = f"{physical} {'inverter_limit' in asset.model_fields_set} {asset.profile is None}"
        return cls(community.location, asset.type != "wind", fingerprint, asset, community)

    @property
    def ceiling(self) -> float:
        return np.inf if self.asset.type == "solar_thermal" else float(getattr(self.asset, "inverter_limit", 1.0))

    @property
    def ceiling_is_stated(self) -> bool:
        return self.asset.profile is None or "inverter_limit" in self.asset.model_fields_set

    def from_weather(self, weather: WeatherSeries) -> Series | None:
        needed = self._needed(weather)
        if not needed or not len((axis := weather.series[needed[0]]).values):
            return None
        given = {
            name: step_means(weather.series[name], axis.start, len(axis.values), axis.step_seconds) for name in needed
        }
        unknown = np.isnan(np.array(list(given.values()))).any(axis=0)
        if self.follows_sun:
            for name, usual in (("temperature", _MILD), ("wind_speed", 2.0)):
                values = step_means(weather.series.get(name), axis.start, len(axis.values), axis.step_seconds)
                given[name] = np.nan_to_num(values, nan=usual)
        heights = self.community.model_copy(update={"weather": Weather(wind_height=weather.wind_height)})
        known = {name: np.nan_to_num(values) for name, values in given.items()}
        assert isinstance(self.asset, WeatherDriven)
        values = self.asset.from_weather(Conditions(heights, axis.start, axis.step_seconds, known))["profile"]
        return Series(axis.start, axis.step_seconds, np.where(unknown, np.nan, values))

    def _needed(self, weather: WeatherSeries) -> tuple[str, ...]:
        placed = (
            [("ghi", "dni", "dhi"), ("ghi", "dhi"), ("ghi", "dni"), ("ghi",), ("dni", "dhi")] if self.location else []
        )
        choices = [*placed, ("poa",)] if self.follows_sun else [("wind_speed",)]
        return next((names for names in choices if set(names) <= set(weather.series)), ())


@lru_cache(maxsize=64)
def _clear_means(source: Source, start: int, count: int, step: int) -> Floats:
    blocks = range(start // _BLOCK, (start + count * step) // _BLOCK + 1)
    cells = Series(blocks[0] * _BLOCK, _CELL, np.concatenate([_clear_output(source, block) for block in blocks]))
    means = step_means(cells, start, count, step)
    means[means < 1e-12] = 0.0
    means.flags.writeable = False
    return means


@lru_cache(maxsize=1024)
def _clear_output(source: Source, block: int) -> Floats:
    assert source.location
    weather, day = _clear_weather(source.location, block)
    output = source.from_weather(weather)
    assert output
    return np.where(day, np.maximum(output.values, _TWILIGHT), 0.0)


@lru_cache(maxsize=32)
def _clear_weather(place: Location, block: int) -> tuple[WeatherSeries, Floats]:
    """Haurwitz's clear sky, and whether it is day."""
    import pandas as pd
    from pvlib import clearsky

    start, where = block * _BLOCK, (place.latitude, place.longitude)
    zenith = sky(start, _CELL, *where, np.zeros(_BLOCK // _CELL)).zenith[:, 0]
    light = sky(start, _CELL, *where, clearsky.haurwitz(pd.Series(zenith))["ghi"].to_numpy())
    parts = {"ghi": light.ghi, "dni": light.dni, "dhi": light.dhi}
    weather = WeatherSeries({name: Series(start, _CELL, part[:, 0]) for name, part in parts.items()})
    return weather, (zenith < _DUSK_ZENITH).astype(float)
