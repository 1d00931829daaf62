import pytest

from hubloop_market.money import CENT, in_cents, nearest_cent, split, text
from hubloop_market.settlement import MEMOS, cycle_charges
from tests.market.records import grid, record


def amounts(made):
    return {key: charge.amount / 1e6 for key, charge in cycle_charges(made).items() if key[1] not in MEMOS}


def test_shared_energy_goes_midway_and_the_rest_at_the_supply_price():
    assert amounts(record({"a": 3, "b": 1, "sun": -2})) == {
        ("a", "shared_in"): 0.3,
        ("a", "bought"): 0.45,
        ("b", "shared_in"): 0.1,
        ("b", "bought"): 0.15,
        ("sun", "shared_out"): -0.4,
        ("", "bought"): -0.6,
    }


def test_a_surplus_is_sold_and_the_fee_is_paid_by_those_who_take():
    found = amounts(record({"a": 1, "sun": -3}, [grid(fee=0.02)]))
    assert (found["sun", "sold"], found["a", "sharing_fee"], found["", "sharing_fee"]) == (-0.2, 0.02, -0.02)


def test_imbalance_is_paid_by_those_who_were_off_in_its_direction():
    made = record({"a": 4, "b": 2, "helper": 0}, [grid(imbalance=0.1)], plans={"a": 1, "b": 1, "helper": 2})
    found = {member: amount for (member, item), amount in amounts(made).items() if item == "imbalance"}
    assert found == {"a": 0.15, "b": 0.05, "": -0.2}


def test_the_cheaper_supply_is_used_up_first():
    assert amounts(record({"a": 5}, [grid(0.5), grid(0.2, imports=2)]))["a", "bought"] == 1.9


def test_an_island_shares_at_the_local_price():
    assert amounts(record({"a": 2, "genset": -2}, [], price=0.7)) == {
        ("a", "shared_in"): 1.4,
        ("genset", "shared_out"): -1.4,
    }


def test_fuel_is_each_members_own_and_heat_is_paid_to_its_sender():
    made = record({"plant": 0, "pool": 0}, [grid(), grid(0.1, carrier="gas", exports=0)])
    made.members[0].metered_kw["gas"], made.members[0].sent_kw["pipe"] = 10, 8
    made.links.add(name="pipe", sender="plant", receiver="pool", price=0.15)
    assert amounts(made) == {
        ("plant", "bought:gas"): 1.0,
        ("", "bought:gas"): -1.0,
        ("plant", "link:pipe"): -1.2,
        ("pool", "link:pipe"): 1.2,
    }


def test_a_member_without_a_reading_is_billed_at_its_bid():
    made = record({"a": 2})
    made.members[0].ClearField("metered_kw")
    assert amounts(made)["a", "bought"] == 0.6


@pytest.mark.parametrize("total", [100, -100, 1, 0])
def test_shares_add_up_exactly(total):
    shares = split(total, {"a": 1, "b": 1, "c": 1, "d": 0})
    assert sum(shares.values()) == total
    assert shares["d"] == 0


def test_three_thirds_of_a_cent_are_one_cent():
    assert sorted(in_cents({"a": 3334, "b": 3333, "c": 3333}, CENT).values()) == [0, 0, CENT]
    assert [text(nearest_cent(amount), 2) for amount in (5000, -5000, 4999)] == ["0.01", "-0.01", "0.00"]
