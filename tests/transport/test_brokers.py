"""What the services rely on, of each broker."""

import socket
from contextlib import ExitStack, closing

import pytest

from hubloop.transport.mqtt import CONNECTED, Connection, Will
from hubloop.transport.topics import Topics
from tests.waiting import eventually


@pytest.fixture
def join(any_broker):
    with ExitStack() as stack:

        def join(*filters, will=None):
            connection = stack.enter_context(closing(Connection(any_broker.address, filters, will)))
            assert connection.receive(30).topic == CONNECTED
            return connection

        yield join


def test_every_members_name_makes_a_topic_of_its_own(join):
    topics, names = Topics("live"), ["a", "a/b", "a.b", "a b", "+", "#", "*", ">", "$SYS", "家", "", "%"]
    everyone, one, sender = join(topics.of_members("bid")), join(topics.of("bid", "+")), join()
    for name in names:
        sender.publish(topics.of("bid", name), name.encode())
    assert [topics.parse(everyone.receive(30).topic) for _ in names] == [("bid", name) for name in names]
    sender.publish(topics.of("bid", "+"), b"last")
    assert [one.receive(30).payload for _ in range(2)] == [b"+", b"last"]


@pytest.mark.parametrize("qos", [0, 1])
def test_a_burst_arrives_whole_and_in_order(join, qos):
    reader, sender = join("spBv1.0/burst/#"), join()
    for number in range(3000):
        sender.publish("spBv1.0/burst/NDATA/a", b"%d" % number, qos=qos)
    assert [int(reader.receive(30).payload) for _ in range(3000)] == list(range(3000))


def test_a_message_of_megabytes_arrives(join):
    reader, payload = join("large"), bytes(range(256)) * 20_000
    reader.publish("large", payload)
    assert reader.receive(30).payload == payload


def test_a_retained_message_waits_until_it_is_cleared(join):
    def retained():
        (late := join("state", "end")).publish("end", b"end")
        return list(iter(lambda: late.receive(30).payload, b"end"))

    (host := join()).publish("state", b"online", qos=1, retain=True)
    assert eventually(retained) == [b"online"]
    host.publish("state", b"", qos=1, retain=True)
    assert eventually(lambda: retained() == [])


def test_a_will_follows_a_lost_connection_and_not_a_closed_one(join):
    reader = join("wills")
    join("other", will=lambda: Will("wills", b"closed")).close()
    join("other", will=lambda: Will("wills", b"lost"))._client.socket().shutdown(socket.SHUT_RDWR)
    assert reader.receive(30).payload == b"lost"


def test_a_connection_subscribes_again_after_the_broker_was_killed(any_broker, join):
    connection = join("again")
    any_broker.kill()
    assert eventually(lambda: not connection.is_up())
    any_broker.start()
    assert connection.receive(30).topic == CONNECTED
    connection.publish("again", b"back")
    assert connection.receive(30).payload == b"back"
