"""The ledger of one loop. Entries are only ever added: a change of mind is a further entry for the difference."""

import threading
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy as sql

from hubloop.databases import begin_alone, open_engine, place_text
from hubloop.errors import InputError
from hubloop.formats import refuse_newer
from hubloop.times import day_span, local
from hubloop.v1 import market_pb2
from hubloop_market import settlement
from hubloop_market.daily import Daily, Found
from hubloop_market.money import text
from hubloop_market.settlement import ALONE, ALONE_PEAK, MEMOS, MONTHLY, MOVED, SUPPLIES, Charge, Charges

VERSION = 1
_PAGE = 1000

_metadata = sql.MetaData()
_about = sql.Table(
    "ledger_about",
    _metadata,
    sql.Column("version", sql.Integer, nullable=False),
    sql.Column("currency", sql.String, nullable=False),
)
_cycles = sql.Table(
    "ledger_cycles",
    _metadata,
    sql.Column("cycle", sql.BigInteger, primary_key=True, autoincrement=False),
    # Null until the cycle is settled.
    sql.Column("net_kw", sql.Double),
    sql.Column("record", sql.LargeBinary, nullable=False),
)
_entries = sql.Table(
    "ledger_entries",
    _metadata,
    sql.Column("number", sql.BigInteger().with_variant(sql.Integer, "sqlite"), primary_key=True),
    sql.Column("cycle", sql.BigInteger, nullable=False, index=True),
    sql.Column("member", sql.String, nullable=False),
    sql.Column("item", sql.String, nullable=False),
    sql.Column("amount", sql.BigInteger, nullable=False),
    sql.Column("energy", sql.BigInteger, nullable=False),
    sql.Column("correction", sql.Boolean, nullable=False),
)


_APPEND_ONLY = {
    "sqlite": [
        f"CREATE TRIGGER no_{action} BEFORE {action} ON {_entries.name} "
        "BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END"
        for action in ("UPDATE", "DELETE")
    ],
    "postgresql": [
        "CREATE FUNCTION ledger_refuse() RETURNS trigger LANGUAGE plpgsql "
        "AS $$ BEGIN RAISE 'the ledger is append-only'; END $$",
        f"CREATE TRIGGER no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {_entries.name} "
        "EXECUTE FUNCTION ledger_refuse()",
    ],
}


def month_of(at: int, timezone: str) -> tuple[int, int]:
    first = local(at, timezone).date().replace(day=1)
    return day_span(first, timezone, ((first + timedelta(days=31)).replace(day=1) - first).days)


