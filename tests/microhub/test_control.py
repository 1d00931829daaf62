"""Members in closed loop with their simulated devices."""

from dataclasses import replace

import numpy as np
import pytest

from hubloop.live.curve import Curve
from hubloop.model.highs import Deadline
from hubloop_microhub import planner
from hubloop_microhub.planner import Planner
from tests.microhub.rig import BATTERY, CAR, FLAT, HOUR, HOUSE, MONDAY, WASHER, Rig, community, home, planned


def without(situation, *quantities):
    states = {key: {q: v for q, v in state.items() if q not in quantities} for key, state in situation.states.items()}
    return replace(situation, states=states)


def plan_of(inputs, hour=0):
    rig = Rig(inputs, hour)
    rig.step()
    return rig


@pytest.mark.parametrize(
    ("arrives", "with_soc", "error"),
    [("01:00", 0.5, 0), ("00:20", 0.5, 0), ("02:10", 0.5, 0), ("01:00", 0.3, 0), ("01:00", 0.5, 0.2)],
)
def test_a_car_that_is_early_late_emptier_or_slower_leaves_with_its_target(arrives, with_soc, error):
    falling = '{grid: {buy_price: {daily: {"00:00": 0.4, "02:00": 0.3, "03:00": 0.1}}}}'
    rig = Rig(home(CAR % ("01:00", 0.5), falling), truth=home(CAR % (arrives, with_soc)), error=error).run(4)
    assert (rig["home.car.departures"][-1], rig["home.car.targets_missed"][-1]) == (1, 0)
    assert rig["home.car.level_kwh"].max() < 0.82 * 50


def test_a_target_out_of_reach_is_approached_at_full_power_and_said_so():
    rig = Rig(home(CAR % ("03:00", 0.1)), 3).run(1)
    assert rig["home.car.electricity_kw"] == pytest.approx([-10] * 4, abs=1e-3)
    assert (rig["home.car.targets_missed"][-1], rig["home.car.reachable_targets_missed"][-1]) == (1, 0)
    assert "25.5 kWh short" in rig.hub.view("home").reasons[0].text


def test_a_car_that_stays_beyond_the_horizon_is_not_sold_empty():
    stay = '{arrive: "2026-01-04 18:00", depart: "2026-01-09 08:00", arrival_soc: 0.6, departure_soc: 0.8}'
    rig = plan_of(home(f"car: {{type: ev, size: 50, power: 10, v2g: true, stays: [{stay}]}}", FLAT))
    assert planned(rig, "car", "level_kwh")[-1] == pytest.approx(30)


def test_the_horizon_ends_with_as_much_in_store_as_there_is_now():
    assert planned(plan_of(home(BATTERY), 20), "battery", "level_kwh")[-1] >= 5 - 1e-6


