"""A community with several times the homes of another, each of them different. They are stand-ins, not measurements.

    python -m tests.benchmarks.larger FILE FOLDER [--times 10] [--street]

A new home has another home's load from up to three weeks away, moved by up to an hour and scaled, a blend of two roofs'
yields on the same day, and sizes of its own. What the design may choose, and the supplies' limits, grow in proportion.
"""

import argparse
import copy
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.plain import read_plain, write_plain


def enlarge(file, folder, times=10, street=False):
    """Writes `folder/community.yaml`, and gives its path. `street` is for the example `home`, which has no commons."""
    community, series = read_plain(file)
    if street:
        community["members"] = _home_and_commons(community["members"]["house"]["assets"])
    random, members = np.random.RandomState(0), community["members"]
    assets = {name: list(member["assets"].values()) for name, member in members.items()}
    homes = [name for name in members if not any(isinstance(one.get("size"), dict) for one in assets[name])]
    yields = [one["profile"] for name in homes for one in assets[name] if one["type"] == "pv"]
    columns = {name: series[name].to_numpy() for name in series}
    for number in range(2, times + 1):
        for home in homes:
            members[name := f"{home}_{number}"] = copy.deepcopy(members[home])
            for key, asset in members[name]["assets"].items():
                _vary(asset, f"{name}_{key}", columns, yields, random)
    for asset in (one for own in assets.values() for one in own if isinstance(one.get("size"), dict)):
        asset["size"]["max"] *= times
    for supply in community["supplies"].values():
        supply |= {limit: supply[limit] * times for limit in ("import_limit", "export_limit") if limit in supply}
    community["name"] += f", {times} times the homes (stand-ins)"
    return write_plain(community, pd.DataFrame(columns, series.index), folder)


def _home_and_commons(assets):
    home = {
        "power": assets["power"],
        "roof": {"type": "pv", "size": 2, "profile": "sun"},
        "battery": {"type": "battery", "size": 3, "power": 2},
    }
    return {"commons": {"assets": {name: assets[name] for name in ("roof", "battery")}}, "home": {"assets": home}}


def _vary(asset, name, columns, yields, random):
    if asset["type"] == "demand":
        hours = 168 * random.choice([-3, -2, -1, 1, 2, 3]) + random.randint(-1, 2)
        columns[name] = np.round(np.roll(columns[asset["power"]], hours) * random.uniform(0.7, 1.3), 3)
        asset["power"] = name
    elif asset["type"] == "pv":
        share = random.uniform(0.5, 0.9)
        columns[name] = np.round(share * columns[asset["profile"]] + (1 - share) * columns[random.choice(yields)], 4)
        asset["profile"] = name
    for field in ("size", "power"):
        if isinstance(asset.get(field), int | float):
            asset[field] = round(asset[field] * random.uniform(0.7, 1.3), 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--times", type=int, default=10)
    parser.add_argument("--street", action="store_true")
    print(enlarge(**vars(parser.parse_args())))
