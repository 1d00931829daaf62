"""Readings on their way into the store. They are committed in groups, and wait while the store is away."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean

from prometheus_client import Counter, Gauge

from hubloop_gateway.drops import Drops
from hubloop_gateway.store import Metric, Reading, StoreError, TelemetryStore

log = logging.getLogger(__name__)

_STORED = Counter("hubloop_telemetry_stored", "Readings written to the telemetry store, repeats included.")
_WAITING = Gauge("hubloop_telemetry_waiting", "Readings in memory that the store has not taken yet.")
MOST_WAITING = 500_000
MOST_METRICS_A_NODE = 2000
MOST_METRICS = 200_000
_GROUP_SECONDS = 0.2
_RETRY_SECONDS = 1


class Recorder:
    """`before_commit` hears of readings before they are stored, and may raise `StoreError`."""

    def __init__(self, store: TelemetryStore, drops: Drops, before_commit: Callable[[Sequence[Reading]], None]) -> None:
        self._store, self._drops, self._before_commit = store, drops, before_commit
        self._waiting: list[Reading] = []
        self._receipts: list[Callable[[], object]] = []
        self._due = 0.0
        self._known: dict[str, set[Metric]] = defaultdict(set)
        for metric in store.metrics():
            self._known[metric.member].add(metric)
        self._count = sum(map(len, self._known.values()))
        self.trouble = ""
        """Why the latest commit failed."""

    def add(self, node: str, readings: Sequence[Reading], receipt: Callable[[], object] | None = None) -> None:
        """`receipt` is called once they are all stored, and never if any is turned away for want of room."""
        if len(self._waiting) + len(self._receipts) >= MOST_WAITING:
            self._drops.count(node, "store_down")
            return
        kept = [each for each in readings if each.metric in self._known.get(node, ()) or self._has_room(each.metric)]
        if not self._waiting and not self._receipts:
            self._due = time.monotonic() + _GROUP_SECONDS
        self._waiting += kept
        if receipt and len(kept) == len(readings):
            self._receipts.append(receipt)

    def commit(self, *, at_once: bool = False) -> None:
        """If it is due. Even `at_once` does not cut short the pause after a failure."""
        began = time.monotonic()
        if not (self._waiting or self._receipts) or (began < self._due and (self.trouble or not at_once)):
            return
        try:
            self._before_commit(self._waiting)
            self._store.add(self._waiting)
        except StoreError as error:
            if not self.trouble:
                log.warning("%s Readings wait in memory.", error)
            # A store that hangs must leave the loop most of the time.
            self.trouble, self._due = str(error), time.monotonic() + max(_RETRY_SECONDS, 3 * (time.monotonic() - began))
        else:
            if self.trouble:
                log.info("The telemetry store is back.")
            _STORED.inc(len(self._waiting))
            receipts, self._waiting, self._receipts, self.trouble = self._receipts, [], [], ""
            for receipt in receipts:
                receipt()
        _WAITING.set(len(self._waiting))

    def of_cycle(self, end: int, seconds: int) -> tuple[dict[Metric, float], bool]:
        """As the store gives it, and True. Without the store, what can be told from memory, and False."""
        unstored = list(self._waiting)
        self.commit(at_once=True)
        try:
            if not self.trouble:
                return self._store.of_cycle(end, seconds), True
        except StoreError as error:
            log.warning("%s", error)
        found: dict[Metric, dict[int, float]] = defaultdict(dict)
        for metric, at_ms, value in unstored:
            if (end - seconds) * 1000 < at_ms <= (end if metric.is_power else end + seconds) * 1000:
                found[metric][at_ms] = value
        return {key: fmean(each.values()) if key.is_power else each[max(each)] for key, each in found.items()}, False

    def _has_room(self, metric: Metric) -> bool:
        if self._count >= MOST_METRICS or len(self._known[metric.member]) >= MOST_METRICS_A_NODE:
            self._drops.count(metric.member, "too_many_metrics")
            return False
        self._known[metric.member].add(metric)
        self._count += 1
        return True
