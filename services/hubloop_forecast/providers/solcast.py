"""Weather forecasts from Solcast (solcast.com).

Each value is the mean of the `period` that ends at `period_end`, in UTC. Small plans allow ten calls a day, and a spent
quota is answered with HTTP 402 or 429.
"""

import json
from datetime import UTC, datetime

import numpy as np

from hubloop.community.weather import Location
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR
from hubloop_forecast.providers.web import Access, ProviderError, get
from hubloop_forecast.record import known_means
from hubloop_forecast.weather import WeatherSeries

NAME = "Solcast"
INTERVAL_SECONDS = 3 * HOUR
_NAMES = {"ghi": "ghi", "dni": "dni", "dhi": "dhi", "temperature": "air_temp", "wind_speed": "wind_speed_10m"}
_PERIOD, _PERIOD_SECONDS = "PT30M", 1800


def default_access() -> Access:
    return Access.from_environment("SOLCAST", "https://api.solcast.com.au")


def fetch(access: Access, place: Location, past_days: int) -> WeatherSeries:
    """Hourly means from now to a week ahead. This endpoint has no past, whatever `past_days` asks for."""
    if not access.key:
        raise ProviderError("needs an API key in HUBLOOP_SOLCAST_KEY", DAY)
    query = {
        "latitude": f"{place.latitude:.6f}",
        "longitude": f"{place.longitude:.6f}",
        "output_parameters": ",".join(_NAMES.values()),
        "period": _PERIOD,
        "hours": "168",
        "format": "json",
    }
    headers = {"Authorization": f"Bearer {access.key}"}
    body = get(access, "/data/forecast/radiation_and_weather", query, _reason, headers)
    try:
        rows = sorted(json.loads(body)["forecasts"], key=_end)
        ends = np.array([_end(row) for row in rows])
        columns = {name: np.array([row[theirs] for row in rows], dtype=float) for name, theirs in _NAMES.items()}
        if set(np.diff(ends)) != {_PERIOD_SECONDS} or any(column.ndim != 1 for column in columns.values()):
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise ProviderError("sent an answer that is no half-hourly forecast") from None
    start = int(ends[0]) - _PERIOD_SECONDS
    hours = np.arange(start - start % HOUR, ends[-1], HOUR, dtype=np.int64)
    means = {
        name: known_means(Series(start, _PERIOD_SECONDS, data), hours, hours + HOUR) for name, data in columns.items()
    }
    return WeatherSeries({name: Series(int(hours[0]), HOUR, values) for name, values in means.items()})


def _end(row: dict[str, str]) -> int:
    stamp = datetime.fromisoformat(row["period_end"])
    return int((stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)).timestamp())


def _reason(body: bytes) -> str:
    try:
        return str(json.loads(body)["response_status"]["message"])
    except (ValueError, KeyError, TypeError):
        return ""
