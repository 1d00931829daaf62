"""Reserve, demand response, tariffs, and what passes from one day to the next."""

import json
import math
from pathlib import Path

import pytest

from hubloop.errors import InfeasibleError, InputError

MONDAY = 1767571200
LOSSLESS = "charge_efficiency: 1, discharge_efficiency: 1"


def home(assets, rest="", grid="buy_price: 0.2"):
    supplies = f"supplies: {{grid: {{{grid}}}, gas: {{carrier: gas, buy_price: 0.25}}}}"
    return f"{supplies}\nmembers: {{home: {{assets: {{load: {{type: demand, power: load}}, {assets}}}}}}}\n{rest}"


ENGINE = "engine: {type: generator, size: 10, efficiency: 0.5, reserve_price: 0.05"


def test_prices_and_revenues_come_from_the_duals(written, plan):
    box = f"box: {{type: battery, size: 10, initial_soc: 0.1, {LOSSLESS}, reserve_price: 0.01}}"
    found = plan(written(home(f"{box}, {ENGINE}}}", "reserve: {up: 3}"), load=[5]))
    assert (*found["prices"]["electricity"], *found["prices"]["reserve"]["up"]) == pytest.approx((0.2, 0.05))
    revenues = found["revenues"]["home"]
    assert (revenues["box"]["reserve"], revenues["engine"]["reserve"], revenues["load"]["energy"]) == pytest.approx(
        (0.05, 0.1, -1)
    )


def test_a_unit_with_a_minimum_load_must_be_on_for_reserve(written, plan):
    found = plan(written(home(ENGINE + ", min_load: 0.2}", "reserve: {up: 3, down: 1}"), load=[5]))
    assert found["cost"] == pytest.approx(3 * 0.5 + 2 * 0.2 + 4 * 0.05)


@pytest.mark.parametrize(
    ("asset", "side", "held"),
    [
        ("type: battery, size: 10, initial_soc: 0.9, charge_efficiency: 0.8, power: 5", "down", 0.625),
        ("type: battery, size: 10, initial_soc: 1, discharge_efficiency: 0.8, min_soc: 0.5", "up", 2),
        ("type: battery, size: 10, initial_soc: 1, power: 1", "up", 1),
        ("type: demand, power: 10, shift: {share: 0.3}", "up", 3),
        ("type: pv, size: 4, profile: 0.5", "down", 2),
    ],
)
def test_what_an_asset_can_hold_for_two_hours(written, plan, asset, side, held):
    rest = f"reserve: {{{side}: 9, duration: 2h, shortage_price: 0.05}}"
    found = plan(written(home(f"it: {{{asset}, reserve_price: 0.01}}", rest), load=[5]))
    assert found["schedule"]["home"]["it"][f"reserve_{side}_kw"] == pytest.approx([held])


def test_a_heat_pump_holds_upward_reserve_by_taking_less(written, plan):
    assets = "warm: {type: demand, carrier: heat, power: 6}, it: {type: heat_pump, size: 9, cop: 3, reserve_price: 0}"
    found = plan(written(home(assets, "reserve: {up: 9, down: 9, shortage_price: 1}"), load=[0]))["schedule"]["home"][
        "it"
    ]
    assert found["reserve_up_kw"] + found["reserve_down_kw"] == pytest.approx([2, 1])


def test_reserve_as_shares(written, plan):
    text = home(f"roof: {{type: pv, size: 4, profile: 1}}, {ENGINE}}}", "reserve: {up: {load: 0.1, pv: 0.5}}")
    assert plan(written(text, load=[10]))["reserve"]["up_required_kw"] == pytest.approx([3])


def test_missing_reserve_is_explained(written, plan):
    with pytest.raises(InfeasibleError, match=r"(?s)00:00, 2 kW of upward reserve is missing.*engine\.size"):
        plan(written(home(ENGINE + "}", "reserve: {up: 12}"), load=[5]))


@pytest.mark.parametrize("way", [[], ["--typical-days", 1]])
def test_a_design_builds_for_reserve(written, cli, hub, way):
    box = f"box: {{type: battery, size: {{max: 99}}, fixed_om: 1, {LOSSLESS}, reserve_price: 0}}"
    path = written(home(box, "reserve: {up: 3, down: 1, duration: 2h}"), load=[5] * 24 * 22)
    done = cli("design", path, "--json", "--gap", 1e-5, "--hub", hub, *way)
    assert done.code == 0, done.err
    assert json.loads(done.out)["sizes"]["home"]["box"] == pytest.approx(8, abs=0.1)


def test_reserve_from_an_asset_without_electricity_is_refused(written, plan):
    with pytest.raises(InputError, match="neither makes nor takes"):
        plan(written(home("it: {type: boiler, size: 1, efficiency: 1, reserve_price: 1}"), load=[5]))


