"""A market cycle of 100 members and of 1,000, through the broker and every service: `python -m tests.benchmarks.cycle`.

A cycle is all from one tick of the clock to the next: telemetry, settlement, forecasts, rounds, set-points and their
confirmations. The figures are the mean of four, one of which has the members' hourly plans for being alone. The first
cycle, which also fits the forecasts and plans the day, is shown apart.
"""

import argparse
import json
import tempfile
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import psutil

from hubloop.transport.mqtt import Connection
from hubloop.v1 import market_pb2
from hubloop_cli.launcher import launch
from tests.benchmarks.watched_hub import street, watched_hub

MOST_SECONDS, MOST_RATIO = 90, 1.2
"""The ratio is to what the count of members grows by: 12 times for 10."""
MANY, SECONDS_ALLOWED = 100_000, 300
MESSAGES_A_MEMBER = 7
"""Beside its bids: telemetry, readings, outlook, set-points, the command, and its confirmation there and back."""


def measure_cycles(members, cycles):
    ticks, clearings, peak_bytes, largest = [], [], 0, 0
    with watched_hub() as watched, closing(watched.deliveries(street(members, 1), 1)) as deliveries:
        for kind, delivery in deliveries:
            if kind in ("tick", "clearing", ""):
                now, usage = time.perf_counter(), watched.usage()
                peak_bytes = max(peak_bytes, sum(resident for _, resident in usage.values()))
            largest = max(largest, len(delivery.payload) if delivery else 0)
            clearings += [delivery.read(market_pb2.Clearing)] if kind == "clearing" else []
            ticks += [(now, usage)] if kind == "tick" else []
            if len(ticks) == cycles + 2:
                break
    if late := [each for each in clearings if each.absent or each.ending == market_pb2.ENDING_DEADLINE]:
        raise SystemExit(f"With {members} members, a cycle ran out of time or went without some:\n{late[0]}")
    (began, _), (first, before), (last, after) = ticks[0], ticks[1], ticks[-1]
    return {
        "members": members,
        "seconds": (last - first) / cycles,
        "slowest_seconds": max(later[0] - earlier[0] for earlier, later in pairwise(ticks[1:])),
        "first_seconds": first - began,
        "peak_mb": peak_bytes / 1e6,
        "rounds": sum(each.rounds for each in clearings[1:]) / cycles,
        "largest_message_bytes": largest,
        "cpu_seconds": {name: (after[name][0] - before[name][0]) / cycles for name in after},
        "mb": {name: after[name][1] / 1e6 for name in after},
    }


def measure_message(count):
    """The CPU seconds that a bid takes in the broker, and in its sender and its receiver together."""
    bid = market_pb2.Bid(member="home_1", cycle=1, round=1, net_kw=[1.5] * 96, scale_kw=4, alone_kw=1)
    with (
        tempfile.TemporaryDirectory(prefix="hubloop-") as folder,
        launch([], Path(folder), broker=True) as hub,
        closing(Connection(hub.broker, ["bid"])) as receiver,
        closing(Connection(hub.broker, [])) as sender,
    ):
        (server,) = psutil.Process(hub.processes["broker"].pid).children()
        receiver.receive(10)
        began = sum(server.cpu_times()[:2]), time.process_time()
        for _ in range(count // 100):
            for _ in range(100):
                sender.publish("bid", bid)
            if not all(receiver.receive(10) for _ in range(100)):
                raise SystemExit("The broker lost a message.")
        spent = sum(server.cpu_times()[:2]) - began[0], time.process_time() - began[1]
    return {"bytes": bid.ByteSize(), "broker_seconds": spent[0] / count, "clients_seconds": spent[1] / count}


def report(small, large, message):
    for each in (small, large):
        print(
            f"{each['members']:>6,} members: {each['seconds']:.1f} s a cycle (slowest {each['slowest_seconds']:.1f} s, "
            f"first {each['first_seconds']:.1f} s), {each['rounds']:.1f} rounds, {each['peak_mb']:,.0f} MB at the peak"
        )
    most = MOST_RATIO * large["members"] / small["members"]
    slower, larger = (large[key] / small[key] for key in ("seconds", "peak_mb"))
    met = max(slower, larger) <= most and large["slowest_seconds"] < MOST_SECONDS
    print(f"{slower:.1f} times the time and {larger:.1f} times the memory.", end=" ")
    print(f"Target: at most {most:g} times, and under {MOST_SECONDS} s: {'met' if met else 'MISSED'}")
    bid_seconds = large["cpu_seconds"]["microhub"] / large["members"] / large["rounds"]
    print(f"A bid: {bid_seconds * 1e3:.2f} ms of CPU in the micro-hub, with its share of building the model")
    print(f"A message of {message['bytes']} bytes: {message['broker_seconds'] * 1e6:.0f} µs in the broker,", end=" ")
    print(f"{message['clients_seconds'] * 1e6:.0f} µs in its sender and its receiver")
    scale, messages = MANY / large["members"], MANY * (MESSAGES_A_MEMBER + large["rounds"])
    print(f"Worked out for {MANY:,} members, in proportion: {messages:,.0f} messages a cycle,", end=" ")
    print(f"the largest of {large['largest_message_bytes'] * scale / 1e6:.0f} MB")
    print(f"  {'':<10}{'CPU s a cycle':>15}{f'cores for {SECONDS_ALLOWED} s':>18}{'GB':>7}")
    for name, seconds in large["cpu_seconds"].items():
        growth_mb = max(large["mb"][name] - small["mb"][name], 0) / (large["members"] - small["members"])
        gigabytes = (large["mb"][name] + growth_mb * (MANY - large["members"])) / 1000
        print(f"  {name:<10}{seconds * scale:>15,.0f}{seconds * scale / SECONDS_ALLOWED:>18.1f}{gigabytes:>7.1f}")
    return {"cycles": [small, large], "bid_seconds": bid_seconds, "message": message, "met": bool(met)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, nargs=2, default=[100, 1000])
    parser.add_argument("--cycles", type=int, default=4)
    parser.add_argument("--json", type=Path, help="Write the figures to this file too.")
    options = parser.parse_args()
    small, large = (measure_cycles(members, options.cycles) for members in options.members)
    figures = report(small, large, measure_message(20_000))
    if options.json:
        options.json.write_text(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()
