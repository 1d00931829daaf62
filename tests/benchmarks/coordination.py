"""The four kinds of coordination in closed loop, each on the same days. The figures do not depend on the machine.

python -m tests.benchmarks.coordination FILE DATE [DATE ...] [--only KIND ...]
"""

import argparse
import json
import tempfile
from contextlib import closing
from pathlib import Path

from hubloop.community.loading import load
from hubloop.transport.codec import inputs_to_message
from hubloop.transport.runs import HubClient
from hubloop.v1 import study_pb2
from hubloop_cli.launcher import launch

KINDS = ["none", "central", "admm", "proportional"]
SERVICES = ["dispatch", "forecast", "gateway", "market", "microhub", "device", "operator"]
SUMMED = ["cost", "imbalance_cost", "mismatch_kwh", "unconverged_cycles", "limit_violations", "deadline_misses"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("days", nargs="+")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    arguments = parser.parse_args()
    inputs, totals = inputs_to_message(load(arguments.file)), {}
    print("kind", "day", *SUMMED, "rounds_mean", "least_gain", sep="\t")
    with (
        tempfile.TemporaryDirectory() as state,
        launch(SERVICES, Path(state), broker=True) as hub,
        closing(HubClient(hub.addresses["operator"])) as client,
    ):
        for kind in arguments.only:
            rows = []
            for day in arguments.days:
                study = study_pb2.Study(
                    inputs=inputs, simulate={"start": day, "coordination": f"COORDINATION_{kind.upper()}"}
                )
                summary = json.loads(client.run(study, lambda _: None)[1].summary_json)
                gains = [each["alone"] - each["bill"] for each in summary["members"].values() if each["alone"]]
                rows.append([*(summary[key] for key in SUMMED), summary["rounds_mean"], min(gains, default=0)])
                print(kind, day, *(round(value, 2) for value in rows[-1]), sep="\t", flush=True)
            *sums, rounds, gains = zip(*rows, strict=True)
            totals[kind] = [*map(sum, sums), sum(rounds) / len(rows), min(gains)]
            print(kind, "all", *(round(value, 2) for value in totals[kind]), sep="\t", flush=True)
    if {"none", "central"} <= totals.keys():
        for kind in sorted(totals.keys() - {"none", "central"}):
            share = (totals["none"][0] - totals[kind][0]) / (totals["none"][0] - totals["central"][0])
            print(f"{kind} wins {share:.1%} of what central saves")


if __name__ == "__main__":
    main()
