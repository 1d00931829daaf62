import json
import logging
import os

import numpy as np
import pytest

from hubloop.community.forecasting import DayAheadPrices
from hubloop.community.weather import Location
from hubloop.errors import InputError
from hubloop.times import DAY, HOUR
from hubloop_forecast.drivers import step_means
from hubloop_forecast.providers import entsoe, open_meteo, solcast
from hubloop_forecast.providers.prices import PriceFeed
from hubloop_forecast.providers.weather import WeatherFeed
from hubloop_forecast.providers.web import Access, ProviderError
from tests.forecast.made_up import PLACE, START, ZONE, inputs_of
from tests.forecast.mock_provider import entsoe_answer, entsoe_series, mock_provider, open_meteo_answer, solcast_answer

HERE = Location(**PLACE)
METEO, SOLCAST, ENTSOE = "/v1/forecast", "/data/forecast/radiation_and_weather", "/api"
GERMANY = "10Y1001A1001A82H"
KEY = "made-up-key"


@pytest.fixture
def mock():
    with mock_provider() as running:
        running.access = Access(running.url, KEY, timeout_seconds=20, pauses_seconds=(0, 0))
        yield running


def weather_feed(mock, folder=None, providers=("open-meteo", "solcast")):
    return WeatherFeed(HERE, providers, folder, dict.fromkeys(providers, mock.access))


def price_feed(mock, folder=None, **section):
    return PriceFeed(DayAheadPrices(series="spot", **section), inputs_of({}).community, folder, mock.access)


def drop(path, text, at):
    path.write_text(text)
    os.utime(path, (at, at))


def test_open_meteo_s_radiation_is_of_the_hour_before_and_its_temperature_of_the_instant(mock):
    mock.answers[METEO] = [open_meteo_answer(START, 3, shortwave_radiation=[0, 100, None], temperature_2m=[0, 2, 6])]
    found = open_meteo.fetch(mock.access, HERE, 500).series
    assert (found["ghi"].start, found["ghi"].step_seconds) == (START, HOUR)
    np.testing.assert_array_equal(found["ghi"].values, [100, np.nan])
    assert found["temperature"].values.tolist() == [1, 4]
    wanted = {
        "wind_speed_unit": "ms",
        "timeformat": "unixtime",
        "past_days": "92",
        "apikey": KEY,
        "latitude": "52.5000",
    }
    assert wanted.items() <= mock.requests[0].query.items()


def test_solcast_s_stamps_end_their_period_and_its_key_travels_in_a_header(mock):
    mock.answers[SOLCAST] = [solcast_answer(START + 1800, [10, 20, 40])]
    ghi = solcast.fetch(mock.access, HERE, 0).series["ghi"]
    assert (ghi.start, ghi.values.tolist()) == (START, [10, 30])
    assert mock.requests[0].headers["Authorization"] == f"Bearer {KEY}"
    assert KEY not in str(mock.requests[0].query)


def test_entsoe_s_left_out_points_repeat_and_the_second_auction_is_ignored(mock):
    mock.answers[ENTSOE] = [
        entsoe_answer(
            entsoe_series(START, START + HOUR, {1: 80, 3: -5}, minutes=15),
            entsoe_series(START, START + HOUR, {1: 999}, minutes=15, sequence=2),
        )
    ]
    (prices,) = entsoe.fetch(mock.access, GERMANY, "EUR", START)
    assert (prices.start, prices.step_seconds, prices.values.tolist()) == (START, 900, [0.08, 0.08, -0.005, -0.005])
    wanted = {"documentType": "A44", "in_Domain": GERMANY, "out_Domain": GERMANY, "periodStart": "202501240000"}
    assert wanted.items() <= mock.requests[0].query.items()
    with pytest.raises(ProviderError, match="EUR/MWH, but the community's currency is DKK"):
        entsoe.fetch(mock.access, GERMANY, "DKK", START)


def test_a_server_s_fault_and_a_broken_connection_are_tried_again(mock):
    mock.answers[METEO] = [(503, "", {}), lambda: None, open_meteo_answer(START)]
    assert open_meteo.fetch(mock.access, HERE, 1).series["ghi"].values[0] == 5
    assert len(mock.requests) == 3


def test_a_silent_provider_times_out(mock):
    mock.answers[METEO] = [lambda: mock.closing.wait(30)]
    with pytest.raises(ProviderError, match=r"no answer within 0\.1 s"):
        open_meteo.fetch(Access(mock.url, timeout_seconds=0.1, pauses_seconds=()), HERE, 1)


def test_a_spent_quota_is_waited_out(mock):
    refusal = json.dumps({"response_status": {"message": "Daily limit reached"}})
    mock.answers[SOLCAST] = [(429, refusal, {"Retry-After": "20000"}), solcast_answer(START + 6 * HOUR, [1] * 48)]
    feed = weather_feed(mock, providers=["solcast"])
    assert [feed.poll(START), feed.poll(START + 19_000)] == [False, False]
    assert len(mock.requests) == 1
    assert "Solcast answered HTTP 429 (Daily limit reached)" in feed.notes(ZONE)[0]
    assert feed.poll(START + 20_000)
    assert feed.notes(ZONE) == []


