"""A community as plain YAML beside one CSV file of its series, which hubloop and every peer can read.

python -m tests.benchmarks.plain FILE FOLDER [--days N]
"""

import argparse
from pathlib import Path

import pandas as pd
import yaml

from hubloop.community.fields import SeriesUse
from hubloop.community.loading import load
from hubloop.model.timeline import timeline_of


def read_plain(file, days=None):
    """The file as a dictionary, and its series at hourly steps in hubloop's units, by UTC time.

    A price becomes a series of its own. `days` keeps that many, from a quarter of the way into the time axis.
    """
    inputs, community = load(file), yaml.safe_load(file.read_text("utf-8"))
    timeline, uses = timeline_of(inputs, "", 3600), {name: SeriesUse(series=name) for name in inputs.series}
    for name, supply in community.get("supplies", {}).items():
        for field in ("buy_price", "sell_price"):
            if isinstance(supply.get(field), dict):
                supply[field] = f"{name}_{field}"
                uses[supply[field]] = getattr(inputs.community.supplies[name], field)
    columns = {name: inputs.values(use, timeline.starts, timeline.ends) for name, use in uses.items()}
    series = pd.DataFrame(columns, pd.to_datetime(timeline.starts, unit="s", utc=True).rename("time"))
    return community, series if days is None else series.iloc[len(series) // 96 * 24 :].head(24 * days)


def write_plain(community, series, folder):
    folder.mkdir(parents=True, exist_ok=True)
    series.to_csv(folder / "series.csv", date_format="%Y-%m-%dT%H:%MZ", float_format="%.8g")
    written = community | {"series": {name: {"file": "series.csv", "column": name} for name in series}}
    (file := folder / "community.yaml").write_text(yaml.safe_dump(written, sort_keys=False), "utf-8")
    return file


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int)
    options = parser.parse_args()
    write_plain(*read_plain(options.file, options.days), options.folder)
