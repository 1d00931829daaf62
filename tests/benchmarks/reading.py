"""Time and memory of reading series and community files. Run by hand: `python tests/benchmarks/reading.py [--quick]`.

Each case runs in a process of its own, after the imports. --quick leaves out the largest sizes.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

SERIES = "from hubloop.series.reading import read; job = lambda: read(path, zone='Europe/Berlin')"
COMMUNITY = "from hubloop.community.loading import load; job = lambda: load(path)"
# The peak is read from /proc, since getrusage would count this parent's memory too.
TIMED = """
import re, sys, time
path = sys.argv[1]
{}
began = time.perf_counter()
job()
print(time.perf_counter() - began, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
HOMES = """\
format: 1
name: Homes
timezone: Europe/Berlin
supplies: {{grid: {{buy_price: 0.3}}}}
series:
  load_$n: {{repeat: {columns}, file: homes.csv, column: home_$n, unit: kW}}
members:
  home_$n:
    repeat: {members}
    assets:
      load: {{type: demand, power: load_{series}}}
      roof: {{type: pv, size: 5, profile: 0.1}}
      battery: {{type: battery, size: 10}}
"""


def measure(label, setup, path):
    done = subprocess.run([sys.executable, "-c", TIMED.format(setup), path], check=True, stdout=subprocess.PIPE)
    seconds, kilobytes = map(float, done.stdout.split())
    print(f"| {label} | {seconds:.2f} | {kilobytes / 1024:.0f} |", flush=True)


def table(years, step, columns=("Load [kWh]",)):
    stamps = pd.date_range("2015-01-01", f"{2015 + years}-01-01", freq=step, tz="Europe/Berlin", inclusive="left")
    values = np.random.default_rng(0).gamma(2, 0.2, (len(stamps), len(columns))).round(3)
    return pd.DataFrame(values, stamps.tz_localize(None).rename("Time"), columns)


def main(folder, quick):
    print("| Case | Seconds | Peak MB |\n| --- | --- | --- |")
    year = table(1, "15min")
    writers = {
        "CSV": year.to_csv,
        "CSV, German": lambda path: year.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
        "xlsx": lambda path: year.to_excel(path, engine="openpyxl"),
        "JSON": lambda path: year.reset_index().to_json(path, orient="records", date_format="iso"),
        "Parquet": year.to_parquet,
    }
    for name, write in writers.items():
        write(path := folder / "year.xlsx")
        measure(f"A year at 15 min, {name}", SERIES, path)
    for years in (1,) if quick else (1, 10):
        table(years, "1min").to_csv(path := folder / "minutes.csv")
        measure(f"{years} y at 1 min, CSV", SERIES, path)
    table(1, "1h", [f"home_{n + 1}" for n in range(200)]).to_csv(folder / "homes.csv")
    (path := folder / "homes.yaml").write_text(HOMES.format(columns=200, members=200, series="$n"))
    measure("200 homes, each with its own hourly year", COMMUNITY, path)
    for members in (1000,) if quick else (1000, 10_000):
        path.write_text(HOMES.format(columns=1, members=members, series=1))
        measure(f"{members:,} members of three assets", COMMUNITY, path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), "--quick" in sys.argv)
