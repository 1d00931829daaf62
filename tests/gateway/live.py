"""A gateway on the wall clock, with the test in every other part."""

import time
from contextlib import closing, contextmanager

from hubloop.transport.mqtt import Connection
from hubloop.transport.topics import Topics
from hubloop.v1 import control_pb2, gateway_pb2, loop_pb2
from hubloop_gateway.gateway import Gateway
from hubloop_gateway.store import Metric
from tests.waiting import eventually


class Live:
    """The cycle that ends at `end` is the one under way. Its end is a quarter of an hour off, whatever the time."""

    def __init__(self, gateway, wire, setup):
        self.gateway, self.wire, self.loop, self.topics, self.end = (
            gateway,
            wire,
            setup.id,
            Topics(setup.id),
            setup.start,
        )
        self.others = []
        """What is to take its steps beside the gateway."""

    def until(self, condition, seconds=120):
        def stepped():
            for part in (self.gateway, *self.others):
                part.step()
            return condition()

        return eventually(stepped, seconds)

    def hear(self, word, kind):
        def heard():
            while delivery := self.wire.receive(0):
                if word in delivery.topic.split("/"):
                    return [delivery.read(kind)]
            return None

        return self.until(heard)[0]

    def stored(self, *metric):
        return [value for _, value in self.gateway.store.readings(Metric(*metric), 0, 2**42)]

    def node(self, name):
        return next((node for node in self.gateway.nodes() if node.name == name), gateway_pb2.Node())

    def command(self, member, values):
        told = [{"asset": asset, "quantity": quantity, "value": value} for (asset, quantity), value in values.items()]
        setpoints = control_pb2.Setpoints(member=member, cycle=self.end - 900, expires=self.end + 900, values=told)
        self.wire.publish(self.topics.of("setpoints", member), setpoints)


def setup_of(loop, members=("home", "barn")):
    now = time.time()
    end = (int(now) // 900 + 2) * 900
    wall_time = loop_pb2.WallTime(origin=end - 899, real_origin=now, speed=1)
    return loop_pb2.LoopSetup(id=loop, wall_time=wall_time, start=end, cycle_seconds=900, members=members)


@contextmanager
def live(broker, folder, setup, store=None):
    with closing(Connection(broker, [f"hubloop/v1/{setup.id}/{each}" for each in ("metered", "members/+/+")])) as wire:
        gateway = Gateway(setup, broker, folder, store)
        try:
            yield Live(gateway, wire, setup)
        finally:
            gateway.close(erase=False)
