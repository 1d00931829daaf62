"""The contract of the ledger's store, on SQLite and on PostgreSQL."""

from contextlib import closing
from decimal import Decimal

import pytest
import sqlalchemy as sql

from hubloop.databases import open_engine
from hubloop.errors import InputError
from hubloop_market.ledger import Ledger
from tests.market.records import JANUARY, grid, record
from tests.market.test_ledger import bills, entries


@pytest.fixture
def place(database, tmp_path):
    return database or tmp_path / "ledger.sqlite"


def execute(place, statement):
    engine = open_engine(place)
    try:
        with engine.begin() as connection:
            connection.exec_driver_sql(statement)
    finally:
        engine.dispose()


def test_a_cycle_is_billed_once_and_a_change_is_a_correction(place):
    with closing(Ledger(place, "UTC", "EUR")) as ledger:
        ledger.save(record({"家": 1, "b": 2}))
        first = entries(ledger)
    with closing(Ledger(place, "UTC", "EUR")) as ledger:
        ledger.save(made := record({"家": 1, "b": 2}))
        assert (entries(ledger), list(ledger.records(0, 0))) == (first, [made])
        ledger.save(record({"家": 3, "b": 2}))
        assert entries(ledger)[: len(first)] == first
        assert {entry.correction for entry in entries(ledger)[len(first) :]} == {True}
        assert bills(ledger) == {"家": Decimal("0.9"), "b": Decimal("0.6")}


def test_the_month_is_trued_up_once_and_large_sums_are_exact(place):
    with closing(Ledger(place, "UTC", "EUR")) as ledger:
        for hour, power in enumerate((1e6, 3e6, 2e6)):
            ledger.save(record({"a": power}, [grid(0.3, peak_price=10)], cycle=JANUARY + 3600 * hour))
        ledger.true_up(JANUARY)
        ledger.true_up(JANUARY)
        assert (ledger.peak_kw(JANUARY), bills(ledger)) == (3e6, {"a": 1_800_000 + 30_000_000})


def test_changes_a_newer_version_and_another_currency_are_refused(place):
    with closing(Ledger(place, "UTC", "EUR")) as ledger:
        ledger.save(record({"a": 1}))
    for statement in ("UPDATE ledger_entries SET amount = 0", "DELETE FROM ledger_entries"):
        with pytest.raises(sql.exc.DatabaseError, match="append-only"):
            execute(place, statement)
    with pytest.raises(InputError, match="kept in EUR, not USD"):
        Ledger(place, "UTC", "USD")
    execute(place, "UPDATE ledger_about SET version = 2")
    with pytest.raises(InputError, match="has format 2"):
        Ledger(place, "UTC", "EUR")
