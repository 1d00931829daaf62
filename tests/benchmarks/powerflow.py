"""A year at hourly steps on 100 buses: the AC flow, the violations and each bus's room for PV.

    python tests/benchmarks/powerflow.py [--operate]

It times the study from request to result, on demands and PV as they come. With --operate it also times one with a
battery, whose operation is optimised first.
"""

import sys
import time

import numpy as np

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.series.series import Series
from hubloop.transport.codec import inputs_to_message
from hubloop.v1 import study_pb2
from hubloop_design.powerflow.study import answer

START, STEPS, BUSES = 1_735_689_600, 8760, 100


def study(battery=False):
    """Seven feeders of fourteen homes behind one transformer, with PV on every third."""
    random, hours = np.random.default_rng(0), np.arange(STEPS)
    sun = np.maximum(-np.cos(hours / 24 * 2 * np.pi), 0) * random.uniform(0.1, 0.9, 365).repeat(24)
    series, lines, members = {"sun": sun}, {}, {}
    cable = {"length": 35, "resistance_ohm_per_km": 0.32, "reactance_ohm_per_km": 0.08, "max_current_a": 215}
    for number in range(BUSES - 2):
        name = f"home {number}"
        lines[name] = {"from": f"home {number - 1}" if number % 14 else "busbar", "to": name, **cable}
        series[name] = random.gamma(2, 0.6, STEPS)
        members[name] = {"bus": name, "assets": {"load": {"type": "demand", "power": name}}}
        if number % 3 == 0:
            members[name]["assets"]["roof"] = {"type": "pv", "size": 10, "profile": "sun"}
    if battery:
        members["home 13"]["assets"]["battery"] = {"type": "battery", "size": 50}
    network = {
        "buses": {"station": {"voltage_kv": 20}, "busbar": {}} | {name: {} for name in members},
        "transformers": {"main": {"from": "station", "to": "busbar", "rating_kva": 630}},
        "lines": lines,
        "power_factor": 0.95,
    }
    content = {"format": 1, "name": "100 buses", "timezone": "UTC", "network": network, "members": members}
    community = Community.model_validate(content | {"supplies": {"grid": {"buy_price": 0.3, "sell_price": 0.08}}})
    inputs = Inputs(community, {name: Series(START, 3600, values) for name, values in series.items()})
    return study_pb2.Study(inputs=inputs_to_message(inputs), powerflow={})


def timed(label, message):
    wall, cpu = time.perf_counter(), time.process_time()
    answer(message, lambda progress: None)
    print(f"{label}: {time.perf_counter() - wall:.1f} s, and {time.process_time() - cpu:.1f} s of this process's CPU")


if __name__ == "__main__":
    timed("As it comes (target: under 10 s)", study())
    if "--operate" in sys.argv:
        timed("With the operation optimised", study(battery=True))
