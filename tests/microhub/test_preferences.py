"""What a member sets while the loop runs."""

import pytest

from hubloop.errors import InputError
from hubloop.v1.microhub_pb2 import MemberMemory, Preferences
from hubloop_microhub.memory import Memories
from tests.microhub.rig import BATTERY, CAR, HOUR, HOUSE, MONDAY, WASHER, Rig, community, home, planned

ALL = ", ".join([CAR % ("00:00", 0.5), HOUSE, WASHER])


def preferring(inputs, hour=0, folder=None, **wanted):
    rig = Rig(inputs, hour, folder=folder)
    rig.hub.prefer(rig.members[0], Preferences(**wanted))
    return rig


def test_an_earlier_departure_with_a_higher_target_is_met_and_survives_a_restart(tmp_path):
    wish = {"asset": "car", "departure": MONDAY + 3 * HOUR, "departure_soc": 0.9}
    rig = preferring(home(CAR % ("00:00", 0.5)), folder=tmp_path, cars=[wish])
    rig.restart()
    assert rig.run(3)["home.car.level_kwh"][-1] >= 45
    rig.step()
    assert not rig.hub.preferences("home").cars


def test_a_later_departure_can_be_set_before_the_car_is_home():
    rig = preferring(home(CAR % ("01:00", 0.5)), cars=[{"asset": "car", "departure": MONDAY + 9 * HOUR}]).run(0.25)
    assert planned(rig, "car", "plugged_in").nonzero()[0].tolist() == list(range(4, 36))


def test_a_comfort_band_holds_until_its_end_and_reaches_the_thermostat():
    wish = {"asset": "house", "min_temperature": 24, "until": MONDAY + 12 * HOUR}
    rig = preferring(home(HOUSE), comfort=[wish]).run(0.25)
    assert rig["home.pump.heat_kw"] == pytest.approx([12])
    assert planned(rig, "house", "min_temperature_c")[[47, 48]].tolist() == [24, 19]
    assert {one.quantity: one.value for one in rig.told["home"].values}["max_temperature_c"] == 24


def test_a_deadline_brings_a_run_forward_into_dear_hours():
    rig = Rig(home(WASHER))
    assert not rig.run(0.25)["home.washer.runs"][-1]
    rig.hub.prefer("home", Preferences(deadlines=[{"asset": "washer", "latest": MONDAY + 90 * 60}]))
    assert rig.run(0.25)["home.washer.runs"][-1] == 1


def test_a_member_that_opts_out_does_not_move_for_the_community():
    members = f"{{a: {{assets: {{{BATTERY}}}}}, b: {{assets: {{load: {{type: demand, power: 7.5}}}}}}}}"
    grid = '{grid: {buy_price: 0.3, import_limit: {daily: {"00:00": 8, "01:00": 20}}}}'
    helping = Rig(community(members, grid)).run(0.25)
    out = preferring(community(members, grid), opt_out_until=MONDAY + 24 * HOUR).run(0.25)
    assert helping["a.battery.electricity_kw"][0] >= 0.499
    assert (out["a.battery.electricity_kw"][0], out.bids["a"].scale_kw) == (0, 0)


@pytest.mark.parametrize(
    ("wanted", "says"),
    [
        ({"cars": [{"asset": "cars", "departure": MONDAY + 60}]}, "no car 'cars'. Did you mean 'car'"),
        ({"cars": [{"asset": "car", "departure": MONDAY - 60}]}, "cars.car.departure"),
        ({"cars": [{"asset": "car", "departure": MONDAY + 60, "departure_soc": 80}]}, "80 is not a share"),
        ({"comfort": [{"asset": "house", "min_temperature": 25, "max_temperature": 20}]}, "is above"),
        ({"comfort": [{"asset": "house", "setpoint": float("nan")}]}, "no temperature"),
        ({"deadlines": [{"asset": "house", "latest": MONDAY + 60}]}, "no appliance 'house'"),
        ({"weights": {}}, "at least one"),
    ],
)
def test_a_bad_preference_is_refused_and_the_earlier_ones_stay(wanted, says):
    rig = preferring(home(ALL), opt_out_until=MONDAY + HOUR)
    with pytest.raises(InputError, match=says):
        rig.hub.prefer("home", Preferences(**wanted))
    assert rig.hub.preferences("home").opt_out_until == MONDAY + HOUR


def test_a_newer_memory_is_refused_and_a_damaged_one_set_aside(tmp_path):
    (tmp_path / "a.pb").write_bytes(MemberMemory(version=2).SerializeToString())
    with pytest.raises(InputError, match="has format 2"):
        Memories(["a"], tmp_path)
    (tmp_path / "a.pb").write_bytes(b"\xff\xff")
    assert Memories(["a"], tmp_path).of("a").version == 1
    assert (tmp_path / "a.damaged").exists()
