"""The rounds, against members whose best answer is known in closed form."""

import numpy as np
import pytest

from hubloop.live.curve import Curve
from hubloop.v1 import control_pb2, dispatch_pb2, market_pb2
from hubloop_market.auction import Auction, Memory
from hubloop_market.methods import Admm, OneRound, Proportional
from hubloop_microhub.penalty import curve_for
from tests.market.records import grid

EDGES = [0, 3600, 7200]


class Elastic:
    """It takes `wish − reach × price`."""

    def __init__(self, wish, reach=10.0):
        self.wish, self.reach, self.last = np.full(2, float(wish)), np.full(2, reach), np.zeros(2)

    def __call__(self, name, asked):
        curve = curve_for(asked, Curve.from_message(asked.curve, 2), self.last, 5.0, 0.3)
        self.last = curve.nearest(self.wish, self.reach)
        return market_pb2.Bid(member=name, cycle=asked.cycle, round=asked.number, net_kw=self.last, scale_kw=5)


def plan(**parts):
    members = [dispatch_pb2.MemberPlan(member=name, net_kw=[net] * 2) for name, net in parts.items()]
    return dispatch_pb2.Plan(step_seconds=3600, bid_kw=[sum(parts.values())] * 2, members=members)


def auction(names, plans, method=None, memory=None, margin_kw=0, **terms):
    cycle = control_pb2.Cycle(edges=EDGES, supplies=[grid(steps=2, **terms)], price_scale=0.3)
    participants = [market_pb2.Participant(member=name, most_kw=100) for name in names]
    opening = market_pb2.Opening(cycle=cycle, participants=participants, plans=plans)
    return Auction(opening, method or Admm(), memory or Memory(), margin_kw)


def hold(members, *arguments, **options):
    """The record, and how many rounds had to run out their time."""
    held, waits = auction(members, *arguments, **options), 0
    while True:
        for name, member in members.items():
            if member:
                held.take(name, member(name, held.round))
        waits += not held.is_answered
        if record := held.advance():
            return record, waits


def test_admm_finds_the_price_at_which_the_members_meet_the_bid():
    record, _ = hold({"a": Elastic(8), "b": Elastic(4)}, [plan(a=3, b=2)], imbalance=0.15)
    # 12 − 20 × price = 5.
    assert record.clearing.ending == market_pb2.ENDING_CONVERGED
    assert record.clearing.price == pytest.approx(0.35, abs=0.01)
    assert record.clearing.agreed_kw == pytest.approx(5, abs=0.06)


def test_admm_pays_no_more_for_the_bid_than_the_imbalance_price():
    record, _ = hold({"a": Elastic(8), "b": Elastic(4)}, [plan(a=0.5, b=0.5)], imbalance=0.1)
    assert (record.clearing.price, record.clearing.agreed_kw) == (pytest.approx(0.4), pytest.approx(4, abs=0.2))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_limit_is_kept_with_its_margin(sign):
    members = {"a": Elastic(12 * sign), "b": Elastic(12 * sign)}
    record, _ = hold(members, [], margin_kw=1, imports=10, exports=10)
    assert 8.8 <= sign * record.clearing.agreed_kw <= 9.25


def test_the_sharing_fee_is_spared_on_what_comes_from_outside():
    record, _ = hold({"a": Elastic(8), "b": Elastic(8)}, [], fee=0.05)
    assert record.clearing.agreed_kw == pytest.approx(16 - 20 * 0.3, abs=0.3)


@pytest.mark.parametrize(("buy", "sell"), [(0.3, 0.1), (-0.1, -0.3), (0.0, 0.0)])
@pytest.mark.parametrize("wish", [8, -8])
def test_the_proportional_rule_pushes_the_right_way_at_any_price(buy, sell, wish):
    alone, _ = hold({"a": Elastic(wish)}, [], OneRound(pooled=False), buy=buy, sell=sell)
    target = alone.clearing.agreed_kw - 2
    pushed, _ = hold({"a": Elastic(wish)}, [plan(a=target)], Proportional(), buy=buy, sell=sell)
    assert abs(pushed.clearing.agreed_kw - target) < 1.7