class Ledger:
    """`place` is an SQLite file, or the URL of a PostgreSQL database."""

    def __init__(self, place: Path | str, timezone: str, currency: str) -> None:
        self.timezone, self.currency = timezone, currency
        self._place, self._writing = place, threading.Lock()
        self._daily, self._last_seen = Daily(timezone), 0
        self._engine = open_engine(place)
        try:
            self._prepare()
        except sql.exc.DatabaseError as error:
            self._engine.dispose()
            raise InputError(f"Cannot open the ledger {place_text(place)}: {error.orig}.") from error
        except InputError:
            self._engine.dispose()
            raise

    def _prepare(self) -> None:
        with self._engine.connect() as database:
            begin_alone(database)
            if sql.inspect(database).has_table(_about.name):
                name = f"The ledger {place_text(self._place)}"
                refuse_newer(name, database.execute(sql.select(_about.c.version)).scalar_one(), VERSION)
                if (currency := database.scalar(sql.select(_about.c.currency))) != self.currency:
                    raise InputError(
                        f"{name} is kept in {currency}, not {self.currency}. Use another state folder or database."
                    )
                return
            _metadata.create_all(database)
            for statement in _APPEND_ONLY[database.dialect.name]:
                database.exec_driver_sql(statement)
            database.execute(_about.insert().values(version=VERSION, currency=self.currency))
            database.commit()

    def close(self, *, erase: bool = False) -> None:
        self._engine.dispose()
        if erase and isinstance(self._place, Path):
            self._place.unlink(missing_ok=True)

    def save(self, record: market_pb2.CycleRecord) -> None:
        """Keep a cycle. If it is settled, post whatever its entries so far lack, so that doing it twice is harmless."""
        cycle = record.clearing.cycle
        net_kw = sum(map(settlement.metered_kw, record.members)) if record.settled else None
        with self._writing, self._engine.begin() as database:
            again = database.scalar(sql.select(_cycles.c.net_kw).where(_cycles.c.cycle == cycle)) is not None
            database.execute(_cycles.delete().where(_cycles.c.cycle == cycle))
            database.execute(_cycles.insert(), {"cycle": cycle, "net_kw": net_kw, "record": record.SerializeToString()})
            if record.settled:
                posted = _sums(database, cycle, cycle + 1) if again else {}
                posted = {key: charge for key, charge in posted.items() if key[1] not in MONTHLY}
                _post(database, cycle, settlement.cycle_charges(record), posted, correction=again)
        self._daily.forget([cycle])

    def true_up(self, at: int) -> None:
        """Bring the monthly items of the month of `at` up to date. The entries go with its last settled cycle."""
        start, end = month_of(at, self.timezone)
        settled = sql.select(_cycles).where(_within(_cycles, start, end), _cycles.c.net_kw.is_not(None)).limit(1)
        with self._writing, self._engine.begin() as database:
            orders = ([_cycles.c.cycle], [_cycles.c.cycle.desc()], [_cycles.c.net_kw.desc(), _cycles.c.cycle])
            rows = [database.execute(settled.order_by(*order)).first() for order in orders]
            if not (records := [market_pb2.CycleRecord.FromString(row.record) for row in rows if row]):
                return
            first, last, peak = records
            paid_kw = sum(supply.peak_so_far for supply in first.supplies if supply.carrier == settlement.ELECTRICITY)
            wanted = settlement.peak_charges(peak, paid_kw, self._alone_peaks(database, start, end))
            # An item that corrections have cancelled counts as never posted.
            sums = {key: charge for key, charge in self._sums(database, start, end).items() if any(charge)}
            posted = {key: sums.pop(key) for key in list(sums) if key[1] in MONTHLY}
            gains = {member: 0 for member, item in sums if item == ALONE}
            if gains or settlement.can_be_alone(last):
                for (member, item), charge in (sums | wanted).items():
                    if member != SUPPLIES and item != MOVED and any(charge):
                        sign = 1 if item in (ALONE, ALONE_PEAK) else -1
                        gains[member] = gains.get(member, 0) + sign * charge.amount
                moved = {member: charge.amount for (member, item), charge in sums.items() if item == MOVED}
                wanted |= settlement.flexibility_charges(gains, moved)
            _post(database, last.clearing.cycle, wanted, posted, correction=False)

    def record(self, cycle: int) -> market_pb2.CycleRecord | None:
        return next(self.records(cycle, cycle + 1), None)

    def records(self, start: int, end: int) -> Iterator[market_pb2.CycleRecord]:
        while True:
            query = sql.select(_cycles).where(_within(_cycles, start, end)).order_by(_cycles.c.cycle).limit(_PAGE)
            with self._engine.connect() as database:
                rows = database.execute(query).all()
            yield from (market_pb2.CycleRecord.FromString(row.record) for row in rows)
            if len(rows) < _PAGE:
                return
            start = rows[-1].cycle + 1

    def peak_kw(self, at: int) -> float:
        """The highest import so far in the month of `at`."""
        query = sql.select(sql.func.max(_cycles.c.net_kw)).where(_within(_cycles, *month_of(at, self.timezone)))
        with self._engine.connect() as database:
            return max(float(database.scalar(query) or 0), 0.0)

    def sums(self, start: int, end: int) -> tuple[Charges, int]:
        """With the number of the latest entry in them."""
        with self._writing, self._engine.connect() as database:
            return self._sums(database, start, end), self._last_entry(database)

    def by_day(self, digest: Callable[["Ledger", int, int], Found], start: int, end: int) -> list[Found]:
        """`digest` of each local day's part of a period. It is kept until the day changes, and must not be changed."""
        with self._engine.connect() as database:
            cycles = self._caught_up(database, start, end)
        return self._daily.of(digest, partial(digest, self), start, end, cycles)

    def _caught_up(self, database: sql.Connection, start: int, end: int) -> tuple[int, int] | None:
        """The period's first and last cycle, once the days that have changed are forgotten."""
        # Entries tell of every change that matters to money, also of one that another process has made.
        if (last_entry := self._last_entry(database)) != (seen := self._last_seen):
            if seen:
                changed = sql.select(_entries.c.cycle).where(_entries.c.number > seen)
                self._daily.forget(set(database.scalars(changed)))
            else:
                self._daily = Daily(self.timezone)
            self._last_seen = last_entry
        first, last = (
            database.scalar(sql.select(edge(_cycles.c.cycle)).where(_within(_cycles, start, end)))
            for edge in (sql.func.min, sql.func.max)
        )
        return None if first is None or last is None else (first, last)

    def _last_entry(self, database: sql.Connection) -> int:
        return database.scalar(sql.select(sql.func.max(_entries.c.number))) or 0

    def _sums(self, database: sql.Connection, start: int, end: int) -> Charges:
        totals: dict[tuple[str, str], list[int]] = {}
        cycles = self._caught_up(database, start, end)
        for day in self._daily.of(_sums, partial(_sums, database), start, end, cycles):
            for key, (amount, energy) in day.items():
                total = totals.setdefault(key, [0, 0])
                total[0] += amount
                total[1] += energy
        return {key: Charge(*total) for key, total in sorted(totals.items())}

    def _alone_peaks(self, database: sql.Connection, start: int, end: int) -> dict[str, int]:
        peaks: dict[str, int] = {}
        cycles = self._caught_up(database, start, end)
        for day in self._daily.of(_alone_peaks, partial(_alone_peaks, database), start, end, cycles):
            peaks |= {member: max(energy, peaks.get(member, energy)) for member, energy in day.items()}
        return peaks

    def entries(self, start: int, end: int, members: Sequence[str] = ()) -> Iterator[list[market_pb2.Entry]]:
        """A page at a time, without the memos."""
        query = sql.select(_entries).where(_within(_entries, start, end), _entries.c.item.not_in(MEMOS))
        query = query.where(_entries.c.member.in_(members)) if members else query
        after = 0
        while True:
            with self._engine.connect() as database:
                page = query.where(_entries.c.number > after).order_by(_entries.c.number).limit(_PAGE)
                rows = database.execute(page).all()
            if not rows:
                return
            yield [_entry(row) for row in rows]
            after = rows[-1].number


