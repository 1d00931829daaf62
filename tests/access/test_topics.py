"""Each rule for MQTT from the right side and from the wrong one, on both brokers."""

import queue
import socket
import ssl
import threading
from contextlib import ExitStack, closing
from dataclasses import replace

import paho.mqtt.client as paho
import pytest

from hubloop.access.credentials import read_credentials
from hubloop.access.roles import Role, User
from hubloop.errors import HubUnreachableError
from hubloop.transport.broker import Broker
from hubloop.transport.mqtt import Connection
from hubloop.transport.topics import escape
from hubloop_cli.access import folder
from tests import servers
from tests.waiting import eventually

ANNA = "Anna +/#. 家"
A, B, HUB, SP = escape(ANNA), "ben", "hubloop/v1/live", "spBv1.0/live"
USERS = [
    User("anna-box", Role.DEVICE, ANNA),
    User("anna-meter", Role.DEVICE, ANNA, "meter"),
    User("anna-hub", Role.MICROHUB, ANNA),
    User("ben-box", Role.DEVICE, B),
    User("ben-hub", Role.MICROHUB, B),
    User("ben", Role.MEMBER, B),
]
# The topic, those who may publish on it, and those outside the hub who may read it. Everyone else is tried too.
RULES = {
    "price": (f"{HUB}/round", ["market"], ["anna-hub", "ben-hub"]),
    "clearing": (f"{HUB}/clearing", ["market"], ["anna-hub", "ben-hub"]),
    "settled": (f"{HUB}/settled", ["market"], []),
    "tariffs": (f"{HUB}/cycle", ["operator"], ["anna-hub", "ben-hub"]),
    "time": (f"{HUB}/tick", ["operator"], ["anna-hub", "ben-hub", "anna-box", "ben-box"]),
    "all plans": (f"{HUB}/opening", ["operator"], []),
    "all meters": (f"{HUB}/metered", ["gateway"], []),
    "outlook": (f"{HUB}/members/{A}/outlook", ["operator"], ["anna-hub"]),
    "readings": (f"{HUB}/members/{A}/readings", ["gateway"], ["anna-hub"]),
    "confirmation": (f"{HUB}/members/{A}/confirmation", ["gateway"], ["anna-hub"]),
    "bid": (f"{HUB}/members/{A}/bid", ["anna-hub", "microhub"], []),
    "set-points": (f"{HUB}/members/{A}/setpoints", ["anna-hub", "microhub"], []),
    "a simulation's bid": (f"hubloop/v1/sim-1/members/{A}/bid", ["microhub"], []),
    "json": (f"{HUB}/members/{A}/telemetry/meter", ["anna-box", "anna-meter"], []),
    "json of another asset": (f"{HUB}/members/{A}/telemetry/battery", ["anna-box"], []),
    "node command": (f"{SP}/NCMD/{A}", ["gateway"], ["anna-box"]),
    "battery command": (f"{SP}/DCMD/{A}/battery", ["gateway"], ["anna-box"]),
    "host state": ("spBv1.0/STATE/hubloop-live", ["gateway"], ["anna-box", "ben-box"]),
    **{verb: (f"{SP}/{verb}/{A}", ["anna-box", "device"], []) for verb in ("NBIRTH", "NDATA", "NDEATH")},
    **{verb: (f"{SP}/{verb}/{A}/battery", ["anna-box", "device"], []) for verb in ("DBIRTH", "DDATA", "DDEATH")},
}
OUTSIDERS = ["anna-box", "anna-meter", "anna-hub", "ben-box", "ben-hub"]
SERVICES = ["operator", "market", "microhub", "gateway", "device"]


@pytest.fixture(scope="module")
def access(tmp_path_factory):
    folder.create(access := tmp_path_factory.mktemp("site") / "access")
    for user in USERS:
        folder.enrol(access, user)
    return access


@pytest.fixture(scope="module", params=list(servers.BROKERS))
def broker(request, access, tmp_path_factory):
    with servers.BROKERS[request.param](tmp_path_factory.mktemp("broker"), access) as server:
        yield server


def credentials_of(access, name):
    return read_credentials(access / name / "credentials.json" if (access / name).is_dir() else access / f"{name}.json")