@pytest.mark.parametrize("cycle", [300, 600, 900])
def test_an_appliance_runs_once_in_the_cheap_hours_at_any_step(cycle):
    rig = Rig(home(WASHER.replace("05:00", "03:00")), 0.5, cycle=cycle).run(2.5)
    flow = -rig["home.washer.electricity_kw"]
    assert flow.sum() * cycle / HOUR == pytest.approx(1.3)
    assert not flow[: 1800 // cycle].any()
    assert (rig["home.washer.runs"][-1], rig["home.washer.late_runs"][-1]) == (1, 0)


def test_an_appliance_that_reports_nothing_is_not_started_again_after_a_restart(tmp_path):
    rig, starts = Rig(home(WASHER.replace("05:00", "02:45")), 1, folder=tmp_path), []
    for _ in range(7):
        rig.restart()
        rig.step(without(rig.situation(), "started_at", "running"))
        starts.append(rig.told["home"].values[0].value)
        assert rig.bids["home"].net_kw[0] == pytest.approx(rig["home.electricity_kw"][-1])
    assert sum(starts) == 1


def test_a_bus_that_needs_more_than_its_model_does_not_run_empty():
    bus = """bus: {type: bus, size: 100, power: 120, initial_soc: 0.2,
        trips: [{depart: ["00:40", "01:50", "03:00"], duration: 40min, energy: %s}]}"""
    rig = Rig(home(bus % 40, FLAT), truth=home(bus % 48, FLAT)).run(4)
    assert (rig["home.bus.departures"][-1], rig["home.bus.targets_missed"][-1]) == (3, 0)
    charged = -rig["home.bus.electricity_kw"].sum() / 4 * 0.95
    assert rig["home.bus.level_kwh"][-1] == pytest.approx(20 + charged - 3 * 48)


def test_a_yearly_amount_is_not_put_off_for_ever():
    rig = Rig(home("pump: {type: demand, annual_energy: 8760, max_power: 9}"), 5).run(2)
    assert -planned(rig, "pump", "electricity_kw").sum() / 4 == pytest.approx(24 + 1.75)


def test_weights_move_the_choice_along_a_front_without_dominated_points():
    chosen = []
    for weights in ("{cost: 9, comfort: 1}", "{cost: 1, comfort: 1}", "{comfort: 1}"):
        rig = plan_of(home(HOUSE, fields=f"weights: {weights}"))
        front = rig.hub.view("home").plan.front
        assert len(front) == 5
        assert (np.diff([point.extra_cost for point in front]) > 0).all()
        assert (np.diff([point.discomfort_kh for point in front]) < 0).all()
        chosen.append(next(point.discomfort_kh for point in front if point.chosen))
        assert np.abs(planned(rig, "house", "temperature_c") - 21).sum() / 4 == pytest.approx(chosen[-1], abs=0.01)
    assert chosen[0] > chosen[1] > chosen[2] == pytest.approx(0, abs=0.01)


def test_a_member_that_weighs_co2_moves_to_the_clean_hours():
    grid = '{grid: {buy_price: {daily: {"00:00": 0.1, "02:00": 0.3}}, co2: {daily: {"00:00": 0.6, "02:00": 0.1}}}}'
    for weights, first in (("{cost: 1}", True), ("{cost: 1, co2: 3}", False)):
        flow = planned(plan_of(home(WASHER, grid, f"weights: {weights}")), "washer", "electricity_kw")
        assert flow[:8].any() == first


def test_the_front_is_found_once_a_cycle_and_not_in_every_round(monkeypatch):
    calls, choose = [], planner.choose
    monkeypatch.setattr(planner, "choose", lambda *given: calls.append(1) or choose(*given))
    rig = plan_of(community(f"{{a: {{assets: {{{HOUSE}}}}}, b: {{assets: {{{BATTERY}}}}}}}"))
    assert rig.record.clearing.rounds > len(calls) == 1


def test_a_reused_model_gives_what_a_fresh_one_gives():
    inputs = home(", ".join([HOUSE, BATTERY, WASHER, CAR % ("00:00", 0.1)]))
    situation, random = Rig(inputs).situation(), np.random.default_rng(1)

    def build():
        return Planner(situation, ["home"], situation.states, [curves[0]], pooled=False)

    curves = [Curve.flat(random.uniform(-0.1, 0.4, 96)).above(random.uniform(0, 9, 96), 0.1) for _ in range(4)]
    reused = build()
    for curve, firm in zip(curves, [False, True, False, False], strict=True):
        again, fresh = reused.plan([curve], firm=firm), build().plan([curve], firm=firm)
        assert again.objective == pytest.approx(fresh.objective, rel=0.01 if firm else 1e-5)


def test_a_micro_hub_that_has_run_plans_as_a_new_one_does():
    rig = Rig(home(f"{HOUSE}, {BATTERY}"), error=0.2).run(0.5)
    rig.inputs = home(f"{HOUSE}, {BATTERY}", FLAT, "weights: {cost: 1, comfort: 4}")
    situation, found = rig.situation(), []
    for _ in range(2):
        rig.hub.begin(situation)
        found.append((list(rig.hub.setpoints()), rig.hub.view("home").plan))
        rig.restart()
    assert found[0] == found[1]


def test_with_no_market_a_member_plans_on_its_tariff():
    rig = Rig(home(BATTERY), 17).run(1, market=False)
    assert rig["home.electricity_kw"] == pytest.approx([0] * 4, abs=1e-6)
    assert "alone on the tariff" in rig.told["home"].fallback


def test_out_of_time_it_follows_its_last_plan_and_without_one_the_safe_rules(tmp_path):
    rig = Rig(home(f"{BATTERY}, {HOUSE}"), 17, folder=tmp_path)
    rig.step(replace(rig.situation(), deadline=Deadline(0)))
    assert not rig.told["home"].values
    assert rig.told["home"].fallback == "No plan was found in time. Its devices follow their safe rules."
    assert rig["home.house.temperature_c"] == pytest.approx([21])
    rig.step()
    expected = planned(rig, "battery", "electricity_kw")[1]
    rig.restart()
    rig.step(replace(rig.situation(), deadline=Deadline(0)))
    assert "last plan, moved on" in rig.told["home"].fallback
    assert rig["home.battery.electricity_kw"][-1] == pytest.approx(expected)
    assert expected > 0


def test_a_level_that_is_not_reported_is_taken_from_the_last_plan():
    rig = Rig(home(BATTERY), 17).run(1)
    rig.step(without(rig.situation(), "level_kwh"))
    assert planned(rig, "battery", "level_kwh")[0] == pytest.approx(rig["home.battery.level_kwh"][-1])
    assert rig["home.battery.level_kwh"][-1] < 4


def test_a_state_that_is_no_number_does_not_stop_the_micro_hub():
    rig = Rig(home(BATTERY))
    rig.readings["home"]["battery", "level_kwh"] = float("nan")
    rig.step()
    assert "safe rules" in rig.told["home"].fallback


@pytest.mark.parametrize("members", [1, 2])
def test_the_connection_limit_goes_before_the_cars_targets(members):
    homes = ", ".join(f"m{index}: {{assets: {{{CAR % ('02:00', 0.3)}}}}}" for index in range(members))
    rig = Rig(community(f"{{{homes}}}", "{grid: {buy_price: 0.3, import_limit: 8}}"), 2).run(1)
    total = sum(rig[f"m{index}.electricity_kw"] for index in range(members))
    assert (total <= 8.001).all()
    assert total.mean() > 7


def test_heat_reaches_a_neighbour_over_a_link():
    flat = "{type: building, resistance: 10, capacity: 2, min_temperature: 20, max_temperature: 20}"
    members = f"{{a: {{assets: {{pump: {{type: heat_pump, size: 9, cop: 2}}}}}}, b: {{assets: {{flat: {flat}}}}}}}"
    pipe = "links: {pipe: {carrier: heat, from: a, to: b, size: 5, length: 1000, loss_per_km: 0.2}}"
    rig = Rig(community(members, FLAT, pipe)).run(0.5)
    assert rig["a.pipe.sent_kw"] == pytest.approx([2.5, 2.5], abs=1e-3)
    assert rig["a.electricity_kw"] == pytest.approx([1.25, 1.25], abs=1e-3)
    assert rig["b.flat.temperature_c"] == pytest.approx([20, 20])


def test_a_members_shadow_runs_its_appliance_once_and_when_it_would_alone():
    members = f"{{a: {{assets: {{{WASHER.replace('05:00', '03:00')}}}}}, b: {{assets: {{{BATTERY}}}}}}}"
    rig, alone_kw = Rig(community(members), 0.5, shadowed=True), []
    for _ in range(14):
        rig.step()
        alone_kw.append(rig.bids["a"].alone_kw)
    assert sum(alone_kw) / 4 == pytest.approx(1.3)
    assert not any(alone_kw[:2])


def test_a_members_shadow_lives_in_the_same_draughty_house():
    house = HOUSE.replace("min_temperature: 19", "min_temperature: 20.5").replace(
        ", setpoint: 21", ", initial_temperature: 21"
    )
    believed, true = (
        community(f"{{a: {{assets: {{{one}}}}}}}", FLAT) for one in (house, house.replace("5, cap", "3, cap"))
    )
    rig, agreed_kw, alone_kw = Rig(believed, truth=true, shadowed=True), [], []
    for _ in range(8):
        rig.step()
        agreed_kw.append(rig.bids["a"].net_kw[0])
        alone_kw.append(rig.bids["a"].alone_kw)
    assert alone_kw[4] >= agreed_kw[4] - 1e-3 > 1


def test_prices_that_are_not_published_yet_are_flagged():
    rig = Rig(home(BATTERY), 2)
    rig.step(replace(rig.situation(), prices_until=MONDAY + 12 * HOUR))
    view = rig.hub.view("home")
    assert view.plan.prices_until == MONDAY + 12 * HOUR
    assert "0.50 EUR a kWh (expected, as prices are not yet published)" in view.reasons[0].text
