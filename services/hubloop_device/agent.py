"""The device agent: edge nodes in front of a driver, on the loop's clock."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from hubloop.times import HOUR
from hubloop.transport import sparkplug
from hubloop.transport.broker import Broker
from hubloop.transport.clock import clock_of
from hubloop.transport.loops import POLL_SECONDS
from hubloop.transport.mqtt import CONNECTED, Connection, Delivery
from hubloop.transport.topics import Topics
from hubloop.v1 import loop_pb2
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_device.node import EdgeNode, Values, host_came_online
from hubloop_device.simulated.device import Step


class Driver(Protocol):
    @property
    def names(self) -> Sequence[str]:
        """The members whose devices it drives."""

    def states(self) -> Mapping[str, Values]: ...

    def advance(self, step: Step, setpoints: Mapping[str, Values]) -> Mapping[str, Values]:
        """The readings of a step that has passed under these set-points. A member without any goes safe."""


class Agent:
    """It reports at the end of each cycle. Several members share one connection, and then have no will."""

    def __init__(self, setup: loop_pb2.LoopSetup, broker: Broker | str, driver: Driver) -> None:
        self._group, self._clock, self._driver = setup.id, clock_of(setup), driver
        self._due, self._cycle_seconds, self._started = setup.start, setup.cycle_seconds, False
        self._nodes = {member: EdgeNode(setup.id, member, self._publish) for member in driver.names}
        filters = [Topics(setup.id).of("tick"), sparkplug.state_topic(setup.id)]
        if len(self._nodes) == 1:
            ((member, node),) = self._nodes.items()
            self._connection = Connection(
                broker, [*filters, sparkplug.Address(setup.id, "NCMD", member).topic], node.will
            )
        else:
            self._connection = Connection(broker, [*filters, f"{sparkplug.NAMESPACE}/{setup.id}/NCMD/+"])

    def step(self) -> None:
        if delivery := self._connection.receive(min(POLL_SECONDS, self._clock.real_seconds_until(self._due))):
            self._take(delivery)
        if self._clock.now() >= self._due:
            for member, values in self._readings().items():
                self._nodes[member].report(self._due, values)
            self._due, self._started = self._due + self._cycle_seconds, True

    def close(self, *, erase: bool = False) -> None:
        for node in self._nodes.values():
            node.die()
        self._connection.close()

    def _readings(self) -> Mapping[str, Values]:
        if not self._started:
            return self._driver.states()
        start = self._due - self._cycle_seconds
        commands = {member: node.command for member, node in self._nodes.items()}
        valid = {member: told.values for member, told in commands.items() if told and start < told.expires}
        return self._driver.advance(Step(start, self._cycle_seconds / HOUR), valid)

    def _take(self, delivery: Delivery) -> None:
        self._clock.follow(delivery)
        if delivery.topic == CONNECTED or host_came_online(self._group, delivery):
            for node in self._nodes.values():
                node.be_born(self._clock.now())
        elif (address := sparkplug.Address.parse(delivery.topic)) and address.node in self._nodes:
            self._nodes[address.node].take(delivery.read(SparkplugPayload) or SparkplugPayload(), self._clock.now())

    def _publish(self, topic: str, payload: SparkplugPayload) -> None:
        self._connection.publish(topic, payload)
