import json

import pytest

from hubloop.assets.ferry import Ferry
from hubloop.errors import InputError

MONDAY = 1767571200
GRID = "supplies: {grid: {buy_price: price}}\n"
LOSSLESS = "charge_efficiency: 1, discharge_efficiency: 1"


def cars(arrive, depart, first=0.4, last=0.6, more="", beside=""):
    stay = f"{{arrive: '{arrive}', depart: '{depart}', arrival_soc: {first}, departure_soc: {last}}}"
    car = f"car: {{type: ev, size: 50, power: 7, {LOSSLESS}, stays: [{stay}], {more}}}"
    return f"{GRID}members: {{home: {{assets: {{{car}, {beside}}}}}}}"


def measured(**values):
    return {"at": MONDAY, "parts": [{"member": "home", "name": "car", "values": values}]}


def test_a_stay_beyond_the_horizon_leaves_its_target_reachable(written, plan):
    assert plan(written(cars("00:00", "03:00"), price=[0.3, 0.2]))["cost"] == pytest.approx(3 * 0.2)


def test_a_stay_shrinks_to_whole_steps(written, plan):
    assert plan(written(cars("00:30", "03:30"), price=[0.01, 0.3, 0.2, 0.01]))["cost"] == pytest.approx(
        7 * 0.2 + 3 * 0.3
    )


def test_a_stay_without_a_whole_step_is_a_shortfall(written, plan):
    assert plan(written(cars("00:10", "00:50"), price=[0.1, 0.1]))["shortfalls"][0]["amount"] == pytest.approx(10)


def test_a_car_under_its_minimum_charges_first(written, plan):
    found = plan(written(cars("00:00", "03:00", 0.1, 0.3, "min_soc: 0.2"), price=[0.5, 0.1, 0.2]))
    assert found["schedule"]["home"]["car"]["electricity_kw"] == pytest.approx([-5, -5, 0])


def test_each_car_of_a_cluster_needs_its_own_time_at_the_minimum(written, plan):
    text = cars("00:00", "03:00", 0.5, 0.51, "count: 3, min_power: 4").replace("price}", "price, import_limit: 5}")
    assert plan(written(text, price=[0.1, 0.2, 0.3]))["supplies"]["grid"]["import_kw"] == pytest.approx([4, 4, 4])


@pytest.mark.parametrize(("price", "cost"), [(0.1, 3 * (0.1 + 0.1)), (0.4, 3 * 0.4)])
def test_v2g_pays_the_owner(written, plan, price, cost):
    text = cars("00:00", "02:00", 0.5, 0.5, f"v2g: true, v2g_price: {price}", "load: {type: demand, power: load}")
    assert plan(written(text, price=[0.4, 0.1], load=[3, 0]))["cost"] == pytest.approx(cost)


@pytest.mark.parametrize(
    ("times", "state", "charged"),
    [
        (("02:00", "04:00"), {"plugged_in": 1, "level_kwh": 15}, [7, 7, 1, 0]),
        (("00:00", "04:00"), {"plugged_in": 0}, [0, 7, 3, 0]),
        (("00:00", "04:00"), {"plugged_in": 0, "has_left": 1}, [0, 0, 0, 0]),
        (("00:00", "04:00"), {"level_kwh": 20, "target_kwh": 40, "departure": MONDAY + 7200}, [7, 7, 0, 0]),
    ],
)
def test_what_is_measured_goes_before_the_timetable(written, plan, times, state, charged):
    found = plan(written(cars(*times), price=[0.1, 0.2, 0.3, 0.4]), initial=measured(**state))
    assert found["supplies"]["grid"]["import_kw"] == pytest.approx(charged)


@pytest.mark.parametrize(("charger", "first"), [("size: 9", 9), ("size: 50, points: 1", 7)])
def test_cars_share_a_charger(written, plan, charger, first):
    text = cars("00:00", "04:00", 0.4, 0.5, "count: 2, charger: post", f"post: {{type: charger, {charger}}}")
    found = plan(written(text, price=[0.1, 0.2, 0.3, 0.4]))
    assert found["supplies"]["grid"]["import_kw"] == pytest.approx([first, 10 - first, 0, 0])


