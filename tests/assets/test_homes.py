"""Buildings, tanks, refrigerators and appliances, on models that can be worked out on paper."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.errors import InfeasibleError, InputError
from hubloop.model.builder import Builder
from hubloop.model.operation import Operation
from hubloop.model.solver import Solver
from hubloop.model.timeline import Timeline

MONDAY, HOUR = 1767571200, 3600
HOUSE = {"type": "building", "resistance": 5, "capacity": 10, "min_temperature": 20, "max_temperature": 24}
HEATER = {"type": "boiler", "fuel": "electricity", "size": 10, "efficiency": 1}
WASHER = {"type": "appliance", "phases": [{"power": 2, "duration": 1}, {"power": 1, "duration": 1}]}


def hours(count, first=0, step=HOUR):
    return Timeline.between(MONDAY + round(first * HOUR), MONDAY + round((first + count) * HOUR), step, "UTC")


def community(assets, price=0.2, outdoor=0, **grid):
    supplies = {"grid": {"buy_price": {"daily": price} if isinstance(price, dict) else price, **grid}}
    content = {"members": {"home": {"assets": assets}}, "supplies": supplies, "weather": {"temperature": outdoor}}
    return Community.model_validate({"format": 1, "name": "test", "timezone": "UTC", **content})


class Solved:
    def __init__(self, timeline, assets, state=None, **more):
        builder, states = Builder(), {("home", name): one for name, one in (state or {}).items()}
        operation = Operation(builder, Inputs(community(assets, **more), {}), timeline, states=states)
        solution = Solver(builder.compile()).solve(1e-9)
        self.schedule, self.cost = operation.schedule(solution), solution.total("cost")
        self.shortfalls = {one.wish: (one.amount, one.unit) for one in operation.shortfalls(solution)}

    def __getitem__(self, key):
        return self.schedule["home", *key]


@pytest.mark.parametrize("step", [300, 900, 3600])
def test_a_building_coasts_by_the_exact_solution(step):
    plan = Solved(hours(4, step=step), {"house": HOUSE, "heater": HEATER}, {"house": {"temperature_c": 24}})
    assert plan["house", "temperature_c"][-1] == pytest.approx(24 * math.exp(-4 / 50))
    assert plan.cost == 0


def test_a_building_is_cooled_against_its_gains_even_below_freezing_outside():
    house = HOUSE | {"initial_temperature": 24, "gains": 6}
    plan = Solved(hours(2), {"house": house, "pump": {"type": "heat_pump", "size": 9, "cooling_cop": 3}}, outdoor=-1)
    assert plan["house", "cooling_kw"] == pytest.approx([-1, -1])


def test_a_building_is_not_heated_and_cooled_at_once_at_negative_prices():
    assets = {"house": HOUSE, "heater": HEATER, "chiller": {"type": "heat_pump", "size": 10, "cooling_cop": 3}}
    plan = Solved(hours(6), assets, price=-0.1)
    assert not (plan["house", "heat_kw"] * plan["house", "cooling_kw"]).any()
    assert plan.cost < 0


def test_a_hot_room_without_cooling_reports_kelvin_hours():
    plan = Solved(hours(2), {"house": HOUSE | {"initial_temperature": 30}, "heater": HEATER}, outdoor=30)
    assert plan.shortfalls == {"max_temperature": (pytest.approx(12), "Kh")}


def test_a_band_that_crosses_names_its_time():
    with pytest.raises(InputError, match="house: at 2026-01-05 02:00"):
        Solved(hours(4), {"house": HOUSE | {"min_temperature": {"daily": {"0:00": 20, "2:00": 25}}}})


@pytest.mark.parametrize(
    "timeline", [hours(48).yearly(), hours(72).yearly().typical([slice(0, 24)], np.zeros(3, dtype=int))]
)
def test_a_design_holds_the_band(timeline):
    assert Solved(timeline, {"house": HOUSE, "heater": HEATER}).cost == pytest.approx(4 * 0.2 * 8760)
    with pytest.raises(InfeasibleError, match="heat is missing"):
        Solved(timeline, {"house": HOUSE, "heater": HEATER | {"size": 3}})


def test_a_tank_heats_ahead_of_the_dear_hours_and_ends_as_warm_as_it_began():
    tank = {"type": "hot_water_tank", "volume": 300, "demand": 0.5, "element_power": 3, "resistance": 1e9}
    plan = Solved(hours(4), {"tank": tank}, price={"0:00": 0.1, "1:00": 0.5})
    assert plan["tank", "electricity_kw"] == pytest.approx([-2, 0, 0, 0], abs=1e-4)
    assert plan["tank", "temperature_c"][0] == pytest.approx(55 + 1.5 / (300 * 4.186 / 3600), abs=1e-3)


def test_a_tank_gets_no_colder_than_its_cold_water():
    plan = Solved(hours(3), {"tank": {"type": "hot_water_tank", "volume": 100, "demand": 9, "element_power": 1}})
    assert plan["tank", "temperature_c"] == pytest.approx([10, 10, 10], abs=0.01)
    assert {"demand", "min_temperature"} <= plan.shortfalls.keys()


def test_a_refrigerator_removes_what_leaks_in():
    fridge = {"type": "refrigerator", "min_temperature": 5, "max_temperature": 5}
    assert Solved(hours(2), {"fridge": fridge})["fridge", "electricity_kw"] == pytest.approx([-15 / 500 / 1.5] * 2)


def test_a_freezer_cools_ahead_of_the_dear_hours():
    freezer = {"type": "refrigerator", "min_temperature": -24, "max_temperature": -18, "capacity": 0.1, "power": 0.3}
    plan = Solved(hours(3), {"freezer": freezer}, price={"0:00": 0.1, "1:00": 0.5})
    assert plan["freezer", "electricity_kw"][1:] == pytest.approx([0, 0])
    assert plan["freezer", "temperature_c"][-1] == pytest.approx(-21)


def test_phases_off_the_grid_keep_their_energy():
    phases = [{"power": 2, "duration": "20min"}, {"power": 0.3, "duration": "1h"}]
    plan = Solved(hours(4), {"w": WASHER | {"phases": phases, "earliest": "0:30", "latest": "3:00"}})
    assert plan["w", "electricity_kw"] == pytest.approx([0, -2 / 3 - 0.2, -0.1, 0])


def test_a_window_with_room_only_between_steps_is_used():
    plan = Solved(hours(4), {"w": WASHER | {"earliest": "0:30", "latest": "2:30"}})
    assert plan["w", "electricity_kw"] == pytest.approx([-1, -1.5, -0.5, 0])
    assert not plan.shortfalls


def test_a_deadline_out_of_reach_is_missed_by_as_little_as_can_be():
    plan = Solved(hours(6), {"w": WASHER | {"latest": "1:00"}}, price={"0:00": 0.5, "3:00": 0.1})
    assert plan["w", "electricity_kw"][:2] == pytest.approx([-2, -1])
    assert plan["w", "start"] == pytest.approx([1, 0, 0, 0, 0, 0], abs=1e-6)
    assert plan.shortfalls == {"latest": (pytest.approx(1), "kWh")}


def test_a_run_that_is_wholly_late_still_comes_as_early_as_it_can():
    limit, price = {"daily": {"0:00": 1, "3:00": 9}}, {"0:00": 0.5, "5:00": 0.1}
    plan = Solved(hours(8), {"w": WASHER | {"latest": "2:00"}}, price=price, import_limit=limit)
    assert plan["w", "electricity_kw"][3:5] == pytest.approx([-2, -1], abs=1e-6)
    assert plan.shortfalls["latest"][0] == pytest.approx(3)


def test_a_run_that_never_fits_does_not_fail_the_plan():
    assert Solved(hours(24), {"w": WASHER}, import_limit=1).shortfalls["latest"][0] == pytest.approx(3)


def test_a_running_appliance_goes_on_whatever_it_costs_and_does_not_start_again():
    state = {"w": {"started_at": MONDAY + 0.5 * HOUR}}
    plan = Solved(hours(8, first=1), {"w": WASHER | {"latest": "8:00"}}, state, price={"0:00": 9, "3:00": -1})
    assert plan["w", "electricity_kw"] == pytest.approx([-1.5, -0.5, 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("window", [("0:00", "24:00"), ("20:00", "6:00"), ("20:00", "1:00"), ("23:00", "1:00")])
@pytest.mark.parametrize(
    "timeline",
    [
        hours(24),
        hours(72),
        hours(72).yearly(),
        hours(72).yearly().part(24, 48),
        hours(72).yearly().typical([slice(0, 24), slice(48, 72)], np.array([0, 0, 1])),
    ],
)
def test_a_daily_appliance_runs_once_a_day_on_every_timeline(window, timeline):
    plan = Solved(timeline, {"w": WASHER | {"earliest": window[0], "latest": window[1]}})
    assert plan["w", "electricity_kw"].sum() == pytest.approx(-3 * timeline.steps / 24)
    assert not plan.shortfalls


def test_weekdays_count_on_the_whole_axis_and_on_typical_days():
    week, assets = hours(168).yearly(), {"w": WASHER | {"days": ["tue", "sat"]}}
    whole = Solved(week, assets)
    assert whole["w", "electricity_kw"].reshape(7, 24).sum(axis=1) == pytest.approx([0, -3, 0, 0, 0, -3, 0])
    assert Solved(week.typical([slice(0, 24)], np.zeros(7, dtype=int)), assets).cost == pytest.approx(whole.cost)


def test_a_single_run_takes_full_stamps():
    once = WASHER | {"earliest": "2026-01-05 22:00", "latest": "2026-01-06 03:00"}
    plan = Solved(hours(72), {"w": once}, price={"0:00": 0.1, "2:00": 0.3})
    assert np.flatnonzero(plan["w", "electricity_kw"]).tolist() == [24, 25]


def test_a_design_refuses_a_window_that_is_too_short():
    with pytest.raises(InfeasibleError, match=r"assets\.w: its phases take 2 hours"):
        Solved(hours(24).yearly(), {"w": WASHER | {"latest": "1:00"}})


@pytest.mark.parametrize(
    ("fields", "says"),
    [({"latest": "25:00"}, "neither a time of day"), ({"latest": "2026-01-05 10:00"}, "both"), ({"phases": []}, "1")],
)
def test_a_bad_appliance_is_refused(fields, says):
    with pytest.raises(ValidationError, match=says):
        community({"w": WASHER | fields})


@pytest.mark.parametrize(
    ("rule", "flows"), [({}, [-5, 5]), ({"may_export": False}, [-1, 1]), ({"may_charge_from_grid": False}, [-2, 2])]
)
def test_a_battery_keeps_to_its_tariff(rule, flows):
    battery = {"type": "battery", "size": 5, "initial_soc": 0, "charge_efficiency": 1, "discharge_efficiency": 1}
    assets = {
        "battery": battery | rule,
        "load": {"type": "demand", "power": 1},
        "roof": {"type": "pv", "size": 2, "profile": {"daily": {"0:00": 1, "1:00": 0}}},
    }
    plan = Solved(hours(2), assets, price={"0:00": 0.1, "1:00": 0.5}, sell_price={"daily": {"0:00": 0, "1:00": 0.4}})
    assert plan["battery", "electricity_kw"] == pytest.approx(flows)


def test_thermal_fields_take_their_units():
    house = community({"house": HOUSE | {"resistance": "5 K/kW", "capacity": "10 kWh/K"}}).members["home"]
    assert (house.assets["house"].resistance, house.assets["house"].capacity) == (5, 10)
