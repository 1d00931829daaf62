"""What every telemetry store does. A reading that comes twice is stored once.

Periods are open at their start and closed at their end, since a reading tells of the time before its stamp.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hubloop.errors import HubUnreachableError
from hubloop.series.series import Series

QUARTER_MS = 900_000
_DAY_MS = 96 * QUARTER_MS


class StoreError(HubUnreachableError):
    """The store cannot be read or written just now."""


class Metric(NamedTuple):
    member: str
    asset: str
    quantity: str

    @property
    def is_power(self) -> bool:
        """A power is the mean since the reading before. Anything else is a state, which holds at its stamp."""
        return self.quantity.endswith("_kw")

    @property
    def is_meter(self) -> bool:
        """What the market may see."""
        return (not self.asset and self.is_power) or self.quantity == "sent_kw"


class Reading(NamedTuple):
    metric: Metric
    at_ms: int
    value: float


class Rollup(NamedTuple):
    """The readings of a quarter of an hour: a power's mean, or a state's last."""

    value: float
    readings: int
    first_ms: int
    last_ms: int


class TelemetryStore(ABC):
    """Every method may raise `StoreError`, and may be called from any thread."""

    def __init__(self) -> None:
        self._lock = threading.RLock()

    @abstractmethod
    def add(self, readings: Iterable[Reading]) -> None:
        """Once it returns, they outlast a crash."""

    @abstractmethod
    def metrics(self) -> list[Metric]: ...

    @abstractmethod
    def readings(self, metric: Metric, start_ms: int, end_ms: int, most: int | None = None) -> list[tuple[int, float]]:
        """Stamps and values in the order of time, as far as they are not rolled up."""

    @abstractmethod
    def of_cycle(self, end: int, seconds: int, *, meters_only: bool = False) -> dict[Metric, float]:
        """Each power's mean over the cycle that ends at `end`, and each state as last seen. Older ones are left out.

        A state may be from the cycle after, so that a device which has just started counts.
        """

    @abstractmethod
    def close(self, *, erase: bool = False) -> None: ...

    @abstractmethod
    def _by_step(self, metric: Metric, start_ms: int, end_ms: int, step_ms: int) -> Iterable[tuple[int, float]]:
        """The number of each step that has readings, with their mean or their last."""

    @abstractmethod
    def _rollups(self, metric: Metric, start_ms: int, end_ms: int) -> dict[int, Rollup]:
        """By the end of their quarter."""

    @abstractmethod
    def _replace(self, metric: Metric, until_ms: int, rollups: Mapping[int, Rollup]) -> None:
        """Write the roll-ups, and then delete the readings up to `until_ms`."""

    @abstractmethod
    def _forget_rollups(self, until_ms: int) -> None: ...

    def series(self, metric: Metric, start: int, end: int, seconds: int) -> Series:
        """A value for each cycle: a power's mean, or a state's last."""
        starts = np.arange(start, end, seconds, dtype=np.int64)
        values, first_ms = np.full(len(starts), np.nan), start * 1000 // QUARTER_MS * QUARTER_MS
        last_ms = _quarter_end((int(starts[-1]) + seconds) * 1000)
        # Readings first: what is rolled up meanwhile is then seen twice, and not missed.
        recent = list(self._by_step(metric, start * 1000, end * 1000, seconds * 1000))
        if rollups := self._rollups(metric, first_ms, last_ms):
            quarters = np.full((last_ms - first_ms) // QUARTER_MS, np.nan)
            for end_ms, rollup in rollups.items():
                quarters[(end_ms - first_ms) // QUARTER_MS - 1] = rollup.value
            since = starts if metric.is_power else starts + seconds - 1
            values = Series(first_ms // 1000, QUARTER_MS // 1000, quarters).means(since, starts + seconds)
        for index, value in recent:
            values[index] = value
        return Series(start, seconds, values, "kW" if metric.is_power else "")

    def retire(self, readings_until: int, rollups_until: int) -> None:
        """Roll up the readings to one instant, and delete the roll-ups to another. It can be cut short and repeated."""
        until_ms = readings_until * 1000 // QUARTER_MS * QUARTER_MS
        for metric in self.metrics():
            while oldest := self.readings(metric, 0, until_ms, most=1):
                start_ms = _quarter_end(oldest[0][0]) - QUARTER_MS
                end_ms = min(start_ms + _DAY_MS, until_ms)
                with self._lock:
                    found = self.readings(metric, 0, end_ms)
                    earlier = self._rollups(metric, found[0][0] - 1, end_ms) if found else {}
                    self._replace(metric, end_ms, _rolled_up(metric, found, earlier))
        self._forget_rollups(rollups_until * 1000)


def _quarter_end(at_ms: int) -> int:
    return -(-at_ms // QUARTER_MS) * QUARTER_MS


def _rolled_up(metric: Metric, found: Sequence[tuple[int, float]], earlier: Mapping[int, Rollup]) -> dict[int, Rollup]:
    """A reading within the span of an earlier roll-up is taken to be in it."""
    rollups = dict(earlier)
    for at_ms, value in found:
        end_ms = _quarter_end(at_ms)
        if (old := earlier.get(end_ms)) and old.first_ms <= at_ms <= old.last_ms:
            continue
        held, count, first_ms, last_ms = rollups.get(end_ms, Rollup(value, 0, at_ms, at_ms))
        if metric.is_power:
            held += (value - held) / (count + 1)
        elif at_ms > last_ms:
            held = value
        rollups[end_ms] = Rollup(held, count + 1, min(first_ms, at_ms), max(last_ms, at_ms))
    return rollups
