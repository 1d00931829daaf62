"""A cold night of the example street, whose devices are 10 to 20% off. docs/control.md has the whole week."""

from datetime import date

import numpy as np

from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.loading import load
from hubloop.times import day_span
from hubloop_cli.examples.catalogue import write_example
from hubloop_operator.comfort import comfort_of
from tests.microhub.rig import Rig


def test_a_cold_night_keeps_the_targets_the_limits_and_the_rooms_warm(tmp_path):
    inputs = resolve_weather(load(write_example("street", tmp_path)[0]))
    rig = Rig(inputs, 1.5, start=day_span(date(2025, 1, 6), "Europe/Berlin")[0], error=0.2)
    start = rig.now
    rig.run(6)

    telemetry = {tuple(name.split(".")): rig[name] for name in list(rig.log)}
    comfort = comfort_of(inputs, np.arange(start, rig.now + 1, 900), telemetry)
    assert [comfort[key] for key in ("departures", "targets_missed", "runs", "late_runs")] == [2, 0, 1, 0]
    assert comfort["outside_band_kh"] < 0.1
    assert 0 < comfort["mean_distance_k"] < 1.5
    assert 20 < sum(rig[f"{member}.electricity_kw"] for member in rig.members).max() <= 25
    assert rig["terrace.electricity_kw"].max() <= 12 + 1e-6
