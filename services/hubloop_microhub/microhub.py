"""The micro-hubs' part in a loop: it gathers each cycle's news, answers the rounds, and sends the set-points."""

import json
import time
from collections import defaultdict
from pathlib import Path

from google.protobuf.message import Message

from hubloop.community.schema import Community
from hubloop.errors import InputError
from hubloop.live.curve import Curve
from hubloop.live.groups import groups_of
from hubloop.model.highs import Deadline
from hubloop.transport.broker import Broker
from hubloop.transport.failures import NotFoundError
from hubloop.transport.loops import POLL_SECONDS
from hubloop.transport.mqtt import Connection, Delivery
from hubloop.transport.topics import Topics
from hubloop.v1 import control_pb2, gateway_pb2, loop_pb2, market_pb2, simulate_pb2
from hubloop_microhub.controller import Controller
from hubloop_microhub.memory import Memories
from hubloop_microhub.penalty import is_sound
from hubloop_microhub.situation import Situation

_OWN_DEADLINE = 0.85
"""The share of the time allowed after which members stop waiting for the market."""
_LAST_MOMENT = 0.97
"""The share after which they stop solving."""
_CYCLES_KEPT = 8
"""Readings go on coming while the operator is away and no cycle begins."""


def community_of(setup: loop_pb2.LoopSetup) -> Community:
    return Community.model_validate(json.loads(setup.community_json))


def planned_together(community: Community, setup: loop_pb2.LoopSetup) -> list[list[str]]:
    if unknown := set(setup.members) - community.members.keys():
        raise InputError(f"The loop's community has no member '{min(unknown)}'.")
    if setup.members and setup.coordination == simulate_pb2.COORDINATION_CENTRAL:
        return [list(setup.members)]
    return groups_of(community, setup.members)


class Microhubs:
    """`community` is that of the setup, if the caller has read it already."""

    def __init__(
        self, setup: loop_pb2.LoopSetup, broker: Broker | str, folder: Path, community: Community | None = None
    ) -> None:
        self._topics, self._community = Topics(setup.id), community or community_of(setup)
        self._members = list(setup.members)
        shadowed = setup.coordination != simulate_pb2.COORDINATION_NONE and len(self._community.members) > 1
        groups = planned_together(self._community, setup)
        memories = Memories(self._members, folder / setup.id if setup.HasField("wall_time") else None)
        self._controllers = [
            Controller(self._community, group, shadowed=shadowed, memories=memories, now=setup.start)
            for group in groups
        ]
        self._by_member = {name: one for group, one in zip(groups, self._controllers, strict=True) for name in group}
        self._cycle = control_pb2.Cycle(edges=[setup.start - 1])
        self._readings: dict[int, dict[str, gateway_pb2.Readings]] = defaultdict(dict)
        self._outlooks: dict[int, dict[str, control_pb2.MemberOutlook]] = defaultdict(dict)
        self._round, self._answered = market_pb2.Round(), 0
        self._cleared = self._begun = self._done = self._sent = setup.start - 1
        self._market_is_silent = False
        self._due = 0.0
        filters = [self._topics.of(kind) for kind in ("cycle", "round", "clearing")]
        everyone = len(self._members) == len(self._community.members)
        for kind in ("readings", "outlook"):
            filters += (
                [self._topics.of_members(kind)] if everyone else [self._topics.of(kind, m) for m in self._members]
            )
        self._connection = Connection(broker, filters)

    def controller_of(self, member: str) -> Controller:
        if member not in self._by_member:
            raise NotFoundError(f"This micro-hub has no member '{member}'.")
        return self._by_member[member]

    def step(self) -> None:
        # All that waits is read first, so that one who has fallen behind answers only the latest round.
        delivery = self._connection.receive(POLL_SECONDS)
        while delivery:
            self._take(delivery)
            delivery = self._connection.receive(0)
        start, overdue = self._cycle.edges[0], time.monotonic() > self._due
        if start <= self._done or (start > self._begun and not self._begin(start, overdue)):
            return
        if self._round.cycle == start and self._round.number > self._answered:
            self._answer(self._round)
        asked = self._round.cycle == start
        if self._cleared == start or overdue:
            self._done, self._market_is_silent = start, not asked
            if asked or self._sent < start:
                self._send_setpoints(start)
        elif self._market_is_silent and not asked and self._sent < start:
            # A market that comes back within this cycle is still answered.
            self._send_setpoints(start)

    def _send_setpoints(self, start: int) -> None:
        self._sent = start
        for controller in self._controllers:
            for setpoints in controller.setpoints():
                self._publish("setpoints", setpoints.member, setpoints)

    def close(self, *, erase: bool) -> None:
        self._connection.close()

    def _take(self, delivery: Delivery) -> None:
        kind, member = self._topics.parse(delivery.topic)
        if kind == "cycle" and (cycle := delivery.read(control_pb2.Cycle)):
            if len(cycle.edges) > 1 and cycle.edges[0] > self._cycle.edges[0]:
                self._cycle, self._due = cycle, time.monotonic() + _OWN_DEADLINE * cycle.seconds_allowed
        elif kind == "round" and (asked := delivery.read(market_pb2.Round)):
            if (asked.cycle, asked.number) > (self._round.cycle, self._round.number):
                self._round = asked
        elif kind == "clearing" and (clearing := delivery.read(market_pb2.Clearing)):
            self._cleared = clearing.cycle
        elif kind == "readings" and member in self._by_member and (readings := delivery.read(gateway_pb2.Readings)):
            self._readings[readings.end][member] = readings
            if len(self._readings) > _CYCLES_KEPT:
                del self._readings[min(self._readings)]
        elif kind == "outlook" and member in self._by_member and (outlook := delivery.read(control_pb2.MemberOutlook)):
            self._outlooks[outlook.cycle][member] = outlook

    def _begin(self, start: int, overdue: bool) -> bool:
        readings, outlooks = self._readings[start], self._outlooks[start]
        if not overdue and not len(readings) == len(outlooks) == len(self._members):
            return False
        deadline = Deadline(self._due + (_LAST_MOMENT - _OWN_DEADLINE) * self._cycle.seconds_allowed)
        situation = Situation.of(self._community, self._cycle, outlooks, readings, deadline)
        for controller in self._controllers:
            controller.begin(situation)
        for kept in (self._readings, self._outlooks):
            for earlier in [at for at in kept if at <= start]:
                del kept[earlier]
        self._begun, self._answered = start, 0
        return True

    def _answer(self, asked: market_pb2.Round) -> None:
        self._answered, steps = asked.number, len(self._cycle.edges) - 1
        if (curve := Curve.from_message(asked.curve, steps)) is not None and is_sound(asked, steps):
            for controller in self._controllers:
                for bid in controller.bids(asked, curve):
                    self._publish("bid", bid.member, bid)

    def _publish(self, kind: str, member: str, message: Message) -> None:
        self._connection.publish(self._topics.of(kind, member), message)