@pytest.mark.parametrize(
    "answer",
    [
        "<html>",
        "[]",
        '{"hourly": {"time": []}}',
        open_meteo_answer(START, temperature_2m=[1]),
        open_meteo_answer(START, temperature_2m=["warm"] * 72),
        open_meteo_answer(0),
        open_meteo_answer(START).replace("5.0", "-9999"),
        (302, "", {"Location": "/elsewhere"}),
    ],
    ids=range(8),
)
def test_a_nonsensical_answer_counts_as_down(mock, answer):
    mock.answers[METEO] = [answer]
    feed = weather_feed(mock, providers=["open-meteo"])
    assert not feed.poll(START)
    assert feed.notes(ZONE)[-1] == "The forecasts do without the providers' weather."
    assert len(mock.requests) == 1


def test_no_note_or_log_shows_a_key(mock, caplog):
    caplog.set_level(logging.DEBUG)
    mock.answers[ENTSOE] = [
        (401, f"<Acknowledgement><Reason><text>Bad token {KEY}</text></Reason></Acknowledgement>", {})
    ]
    feed = price_feed(mock, bidding_zone=GERMANY)
    feed.poll(START)
    assert "HTTP 401 (Bad token …)" in feed.notes(ZONE)[0]
    assert "securityToken" in caplog.text
    assert KEY not in caplog.text


def test_the_second_provider_is_asked_only_while_the_first_is_down(mock):
    mock.answers[METEO] = [
        open_meteo_answer(START),
        (400, '{"error": true, "reason": "No"}', {}),
        open_meteo_answer(START),
    ]
    mock.answers[SOLCAST] = [solcast_answer(START + HOUR, [200] * 48)]
    feed, asked = weather_feed(mock), []
    for minutes in (0, 30, 60, 70, 120):
        feed.poll(START + 60 * minutes)
        asked.append((len(mock.requests), feed.provider, len(feed.notes(ZONE))))
    assert asked == [
        (1, "Open-Meteo", 0),
        (1, "Open-Meteo", 0),
        (3, "Solcast", 2),
        (3, "Solcast", 2),
        (4, "Open-Meteo", 0),
    ]


def test_the_models_learn_from_what_was_said_a_day_ahead(mock):
    mock.answers[METEO] = [open_meteo_answer(START), open_meteo_answer(START, temperature_2m=[9] * 72)]
    feed = weather_feed(mock)
    feed.poll(START)
    feed.poll(START + HOUR)
    assert feed.outlook.day_ahead.series["temperature"].values[[10, 40]].tolist() == [5, 9]
    assert feed.outlook.latest.series["temperature"].values[[10, 40]].tolist() == [9, 9]


def test_a_restart_keeps_the_outlook_and_the_quota(mock, tmp_path):
    mock.answers[METEO] = [open_meteo_answer(START), (500, "", {})]
    weather_feed(mock, tmp_path).poll(START)
    again = weather_feed(mock, tmp_path)
    assert not again.poll(START + 60)
    assert len(mock.requests) == 1
    again.poll(START + 2 * HOUR)
    assert again.outlook.latest.series["ghi"].values[30] == 5
    assert again.notes(ZONE)[-1] == "The weather forecast in use is Open-Meteo's of 2025-02-01 00:00."
    (stored,) = tmp_path.glob("weather_*.json")
    stored.write_text("{")
    assert weather_feed(mock, tmp_path).outlook is None
    stored.write_text('{"format": 2}')
    with pytest.raises(InputError, match="has format 2"):
        weather_feed(mock, tmp_path)


def test_entsoe_is_asked_until_tomorrow_s_prices_are_in(mock, tmp_path):
    today, tomorrow = (entsoe_series(START + n * DAY, START + (n + 1) * DAY, {1: 100 + n}) for n in (0, 1))
    mock.answers[ENTSOE] = [entsoe_answer(today), entsoe_answer(today, tomorrow)]
    feed = price_feed(mock, tmp_path, bidding_zone=GERMANY)
    assert [feed.poll(START + hours * HOUR) for hours in (12, 12.1, 13, 14)] == [True, False, True, False]
    assert len(mock.requests) == 2
    assert price_feed(mock, tmp_path, bidding_zone=GERMANY).published.values[[0, 47]].tolist() == [0.1, 0.101]


def test_dropped_files_are_read_reported_and_withdrawn(mock, tmp_path):
    feed, folder = price_feed(mock, tmp_path), tmp_path / "prices"
    rows = "2025-02-01 00:00,{}\n2025-02-01 01:00,90\n"
    drop(folder / "b.csv", "time,price [EUR/MWh]\n" + rows.format(80), START - 20)
    drop(folder / "a.csv", "time,price [EUR/MWh]\n" + rows.format(70), START - 10)
    drop(folder / "bare.csv", "time,price\n" + rows.format(1), START - 5)
    drop(folder / "junk.csv", "hello", START - 5)
    assert feed.poll(START)
    assert step_means(feed.published, START, 2, HOUR) == pytest.approx([0.07, 0.09])
    notes = " ".join(feed.notes(ZONE))
    assert "states no unit" in notes
    assert "junk.csv was not used" in notes
    assert not feed.poll(START + 1)
    (folder / "a.csv").unlink()
    assert feed.poll(START + 3 * HOUR)
    assert feed.published.values[0] == pytest.approx(0.08)
    assert "end at 2025-02-01 02:00" in feed.notes(ZONE)[-1]
    assert not mock.requests
