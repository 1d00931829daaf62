"""The device agent: edge nodes in front of a driver, on the loop's clock."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Protocol, runtime_checkable

from hubloop.transport import sparkplug
from hubloop.transport.broker import Broker
from hubloop.transport.clock import clock_of
from hubloop.transport.mqtt import CONNECTED, Connection, Delivery
from hubloop.transport.topics import Topics
from hubloop.v1 import loop_pb2
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_device.node import Command, EdgeNode, Values
from hubloop_device.outbox import Outbox
from hubloop_device.simulated.device import Step

_POLL_SECONDS = 0.1


class Driver(Protocol):
    @property
    def names(self) -> Sequence[str]:
        """The members whose devices it drives."""

    def states(self) -> Mapping[str, Values]: ...

    def advance(self, step: Step, setpoints: Mapping[str, Values]) -> Mapping[str, Values]:
        """The readings of a step that has passed under these set-points. A member without any goes safe."""


@runtime_checkable
class Hardware(Protocol):
    """A driver of one member's real devices, which need looking after between reports."""

    def tend(self, now: float, setpoints: Values) -> bool:
        """Read and write what is due, and say whether the devices hold these. What has no set-point goes safe."""

    def close(self) -> None:
        """Leave the devices safe."""


class Agent:
    """It reports every `report_seconds`, by default a cycle. Several members share a connection, and have no will.

    A live loop has an outbox: in the file `outbox`, or else in memory. A `patient` agent starts without the broker.
    """

    def __init__(
        self,
        setup: loop_pb2.LoopSetup,
        broker: Broker | str,
        driver: Driver,
        outbox: Path | None = None,
        *,
        report_seconds: int | None = None,
        patient: bool = False,
    ) -> None:
        self._clock, self._driver, self._state_topic = clock_of(setup), driver, sparkplug.state_topic(setup.id)
        self._hardware = driver if isinstance(driver, Hardware) else None
        self._due, self._seconds, self._started = setup.start, report_seconds or setup.cycle_seconds, False
        self._unconfirmed: set[str] = set()
        with ExitStack() as parts:
            self.outbox = parts.enter_context(closing(Outbox(outbox))) if setup.HasField("wall_time") else None
            self._nodes = {name: EdgeNode(setup.id, name, self._publish, self.outbox) for name in driver.names}
            filters, will = [Topics(setup.id).of("tick"), self._state_topic], None
            if len(self._nodes) == 1:
                ((member, node),) = self._nodes.items()
                filters, will = [*filters, sparkplug.Address(setup.id, "NCMD", member).topic], node.will
            else:
                filters.append(f"{sparkplug.NAMESPACE}/{setup.id}/NCMD/+")
            if self._hardware:
                parts.callback(self._hardware.close)
            self._connection = parts.enter_context(closing(Connection(broker, filters, will, patient=patient)))
            self._parts = parts.pop_all()

    def step(self) -> None:
        seconds = min(_POLL_SECONDS, self._clock.real_seconds_until(self._due))
        # What follows looks at every node, so it is not done for each node's message.
        for taken in range(len(self._nodes)):
            if (delivery := self._connection.receive(0 if taken else seconds)) is None:
                break
            self._take(delivery)
        now = self._clock.now()
        if self._hardware and not self._due - 2 * self._seconds < now < self._due + self._seconds:
            # The clock has jumped. Real devices have nothing to tell of the time between.
            self._due, self._started = int(now) // self._seconds * self._seconds, False
        if self._hardware is None or self._hardware.tend(now, self._setpoints_at(now)):
            while self._unconfirmed:
                self._nodes[self._unconfirmed.pop()].confirm(now)
        if now >= self._due:
            for member, values in self._readings().items():
                if values:
                    self._nodes[member].report(self._due, values)
            self._due, self._started = self._due + self._seconds, True
        if self.outbox is not None and self._connection.is_up():
            for node in self._nodes.values():
                node.resend(now)

    def close(self, *, erase: bool = False) -> None:
        with self._parts:
            for node in self._nodes.values():
                node.die()

    def _setpoints_at(self, now: float) -> Values:
        ((member, node),) = self._nodes.items()
        if node.command and self._holds(node.command, now):
            return node.command.values
        self._unconfirmed.discard(member)
        return {}

    def _holds(self, command: Command, at: float) -> bool:
        """Not for longer than it was meant to, however far the clock is set back."""
        return 2 * command.cycle - command.expires <= at < command.expires

    def _readings(self) -> Mapping[str, Values]:
        if not self._started:
            return self._driver.states()
        start = self._due - self._seconds
        commands = {member: node.command for member, node in self._nodes.items()}
        valid = {member: told.values for member, told in commands.items() if told and self._holds(told, start)}
        return self._driver.advance(Step(start, self._seconds / 3600), valid)

    def _take(self, delivery: Delivery) -> None:
        self._clock.follow(delivery)
        if delivery.topic == self._state_topic:
            is_birthday = sparkplug.says_online(delivery.payload) and not delivery.retained
        else:
            is_birthday = delivery.topic == CONNECTED
        if is_birthday:
            for node in self._nodes.values():
                node.be_born(self._clock.now())
        elif (address := sparkplug.Address.parse(delivery.topic)) and address.node in self._nodes:
            payload = delivery.read(SparkplugPayload) or SparkplugPayload()
            if self._nodes[address.node].take(payload, self._clock.now()):
                self._unconfirmed.add(address.node)

    def _publish(self, topic: str, payload: SparkplugPayload) -> None:
        self._connection.publish(topic, payload)
