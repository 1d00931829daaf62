import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR
from hubloop.transport.failures import NotFoundError
from hubloop.transport.forecasts import ForecastClient
from hubloop.transport.loops import open_loop
from hubloop.transport.rpc import open_channel
from hubloop.v1.forecast_pb2 import TrackedSeries
from hubloop.v1.loop_pb2 import LoopSetup, WallTime
from hubloop_cli.launcher import launch
from hubloop_forecast import forecaster
from hubloop_gateway.sqlite_store import SqliteStore
from hubloop_gateway.store import Metric, Reading
from tests.forecast.made_up import START, ZONE, inputs_of, load, usual_load
from tests.forecast.mock_provider import entsoe_answer, entsoe_series, mock_provider, open_meteo_answer
from tests.waiting import eventually

NONE = Series(START, HOUR, np.full(1, np.nan))


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    names = ["gateway", "forecast"]
    with launch(names, tmp_path_factory.mktemp("hub"), broker=True, in_process=names) as launched:
        yield launched


@pytest.fixture
def client(services):
    with open_channel(services.addresses["forecast"]) as channel:
        yield (opened := ForecastClient(channel, "live"))
        opened.close()


def test_a_set_is_opened_fed_asked_and_closed(client):
    series = load(10)
    doubled = {"load": {"type": "demand", "power": {"series": "load", "scale": 2}}}
    tracked = [TrackedSeries(name="kw", member="home", asset="load"), TrackedSeries(name="new")]
    client.open(inputs_of({"load": series}, doubled), tracked)
    found = client.get(series.end, DAY, 900, quantiles=[0.9, 0.1], paths=3)
    made = found.series["kw"]
    assert made.mean[72:84] == pytest.approx(6, rel=0.25)
    assert (made.quantiles[0] > made.quantiles[1]).all()
    assert made.paths.shape == (3, 96)
    assert "'new' has no readings yet" in found.notes[0]
    client.feed({"new": Series(series.end - 900, 900, np.array([-4.0]))})
    assert client.get(series.end, HOUR, 900, ["new"]).series["new"].mean == pytest.approx(-4)
    client.close()
    with pytest.raises(NotFoundError, match="'live' is not open"):
        client.get(series.end, DAY, 900)


def test_sets_readings_and_answers_may_be_larger_than_a_grpc_message(client):
    minutes = Series(START, 60, np.full(600_000, 2.0))
    client.open(inputs_of({"load": minutes}))
    client.feed({"load": replace(minutes, start=minutes.end - 599_700 * 60, values=np.full(599_700, 3.0))})
    made = client.get(minutes.end, 7 * DAY, 900, paths=1000).series["load"]
    assert made.paths.shape == (1000, 672)
    assert made.mean == pytest.approx(3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda client: client.get(START, DAY, 7000), "whole number of steps"),
        (lambda client: client.get(START, DAY, 0), "whole number of steps"),
        (lambda client: client.get(START, 8 * DAY, HOUR), "at most 7 days"),
        (lambda client: client.get(1000 * START, DAY, HOUR), "between the years"),
        (lambda client: client.get(START, DAY, HOUR, quantiles=[90]), "such as 0.9"),
        (lambda client: client.get(START, DAY, HOUR, ["lod"]), "Did you mean load"),
        (lambda client: client.feed({"other": NONE}), "no series 'other'"),
        (
            lambda client: client.open(inputs_of({"load": NONE}), [TrackedSeries(name="x", member="away")]),
            "'away' has no",
        ),
    ],
)
def test_a_bad_request_is_explained_and_leaves_the_set_open(client, call, message):
    client.open(inputs_of({"load": NONE}))
    with pytest.raises(InputError, match=message):
        call(client)
    assert list(client.get(START, DAY, HOUR).series) == ["load"]


def test_the_community_s_connection_is_the_feeder_by_default(client):
    series = load(14, noise=0.05)
    client.open(inputs_of({"load": series}, supplies={"grid": {"buy_price": 0.3, "import_limit": 2}}))
    feeder = client.feeders(series.end).feeders["community"]
    assert len(feeder.demand_kw) == 48
    assert [(alert.kind, (alert.start - series.end) / HOUR) for alert in feeder.alerts] == [
        ("overload", 18),
        ("overload", 42),
    ]


