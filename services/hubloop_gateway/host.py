"""The Sparkplug B host: it follows each edge node's session, and turns its messages into readings."""

import time
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from google.protobuf.message import DecodeError

from hubloop.transport import sparkplug
from hubloop.transport.sparkplug import Address
from hubloop.v1 import control_pb2
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_gateway.drops import Drops
from hubloop_gateway.store import Metric, Reading

LARGEST_VALUE = 1e18
"""Beyond it, a value is a device's mark for none, and sums could overflow."""
_REBIRTH_PAUSE_SECONDS = 5
_LAST_MILLISECOND = 253_402_200_000_000
_MOST_NODES, _MOST_DECLARED = 20_000, 10_000
_MOST_UNPACKED_BYTES = 2**20
_NO_READINGS = (sparkplug.BIRTH_NUMBER, sparkplug.CYCLE, sparkplug.EXPIRES, sparkplug.BATCH, sparkplug.STORED)


@dataclass(frozen=True, slots=True)
class _Declared:
    name: str
    datatype: int
    metric: Metric | None
    """None for what only steers the session."""


@dataclass
class _Session:
    birth_number: float | None
    sequence: int
    declared: dict[tuple[str | None, str | int], _Declared] = field(default_factory=dict)
    """By device, and by name as well as by alias."""
    devices: dict[str, bool] = field(default_factory=dict)
    """Whether each is alive."""
    is_whole: bool = True
    """No message has been missed, so none can have been a birth with other aliases."""


@dataclass
class News:
    readings: list[Reading] = field(default_factory=list)
    confirmed: int | None = None
    """The cycle whose set-points the node has taken."""
    batch: int | None = None
    """What to tell the node once the readings are stored."""


def is_name(text: object) -> bool:
    """Protobuf gives bytes for a string that is not UTF-8."""
    return isinstance(text, str) and 0 < len(text) <= 200 and text.replace("\xa0", " ").isprintable()


