"""The contract of a live gateway with each broker, and with a store and a market that come and go."""

import json
from contextlib import closing

import pytest

from hubloop.errors import InputError
from hubloop.transport import sparkplug
from hubloop.transport.mqtt import Connection
from hubloop.v1 import gateway_pb2, market_pb2
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_device.node import EdgeNode
from hubloop_device.outbox import Outbox
from hubloop_gateway.json_readings import json_readings
from hubloop_gateway.sqlite_store import SqliteStore
from hubloop_gateway.store import StoreError
from tests.gateway.live import live, setup_of
from tests.waiting import eventually

METER = ("", "electricity_kw")


def send(hub, member, asset, content, **options):
    topic = hub.topics.of("telemetry", member) + (f"/{asset}" if asset else "")
    hub.wire.publish(topic, content if isinstance(content, bytes) else json.dumps(content).encode(), **options)


def test_a_substation_sends_json_and_what_is_malformed_is_counted(any_broker, tmp_path):
    values = {"active_kw": 212.5, "reactive_kvar": -40, "voltage_v": 231, "frequency_hz": 49.98, "thd_percent": 2.1}
    with live(any_broker.address, tmp_path, setup_of("json")) as hub:
        for junk in (b"\xff", b"[[[" * 999, {"values": {"a": "1"}}, {"time": hub.end + 9000, "values": {"a": 1}}):
            send(hub, "substation", "feeder", junk)
        hub.wire.publish("spBv1.0/json/NDATA/substation", b"\xff\xff")
        send(hub, "substation", "feeder", {"values": values})
        hub.until(hub.gateway.store.metrics)
        assert {metric.quantity: hub.stored(*metric)[0] for metric in hub.gateway.store.metrics()} == values
        assert (hub.node("substation").dropped, hub.node("substation").is_member) == (5, False)


def test_a_retained_reading_without_a_time_is_not_taken_for_a_new_one(any_broker, tmp_path):
    topic = "hubloop/v1/old/members/home/telemetry"
    with closing(Connection(any_broker.address, [topic])) as device:
        device.publish(topic, b'{"values": {"electricity_kw": 1}}', qos=1, retain=True)
        eventually(lambda: (delivery := device.receive(1)) and delivery.topic == topic)
    with live(any_broker.address, tmp_path, setup_of("old")) as hub:
        hub.until(lambda: hub.node("home").dropped)
        assert not hub.node("home").latest_reading


def test_a_flood_is_throttled_and_the_others_lose_nothing(any_broker, tmp_path):
    with live(any_broker.address, tmp_path, setup_of("flood")) as hub:
        flooder, neighbour = (EdgeNode("flood", name, hub.wire.publish) for name in ("barn", "home"))
        many = {("", f"value_{number}"): 1.0 for number in range(500)}
        for second in range(200):
            flooder.report(hub.end - 800 + second, many)
            send(hub, "home", "chatty", {"time": hub.end - 800 + second, "values": {"a" * 200: 1}, "": " " * 9000})
            if second % 10 == 9:
                neighbour.report(hub.end - 800 + second, {METER: second})
                send(hub, "home", "quiet", {"time": hub.end - 800 + second, "values": {"on": True}})
        hub.until(lambda: len(hub.stored("home", *METER)) == len(hub.stored("home", "quiet", "on")) == 20)
        assert 0 < len(hub.stored("barn", "", "value_0")) == 200 - hub.node("barn").dropped < 200


def test_an_earlier_sessions_will_is_ignored_and_a_dead_device_gets_no_command(any_broker, tmp_path):
    with live(any_broker.address, tmp_path, setup_of("wills")) as hub:

        def tell(verb, device, sequence, *metrics):
            topic = sparkplug.Address("wills", verb, "home", device).topic
            hub.wire.publish(topic, SparkplugPayload(seq=sequence, metrics=metrics))

        tell("NBIRTH", None, 0, sparkplug.metric(4, "bdSeq"))
        tell("NDEATH", None, None, sparkplug.metric(3, "bdSeq"))
        for sequence, (verb, device) in enumerate([("DBIRTH", "a"), ("DDEATH", "a"), ("DBIRTH", "b")], 1):
            tell(verb, device, sequence)
        hub.until(lambda: hub.node("home").devices == ["b"])
        with closing(Connection(any_broker.address, ["spBv1.0/wills/DCMD/#"])) as node:
            hub.command("home", {("a", "on"): 1, ("b", "on"): 1})
            assert hub.until(lambda: (found := node.receive(0)) and found.payload and found).topic.endswith("/b")
        tell("NDEATH", None, None, sparkplug.metric(4, "bdSeq"))
        hub.until(lambda: not hub.node("home").online)


class Ailing(SqliteStore):
    refusals, is_away = 0, True

    def add(self, readings):
        if self.is_away:
            self.refusals += 1
            raise StoreError("The store is away.")
        super().add(readings)


def test_without_the_store_control_goes_on_and_nothing_is_erased_or_billed(any_broker, tmp_path):
    setup, store = setup_of("away", ["home"]), Ailing(tmp_path / "t.sqlite")
    setup.start -= 900
    with (
        live(any_broker.address, tmp_path, setup, store) as hub,
        closing(Outbox(None)) as outbox,
        closing(Connection(any_broker.address, ["spBv1.0/away/NCMD/home"])) as commands,
    ):
        node = EdgeNode("away", "home", hub.wire.publish, outbox)

        def waiting():
            while delivery := commands.receive(0):
                node.take(delivery.read(SparkplugPayload), hub.end)
            return len(outbox)

        node.report(hub.end, {METER: 3})
        assert hub.hear("readings", gateway_pb2.Readings).values[0].value == 3
        hub.until(lambda: waiting() and store.refusals > 1)
        assert (waiting(), hub.wire.receive(0)) == (1, None)
        store.is_away = False
        assert hub.hear("metered", gateway_pb2.Metered).members[0].values[0].value == 3
        hub.until(lambda: not waiting())


def test_late_meters_are_sent_again_by_the_next_gateway_until_they_are_settled(any_broker, tmp_path):
    setup = setup_of("late", ["home"])
    late = [{"time": setup.start - 900 * back, "values": {"electricity_kw": back}} for back in range(10, 4, -1)]
    with live(any_broker.address, tmp_path, setup) as hub:
        send(hub, "home", "", late)
        hub.hear("metered", gateway_pb2.Metered)
    with live(any_broker.address, tmp_path, setup) as hub:
        for record in late:
            metered = hub.hear("metered", gateway_pb2.Metered)
            assert (metered.end, metered.members[0].values[0].value) == (record["time"], *record["values"].values())
            hub.wire.publish(hub.topics.of("settled"), market_pb2.Settled(cycle=metered.end - 900))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"electricity_kw": 1}', 'Send {"time"'),
        ('{"values": {"a": NaN}}', "values.a: NaN is no number"),
        ('{"values": {"a": 1' + "0" * 400 + "}}", "values.a: 1000"),
        ('{"values": {"\\ud800": 1}}', "printable"),
        ('{"time": "2026-01-05 12:00", "values": {}}', "with an offset"),
        ('{"time": 1767225600000, "values": {}}', "seconds since 1970"),
    ],
    ids=range(6),
)
def test_wrong_json_is_explained(text, words):
    with pytest.raises(InputError) as refusal:
        json_readings(text.encode(), "home", "", 1767225600)
    assert words in str(refusal.value)