def test_a_live_set_learns_from_the_gateway_while_its_forecasts_go_on(services, client, monkeypatch):
    series = load(10, noise=0.05, step=900)
    (services.state / "gateway").mkdir(exist_ok=True)
    store = SqliteStore(services.state / "gateway" / "live.sqlite")
    metric = Metric("home", "load", "demand_kw")
    store.add(
        Reading(metric, 1000 * (int(start) + 900), 4 * value)
        for start, value in zip(series.starts, series.values, strict=True)
    )
    store.close()
    clock = WallTime(origin=series.end, real_origin=time.time(), speed=1)
    with open_channel(services.addresses["gateway"]) as channel:
        open_loop(channel, LoopSetup(id="live", wall_time=clock, start=series.end, cycle_seconds=900, timezone=ZONE))

    fitting, may_go_on, learn = threading.Event(), threading.Event(), forecaster.learn

    def slow_learn(*arguments):
        fitting.set()
        assert may_go_on.wait(60)
        return learn(*arguments)

    monkeypatch.setattr(forecaster, "learn", slow_learn)
    assets = {"load": {"type": "demand", "power": {"series": "load", "scale": 4}}}
    client.open(
        inputs_of({"load": NONE}, assets, supplies={"grid": {"buy_price": 0.3, "import_limit": 10}}),
        live=True,
        wall_time=clock,
    )

    def ask():
        return client.get(series.end, DAY, HOUR, quantiles=[0.1, 0.9])

    assert fitting.wait(60)
    early = ask().series["load"]
    assert early.mean == pytest.approx(usual_load(series.end + HOUR * np.arange(24)), rel=0.1)
    may_go_on.set()
    assert "overload is up to 100% likely from 2025-02-11 18:00" in eventually(lambda: ask().notes)[0]
    assert np.ptp(ask().series["load"].quantiles, axis=0).mean() < 0.5 * np.ptp(early.quantiles, axis=0).mean()


def test_a_live_set_uses_its_providers_and_goes_on_when_they_are_down(client, monkeypatch):
    now = int(time.time()) // HOUR * HOUR
    assets = {
        "mast": {
            "type": "wind",
            "size": 1,
            "profile": "wind",
            "hub_height": 10,
            "power_curve": [[0, 0], [10, 1]],
            "losses": 0,
        }
    }
    section = {
        "weather_providers": ["solcast", "open-meteo"],
        "prices": {"series": "spot", "bidding_zone": "10YNL----------L"},
    }
    inputs = inputs_of({"wind": NONE, "spot": NONE}, assets, supplies={"grid": {"buy_price": "spot"}}, forecast=section)

    def ask():
        return client.get(now, 6 * HOUR, HOUR, quantiles=[0.9])

    with mock_provider() as mock:
        for provider in ("OPEN_METEO", "SOLCAST", "ENTSOE"):
            monkeypatch.setenv(f"HUBLOOP_{provider}_URL", mock.url)
            monkeypatch.setenv(f"HUBLOOP_{provider}_KEY", "made-up-key")
        mock.answers["/data/forecast/radiation_and_weather"] = [(402, "", {})]
        mock.answers["/v1/forecast"] = [open_meteo_answer(now - HOUR, wind_speed_10m=[8] * 72)]
        mock.answers["/api"] = [entsoe_answer(entsoe_series(now, now + 3 * HOUR, {1: 50, 3: -20})), (403, "", {})]
        client.open(inputs, live=True)
        assert ask().series["spot"].mean[0] == 0.05
        eventually(lambda: ask().series["wind"].mean[5] > 0.7)
        assert "Solcast answered HTTP 402" in " ".join(ask().notes)
        client.open(inputs, live=True)
        eventually(lambda: "ENTSO-E answered HTTP 403" in " ".join(ask().notes))
        found = ask()
        assert found.series["spot"].quantiles[0, :3].tolist() == [0.05, 0.05, -0.02]
        assert found.series["wind"].mean == pytest.approx(0.8)
        assert [request.path for request in mock.requests].count("/v1/forecast") == 1
