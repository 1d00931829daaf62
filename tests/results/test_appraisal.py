"""A time axis of two hours comes 4,380 times in a year, and one of four hours 2,190 times."""

import json

import pytest

from hubloop.assets.electrolyser import Electrolyser
from hubloop.assets.fuel_cell import FuelCell
from hubloop.assets.sized import annuity
from hubloop_design.lifecycle import levelised, purchases

LOAD = {"type": "demand", "power": "load"}
LOSSLESS = {"type": "battery", "charge_efficiency": 1, "discharge_efficiency": 1}
DAY_AND_NIGHT = {"load": [0, 10], "sun": [1, 0]}
SUN = {"type": "pv", "size": 10, "profile": "sun"}


def component(summary, name):
    return next(one for one in summary["components"] if one["name"] == name)


@pytest.mark.parametrize(
    ("kind", "capex", "at", "exponent", "size", "published"),
    [(Electrolyser, 4600, 50, 0.65, 21, 6232), (FuelCell, 3947, 10, 0.7, 12, 3737)],
)
def test_published_scale_costs(kind, capex, at, exponent, size, published):
    plant = kind(size={"max": 100}, efficiency=0.5, capex=capex, capex_scale={"size": at, "exponent": exponent})
    assert plant.investment(size) / size == pytest.approx(published, abs=0.5)


def test_published_lcoe():
    """Ginostra's is 0.455 €/kWh, and 0.454 from its rounded inputs."""
    assert levelised(981_558, 1.07 / 1.02 - 1, 20, 172_000) == pytest.approx(0.454, abs=5e-4)


def test_purchases_are_discounted_from_when_they_fall_due():
    life = purchases(1000, 8, 0.05, 20)
    assert life.replacements == 2
    assert life.cash.replacements == pytest.approx(1000 / 1.05**8 + 1000 / 1.05**16)
    assert life.cash.salvage == pytest.approx(500 / 1.05**20)


def test_what_lasts_exactly_the_project_is_neither_replaced_nor_salvaged():
    life = purchases(1000, 20, 0.05, 20)
    assert (life.replacements, life.cash.net) == (0, 1000)


def test_both_lcoes_agree_when_lifetimes_divide_the_project(designed):
    solar = {"type": "pv", "size": {"max": 10}, "profile": "sun", "capex": 900, "fixed_om": 10, "lifetime": 10}
    summary = designed(
        {"home": {"load": LOAD, "solar": solar}},
        {"load": [10, 10], "sun": [1, 0]},
        supplies={"grid": {"buy_price": 0.3}},
    ).summary
    assert summary["lifecycle"]["lcoe"] == pytest.approx(summary["lcoe"])
    assert summary["lifecycle"]["investment"] == pytest.approx(9000)
    assert summary["lifecycle"]["replacements"] == pytest.approx(9000 / 1.05**10)
    assert (summary["panels"], summary["local_jobs"], summary["job_years"]) == pytest.approx((25, 0.002, 0.179))


@pytest.mark.parametrize("cycles", [{}, {"lifetime_cycles": 35_040}])
def test_priced_wear_becomes_replacements_and_counts_once(designed, cycles):
    battery = LOSSLESS | {
        "size": {"max": 10},
        "capex": 100,
        "lifetime": 20,
        "replacement_cost": 700.8,
        "wear_cost": 0.01,
    }
    summary = designed(
        {"home": {"load": LOAD, "sun": SUN, "store": battery | cycles}}, DAY_AND_NIGHT, interest_rate=0
    ).summary
    store, lifecycle = component(summary, "store"), summary["lifecycle"]
    assert (store["cycles"], store["life_years"], store["replacements"]) == pytest.approx((4380, 8, 2))
    assert [lifecycle[key] for key in ("investment", "replacements", "operation", "salvage")] == pytest.approx(
        [1000 + 7008, 2 * 7008, 0, 3504], abs=1e-6
    )
    assert lifecycle["net_present_cost"] == pytest.approx(20 * summary["annual_cost"])
    assert not any("wears out" in note for note in summary["notes"])


