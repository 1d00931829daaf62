"""Studies that do as their community's name says, to try the machinery around a solve."""

import json
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from hubloop import errors
from hubloop.processes import start_tethered, when_tether_breaks
from hubloop.results import Progress
from hubloop.v1 import dispatch_pb2, inputs_pb2, study_pb2


def toy_study(name, **kind):
    inputs = inputs_pb2.Inputs(community_json=json.dumps({"name": name}))
    return study_pb2.Study(inputs=inputs, **(kind or {"dispatch": dispatch_pb2.DispatchOptions()}))


@contextmanager
def toy_service(state):
    from hubloop.transport.service import Settings, running
    from hubloop.transport.studies import serve_studies

    with (
        mock.patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parents[2])),
        running(Settings("toy", state), lambda service: serve_studies(service, __name__)) as service,
    ):
        yield service


def answer(study, on_progress):
    name = json.loads(study.inputs.community_json)["name"]
    result = study_pb2.Result(summary_json=json.dumps({"pid": os.getpid()}))
    if name == "endless":
        child = start_tethered(__name__, stdout=subprocess.PIPE)
        child.stdout.readline()
        on_progress(Progress(f"{os.getpid()} {child.pid}", gap=0.5))
        time.sleep(200)
    elif name == "die":
        os._exit(9)
    elif name == "bug":
        raise ZeroDivisionError("oops")
    elif name == "long-winded":
        raise errors.InputError("Größe " * 5000)
    elif name.endswith("Error"):
        raise getattr(errors, name)("the cause, in °C")
    elif study.HasField("cluster"):
        result.periods.period_seconds = study.cluster.step_seconds * study.cluster.typical_periods
    elif study.HasField("design"):
        result.periods.CopyFrom(study.design.periods)
    for series in study.inputs.series.values():
        result.tables.add().columns.add(numbers=series.values)
    on_progress(Progress("finishing", done=1.0))
    return result


if __name__ == "__main__":
    when_tether_breaks(lambda: os._exit(1))
    print("ready", flush=True)
    time.sleep(200)
