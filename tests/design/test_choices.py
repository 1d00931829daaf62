"""Each design here can be worked out on paper: no interest, and a lifetime of one year."""

import json

import pytest

from hubloop.errors import InfeasibleError, InputError
from hubloop.transport.codec import inputs_to_message
from hubloop.v1 import cluster_pb2, design_pb2, study_pb2
from hubloop_design.studies import answer
from tests.design.communities import START, inputs_of

GRID = {"grid": {"buy_price": 0.1, "co2": 0.5}}
GAS = {"gas": {"carrier": "gas", "buy_price": 0}}
LOAD = {"type": "demand", "power": "load"}
HEAT = LOAD | {"carrier": "heat"}


def candidate(kind, capex, size=None, **fields):
    return {"type": kind, "size": {"max": 100} | (size or {}), "capex": capex, "lifetime": 1} | fields


def result_of(inputs, **options):
    study = study_pb2.Study(inputs=inputs_to_message(inputs), design=design_pb2.DesignOptions(**{"gap": 0} | options))
    return answer(study, lambda _: None)


def design(inputs, **options):
    return json.loads(result_of(inputs, **options).summary_json)


@pytest.mark.parametrize(("load", "scaled", "cost"), [(21, 0, 21 * 6000), (30, 30, 4600 * 50 * 0.6**0.65)])
def test_scale_cost_wins_only_when_large(load, scaled, cost):
    assets = {
        "heat": HEAT,
        "scaled": candidate("boiler", 4600, efficiency=1, capex_scale={"size": 50, "exponent": 0.65}),
        "plain": candidate("boiler", 6000, efficiency=1),
    }
    found = design(inputs_of(assets, {"load": [load]}, supplies=GAS))

    assert found["sizes"]["home"]["scaled"] == pytest.approx(scaled)
    assert found["annual_cost"] == pytest.approx(cost)
    assert found["status"] == "optimal"


def test_a_shared_roof_goes_to_what_earns_most_per_square_metre():
    assets = {
        "load": LOAD,
        "dense": candidate("pv", 200, profile=1, space="roof", area=5),
        "cheap": candidate("pv", 100, profile=1, space="roof", area=10),
    }
    found = design(inputs_of(assets, {"load": [50]}, supplies=GRID, design={"spaces": {"roof": 100}}))

    assert found["sizes"]["home"] == pytest.approx({"dense": 20, "cheap": 0})


def test_a_tied_size_follows_its_partner():
    assets = {
        "load": LOAD,
        "roof": candidate("pv", 100, profile=1),
        "battery": candidate("battery", 10, {"tied_to": "roof", "ratio": 2}),
    }
    assert design(inputs_of(assets, {"load": [5]}, supplies=GRID))["annual_cost"] == pytest.approx(5 * 100 + 10 * 10)


def test_rules_of_size_that_contradict_each_other_are_named():
    assets = {
        "load": LOAD,
        "roof": {"type": "pv", "size": 80, "profile": 1},
        "battery": candidate("battery", 10, {"tied_to": "roof", "ratio": 2}),
    }
    with pytest.raises(InfeasibleError, match=r"battery\.size\.tied_to"):
        design(inputs_of(assets, {"load": [5]}, supplies=GRID))


def test_a_new_cable_is_sized_for_the_peak_and_the_margin():
    cable = {"cable": {"buy_price": 0, "size": {"max": 50}, "capex": 10, "lifetime": 1}}
    found = design(inputs_of({"load": LOAD}, {"load": [2, 10]}, supplies=cable, design={"demand_margin": 0.2}))

    assert found["connections"] == pytest.approx({"cable": 12})


def test_only_one_of_two_opposite_pipes_is_built():
    def member(sun):
        return {
            "assets": {
                "heat": {"type": "demand", "carrier": "heat", "power": 1},
                "sun": {"type": "solar_thermal", "size": 2, "profile": sun},
            }
        }

    def pipe(sender, receiver, capex):
        return {"carrier": "heat", "from": sender, "to": receiver, "size": {"max": 5}, "capex": capex, "lifetime": 1}

    inputs = inputs_of(
        series={"early": [1, 0], "late": [0, 1]},
        members={"east": member("early"), "west": member("late")},
        links={"out": pipe("east", "west", 1), "back": pipe("west", "east", 2)},
        supplies={"district": {"carrier": "heat", "buy_price": 0.1}},
    )
    assert design(inputs)["links"] == pytest.approx({"out": 1, "back": 0})


def test_lost_load_up_to_its_share_shaves_the_peak():
    assets = {"load": LOAD, "engine": candidate("generator", 100, efficiency=1)}
    found = design(inputs_of(assets, {"load": [10, 30]}, supplies=GAS, design={"max_lost_load": 0.1}))

    assert found["sizes"]["home"]["engine"] == pytest.approx(26)
    assert found["unserved_kwh"] == pytest.approx(0.1 * 20 * 8760)


