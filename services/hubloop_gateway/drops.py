"""What the gateway drops is counted. Each sender has an allowance, so that a flood harms no one else."""

import logging
import threading
import time
from collections import Counter as Tally
from collections.abc import Hashable

from prometheus_client import Counter

log = logging.getLogger(__name__)

_DROPPED = Counter("hubloop_telemetry_dropped", "Messages and readings that the gateway has dropped.", ["reason"])
MESSAGES_A_SECOND = 100
"""Each 500 bytes count as one message more."""
_BYTES_A_MESSAGE = 500
_SAVED_SECONDS = 10
_MOST_SENDERS = 20_000
_QUIET_SECONDS = 60


class Drops:
    """For any thread. It logs each reason once a minute at most."""

    def __init__(self) -> None:
        self.by_node: Tally[str] = Tally()
        self._lock = threading.Lock()
        self._logged: dict[str, float] = {}
        self._spent_until: dict[Hashable, float] = {}

    def count(self, node: str, reason: str, detail: str = "") -> None:
        _DROPPED.labels(reason).inc()
        with self._lock:
            if node in self.by_node or len(self.by_node) < _MOST_SENDERS:
                self.by_node[node] += 1
            if time.monotonic() < self._logged.get(reason, 0):
                return
            self._logged[reason] = time.monotonic() + _QUIET_SECONDS
        log.warning("Dropped telemetry of '%.80s' (%s) %.200s", node, reason, detail)

    def admit(self, node: str, size: int, asset: str | None = None) -> bool:
        """Whether a message is within the allowance. JSON, which names an `asset`, has one apart from Sparkplug's.

        One asset may use a quarter of it, so that it cannot shut out the member's others.
        """
        seconds, now = (1 + size / _BYTES_A_MESSAGE) / MESSAGES_A_SECOND, time.monotonic()
        costs: dict[Hashable, float] = {node: seconds} if asset is None else {(node,): seconds}
        if asset is not None:
            costs[node, asset] = 4 * seconds
        with self._lock:
            spent = self._spent_until
            if admitted := all(spent.get(sender, 0) < now + _SAVED_SECONDS for sender in costs):
                for sender, cost in costs.items():
                    spent[sender] = max(spent.get(sender, 0), now) + cost
                if len(spent) > 2 * _MOST_SENDERS:
                    self._spent_until = dict(sorted(spent.items(), key=lambda each: -each[1])[:_MOST_SENDERS])
        if not admitted:
            self.count(node, "throttled")
        return admitted
