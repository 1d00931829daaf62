"""The wall time and the peak memory of a program with all its processes."""

import json
import os
import signal
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
_SAMPLE_SECONDS = 0.25


class BenchmarkError(Exception):
    """A run failed, or the answers differ."""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    """The highest sum of PSS, which shares a library out among the processes that have loaded it."""
    stopped: bool
    code: int
    printed: str

    @property
    def answer(self):
        """The JSON object that the output ends with."""
        return json.loads(self.printed[("\n" + self.printed).rindex("\n{") :])

    def figures(self):
        return {"seconds": round(self.seconds, 3), "megabytes": round(self.megabytes), "stopped": self.stopped}

    def __str__(self):
        if self.stopped:
            return f"over {self.seconds:.1f} s, {self.megabytes:,.0f} MB by then"
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def measure(command, most_seconds, *, codes=(0,), memory=True):
    """It is `stopped` after `most_seconds`. An exit code outside `codes` is a failure."""
    with tempfile.TemporaryDirectory() as scratch, Path(scratch, "out").open("w+") as out:
        environment = os.environ | {"HUBLOOP_STATE": scratch, "TMPDIR": scratch, "PYTHONDONTWRITEBYTECODE": ""}
        ended, late, peak, errors = threading.Event(), threading.Event(), [0], Path(scratch, "errors")
        with errors.open("w") as log:
            began = time.perf_counter()
            process = subprocess.Popen(
                list(map(str, command)), cwd=ROOT, env=environment, stdout=out, stderr=log, start_new_session=True
            )

        def watch():
            while not ended.wait(_SAMPLE_SECONDS):
                peak[0] = max(peak[0], _memory_of(process.pid) if memory else 0)
                if time.perf_counter() - began > most_seconds:
                    late.set()
                    _end(process)

        (watching := threading.Thread(target=watch)).start()
        try:
            code, seconds = process.wait(), time.perf_counter() - began
        finally:
            ended.set()
            watching.join()
            _end(process)
        if code not in codes and not late.is_set():
            last = "\n".join(errors.read_text(errors="replace").splitlines()[-12:])
            raise BenchmarkError(f"`{' '.join(map(str, command))}` ended with exit code {code}:\n{last}")
        out.seek(0)
        stopped = late.is_set() and code not in codes
        return Run(most_seconds if stopped else seconds, peak[0] / 1e6, stopped, code, out.read())


def _memory_of(pid):
    total = 0
    with suppress(psutil.Error):
        for process in [first := psutil.Process(pid), *first.children(recursive=True)]:
            with suppress(psutil.Error):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.rss)
    return total


def _end(process):
    """What hubloop starts in other groups ends with its parent."""
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
