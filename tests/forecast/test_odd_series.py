"""Whatever the series and the question, a forecast is finite, ordered and blind to the future."""

import os

import numpy as np
import pytest

from hubloop.series.series import Series
from hubloop.times import DAY, HOUR
from hubloop_forecast.predicting import Question
from tests.forecast.made_up import at, like, set_of

STEPS = [60, 300, 420, 600, 900, 1800, HOUR, 2 * HOUR, 5 * HOUR, DAY, 7 * DAY]
PLACES = {
    "Europe/Berlin": (52, 13),
    "Asia/Kathmandu": (28, 85),
    "Australia/Lord_Howe": (-31, 159),
    "Arctic/Longyearbyen": (78, 16),
    "America/Santiago": (-33, -71),
}
ASSETS = [
    {"type": "demand", "power": "x"},
    {"type": "pv", "size": 3, "profile": "x"},
    {"type": "solar_thermal", "size": 3, "profile": "x"},
    {"type": "wind", "size": 3, "profile": "x"},
    {"type": "demand", "power": {"series": "x", "add": 1}},
]


@pytest.mark.parametrize("seed", range(int(os.environ.get("HUBLOOP_TEST_SEEDS", "25"))))
def test_any_series_gets_a_sound_forecast(seed):
    random = np.random.default_rng(seed)

    def any_of(choices):
        return choices[random.integers(len(choices))]

    step, zone, asset = any_of(STEPS), any_of(list(PLACES)), any_of(ASSETS)
    count = max(int(any_of([0.01, 0.7, 1.5, 5, 12, 40]) * DAY / step), 1) + 3
    noise = random.random(count)
    shapes = [
        noise,
        noise * 0,
        noise * 0 + 0.5,
        1.0 * (noise > 0.97),
        noise * 1e-9,
        noise * 1e7,
        np.where(noise > 0.4, np.nan, noise),
    ]
    end = at(any_of(["2025-03-30 03:00", "2025-10-26 02:00", "2025-04-05 17:00", "2024-12-31 23:00"])) + any_of(
        [0, 0, 600, 17]
    )
    series = Series(end - count * step, step, any_of(shapes))
    asked = any_of([60, 900, HOUR, 3 * HOUR, DAY])
    origin = end + any_of([0, -step, -2 * step - 100, 900, 3 * DAY, 500 * DAY, -count * step - DAY])
    question = Question(origin, asked * any_of([1, 7]), asked, (0.1, 0.5, 0.9), paths=3)
    fields = {
        "timezone": zone,
        "location": any_of([dict(zip(("latitude", "longitude"), PLACES[zone], strict=True)), None]),
    }
    air = Series(series.start, HOUR, 10 * random.random(count * step // HOUR + 30))
    fields |= any_of(
        [
            {},
            {"weather": {"temperature": "air"}},
            {"forecast": {"outlook": dict.fromkeys(("temperature", "ghi", "wind_speed"), "air")}},
        ]
    )

    changed = like(series, np.where(series.starts + step > origin, 0.77, series.values))
    first, second = (
        set_of({"x": one, "air": air}, {"it": asset}, **fields).forecast(question, ["x"])["x"]
        for one in (series, changed)
    )
    curves = np.vstack([first.mean, first.quantiles, first.paths])
    assert curves.shape == (7, question.steps)
    assert np.isfinite(curves).all()
    assert (np.diff(first.quantiles, axis=0) >= -1e-9 * (1 + np.abs(first.quantiles[1:]))).all()
    assert np.abs(curves).max() <= 20 * np.fmax.reduce(series.values, initial=1)
    np.testing.assert_array_equal(curves, np.vstack([second.mean, second.quantiles, second.paths]))