def test_unpriced_wear_shortens_the_life_and_is_noted(designed):
    battery = LOSSLESS | {"size": {"max": 10}, "capex": 100, "lifetime": 20, "lifetime_cycles": 21_900}
    summary = designed({"home": {"load": LOAD, "sun": SUN, "store": battery}}, DAY_AND_NIGHT, interest_rate=0).summary
    assert (summary["annual_cost"], summary["lifecycle"]["net_present_cost"]) == pytest.approx((50, 4000))
    assert any("store wears out in 5 years" in note and "wear_cost" in note for note in summary["notes"])


def test_what_exists_is_not_bought_and_pays_its_wear_yearly(designed):
    battery = LOSSLESS | {"size": 10, "capex": 100, "replacement_cost": 700.8, "wear_cost": 0.01}
    summary = designed({"home": {"load": LOAD, "sun": SUN, "store": battery}}, DAY_AND_NIGHT).summary
    assert (summary["lifecycle"]["investment"], summary["lifecycle"]["salvage"]) == (0, 0)
    assert summary["lifecycle"]["lcoe"] == pytest.approx(0.02)


def test_hours_and_starts_wear_a_stack_and_the_rest_of_the_running_cost_is_upkeep(designed):
    engine = {
        "type": "generator",
        "size": {"max": 10},
        "efficiency": 0.5,
        "min_load": 0.5,
        "replacement_cost": 1000,
        "lifetime_hours": 43_800,
        "lifetime_starts": 21_900,
        "running_cost": 1000 / 43_800 + 0.01,
        "start_cost": 1000 / 21_900,
    }
    summary = designed(
        {"home": {"load": LOAD, "engine": engine}},
        {"load": [10, 10, 0, 0]},
        supplies={"gas": {"carrier": "gas", "buy_price": 0}},
        interest_rate=0,
    ).summary
    found = component(summary, "engine")
    assert (found["hours"], found["starts"], found["life_years"], found["replacements"]) == pytest.approx(
        (4380, 2190, 5, 3)
    )
    assert summary["lifecycle"]["operation"] == pytest.approx(20 * 0.01 * 10 * 4380)
    assert summary["lifecycle"]["net_present_cost"] == pytest.approx(20 * summary["annual_cost"])


def test_members_share_a_supply_by_what_they_take_in_each_step(designed):
    members = {"a": {"load": {"type": "demand", "power": "a"}}, "b": {"load": {"type": "demand", "power": "b"}}}
    members["c"] = {"sun": SUN | {"fixed_om": 7}}
    series = {"a": [6, 0, 0, 0], "b": [2, 4, 0, 0], "sun": [0, 0.2, 0.5, 0], "price": [0.1, 0.5, 0.2, 0.2]}
    summary = designed(
        members, series, supplies={"grid": {"buy_price": "price", "sell_price": 0.05, "peak_price": 1}}
    ).summary
    parts = {name: own["parts"] for name, own in summary["cost_by_member"].items()}
    assert parts["a"] == pytest.approx({"purchases": 2190 * 0.6, "peaks": 72})
    assert parts["b"] == pytest.approx({"purchases": 2190 * (0.2 + 1.0), "peaks": 24})
    assert parts["c"] == pytest.approx({"fixed upkeep": 70, "sales": -2190 * 0.25})
    assert sum(own["annual_cost"] for own in summary["cost_by_member"].values()) == pytest.approx(
        summary["annual_cost"]
    )
    assert sum(summary["cost_by_part"].values()) == pytest.approx(summary["annual_cost"])
    assert summary["renewability"] == pytest.approx(7 / 17)
    assert summary["self_sufficiency"] == summary["electric_self_sufficiency"] == pytest.approx(2 / 12)


