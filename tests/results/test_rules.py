import random
from collections import defaultdict

import numpy as np
import pytest

RULES = {"rules": True}
LOAD = {"type": "demand", "power": "load"}
GRID = {"grid": {"buy_price": 0.3, "sell_price": 0.05, "co2": 0.5}}
BATTERY = {"type": "battery", "size": 10, "charge_efficiency": 1, "discharge_efficiency": 1}
VILLAGE = {
    "load": LOAD,
    "sun": {"type": "pv", "size": 40, "profile": "sun"},
    "battery": BATTERY,
    "electrolyser": {"type": "electrolyser", "size": 20, "efficiency": 0.5},
    "tank": {"type": "storage", "carrier": "hydrogen", "size": 10},
    "cell": {"type": "fuel_cell", "size": 10, "efficiency": 0.5},
}


def row(outcome, *path, table="rules_schedule"):
    return next(list(one.values) for one in outcome.result.tables[table].columns if one.path == path)


def test_battery_first_then_hydrogen_then_the_grid(designed):
    outcome = designed({"v": VILLAGE}, {"load": [0, 6, 6, 6], "sun": [1, 0, 0, 0]}, RULES, supplies=GRID)
    assert row(outcome, "v", "battery", "electricity_kw") == pytest.approx([-10, 6, 4, 0])
    assert row(outcome, "v", "electrolyser", "electricity_kw") == pytest.approx([-20, 0, 0, 0])
    assert row(outcome, "v", "cell", "electricity_kw") == pytest.approx([0, 0, 2, 3])
    assert row(outcome, "grid", "import_kw", table="rules_supplies") == pytest.approx([0, 0, 0, 3])
    rules = outcome.summary["rules"]
    assert (rules["annual_cost"], rules["annual_co2"]) == pytest.approx((2190 * (0.9 - 0.5), 2190 * 1.5))
    assert rules["notes"] == []


def test_rules_fail_where_only_foresight_serves(designed):
    """The fuel cell must run early, so that the battery still has something for the peak."""
    assets = VILLAGE | {"cell": {"type": "fuel_cell", "size": 2, "efficiency": 0.5}}
    summary = designed({"v": assets}, {"load": [0, 5, 5, 5], "sun": [1, 0, 0, 0]}, RULES).summary
    assert (summary["unserved_kwh"], summary["rules"]["unserved_kwh"]) == pytest.approx((0, 3 * 2190))
    assert any("6,570 kWh of electricity" in note and "03:00" in note for note in summary["notes"])


def test_a_minimum_load_spares_the_battery(designed):
    engine = {"type": "generator", "size": 10, "efficiency_curve": [[0.5, 0.2], [1, 0.25]], "start_cost": 0.1}
    gas = {"gas": {"carrier": "gas", "buy_price": 0.1}}
    outcome = designed(
        {"v": {"load": LOAD, "engine": engine, "battery": BATTERY}}, {"load": [2, 2]}, RULES, supplies=gas
    )
    assert sorted(row(outcome, "v", "engine", "electricity_kw")) == pytest.approx([0, 4])
    assert outcome.summary["rules"]["cost_by_part"] == pytest.approx({"purchases": 4380 * 2, "starts": 4380})


def test_a_neighbours_spare_heat_goes_before_the_boiler(designed):
    members = {
        "a": {"heat": LOAD | {"carrier": "heat"}, "boiler": {"type": "boiler", "size": 10, "efficiency": 1}},
        "b": {"collector": {"type": "solar_thermal", "size": 10, "profile": "sun"}},
    }
    outcome = designed(
        members,
        {"load": [8, 8], "sun": [1, 0.5]},
        RULES,
        links={"pipe": {"carrier": "heat", "from": "a", "to": "b", "size": 7, "both_ways": True}},
        supplies={"gas": {"carrier": "gas", "buy_price": 0.1}},
    )
    assert row(outcome, "a", "boiler", "heat_kw") == pytest.approx([1, 3])
    assert row(outcome, "pipe", "sent_kw", table="rules_links") == pytest.approx([-7, -5])


def test_a_fuel_budget_runs_out(designed):
    assets = {"heat": LOAD | {"carrier": "heat"}} | {
        fuel: {"type": "boiler", "size": 10, "efficiency": 1, "fuel": fuel} for fuel in ("oil", "straw")
    }
    supplies = {
        "oil": {"carrier": "oil", "buy_price": 0.1},
        "straw": {"carrier": "straw", "buy_price": 0.02, "annual_limit": 4380 * 12},
    }
    outcome = designed({"v": assets}, {"load": [10, 10]}, RULES, supplies=supplies)
    assert row(outcome, "v", "straw", "heat_kw") == pytest.approx([10, 2])
    assert outcome.summary["rules"]["annual_cost"] == pytest.approx(outcome.summary["annual_cost"])


