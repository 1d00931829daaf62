"""How long a member with every type of asset takes to plan: `python -m tests.benchmarks.microhub`. The target is 1 s.

A plan is all from the cycle's inputs to the set-points: the model, the front of cost, comfort and CO2, and the solve
with whole on/off decisions. The times are those of eight cycles spread over a day.
"""

import statistics
import sys
import time

from tests.microhub.rig import Rig, every_type


def seconds_to_plan(hour, cycle):
    rig = Rig(every_type(), hour, cycle=cycle)
    situation, began = rig.situation(), time.perf_counter()
    rig.hub.begin(situation)
    (told,) = rig.hub.setpoints()
    taken = time.perf_counter() - began
    assert told.values, told.fallback
    assert len(rig.hub.view("home").plan.front) > 1
    return taken


def main():
    for minutes in map(int, sys.argv[1:] or (15, 10, 5)):
        times = [seconds_to_plan(hour, minutes * 60) for hour in range(0, 24, 3)]
        print(f"{minutes:2}-minute steps: median {statistics.median(times):.2f} s, slowest {max(times):.2f} s")


if __name__ == "__main__":
    main()
