"""The market's part in a loop: it holds each cycle's rounds, and settles the cycle once it is metered."""

import logging
import time
from collections import deque
from pathlib import Path

from hubloop.times import DAY, day_span, local, local_text
from hubloop.transport.broker import Broker
from hubloop.transport.loops import POLL_SECONDS
from hubloop.transport.mqtt import Connection, Delivery
from hubloop.transport.topics import LIVE, Topics
from hubloop.v1 import gateway_pb2, loop_pb2, market_pb2
from hubloop_market.auction import Auction, Memory, unopened
from hubloop_market.last_opening import keep_opening, last_opening
from hubloop_market.ledger import Ledger
from hubloop_market.methods import method_for
from hubloop_market.settlement import metered_kw

log = logging.getLogger(__name__)

# Shares of the time allowed for set-points: what one round may take, and what all may.
_ROUND_SHARE = 0.25
_ROUNDS_SHARE = 0.75
# No meter reads a terawatt. Such a number would overflow the ledger.
_MOST_METERED_KW = 1e9


class Market:
    """The ledger of a hub's own loop goes to `database`, if there is one. Any other is a file in `folder`."""

    def __init__(
        self, setup: loop_pb2.LoopSetup, broker: Broker | str, folder: Path, database: str | None = None
    ) -> None:
        self._topics, self._cycle_seconds = Topics(setup.id), setup.cycle_seconds
        self._method, self._memory = method_for(setup.coordination, len(setup.members)), Memory()
        self._auction: Auction | None = None
        self._opening_path = folder / f"{setup.id}-opening.json" if setup.HasField("wall_time") else None
        self._latest_cycle = setup.start - 1
        self._opening = last_opening(self._opening_path) if self._opening_path else market_pb2.Opening()
        self._unbilled: deque[gateway_pb2.Metered] = deque(maxlen=DAY // setup.cycle_seconds)
        """Readings of cycles whose prices have not come yet."""
        self._round_seconds = self._round_due = self._rounds_due = 0.0
        self._misses_kw: deque[float] = deque(maxlen=DAY // setup.cycle_seconds)
        """By how much the meters missed the agreed power, over the last day."""
        place = database if database and setup.id == LIVE else folder / f"{setup.id}.sqlite"
        self.ledger = Ledger(place, setup.timezone, setup.currency)
        filters = [self._topics.of("opening"), self._topics.of("metered"), self._topics.of_members("bid")]
        try:
            self._connection = Connection(broker, filters)
        except BaseException:
            self.ledger.close()
            raise

    def step(self) -> None:
        if delivery := self._connection.receive(POLL_SECONDS):
            self._take(delivery)
        if self._auction and (self._auction.is_answered or time.monotonic() >= self._round_due):
            self._advance(self._auction, out_of_time=time.monotonic() >= self._rounds_due)

    def close(self, *, erase: bool) -> None:
        self._connection.close()
        self.ledger.close(erase=erase)

    def _take(self, delivery: Delivery) -> None:
        kind, member = self._topics.parse(delivery.topic)
        if kind == "bid" and member is not None:
            self._take_bid(member, delivery.read(market_pb2.Bid))
        elif kind == "opening" and (opening := delivery.read(market_pb2.Opening)) and len(opening.cycle.edges) > 1:
            self._open(opening)
        elif kind == "metered" and (metered := delivery.read(gateway_pb2.Metered)):
            self._settle(metered)

    def _take_bid(self, member: str, bid: market_pb2.Bid | None) -> None:
        if self._auction:
            self._auction.take(member, bid)
        elif bid and bid.leaving:
            self._memory.absent.add(member)
        elif bid and bid.cycle == self._latest_cycle and time.monotonic() < self._round_due:
            # It was not waited for, yet it answered within a round's time.
            self._memory.absent.discard(member)

    def _open(self, opening: market_pb2.Opening) -> None:
        cycle = opening.cycle.edges[0]
        if cycle <= self._latest_cycle or ((known := self.ledger.record(cycle)) and known.settled):
            return
        if self._auction:
            self._advance(self._auction, out_of_time=True)
        if self._opening_path:
            self._keep_terms_until(cycle)
            keep_opening(self._opening_path, opening)
        self._latest_cycle, self._opening = cycle, opening
        if self._memory.absent >= {each.member for each in opening.participants}:
            # There is nobody whom waiting would hold up, and micro-hubs that are back then count at once.
            self._memory.absent.clear()
        margin_kw = max([opening.spread_kw, *self._misses_kw])
        self._auction = Auction(opening, self._method, self._memory, margin_kw, self.ledger.peak_kw(cycle))
        self._round_seconds = _ROUND_SHARE * opening.cycle.seconds_allowed
        self._rounds_due = time.monotonic() + _ROUNDS_SHARE * opening.cycle.seconds_allowed
        self._ask(self._auction.round)
        for _ in range(len(self._unbilled)):
            self._settle(self._unbilled.popleft())

    def _keep_terms_until(self, end: int) -> None:
        """Cycles that had no rounds get a record from the earlier opening, since their meters may come after it."""
        for cycle in self._opening.cycle.edges[:-1]:
            if cycle < end and self.ledger.record(cycle) is None and (record := unopened(self._opening, cycle)):
                self.ledger.save(record)

    def _ask(self, asked: market_pb2.Round) -> None:
        self._round_due = min(time.monotonic() + self._round_seconds, self._rounds_due)
        self._connection.publish(self._topics.of("round"), asked)

    def _advance(self, auction: Auction, *, out_of_time: bool) -> None:
        if (record := auction.advance(out_of_time=out_of_time)) is None:
            self._ask(auction.round)
            return
        self._auction = None
        self._connection.publish(self._topics.of("clearing"), record.clearing)
        self.ledger.save(record)

    def _settle(self, metered: gateway_pb2.Metered) -> None:
        cycle = metered.end - self._cycle_seconds
        if self._auction and self._auction.cycle == cycle:
            self._advance(self._auction, out_of_time=True)
        if (record := self.ledger.record(cycle) or unopened(self._opening, cycle)) is None:
            if cycle > self._latest_cycle:
                self._unbilled.append(metered)
            elif self._opening_path:
                if any(readings.values for readings in metered.members):
                    log.warning(
                        "The cycle at %s has no prices, and is not billed.", local_text(cycle, self.ledger.timezone)
                    )
                # The gateway would otherwise send it for ever.
                self._connection.publish(self._topics.of("settled"), market_pb2.Settled(cycle=cycle))
            return
        late, record.settled = record.settled, True
        members = {member.member: member for member in record.members}
        for readings in metered.members:
            if readings.member in members:
                _enter(members[readings.member], readings)
        self.ledger.save(record)
        if late or metered.end == day_span(local(cycle, self.ledger.timezone).date(), self.ledger.timezone)[1]:
            self.ledger.true_up(cycle)
        if not late and record.clearing.rounds:
            self._misses_kw.append(abs(sum(map(metered_kw, record.members)) - record.clearing.agreed_kw))
        self._connection.publish(self._topics.of("settled"), market_pb2.Settled(cycle=cycle))


def _enter(member: market_pb2.MemberRecord, readings: gateway_pb2.Readings) -> None:
    for value in readings.values:
        if not abs(value.value) < _MOST_METERED_KW:
            log.warning("Ignored %s = %s of '%s'", value.quantity, value.value, member.member)
        elif value.asset:
            member.sent_kw[value.asset] = value.value
        elif value.quantity == "unserved_kw":
            member.unserved_kw = value.value
        else:
            member.metered_kw[value.quantity.removesuffix("_kw")] = value.value
