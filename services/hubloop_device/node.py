"""A Sparkplug B edge node for one member."""

import logging
import secrets
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from hubloop.transport import sparkplug
from hubloop.transport.mqtt import Will
from hubloop.transport.sparkplug import Address
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_device.outbox import Outbox, Record, Values

__all__ = ["Command", "EdgeNode", "Values"]
log = logging.getLogger(__name__)

_RESEND_SECONDS = 5
# Half of what the gateway allows a node.
_VALUES_A_BATCH, _SECONDS_A_BATCH = 500, 0.5


@dataclass(frozen=True)
class Command:
    cycle: int
    expires: int
    values: Values


class EdgeNode:
    """Its births declare every metric with an alias, and its data carry the aliases alone.

    With an outbox, each message of readings is a numbered batch, which is erased when the host says that it is stored.
    A new reading goes out at once, and what is left over follows as historical, oldest first.
    """

    def __init__(
        self, group: str, member: str, publish: Callable[[str, SparkplugPayload], None], outbox: Outbox | None = None
    ) -> None:
        self._group, self._member, self._publish, self._outbox = group, member, publish, outbox
        self._birth_number = (outbox.last_birth(member) + 1) % 256 if outbox is not None else 0
        self._sequence, self._confirmed = 0, 0
        self._was_born = False
        """Under the present birth number."""
        self._aliases: dict[tuple[str, str], int] = {}
        self._latest = Record(0, {})
        # At random, so that an answer to an earlier process is not taken for one to this.
        self._batch = secrets.randbelow(2**48)
        self._unanswered: dict[int, list[int]] = {}
        self._resend_at, self._has_backlog = 0.0, outbox is not None
        self.command: Command | None = None
        """The latest."""

    def will(self) -> Will:
        """For the next connection, whose birth gets the same number."""
        self._birth_number, self._was_born = (self._birth_number + self._was_born) % 256, False
        return Will(self._topic("NDEATH"), self._death().SerializeToString())

    def die(self) -> None:
        self._publish(self._topic("NDEATH"), self._death())

    def be_born(self, now: float) -> None:
        """The latest values come again under their own stamp, so a host that missed them has them after all."""
        if not self._aliases and self._outbox is None:
            return
        metrics = [
            sparkplug.metric(self._birth_number, sparkplug.BIRTH_NUMBER),
            sparkplug.metric(False, sparkplug.REBIRTH),
            sparkplug.metric(self._confirmed, sparkplug.CYCLE),
            sparkplug.metric(self.command.expires if self.command else 0, sparkplug.EXPIRES),
        ]
        if self._outbox is not None:
            metrics += [sparkplug.metric(0, sparkplug.BATCH), sparkplug.metric(0, sparkplug.STORED)]
            with self._despite_the_disk():
                self._outbox.note_birth(self._member, self._birth_number)
        for key, alias in self._aliases.items():
            metrics.append(sparkplug.metric(self._latest.values.get(key), sparkplug.metric_name(*key), alias))
            metrics[-1].timestamp = self._latest.at_ms or int(now * 1000)
        self._sequence, self._was_born, self._resend_at = -1, True, 0.0
        self._send("NBIRTH", metrics, now)

    def report(self, at: float, values: Mapping[tuple[str, str], float]) -> None:
        self._latest = Record(int(at * 1000), {key: float(value) for key, value in values.items()})
        if self._outbox is not None:
            with self._despite_the_disk():
                self._latest = self._outbox.add(self._member, self._latest.at_ms, self._latest.values)
            if not self._has_backlog:
                self._resend_at, self._has_backlog = time.monotonic() + _RESEND_SECONDS, True
        self._send_records([self._latest], at, historical=False)

    def resend(self, now: float) -> None:
        """Send the next batch of what the outbox still holds, if it is time to."""
        if self._outbox is None or not self._has_backlog or time.monotonic() < self._resend_at:
            return
        if records := self._outbox.oldest(self._member, _VALUES_A_BATCH):
            self._send_records(records, now, historical=True)
        self._resend_at, self._has_backlog = time.monotonic() + _RESEND_SECONDS, bool(records)

    def take(self, payload: SparkplugPayload, now: float) -> bool:
        """Act on an NCMD, and say whether it has set `command`. One for an earlier cycle than that is dropped."""
        numbers = {found.name: sparkplug.number(found) for found in payload.metrics if isinstance(found.name, str)}
        if numbers.pop(sparkplug.REBIRTH, None):
            self.be_born(now)
        if self._outbox is not None and (
            stored := self._unanswered.pop(int(numbers.pop(sparkplug.STORED, 0) or 0), [])
        ):
            with self._despite_the_disk():
                self._outbox.erase(stored)
            self._resend_at = min(self._resend_at, time.monotonic() + _SECONDS_A_BATCH)
        cycle, expires = numbers.pop(sparkplug.CYCLE, None), numbers.pop(sparkplug.EXPIRES, None)
        if cycle is None or expires is None or not 0 < cycle < expires or expires <= now:
            return False
        if self.command and cycle < self.command.cycle <= now:
            return False
        values = {sparkplug.split_metric_name(name): value for name, value in numbers.items() if value is not None}
        self.command = Command(int(cycle), int(expires), values)
        return True

    def confirm(self, now: float) -> None:
        """Tell the host that the devices have taken `command`."""
        if self.command:
            self._confirmed = self.command.cycle
            self._send("NDATA", [sparkplug.metric(self._confirmed, sparkplug.CYCLE)], now)

    def _send_records(self, records: Sequence[Record], now: float, *, historical: bool) -> None:
        if new := {key: None for record in records for key in record.values if key not in self._aliases}:
            self._aliases |= {key: alias for alias, key in enumerate(new, len(self._aliases) + 1)}
            self.be_born(now)
            if self._outbox is None:
                return
        metrics = [
            SparkplugPayload.Metric(
                alias=self._aliases[key], timestamp=record.at_ms, double_value=value, is_historical=historical or None
            )
            for record in records
            for key, value in record.values.items()
        ]
        if self._outbox is not None:
            self._batch += 1
            self._unanswered.pop(self._batch - 100, None)
            self._unanswered[self._batch] = [record.number for record in records]
            metrics.append(sparkplug.metric(self._batch, sparkplug.BATCH))
        self._send("NDATA", metrics, now)

    def _send(self, verb: str, metrics: list[SparkplugPayload.Metric], now: float) -> None:
        for metric in metrics:
            metric.timestamp = metric.timestamp or int(now * 1000)
        self._sequence = (self._sequence + 1) % 256
        self._publish(
            self._topic(verb), SparkplugPayload(timestamp=int(now * 1000), metrics=metrics, seq=self._sequence)
        )

    @contextmanager
    def _despite_the_disk(self) -> Iterator[None]:
        """A full disk must not stop the readings from going out, nor the devices from being looked after."""
        try:
            yield
        except sqlite3.DatabaseError as error:
            log.error("Cannot write to the outbox: %s", error)

    def _death(self) -> SparkplugPayload:
        return SparkplugPayload(metrics=[sparkplug.metric(self._birth_number, sparkplug.BIRTH_NUMBER)])

    def _topic(self, verb: str) -> str:
        return Address(self._group, verb, self._member).topic