def _entry(row: sql.Row[Any]) -> market_pb2.Entry:
    fields = {name: getattr(row, name) for name in ("number", "cycle", "member", "item", "correction")}
    return market_pb2.Entry(**fields, amount=text(row.amount), energy_kwh=text(row.energy))


def _within(table: sql.Table, start: int, end: int) -> sql.ColumnElement[bool]:
    return sql.and_(table.c.cycle >= start, table.c.cycle < end) if end else table.c.cycle >= start


def _sums(database: sql.Connection, start: int, end: int) -> Charges:
    keys = (_entries.c.member, _entries.c.item)
    query = sql.select(*keys, sql.func.sum(_entries.c.amount), sql.func.sum(_entries.c.energy))
    rows = database.execute(query.where(_within(_entries, start, end)).group_by(*keys).order_by(*keys))
    return {(member, item): Charge(int(amount), int(energy)) for member, item, amount, energy in rows}


def _alone_peaks(database: sql.Connection, start: int, end: int) -> dict[str, int]:
    each = sql.select(_entries.c.member, sql.func.sum(_entries.c.energy).label("energy"))
    each = each.where(_within(_entries, start, end), _entries.c.item == ALONE)
    cycles = each.group_by(_entries.c.member, _entries.c.cycle).subquery()
    rows = database.execute(sql.select(cycles.c.member, sql.func.max(cycles.c.energy)).group_by(cycles.c.member))
    return {member: int(energy) for member, energy in rows}


def _post(database: sql.Connection, cycle: int, wanted: Charges, posted: Charges, *, correction: bool) -> None:
    rows = []
    for member, item in sorted(wanted.keys() | posted.keys()):
        new, old = wanted.get((member, item), Charge()), posted.get((member, item), Charge())
        if new != old:
            change = {"amount": new.amount - old.amount, "energy": new.energy - old.energy}
            rows.append({"cycle": cycle, "member": member, "item": item, "correction": correction, **change})
    if rows:
        database.execute(_entries.insert(), rows)
