"""The telemetry of one loop, in SQLite. A reading that comes twice is stored once."""

import sqlite3
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hubloop.errors import InputError
from hubloop.series.series import Series

VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE metrics (
    id INTEGER PRIMARY KEY, member TEXT NOT NULL, asset TEXT NOT NULL, quantity TEXT NOT NULL,
    UNIQUE (member, asset, quantity)
);
CREATE TABLE readings (
    metric INTEGER NOT NULL REFERENCES metrics, at_ms INTEGER NOT NULL, value REAL NOT NULL, PRIMARY KEY (metric, at_ms)
) WITHOUT ROWID;
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Metric(NamedTuple):
    member: str
    asset: str
    quantity: str

    @property
    def is_power(self) -> bool:
        """A power is the mean since the reading before. Anything else is a state, which holds at its stamp."""
        return self.quantity.endswith("_kw")


class Reading(NamedTuple):
    metric: Metric
    at_ms: int
    value: float


class TelemetryStore:
    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._database = sqlite3.connect(path, check_same_thread=False)
        try:
            self._prepare()
        except (sqlite3.DatabaseError, InputError) as error:
            self._database.close()
            raise InputError(f"Cannot open the telemetry store {path}: {error}.") from error
        rows = self._database.execute("SELECT id, member, asset, quantity FROM metrics")
        self._ids = {Metric(*names): number for number, *names in rows}

    def _prepare(self) -> None:
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version > VERSION:
            raise InputError(f"it has version {version}, and this hubloop reads up to {VERSION}. Upgrade hubloop")
        self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
        if version == 0:
            self._database.executescript(_SCHEMA)

    def add(self, readings: Iterable[Reading]) -> None:
        with self._lock, self._database:
            rows = [(self._id(metric), at_ms, value) for metric, at_ms, value in readings]
            self._database.executemany("INSERT OR REPLACE INTO readings VALUES (?, ?, ?)", rows)

    def metrics(self) -> list[Metric]:
        with self._lock:
            return list(self._ids)

    def of_cycle(self, metric: Metric, end: int, seconds: int) -> float | None:
        """A power's mean over the cycle that ends at `end`, or a state as last seen. None if it is older than that."""
        if metric.is_power:
            query, until = "SELECT AVG(value) FROM readings WHERE metric = ? AND at_ms > ? AND at_ms <= ?", end
        else:
            query = "SELECT value FROM readings WHERE metric = ? AND at_ms > ? AND at_ms < ? ORDER BY at_ms DESC"
            until = end + seconds
        with self._lock:
            row = self._database.execute(query, (self._ids[metric], (end - seconds) * 1000, until * 1000)).fetchone()
        return row[0] if row else None

    def series(self, metric: Metric, start: int, end: int, seconds: int) -> Series:
        """A value for each cycle: a power's mean, or a state's last."""
        value = "AVG(value)" if metric.is_power else "value"
        query = (
            f"SELECT (at_ms - 1 - :start) / :step AS cycle, {value}, MAX(at_ms) FROM readings "
            "WHERE metric = :metric AND at_ms > :start AND at_ms <= :end GROUP BY cycle"
        )
        values = np.full(-((start - end) // seconds), np.nan)
        with self._lock:
            span = {"metric": self._ids[metric], "start": start * 1000, "end": end * 1000, "step": seconds * 1000}
            for index, found, _ in self._database.execute(query, span):
                values[index] = found
        return Series(start, seconds, values, "kW" if metric.is_power else "")

    def close(self, *, erase: bool = False) -> None:
        with self._lock:
            self._database.close()
        if erase:
            self._path.unlink(missing_ok=True)

    def _id(self, metric: Metric) -> int:
        if metric not in self._ids:
            added = self._database.execute("INSERT INTO metrics (member, asset, quantity) VALUES (?, ?, ?)", metric)
            self._ids[metric] = added.lastrowid
        return int(self._ids[metric])
