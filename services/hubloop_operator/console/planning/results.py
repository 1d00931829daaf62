"""Runs and their results, as the Planning page's parts all need them."""

import itertools
import threading
import time
from dataclasses import dataclass

from hubloop.studies.answers import fetch_files
from hubloop.studies.files import RunFiles
from hubloop.times import local_text
from hubloop.transport.runs import raise_unless_succeeded, state_name
from hubloop.v1 import operator_pb2
from hubloop_operator.console.visit import Visit

_MOODS = {"succeeded": "good", "failed": "bad", "interrupted": "bad", "queued": "warn", "running": "warn"}
_MOST_OFFERED = 100
_MOST_KEPT = 2
_kept: dict[tuple[str, float], RunFiles] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Row:
    run: operator_pb2.Run

    @property
    def state(self) -> str:
        return state_name(self.run.state)

    @property
    def mood(self) -> str:
        return _MOODS.get(self.state, "")

    @property
    def seconds(self) -> float | None:
        """How long it has run. An interrupted run's end is only when the interruption was noticed."""
        if not self.run.started_at or self.state == "interrupted":
            return None
        return (self.run.ended_at or time.time()) - self.run.started_at

    @property
    def took(self) -> str:
        if (seconds := self.seconds) is None:
            return "–"
        return f"{seconds:.1f} s" if seconds < 100 else f"{seconds / 60:,.1f} min"

    @property
    def progress(self) -> str:
        progress = self.run.progress
        words = [progress.stage[:1].upper() + progress.stage[1:] or self.state.capitalize()]
        words += [f"{progress.done:.0%}"] * progress.HasField("done")
        words += [f"gap {progress.gap:.2%}"] * progress.HasField("gap")
        return ", ".join(words)


def zone_of(visit: Visit) -> str:
    return visit.live.timezone if visit.live else "UTC"


def recent_runs(visit: Visit, count: int) -> list[Row]:
    return [Row(run) for run in itertools.islice(visit.client.runs(page_size=count), count)]


def succeeded_runs(visit: Visit) -> list[tuple[operator_pb2.Run, str]]:
    """To choose from, each with its words."""
    runs, zone = (row.run for row in recent_runs(visit, _MOST_OFFERED) if row.state == "succeeded"), zone_of(visit)
    return [(run, f"{run.kind} {run.id}: {run.community}, {local_text(int(run.submitted_at), zone)}") for run in runs]


def files_of(visit: Visit, run_id: str) -> RunFiles:
    """The last few are kept, since a report and its tables are asked for one after another.

    The hub is asked for the run all the same: it says who may see it, and whether it is still there.
    """
    raise_unless_succeeded(run := visit.client.get(run_id))
    with _lock:
        key = run.id, run.submitted_at
        _kept[key] = _kept.pop(key) if key in _kept else fetch_files(visit.client, run.id)
        while len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return _kept[key]
