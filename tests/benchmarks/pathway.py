"""Ten packages over five periods, from the command line: python tests/benchmarks/pathway.py [OPTIONS OF pathway]."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hubloop_cli.examples.catalogue import write_example


def measure(file, options):
    command = [sys.executable, "-m", "hubloop_cli", "pathway", file, "--json", *options]
    began = time.perf_counter()
    summary = json.loads(subprocess.run(command, cwd=file.parent, check=True, stdout=subprocess.PIPE).stdout)
    print(
        f"{' '.join(options) or 'defaults':20} {time.perf_counter() - began:6.1f} s, {len(summary['packages'])} "
        f"packages, {len(summary['pathways'][0]['periods'])} periods, {summary['states_run']} of {summary['states']} "
        f"states run, net present cost {summary['net_present_cost']:,.0f}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        example = write_example("pathway", Path(folder))[0]
        for options in [sys.argv[1:]] if sys.argv[1:] else [[], ["--step", "1h"], ["--best", "20"]]:
            measure(example, options)
