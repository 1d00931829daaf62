"""The market over a real broker, with the test in every other part."""

import pytest

from hubloop.transport.mqtt import Connection
from hubloop.transport.topics import Topics
from hubloop.v1 import control_pb2, gateway_pb2, loop_pb2, market_pb2
from hubloop_market.market import Market
from hubloop_market.statements import statements
from tests.market.records import JANUARY, grid
from tests.servers import launch_broker
from tests.waiting import eventually

TOPICS = Topics("test")


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with launch_broker(tmp_path_factory.mktemp("broker")) as address:
        yield address


class Bench:
    def __init__(self, broker, folder):
        self.wire = Connection(broker, [TOPICS.of(kind) for kind in ("round", "clearing", "settled")])
        setup = loop_pb2.LoopSetup(id="test", start=JANUARY, cycle_seconds=3600, timezone="UTC", members=["a", "b"])
        self.market = Market(setup, broker, folder)

    def open(self, hour, seconds_allowed=600):
        edges = [JANUARY + 3600 * (hour + step) for step in range(3)]
        cycle = control_pb2.Cycle(edges=edges, supplies=[grid([0.3, 0.5], steps=2)], price_scale=0.3)
        cycle.seconds_allowed = seconds_allowed
        parts = [{"member": name, "net_kw": [1] * 9} for name in "ab"]
        plan = {"start": JANUARY, "step_seconds": 3600, "bid_kw": [2] * 9, "members": parts}
        participants = [{"member": name, "most_kw": 50} for name in "ab"]
        self.wire.publish(
            TOPICS.of("opening"), market_pb2.Opening(cycle=cycle, participants=participants, plans=[plan])
        )

    def meter(self, hour, **powers):
        members = [
            {"member": name, "values": [{"quantity": "electricity_kw", "value": kw}]} for name, kw in powers.items()
        ]
        self.wire.publish(TOPICS.of("metered"), gateway_pb2.Metered(end=JANUARY + 3600 * (hour + 1), members=members))

    def until(self, kind, message, **bids):
        """Meanwhile each member in `bids` answers every round with that power, or with those bytes."""

        def heard():
            self.market.step()
            while delivery := self.wire.receive(0):
                if delivery.topic == TOPICS.of(kind):
                    return [delivery.read(message)]
                for name, bid in bids.items() if delivery.topic == TOPICS.of("round") else ():
                    asked = delivery.read(market_pb2.Round)
                    fields = {"member": name, "cycle": asked.cycle, "round": asked.number}
                    content = bid if isinstance(bid, bytes) else market_pb2.Bid(**fields, net_kw=[bid, bid])
                    self.wire.publish(TOPICS.of("bid", name), content)
            return None

        return eventually(heard, 30)[0]

    def bills(self):
        found = statements(self.market.ledger, 0, 0).statements
        return {each.member: (each.total, each.estimated_cycles) for each in found}


@pytest.fixture
def bench(broker, tmp_path):
    made = Bench(broker, tmp_path)
    yield made
    made.market.close(erase=True)
    made.wire.close()


def test_a_silent_member_costs_one_wait_and_garbage_none(bench):
    bench.open(0, seconds_allowed=4)
    clearing = bench.until("clearing", market_pb2.Clearing, a=3)
    assert (clearing.absent, clearing.agreed_kw) == (1, 4)
    # With ten minutes allowed, these would outlast the test's patience if the market waited.
    bench.open(1)
    assert bench.until("clearing", market_pb2.Clearing, a=3).absent == 1
    bench.open(2)
    assert bench.until("clearing", market_pb2.Clearing, b=5, a=3).agreed_kw == 8
    bench.open(3)
    assert bench.until("clearing", market_pb2.Clearing, b=b"\xff\xff", a=3).agreed_kw == 4


def test_a_missing_reading_is_estimated_and_corrected_and_nothing_is_billed_twice(bench):
    bench.open(0)
    bench.until("clearing", market_pb2.Clearing, a=3, b=5)
    bench.meter(0, a=2, b=float("nan"))
    bench.until("settled", market_pb2.Settled)
    assert bench.bills() == {"a": ("0.60", 0), "b": ("1.50", 1)}
    for _ in range(2):
        bench.open(0)
        bench.meter(0, b=1)
        bench.until("settled", market_pb2.Settled)
        assert bench.bills() == {"a": ("0.60", 0), "b": ("0.30", 0)}
    corrections = [entry for page in bench.market.ledger.entries(0, 0, ["b"]) for entry in page if entry.correction]
    assert [(entry.item, entry.amount) for entry in corrections] == [("bought", "-1.200000")]


def test_cycles_that_the_operator_opens_late_or_never_are_billed_all_the_same(bench):
    bench.meter(0, a=1, b=0)
    bench.meter(1, a=0, b=1)
    bench.open(0)
    assert [bench.until("settled", market_pb2.Settled).cycle for _ in range(2)] == [JANUARY, JANUARY + 3600]
    assert bench.bills() == {"a": ("0.30", 0), "b": ("0.50", 0)}
