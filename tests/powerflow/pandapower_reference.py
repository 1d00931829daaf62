"""Records two CIGRE networks as pandapower saves them, and pandapower's power flow on them.

Run by hand, where pandapower is installed: python tests/powerflow/pandapower_reference.py

The networks are the European medium- and low-voltage benchmarks of CIGRE Task Force C6.04.02 (Technical Brochure 575,
2014), as pandapower builds them. pandapower is under the BSD 3-clause licence, and is the work of the University of
Kassel, Fraunhofer IEE and its contributors.
"""

import json
from pathlib import Path

import pandapower
import pandapower.networks

HERE = Path(__file__).parent
# Factors on the loads and on the generators, one pair for each step.
STEPS = [(1.0, 0.0), (0.7, 0.5), (0.1, 1.0)]
TABLES = ["bus", "line", "trafo", "switch", "ext_grid", "load", "sgen"]


def meshed():
    """With all ties closed, and taps and iron losses, which the benchmark lacks."""
    net = pandapower.networks.create_cigre_network_mv(with_der="pv_wind")
    net.switch["closed"] = True
    taps = {"tap_side": ["hv", "lv"], "tap_pos": [-2.0, 1.0], "tap_neutral": 0.0, "tap_step_percent": 1.25}
    for column, values in (taps | {"tap_changer_type": "Ratio", "pfe_kw": 14.0, "i0_percent": 0.07}).items():
        net.trafo[column] = values
    return net


def record(name, net):
    saved = json.loads(pandapower.to_json(net))
    saved["_object"] = {key: saved["_object"][key] for key in [*TABLES, "f_hz", "version"]}
    (HERE / f"{name}.json").write_text(json.dumps(saved) + "\n")
    steps = []
    for load, generation in STEPS:
        net.load["scaling"], net.sgen["scaling"] = load, generation
        pandapower.runpp(net, numba=False, tolerance_mva=1e-10)
        loading = [*zip(net.line.name, net.res_line.loading_percent, strict=True)]
        loading += zip(net.trafo.name, net.res_trafo.loading_percent, strict=True)
        steps.append(
            {
                "load": load,
                "generation": generation,
                "voltage_pu": dict(zip(net.bus.name, net.res_bus.vm_pu.round(8), strict=True)),
                "loading": {branch: round(percent / 100, 8) for branch, percent in loading},
                "losses_kw": round(1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()), 5),
            }
        )
    return steps


if __name__ == "__main__":
    networks = {
        "cigre_mv": pandapower.networks.create_cigre_network_mv(with_der="pv_wind"),
        "cigre_mv_meshed": meshed(),
        "cigre_lv": pandapower.networks.create_cigre_network_lv(),
    }
    found = {"pandapower": pandapower.__version__} | {name: record(name, net) for name, net in networks.items()}
    (HERE / "pandapower_reference.json").write_text(json.dumps(found) + "\n")
