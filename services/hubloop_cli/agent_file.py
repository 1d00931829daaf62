"""The file that sets up a device agent."""

import os
from dataclasses import dataclass
from pathlib import Path

from hubloop.errors import InputError
from hubloop.formats import refuse_newer
from hubloop.transport.addresses import split_address
from hubloop.transport.broker import Broker
from hubloop.transport.clock import WallClock
from hubloop.transport.topics import LIVE, Topics, escape
from hubloop.v1 import loop_pb2
from hubloop_cli.agent_site import Simulation, simulated_setup
from hubloop_cli.main import own_credentials
from hubloop_device.agent import Agent, Driver
from hubloop_device.entries import Entries, read_yaml
from hubloop_device.registers import Unit, read_units

FORMAT = 1
_COMMON = ("format", "member", "driver", "broker", "loop", "outbox")
_OF_DRIVER = {"simulated": ("community", "design", "cycle"), "modbus": ("devices", "poll", "report")}
_SHORTEST_CYCLE_SECONDS = 300


@dataclass(frozen=True)
class Wiring:
    units: list[Unit]
    poll_seconds: float
    report_seconds: int


@dataclass(frozen=True)
class AgentFile:
    member: str
    broker: str
    loop: str
    outbox: Path
    devices: Simulation | Wiring


def read_agent_file(path: Path) -> AgentFile:
    given = read_yaml(path)
    if not isinstance(given, dict) or "members" in given:
        raise InputError(f"{path} is no agent file. One has the fields format, member and driver; see docs/devices.md.")
    entries = Entries(given, path)
    refuse_newer(path, entries.whole("format", 10**6, FORMAT), FORMAT)
    entries.only(*_COMMON, *(name for names in _OF_DRIVER.values() for name in names))
    entries.choice("format", [str(FORMAT)])
    member, driver = entries.text("member"), entries.choice("driver", _OF_DRIVER)
    for name in given.keys() - {*_COMMON, *_OF_DRIVER[driver]}:
        entries.refuse(f"`{name}` does not go with the driver `{driver}`.")
    split_address(broker := entries.text("broker", "127.0.0.1:1883"))
    loop = Topics(entries.text("loop", LIVE)).loop
    usual = Path(os.environ.get("HUBLOOP_STATE") or path.parent / ".hubloop").absolute() / "agent"
    outbox = path.parent / entries.text("outbox", str(usual / f"{loop}-{escape(member)}.sqlite"))
    return AgentFile(member, broker, loop, outbox, _wiring(entries) if driver == "modbus" else _simulation(entries))


def _simulation(entries: Entries) -> Simulation:
    folder, design = entries.file.parent, entries.text("design", "")
    return Simulation(
        folder / entries.text("community"), folder / design if design else None, entries.text("cycle", "15min")
    )


def _wiring(entries: Entries) -> Wiring:
    poll, report = entries.seconds("poll", "5s"), entries.seconds("report", "1min")
    if report != int(report) or _SHORTEST_CYCLE_SECONDS % report:
        entries.refuse("`report` must be whole seconds that divide 5min, so that every cycle ends with one.")
    if poll > report:
        entries.refuse("`poll` cannot be longer than `report`.")
    return Wiring(read_units(entries.part("devices")), poll, int(report))


def start_agent(settings: AgentFile, wall_time: loop_pb2.WallTime | None = None) -> Agent:
    """On real time, unless it is given another. It does not wait for the broker."""
    broker, wall_time = Broker(settings.broker, own_credentials()), wall_time or loop_pb2.WallTime(speed=1)
    driver: Driver
    if isinstance(devices := settings.devices, Wiring):
        from hubloop_device.modbus import Modbus

        start = int(WallClock(wall_time).now()) // devices.report_seconds * devices.report_seconds
        setup = loop_pb2.LoopSetup(start=start, cycle_seconds=devices.report_seconds)
        driver = Modbus(settings.member, devices.units, devices.poll_seconds)
    else:
        from hubloop_device.simulated.site import Site

        setup = simulated_setup(settings.member, devices)
        driver = Site(setup.site)
    setup.MergeFrom(loop_pb2.LoopSetup(id=settings.loop, wall_time=wall_time))
    return Agent(setup, broker, driver, settings.outbox, patient=True)
