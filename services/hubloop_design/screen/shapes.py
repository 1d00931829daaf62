"""A stand-in year for a screened island: made-up shapes, bent to its peaks, yearly amounts and capacity factors."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from hubloop.arrays import Floats
from hubloop.times import DAY, HOUR, day_span, utc_text, wall_seconds


def stand_in_csv(means: Mapping[str, float], timezone: str, southern: bool) -> str:
    """A column for each name, from 0 to 1 with that mean."""
    starts = day_span(date(2025, 1, 1), timezone)[0] + HOUR * np.arange(8760, dtype=np.int64)
    hour = wall_seconds(starts, timezone) % DAY / HOUR + 0.5
    summer = np.cos(2 * np.pi * (np.arange(8760) / 24 - 195) / 365) * (-1 if southern else 1)
    awake = 0.5 - 0.5 * np.cos(2 * np.pi * (hour - 4) / 24)
    random = np.random.RandomState(0)

    def weather(hours: int) -> Floats:
        knots = np.arange(0, 8760 + hours, hours)
        return np.interp(np.arange(8760), knots, random.uniform(0.05, 1, len(knots)))

    daylight = np.maximum(np.cos(2 * np.pi * (hour - 12.5) / 24) + 0.25 * summer, 0)
    shapes = {
        "electricity": (1 + awake) * (3 + summer),
        "heat": (2 + awake) * (1.05 - summer) * (2 + weather(48)),
        "cooling": (0.5 + awake) * (1.05 + summer) * (2 + weather(48)),
        "solar": daylight * (0.5 + weather(24)),
        "wind": np.minimum(weather(18) * (3 - 0.5 * summer), 2.8),
    }
    columns = [_bent(shapes[name], mean).round(5).tolist() for name, mean in means.items()]
    rows = zip(map(utc_text, starts.tolist()), *columns, strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [("time", *means), *rows])


def _bent(shape: Floats, mean: float) -> Floats:
    """A power of the shape keeps its peak at 1, and moves its mean."""
    shape, low, high = shape / shape.max(), -12.0, 7.0
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if np.mean(shape ** np.exp(middle)) > mean else (low, middle)
    bent: Floats = shape ** np.exp(low)
    return bent