def shifting(shift):
    return home(f"flex: {{type: demand, power: 10, shift: {{{shift}}}}}", grid="buy_price: price")


def test_shifted_load_comes_back_with_its_recovery(written, plan):
    found = plan(
        written(shifting("share: 0.5, recovery: 1.25, price: 0.05"), load=[0, 0], price=[0.4, 0.1]), break_even=True
    )
    assert found["schedule"]["home"]["flex"]["shifted_kw"] == pytest.approx([-4, 5])
    assert found["cost"] == pytest.approx(6 * 0.4 + 15 * 0.1 + 4 * 0.05)
    assert found["incentive"]["break_even"] == pytest.approx(0.4 - 1.25 * 0.1)


def test_the_break_even_is_that_of_the_best_move(written, plan):
    found = plan(written(shifting("share: 0.5"), load=[0] * 4, price=[0.4, 0.3, 0.2, 0.1]), break_even=True)
    assert found["incentive"] == pytest.approx({"break_even": 0.3, "saving": 2, "shifted_kwh": 10})


@pytest.mark.parametrize(("prices", "share"), [([0.2, 0.3, 0.2], math.tanh(0.4)), ([-0.1, 0.1, -0.1], math.tanh(2))])
def test_the_change_of_price_limits_the_moves(written, plan, prices, share):
    found = plan(written(shifting("share: 1, follows: {price: price}"), load=[0] * 3, price=prices), step_seconds=1800)
    assert found["schedule"]["home"]["flex"]["shifted_kw"] == pytest.approx(
        [0, 0, *[-10 * share] * 2, *[10 * share] * 2]
    )


@pytest.mark.parametrize(("fee", "cost"), [(0, 0.4), (0.05, 0.55), (0.5, 1.0)])
def test_the_fee_on_shared_energy(written, plan, fee, cost):
    text = f"""
supplies: {{grid: {{buy_price: 0.2, sell_price: 0.1, sharing_fee: {fee}}}}}
members:
  a: {{assets: {{load: {{type: demand, power: load}}}}}}
  b: {{assets: {{roof: {{type: pv, size: 3, profile: 1}}}}}}
"""
    assert plan(written(text, load=[5]))["cost"] == pytest.approx(cost)


def test_curtailment_has_its_price(written, plan):
    assert plan(written(home("roof: {type: pv, size: 8, profile: 1, curtailment_price: 0.1}"), load=[5]))[
        "cost"
    ] == pytest.approx(0.3)


def test_the_next_day_knows_the_up_time_and_the_peak(written, cli, hub):
    unit = "unit: {type: generator, size: 10, efficiency: 0.5, min_load: 0.1, min_up: 4h}"
    path = written(home(unit, grid="buy_price: 0.2, import_limit: 5, peak_price: 0.01"), load=[5] * 23 + [9] + [5] * 24)
    assert cli("dispatch", path, "--day", "2026-01-05", "--out", "monday", "--hub", hub).code == 0
    ran = sum(json.loads(Path("monday/summary.json").read_text())["schedule"]["home"]["unit"]["on"])
    found = json.loads(cli("dispatch", path, "--day", "2026-01-06", "--after", "monday", "--json", "--hub", hub).out)
    assert (ran, found["schedule"]["home"]["unit"]["on"][:4]) == (1, [1, 1, 1, 0])
    assert found["cost_by_part"]["peaks"] == pytest.approx(0)
    assert "of the day before" in cli("dispatch", path, "--day", "2026-01-05", "--after", "monday", "--hub", hub).err


def test_a_seasonal_store_follows_the_design_in_another_year(written, plan):
    path = written(home(f"tank: {{type: battery, size: {{max: 1000}}, {LOSSLESS}}}"), load=[5] * 24)
    level = {"start": MONDAY - round(365.25 * 86400), "step_seconds": 86400, "values": [800, 790, 100]}
    design = {"sizes": [{"section": "assets", "member": "home", "name": "tank", "size": 1000, "level": level}]}
    found = plan(path, design=design)
    assert (found["schedule"]["home"]["tank"]["level_kwh"][-1], found["cost"]) == pytest.approx((790, 110 * 0.2))


@pytest.mark.parametrize("sell", [0.2, 0.3])
def test_prices_where_selling_pays_as_much_as_buying_costs(written, plan, sell):
    text = home("roof: {type: pv, size: 4, profile: sun}", grid=f"buy_price: 0.2, sell_price: {sell}")
    found = plan(written(text, load=[5, 0, 5, 1], sun=[0, 1, 0.2, 1]))
    assert found["prices"]["electricity"] == pytest.approx([0.2, sell, 0.2, sell])
