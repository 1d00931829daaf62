"""The gateway's part in a loop: telemetry in, a roll-up at the end of each cycle, and set-points out."""

import time
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from hubloop.transport import sparkplug
from hubloop.transport.broker import Broker
from hubloop.transport.clock import clock_of
from hubloop.transport.loops import POLL_SECONDS
from hubloop.transport.mqtt import CONNECTED, Connection, Delivery, Will
from hubloop.transport.topics import Topics
from hubloop.v1 import control_pb2, gateway_pb2, loop_pb2
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_gateway.host import Host
from hubloop_gateway.store import Reading, TelemetryStore

_VERBS = ("NBIRTH/+", "NDATA/+", "NDEATH/+", "DBIRTH/+/+", "DDATA/+/+", "DDEATH/+/+")
# Of a cycle: how long to wait for the readings of a member that is expected.
_GRACE = 1 / 15


class Gateway:
    def __init__(self, setup: loop_pb2.LoopSetup, broker: Broker | str, folder: Path) -> None:
        self.cycle_seconds = setup.cycle_seconds
        self._members, self._topics, self._clock = list(setup.members), Topics(setup.id), clock_of(setup)
        self._grace_seconds = _GRACE * setup.cycle_seconds / (setup.wall_time.speed or 1)
        self._end = setup.start
        """The end of the next cycle to roll up."""
        self._due: float | None = None
        self._reported_until: dict[str, float] = dict.fromkeys(setup.members, 0.0)
        self._missing: set[str] = set()
        self._late: dict[int, set[str]] = defaultdict(set)
        self._setpoints: dict[str, control_pb2.Setpoints] = {}
        self._state_topic, self._online_since = sparkplug.state_topic(setup.id), 0
        self.store = TelemetryStore(folder / f"{setup.id}.sqlite")
        filters = [f"{sparkplug.NAMESPACE}/{setup.id}/{verb}" for verb in _VERBS]
        filters += [self._topics.of("tick"), self._topics.of_members("setpoints")]
        try:
            self._connection = Connection(broker, filters, self._will)
        except BaseException:
            self.store.close()
            raise
        self._host = Host(setup.id, self._connection.publish)

    def step(self) -> None:
        if delivery := self._connection.receive(POLL_SECONDS):
            self._take(delivery)
        if self._clock.now() >= self._end:
            self._due = self._due or time.monotonic() + self._grace_seconds
            if time.monotonic() > self._due or not any(map(self._is_awaited, self._members)):
                self._roll_up()
        if self._late and (delivery is None or self._due):
            for end, members in sorted(self._late.items()):
                self._publish_meters(end, self._readings(end, members))
            self._late.clear()

    def close(self, *, erase: bool) -> None:
        self._connection.publish(self._state_topic, self._state(online=False), qos=1, retain=True)
        if erase:
            self._connection.publish(self._state_topic, b"", qos=1, retain=True)
        self._connection.close()
        self.store.close(erase=erase)

    def _state(self, *, online: bool) -> bytes:
        return sparkplug.state_payload(online, self._online_since)

    def _will(self) -> Will:
        self._online_since = int(time.time() * 1000)
        return Will(self._state_topic, self._state(online=False), retain=True)

    def _take(self, delivery: Delivery) -> None:
        self._clock.follow(delivery)
        if delivery.topic == CONNECTED:
            self._connection.publish(self._state_topic, self._state(online=True), qos=1, retain=True)
        elif address := sparkplug.Address.parse(delivery.topic):
            if address.node in self._reported_until and (payload := delivery.read(SparkplugPayload)):
                self._take_telemetry(address, payload)
        elif (setpoints := self._setpoints_in(delivery)) is not None:
            self._setpoints[setpoints.member] = setpoints
            self._host.command(setpoints, self._clock.now())

    def _setpoints_in(self, delivery: Delivery) -> control_pb2.Setpoints | None:
        kind, member = self._topics.parse(delivery.topic)
        if kind != "setpoints" or member not in self._reported_until:
            return None
        setpoints = delivery.read(control_pb2.Setpoints)
        if setpoints is None or setpoints.member != member:
            return None
        return setpoints if setpoints.cycle >= self._setpoints.get(member, setpoints).cycle else None

    def _take_telemetry(self, address: sparkplug.Address, payload: SparkplugPayload) -> None:
        member, news = address.node, self._host.take(address, payload)
        # A device's clock may be wrong. What it stamps in the future would otherwise count for cycles yet to come.
        horizon_ms = (max(self._clock.now(), self._end) + self.cycle_seconds) * 1000
        readings = [reading for reading in news.readings if reading.at_ms <= horizon_ms]
        self.store.add(readings)
        for reading in readings:
            self._note(reading, whole_node=address.device is None)
        if address.verb == "NDEATH" and not self._host.is_online(member):
            self._missing.add(member)
        if address.verb == "NBIRTH" and (last := self._setpoints.get(member)) and last.expires > self._clock.now():
            self._host.command(last, self._clock.now())
        if news.confirmed is not None:
            confirmation = gateway_pb2.Confirmation(member=member, cycle=news.confirmed)
            self._connection.publish(self._topics.of("confirmation", member), confirmation)

    def _note(self, reading: Reading, *, whole_node: bool) -> None:
        member = reading.metric.member
        if whole_node:
            self._reported_until[member] = max(self._reported_until[member], reading.at_ms / 1000)
        end = -(-reading.at_ms // (1000 * self.cycle_seconds)) * self.cycle_seconds
        if end < self._end and _is_meter(reading.metric.asset, reading.metric.quantity):
            self._late[end].add(member)

    def _is_awaited(self, member: str) -> bool:
        """One that missed the last cycle holds nobody up again."""
        return self._reported_until[member] < self._end and member not in self._missing

    def _roll_up(self) -> None:
        readings = self._readings(self._end, self._members)
        self._missing = {member for member in self._members if self._reported_until[member] < self._end}
        for found in readings:
            self._connection.publish(self._topics.of("readings", found.member), found)
        self._publish_meters(self._end, readings)
        self._end, self._due = self._end + self.cycle_seconds, None

    def _readings(self, end: int, members: Collection[str]) -> list[gateway_pb2.Readings]:
        found = {member: gateway_pb2.Readings(member=member, end=end) for member in members}
        for metric in self.store.metrics():
            if metric.member in found and (value := self.store.of_cycle(metric, end, self.cycle_seconds)) is not None:
                found[metric.member].values.add(asset=metric.asset, quantity=metric.quantity, value=value)
        return list(found.values())

    def _publish_meters(self, end: int, readings: list[gateway_pb2.Readings]) -> None:
        metered = gateway_pb2.Metered(end=end)
        for found in readings:
            meters = [value for value in found.values if _is_meter(value.asset, value.quantity)]
            metered.members.add(member=found.member, end=end, values=meters)
        self._connection.publish(self._topics.of("metered"), metered)


def _is_meter(asset: str, quantity: str) -> bool:
    """What the market may see."""
    return (not asset and quantity.endswith("_kw")) or quantity == "sent_kw"
