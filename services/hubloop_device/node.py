"""A Sparkplug B edge node for one member."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from hubloop.transport import sparkplug
from hubloop.transport.mqtt import Delivery, Will
from hubloop.transport.sparkplug import Address
from hubloop.v1.sparkplug_pb2 import SparkplugPayload

Values: TypeAlias = dict[tuple[str, str], float]
"""By asset and quantity. The asset is empty for the member's own meters."""


@dataclass(frozen=True)
class Command:
    cycle: int
    expires: int
    values: Values


def host_came_online(group: str, delivery: Delivery) -> bool:
    if delivery.topic != sparkplug.state_topic(group):
        return False
    try:
        return json.loads(delivery.payload)["online"] is True
    except (ValueError, TypeError, KeyError):
        return False


class EdgeNode:
    """Its births declare every metric with an alias, and its data carry the aliases alone."""

    def __init__(self, group: str, member: str, publish: Callable[[str, SparkplugPayload], None]) -> None:
        self._group, self._member, self._publish = group, member, publish
        self._birth_number, self._sequence = 0, 0
        self._connected_before = False
        self._aliases: dict[tuple[str, str], int] = {}
        self._latest: Mapping[tuple[str, str], float] = {}
        self._latest_ms = 0
        self.command: Command | None = None
        """The latest."""

    def will(self) -> Will:
        """For the next connection, whose birth gets the same number."""
        self._birth_number = (self._birth_number + self._connected_before) % 256
        self._connected_before = True
        return Will(self._topic("NDEATH"), self._death().SerializeToString())

    def die(self) -> None:
        self._publish(self._topic("NDEATH"), self._death())

    def be_born(self, now: float) -> None:
        """The latest values come again under their own stamp, so a host that missed them has them after all."""
        if not self._latest:
            return
        self._aliases = {key: alias for alias, key in enumerate(self._latest, 1)}
        metrics = [
            sparkplug.metric(self._birth_number, sparkplug.BIRTH_NUMBER),
            sparkplug.metric(False, sparkplug.REBIRTH),
            sparkplug.metric(self.command.cycle if self.command else 0, sparkplug.CYCLE),
            sparkplug.metric(self.command.expires if self.command else 0, sparkplug.EXPIRES),
        ]
        for key, value in self._latest.items():
            metrics.append(sparkplug.metric(float(value), sparkplug.metric_name(*key), self._aliases[key]))
        self._sequence = -1
        self._send("NBIRTH", metrics, self._latest_ms, now)

    def report(self, at: float, values: Mapping[tuple[str, str], float]) -> None:
        self._latest, self._latest_ms = values, int(at * 1000)
        if values.keys() <= self._aliases.keys():
            metrics = [sparkplug.metric(float(value), alias=self._aliases[key]) for key, value in values.items()]
            self._send("NDATA", metrics, self._latest_ms, at)
        else:
            self.be_born(at)

    def take(self, payload: SparkplugPayload, now: float) -> None:
        """Act on an NCMD. Set-points for an earlier cycle than those in hand are dropped."""
        numbers = {found.name: sparkplug.number(found) for found in payload.metrics}
        if numbers.pop(sparkplug.REBIRTH, None):
            self.be_born(now)
        cycle, expires = numbers.pop(sparkplug.CYCLE, None), numbers.pop(sparkplug.EXPIRES, None)
        if cycle is None or expires is None or (self.command and cycle < self.command.cycle) or not 0 < cycle < expires:
            return
        values = {sparkplug.split_metric_name(name): value for name, value in numbers.items() if value is not None}
        self.command = Command(int(cycle), int(expires), values)
        self._send("NDATA", [sparkplug.metric(int(cycle), sparkplug.CYCLE)], int(now * 1000), now)

    def _send(self, verb: str, metrics: list[SparkplugPayload.Metric], measured_ms: int, now: float) -> None:
        for metric in metrics:
            metric.timestamp = measured_ms
        self._sequence = (self._sequence + 1) % 256
        self._publish(
            self._topic(verb), SparkplugPayload(timestamp=int(now * 1000), metrics=metrics, seq=self._sequence)
        )

    def _death(self) -> SparkplugPayload:
        return SparkplugPayload(metrics=[sparkplug.metric(self._birth_number, sparkplug.BIRTH_NUMBER)])

    def _topic(self, verb: str) -> str:
        return Address(self._group, verb, self._member).topic
