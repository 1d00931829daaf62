"""The physics and the safe rules of simulated buildings, tanks, cars and appliances."""

import json
import math

import pytest

from hubloop.assets.registry import TYPES
from hubloop.errors import InputError
from hubloop.live.model_error import check_error, with_error
from hubloop.live.site import describe
from hubloop_device.simulated.device import Step
from hubloop_device.simulated.site import Site
from tests.microhub.rig import CAR, FLAT, HOUR, HOUSE, MONDAY, WASHER, every_type, home


class Home:
    def __init__(self, assets, fields=""):
        self._site, self._now = Site(describe(home(assets, FLAT, fields), MONDAY, MONDAY + 48 * HOUR, HOUR)), MONDAY

    def hour(self, **told):
        setpoints = {tuple(key.split("__")): value for key, value in told.items()}
        found = self._site.advance(Step(self._now, 1.0), {"home": setpoints})["home"]
        self._now += HOUR
        return {"__".join(filter(None, key)): pytest.approx(value, abs=1e-3) for key, value in found.items()}


def test_a_building_cools_down_until_its_thermostat_steps_in():
    house = Home(HOUSE)
    assert house.hour(house__heat_kw=0)["house__temperature_c"] == 21 * math.exp(-1 / 50)
    found = [house.hour(house__heat_kw=0) for _ in range(7)][-1]
    assert (found["house__temperature_c"], found["pump__heat_kw"]) == (19, 19 / 5)


def test_told_nothing_a_building_holds_its_set_point_and_a_car_charges_to_its_target():
    site = Home(f"{HOUSE}, {CAR % ('00:00', 0.5)}")
    found = site.hour()
    assert (found["house__temperature_c"], found["car__electricity_kw"]) == (21, -10)
    assert site.hour()["car__level_kwh"] == 40


def test_a_building_goes_without_before_a_demand_does():
    found = Home(HOUSE.replace("12", "5") + ", bath: {type: demand, carrier: heat, power: 4}").hour()
    assert (found["house__heat_kw"], found["unserved_kw"]) == (-1, 0)


def test_a_tank_and_a_refrigerator_make_up_for_what_they_lose():
    tank = "tank: {type: hot_water_tank, volume: 200, demand: 1, element_power: 2}"
    found = Home(f"{tank}, fridge: {{type: refrigerator}}").hour()
    assert (found["tank__electricity_kw"], found["fridge__electricity_kw"]) == (-1 - 35 / 600, -16 / 500 / 1.5)


def test_an_appliance_waits_for_its_start_and_then_neither_stops_nor_starts_again():
    site = Home(WASHER)
    flows = [site.hour(washer__start=start)["electricity_kw"] for start in (0, 1, 0, 1)]
    assert flows == [0, 1.2, 0.1, 0]


def test_a_reachable_target_that_is_missed_is_counted():
    site = Home(CAR % ("00:00", 0.5))
    found = [site.hour(car__electricity_kw=0) for _ in range(4)][-1]
    assert (found["car__reachable_targets_missed"], found["car__missed_kwh"], found["car__plugged_in"]) == (1, 15, 0)


def test_charging_makes_way_for_the_members_limit_and_the_shared_charger():
    car = CAR % ("00:00", 0.1)
    assert Home(f"{car}, load: {{type: demand, power: 3}}", "import_limit: 7").hour()["car__electricity_kw"] == -4
    shared = car.replace("power: 10", "power: 10, charger: box")
    found = Home(f"{shared}, other_{shared}, box: {{type: charger, size: 12}}").hour()
    assert (found["car__electricity_kw"], found["electricity_kw"]) == (-6, 12)


def test_a_battery_keeps_its_tariff_whatever_it_is_told():
    battery = "b: {type: battery, size: 10, may_export: false, may_charge_from_grid: false}"
    site = Home(f"{battery}, load: {{type: demand, power: 1}}, pv: {{type: pv, size: 2, profile: 1}}")
    assert [site.hour(b__electricity_kw=told)["b__electricity_kw"] for told in (4, -4)] == [1, -2]


def test_every_type_of_asset_has_a_device():
    inputs = every_type()
    assert {asset.type for _, _, asset in inputs.community.assets()} == TYPES.keys()
    found = Site(describe(inputs, MONDAY, MONDAY + HOUR, 900)).advance(Step(MONDAY, 0.25), {})["home"]
    assert found["", "unserved_kw"] == 0


def test_a_model_error_in_percent_is_refused():
    with pytest.raises(InputError, match=r"write 20% as 0\.2"):
        check_error(20)


def test_a_model_error_puts_each_parameter_off_by_between_half_of_it_and_all():
    site = describe(home(f"{HOUSE}, {CAR % ('01:00', 0.5)}"), MONDAY, MONDAY + HOUR, 900)
    true, off = ([json.loads(one.fields_json) for one in s.members[0].assets] for s in (site, with_error(site, 0.2)))
    fields = [("size", "yield 0 heat"), ("resistance", "capacity"), ("size", "power", "charge_efficiency")]
    for before, after, names in zip(true, off, fields, strict=True):
        assert all(0.1 <= abs(after[name] / before[name] - 1) <= 0.2 for name in names)
    assert off[2]["charge_efficiency"] < 1
    assert [visit[0] for visit in off[2]["visits"]] != [visit[0] for visit in true[2]["visits"]]
    assert with_error(site, 0.2) == with_error(site, 0.2)
