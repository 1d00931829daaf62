"""What was worked out for whole days, kept until a day changes. A month then costs little more than its last day."""

import threading
from collections.abc import Callable, Hashable, Iterable
from datetime import date, timedelta
from typing import Any, TypeVar

from hubloop.times import day_span, local

Found = TypeVar("Found")
_MOST_DAYS = 70


class Daily:
    def __init__(self, timezone: str) -> None:
        self._timezone, self._lock = timezone, threading.Lock()
        self._days: dict[date, dict[Hashable, Any]] = {}

    def forget(self, cycles: Iterable[int]) -> None:
        """Once a change to these can be read."""
        with self._lock:
            for cycle in cycles:
                self._days.pop(local(cycle, self._timezone).date(), None)

    def of(
        self, kind: Hashable, work: Callable[[int, int], Found], start: int, end: int, cycles: tuple[int, int] | None
    ) -> list[Found]:
        """`work` on each day's part of a period, from the day of the first of `cycles` to that of the last.

        The results are shared, and must not be changed.
        """
        if cycles is None:
            return []
        found, (day, last) = [], (local(cycle, self._timezone).date() for cycle in cycles)
        while day <= last:
            whole = day_span(day, self._timezone)
            part = max(start, whole[0]), min(end or whole[1], whole[1])
            # If the day is forgotten meanwhile, the result goes into a dictionary that nobody reads again.
            kept = self._kept(day) if part == whole else {}
            if kind not in kept:
                kept[kind] = work(*part)
            found.append(kept[kind])
            day += timedelta(days=1)
        return found

    def _kept(self, day: date) -> dict[Hashable, Any]:
        with self._lock:
            kept = self._days.setdefault(day, {})
            if len(self._days) > _MOST_DAYS:
                del self._days[min(self._days)]
            return kept
