"""Time and memory of a hubloop command, all its processes together. Run by hand, with whole paths:

    python tests/benchmarks/command.py demo
    python tests/benchmarks/command.py design $HUBLOOP_TEST_DATA/communities/village-h2.yaml

RSS counts a library once for each process that has loaded it. PSS shares it out, and is what the machine gives up.
"""

import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from os import environ

import psutil


def main():
    peaks, cpu, began = {"pss": 0, "rss": 0, "processes": 0}, {}, time.monotonic()
    command = [sys.executable, "-m", "hubloop_cli", *sys.argv[1:]]
    with (
        tempfile.TemporaryDirectory() as folder,
        psutil.Popen(
            command, cwd=folder, env=environ | {"HUBLOOP_STATE": folder}, stderr=subprocess.PIPE, text=True
        ) as run,
    ):

        def stamp():
            for line in run.stderr:
                print(f"{time.monotonic() - began:6.1f} s  {line.rstrip()}", flush=True)

        (stamping := threading.Thread(target=stamp)).start()
        while run.poll() is None:
            now = dict.fromkeys(peaks, 0)
            for process in [run, *run.children(recursive=True)]:
                with suppress(psutil.Error):
                    memory, cpu[process.pid] = process.memory_full_info(), sum(process.cpu_times()[:2])
                    now = {
                        "pss": now["pss"] + memory.pss,
                        "rss": now["rss"] + memory.rss,
                        "processes": now["processes"] + 1,
                    }
            peaks = {name: max(peaks[name], now[name]) for name in peaks}
            with suppress(psutil.TimeoutExpired):
                run.wait(1)
        stamping.join()
    print(
        f"\n{time.monotonic() - began:.1f} s, {sum(cpu.values()):.0f} s of CPU, {peaks['processes']} processes, "
        f"peak PSS {peaks['pss'] / 1e9:.2f} GB, peak RSS {peaks['rss'] / 1e9:.2f} GB (sampled each second)"
    )
    return run.returncode


if __name__ == "__main__":
    sys.exit(main())
