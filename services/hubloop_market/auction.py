"""The rounds of one cycle: who is waited for, what is believed, which plan is followed, and when to stop."""

from dataclasses import dataclass, field

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.live.curve import Connection
from hubloop.live.horizon import moved_on, planned
from hubloop.v1 import control_pb2, dispatch_pb2, market_pb2
from hubloop_market.methods import Method, OneRound, Situation

MOST_ROUNDS = 40
"""For one plan."""
_FIRM_ROUNDS = 6
_PLAN_BAND = 0.1
"""A plan is met when the bids are off by no more than this share of its mean size."""
_DEAREST = 20


@dataclass
class Memory:
    """What one cycle leaves to the next."""

    edges: Integers | None = None
    net_kw: dict[str, Floats] = field(default_factory=dict)
    absent: set[str] = field(default_factory=set)
    """These are not waited for until they bid again."""


class Auction:
    def __init__(
        self, opening: market_pb2.Opening, method: Method, memory: Memory, margin_kw: float = 0, peak_kw: float = 0
    ) -> None:
        self._opening, self._method, self._memory = opening, method, memory
        self._margin_kw, self._peak_kw = margin_kw, peak_kw
        self._edges = np.array(opening.cycle.edges, dtype=np.int64)
        self.cycle = int(self._edges[0])
        self._connection = Connection.of(opening.cycle)
        self._most_kw = {each.member: each.most_kw for each in opening.participants}
        self._bids: dict[str, market_pb2.Bid] = {}
        self._awaited: set[str] = set()
        self._excused: set[str] = set()
        self._errors: list[float] = []
        self._parts = self._planned(self._plan(0))
        self._net_kw = {member: self._forecast(member) for member in self._most_kw}
        others = [] if isinstance(method, OneRound) or opening.published else list(range(1, len(opening.plans)))
        self._ranks_to_try = [*others, 0] if others else []
        self.round = market_pb2.Round()
        self._begin(0)

    @property
    def is_answered(self) -> bool:
        """With no one to wait for and no bid yet, the round runs its time, so that members can come back."""
        return not self._awaited and (bool(self._bids) or self._excused.issuperset(self._most_kw))

    def take(self, member: str, bid: market_pb2.Bid | None) -> None:
        """A bid that came on this member's topic. None stands for one that could not be read."""
        if member not in self._most_kw or (bid is not None and bid.cycle != self.cycle):
            return
        if bid is None or bid.leaving or not self._makes_sense(member, bid):
            self._awaited.discard(member)
            self._memory.absent.add(member)
            self._excused.add(member)
            if bid is not None and bid.leaving and member in self._bids:
                del self._bids[member]
                self._net_kw[member] = self._forecast(member)
        elif member not in self._bids or bid.round > self._bids[member].round:
            self._bids[member], self._net_kw[member] = bid, np.array(bid.net_kw)
            # One that is merely slow would otherwise hold up every second round.
            if bid.round == self.round.number:
                self._awaited.discard(member)
                self._memory.absent.discard(member)

    def advance(self, *, out_of_time: bool = False) -> market_pb2.CycleRecord | None:
        """Close the round. Gives the record if it was the last; otherwise `round` is the next."""
        self._memory.absent |= self._awaited
        total_kw = sum(self._net_kw.values(), np.zeros(len(self._edges) - 1))
        present = [bid for member, bid in self._bids.items() if member not in self._memory.absent]
        proposal, error = self._method.update(total_kw, sum(bid.scale_kw for bid in present))
        self._errors.append(error)
        if not present:
            return self._record(market_pb2.ENDING_DEADLINE)
        ending = self._ending()
        relaxed = any(bid.relaxed for bid in present)
        if out_of_time:
            return self._record(ending if ending and not relaxed else market_pb2.ENDING_DEADLINE)
        if ending and self._ranks_to_try and not (ending == market_pb2.ENDING_CONVERGED and self._meets_plan(total_kw)):
            self._begin(self._ranks_to_try.pop(0))
        elif ending and relaxed and not self.round.firm:
            self._errors, self._ranks_to_try = [], []
            self._ask(proposal, firm=True)
        elif ending:
            return self._record(ending)
        else:
            self._ask(proposal, firm=self.round.firm)
        return None

    def _begin(self, rank: int) -> None:
        self._rank, self._errors = rank, []
        plan, scale = self._plan(), self._opening.cycle.price_scale
        self._bid_kw = planned(plan.bid_kw, plan.start, plan.step_seconds, self._edges)
        # A plan that was picked from a front is not the cheapest, so cost alone would not hold members to it.
        following = scale * (0.5 if len(self._opening.plans) > 1 else 0.01)
        peak_kw = max(self._peak_kw, self._connection.peak_so_far)
        situation = Situation(self._edges, self._connection, scale, self._bid_kw, following, self._margin_kw, peak_kw)
        self._ask(self._method.begin(situation), firm=isinstance(self._method, OneRound))

    def _ask(self, proposal: market_pb2.Round, *, firm: bool) -> None:
        proposal.cycle, proposal.number, proposal.firm = self.cycle, self.round.number + 1, firm
        self.round = proposal
        self._awaited = set(self._most_kw) - self._memory.absent

    def _ending(self) -> market_pb2.Ending.ValueType:
        errors = self._errors
        if errors[-1] < 1:
            return market_pb2.ENDING_CONVERGED
        earlier, recent = errors[1 : -self._method.patience], errors[-self._method.patience :]
        stuck = bool(earlier) and min(recent) > 0.95 * min(earlier)
        if stuck or len(errors) >= (_FIRM_ROUNDS if self.round.firm else MOST_ROUNDS):
            return market_pb2.ENDING_STALLED
        return market_pb2.ENDING_UNSPECIFIED

    def _meets_plan(self, total_kw: Floats) -> bool:
        covered = np.isfinite(self._bid_kw)
        size_kw = np.maximum(np.abs(self._bid_kw), 0.1 * sum(bid.scale_kw for bid in self._bids.values()))
        return bool(np.abs(total_kw - self._bid_kw)[covered].sum() <= _PLAN_BAND * size_kw[covered].sum())

    def _makes_sense(self, member: str, bid: market_pb2.Bid) -> bool:
        most_kw, net_kw = self._most_kw[member], np.array(bid.net_kw)
        if bid.member != member or not 1 <= bid.round <= self.round.number or len(net_kw) != len(self._edges) - 1:
            return False
        powers = (np.abs(net_kw).max(), bid.scale_kw, bid.alone_kw, bid.alone_bid_kw)
        most_cost = most_kw * _DEAREST * self._opening.cycle.price_scale
        return all(abs(power) <= most_kw for power in powers) and bid.scale_kw >= 0 and abs(bid.extra_cost) <= most_cost

    def _plan(self, rank: int | None = None) -> dispatch_pb2.Plan:
        plans = self._opening.plans or [dispatch_pb2.Plan(step_seconds=1)]
        return plans[self._rank if rank is None else rank]

    def _planned(self, plan: dispatch_pb2.Plan) -> dict[str, Floats]:
        return {part.member: planned(part.net_kw, plan.start, plan.step_seconds, self._edges) for part in plan.members}

    def _forecast(self, member: str) -> Floats:
        """What a member without a bid is taken at: its part of the plan, and beyond that what it was last taken at."""
        memory, net_kw = self._memory, np.zeros(len(self._edges) - 1)
        if memory.edges is not None and member in memory.net_kw:
            net_kw = moved_on(memory.net_kw[member], memory.edges, self._edges)
        return np.where(np.isfinite(part := self._parts.get(member, net_kw)), part, net_kw)

    def _record(self, ending: market_pb2.Ending.ValueType) -> market_pb2.CycleRecord:
        self._memory.edges, self._memory.net_kw = self._edges, self._net_kw
        self._memory.absent &= set(self._most_kw)
        record = market_pb2.CycleRecord(seconds=int(self._edges[1] - self._edges[0]), links=self._opening.links)
        record.supplies.extend(_one_step(supply, 0) for supply in self._opening.cycle.supplies)
        parts = self._planned(self._plan()) if self._rank else self._parts
        for member, net_kw in self._net_kw.items():
            entry = record.members.add(member=member, agreed_kw=net_kw[0], absent=member in self._memory.absent)
            if member in parts and np.isfinite(parts[member][0]):
                entry.plan_kw = parts[member][0]
            if (bid := self._bids.get(member)) and bid.HasField("alone_kw"):
                entry.alone_kw, entry.extra_cost = bid.alone_kw, bid.extra_cost
                if bid.HasField("alone_bid_kw"):
                    entry.alone_bid_kw = bid.alone_bid_kw
        scale, price = self._opening.cycle.price_scale, self._method.price
        record.clearing.CopyFrom(
            market_pb2.Clearing(
                cycle=self.cycle,
                rounds=self.round.number,
                ending=ending,
                # A penalty says that there is no price, rather than what it is.
                price=price if abs(price) <= _DEAREST * scale else scale * (price > 0),
                agreed_kw=sum(entry.agreed_kw for entry in record.members),
                bid_kw=self._bid_kw[0] if np.isfinite(self._bid_kw[0]) else None,
                plan_rank=self._rank,
                absent=sum(entry.absent for entry in record.members),
                margin_kw=self._margin_kw,
            )
        )
        return record


def unopened(earlier: market_pb2.Opening, cycle: int) -> market_pb2.CycleRecord | None:
    """The record of a cycle that had no rounds, on the terms that an earlier one saw ahead."""
    if cycle not in (edges := list(earlier.cycle.edges))[:-1]:
        return None
    step = edges.index(cycle)
    supplies = [_one_step(supply, step) for supply in earlier.cycle.supplies]
    terms = control_pb2.Cycle(edges=edges[step : step + 2], supplies=supplies, price_scale=earlier.cycle.price_scale)
    opening = market_pb2.Opening(
        cycle=terms, participants=earlier.participants, plans=earlier.plans, links=earlier.links
    )
    record = Auction(opening, OneRound(pooled=False), Memory()).advance(out_of_time=True)
    assert record is not None
    record.clearing.rounds = 0
    return record


def _one_step(supply: control_pb2.SupplyTerms, step: int) -> control_pb2.SupplyTerms:
    first = control_pb2.SupplyTerms()
    first.CopyFrom(supply)
    for name in ("buy_price", "sell_price", "import_limit", "export_limit", "imbalance_price", "sharing_fee"):
        getattr(first, name)[:] = getattr(supply, name)[step : step + 1]
    return first
