"""Readings that the gateway has not stored yet, in SQLite."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from hubloop.errors import InputError
from hubloop.formats import refuse_newer

Values: TypeAlias = dict[tuple[str, str], float]
"""By asset and quantity. The asset is empty for the member's own meters."""

VERSION = 1
_SCHEMA = f"""
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS records (
    number INTEGER PRIMARY KEY AUTOINCREMENT, member TEXT NOT NULL, at_ms INTEGER NOT NULL, readings TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS births (member TEXT PRIMARY KEY, number INTEGER NOT NULL);
PRAGMA user_version = {VERSION};
COMMIT;
"""


@dataclass(frozen=True)
class Record:
    at_ms: int
    values: Values
    number: int = 0
    """In the outbox. 0 if it is in none."""


class Outbox:
    """A record outlasts a power cut once `add` has returned. One agent at a time can have the file."""

    def __init__(self, path: Path | None) -> None:
        """Without a `path`, it is in memory."""
        try:
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(path or ":memory:", timeout=2, check_same_thread=False)
            try:
                self._prepare(path)
            except BaseException:
                self._database.close()
                raise
        except (OSError, sqlite3.DatabaseError) as error:
            reason = "another agent is using it" if "locked" in str(error) else error
            raise InputError(f"Cannot open the outbox {path}: {reason}.") from error

    def _prepare(self, path: Path | None) -> None:
        self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        refuse_newer(f"The outbox {path}", version, VERSION)
        self._database.executescript(f"PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; {_SCHEMA}")

    def __len__(self) -> int:
        return int(self._database.execute("SELECT COUNT(*) FROM records").fetchone()[0])

    def add(self, member: str, at_ms: int, values: Values) -> Record:
        text = json.dumps([[*key, value] for key, value in values.items()], separators=(",", ":"))
        with self._database:
            added = self._database.execute("INSERT INTO records VALUES (NULL, ?, ?, ?)", (member, at_ms, text))
        return Record(at_ms, values, added.lastrowid or 0)

    def oldest(self, member: str, most_values: int) -> list[Record]:
        """Whole records, until they hold `most_values`."""
        records: list[Record] = []
        query = "SELECT number, at_ms, readings FROM records WHERE member = ? ORDER BY number LIMIT ?"
        rows = self._database.execute(query, (member, most_values))
        for number, at_ms, text in rows:
            records.append(Record(at_ms, {(asset, name): value for asset, name, value in json.loads(text)}, number))
            if (most_values := most_values - len(records[-1].values)) <= 0:
                break
        rows.close()
        return records

    def erase(self, numbers: Iterable[int]) -> None:
        with self._database:
            self._database.executemany("DELETE FROM records WHERE number = ?", [(number,) for number in numbers])

    def last_birth(self, member: str) -> int:
        """The number of the member's latest birth, or -1."""
        row = self._database.execute("SELECT number FROM births WHERE member = ?", (member,)).fetchone()
        return int(row[0]) if row else -1

    def note_birth(self, member: str, number: int) -> None:
        if number != self.last_birth(member):
            with self._database:
                self._database.execute("INSERT OR REPLACE INTO births VALUES (?, ?)", (member, number))

    def close(self) -> None:
        self._database.close()
