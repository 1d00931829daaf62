"""Where a loop gets its time: from the wall, or from the operator's ticks."""

import math
import time
from typing import Protocol

from hubloop.transport.mqtt import Delivery
from hubloop.transport.topics import Topics
from hubloop.v1 import loop_pb2


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since 1970-01-01 UTC."""

    def real_seconds_until(self, instant: float) -> float:
        """How long to wait for an instant. Infinite if waiting alone does not bring it."""

    def follow(self, delivery: Delivery) -> None:
        """Take in a delivery, which may be a tick."""


class WallClock:
    """Real time, or a multiple of it from some origin."""

    def __init__(self, wall_time: loop_pb2.WallTime | None = None) -> None:
        self._time = wall_time or loop_pb2.WallTime(speed=1)

    def now(self) -> float:
        return self._time.origin + self._time.speed * (time.time() - self._time.real_origin)

    def real_seconds_until(self, instant: float) -> float:
        return max(0.0, (instant - self.now()) / self._time.speed)

    def follow(self, delivery: Delivery) -> None:
        pass


class SteppedClock:
    """It stands still between ticks, and never runs backwards."""

    def __init__(self, topics: Topics, now: int) -> None:
        self._topic, self._now = topics.of("tick"), now

    def now(self) -> float:
        return self._now

    def real_seconds_until(self, instant: float) -> float:
        return 0.0 if instant <= self._now else math.inf

    def follow(self, delivery: Delivery) -> None:
        if delivery.topic == self._topic and (tick := delivery.read(loop_pb2.Tick)):
            self._now = max(self._now, tick.now)


def clock_of(setup: loop_pb2.LoopSetup) -> Clock:
    """A stepped clock begins a second early, so that the first cycle too waits for its tick."""
    if setup.HasField("wall_time"):
        return WallClock(setup.wall_time)
    return SteppedClock(Topics(setup.id), setup.start - 1)
