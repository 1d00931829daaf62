import sqlite3
import tempfile
from contextlib import closing, contextmanager
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest

from hubloop.errors import InputError
from hubloop_market.feedback import feedback
from hubloop_market.ledger import Ledger
from hubloop_market.money import split
from hubloop_market.settlement import cycle_charges
from hubloop_market.statements import statements
from tests.market.records import JANUARY, grid, record

HOUR, DAY = 3600, 86400
each_seed = pytest.mark.parametrize("seed", range(30))


@contextmanager
def ledger_of(records):
    with tempfile.TemporaryDirectory() as folder, closing(Ledger(Path(folder, "l.sqlite"), "UTC", "EUR")) as ledger:
        for made in records:
            ledger.save(made)
        yield ledger


def entries(ledger):
    return [entry for page in ledger.entries(0, 0) for entry in page]


def bills(ledger, start=0, end=0):
    return {each.member: Decimal(each.exact_total) for each in statements(ledger, start, end).statements}


def number(random, lowest, highest):
    """Often an end of the range, or a round number, since ties and zeros are where rounding goes wrong."""
    anywhere = random.uniform(lowest, highest)
    return random.choice([anywhere, anywhere, round(anywhere, 1), random.choice([lowest, 0.0, highest])])


def power(random):
    return random.choice([0.0, number(random, -50, 50), number(random, -1e-3, 1e-3), 2.0 ** random.randint(-20, 4)])


def month(seed):
    """Members come and go, prices may be negative, and a supply may have limits, a fee and a peak price."""
    random = Random(seed)
    records, peak_price = [], random.choice([0, 0, 7.5])
    for hour in range(random.randint(1, 6)):
        sell = number(random, -0.5, 0.5)
        supply = grid(
            sell + number(random, 0, 0.4),
            sell,
            imbalance=random.choice([0, 0.15]),
            fee=random.choice([0, 0.013]),
            imports=random.choice([20.0, float("inf")]),
            peak_price=peak_price,
        )
        names = random.sample(["a", "b c", "д/е", "f"], random.randint(1, 4))
        metered, plans, alone = ({name: power(random) for name in names} for _ in range(3))
        records.append(record(metered, [supply], cycle=JANUARY + hour * HOUR, plans=plans, alone=alone))
    return records


@each_seed
def test_entries_add_up_to_zero_and_bills_to_the_communitys_cent(seed):
    records = month(seed)
    with ledger_of(records) as ledger:
        found = statements(ledger, 0, 0)
        assert sum(Decimal(entry.amount) for entry in entries(ledger)) == 0
    assert sum(Decimal(each.total) for each in found.statements) == Decimal(found.community.total)
    for each in [*found.statements, found.community]:
        assert sum(Decimal(line.amount) for line in each.lines) == Decimal(each.total)
        assert abs(Decimal(each.total) - Decimal(each.exact_total)) < Decimal("0.01")
    nets = [sum(member.agreed_kw for member in made.members) for made in records]
    owed = records[0].supplies[0].peak_price * max(*nets, 0)
    for made, net in zip(records, nets, strict=True):
        supply, imports = made.supplies[0], sum(max(member.agreed_kw, 0) for member in made.members)
        owed += net * (supply.buy_price[0] if net > 0 else supply.sell_price[0])
        owed += supply.imbalance_price[0] * abs(net - made.clearing.bid_kw)
        owed += supply.sharing_fee[0] * (imports - max(net, 0))
    assert float(found.community.exact_total) == pytest.approx(owed, abs=1e-4)


@each_seed
def test_no_member_pays_more_than_alone_unless_the_community_as_a_whole_does(seed):
    records = month(seed)
    with ledger_of(records) as ledger:
        gains = [Decimal(each.alone) - Decimal(each.exact_total) for each in statements(ledger, 0, 0).statements]
    assert min(gains) >= 0 if sum(gains) >= 0 else max(gains) <= 0


@each_seed
def test_shared_energy_is_priced_between_selling_and_buying(seed):
    records = month(seed)
    for made in records:
        for (_, item), charge in cycle_charges(made).items():
            if item.startswith("shared_"):
                bounds = sorted(
                    charge.energy * price[0] for price in (made.supplies[0].sell_price, made.supplies[0].buy_price)
                )
                assert bounds[0] - 3 <= charge.amount <= bounds[1] + 3


@each_seed
def test_late_readings_end_in_the_same_bills_and_change_no_entry(seed):
    records, random = month(seed), Random(f"late {seed}")
    blind = [type(made).FromString(made.SerializeToString()) for made in records]
    for made in blind:
        made.members[0].metered_kw["electricity"] = power(random)
    with ledger_of(records) as punctual, ledger_of(blind) as late:
        bills(late)
        before = entries(late)
        for made in random.sample(records * 2, 2 * len(records)):
            late.save(made)
        assert all(entry.correction for entry in entries(late)[len(before) :])
        assert bills(late) == bills(punctual)
        after = entries(late)
        assert after[: len(before)] == before
        bills(late)
        assert entries(late) == after


