"""The telemetry of one loop, in SQLite."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from hubloop.errors import InputError
from hubloop.formats import refuse_newer
from hubloop_gateway.store import Metric, Reading, Rollup, StoreError, TelemetryStore

VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS metrics (
    id INTEGER PRIMARY KEY, member TEXT NOT NULL, asset TEXT NOT NULL, quantity TEXT NOT NULL,
    UNIQUE (member, asset, quantity)
);
CREATE TABLE IF NOT EXISTS readings (
    metric INTEGER NOT NULL REFERENCES metrics, at_ms INTEGER NOT NULL, value REAL NOT NULL, PRIMARY KEY (metric, at_ms)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS rollups (
    metric INTEGER NOT NULL REFERENCES metrics, at_ms INTEGER NOT NULL, value REAL NOT NULL,
    readings INTEGER NOT NULL, first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL, PRIMARY KEY (metric, at_ms)
) WITHOUT ROWID;
PRAGMA user_version = {VERSION};
COMMIT;
"""
_WITHIN = "WHERE metric = ? AND at_ms > ? AND at_ms <= ?"


class SqliteStore(TelemetryStore):
    """Unless it is `durable`, a commit outlasts the process's end, but not the machine's."""

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        super().__init__()
        self._path = path
        try:
            self._database = sqlite3.connect(path, check_same_thread=False)
            try:
                self._prepare(durable)
            except BaseException:
                self._database.close()
                raise
        except sqlite3.DatabaseError as error:
            raise InputError(f"Cannot open the telemetry store {path}: {error}.") from error

    def _prepare(self, durable: bool) -> None:
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        refuse_newer(f"The telemetry store {self._path}", version, VERSION)
        # Each metric's newest page is written at every commit, so pages are small and the cache holds them all.
        self._database.executescript(
            "PRAGMA page_size = 1024; PRAGMA cache_size = -32000; PRAGMA journal_mode = WAL; "
            f"PRAGMA wal_autocheckpoint = 30000; PRAGMA synchronous = {'FULL' if durable else 'OFF'}; {_SCHEMA}"
        )
        rows = self._database.execute("SELECT id, member, asset, quantity FROM metrics")
        self._ids: dict[Metric, int] = {Metric(*names): number for number, *names in rows}

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._database:
                yield self._database
        except sqlite3.DatabaseError as error:
            raise StoreError(f"The telemetry store {self._path} fails: {error}.") from error

    def add(self, readings: Iterable[Reading]) -> None:
        new: dict[Metric, int] = {}
        with self._lock:
            with self._using() as database:
                rows = []
                for metric, at_ms, value in readings:
                    if (number := self._ids.get(metric) or new.get(metric)) is None:
                        added = database.execute("INSERT INTO metrics VALUES (NULL, ?, ?, ?)", metric)
                        number = new[metric] = added.lastrowid or 0
                    rows.append((number, at_ms, value))
                database.executemany("INSERT OR REPLACE INTO readings VALUES (?, ?, ?)", rows)
            self._ids |= new

    def metrics(self) -> list[Metric]:
        with self._lock:
            return list(self._ids)

    def readings(self, metric: Metric, start_ms: int, end_ms: int, most: int | None = None) -> list[tuple[int, float]]:
        with self._using() as database:
            query = f"SELECT at_ms, value FROM readings {_WITHIN} ORDER BY at_ms LIMIT ?"
            return database.execute(query, (self._ids.get(metric), start_ms, end_ms, most or -1)).fetchall()

    def of_cycle(self, end: int, seconds: int, *, meters_only: bool = False) -> dict[Metric, float]:
        mean = f"SELECT AVG(value) FROM readings {_WITHIN}", end * 1000
        last = f"SELECT value FROM readings {_WITHIN} ORDER BY at_ms DESC LIMIT 1", (end + seconds) * 1000 - 1
        found = {}
        with self._using() as database:
            for metric, number in self._ids.items():
                if metric.is_meter or not meters_only:
                    query, until_ms = mean if metric.is_power else last
                    row = database.execute(query, (number, (end - seconds) * 1000, until_ms)).fetchone()
                    if row and row[0] is not None:
                        found[metric] = row[0]
        return found

    def close(self, *, erase: bool = False) -> None:
        with self._lock:
            self._database.close()
        if erase:
            self._path.unlink(missing_ok=True)

    def _by_step(self, metric: Metric, start_ms: int, end_ms: int, step_ms: int) -> Iterable[tuple[int, float]]:
        # Beside MAX, a bare column is that of the row with the maximum.
        value = "AVG(value)" if metric.is_power else "value"
        query = f"SELECT (at_ms - 1 - ?) / ? AS step, {value}, MAX(at_ms) FROM readings {_WITHIN} GROUP BY step"
        with self._using() as database:
            rows = database.execute(query, (start_ms, step_ms, self._ids.get(metric), start_ms, end_ms))
            return [(step, found) for step, found, _ in rows]

    def _rollups(self, metric: Metric, start_ms: int, end_ms: int) -> dict[int, Rollup]:
        with self._using() as database:
            rows = database.execute(f"SELECT * FROM rollups {_WITHIN}", (self._ids.get(metric), start_ms, end_ms))
            return {at_ms: Rollup(*fields) for _, at_ms, *fields in rows}

    def _replace(self, metric: Metric, until_ms: int, rollups: Mapping[int, Rollup]) -> None:
        with self._using() as database:
            rows = [(self._ids[metric], at_ms, *rollup) for at_ms, rollup in rollups.items()]
            database.executemany("INSERT OR REPLACE INTO rollups VALUES (?, ?, ?, ?, ?, ?)", rows)
            database.execute(f"DELETE FROM readings {_WITHIN}", (self._ids[metric], 0, until_ms))

    def _forget_rollups(self, until_ms: int) -> None:
        with self._using() as database:
            database.executemany(f"DELETE FROM rollups {_WITHIN}", [(each, 0, until_ms) for each in self._ids.values()])