def test_a_renewable_share_builds_what_does_not_pay():
    assets = {"load": LOAD, "mill": candidate("wind", 5000, profile=1)}
    found = design(inputs_of(assets, {"load": [10]}, supplies=GRID, design={"min_renewable_share": 0.3}))

    assert found["sizes"]["home"]["mill"] == pytest.approx(3)


def test_a_fuel_budget_is_used_up_before_the_dearer_supply():
    supplies = {
        "straw": {"carrier": "heat", "buy_price": 0.01, "annual_limit": 1000},
        "district": {"carrier": "heat", "buy_price": 0.1},
    }

    assert design(inputs_of({"heat": HEAT}, {"load": [1]}, supplies=supplies))["annual_cost"] == pytest.approx(10 + 776)


@pytest.mark.parametrize(("weight", "size"), [(0.3, 0), (0.7, 1), (1, 1)])
def test_weighted_sum_and_pick_turn_with_the_weight(weight, size):
    """The mill doubles the cost and ends the CO2, so the choice turns at equal weights."""
    inputs = inputs_of({"load": LOAD, "mill": candidate("wind", 1752, profile=1)}, {"load": [1]}, supplies=GRID)

    for points in (0, 2):
        found = design(inputs, co2_weight=weight, pareto_points=points)
        assert found["sizes"]["home"]["mill"] == pytest.approx(size, abs=1e-6)


def test_the_front_reaches_into_a_dent():
    """Halfway, a whole turbine is paid for and half of it is of use, which no weighted sum would choose."""
    assets = {"load": LOAD, "mill": candidate("wind", 1000, {"multiple_of": 1}, profile=1, capex_fixed=5000)}
    points = design(inputs_of(assets, {"load": [2]}, supplies=GRID), pareto_points=3)["pareto"]

    assert [point["annual_cost"] for point in points] == pytest.approx([1752, 6876, 7000])


def test_a_co2_limit_out_of_reach_names_itself():
    with pytest.raises(InfeasibleError, match="max_co2"):
        design(inputs_of({"load": LOAD}, {"load": [1]}, supplies=GRID), max_co2=100)


def test_a_size_too_small_names_its_max():
    assets = {"heat": HEAT, "boiler": candidate("boiler", 1, {"max": 4}, efficiency=1)}
    with pytest.raises(InfeasibleError, match=r"1 kW of heat(.|\n)*boiler\.size\.max \(4\)"):
        design(inputs_of(assets, {"load": [5]}, supplies=GAS))


def test_variants_stand_side_by_side_and_one_may_fail():
    variants = {
        "dearer": {"supplies": {"grid": {"buy_price": 0.2}}},
        "weak": {"supplies": {"grid": {"import_limit": 0.5}}},
    }
    found = design(inputs_of({"load": LOAD}, {"load": [1]}, supplies=GRID, variants=variants), compare_variants=True)

    assert found["annual_cost"] == pytest.approx(876)
    assert found["variants"]["dearer"]["annual_cost"] == pytest.approx(1752)
    assert "import_limit" in found["variants"]["weak"]["reason"]


def one_typical_day(days, representative=0):
    typical = cluster_pb2.TypicalPeriod(representative=representative)
    return cluster_pb2.Periods(start=START, period_seconds=86400, typical=[typical], assignments=[0] * days)


def test_the_day_that_fails_in_the_replay_is_added():
    assets = {"heat": HEAT, "boiler": candidate("boiler", 1, efficiency=1)}
    found = design(inputs_of(assets, {"load": [2, 2, 9, 2]}, 24, supplies=GAS), periods=one_typical_day(4))

    assert found["sizes"]["home"]["boiler"] == pytest.approx(9)
    assert (found["periods"], found["added_periods"]) == (2, ["2026-01-27T00:00:00Z"])
    assert found["replay"]["unserved_kwh"] == 0


def test_a_named_day_joins_even_if_it_is_the_representative():
    inputs = inputs_of({"load": LOAD}, {"load": [5, 1, 1, 1]}, 24, supplies=GRID)
    found = design(inputs, periods=one_typical_day(4), add_days=["2026-01-25"])

    assert found["annual_cost"] == pytest.approx(found["replay"]["annual_cost"]) == pytest.approx(2 * 876)


def test_periods_of_another_axis_are_refused():
    with pytest.raises(InputError, match="another time axis"):
        design(inputs_of({"load": LOAD}, {"load": [1] * 4}, 24, supplies=GRID), periods=one_typical_day(3))


def test_only_a_seasonal_store_hands_its_levels_on():
    def levels(sun, step_hours):
        store = candidate("storage", 0.001, {"max": 1e5}, carrier="electricity")
        assets = {
            "load": {"type": "demand", "power": 1},
            "roof": {"type": "pv", "size": 2, "profile": "sun"},
            "store": store,
        }
        sizes = result_of(inputs_of(assets, {"sun": sun}, step_hours)).design.sizes
        return next(list(size.level.values) for size in sizes if size.name == "store")

    assert levels([1, 0], 12) == []
    assert levels([1, 0], 2400) == pytest.approx([0, 2400, 0])
