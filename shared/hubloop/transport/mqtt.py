"""A connection to the MQTT broker, from which one thread takes its messages in turn."""

import logging
import queue
import socket
import ssl
import threading
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import paho.mqtt.client as paho
from google.protobuf.message import DecodeError, Message
from paho.mqtt.enums import CallbackAPIVersion

from hubloop.errors import HubUnreachableError
from hubloop.transport.addresses import split_address
from hubloop.transport.broker import Broker

log = logging.getLogger(__name__)
Content = TypeVar("Content", bound=Message)

CONNECTED = "$connected"
"""The topic of a delivery that is no message: the connection is up, or up again, and subscribed."""
_CONNECT_SECONDS = 30
_KEEPALIVE_SECONDS = 60
_MOST_WAITING = 100_000


@dataclass(frozen=True)
class Delivery:
    topic: str
    payload: bytes = b""
    retained: bool = False
    """The broker had it from before the subscription."""

    def read(self, kind: type[Content]) -> Content | None:
        """None if the payload is no such message."""
        try:
            return kind.FromString(self.payload)
        except DecodeError:
            log.warning("Dropped a malformed message on %s", self.topic)
            return None


@dataclass(frozen=True)
class Will:
    """What the broker publishes, at QoS 1, when the connection is lost."""

    topic: str
    payload: bytes
    retain: bool = False


class Connection:
    """It is subscribed once made, and reconnects by itself. `will` is called before each attempt to connect.

    Sessions are clean and messages go at QoS 0 unless told otherwise: each belongs to a cycle, and is useless later.
    `admit` turns messages away before they queue. One that is `patient` is made even while the broker is away.
    """

    def __init__(
        self,
        broker: Broker | str,
        filters: Sequence[str],
        will: Callable[[], Will] | None = None,
        *,
        admit: Callable[[Delivery], bool] | None = None,
        patient: bool = False,
    ) -> None:
        self._filters, self._will, self._admit = filters, will, admit
        self._inbox: queue.Queue[Delivery] = queue.Queue(_MOST_WAITING)
        self._subscribed = threading.Event()
        self._refusal = ""
        self._client = paho.Client(CallbackAPIVersion.VERSION2, f"hubloop-{uuid.uuid4().hex[:15]}")
        self._client.reconnect_delay_set(1, 5 if patient else 2)
        self._client.on_pre_connect = self._before_connect
        self._client.on_socket_open = _send_at_once
        self._client.on_connect = self._on_connect
        self._client.on_disconnect = self._on_disconnect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message
        reached = self._connect(Broker(broker) if isinstance(broker, str) else broker, patient)
        self._client.loop_start()
        if reached and (not (self._subscribed.wait(_CONNECT_SECONDS) or patient) or self._refusal):
            self.close()
            raise HubUnreachableError(f"The broker at {broker} did not accept us: {self._refusal or 'no answer'}.")

    def publish(self, topic: str, content: Message | bytes, *, qos: int = 0, retain: bool = False) -> None:
        self._client.publish(topic, content if isinstance(content, bytes) else content.SerializeToString(), qos, retain)

    def receive(self, seconds: float) -> Delivery | None:
        """The next delivery, or None if none comes in time."""
        try:
            return self._inbox.get(timeout=max(seconds, 0))
        except queue.Empty:
            return None

    def is_up(self) -> bool:
        return self._client.is_connected()

    def close(self) -> None:
        """What has been published goes out first. The will does not."""
        self._client.disconnect()
        self._client.loop_stop()
        # paho closes its wake-up sockets only when the client is freed, which these references would put off.
        self._client.on_pre_connect = self._client.on_connect = self._client.on_disconnect = None
        self._client.on_subscribe = self._client.on_message = None

    def _connect(self, broker: Broker, patient: bool) -> bool:
        host, port = split_address(broker.address)
        if broker.credentials:
            (context := broker.credentials.client_context()).sslsocket_class = _ClosedOnFailure
            self._client.tls_set_context(context)
            self._client.username_pw_set(broker.credentials.name, broker.credentials.token)
        try:
            self._client.connect(host.strip("[]"), port, _KEEPALIVE_SECONDS)
        except OSError as error:
            if patient and not isinstance(error, ssl.SSLCertVerificationError):
                log.warning("No answer from the broker at %s (%s). Trying on.", broker, error)
                self._client.connect_async(host.strip("[]"), port, _KEEPALIVE_SECONDS)
                self._subscribed.set()
                return False
            self.close()
            if isinstance(error, ssl.SSLCertVerificationError):
                raise HubUnreachableError(
                    f"The broker at {broker} is not the one that these credentials are for: {error.verify_message} "
                    f"(If it is, name it in its certificate: `hubloop access renew --host {host}`.)"
                ) from None
            raise HubUnreachableError(f"No answer from the broker at {broker}. Is it running? ({error})") from None
        return True

    def _on_message(self, _: paho.Client, __: Any, message: paho.MQTTMessage) -> None:
        delivery = Delivery(message.topic, bytes(message.payload), bool(message.retain))
        if self._admit is None or self._admit(delivery):
            self._deliver(delivery)

    def _on_disconnect(self, _: paho.Client, __: Any, ___: Any, reason: Any, ____: Any) -> None:
        if not self._subscribed.is_set():
            self._refusal = "it hung up, as one does that wants credentials"
            self._subscribed.set()
        elif reason.is_failure:
            log.warning("No connection to the broker: %s", self._refusal or reason)

    def _deliver(self, delivery: Delivery) -> None:
        try:
            self._inbox.put_nowait(delivery)
        except queue.Full:
            log.warning("Dropped a message on %s: too many are waiting", delivery.topic)

    def _before_connect(self, client: paho.Client, _: Any) -> None:
        if self._will:
            will = self._will()
            client.will_set(will.topic, will.payload, 1, will.retain)

    def _on_connect(self, client: paho.Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:
            self._refusal = str(reason)
            self._subscribed.set()
        elif self._filters:
            self._refusal = ""
            client.subscribe([(topic, 0) for topic in self._filters])
        else:
            self._on_subscribe(client, None, 0, [], None)

    def _on_subscribe(self, _: paho.Client, __: Any, ___: int, reasons: Any, ____: Any) -> None:
        if refused := [topic for topic, reason in zip(self._filters, reasons, strict=False) if reason.is_failure]:
            self._refusal = f"it refuses a subscription to {refused[0]}"
        self._deliver(Delivery(CONNECTED))
        self._subscribed.set()


class _ClosedOnFailure(ssl.SSLSocket):
    """paho leaves a socket open when its handshake fails."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _send_at_once(_: paho.Client, __: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
