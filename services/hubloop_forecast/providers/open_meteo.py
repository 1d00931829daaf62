"""Weather forecasts from Open-Meteo (open-meteo.com, CC BY 4.0).

Radiation is the mean of the hour before its stamp, while temperature and wind hold at the stamp. The free service is
for non-commercial use and allows 10,000 calls a day. A subscription has a key, and a host of its own.
"""

import json
import os

import numpy as np

from hubloop.community.weather import Location
from hubloop.series.series import Series
from hubloop.times import HOUR
from hubloop_forecast.providers.web import Access, ProviderError, get
from hubloop_forecast.weather import WeatherSeries

NAME = "Open-Meteo"
INTERVAL_SECONDS = HOUR
_MEANS = {"ghi": "shortwave_radiation", "dni": "direct_normal_irradiance", "dhi": "diffuse_radiation"}
_INSTANTS = {"temperature": "temperature_2m", "wind_speed": "wind_speed_10m"}
_MOST_PAST_DAYS = 92


def default_access() -> Access:
    host = "customer-api" if os.environ.get("HUBLOOP_OPEN_METEO_KEY") else "api"
    return Access.from_environment("OPEN_METEO", f"https://{host}.open-meteo.com")


def fetch(access: Access, place: Location, past_days: int) -> WeatherSeries:
    """Hourly means from `past_days` ago to a week ahead."""
    query = {
        "latitude": f"{place.latitude:.4f}",
        "longitude": f"{place.longitude:.4f}",
        "hourly": ",".join([*_MEANS.values(), *_INSTANTS.values()]),
        "wind_speed_unit": "ms",
        "timeformat": "unixtime",
        "timezone": "GMT",
        "past_days": str(min(past_days, _MOST_PAST_DAYS)),
        "forecast_days": "8",
    }
    body = get(access, "/v1/forecast", query | ({"apikey": access.key} if access.key else {}), _reason)
    try:
        hourly = json.loads(body)["hourly"]
        stamps = np.array(hourly["time"], dtype=np.int64)
        columns = {name: np.array(hourly[theirs], dtype=float) for name, theirs in (_MEANS | _INSTANTS).items()}
        if set(np.diff(stamps)) != {HOUR} or any(column.shape != stamps.shape for column in columns.values()):
            raise ValueError
    except (ValueError, KeyError, TypeError, OverflowError):
        raise ProviderError("sent an answer that is no hourly forecast") from None
    means = {name: data[1:] if name in _MEANS else (data[:-1] + data[1:]) / 2 for name, data in columns.items()}
    return WeatherSeries({name: Series(int(stamps[0]), HOUR, values) for name, values in means.items()})


def _reason(body: bytes) -> str:
    try:
        return str(json.loads(body)["reason"])
    except (ValueError, KeyError, TypeError):
        return ""
