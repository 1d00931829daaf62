"""Describes one member's simulated devices. It runs as a process that then ends, so that the agent stays small."""

import os
import pickle
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from hubloop.errors import HubloopError, InputError
from hubloop.processes import start_tethered, when_tether_breaks
from hubloop.transport.failures import as_hubloop_error
from hubloop.v1 import loop_pb2


@dataclass(frozen=True)
class Simulation:
    community: Path
    design: Path | None
    cycle: str


def simulated_setup(member: str, simulation: Simulation) -> loop_pb2.LoopSetup:
    arguments = member, str(simulation.community), str(simulation.design or ""), simulation.cycle
    with start_tethered(__name__, *arguments, stdout=subprocess.PIPE) as reader:
        answer = reader.stdout.read() if reader.stdout else b""
        if reader.wait():
            raise HubloopError(f"The process that reads {simulation.community} ended with code {reader.returncode}.")
    if isinstance(described := pickle.loads(answer), HubloopError):
        raise described
    return loop_pb2.LoopSetup.FromString(described)


def _describe(member: str, community: str, design: str, cycle_text: str) -> bytes:
    from hubloop.assets.weather_profiles import resolve_weather
    from hubloop.community.loading import load
    from hubloop.live.horizon import cycle_length
    from hubloop.live.replay import replayed
    from hubloop.live.site import describe
    from hubloop.model.sizes import with_design
    from hubloop.studies.earlier import read_design
    from hubloop.studies.values import step_seconds
    from hubloop.times import DAY

    cycle = cycle_length(step_seconds(cycle_text, "cycle"))
    start = int(time.time()) // cycle * cycle
    span = start, start + 366 * DAY
    inputs = with_design(load(Path(community), span), read_design(Path(design) if design else None))
    if member not in (members := inputs.community.members):
        raise InputError(f"{community} has no member '{member}'. It has {', '.join(members)}.")
    site = describe(resolve_weather(replayed(inputs, *span), span), *span, cycle, [member])
    return loop_pb2.LoopSetup(start=start, cycle_seconds=cycle, site=site).SerializeToString()


def _main() -> None:
    when_tether_breaks(lambda: os._exit(1))
    answer: bytes | HubloopError
    try:
        answer = _describe(*sys.argv[1:])
    except Exception as error:
        answer = as_hubloop_error(error)
    sys.stdout.buffer.write(pickle.dumps(answer))


if __name__ == "__main__":
    _main()
