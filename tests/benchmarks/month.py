"""Each service's memory through a simulated month of three homes: `python -m tests.benchmarks.month`.

Memory is flat if, from the end of the first week to the last day, no service grows by more than a twentieth.
"""

import argparse
import json
from contextlib import closing
from pathlib import Path

from hubloop.times import DAY
from hubloop.v1 import loop_pb2
from tests.benchmarks.watched_hub import START, street, watched_hub

MOST_GROWTH, SETTLING_DAYS = 0.05, 7


def megabytes_by_day(homes, days):
    """Resident, with child processes, as the last cycle of each day begins."""
    found = {}
    with watched_hub() as watched, closing(watched.deliveries(street(homes, days), days)) as deliveries:
        for kind, delivery in deliveries:
            if kind == "tick" and (delivery.read(loop_pb2.Tick).now - START) % DAY == DAY - 900:
                for name, (_, resident) in watched.usage().items():
                    found.setdefault(name, []).append(resident / 1e6)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--homes", type=int, default=3)
    parser.add_argument("--json", type=Path, help="Write the figures to this file too.")
    options = parser.parse_args()
    found, settled = megabytes_by_day(options.homes, options.days), min(SETTLING_DAYS, (options.days + 1) // 2)
    print(f"{'MB on day':<10}{''.join(f'{name:>10}' for name in found)}")
    for day in range(options.days):
        print(f"{day + 1:<10}{''.join(f'{values[day]:>10.1f}' for values in found.values())}")
    growth = {name: values[-1] / values[settled - 1] - 1 for name, values in found.items()}
    print(f"{f'since {settled}':<10}{''.join(f'{share:>+10.1%}' for share in growth.values())}")
    met = bool(max(growth.values()) <= MOST_GROWTH)
    print(f"Target: no service grows by more than {MOST_GROWTH:.0%}: {'met' if met else 'MISSED'}")
    if options.json:
        options.json.write_text(json.dumps({"mb_by_day": found, "growth": growth, "met": met}, indent=2))


if __name__ == "__main__":
    main()