def test_a_tied_millionth_goes_to_the_same_member_after_a_late_reading():
    made, blind = (
        record({"a": kw, "b": 0, "c": 1}, [grid(0, 0, imports=20.0, peak_price=7.5)], alone={"a": 0, "b": 0, "c": 1})
        for kw in (0.03125, 0)
    )
    with ledger_of([made]) as punctual, ledger_of([blind, made]) as late:
        assert bills(late) == bills(punctual)
    assert split(1, {"a": 1, "c": 1}) == split(1, {"c": 1, "a": 1}) == {"a": 1, "c": 0}


def test_a_member_that_moved_is_paid_out_of_the_gain():
    """The battery sells 2 kWh at 0.20 that it would have kept, and buys them back at 0.30: it loses 0.20 by sharing."""
    first = record({"home": 2, "battery": -2, "sun": 0}, alone={"battery": 0})
    second = record({"home": 0, "battery": 2, "sun": 0}, cycle=JANUARY + HOUR, alone={"battery": 0})
    third = record({"home": 4, "battery": 0, "sun": -4}, cycle=JANUARY + 2 * HOUR)
    with ledger_of([first, second, third]) as ledger:
        # At the tariff its moves cost 0.40. With that paid, the gains are 0.6, 0.2 and 0.4, and each gives a third.
        assert bills(ledger) == {"home": Decimal("1.4"), "battery": Decimal("-0.133333"), "sun": Decimal("-0.666667")}


def test_the_peak_is_paid_by_those_who_imported_in_it_and_anew_each_month():
    supply = grid(0, 0, peak_price=10, peak_so_far=1)
    february = record({"a": 0, "b": 2}, [grid(0, 0, peak_price=10)], cycle=JANUARY + 31 * DAY)
    records = [record({"a": 3, "b": 1}, [supply]), record({"a": 0, "b": 3}, [supply], cycle=JANUARY + HOUR), february]
    with ledger_of(records) as ledger:
        assert bills(ledger, JANUARY, JANUARY + 31 * DAY) == {"a": Decimal("22.5"), "b": Decimal("7.5")}
        assert bills(ledger, JANUARY + 31 * DAY) == {"a": 0, "b": 20}


def test_the_file_refuses_changes_a_newer_version_and_another_currency(tmp_path):
    path = tmp_path / "ledger.sqlite"
    with closing(Ledger(path, "UTC", "EUR")) as ledger:
        ledger.save(record({"a": 1}))
    with closing(Ledger(path, "UTC", "EUR")) as ledger:
        assert bills(ledger) == {"a": Decimal("0.3")}
    with pytest.raises(InputError, match="kept in EUR, not USD"):
        Ledger(path, "UTC", "USD")
    with closing(sqlite3.connect(path)) as database:
        for statement in ("UPDATE ledger_entries SET amount = 0", "DELETE FROM ledger_entries"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                database.execute(statement)
        database.execute("UPDATE ledger_about SET version = 2")
        database.commit()
    with pytest.raises(InputError, match="has format 2"):
        Ledger(path, "UTC", "EUR")


def days(count, metered, supply):
    plans = {"a": 4, "b": 4}
    return [record(metered(day), [supply], cycle=JANUARY + day * DAY, plans=plans) for day in range(count)]


def test_feedback_gives_mismatch_imbalance_and_the_cost_against_the_plan():
    with ledger_of(days(2, lambda _: {"a": 6, "b": 3}, grid(imbalance=0.1))) as ledger:
        found = feedback(ledger, 0, 0)
    assert (found.cycles, found.mismatch_kwh, found.imbalance_cost) == (2, 2, 0.2)
    assert [(each.mismatch_kwh, each.bias_kwh) for each in found.members] == [(4, 4), (2, -2)]
    assert found.cost_deviation_percent == pytest.approx(100 * (2.8 - 2.4) / 2.4)
    assert not found.findings, "two days are not lasting"


def test_lasting_bias_and_a_limit_hit_again_and_again_are_findings():
    with ledger_of(days(4, lambda day: {"a": 6, "b": 4 + (-1) ** day}, grid(imports=9))) as ledger:
        found = feedback(ledger, 0, 0)
    assert {(each.name, each.concerns, each.member) for each in found.findings} == {
        ("forecast_bias", "forecast", "a"),
        ("forecast_bias", "forecast", ""),
        ("import_limit", "design", ""),
    }
    assert "2.0 kWh a day more" in found.findings[0].message
    assert found.limit_violations == 2
