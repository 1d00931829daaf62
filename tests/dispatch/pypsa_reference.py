"""Writes pypsa_reference.json: PyPSA's flows and nodal prices for the congested 13-bus example, energy only.

Run it in an environment of its own, with pypsa and pyyaml. Stores, shifting, ramps and reserve are left out, and G6
costs 0.1 EUR/MWh more than G5, so that the optimum is unique.
"""

import json
from pathlib import Path

import numpy as np
import pypsa
import yaml

HERE = Path(__file__).parent
file = yaml.safe_load((HERE.parents[1] / "services/hubloop_cli/examples/reserve/community.yaml").read_text("utf-8"))
series = {name: np.array(entry["values"], dtype=float) for name, entry in file["series"].items()}
network = pypsa.Network()
network.set_snapshots(range(24))
for bus in file["network"]["buses"]:
    network.add("Bus", bus, v_nom=110)
for name, line in file["network"]["lines"].items():
    limit = file["variants"]["congested"]["network"]["lines"].get(name, line)["limit"]
    network.add("Line", name, bus0=line["from"], bus1=line["to"], x=line["reactance_ohm"], s_nom=limit / 1000)
for bus, member in file["members"].items():
    for name, asset in member["assets"].items():
        if asset["type"] == "demand":
            network.add("Load", bus, bus=bus, p_set=series["load"] * asset["power"]["scale"] / 1000)
        elif asset["type"] != "battery":
            network.add(
                "Generator",
                name,
                bus=bus,
                p_nom=asset["size"] / 1000,
                p_min_pu=asset.get("min_load", 0),
                p_max_pu=series.get(asset.get("profile"), 1.0),
                marginal_cost=1000 * (asset["variable_om"] - asset.get("curtailment_price", 0)) + 0.1 * (name == "G6"),
            )
assert network.optimize(solver_name="highs") == ("ok", "optimal")
parts = {"flow_mw": network.lines_t.p0, "price_per_mwh": network.buses_t.marginal_price}
found = {"pypsa": pypsa.__version__} | {key: table.round(5).to_dict("list") for key, table in parts.items()}
(HERE / "pypsa_reference.json").write_text(json.dumps(found).replace("], ", "],\n") + "\n")
