"""The speed of a simulated day through the broker and every service. Run it by hand on a quiet machine:

python -m tests.benchmarks.simulate FILE --start DATE [other options of `hubloop simulate`]
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def main():
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as printed:
        command = [sys.executable, "-m", "hubloop_cli", "simulate", *sys.argv[1:], "--out", out, "--json"]
        began, peak, seconds = time.perf_counter(), 0, {}
        process = psutil.Popen(command, stdout=printed)
        while True:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_full_info().pss for each in family))
                for each in family:
                    words = each.cmdline()
                    name = words[words.index("serve") + 1] if "serve" in words else "other"
                    seconds[each.pid] = ("operator and command" if each is process else name, sum(each.cpu_times()[:2]))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                if code := process.wait(1):
                    sys.exit(code)
                break
        wall = time.perf_counter() - began
        printed.seek(0)
        summary = json.load(printed)
    simulated = summary["cycles"] * summary["cycle_minutes"] * 60
    print(f"{wall:.1f} s, start-up included: {simulated / wall:,.0f} times real time")
    print(f"{peak / 1e6:,.0f} MB at the peak, all processes together; {summary['rounds_mean']:.1f} rounds a cycle")
    for name in sorted({name for name, _ in seconds.values()}):
        print(f"  {name:<22}{sum(used for other, used in seconds.values() if other == name):6.1f} s of CPU")


if __name__ == "__main__":
    main()
