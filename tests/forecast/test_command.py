import csv
import json
import time
from pathlib import Path

import pytest

from hubloop.times import HOUR
from tests.forecast.made_up import PLACE, ZONE, at, load, sunshine
from tests.forecast.mock_provider import mock_provider, open_meteo_answer


@pytest.fixture
def forecast(cli, hub, tmp_path):
    """Runs the command on four weeks that end on 5 April 2025, after the clocks have changed."""

    def inline(values):
        return {"start": "2025-03-08 00:00", "step": "1h", "values": values.round(4).tolist()[:-1]}

    start = at("2025-03-08")
    assets = {"load": {"type": "demand", "power": "load"}, "roof": {"type": "pv", "size": 8, "profile": "sun"}}
    community = {
        "format": 1,
        "name": "Stand-in",
        "timezone": ZONE,
        "location": PLACE,
        "series": {
            "load": inline(load(28, start=start).values),
            "sun": inline(sunshine(28, start=start).values / 1000),
        },
        "supplies": {"grid": {"buy_price": 0.3, "import_limit": 2.5}},
        "members": {"home": {"assets": assets}},
    }

    def run(*options, on_hub=True, **changes):
        (tmp_path / "c.yaml").write_text(json.dumps(community | changes, indent=1))
        return cli("forecast", "c.yaml", "--quick", "--out", "out", *(["--hub", hub] if on_hub else []), *options)

    return run


def table(name):
    with Path("out", f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def charts_drawn(browser):
    page = browser.new_page()
    errors = []
    page.on("pageerror", errors.append)
    page.goto(Path("out/report.html").resolve().as_uri())
    page.wait_for_selector(".js-plotly-plot .scatterlayer .trace", state="attached")
    assert not errors
    return page.locator(".js-plotly-plot").count()


def test_a_forecast_is_written_with_quantiles_paths_and_a_plot(forecast, browser):
    done = forecast(
        "--series", "load", "--series", "home.roof", "--at", "2025-04-01 06:00", "--step", "30min", "--paths", 2
    )
    assert done.code == 0, done.err
    rows = table("forecast")
    assert (len(rows), rows[0]["start"]) == (96, "2025-04-01T06:00:00+02:00")
    assert float(rows[25]["load.q05"]) < 3 < float(rows[25]["load.q95"])
    assert 1 < float(rows[14]["home.roof.mean"]) < 8
    assert list(table("paths")[0]) == ["start", "load.1", "load.2", "home.roof.1", "home.roof.2"]
    assert charts_drawn(browser) >= 1


def test_a_backtest_s_summary_agrees_with_its_table(forecast, browser):
    summary = json.loads(forecast("--series", "load", "--backtest", 10, "--json").out)
    rows = [{key: float(value) for key, value in row.items() if key != "start"} for row in table("backtest")]
    assert len(rows) == summary["scored_steps"] == 10 * 24 - 1

    def mean(measure):
        return pytest.approx(sum(map(measure, rows)) / len(rows))

    assert summary["mae"] == mean(lambda row: abs(row["load.actual"] - row["load.q50"]))
    assert summary["baseline_mae"] == mean(lambda row: abs(row["load.actual"] - row["load.baseline"]))
    assert summary["coverage_80"] == mean(lambda row: row["load.q10"] <= row["load.actual"] <= row["load.q90"])
    assert summary["skill"] == pytest.approx(1 - summary["mae"] / summary["baseline_mae"])
    assert [float(row["lead_hours"]) for row in table("lead_times")] == list(range(1, 25))
    assert charts_drawn(browser) >= 1


def test_feeders_list_their_alerts(forecast):
    done = forecast("--feeders")
    assert "reverse flow" in done.out
    assert [row["end"] for row in table("alerts") if row["kind"] == "overload"] == [
        "2025-04-05 21:00",
        "2025-04-06 21:00",
    ]
    assert len(table("feeders")) == 48


def test_online_asks_the_provider_and_forecasts_from_now(forecast, monkeypatch):
    now = int(time.time()) // HOUR * HOUR
    dark = dict.fromkeys(("shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation"), (0,) * 72)
    with mock_provider() as mock:
        monkeypatch.setenv("HUBLOOP_OPEN_METEO_URL", mock.url)
        mock.answers["/v1/forecast"] = [open_meteo_answer(now - HOUR, **dark)]
        done = forecast("--online", "--json", on_hub=False, forecast={"weather_providers": ["open-meteo"]})
    series = json.loads(done.out)["series"]
    assert max(series["sun"]["mean"]) < 0.01
    assert max(series["load"]["mean"]) == pytest.approx(3, rel=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--series", "lod"], "Did you mean load?"),
        (["--at", "noon"], "give a time such as"),
        (["--at", "2025-03-30 02:30"], "the clocks skip that time"),
        (["--backtest", 28], "leaves 27 days"),
        (["--backtest", 5, "--at", "2024-01-01"], "no readings before"),
        (["--backtest", 5, "--at", "2026-01-01"], "no readings in the 5 days"),
        (["--backtest", 5, "--feeders"], "--feeders does not go with --backtest"),
        (["--horizon", "90min"], "whole number of steps"),
        (["--online"], "forecast.weather_providers"),
    ],
)
def test_bad_options_are_explained(forecast, options, message):
    done = forecast(*options)
    assert done.code == 2
    assert message in " ".join(done.err.split())


@pytest.mark.parametrize(
    ("name", "series", "skill"),
    [("sierra-crest", "load_02", 0.1), ("sierra-crest", "pv_04", 0.05), ("ouessant", "load", 0.1)],
)
def test_measured_series_are_forecast_with_skill(cli, hub, test_data, name, series, skill):
    file = test_data / "communities" / f"{name}.yaml"
    summary = json.loads(
        cli("forecast", file, "--series", series, "--backtest", 180, "--quick", "--json", "--hub", hub).out
    )
    assert summary["skill"] > skill
    assert summary["coverage_80"] == pytest.approx(0.8, abs=0.06)
