"""The speed of forecasts, on stand-in series. Run it by hand on a quiet machine:

python -m tests.benchmarks.forecast [--members 100] [--days 60]
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hubloop.series.series import Series
from hubloop.times import DAY, HOUR
from hubloop.transport.forecasts import ForecastClient
from hubloop.transport.rpc import open_channel
from hubloop.v1.loop_pb2 import WallTime
from hubloop_cli.launcher import launch
from hubloop_forecast.backtest import backtest
from hubloop_forecast.predicting import Question
from tests.forecast.made_up import START, inputs_of, load, set_of, sunshine

LEVELS = (0.1, 0.9)


def homes(count, days, step, **fields):
    """Each has a load and a roof of its own orientation. The series go on for a day after `days`."""
    series, members = {}, {}
    for home in range(count):
        series[f"load_{home}"] = load(days + 1, home, noise=0.5, step=step)
        sun = sunshine(days + 1, home)
        series[f"sun_{home}"] = Series(START, step, (sun.values / 1000).repeat(HOUR // step))
        roof = {"type": "pv", "size": 5, "profile": f"sun_{home}", "azimuth": 130 + home % 100}
        members[f"home_{home}"] = {"assets": {"load": {"type": "demand", "power": f"load_{home}"}, "roof": roof}}
    return inputs_of(series, members=members, **fields)


def cycle(client, inputs, origin):
    """The seconds that it takes to feed a cycle's readings, and get the next 24 hours with two quantiles."""
    began = time.perf_counter()
    readings = {}
    for name, series in inputs.series.items():
        index = (origin - 900 - series.start) // series.step_seconds
        readings[name] = Series(origin - 900, 900, series.values[index : index + 1])
    client.feed(readings)
    client.get(origin, DAY, 900, quantiles=LEVELS)
    return time.perf_counter() - began


def simulated_day(client):
    inputs, began = homes(17, 200, HOUR), time.perf_counter()
    client.open(inputs)
    for number in range(96):
        cycle(client, inputs, START + 200 * DAY + 900 * number)
    print(f"A simulated day of 17 homes, with the fitting: {time.perf_counter() - began:.1f} s")


def live_cycles(client, members, days):
    # The feeder's alerts come after the fitting, so one that is certain tells when that is done.
    inputs = homes(members, days, 900, supplies={"grid": {"buy_price": 0.3, "import_limit": 0.01}})
    origin, began = START + days * DAY, time.perf_counter()
    client.open(inputs, live=True, wall_time=WallTime(origin=origin, real_origin=time.time(), speed=1e-6))
    meanwhile = []
    while not client.get(origin, 900, 900, ["load_0"]).notes:
        meanwhile.append(cycle(client, inputs, origin))
        time.sleep(20)
    print(f"Fitting {members} members on {days} days at 15 minutes: within {time.perf_counter() - began:.0f} s")
    print(f"A cycle during the fitting: median {statistics.median(meanwhile):.2f} s, longest {max(meanwhile):.2f} s")
    cycles = [cycle(client, inputs, origin + 900 * number) for number in range(1, 9)]
    print(f"{members} members once fitted: median {statistics.median(cycles):.2f} s, longest {max(cycles):.2f} s")


def backtests():
    for step in (HOUR, 900):
        series, began = load(365, noise=0.5, step=step), time.perf_counter()
        forecasts = set_of({"load": series}, with_trees=True)
        backtest(forecasts, "load", 180, Question(series.end, DAY, step), whole_days=True)
        print(f"A 180-day backtest at {step // 60} minutes: {time.perf_counter() - began:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=100)
    parser.add_argument("--days", type=int, default=60)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as state,
        launch(["forecast"], Path(state)) as hub,
        open_channel(hub.addresses["forecast"]) as channel,
    ):
        client = ForecastClient(channel, "benchmark")
        simulated_day(client)
        live_cycles(client, options.members, options.days)
    backtests()


if __name__ == "__main__":
    main()
