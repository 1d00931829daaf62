"""A whole hub on the wall clock, with its providers mocked."""

import time

from hubloop.times import DAY, HOUR
from tests.forecast.mock_provider import entsoe_answer, entsoe_series, mock_provider, open_meteo_answer, stamp
from tests.system.test_up import program

COMMUNITY = """
format: 1
name: Lane
timezone: UTC
location: {latitude: 52, longitude: 5}
series:
  load: {start: START, step: 1h, values: LOAD}
  spot: {start: START, step: 12h, values: [0.1, 0.1]}
supplies:
  grid: {buy_price: spot}
members:
  home: {assets: {load: {type: demand, power: load}}}
forecast:
  weather_providers: [solcast, open-meteo]
  prices: {series: spot, bidding_zone: 10YNL----------L}
"""


def test_a_running_hub_follows_its_meters_and_the_published_prices(tmp_path, monkeypatch):
    now = int(time.time()) // HOUR * HOUR
    # The load rises after the hub has started, which only the telemetry can tell it.
    load = [2] * 26 + [5] * 24 * 12
    (tmp_path / "c.yaml").write_text(COMMUNITY.replace("START", stamp(now - DAY)).replace("LOAD", str(load)))
    with mock_provider() as mock:
        for provider in ("OPEN_METEO", "ENTSOE"):
            monkeypatch.setenv(f"HUBLOOP_{provider}_URL", mock.url)
        monkeypatch.setenv("HUBLOOP_ENTSOE_KEY", "made-up-key")
        mock.answers["/v1/forecast"] = [open_meteo_answer(now - HOUR)]
        mock.answers["/api"] = [entsoe_answer(entsoe_series(now - HOUR, now + 3 * DAY, {1: 777}))]
        options = "--port=0", "--broker-port=0", "--simulated", "--speed=600"
        with program(tmp_path, "up", "c.yaml", *options) as (said, _):
            assert 0.7 < float(said(r"kW  price (\S+)")[1]) < 0.85
            said("Note: Solcast needs an API key")
            said("Note: The weather forecast in use is Open-Meteo's")
            said(r"agreed [45]\.\d kW")