def test_the_proportional_rule_leaves_alone_what_is_within_its_band():
    record, _ = hold({"a": Elastic(8)}, [plan(a=5.1)], Proportional())
    assert (record.clearing.rounds, record.clearing.agreed_kw) == (1, 5)


def test_a_silent_member_is_taken_at_its_plan_and_waited_for_only_once():
    memory, members = Memory(), {"a": Elastic(8), "mute": None}
    record, waits = hold(members, [plan(a=3, mute=2)], memory=memory, imbalance=0.3)
    assert [(each.absent, round(each.agreed_kw, 1)) for each in record.members] == [(False, 3), (True, 2)]
    assert waits == 1
    assert hold(members, [plan(a=3, mute=2)], memory=memory)[1] == 0
    record, _ = hold(members | {"mute": Elastic(4)}, [plan(a=3, mute=2)], memory=memory)
    assert record.clearing.absent == 0


@pytest.mark.parametrize(
    "nonsense",
    [
        {"net_kw": [float("nan"), 0]},
        {"net_kw": [1e9, 0]},
        {"net_kw": [1]},
        {"scale_kw": -1},
        {"scale_kw": float("inf")},
        {"alone_kw": float("nan")},
        {"extra_cost": 1e12},
        {"member": "a"},
        {"round": 999},
        {"leaving": True},
        None,
    ],
)
def test_nonsense_counts_as_the_forecast_and_holds_nobody_up(nonsense):
    def odd(name, asked):
        fields = {"member": name, "round": asked.number, "net_kw": [50, 50]}
        return nonsense and market_pb2.Bid(**fields | nonsense)

    record, waits = hold({"a": Elastic(8), "odd": odd}, [plan(a=3, odd=2)], imbalance=0.3)
    assert (waits, record.members[1].absent, record.members[1].agreed_kw) == (0, True, 2)
    assert record.clearing.ending == market_pb2.ENDING_CONVERGED


def test_a_stranger_and_a_bid_for_another_cycle_are_ignored():
    held = auction(["a"], [])
    held.take("stranger", Elastic(8)("stranger", held.round))
    held.take("a", market_pb2.Bid(member="a", cycle=-900, round=1, net_kw=[1, 1]))
    assert not held.is_answered
    record = held.advance()
    assert (record.clearing.ending, record.clearing.agreed_kw) == (market_pb2.ENDING_DEADLINE, 0)


def test_the_deadline_ends_the_rounds_with_the_bids_in_hand():
    held, member = auction(["a"], [plan(a=1)], imbalance=0.3), Elastic(8)
    held.take("a", member("a", held.round))
    record = held.advance(out_of_time=True)
    assert (record.clearing.ending, record.clearing.agreed_kw) == (market_pb2.ENDING_DEADLINE, member.last[0])


def test_rounds_without_progress_end_early():
    record, _ = hold({"a": Elastic(30, reach=1e-9), "b": Elastic(0, reach=1e-9)}, [plan(a=5, b=0)], Proportional())
    assert record.clearing.ending == market_pb2.ENDING_STALLED
    assert record.clearing.rounds <= 10


@pytest.mark.parametrize(("bids", "rank"), [((5, 8), 0), ((40, 5), 1), ((40, 50, 5), 2), ((40, 50), 0)])
def test_the_next_plan_is_tried_only_if_the_better_one_is_out_of_reach(bids, rank):
    record, _ = hold({"a": Elastic(8), "b": Elastic(4)}, [plan(a=bid, b=0) for bid in bids], imbalance=0.15)
    assert (record.clearing.plan_rank, record.clearing.bid_kw) == (rank, bids[rank])


def test_on_off_decisions_are_made_firm_before_the_end():
    elastic, firm = Elastic(8), []

    def unit(name, asked):
        bid = elastic(name, asked)
        bid.relaxed = not asked.firm
        firm.append(asked.firm)
        return bid

    hold({"a": unit, "b": Elastic(4)}, [plan(a=3, b=2)], imbalance=0.15)
    assert (firm[0], firm[-1]) == (False, True)