def test_a_link_is_borne_by_its_receiver_and_fuel_by_who_burns_it(designed):
    members = {
        "plant": {"boiler": {"type": "boiler", "size": 50, "efficiency": 0.8}},
        "home": {"heat": LOAD | {"carrier": "heat"}},
    }
    pipe = {
        "carrier": "heat",
        "from": "plant",
        "to": "home",
        "size": 20,
        "fixed_om": 5,
        "length": 1000,
        "loss_per_km": 0.2,
    }
    gas = {"carrier": "gas", "buy_price": 0.1, "renewable_share": 0.25}
    summary = designed(members, {"load": [8, 8]}, links={"pipe": pipe}, supplies={"gas": gas}).summary
    assert {name: own["annual_cost"] for name, own in summary["cost_by_member"].items()} == pytest.approx(
        {"plant": 12.5 * 876, "home": 100}
    )
    assert [own["cost_of_use"] for own in summary["cost_by_member"].values()] == pytest.approx([0, 12.5 * 876 + 100])
    assert (summary["renewability"], summary["self_sufficiency"]) == pytest.approx((0.25, 0))
    for carrier in ("gas", "heat"):
        flows = [flow for flow in summary["flows"] if flow["carrier"] == carrier]
        assert sum(flow["given_kwh"] for flow in flows) == pytest.approx(sum(flow["taken_kwh"] for flow in flows))


def test_autonomy_counts_hydrogen_through_the_fuel_cell(designed):
    assets = {
        "load": LOAD,
        "wind": {"type": "wind", "size": 3000, "unit_size": 800, "profile": 1},
        "battery": {"type": "battery", "size": 300, "min_soc": 0.2, "discharge_efficiency": 0.9},
        "tank": {"type": "storage", "carrier": "hydrogen", "size": 1000, "min_soc": 0.1},
        "cell": {"type": "fuel_cell", "size": 10, "efficiency": 0.5},
    }
    summary = designed({"home": assets}, {"load": [10, 10]}).summary
    assert summary["storage_autonomy_days"] == pytest.approx({"electricity": (216 + 450) / 240})
    assert (summary["turbines"], summary["local_jobs"]) == (4, 0)


def test_the_cost_of_use_follows_the_energy_through_a_chp(designed):
    engine = {"type": "chp", "size": 10, "electric_efficiency": 0.3, "heat_efficiency": 0.6}
    members = {
        "pool": {"engine": engine, "heat": {"type": "demand", "carrier": "heat", "power": 6}},
        "flats": {"load": LOAD},
        "idle": {"boiler": {"type": "boiler", "size": 10, "efficiency": 0.9, "fixed_om": 2}},
    }
    found = designed(members, {"load": [3, 3]}, supplies={"gas": {"carrier": "gas", "buy_price": 0.1}}).summary
    assert [own["annual_cost"] for own in found["cost_by_member"].values()] == pytest.approx([8760, 0, 20])
    assert [own["cost_of_use"] for own in found["cost_by_member"].values()] == pytest.approx([5840, 2920, 20])


def test_typical_days_split_their_own_cost_and_wear_by_the_replay(cli, hub, tmp_path):
    (tmp_path / "community.yaml").write_text(
        f"""
format: 1
name: Typical
timezone: UTC
step: 12h
series:
  load: {{start: 2026-01-05 00:00, step: 12h, values: {[1, 2, 3, 1, 2, 7, 1, 1]}}}
supplies:
  grid: {{buy_price: {{daily: {{"00:00": 0.1, "12:00": 0.4}}}}}}
members:
  a: {{assets: {{load: {{type: demand, power: load}}}}}}
  b:
    assets:
      load: {{type: demand, power: 1}}
      store: {{type: battery, size: {{max: 9}}, capex: 50, lifetime: 20}}
"""
    )
    summary = json.loads(cli("design", "community.yaml", "--typical-days", 2, "--rules", "--hub", hub, "--json").out)
    for key in ("annual_cost", "cost_of_use"):
        assert sum(own[key] for own in summary["cost_by_member"].values()) == pytest.approx(summary["annual_cost"])
    assert summary["lifecycle"]["net_present_cost"] * annuity(0.05, 20) == pytest.approx(
        summary["replay"]["annual_cost"]
    )
    assert summary["rules"]["annual_cost"] > summary["replay"]["annual_cost"]
