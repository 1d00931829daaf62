import subprocess
import sys

import pytest

from hubloop.community.loading import load
from hubloop.live.site import describe
from hubloop_device.simulated.device import Step
from hubloop_device.simulated.site import Site

GRID = "{grid: {buy_price: 0.3, sell_price: 0.1}, gas: {carrier: gas, buy_price: 0.1}}"
FUEL = "{gas: {carrier: gas, buy_price: 0.1}}"


@pytest.fixture
def site(tmp_path):
    def make(assets, supplies=GRID, more=""):
        text = (
            f"format: 1\nname: x\ntimezone: UTC\nsupplies: {supplies}\nmembers:\n  a: {{assets: {{{assets}}}}}\n{more}"
        )
        (tmp_path / "c.yaml").write_text(text)
        return Site(describe(load(tmp_path / "c.yaml"), 0, 86400, 3600))

    return make


def hour(site, start=0, member="a", **told):
    setpoints = {tuple(key.split("__")): value for key, value in told.items()}
    found = site.advance(Step(start, 1.0), {"a": setpoints})[member]
    return {"__".join(filter(None, key)): pytest.approx(value, abs=1e-6) for key, value in found.items()}


def test_a_battery_stops_at_its_power_and_when_it_is_full(site):
    made = site("b: {type: battery, size: 10, power: 4, charge_efficiency: 0.8}")
    found = hour(made, b__electricity_kw=-9)
    assert (found["electricity_kw"], found["b__level_kwh"]) == (4, 8.2)
    found = hour(made, b__electricity_kw=-9)
    assert (found["electricity_kw"], found["b__level_kwh"]) == (2.25, 10)


def test_without_set_points_the_battery_rests_the_sun_shines_and_the_house_stays_warm(site):
    found = hour(
        site(
            "b: {type: battery, size: 10}, pv: {type: pv, size: 4, profile: 0.5}, "
            "heat: {type: demand, carrier: heat, power: 9}, boiler: {type: boiler, size: 20, efficiency: 0.9}"
        )
    )
    assert (found["electricity_kw"], found["gas_kw"], found["unserved_kw"]) == (-2, 10, 0)


def test_heat_that_was_not_forecast_comes_from_the_tank_then_the_pump_and_is_then_lost(site):
    made = site(
        "heat: {type: demand, carrier: heat, power: 10}, tank: {type: storage, carrier: heat, size: 6}, "
        "pump: {type: heat_pump, size: 8, cop: 4}"
    )
    found = hour(made, pump__heat_kw=2)
    assert (found["tank__heat_kw"], found["pump__heat_kw"], found["electricity_kw"]) == (3, 7, 1.75)
    assert hour(made, pump__heat_kw=2)["unserved_kw"] == 2


def test_an_island_balances_itself(site):
    made = site(
        "load: {type: demand, power: {daily: {'00:00': 10, '01:00': 1}}}, pv: {type: pv, size: 4, profile: 1}, "
        "b: {type: battery, size: 4, power: 1}, set: {type: generator, size: 20, efficiency: 0.5}",
        FUEL,
    )
    found = hour(made)
    assert (found["b__electricity_kw"], found["set__electricity_kw"], found["electricity_kw"]) == (1, 5, 0)
    found = hour(made, 3600, set__electricity_kw=5)
    assert (found["b__electricity_kw"], found["pv__electricity_kw"], found["gas_kw"]) == (-1, 2, 0)


def test_a_fuel_cell_gives_no_more_than_its_tank_holds(site):
    made = site(
        "load: {type: demand, power: 5}, cell: {type: fuel_cell, size: 10, efficiency: 0.5}, "
        "tank: {type: storage, carrier: hydrogen, size: 8}",
        "{}",
    )
    found = hour(made, cell__electricity_kw=5)
    assert (found["cell__electricity_kw"], found["tank__level_kwh"], found["unserved_kw"]) == (2, 0, 3)


def test_a_unit_follows_its_curve_and_keeps_its_least_load(site):
    made = site("set: {type: generator, size: 40, efficiency_curve: [[0.5, 0.2], [1, 0.4]]}")
    found = hour(made, set__electricity_kw=1, set__on=1)
    assert (found["set__electricity_kw"], found["gas_kw"], found["set__duration_hours"]) == (10, 50, 1)
    assert hour(made, set__electricity_kw=25, set__on=1)["gas_kw"] == 75


def test_a_link_brings_what_the_far_end_lacks(site):
    made = site(
        "boiler: {type: boiler, size: 20, efficiency: 1}",
        more="  b: {assets: {heat: {type: demand, carrier: heat, power: 9}}}\n"
        "links: {pipe: {carrier: heat, from: a, to: b, size: 50, length: 1000, loss_per_km: 0.1}}",
    )
    found = hour(made, pipe__sent_kw=5, boiler__heat_kw=5)
    assert (found["pipe__sent_kw"], found["gas_kw"]) == (10, 10)


def test_shifted_load_is_remembered_until_its_window_ends(site):
    made = site("load: {type: demand, power: 10, shift: {share: 0.2, window: 2h}}")
    found = hour(made, load__shifted_kw=-5)
    assert (found["electricity_kw"], found["load__demand_kw"], found["load__shifted_kwh"]) == (8, 10, -2)
    assert hour(made, 3600)["load__shifted_kwh"] == 0


def test_the_agent_loads_neither_pyomo_nor_pandas():
    code = "import sys, hubloop_device.service; print([m for m in ('pyomo', 'pandas', 'highspy') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
