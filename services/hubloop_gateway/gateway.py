"""The gateway's part in a loop: telemetry in, each cycle's readings and meters out, and set-points passed on."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from hubloop.errors import InputError
from hubloop.transport import sparkplug
from hubloop.transport.broker import Broker
from hubloop.transport.clock import clock_of
from hubloop.transport.failures import BusyError
from hubloop.transport.loops import POLL_SECONDS
from hubloop.transport.mqtt import CONNECTED, Connection, Delivery, Will
from hubloop.transport.topics import Topics, unescape
from hubloop.v1 import control_pb2, gateway_pb2, loop_pb2, market_pb2
from hubloop_gateway.drops import Drops
from hubloop_gateway.host import Host, is_name
from hubloop_gateway.json_readings import json_readings
from hubloop_gateway.recorder import Recorder
from hubloop_gateway.sqlite_store import SqliteStore
from hubloop_gateway.store import Metric, Reading, StoreError, TelemetryStore
from hubloop_gateway.unsettled import Unsettled

log = logging.getLogger(__name__)

_VERBS = ("NBIRTH/+", "NDATA/+", "NDEATH/+", "DBIRTH/+/+", "DDATA/+/+", "DDEATH/+/+")
# Shares of a cycle: how long to wait for the readings of a member that is expected, and for the market's answer.
_GRACE, _PATIENCE = 1 / 15, 1 / 5
_POST_SECONDS = 8
_MOST_AT_ONCE = 200
_CORRECTED_MS = 400 * 86_400_000
"""Older readings change no bill. They come from a clock that was never set."""


class Gateway:
    """It closes `store`, which by default is a file in `folder`. `post` and `nodes` are for other threads."""

    def __init__(
        self, setup: loop_pb2.LoopSetup, broker: Broker | str, folder: Path, store: TelemetryStore | None = None
    ) -> None:
        self.cycle_seconds, self.clock, self._topics = setup.cycle_seconds, clock_of(setup), Topics(setup.id)
        live, real_seconds = setup.HasField("wall_time"), setup.cycle_seconds / (setup.wall_time.speed or 1)
        self._is_live, self._grace_seconds = live, _GRACE * real_seconds
        self._end = setup.start
        """The end of the next cycle to roll up."""
        self._due: float | None = None
        self._reported_until: dict[str, float] = dict.fromkeys(setup.members, 0.0)
        """For each member. Other nodes, such as a substation's, are stored and no more."""
        self._latest_ms: dict[str, int] = {}
        self._awaited = set(setup.members)
        """Those who have yet to report up to `_end`. One that missed the last cycle holds nobody up again."""
        self._setpoints: dict[str, control_pb2.Setpoints] = {}
        self._posted: queue.SimpleQueue[tuple[str, list[Reading], threading.Event]] = queue.SimpleQueue()
        self._state_topic, self._online_since = sparkplug.state_topic(setup.id), 0
        self._drops, self._resend_after = Drops(), 0.0
        filters = [f"{sparkplug.NAMESPACE}/{setup.id}/{verb}" for verb in _VERBS]
        filters += [self._topics.of_members(kind) for kind in ("setpoints", "telemetry", "telemetry/+")]
        filters += [self._topics.of("settled"), self._state_topic] if live else [self._topics.of("tick")]
        self.store = store or SqliteStore(folder / f"{setup.id}.sqlite", durable=live)
        try:
            path = folder / f"{setup.id}-unsettled.json" if live else None
            self._unsettled = Unsettled(path, setup.start, setup.cycle_seconds, _PATIENCE * real_seconds)
            self._recorder = Recorder(self.store, self._drops, self._mark_late)
            self._connection = Connection(broker, filters, self._will, admit=self._admit if live else None)
        except BaseException:
            self.store.close()
            raise
        self._host = Host(setup.id, self._connection.publish, self._drops)

    def step(self) -> None:
        for taken in range(_MOST_AT_ONCE):
            if (delivery := self._connection.receive(0 if taken else POLL_SECONDS)) is None:
                break
            self._take(delivery)
        while not self._posted.empty():
            node, readings, stored = self._posted.get()
            self._record(node, readings, stored.set)
        if self.clock.now() >= self._end:
            self._due = self._due or time.monotonic() + self._grace_seconds
            if time.monotonic() > self._due or not self._awaited:
                self._roll_up()
        self._recorder.commit()
        self._resend_meters()

    def close(self, *, erase: bool) -> None:
        self._recorder.commit(at_once=True)
        self._connection.publish(self._state_topic, self._state(online=False), qos=1, retain=True)
        if erase:
            self._connection.publish(self._state_topic, b"", qos=1, retain=True)
        self._connection.close()
        self.store.close(erase=erase)

    def post(self, node: str, asset: str, text: bytes) -> int:
        """Store readings that come as JSON, and say how many. Unless it raises, all are in the store."""
        if not self._drops.admit(node, len(text), asset):
            raise BusyError("Too many readings. Send fewer, or several in one request.")
        try:
            readings = json_readings(text, node, asset, self.clock.now())
            if any(reading.at_ms > self._horizon_ms() for reading in readings):
                raise InputError("time: it lies in the future. Set the device's clock.")
        except InputError as error:
            self._drops.count(node, "malformed", str(error))
            raise
        self._posted.put((node, readings, stored := threading.Event()))
        if not stored.wait(_POST_SECONDS):
            raise StoreError("The readings are not all stored: the store is away, or has too many metrics. Try again.")
        return len(readings)

    def nodes(self) -> list[gateway_pb2.Node]:
        """Every member, and every other node that has been heard."""
        latest_ms, dropped = dict(self._latest_ms), dict(self._drops.by_node)
        return [
            gateway_pb2.Node(
                name=name,
                is_member=name in self._reported_until,
                online=self._host.is_online(name),
                devices=self._host.devices(name),
                latest_reading=latest_ms.get(name, 0) // 1000,
                dropped=dropped.get(name, 0),
            )
            for name in sorted({*self._reported_until, *latest_ms, *filter(is_name, dropped)})
        ]

    def _state(self, *, online: bool) -> bytes:
        return sparkplug.state_payload(online, self._online_since)

    def _will(self) -> Will:
        self._online_since = int(time.time() * 1000)
        return Will(self._state_topic, self._state(online=False), retain=True)

    def _json_sender(self, topic: str) -> tuple[str, str] | None:
        match topic.split("/"):
            case ["hubloop", _, _, "members", node, "telemetry", *asset]:
                return unescape(node), unescape("".join(asset))
        return None

    def _admit(self, delivery: Delivery) -> bool:
        """On the connection's thread, so that a flood never gets into the queue."""
        if address := sparkplug.Address.parse(delivery.topic):
            return self._drops.admit(address.node, len(delivery.payload))
        sender = self._json_sender(delivery.topic)
        return sender is None or self._drops.admit(sender[0], len(delivery.payload), sender[1])

    def _take(self, delivery: Delivery) -> None:
        self.clock.follow(delivery)
        if address := sparkplug.Address.parse(delivery.topic):
            self._take_sparkplug(address, delivery.payload)
        elif sender := self._json_sender(delivery.topic):
            self._take_json(*sender, delivery)
        elif delivery.topic == CONNECTED:
            self._connection.publish(self._state_topic, self._state(online=True), qos=1, retain=True)
            self._host.start_over(self._reported_until if self._is_live else ())
        elif delivery.topic == self._state_topic:
            # The will of an earlier connection can come after this one's birth.
            if not delivery.retained and not sparkplug.says_online(delivery.payload):
                self._connection.publish(self._state_topic, self._state(online=True), qos=1, retain=True)
        else:
            self._take_from_hub(delivery)

    def _take_from_hub(self, delivery: Delivery) -> None:
        kind, member = self._topics.parse(delivery.topic)
        if kind == "settled" and (settled := delivery.read(market_pb2.Settled)):
            self._unsettled.settled(settled.cycle + self.cycle_seconds)
        elif kind == "setpoints" and member in self._reported_until:
            told = delivery.read(control_pb2.Setpoints)
            if told and told.member == member and told.cycle >= self._setpoints.get(member, told).cycle:
                self._setpoints[member] = told
                self._host.command(told, self.clock.now())

    def _take_json(self, node: str, asset: str, delivery: Delivery) -> None:
        try:
            # What the broker has retained may be of any age.
            self._record(
                node, json_readings(delivery.payload, node, asset, None if delivery.retained else self.clock.now())
            )
        except InputError as error:
            self._drops.count(node, "malformed", str(error))

    def _take_sparkplug(self, address: sparkplug.Address, message: bytes) -> None:
        node, now = address.node, self.clock.now()
        if node not in self._reported_until and not is_name(node):
            self._drops.count(node, "malformed", "in its name")
            return
        news = self._host.take(address, message, now)
        receipt = partial(self._host.acknowledge, node, news.batch) if news.batch else None
        self._record(node, news.readings, receipt, whole_node=address.device is None)
        if node not in self._reported_until:
            return
        if address.verb == "NDEATH" and not self._host.is_online(node):
            self._awaited.discard(node)
        if address.verb.endswith("BIRTH") and (last := self._setpoints.get(node)) and last.expires > now:
            self._host.command(last, now)
        if news.confirmed is not None:
            confirmation = gateway_pb2.Confirmation(member=node, cycle=news.confirmed)
            self._connection.publish(self._topics.of("confirmation", node), confirmation)

    def _horizon_ms(self) -> float:
        """A device's clock may be wrong. What it stamps beyond this would count for cycles yet to come."""
        return (max(self.clock.now(), self._end) + self.cycle_seconds) * 1000

    def _record(
        self, node: str, found: list[Reading], receipt: Callable[[], object] | None = None, *, whole_node: bool = False
    ) -> None:
        horizon_ms = self._horizon_ms()
        if len(readings := [reading for reading in found if reading.at_ms <= horizon_ms]) < len(found):
            self._drops.count(node, "future", "Set its clock.")
        self._recorder.add(node, readings, receipt)
        if readings:
            latest_ms = max(reading.at_ms for reading in readings)
            self._latest_ms[node] = max(self._latest_ms.get(node, 0), latest_ms)
            if node in self._reported_until and (whole_node or not readings[0].metric.asset):
                self._reported_until[node] = max(self._reported_until[node], latest_ms / 1000)
                if self._reported_until[node] >= self._end:
                    self._awaited.discard(node)

    def _mark_late(self, readings: Sequence[Reading]) -> None:
        step_ms, rolled_up_ms = 1000 * self.cycle_seconds, 1000 * (self._end - self.cycle_seconds)
        self._unsettled.add(
            -(-at_ms // step_ms) * self.cycle_seconds
            for metric, at_ms, _ in readings
            if 0 <= rolled_up_ms - at_ms < _CORRECTED_MS and metric.is_meter and metric.member in self._reported_until
        )

    def _roll_up(self) -> None:
        end = self._end
        values, is_complete = self._recorder.of_cycle(end, self.cycle_seconds)
        self._end, self._due = end + self.cycle_seconds, None
        self._awaited = {member for member, until in self._reported_until.items() if end <= until < self._end}
        for readings in self._by_member(end, values):
            self._connection.publish(self._topics.of("readings", readings.member), readings)
        try:
            self._unsettled.add([end], self._end)
        except StoreError as error:
            log.warning("%s", error)
        # Without the store, control goes by what is in memory, and the bill waits.
        if is_complete:
            self._publish_meters(end, values)

    def _resend_meters(self) -> None:
        if self._recorder.trouble or time.monotonic() < self._resend_after or (end := self._unsettled.due()) is None:
            return
        self._resend_after = time.monotonic() + self._grace_seconds
        with suppress(StoreError):
            self._publish_meters(end, self.store.of_cycle(end, self.cycle_seconds, meters_only=True))
            self._resend_after = 0.0

    def _by_member(self, end: int, values: Mapping[Metric, float]) -> list[gateway_pb2.Readings]:
        found = {member: gateway_pb2.Readings(member=member, end=end) for member in self._reported_until}
        for metric, value in values.items():
            if metric.member in found:
                found[metric.member].values.add(asset=metric.asset, quantity=metric.quantity, value=value)
        return list(found.values())

    def _publish_meters(self, end: int, values: Mapping[Metric, float]) -> None:
        meters = self._by_member(end, {metric: value for metric, value in values.items() if metric.is_meter})
        self._connection.publish(self._topics.of("metered"), gateway_pb2.Metered(end=end, members=meters))
        self._unsettled.sent(end)
