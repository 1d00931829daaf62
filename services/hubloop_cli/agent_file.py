"""The file that sets up a device agent."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import yaml

from hubloop.errors import InputError
from hubloop.processes import exit_with_parent
from hubloop.times import DAY
from hubloop.transport.addresses import split_address
from hubloop.transport.topics import LIVE, Topics
from hubloop.v1 import loop_pb2

FORMAT = 1
_REQUIRED = ("format", "member", "driver", "community")
_DEFAULTS = {"broker": "127.0.0.1:1883", "loop": LIVE, "cycle": "15min", "design": ""}
_SIMULATED_SECONDS = 366 * DAY


@dataclass(frozen=True)
class AgentFile:
    member: str
    broker: str
    loop: str
    cycle: str
    community: Path
    design: Path | None


def read_agent_file(path: Path) -> AgentFile:
    try:
        given = yaml.load(path.read_text("utf-8-sig"), yaml.BaseLoader)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path} is not YAML: {error}") from error
    if not isinstance(given, dict) or "members" in given:
        raise InputError(f"{path} is no agent file. One has the fields {', '.join(_REQUIRED)}; see docs/devices.md.")
    if given.get("format", str(FORMAT)) != str(FORMAT):
        raise InputError(f"{path} has format {given['format']}, and this hubloop reads {FORMAT}. Upgrade hubloop.")
    known = [*_REQUIRED, *_DEFAULTS]
    for name in [*given, *_REQUIRED]:
        if name not in known:
            raise InputError(f"{path}: there is no field `{name}`. The fields are {', '.join(known)}.")
        if not isinstance(given.get(name), str) or not given[name]:
            raise InputError(f"{path}: `{name}` needs a single value.")
    fields = _DEFAULTS | given
    if fields["driver"] != "simulated":
        raise InputError(f"{path}: there is no driver '{fields['driver']}'. The only one is `simulated`.")
    split_address(fields["broker"])
    return AgentFile(
        fields["member"],
        fields["broker"],
        Topics(fields["loop"]).loop,
        fields["cycle"],
        path.parent / fields["community"],
        path.parent / fields["design"] if fields["design"] else None,
    )


def simulated_setup(settings: AgentFile) -> loop_pb2.LoopSetup:
    """The community is read in a process that then ends, so that the agent itself stays small."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), exit_with_parent) as helper:
        return loop_pb2.LoopSetup.FromString(helper.submit(_describe, settings).result())


def _describe(settings: AgentFile) -> bytes:
    from hubloop.assets.weather_profiles import resolve_weather
    from hubloop.community.fields import duration_seconds
    from hubloop.community.loading import load
    from hubloop.live.horizon import cycle_length
    from hubloop.live.replay import replayed
    from hubloop.live.site import describe
    from hubloop.model.sizes import with_design
    from hubloop_cli.folder import read_design

    cycle = cycle_length(duration_seconds(settings.cycle))
    start = int(time.time()) // cycle * cycle
    span = start, start + _SIMULATED_SECONDS
    inputs = with_design(load(settings.community, span), read_design(settings.design))
    if settings.member not in (members := inputs.community.members):
        raise InputError(f"{settings.community} has no member '{settings.member}'. It has {', '.join(members)}.")
    site = describe(resolve_weather(replayed(inputs, *span), span), *span, cycle, [settings.member])
    wall_time = loop_pb2.WallTime(speed=1)
    setup = loop_pb2.LoopSetup(id=settings.loop, wall_time=wall_time, start=start, cycle_seconds=cycle, site=site)
    return setup.SerializeToString()
