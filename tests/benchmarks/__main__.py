"""`make bench`: hubloop and its peers on the same problems, as whole processes with the same HiGHS.

It exits with 1 if a run fails or answers differ. A missed target is printed, and is no failure.
"""

import argparse
import os
import signal
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from tests.benchmarks import rows
from tests.benchmarks.bench import EXAMPLE, MEASURED, QUICK_DAYS, Bench, environment_of
from tests.benchmarks.measure import ROOT

PEERS = ("pypsa", "oemof", "emhass", "highs")
# Each row with its communities. Those that wait longest for a peer come last.
_ROWS = [
    (rows.startup, []),
    (rows.plan, []),
    (rows.front, ["quarter", f"{EXAMPLE}home"]),
    (rows.members, ["sierra-crest", f"{EXAMPLE}home"]),
    (rows.day, ["sierra-crest", f"{EXAMPLE}street"]),
    (rows.cycle, []),
    (rows.month, []),
    (rows.design, ["ouessant", "quarter", "sierra-crest", f"{EXAMPLE}home"]),
    (rows.milp, ["village-h2", f"{EXAMPLE}village"]),
]


def available(examples):
    found, measured = {}, bool(os.environ.get("HUBLOOP_TEST_DATA"))
    for row, communities in _ROWS:
        found |= {} if communities else {row.__name__: row}
        for name in communities:
            if measured if name in MEASURED else examples:
                found[f"{row.__name__}:{name}"] = partial(row, name=name)
    return found


def parse(arguments):
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="such as design or design:quarter, in the order to run. Default: all")
    add("--list", action="store_true", help="name the rows, and run none")
    add("--install", action="store_true", help="make the peers' environments, and run no row")
    add("--quick", action="store_true", help=f"{QUICK_DAYS} days for the year, to see that the answers agree")
    add("--no-examples", action="store_true", help="where a row takes a community, only those in HUBLOOP_TEST_DATA")
    add("--peers", default=",".join(PEERS), metavar="NAMES", help="between commas, or none. Default: %(default)s")
    add("--most-minutes", type=float, default=15, metavar="N", help="for any one run. Default: %(default)s")
    default = ROOT / "runs" / "bench" / time.strftime("%Y%m%d-%H%M%S.json")
    add("--json", type=Path, default=default, metavar="FILE", help="the results so far. Default: under runs/bench")
    options = parser.parse_args(arguments)
    options.peers = set(options.peers.split(",")) - {"none"}
    if unknown := options.peers - set(PEERS):
        parser.error(f"there is no peer {min(unknown)}. The peers are {', '.join(PEERS)}.")
    known, chosen = available(not options.no_examples), {}
    for wanted in options.rows:
        if not (found := {name: row for name, row in known.items() if wanted in (name, name.partition(":")[0])}):
            parser.error(f"there is no row {wanted}; some need HUBLOOP_TEST_DATA. The rows are {', '.join(known)}.")
        chosen |= found
    return options, chosen or known


def main(arguments=None):
    options, chosen = parse(arguments)
    if options.list:
        print("\n".join(chosen))
        return 0
    if options.install:
        for peer in sorted(options.peers - {"highs"}):
            environment_of(peer)
        return 0
    with tempfile.TemporaryDirectory(prefix="hubloop-bench-") as scratch:
        bench = Bench(options, Path(scratch))
        print(f"HiGHS {bench.results['versions']['highspy']}, {bench.results['cores']} cores. Memory is peak PSS.")
        for name, row in chosen.items():
            bench.begin(name)
            try:
                row(bench)
            except Exception as error:
                bench.fail("failure", error)
    print(f"\nThe results are in {options.json}.")
    if bench.failed:
        print(f"FAILED: {', '.join(dict.fromkeys(bench.failed))}")
    return int(bool(bench.failed))


if __name__ == "__main__":
    # So that the run under way is ended too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
