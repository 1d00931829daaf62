"""The contract of a telemetry store, on SQLite and on InfluxDB.

HUBLOOP_TEST_INFLUXDB, a URL as `--telemetry` takes it, and HUBLOOP_TEST_INFLUXDB_TOKEN put a server of your own in
place of the one that the tests start. Use a bucket that can be thrown away, without a retention period.
"""

import os
import secrets
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from hubloop.errors import InputError
from hubloop_gateway.influx_store import InfluxStore
from hubloop_gateway.sqlite_store import SqliteStore
from hubloop_gateway.store import Metric, Reading, StoreError
from tests.servers import free_port

START, DAY, NAN = 1767225600, 86400, np.nan
METER = Metric("Straße 1/2, a=b 'x' \"y\" \\", "", "electricity_kw")
LEVEL, PV = Metric(METER.member, "cellar/battery", "level_kwh"), Metric("barn", "roof", "electricity_kw")


@pytest.fixture(params=["sqlite", "influxdb"])
def opening(request, tmp_path):
    if request.param == "sqlite":
        return lambda: closing(SqliteStore(tmp_path / "t.sqlite"))
    url, token = os.environ.get("HUBLOOP_TEST_INFLUXDB"), os.environ.get("HUBLOOP_TEST_INFLUXDB_TOKEN")
    if not url:
        server = request.getfixturevalue("influxdb")
        url, token = server.new_bucket(), server.token
    loop = secrets.token_hex(4)
    return lambda: closing(InfluxStore(url, token, loop))


@pytest.fixture
def store(opening):
    with opening() as opened:
        yield opened


def add(store, metric, values):
    store.add([Reading(metric, round(1000 * (START + seconds)), float(value)) for seconds, value in values.items()])


def series(store, metric, seconds=900, start=0, end=2700):
    return pytest.approx(store.series(metric, START + start, START + end, seconds).values.tolist(), nan_ok=True)


def test_a_reading_is_stored_once_and_exactly_and_outlasts_the_process(opening):
    values = {0.001: 0.1 + 0.2, 1: -1e-300, 2: 1e17, 3: 4}
    with opening() as store:
        assert (store.metrics(), store.of_cycle(START, 900)) == ([], {})
        add(store, METER, {3: 7})
        add(store, METER, values)
        add(store, METER, values)
        add(store, LEVEL, {1: 1})
    with opening() as store:
        assert sorted(store.metrics()) == [METER, LEVEL]
        assert store.readings(METER, 0, 2**42) == [(1000 * START + 1000 * at, each) for at, each in values.items()]
        assert store.readings(PV, 0, 2**42) == []


def test_a_cycle_has_the_mean_of_powers_the_last_of_states_and_nothing_stale(store):
    add(store, METER, {0: 100, 0.001: 1, 900: 3, 900.001: 8})
    add(store, LEVEL, {900: 6, 100: 5})
    add(store, PV, {450: 4})
    assert store.of_cycle(START + 900, 900) == {METER: 2, LEVEL: 6, PV: 4}
    assert store.of_cycle(START + 900, 900, meters_only=True) == {METER: 2}
    assert store.of_cycle(START + 1800, 900) == {METER: 8}
    assert series(store, METER) == [2, 8, NAN]
    assert series(store, LEVEL) == [6, NAN, NAN]
    assert series(store, METER, 600, start=-100, end=1100) == [50.5, 5.5]


def test_old_readings_become_quarter_hours_which_late_ones_join_once(store):
    add(store, METER, {300: 1, 600: 2, 1800: 6, 3 * DAY: 9, 9 * DAY: 5})
    add(store, LEVEL, {300: 1, 600: 2})
    store.retire(START + 4 * DAY + 100, START - DAY)
    assert [value for _, value in store.readings(METER, 0, 2**42)] == [5]
    assert sorted(store.metrics()) == [METER, LEVEL]
    assert (series(store, METER), series(store, LEVEL)) == ([1.5, 6, NAN], [2, NAN, NAN])
    assert series(store, METER, 600, end=1800) == [1.5, 3.75, 6]
    add(store, METER, {600: 2, 900: 6})
    add(store, LEVEL, {100: 7})
    store.retire(START + 4 * DAY, START - DAY)
    assert (series(store, METER), series(store, LEVEL)) == ([3, 6, NAN], [2, NAN, NAN])
    store.retire(START + 4 * DAY, START + 900)
    assert series(store, METER) == [NAN, 6, NAN]
    assert series(store, METER, start=3 * DAY - 900, end=3 * DAY) == [9]


def test_more_than_one_write_holds(store):
    add(store, PV, {second: second for second in range(1, 12_001)})
    assert len(store.readings(PV, 0, 2**42)) == 12_000


def test_a_newer_version_is_refused(tmp_path, influxdb):
    with closing(sqlite3.connect(tmp_path / "t.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="has format 2"):
        SqliteStore(tmp_path / "t.sqlite")
    with closing(InfluxStore(url := influxdb.new_bucket(), influxdb.token, "live")) as store:
        store._write(["hubloop_about version=2"])
    with pytest.raises(InputError, match="has format 2"):
        InfluxStore(url, influxdb.token, "live")


def test_a_wrong_url_token_or_bucket_is_explained(influxdb):
    with pytest.raises(InputError, match="bucket=BUCKET"):
        InfluxStore(influxdb.url, influxdb.token, "live")
    with pytest.raises(StoreError, match="refuses the token"):
        InfluxStore(influxdb.new_bucket(), "wrong", "live")
    with pytest.raises(StoreError, match="not found"):
        InfluxStore(f"{influxdb.url}?org=hubloop&bucket=none", influxdb.token, "live")
    with free_port() as port, pytest.raises(StoreError, match="No answer from InfluxDB"):
        InfluxStore(f"http://127.0.0.1:{port}?org=a&bucket=b", None, "live")
