"""Slow work beside the loop, which is done only when somebody asks for its result."""

import logging
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from hubloop.errors import HubloopError
from hubloop.transport.failures import as_hubloop_error

log = logging.getLogger(__name__)
Result = TypeVar("Result")


class Errand(Generic[Result]):
    """One at a time. The last result stays in place while the next is made, and if that fails."""

    def __init__(self, name: str) -> None:
        self.result: Result | None = None
        self.problem, self.busy = "", False
        self._name, self._lock = name, threading.Lock()
        self._occasion: object = None
        self._tried = 0

    def ask(self, occasion: object, cycle: int, work: Callable[[], Result]) -> None:
        """Start `work` unless it was done for this occasion. What failed is tried again, once a cycle."""
        with self._lock:
            if self.busy or (occasion == self._occasion and not (self.problem and cycle > self._tried)):
                return
            self.busy, self._occasion, self._tried = True, occasion, cycle
        threading.Thread(target=self._run, args=[work], name=self._name, daemon=True).start()

    def _run(self, work: Callable[[], Result]) -> None:
        try:
            self.result, self.problem = work(), ""
        except Exception as error:
            log.warning("The %s failed: %s", self._name, error, exc_info=not isinstance(error, HubloopError))
            self.problem = str(as_hubloop_error(error))
        finally:
            self.busy = False
