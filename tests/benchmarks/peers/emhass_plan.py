"""A home's plans by EMHASS, for the days that `tests.benchmarks.home` wrote.

It keeps its model from plan to plan and only changes the data, as its server does. Only the optimiser is timed.
"""

import argparse
import asyncio
import json
import logging
import time
from pathlib import Path

import emhass
import highspy
import numpy as np
import pandas as pd
from emhass import utils
from emhass.optimization import Optimization

COSTS = "unit_load_cost", "unit_prod_price"


def optimiser(home, gap):
    root, log = Path(emhass.__file__).parent, logging.getLogger("emhass")
    paths = {"root_path": root, "data_path": Path.cwd(), "associations_path": root / "data" / "associations.csv"}
    config = json.loads((root / "data" / "config_defaults.json").read_text("utf-8"))
    battery, washer = home["battery"], home["washer"]
    config |= {
        "optimization_time_step": 15,
        "lp_solver_mip_rel_gap": gap,
        "num_threads": 1,
        "set_use_pv": True,
        "set_use_battery": True,
        "set_nodischarge_to_grid": False,
        "maximum_power_from_grid": 1000 * home["limit"],
        "maximum_power_to_grid": 1000 * home["limit"],
        "battery_nominal_energy_capacity": 1000 * battery["size"],
        "battery_charge_power_max": 1000 * battery["power"],
        "battery_discharge_power_max": 1000 * battery["power"],
        "battery_minimum_state_of_charge": 0.0,
        "battery_maximum_state_of_charge": 1.0,
        "number_of_deferrable_loads": 1,
        "nominal_power_of_deferrable_loads": [1000.0 * washer["power"]],
        "operating_hours_of_each_deferrable_load": [washer["hours"]],
        "start_timesteps_of_each_deferrable_load": [4 * washer["earliest"]],
        "end_timesteps_of_each_deferrable_load": [4 * washer["latest"]],
        "set_deferrable_load_single_constant": [True],
    }
    config |= {key: one[:1] for key, one in config.items() if "def" in key and isinstance(one, list)}
    config["is_electric_load"] = [True]
    secrets = {"time_zone": "UTC", "Latitude": 0.0, "Longitude": 0.0, "Altitude": 0.0}
    params = asyncio.run(utils.build_params(paths, secrets, config, log))
    return Optimization(*utils.get_yaml_parse(params, log), *COSTS, "profit", paths, log, num_timesteps=96)


def plan(kept, day):
    steps = pd.date_range(pd.Timestamp(day["start"], unit="s", tz="UTC"), periods=96, freq="15min")
    prices = pd.DataFrame(dict(zip(COSTS, (day["buy"], day["sell"]), strict=True)), steps)
    sun, load = (pd.Series(1000 * np.array(day[name]), steps) for name in ("sun_kw", "load_kw"))
    began = time.perf_counter()
    found = kept.perform_naive_mpc_optim(prices, sun, load, 96, soc_init=0.5, soc_final=0.5)
    seconds = time.perf_counter() - began
    if not kept.optim_status.startswith("Optimal") or "Relaxed" in kept.optim_status:
        raise SystemExit(f"EMHASS ended with {kept.optim_status}.")
    return {"seconds": seconds, "net_kw": (found["P_grid"] / 1000).tolist()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("file", type=Path)
    parser.add_argument("gap", type=float)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    home = json.loads(options.file.read_text("utf-8"))
    kept = optimiser(home, options.gap)
    print("\n" + json.dumps({"plans": [plan(kept, day) for day in home["days"]], "highs": highspy.Highs().version()}))
