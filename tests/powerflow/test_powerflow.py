import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from hubloop.community.loading import load
from hubloop.errors import InputError
from hubloop.model.timeline import timeline_of
from hubloop.v1.inputs_pb2 import Series
from hubloop.v1.powerflow_pb2 import PowerflowOptions
from hubloop_design.powerflow.ac import AcNetwork
from hubloop_design.powerflow.checking import Check, Limits
from hubloop_design.powerflow.room import rooms
from hubloop_design.powerflow.study import power_flow
from tests.design.communities import START, inputs_of

HERE = Path(__file__).parent
RECORDED = json.loads((HERE / "pandapower_reference.json").read_text())
GRID = {"grid": {"buy_price": 0.3, "sell_price": 0.1}}


def run(inputs, **options):
    return power_flow(inputs, PowerflowOptions(**options), lambda progress: None)[0]


def columns(result, table):
    return {column.path[0]: np.array(column.values) for column in result.tables[table].columns}


def from_pandapower(folder, path, steps, **network):
    stamps = [f"2026-01-05T{hour:02}:00Z,{step['load']},{step['generation']}" for hour, step in enumerate(steps)]
    (folder / "series.csv").write_text("\n".join(["time,use,sun", *stamps]))
    content = {
        "format": 1,
        "name": "CIGRE",
        "timezone": "UTC",
        "series": {name: {"file": "series.csv", "column": name} for name in ("use", "sun")},
        "supplies": GRID,
        "network": {"file": str(path), "load_profile": "use", "generation_profile": "sun", **network},
    }
    (folder / "community.yaml").write_text(yaml.safe_dump(content))
    return load(folder / "community.yaml")