class Client:
    """A stock client, which carries on where a broker says no."""

    def __init__(self, broker, credentials, will=None):
        self.inbox, self._answers, self.lost = queue.Queue(), queue.Queue(), threading.Event()
        self.paho = client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.tls_set_context(credentials.client_context())
        client.username_pw_set(credentials.name or None, credentials.token)
        client.on_connect = client.on_subscribe = lambda *arguments: self._answers.put(arguments[3])
        client.on_message = lambda _, __, message: self.inbox.put((message.topic, message.payload.decode()))
        client.on_disconnect = lambda *_: self.lost.set()
        if will:
            client.will_set(*will, qos=1)
        client.connect("127.0.0.1", broker.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        eventually(lambda: self.lost.is_set() or not self._answers.empty())
        self.accepted = not self._answers.empty() and not self._answers.get().is_failure

    def subscribe(self, *filters, qos=0):
        """Once this returns, the broker has dealt with all that this client sent before."""
        self.paho.subscribe([(topic, qos) for topic in filters])
        self._answers.get(timeout=30)

    def publish(self, topic, text, retain=False):
        self.paho.publish(topic, text, 1, retain).wait_for_publish(30)

    def until(self, text):
        """All that comes before the message with this text."""
        return list(iter(lambda: self.inbox.get(timeout=30)[1], text))

    def close(self):
        self.paho.disconnect()
        self.paho.loop_stop()
        self.paho.on_connect = self.paho.on_subscribe = self.paho.on_message = self.paho.on_disconnect = None


@pytest.fixture
def join(access, broker):
    with ExitStack() as stack:

        def join(who, will=None):
            credentials = credentials_of(access, who) if isinstance(who, str) else who
            return stack.enter_context(closing(Client(broker, credentials, will)))

        yield join


@pytest.fixture
def witness(join):
    """The gateway, which may read everything."""
    (client := join("gateway")).subscribe("hubloop/v1/#", "spBv1.0/#")
    return client


def seen_by(client, join):
    """What a client has got so far. It must be subscribed to the ticks."""
    join("operator").publish(f"{HUB}/tick", "so far")
    return client.until("so far")


@pytest.mark.parametrize("name", OUTSIDERS + SERVICES)
def test_each_publishes_on_its_own_topics_only(name, join, witness):
    client, own = join(name), [rule for rule, (_, publishers, _) in RULES.items() if name in publishers]
    for rule, (topic, *_) in RULES.items():
        client.publish(topic, rule)
    # Ben's names stand where Anna's did, so that his clients are seen to work at all.
    if name.startswith("ben"):
        client.publish(f"{SP}/NDATA/{B}" if name == "ben-box" else f"{HUB}/members/{B}/bid", "own")
        own.append("own")
    assert seen_by(witness, join) == own


@pytest.mark.parametrize("qos", [0, 1])
@pytest.mark.parametrize("name", OUTSIDERS)
def test_each_reads_its_own_topics_only(name, qos, join, witness):
    client, publishers = join(name), {name: join(name) for name in {row[1][0] for row in RULES.values()}}
    wildcards = ["#", "+/#", "hubloop/#", f"{HUB}/members/+/bid", f"{SP}/+/+", f"{SP}/+/+/#", "$SYS/#", "$MQTT/#"]
    client.subscribe(*wildcards, *(topic for topic, *_ in RULES.values()), qos=qos)
    for rule, (topic, allowed, _) in RULES.items():
        publishers[allowed[0]].publish(topic, rule)
    assert seen_by(witness, join) == list(RULES)
    got = client.until("so far") if name != "anna-meter" else client.subscribe("x") or list(client.inbox.queue)
    assert set(got) == {rule for rule, (*_, readers) in RULES.items() if name in readers}


def test_a_neighbours_retained_bid_stays_hidden(join):
    topic, anna = RULES["bid"][0], join("anna-hub")
    anna.publish(topic, "secret", retain=True)
    try:
        eventually(lambda: (market := join("market")).subscribe(topic, f"{HUB}/tick") or seen_by(market, join))
        (ben := join("ben-hub")).subscribe(topic, f"{HUB}/members/+/bid", "#", f"{HUB}/tick")
        assert seen_by(ben, join) == []
    finally:
        anna.publish(topic, "", retain=True)


def test_a_forged_price_is_not_retained(join):
    join("ben-hub").publish(f"{HUB}/round", "forged", retain=True)
    (anna := join("anna-hub")).subscribe(f"{HUB}/round", f"{HUB}/tick")
    assert seen_by(anna, join) == []


def test_a_will_cannot_command_a_neighbours_battery(join, witness):
    for will in ((f"{SP}/DCMD/{A}/battery", "forged"), (f"{SP}/NDEATH/{B}", "own")):
        if (client := join("ben-box", will)).accepted:
            client.paho.socket().shutdown(socket.SHUT_RDWR)
            assert client.lost.wait(30)
    assert witness.until("own") + seen_by(witness, join) == []


def test_only_a_devices_own_valid_token_gets_in(access, join):
    good = credentials_of(access, "ben-box")
    assert join(good).accepted
    wrong = [replace(good, token="wrong"), replace(good, name="anna-box"), replace(good, name="", token=None)]
    assert [join(who).accepted for who in [*wrong, "ben", "admin", "design"]] == [False] * 6


def test_a_connection_needs_tls_and_checks_the_broker(access, broker, tmp_path):
    good = credentials_of(access, "ben-box")
    Connection(Broker(broker.address, good), [f"{SP}/NCMD/{B}"]).close()
    with pytest.raises(HubUnreachableError, match="wants credentials"):
        Connection(broker.address, ["#"])
    with pytest.raises(HubUnreachableError, match="Not authorized"):
        Connection(Broker(broker.address, replace(good, token="wrong")), ["#"])
    folder.create(tmp_path / "other")
    with pytest.raises(HubUnreachableError, match="is not the one"):
        Connection(Broker(broker.address, credentials_of(tmp_path / "other", "market")), ["#"])


def test_one_command_lets_a_device_in_and_one_throws_it_out(access, join, witness, cli, tmp_path):
    assert cli("access", "enrol", "new", "--member", "cleo", "--access", access, "--out", "new.json").code == 0
    credentials = read_credentials(tmp_path / "new.json")
    device = eventually(lambda: ((client := join(credentials)).accepted and client) or client.close())
    device.publish(f"{SP}/NDATA/cleo", "hello")
    assert seen_by(witness, join) == ["hello"]
    assert cli("access", "revoke", "new", "--access", access).code == 0
    assert device.lost.wait(30)
    assert not join(credentials).accepted
    assert not witness.lost.is_set()


def test_a_running_broker_takes_up_a_renewed_certificate(access, broker):
    def answers_to(name):
        context = credentials_of(access, "ben-box").client_context()
        try:
            with socket.create_connection(("127.0.0.1", broker.port)) as plain:
                context.wrap_socket(plain, server_hostname=name).close()
        except ssl.SSLCertVerificationError:
            return False
        return True

    assert answers_to("broker")
    name = f"hub{broker.port}.example"
    assert not answers_to(name)
    folder.renew(access, [name])
    assert eventually(lambda: answers_to(name))
