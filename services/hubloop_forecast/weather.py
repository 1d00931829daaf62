"""The weather over a stretch of time, whether measured or forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.series.series import Series


def scaled(series: Series, scale: float, add: float = 0.0) -> Series:
    return replace(series, values=series.values * scale + add)


def overlaid(under: Series | None, over: Series, since: int | None = None) -> Series:
    """`over` where it has values, and `under` elsewhere. Before `since`, `under` goes first."""
    if under is None:
        return over
    step = int(np.gcd.reduce([under.step_seconds, over.step_seconds, under.start - over.start]))
    starts = np.arange(min(under.start, over.start), max(under.end, over.end), step, dtype=np.int64)
    old, new = under.means(starts, starts + step), over.means(starts, starts + step)
    kept = np.isnan(new) if since is None else np.isnan(new) | (np.isfinite(old) & (starts < since))
    return Series(int(starts[0]), step, np.where(kept, old, new))


def trimmed(series: Series, earliest: int) -> Series:
    """Without the steps that ended by `earliest`."""
    old = min(max((earliest - series.start) // series.step_seconds, 0), len(series.values))
    return Series(series.start + old * series.step_seconds, series.step_seconds, series.values[old:], series.unit)


@dataclass(frozen=True, eq=False)
class WeatherSeries:
    """Series under the names of the community's `weather`: `temperature`, `ghi`, `dni`, `dhi`, `poa`, `wind_speed`."""

    series: Mapping[str, Series]
    wind_height: float = 10.0


def measured_weather(inputs: Inputs) -> WeatherSeries:
    """Those quantities of the community's `weather` that are series."""
    weather = inputs.community.weather
    uses = {name: use for name, use in weather if isinstance(use, SeriesUse)}
    series = {name: scaled(inputs.series[use.series], use.scale, use.add) for name, use in uses.items()}
    return WeatherSeries(series, weather.wind_height)


def given_outlook(inputs: Inputs) -> WeatherSeries:
    """The weather forecast that the community file holds itself."""
    outlook = inputs.community.forecast.outlook
    names = {quantity: name for quantity, name in outlook if isinstance(name, str)}
    for quantity, name in names.items():
        if name not in inputs.series:
            raise InputError(f"forecast.outlook.{quantity}: there is no series '{name}'.")
    return WeatherSeries({quantity: inputs.series[name] for quantity, name in names.items()}, outlook.wind_height)