def test_rules_say_what_they_leave_out(designed):
    house = {"type": "building", "resistance": 5, "capacity": 10, "min_temperature": 20, "max_temperature": 22}
    assets = {
        "load": LOAD | {"shift": {"share": 0.2}},
        "house": house | {"outdoor_temperature": 0},
        "pump": {"type": "heat_pump", "size": 20, "cop": 4, "ramp": 0.5},
    }
    outcome = designed({"v": assets}, {"load": [1, 2]}, RULES, supplies=GRID)
    notes = " ".join(outcome.summary["rules"]["notes"])
    for text in ("optimised schedule: v.house", "move no load of: v.load", "min_down of: v.pump"):
        assert text in notes
    assert row(outcome, "v", "house", "heat_kw") == pytest.approx(
        row(outcome, "v", "house", "heat_kw", table="schedule")
    )


@pytest.mark.parametrize("seed", range(8))
def test_rules_keep_the_physics_and_never_beat_the_optimiser(designed, seed):
    draw = random.Random(seed).uniform
    series = {
        name: [max(draw(-0.5, 1), 0) * top for _ in range(8)] for name, top in (("load", 20), ("heat", 15), ("sun", 1))
    }
    heat = {"type": "demand", "carrier": "heat", "power": "heat"}
    curve = [[0.1, 0.4], [0.5, 0.55], [1, 0.5]]
    members = {
        "a": VILLAGE
        | {
            "battery": {"type": "battery", "size": draw(2, 10), "c_rate": 0.5, "wear_cost": 0.01, "min_soc": 0.1},
            "electrolyser": {
                "type": "electrolyser",
                "size": draw(3, 20),
                "efficiency_curve": curve,
                "green_only": True,
            },
            "cell": {"type": "fuel_cell", "size": draw(2, 8), "efficiency_curve": curve, "heat_efficiency": 0.3},
            "heat": heat,
            "pump": {"type": "heat_pump", "size": 15, "cop": draw(2, 4), "variable_om": 0.01},
            "cooler": {"type": "dump", "carrier": "heat", "size": 100},
        },
        "b": {
            "heat": heat,
            "engine": {"type": "chp", "size": 20, "electric_efficiency": 0.35, "heat_efficiency": 0.5},
            "boiler": {"type": "boiler", "size": 15, "efficiency": 0.9},
            "store": {"type": "storage", "carrier": "heat", "size": draw(2, 20), "self_discharge": 0.01},
            "cooler": {"type": "dump", "carrier": "heat", "size": 100},
        },
    }
    pipe = {"carrier": "heat", "from": "b", "to": "a", "size": 5, "length": 500, "loss_per_km": 0.2, "both_ways": True}
    supplies = GRID | {"gas": {"carrier": "gas", "buy_price": draw(0.05, 0.2)}}
    outcome = designed(members, series, RULES | {"gap": 0.001}, supplies=supplies, links={"pipe": pipe})

    balances = defaultdict(float)
    for column in outcome.result.tables["rules_schedule"].columns:
        member, _, quantity = column.path
        if quantity in ("electricity_kw", "heat_kw", "hydrogen_kw", "gas_kw"):
            balances[quantity, member if quantity == "heat_kw" else ""] += column.values
    for name, key in (("grid", "electricity_kw"), ("gas", "gas_kw")):
        bought, sold = (np.array(row(outcome, name, way, table="rules_supplies")) for way in ("import_kw", "export_kw"))
        balances[key, ""] += bought - sold
    sent = np.array(row(outcome, "pipe", "sent_kw", table="rules_links"))
    balances["heat_kw", "a"] += np.where(sent > 0, 0.9 * sent, sent)
    balances["heat_kw", "b"] -= np.where(sent > 0, sent, 0.9 * sent)
    assert np.abs(list(balances.values())).max() < 1e-6
    levels, size = row(outcome, "a", "battery", "level_kwh"), members["a"]["battery"]["size"]
    assert 0.1 * size - 1e-6 <= min(levels) <= max(levels) <= size + 1e-6
    rules = outcome.summary["rules"]
    assert (rules["unserved_kwh"], rules["spilled_kwh"]) == (0, 0)
    # A kWh taken from the stores' first levels saves at most one from the grid.
    drained = 0.3 * max(-rules["stored_change_kwh"], 0)
    assert rules["annual_cost"] + drained >= outcome.summary["annual_cost"] - 0.002 * abs(
        outcome.summary["annual_cost"]
    )
