"""What the rows of `make bench` share: the communities, the peers' environments, and the record of results."""

import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from tests.benchmarks.measure import ROOT, BenchmarkError, measure

PEERS = Path(__file__).parent / "peers"
MEASURED = ("ouessant", "quarter", "sierra-crest", "village-h2")
EXAMPLE = "example-"
QUICK_DAYS = 21
_ENVIRONMENTS = ROOT / ".tools" / "peers"
_HUBLOOP = Path(sys.executable).with_name("hubloop")


class Bench:
    def __init__(self, options, scratch):
        self.quick, self.peers, self.scratch = options.quick, options.peers, scratch
        self.most_seconds = 60 * options.most_minutes
        self._file, self._row, self._designs, self._ready = options.json, {}, {}, set()
        self._name, self.failed = "", []
        versions = {name: version(name) for name in ("hubloop", "highspy")}
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.results = {"format": 1, "quick": self.quick, "cores": cores, "versions": versions, "rows": {}}

    def begin(self, name):
        self._name = name
        self._row = self.results["rows"][name] = {}
        print(f"\n{name}", flush=True)

    def record(self, label, text, **figures):
        print(f"  {label:<30} {text}", flush=True)
        self._row[label] = {"text": str(text), **figures}
        self._file.parent.mkdir(parents=True, exist_ok=True)
        self._file.write_text(json.dumps(self.results, indent=1) + "\n", "utf-8")

    def fail(self, label, error):
        self.failed.append(self._name)
        self.record(label, f"FAILED. {error if isinstance(error, BenchmarkError) else repr(error)}", failed=True)

    def judge(self, label, text, met, **figures):
        """A missed target is a finding, and no failure of the run. `met` is None where the figures cannot tell."""
        verdict = "not judged on a quick run" if self.quick else {True: "met", False: "MISSED", None: "undecided"}[met]
        self.record(label, f"{text}: {verdict}", met=None if self.quick else met, **figures)

    def hubloop(self, *arguments, most_seconds=None, **options):
        return measure([_HUBLOOP, *arguments], most_seconds or self.most_seconds, **options)

    def study(self, *arguments, **options):
        """With its report and tables, as a user gets them."""
        shutil.rmtree(out := self.scratch / "out", ignore_errors=True)
        return self.hubloop(*arguments, "--out", out, "--json", **options)

    def design(self, file, gap):
        """Measured once, for all the rows that compare with it."""
        if (file, gap) not in self._designs:
            self._designs[file, gap] = finished(self.study("design", file, "--gap", gap))
        return self._designs[file, gap]

    def script(self, module, *arguments):
        return finished(measure([sys.executable, "-m", f"tests.benchmarks.{module}", *arguments], self.most_seconds))

    def written(self, name):
        """The community's own file."""
        if not name.startswith(EXAMPLE):
            return Path(os.environ["HUBLOOP_TEST_DATA"], "communities", f"{name}.yaml").resolve()
        if not (folder := self.scratch / name).exists():
            self.hubloop("init", name.removeprefix(EXAMPLE), folder)
        return folder / "community.yaml"

    def plain(self, name):
        if not (folder := self.scratch / f"plain-{name}").exists():
            self.script("plain", self.written(name), folder, *(["--days", QUICK_DAYS] if self.quick else []))
        return folder / "community.yaml"

    def community(self, name):
        return self.plain(name) if self.quick else self.written(name)

    def peer(self, name, script, *arguments, most_seconds):
        command = [environment_of(name), PEERS / script]
        if name not in self._ready:
            # Its bytecode is written and its files are cached, as hubloop's are.
            measure([*command, "--help"], 600)
            self._ready.add(name)
        run = measure([*command, *arguments], most_seconds)
        if not run.stopped and run.answer["highs"] != _highs():
            raise BenchmarkError(f"{name} ran HiGHS {run.answer['highs']}, and hubloop has {_highs()}.")
        return run


def finished(run):
    if run.stopped:
        raise BenchmarkError(f"It was stopped: {run}. --most-minutes allows more.")
    return run


def environment_of(peer):
    """Its Python. `peers/NAME.txt` pins all but HiGHS, which is hubloop's own version."""
    folder, highs = _ENVIRONMENTS / peer, f"highspy=={version('highspy')}"
    pins, python = f"{(PEERS / f'{peer}.txt').read_text('utf-8')}{highs}\n", folder / "bin" / "python"
    if not ((made := folder / "installed.txt").exists() and made.read_text("utf-8") == pins and python.exists()):
        print(f"  (installing {peer} into {folder.relative_to(ROOT)})", flush=True)
        uv = shutil.which("uv") or ROOT / ".tools" / "bin" / "uv"
        subprocess.run([uv, "venv", "--quiet", "--clear", "--python", sys.executable, folder], check=True)
        subprocess.run([uv, "pip", "sync", "--quiet", "--python", python, "-"], input=pins, text=True, check=True)
        made.write_text(pins, "utf-8")
    return python


def _highs():
    return ".".join(version("highspy").split(".")[:3])
