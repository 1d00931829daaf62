"""One home's plans of 96 steps, each from new data: a load, a roof, a battery, and a washer that runs without a break.

    python -m tests.benchmarks.home write COMMUNITY FILE DAYS     days spread over the year of the example `home`
    python -m tests.benchmarks.home plan FILE                     the micro-hub's plans for them

A plan's time is all from the cycle's inputs to the set-points: building the model, solving, and the audit.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.series.series import Series
from tests.microhub.rig import MONDAY, Rig

HOME = {
    "limit": 9,
    "battery": {"size": 10, "power": 5},
    "washer": {"power": 2, "hours": 2, "earliest": 8, "latest": 20},
}
ROOF_KW = 5


def write(community, file, count):
    from tests.benchmarks.plain import read_plain

    series, random, days = read_plain(Path(community))[1], np.random.RandomState(0), []

    def quarters(hourly):
        return np.round(np.repeat(hourly.to_numpy(), 4) * random.uniform(0.9, 1.1, 96), 4).tolist()

    for first in np.linspace(0, 364, int(count)).astype(int) * 24:
        day = series.iloc[first : first + 24]
        columns = {"load_kw": day["power"], "sun_kw": ROOF_KW * day["sun"], "buy": day["grid_buy_price"]}
        days.append({"start": MONDAY, "sell": [0.05] * 96} | {name: quarters(one) for name, one in columns.items()})
    Path(file).write_text(json.dumps(HOME | {"days": days}), "utf-8")


def plan(file):
    home = json.loads(Path(file).read_text("utf-8"))
    washer, limits = home["washer"], dict.fromkeys(("import_limit", "export_limit"), home["limit"])
    assets = {
        "load": {"type": "demand", "power": "load_kw"},
        "roof": {"type": "pv", "size": ROOF_KW, "profile": {"series": "sun_kw", "scale": 1 / ROOF_KW}},
        "battery": {"type": "battery", "final_soc": 0.5, **home["battery"]},
        "washer": {
            "type": "appliance",
            "phases": [{"power": washer["power"], "duration": f"{washer['hours']}h"}],
            **{end: f"{washer[end]:02}:00" for end in ("earliest", "latest")},
        },
    }
    supplies, members = {"grid": {"buy_price": "buy", "sell_price": "sell"}}, {"home": {"assets": assets, **limits}}
    content = {"format": 1, "name": "home", "timezone": "UTC", "supplies": supplies, "members": members}
    print(json.dumps({"plans": [_plan(Community.model_validate(content), day) for day in home["days"]]}))


def _plan(community, day):
    # The simulated devices look two days ahead.
    series = {name: Series(day["start"], 900, np.tile(day[name], 2)) for name in day.keys() - {"start"}}
    rig, began = Rig(Inputs(community, series), start=day["start"]), time.perf_counter()
    rig.hub.begin(rig.situation())
    (told,) = rig.hub.setpoints()
    seconds = time.perf_counter() - began
    assert told.values, told.fallback
    return {"seconds": seconds, "net_kw": list(rig.hub.view("home").plan.net_kw)}


if __name__ == "__main__":
    {"write": write, "plan": plan}[sys.argv[1]](*sys.argv[2:])
