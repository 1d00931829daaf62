"""The cycles whose meters the market has yet to answer for. They are sent until it does, through any restart."""

import time
from collections.abc import Iterable
from pathlib import Path

from hubloop.kept import keep, kept
from hubloop.times import DAY
from hubloop_gateway.store import StoreError

VERSION = 1
_MOST_UNANSWERED = 4
"""So that a long backlog leaves the market time for its rounds."""


class Unsettled:
    """A cycle is named by its end. Without a `path` nothing is kept, and each is sent once."""

    def __init__(self, path: Path | None, start: int, cycle_seconds: int, patience_seconds: float) -> None:
        self._path, self._patience = path, patience_seconds
        self._unsent: set[int] = set()
        self._sent: dict[int, float] = {}
        self._next = start
        if path and (earlier := kept(path, VERSION)):
            # A market has prices for a day beyond its last cycle, and no further.
            missed = range(earlier["next"], min(start, earlier["next"] + DAY + cycle_seconds), cycle_seconds)
            self._unsent = {end for end in (*earlier["ends"], *missed) if end < start}

    def add(self, ends: Iterable[int], next_end: int | None = None) -> None:
        """`next_end` is that of the first cycle which is not rolled up yet."""
        if (new := set(ends) - self._unsent) or next_end:
            self._next = next_end or self._next
            self._save(self._unsent | new)
            self._unsent |= new

    def due(self) -> int | None:
        """The next to send. One is not sent again while an answer may be on its way, which would count for both."""
        now = time.monotonic()
        for end in [end for end, sent in self._sent.items() if now - sent > self._patience]:
            del self._sent[end]
            self._unsent.add(end)
        if len(self._sent) >= _MOST_UNANSWERED:
            return None
        return min(self._unsent - self._sent.keys(), default=None)

    def sent(self, end: int) -> None:
        self._unsent.discard(end)
        if self._path:
            self._sent[end] = time.monotonic()

    def settled(self, end: int) -> None:
        """The file learns of it with the next change. Until then, a restart only repeats a message."""
        self._sent.pop(end, None)

    def _save(self, unsent: set[int]) -> None:
        try:
            if self._path:
                keep(self._path, VERSION, {"next": self._next, "ends": sorted(unsent | self._sent.keys())})
        except OSError as error:
            raise StoreError(f"Cannot write {self._path}: {error.strerror}.") from error
