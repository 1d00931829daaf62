"""The gateway and an edge node, over a real broker."""

import numpy as np
import pytest

from hubloop.transport import sparkplug
from hubloop.transport.mqtt import Connection
from hubloop.transport.topics import Topics, escape, unescape
from hubloop.v1 import control_pb2, gateway_pb2, loop_pb2
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_device.node import EdgeNode
from hubloop_gateway.gateway import Gateway
from hubloop_gateway.store import Metric
from tests.servers import launch_broker
from tests.waiting import eventually

START = 1767225600
HOME = "Straße 1/2. #+ 家"
METER, LEVEL = ("", "electricity_kw"), ("cellar/battery", "level_kwh")


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with launch_broker(tmp_path_factory.mktemp("broker")) as address:
        yield address


class Bench:
    def __init__(self, broker, folder, loop):
        self.loop, self.topics = loop, Topics(loop)
        filters = [f"hubloop/v1/{loop}/#", f"spBv1.0/{loop}/NCMD/+", f"spBv1.0/{loop}/DCMD/+/+"]
        self.wire = Connection(broker, filters)
        self.gateway = Gateway(
            loop_pb2.LoopSetup(id=loop, start=START, cycle_seconds=900, members=[HOME]), broker, folder
        )
        self.node = EdgeNode(loop, HOME, self.wire.publish)

    def tick(self, now):
        self.wire.publish(self.topics.of("tick"), loop_pb2.Tick(now=now))

    def send(self, verb, *metrics, device=None, **fields):
        payload = SparkplugPayload(metrics=metrics, **{"timestamp": START * 1000} | fields)
        self.wire.publish(sparkplug.Address(self.loop, verb, HOME, device).topic, payload)

    def hear(self, word, kind):
        def heard():
            self.gateway.step()
            while delivery := self.wire.receive(0):
                if word in delivery.topic.split("/"):
                    return [delivery.read(kind)]
            return None

        return eventually(heard, 20)[0]

    def values(self):
        return {(each.asset, each.quantity): each.value for each in self.hear("readings", gateway_pb2.Readings).values}


@pytest.fixture
def bench(broker, tmp_path, request):
    made = Bench(broker, tmp_path, request.node.name[-40:])
    yield made
    made.gateway.close(erase=False)
    made.wire.close()


@pytest.mark.parametrize("name", [HOME, "", "%", "%20", "a.b", "$SYS", "\x00"])
def test_any_name_is_one_plain_topic_level(name):
    assert unescape(escape(name)) == name
    assert set(escape(name)) <= set("%abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_")


def test_a_cycle_is_the_mean_of_its_powers_and_the_last_of_its_states(bench):
    for seconds, power, level in ((-600, 1, 5), (-300, 2, 6), (0, 6, 7), (0, 6, 7)):
        bench.node.report(START + seconds, {METER: power, LEVEL: level})
    bench.tick(START)
    assert bench.values() == {METER: 3, LEVEL: 7}
    assert [value.quantity for value in bench.hear("metered", gateway_pb2.Metered).members[0].values] == [METER[1]]
    stored = bench.gateway.store.series(Metric(HOME, *LEVEL), START - 1800, START, 900)
    assert stored.values == pytest.approx([np.nan, 7], nan_ok=True)


def test_set_points_reach_the_node_and_are_confirmed(bench):
    bench.node.report(START, {LEVEL: 1})
    values = [gateway_pb2.Value(asset=LEVEL[0], quantity="electricity_kw", value=-2.5)]
    setpoints = control_pb2.Setpoints(member=HOME, cycle=START, expires=START + 1800, values=values)
    bench.wire.publish(bench.topics.of("setpoints", HOME), setpoints)
    bench.node.take(bench.hear("NCMD", SparkplugPayload), START)
    bench.node.confirm(START)
    assert bench.node.command.values == {(LEVEL[0], "electricity_kw"): -2.5}
    assert bench.hear("confirmation", gateway_pb2.Confirmation).cycle == START


def test_a_dead_node_holds_nobody_up_and_its_late_reading_is_a_correction(bench):
    bench.node.report(START - 1800, {METER: 9, LEVEL: 1})
    bench.node.die()
    bench.tick(START)
    assert bench.values() == {}, "a stale value is never current"
    assert not bench.hear("metered", gateway_pb2.Metered).members[0].values
    bench.node.report(START, {METER: 4, LEVEL: 1})
    bench.node.take(bench.hear("NCMD", SparkplugPayload), START + 1000)
    assert eventually(lambda: (found := bench.hear("metered", gateway_pb2.Metered)).end == START and found).members[
        0
    ].values == [gateway_pb2.Value(quantity="electricity_kw", value=4)]


def test_a_gap_in_the_sequence_brings_a_rebirth(bench):
    bench.send("NBIRTH", sparkplug.metric(1.0, "x", 1), seq=0)
    bench.send("NDATA", sparkplug.metric(2.0, alias=1), seq=5)
    assert bench.hear("NCMD", SparkplugPayload).metrics[0].name == sparkplug.REBIRTH


def test_another_makers_node_with_devices_and_signed_integers_is_stored_and_commanded(bench):
    bench.wire.publish(sparkplug.Address(bench.loop, "NDATA", HOME).topic, b"\xff\xff\xff")
    bench.send("NBIRTH", sparkplug.metric(0, "bdSeq"), seq=0)
    declared = SparkplugPayload.Metric(name="temperature_c", alias=7, datatype=2, is_null=True)
    bench.send("DBIRTH", declared, sparkplug.metric(float("nan"), "level_kwh"), device="room", seq=1)
    bench.send("DDATA", SparkplugPayload.Metric(alias=7, int_value=2**16 - 5), device="room", seq=2)
    values = [gateway_pb2.Value(asset="room", quantity="heat_kw", value=3)]
    bench.wire.publish(
        bench.topics.of("setpoints", HOME), control_pb2.Setpoints(member=HOME, cycle=START, values=values)
    )
    assert bench.hear("DCMD", SparkplugPayload).metrics[0].name == "heat_kw"
    eventually(lambda: bench.gateway.step() or bench.gateway.store.metrics())
    assert bench.gateway.store.metrics() == [Metric(HOME, "room", "temperature_c")]
    assert bench.gateway.store.of_cycle(START, 900) == {Metric(HOME, "room", "temperature_c"): -5}
