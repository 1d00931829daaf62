"""The Modbus driver against pymodbus's server. The words are worked out by hand."""

from contextlib import closing

import pytest

from hubloop.errors import InputError
from hubloop_cli.agent_file import read_agent_file
from hubloop_device.modbus import Modbus
from hubloop_device.simulated.device import Step
from tests.device.board import Board
from tests.servers import free_port
from tests.waiting import eventually

FILE = """
format: 1
member: home
driver: modbus
devices:
  board:
    address: ADDRESS
    readings:
      electricity_kw: {input: 0, type: int32, scale: 0.001}
      roof/available_kw: {input: 2, type: uint32, word_order: little, scale: 0.001}
      room/temperature_c: {input: 4, type: int16, scale: 0.1}
      grid/frequency_hz: {input: 5, type: float32}
      tank/temperature_c: {input: 7, byte_order: little, add: -273}
      battery/level_kwh: {input: 8, type: int16, missing: 0x8000}
      car/plugged_in: {discrete: 3}
      load/demand_kw: {holding: 30}
      cellar/temperature_c: {input: 5000}
    setpoints:
      battery/electricity_kw: {holding: 10, type: int32, word_order: little, scale: -0.001, min: -3, max: 5, safe: 0}
      roof/electricity_kw: {holding: 12, scale: 0.08, min: 0, max: 8, safe: 8}
      chp/on: {coil: 0, safe: 0}
      heater/electricity_kw: {coil: 1, min: -2, pwm: 100s, safe: 0}
    heartbeat: {holding: 20}
"""
INPUTS = [0xFFFF, 0xFA24, 0x1170, 0x0001, 0xFFCB, 0x4248, 0x0000, 0x4D01, 0x8000]
BATTERY, HEATER = ("battery", "electricity_kw"), ("heater", "electricity_kw")
STEP = Step(0, 0.25)


@pytest.fixture
def wired(tmp_path):
    with free_port() as port:
        board = Board(port, INPUTS)
        (tmp_path / "a.yaml").write_text(FILE.replace("ADDRESS", board.address))
        with closing(Modbus("home", read_agent_file(tmp_path / "a.yaml").devices.units, 5)) as driver:
            yield board, driver


def test_words_become_readings_and_a_power_is_the_mean_of_its_polls(wired, caplog):
    board, driver = wired
    with board.running(), board.client() as client:
        for now, demand in ((0, 2), (4, 99), (5, 4)):
            client.write_register(30, demand)
            driver.tend(now, {})
    found = {"/".join(key): value for key, value in driver.advance(STEP, {})["home"].items() if "_setp" not in key[1]}
    assert found == pytest.approx(
        {
            "/electricity_kw": -1.5,
            "roof/available_kw": 70,
            "room/temperature_c": -5.3,
            "grid/frequency_hz": 50,
            "tank/temperature_c": 60,
            "car/plugged_in": 1,
            "load/demand_kw": 3,
        }
    )
    assert caplog.text.count("input 5000: refused with exception code 2") == 1


def test_set_points_are_clamped_and_what_has_none_is_safe(wired):
    board, driver = wired
    with board.running():
        assert driver.tend(0, {BATTERY: 40, ("chp", "on"): 1})
        assert (board.holding(10, 3), board.coil(0)) == ([0xEC78, 0xFFFF, 100], True)
        assert driver.states()["home"]["battery", "electricity_kw_setpoint"] == 5
        assert driver.tend(1, {BATTERY: -2, ("roof", "electricity_kw"): 2})
        assert (board.holding(10, 3), board.coil(0)) == ([2000, 0, 25], False)
        beat = board.holding(20)
        assert driver.tend(5, {})
        assert (board.holding(10, 3), board.holding(20) != beat) == ([0, 0, 100], True)
        driver.tend(6, {BATTERY: -2, HEATER: -2})
        assert board.coil(1)
        driver.close()
        assert (board.holding(10, 2), board.coil(1)) == ([0, 0], False)


def test_a_relay_is_on_for_its_share_of_each_period(wired):
    board, driver = wired
    with board.running():
        states = [driver.tend(now, {HEATER: -0.6}) and board.coil(1) for now in range(5, 200, 10)]
    assert states == ([True] * 3 + [False] * 7) * 2


def test_a_silent_device_has_no_readings_confirms_nothing_and_is_set_again_when_back(wired, caplog):
    board, driver = wired
    with board.running():
        assert driver.tend(0, {BATTERY: -2})
    driver.advance(STEP, {})
    assert not any(driver.tend(now, {BATTERY: -2}) for now in (5, 10, 15))
    assert driver.advance(STEP, {}) == {"home": {}}
    assert caplog.text.count("no answer from") == 1
    with board.running():
        times = iter(range(20, 10**6, 5))
        eventually(lambda: driver.tend(next(times), {BATTERY: -2}))
        assert board.holding(10) == [2000]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("type: int32, scale", "typ: int32, scale", "devices.board.readings.electricity_kw: there is no field `typ`"),
        ("type: float32", "type: float", "there is no type 'float'"),
        ("scale: 0.08", "scale: 0.00008", "8 does not fit in a uint16"),
        ("scale: 0.08", "scale: 0", "`scale` cannot be 0"),
        ("scale: 0.08", "scale: nan", "`scale` needs a number"),
        ("max: 5, safe: 0", "max: 5", "`safe` needs"),
        ("max: 5, safe: 0", "max: 5, safe: 6", "`safe` between them"),
        ("holding: 12", "holding: 11", "two values are written to holding 11"),
        ("holding: 12", "input: 12", "under one of holding, coil"),
        ("input: 5000", "input: 70000", "from 0 to 65535"),
        ("cellar/temp", "room/temp", "line 17 gives `room/temperature_c` a second time"),
        ("pwm: 100s", "pwm: 100", "needs a duration"),
        ("devices:", "report: 7s\ndevices:", "divide 5min"),
        ("devices:", "community: c.yaml\ndevices:", "does not go with the driver"),
    ],
)
def test_a_wrong_register_map_is_explained(tmp_path, old, new, words):
    (tmp_path / "a.yaml").write_text(FILE.replace(old, new).replace("ADDRESS", "127.0.0.1:1"))
    with pytest.raises(InputError) as refusal:
        read_agent_file(tmp_path / "a.yaml")
    assert words in str(refusal.value)
