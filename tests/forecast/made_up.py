"""Stand-in series whose true structure is known."""

from datetime import datetime

import numpy as np
from scipy.signal import lfilter

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR, instant, wall_seconds
from hubloop_forecast.messages import subjects_from_message
from hubloop_forecast.sets import ForecastSet

ZONE = "Europe/Berlin"
PLACE = {"latitude": 52.5, "longitude": 13.4}


def at(text):
    return instant(datetime.fromisoformat(text), ZONE)


START = at("2025-02-01")


def wander(count, seed, kept=0.8):
    """Standard normal, each value correlated with the one before by `kept`."""
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng(seed).standard_normal(count))


def usual_load(starts):
    hour = wall_seconds(starts, ZONE) % DAY // HOUR
    return 1.0 + 2.0 * ((hour >= 18) & (hour < 21))


def load(days, seed=0, noise=0.2, step=HOUR, start=START):
    starts = start + step * np.arange(days * DAY // step)
    return Series(start, step, usual_load(starts) * np.exp(noise * wander(len(starts), seed) - noise**2 / 2), "kW")


def sunshine(days, seed=0, start=START):
    """Irradiance in W/m², with clouds that change from day to day."""
    from hubloop.physics.sun import sky

    zenith = sky(start, HOUR, *PLACE.values(), np.zeros(days * 24)).zenith[:, 0]
    clearness = np.repeat(np.random.default_rng(seed).uniform(0.2, 1, days), 24)
    return Series(start, HOUR, 950 * np.maximum(np.cos(np.radians(zenith)), 0) * clearness)


def like(series, values):
    return Series(series.start, series.step_seconds, np.asarray(values, dtype=float), series.unit)


def inputs_of(series, assets=None, **fields):
    members = fields.pop("members", None) or {
        "home": {"assets": assets or {"load": {"type": "demand", "power": "load"}}}
    }
    fields.setdefault("supplies", {"grid": {"buy_price": 0.3}})
    described = {"format": 1, "name": "Test", "timezone": ZONE, "location": PLACE, "members": members, **fields}
    return Inputs(Community.model_validate(described), series)


def set_of(series, assets=None, *, tracked=(), with_trees=False, **fields):
    inputs = inputs_of(series, assets, **fields)
    return ForecastSet(inputs, subjects_from_message(tracked, inputs), with_trees=with_trees)
