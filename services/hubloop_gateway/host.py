"""The Sparkplug B host: it follows each edge node's session, and turns its messages into readings."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from hubloop.transport import sparkplug
from hubloop.transport.sparkplug import Address
from hubloop.v1 import control_pb2
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_gateway.store import Metric, Reading

_REBIRTH_PAUSE_SECONDS = 5
_LAST_MILLISECOND = 253_402_200_000_000


@dataclass
class _Session:
    birth_number: float | None
    sequence: int
    aliases: dict[int, str] = field(default_factory=dict)
    datatypes: dict[tuple[str | None, str], int] = field(default_factory=dict)
    devices: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class News:
    readings: list[Reading] = field(default_factory=list)
    confirmed: int | None = None
    """The cycle whose set-points the node has taken."""


class Host:
    def __init__(self, group: str, publish: Callable[[str, SparkplugPayload], None]) -> None:
        self._group, self._publish = group, publish
        self._sessions: dict[str, _Session] = {}
        self._asked: dict[str, float] = {}

    def is_online(self, node: str) -> bool:
        return node in self._sessions

    def take(self, address: Address, payload: SparkplugPayload) -> News:
        session = self._sessions.get(address.node)
        if address.verb == "NDEATH":
            # A will can arrive after the next session's birth.
            if session and _named(payload, sparkplug.BIRTH_NUMBER) == session.birth_number:
                del self._sessions[address.node]
            return News()
        if address.verb == "NBIRTH":
            session = self._sessions[address.node] = _Session(_named(payload, sparkplug.BIRTH_NUMBER), payload.seq)
            self._asked.pop(address.node, None)
        elif session is None or payload.seq != (session.sequence + 1) % 256:
            self.ask_for_rebirth(address.node)
        if session is None:
            return News()
        session.sequence = payload.seq
        if address.verb.endswith("BIRTH"):
            session.devices |= {address.device} if address.device else set()
            for declared in payload.metrics:
                session.datatypes[address.device, declared.name] = declared.datatype
                if declared.HasField("alias"):
                    session.aliases[declared.alias] = declared.name
        return self._news(address, payload, session)

    def _news(self, address: Address, payload: SparkplugPayload, session: _Session) -> News:
        readings, confirmed = [], None
        for found in payload.metrics:
            name = found.name or (session.aliases.get(found.alias, "") if found.HasField("alias") else "")
            if (address.device, name) not in session.datatypes:
                self.ask_for_rebirth(address.node)
                continue
            value = sparkplug.number(found, session.datatypes[address.device, name])
            at_ms = found.timestamp or payload.timestamp
            if value is None or not 0 < at_ms < _LAST_MILLISECOND:
                continue
            if name == sparkplug.CYCLE:
                confirmed = int(value) if 0 <= value < _LAST_MILLISECOND else None
            elif name not in (sparkplug.BIRTH_NUMBER, sparkplug.EXPIRES) and " Control/" not in name:
                names = (address.device, name) if address.device else sparkplug.split_metric_name(name)
                readings.append(Reading(Metric(address.node, *names), at_ms, value))
        return News(readings, confirmed)

    def ask_for_rebirth(self, node: str) -> None:
        if node not in self._asked or time.monotonic() - self._asked[node] > _REBIRTH_PAUSE_SECONDS:
            self._asked[node] = time.monotonic()
            metrics = [sparkplug.metric(True, sparkplug.REBIRTH)]
            payload = SparkplugPayload(timestamp=int(time.time() * 1000), metrics=metrics)
            self._publish(Address(self._group, "NCMD", node).topic, payload)

    def command(self, setpoints: control_pb2.Setpoints, now: float) -> None:
        """An asset that was born as a device gets a command of its own. The node's comes last, and names the cycle."""
        session = self._sessions.get(setpoints.member)
        commands: dict[str | None, list[SparkplugPayload.Metric]] = {}
        for value in setpoints.values:
            if session and value.asset in session.devices:
                commands.setdefault(value.asset, []).append(sparkplug.metric(value.value, value.quantity))
            else:
                name = sparkplug.metric_name(value.asset, value.quantity)
                commands.setdefault(None, []).append(sparkplug.metric(value.value, name))
        own = commands.pop(None, [])
        own += [
            sparkplug.metric(setpoints.cycle, sparkplug.CYCLE),
            sparkplug.metric(setpoints.expires, sparkplug.EXPIRES),
        ]
        for device, metrics in [*commands.items(), (None, own)]:
            address = Address(self._group, "DCMD" if device else "NCMD", setpoints.member, device)
            self._publish(address.topic, SparkplugPayload(timestamp=int(now * 1000), metrics=metrics))


def _named(payload: SparkplugPayload, name: str) -> float | None:
    return next((sparkplug.number(found) for found in payload.metrics if found.name == name), None)