@pytest.mark.parametrize("way", [["--one-piece"], [], ["--typical-days", 2]])
def test_a_design_charges_across_midnight_and_sizes_the_charger(written, cli, hub, way):
    post = "post: {type: charger, size: {max: 20}, fixed_om: 1000}"
    path = written(cars("22:00", "02:00", more="charger: post", beside=post), price=[0.2] * 24 * 22)
    done = cli("design", path, "--json", "--gap", 1e-5, "--hub", hub, *way)
    assert done.code == 0, done.err
    summary = json.loads(done.out)
    assert summary["sizes"]["home"]["post"] == pytest.approx(2.5, rel=1e-2)
    assert summary["annual_cost"] == pytest.approx(2500 + 365 * 10 * 0.2, rel=1e-3)


@pytest.mark.parametrize(("auxiliary", "per_mile"), [(840, 105.6), (1080, 119.4)])
def test_the_published_energy_use_of_the_ferries(auxiliary, per_mile):
    trip = {"depart": "06:00", "duration": "25min", "distance_nm": 3.62}
    ferry = Ferry(size=1200, main_power=1764, auxiliary_power=auxiliary, design_speed_kn=12.3, trips=[trip])
    assert ferry.energy_of(ferry.trips[0]) / 3.62 == pytest.approx(per_mile, abs=0.05)


def fleet(trips, more=""):
    bus = f"{{type: bus, size: 100, power: 60, kwh_per_km: 2, {LOSSLESS}, trips: [{trips}], {more}}}"
    return f"{GRID}members: {{depot: {{assets: {{bus: {bus}}}}}}}"


def test_a_bus_charges_in_the_part_of_a_step_that_it_is_in_port(written, plan):
    found = plan(written(fleet("{depart: '00:00', duration: 40min, distance_km: 15}"), price=[0.1, 0.3]))
    assert found["supplies"]["grid"]["import_kw"] == pytest.approx([20, 10])


def test_charging_after_a_trip_cannot_make_up_for_running_empty(written, plan):
    found = plan(written(fleet("{depart: '01:00', duration: 10min, energy: 70}", "final_soc: 0"), price=[0.3, 0.1]))
    assert found["supplies"]["grid"]["import_kw"] == pytest.approx([20, 0])


def test_a_trip_beyond_the_battery_is_a_shortfall(written, plan):
    found = plan(written(fleet("{depart: '01:00', duration: 1h, energy: 130}", "final_soc: 0"), price=[0.3, 0.1]))
    assert [(one["wish"], one["amount"]) for one in found["shortfalls"]] == [("trips", pytest.approx(30, abs=1e-4))]


def test_losses_in_port_and_a_port_without_a_plug(written, plan):
    text = fleet(
        "{depart: '2026-01-05 01:00', duration: 1h, energy: 10, charge: false}", "port_loss: 0.1, port_power: 2"
    )
    assert plan(written(text, price=[0.3, 0.1, 0.1]))["cost"] == pytest.approx(0.3 * (52 / 0.9 + 10 + 2 - 45))


def test_a_design_sizes_the_battery_of_a_bus(written, cli, hub):
    text = fleet("{depart: ['06:00', '14:00'], duration: 150min, energy: 80}", "fixed_om: 10, min_soc: 0.2")
    done = cli("design", written(text.replace("100", "{max: 500}"), price=[0.2] * 24 * 22), "--json", "--hub", hub)
    assert json.loads(done.out)["sizes"]["depot"]["bus"] == pytest.approx(100, rel=1e-2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cars("2026-01-05 03:00", "2026-01-05 01:00"), "must depart after"),
        (cars("22:00", "2026-01-05 01:00"), "both be times of day"),
        (cars("25:00", "01:00"), "neither a time of day"),
        (cars("22:00", "01:00", more="charger: post"), "no `charger` of this member"),
        (cars("22:00", "01:00", more="min_power: 8"), "above the 7 kW"),
        (fleet("{depart: ['06:00', '06:30'], duration: 1h, energy: 5}"), "departs before"),
        (fleet("{depart: '06:00', duration: 1h}"), "its `distance_km`"),
    ],
)
def test_a_wrong_timetable_is_refused(written, plan, text, message):
    with pytest.raises(InputError, match=message):
        plan(written(text, price=[0.1]))


def test_a_design_names_the_car_that_cannot_be_filled(written, cli, hub):
    done = cli("design", written(cars("01:00", "02:00"), price=[0.2] * 24), "--hub", hub)
    assert done.code == 3
    assert "3 kW of charge in 'car' is missing" in done.err
    assert "car.power (7)" in done.err
