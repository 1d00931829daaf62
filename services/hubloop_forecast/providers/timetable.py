"""When a provider may be asked, and what to say while it is down."""

import logging
from collections.abc import Callable
from typing import TypeVar

from hubloop.times import HOUR, local_text
from hubloop_forecast.providers.web import ProviderError

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")
_FIRST_WAIT = 300


class Timetable:
    def __init__(self, name: str, interval_seconds: int) -> None:
        self.name = name
        self.interval_seconds = interval_seconds
        self.next_at = 0
        self._failures = 0
        self._fault: tuple[str, int] | None = None

    @property
    def is_down(self) -> bool:
        return self._fault is not None

    def ask(self, now: int, fetch: Callable[[], Answer]) -> Answer | None:
        """The answer, if it is time to ask and there is one. Each failure doubles the wait, up to the interval."""
        if now < self.next_at:
            return None
        try:
            answer = fetch()
        except ProviderError as error:
            log.warning("%s %s", self.name, error)
            backoff = min(_FIRST_WAIT * 2**self._failures, max(self.interval_seconds, HOUR))
            self.next_at = now + int(max(error.wait_seconds, backoff))
            self._failures += 1
            self._fault = str(error), self._fault[1] if self._fault else now
            return None
        self.next_at, self._failures, self._fault = now + self.interval_seconds, 0, None
        return answer

    def notes(self, timezone: str) -> list[str]:
        if not (fault := self._fault):
            return []
        return [f"{self.name} {fault[0]}. It has given nothing since {local_text(fault[1], timezone)}."]