class Host:
    def __init__(self, group: str, publish: Callable[[str, SparkplugPayload], None], drops: Drops) -> None:
        self._group, self._publish, self._drops = group, publish, drops
        self._sessions: dict[str, _Session] = {}
        self._asked: dict[str, float] = {}

    def is_online(self, node: str) -> bool:
        return node in self._sessions

    def devices(self, node: str) -> list[str]:
        """Those that are alive. For any thread."""
        session = self._sessions.get(node)
        return sorted(name for name, alive in dict(session.devices if session else {}).items() if alive)

    def start_over(self, members: Iterable[str]) -> None:
        """On each connection. Any node may have died or been born meanwhile, and not all watch the host's state."""
        nodes, self._sessions, self._asked = {*self._sessions, *members}, {}, {}
        for node in nodes:
            self.ask_for_rebirth(node)

    def take(self, address: Address, message: bytes, now: float) -> News:
        if (payload := _unpacked(message)) is None or (address.device and not is_name(address.device)):
            self._drops.count(address.node, "malformed", f"on {address.topic}")
            return News()
        session = self._sessions.get(address.node)
        if address.verb == "NDEATH":
            # A will can arrive after the next session's birth.
            if session and _named(payload, sparkplug.BIRTH_NUMBER) == session.birth_number:
                del self._sessions[address.node]
            return News()
        if address.verb == "NBIRTH" and (session or len(self._sessions) < _MOST_NODES):
            session = self._sessions[address.node] = _Session(_named(payload, sparkplug.BIRTH_NUMBER), payload.seq)
            self._asked.pop(address.node, None)
        elif session is None:
            # Metrics that bring their own name and type can be read all the same.
            session = _Session(None, payload.seq, is_whole=False)
        elif payload.seq != (session.sequence + 1) % 256:
            session.is_whole = False
        session.sequence = payload.seq
        self._follow(address, payload, session)
        news = self._news(address, payload, session, now)
        if not session.is_whole:
            self.ask_for_rebirth(address.node)
        # A node with an outbox sends it again after its birth, when there is no doubt about its aliases.
        return News(confirmed=news.confirmed) if news.batch is not None and not session.is_whole else news

    def _follow(self, address: Address, payload: SparkplugPayload, session: _Session) -> None:
        if address.device and address.verb != "DDATA" and len(session.devices) < _MOST_DECLARED:
            session.devices[address.device] = address.verb == "DBIRTH"
        for found in payload.metrics if address.verb.endswith("BIRTH") else ():
            if len(session.declared) < 2 * _MOST_DECLARED:
                declared = session.declared[address.device, found.name] = _declare(address, found)
                if found.HasField("alias"):
                    session.declared[address.device, found.alias] = declared

    def _news(self, address: Address, payload: SparkplugPayload, session: _Session, now: float) -> News:
        news, stamp_ms = News(), payload.timestamp or int(now * 1000)
        for found in payload.metrics:
            if (declared := session.declared.get((address.device, found.name or found.alias))) is None:
                session.is_whole = False
                if not (found.name and found.datatype):
                    self._drops.count(address.node, "undeclared")
                    continue
                declared = _declare(address, found)
            if (value := sparkplug.number(found, declared.datatype)) is None or found.is_transient:
                continue
            at_ms = found.timestamp or stamp_ms
            if not abs(value) < LARGEST_VALUE or at_ms >= _LAST_MILLISECOND:
                self._drops.count(address.node, "malformed", f"in {declared.name}")
            elif declared.metric:
                news.readings.append(Reading(declared.metric, at_ms, value))
            elif declared.name == sparkplug.CYCLE and value > 0:
                news.confirmed = int(value)
            elif declared.name == sparkplug.BATCH and value > 0:
                news.batch = int(value)
        return news

    def ask_for_rebirth(self, node: str) -> None:
        if node not in self._asked or time.monotonic() - self._asked[node] > _REBIRTH_PAUSE_SECONDS:
            if len(self._asked) > _MOST_NODES:
                self._asked.clear()
            self._asked[node] = time.monotonic()
            self._tell(node, None, [sparkplug.metric(True, sparkplug.REBIRTH)], time.time())

    def acknowledge(self, node: str, batch: int) -> None:
        self._tell(node, None, [sparkplug.metric(batch, sparkplug.STORED)], time.time())

    def command(self, setpoints: control_pb2.Setpoints, now: float) -> None:
        """An asset that was born as a device gets a command of its own. The node's comes last, and names the cycle."""
        session = self._sessions.get(setpoints.member) or _Session(None, 0)
        commands: dict[str | None, list[SparkplugPayload.Metric]] = {}
        for value in setpoints.values:
            device = value.asset if value.asset in session.devices else None
            name = value.quantity if device else sparkplug.metric_name(value.asset, value.quantity)
            if device is None or session.devices[device]:
                declared = session.declared.get((device, name))
                metric = sparkplug.typed_metric(value.value, name, declared.datatype if declared else 0)
                commands.setdefault(device, []).append(metric)
        own = commands.pop(None, [])
        own += [
            sparkplug.metric(setpoints.cycle, sparkplug.CYCLE),
            sparkplug.metric(setpoints.expires, sparkplug.EXPIRES),
        ]
        for device, metrics in [*commands.items(), (None, own)]:
            self._tell(setpoints.member, device, metrics, now)

    def _tell(self, node: str, device: str | None, metrics: list[SparkplugPayload.Metric], now: float) -> None:
        address = Address(self._group, "DCMD" if device else "NCMD", node, device)
        self._publish(address.topic, SparkplugPayload(timestamp=int(now * 1000), metrics=metrics))


def _declare(address: Address, found: SparkplugPayload.Metric) -> _Declared:
    name = found.name if isinstance(found.name, str) else ""
    asset, quantity = (address.device, name) if address.device else sparkplug.split_metric_name(name)
    is_reading = name not in _NO_READINGS and " Control/" not in name and is_name(quantity)
    is_reading = is_reading and (not asset or is_name(asset))
    return _Declared(name, found.datatype, Metric(address.node, asset, quantity) if is_reading else None)


def _unpacked(message: bytes) -> SparkplugPayload | None:
    """Eclipse Tahu can wrap a payload in another, packed with deflate or gzip."""
    try:
        payload = SparkplugPayload.FromString(message)
        if payload.uuid != "SPBV1.0_COMPRESSED":
            return payload
        unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32)
        # The allowance went by the packed size.
        inner = unpacker.decompress(payload.body, min(_MOST_UNPACKED_BYTES, 30 * len(message)))
        return SparkplugPayload.FromString(inner) if unpacker.eof else None
    except (DecodeError, zlib.error):
        return None


def _named(payload: SparkplugPayload, name: str) -> float | None:
    return next((sparkplug.number(found) for found in payload.metrics if found.name == name), None)