@pytest.mark.parametrize("name", ["cigre_mv", "cigre_mv_meshed", "cigre_lv"])
def test_it_agrees_with_pandapower_on_the_cigre_networks(tmp_path, name):
    inputs = from_pandapower(tmp_path, HERE / f"{name}.json", RECORDED[name])
    result = run(inputs, check_only=True)
    voltages, loading = columns(result, "voltages"), columns(result, "loading")
    errors = []
    for step, recorded in enumerate(RECORDED[name]):
        # In the low-voltage network, closed switches join three buses to the first.
        assert recorded["voltage_pu"].keys() - voltages.keys() <= {"Bus R0", "Bus I0", "Bus C0"}
        errors += [abs(voltages[bus][step] - pu) for bus, pu in recorded["voltage_pu"].items() if bus in voltages]
        for branch, share in recorded["loading"].items():
            if name != "cigre_mv_meshed" or not branch.startswith("Trafo"):
                assert loading[branch][step] == pytest.approx(share, abs=1e-4)
        assert columns(result, "connection")["losses_kw"][step] == pytest.approx(recorded["losses_kw"], rel=1e-3)
    print(f"{name}: {max(errors):.1e} pu")
    assert max(errors) < 1e-4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved.pop("ext_grid"), "0 external grids"),
        (lambda saved: saved.update(gen=saved["sgen"]), "table `gen`"),
        (lambda saved: saved.update(line=3), "not a network as pandapower"),
    ],
)
def test_a_network_that_cannot_be_modelled_is_refused(tmp_path, change, message):
    saved = json.loads((HERE / "cigre_mv.json").read_text())
    change(saved["_object"])
    (tmp_path / "net.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match=f"network.file.*{message}"):
        from_pandapower(tmp_path, "net.json", RECORDED["cigre_mv"])


def feeder(assets, series, line=None, meshed=False, **network):
    """0.16 Ω at 400 V: r is 0.001 per unit for each kW."""
    line = {"from": "near", "to": "far", "resistance_ohm": 0.16} | (line or {})
    twin = line | {"resistance_ohm": 0.32, "reactance_ohm": 1e-4}
    network |= {"buses": ["near", "far"], "lines": {"a": twin, "b": twin} if meshed else {"lane": line}}
    supplies = {"grid": {"buy_price": "price" if "price" in series else 0.3, "sell_price": 0.01}}
    return inputs_of(
        None, series, members={"home": {"bus": "far", "assets": assets}}, network=network, supplies=supplies
    )


LOAD = {"load": {"type": "demand", "power": "load"}}
STORE = {"type": "battery", "size": 100, "power": 100, "charge_efficiency": 1, "discharge_efficiency": 1}


def test_a_violation_has_its_place_and_time():
    # v × (1 − v) = r × P: 90 kW give 0.9 pu and lose 10 kW, and above 250 kW there is no solution.
    inputs = feeder(LOAD, {"load": [0, 47.5, 90, 0, 300]}, min_voltage=0.96)
    result = run(inputs)
    assert columns(result, "voltages")["far"][:4] == pytest.approx([1, 0.95, 0.9, 1])
    assert result.summary["losses_kwh"] == pytest.approx(12.5)
    collapse, low = result.summary["violations"]
    assert (collapse["kind"], collapse["start"][11:16]) == ("no solution", "04:00")
    assert (low["kind"], low["place"], low["start"][11:16], low["end"][11:16]) == (
        "undervoltage",
        "far",
        "01:00",
        "03:00",
    )
    assert (low["worst"], low["limit"], result.summary["status"]) == (pytest.approx(0.9), 0.96, "violated")


def test_a_network_that_no_operation_can_keep_is_still_checked():
    summary = run(feeder(LOAD | {"battery": STORE}, {"load": [90, 90]}, min_voltage=0.95)).summary
    assert summary["violations"][0]["kind"] == "undervoltage"
    assert any("ignores them" in note for note in summary["notes"])


def test_pv_runs_as_it_comes_unless_curtailing_it_helps():
    # 52.5 kW reach 1.05 pu, and the linear model allows only 51.25.
    roof = {"roof": {"type": "pv", "size": 100, "profile": "sun"}}
    assert run(feeder(roof, {"sun": [0.52, 0]}, max_voltage=1.05)).summary["annual_cost"] is None
    bright = feeder(roof, {"sun": [0.8, 0]}, max_voltage=1.05)
    assert run(bright, check_only=True).summary["violations"][0]["kind"] == "overvoltage"
    assert run(bright).summary["status"] == "holds"


@pytest.mark.parametrize(
    ("changes", "most_kw"),
    [
        ({"min_voltage": 0.95}, 47.5),
        ({"min_voltage": 0.95, "meshed": True}, 47.5),
        # No limit in the file: the linear model has none, and the check has 0.9.
        ({}, 90),
        # 50 kVA at the near end, of which 2.5 kW are lost.
        ({"line": {"max_current_a": 50 / 0.4 / 3**0.5}}, 47.5),
        ({"line": {"limit": 50}}, 47.5),
    ],
)
@pytest.mark.parametrize("day", ["", "2026-01-25"])
def test_operation_is_tightened_until_it_holds(changes, most_kw, day):
    series = {"load": [30] * 24, "price": [0.3] * 5 + [0.05] + [0.3] * 18}
    inputs = feeder(LOAD | {"battery": STORE}, series, **changes)
    summary = (result := run(inputs, day=day)).summary
    assert summary["rounds"][0]["violated_steps"] > 0
    assert (summary["status"], summary["rounds"][-1]["violated_steps"]) == ("holds", 0)
    assert summary["rounds"][-1]["cost"] > summary["rounds"][0]["cost"]
    taken = columns(result, "connection")["import_kw"] - columns(result, "connection")["losses_kw"]
    assert 0.975 * most_kw < taken[5] <= most_kw + 1e-3


def test_a_design_is_sized_until_it_holds():
    battery = STORE | {"size": {"max": 100}, "capex": 500, "lifetime": 10}
    inputs = feeder(LOAD | {"battery": battery}, {"load": [10, 48.5, 10]}, min_voltage=0.95)
    assert run(inputs).summary["status"] == "violated"
    assert run(inputs, resize=True, check_only=True).summary["sizes"] == {"home.battery": 0}
    summary = run(inputs, resize=True).summary
    # The line carries 47.5 of the 48.5 kW. Tightening aims a little inside that.
    assert summary["status"] == "holds"
    assert 1 <= summary["sizes"]["home.battery"] < 1.2


def test_the_room_for_pv_by_hand():
    # 1.05 pu allow 52.5 kW of export. The second step has (52.5 + 4 − 8) / 0.8 to spare, the first more.
    roof = {"roof": {"type": "pv", "size": 10, "profile": "sun"}}
    buses = run(feeder(LOAD | roof, {"load": [30, 4, 0], "sun": [1, 0.8, 0]}, max_voltage=1.05)).summary["buses"]
    assert buses["far"]["pv_room_kw"] == pytest.approx(60.625, rel=1e-3)
    assert buses["far"]["pv_limit"] == {"kind": "overvoltage", "place": "far", "at": "2026-01-25T01:00:00Z"}
    assert buses["near"]["pv_limit"] is None


@pytest.mark.parametrize("name", ["cigre_mv", "cigre_mv_meshed"])
def test_the_room_holds_in_every_step_and_a_little_more_does_not(tmp_path, name):
    random = np.random.default_rng(3)
    steps = [{"load": use, "generation": 0} for use in random.uniform(0.1, 0.7, 24)]
    inputs = from_pandapower(tmp_path, HERE / f"{name}.json", steps)
    network = AcNetwork(inputs.community.network)
    limits, profile = Limits.of(inputs, timeline_of(inputs), network), random.uniform(0.5, 1, 24)
    kw = random.uniform(0, 300, (24, len(network.buses)))

    def with_pv(bus, size):
        net = kw - np.outer(profile * size, np.arange(kw.shape[1]) == bus)
        return Check(network, limits, net, kw / 3, network.flow(net, kw / 3))

    for bus, room in list(enumerate(rooms(with_pv(0, 0), profile, lambda done: None)))[1:]:
        assert not with_pv(bus, room.kw).breaking.any()
        assert with_pv(bus, room.kw * 1.002).breaking.any()


def test_what_cannot_be_checked_is_refused():
    inputs = feeder(LOAD, {"load": [1, 2]})
    with pytest.raises(InputError, match=r"schedule has no electricity of 'home\.load'"):
        run(inputs, schedule={"school.load": Series(start=START, step_seconds=3600, values=[1])})
    with pytest.raises(InputError, match=r"lines\.lane: .*resistance_ohm"):
        run(feeder(LOAD, {"load": [1, 2]}, {"resistance_ohm": 0}))
    with pytest.raises(InputError, match="no `network` section"):
        run(inputs_of(LOAD, {"load": [1, 2]}, supplies=GRID))


def test_an_axis_that_is_split_into_weeks_is_tightened_too():
    series = {"load": [30] * 24 * 22, "price": ([0.3] * 5 + [0.05] + [0.3] * 18) * 22}
    rounds = run(feeder(LOAD | {"battery": STORE}, series, min_voltage=0.95)).summary["rounds"]
    assert rounds[0]["violated_steps"] >= 22
    assert rounds[-1]["violated_steps"] == 0
