"""Answers that may take longer than a page should. The page shows at once, and asks again."""

import math
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Generic, TypeVar

from hubloop.transport.failures import BusyError

Answer = TypeVar("Answer")

_FIRST_SECONDS, _LATER_SECONDS = 0.5, 20
_FRESH_SECONDS = 10
_MOST_PENDING = 16


class _Work(Generic[Answer]):
    def __init__(self, ask: Callable[[], Answer]) -> None:
        self.future = Future[Answer]()
        self.ended_at = math.inf
        threading.Thread(target=self._do, args=(ask,), name="slow page", daemon=True).start()

    def _do(self, ask: Callable[[], Answer]) -> None:
        try:
            self.future.set_result(ask())
        except Exception as error:
            self.future.set_exception(error)
        self.ended_at = time.monotonic()


class Pending(Generic[Answer]):
    def __init__(self) -> None:
        self._works: dict[Hashable, _Work[Answer]] = {}
        self._lock = threading.Lock()

    def answer(self, key: Hashable, ask: Callable[[], Answer]) -> Answer | None:
        """None if it is not there yet. `key` must name the visitor too. An answer, or its error, is given once."""
        with self._lock:
            since = time.monotonic() - _FRESH_SECONDS
            self._works = {name: work for name, work in self._works.items() if work.ended_at > since}
            seconds = _LATER_SECONDS if key in self._works else _FIRST_SECONDS
            if key not in self._works:
                if len(self._works) >= _MOST_PENDING:
                    raise BusyError("Too many pages are being worked out. Try again in a moment.")
                self._works[key] = _Work(ask)
            future = self._works[key].future
        if not wait([future], seconds).done:
            return None
        with self._lock:
            self._works.pop(key, None)
        return future.result()
