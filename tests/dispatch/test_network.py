import json
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from hubloop.errors import InfeasibleError, InputError
from hubloop_cli.examples.catalogue import example_files

TRIANGLE = """
supplies: {grid: {buy_price: 0.1}, gas: {carrier: gas, buy_price: 0.3}}
network:
  buses: [a, b, c]
  lines:
    ab: {from: a, to: b, reactance_ohm: 1}
    bc: {from: b, to: c, reactance_ohm: 1}
    ac: {from: a, to: c, reactance_ohm: 1, limit: 50}
members:
  plant: {bus: b, assets: {unit: {type: generator, size: 100, efficiency: 1}}}
  town: {bus: c, assets: {load: {type: demand, power: load}}}
"""
FEEDER = """
supplies: {grid: {buy_price: 0.2, sell_price: 0.1}}
network:
  buses: [a, b]
  min_voltage: 0.9
  max_voltage: 1.05
  lines: {ab: {from: b, to: a, length: 1000, resistance_ohm_per_km: 0.2, reactance_ohm_per_km: 0.1}}
members:
  farm: {bus: b, assets: {load: {type: demand, power: load}, roof: {type: pv, size: 100, profile: sun}}}
"""


def test_a_full_line_splits_the_prices(written, plan):
    found = plan(written(TRIANGLE, load=[90]))
    assert [found["lines"][name]["flow_kw"][0] for name in ("ab", "bc", "ac")] == pytest.approx([10, 40, 50])
    assert [found["prices"]["buses"][bus][0] for bus in "abc"] == pytest.approx([0.1, 0.3, 0.5])
    assert found["revenues"]["plant"]["unit"]["energy"] == pytest.approx(30 * 0.3)


def test_a_line_in_the_way_is_named(written, plan):
    with pytest.raises(InfeasibleError, match=r"(?s)'town'.*network\.lines\.ac\.limit \(50\)"):
        plan(written(TRIANGLE, load=[200]))


def test_the_voltage_limit_curtails(written, plan):
    found = plan(written(FEEDER, load=[0], sun=[1]))
    assert found["supplies"]["grid"]["export_kw"] == pytest.approx([(1.05**2 - 1) * 160 / (2 * 0.2)])
    assert found["buses"]["b"]["voltage_pu"] == pytest.approx([1.05])


def test_a_transformer_and_reactive_load_lower_the_voltage(written, plan):
    plate = "rating_kva: 400, short_circuit_voltage: 0.05, copper_loss: 0.03, ratio: 1.02"
    station = f"transformers: {{t: {{from: mv, to: a, {plate}}}}}"
    text = FEEDER.replace("[a, b]", f"{{mv: {{voltage_kv: 20}}, a: {{}}, b: {{}}}}\n  power_factor: 0.8\n  {station}")
    square = 1.02**2 - 2 * (0.03 * 40 + 0.04 * 30) / 400 - 2 * (0.2 * 40 + 0.1 * 30) / 160
    assert plan(written(text, load=[40], sun=[0]))["buses"]["b"]["voltage_pu"] == pytest.approx([square**0.5])


def test_a_design_keeps_to_the_network(written, cli, hub):
    path = written(TRIANGLE.replace("size: 100", "size: {max: 100}, fixed_om: 10"), load=[90] * 24 * 22)
    done = cli("design", path, "--json", "--gap", 1e-5, "--hub", hub)
    assert json.loads(done.out)["sizes"]["plant"]["unit"] == pytest.approx(30, abs=0.2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bus: c, ", "", "needs its `bus`"),
        ("bus: c", "bus: d", "no bus 'd'"),
        ("to: b", "to: x", "no bus 'x'"),
        ("[a, b, c]", "[a, b, c, d]", "leads from 'a' to 'd'"),
        ("reactance_ohm: 1, limit", "limit", "give `reactance_ohm`"),
    ],
)
def test_a_wrong_network_is_refused(written, plan, old, new, message):
    with pytest.raises(InputError, match=message):
        plan(written(TRIANGLE.replace(old, new), load=[1]))


def test_thirteen_buses_agree_with_pypsa(tmp_path, plan):
    """pypsa_reference.py made the values, and says what is left out."""
    content = YAML(typ="safe").load(example_files("reserve")["community.yaml"])
    del content["reserve"]
    for name, change in content.pop("variants")["congested"]["network"]["lines"].items():
        content["network"]["lines"][name] |= change
    for member in content["members"].values():
        member["assets"] = {
            name: {key: value for key, value in asset.items() if not key.startswith(("reserve", "ramp", "shift"))}
            for name, asset in member["assets"].items()
            if asset["type"] != "battery"
        }
    content["members"]["n2"]["assets"]["G6"]["variable_om"] += 0.0001
    (path := tmp_path / "community.yaml").write_text(json.dumps(content, default=str))
    found, peer = (
        plan(path, step_seconds=3600),
        json.loads(Path(__file__).with_name("pypsa_reference.json").read_text()),
    )
    for name, flows in peer["flow_mw"].items():
        assert np.array(found["lines"][name]["flow_kw"]) / 1000 == pytest.approx(flows, abs=1e-4)
    for bus, prices in peer["price_per_mwh"].items():
        assert np.array(found["prices"]["buses"][bus]) * 1000 == pytest.approx(prices, abs=1e-4)
    assert np.ptp(list(peer["price_per_mwh"].values()), axis=0).max() > 5


def test_the_example_clears_energy_and_reserve(cli, hub):
    assert cli("init", "reserve", "here").code == 0
    found = json.loads(cli("dispatch", "here/community.yaml", "--step", "1h", "--json", "--hub", hub).out)
    assets = [asset for member in found["schedule"].values() for asset in member.values()]
    held = np.sum([asset["reserve_up_kw"] for asset in assets if "reserve_up_kw" in asset], axis=0)
    assert held == pytest.approx(found["reserve"]["up_required_kw"])
    assert found["unserved_kwh"] == pytest.approx(0)
    assert found["revenues"]["n1"]["ESS1"]["reserve"] > 0
