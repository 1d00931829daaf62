"""`kill -9` on each part of a hub in turn, with Mosquitto, InfluxDB, PostgreSQL, and agents on Modbus devices."""

import json
import os
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

from hubloop.processes import start_tethered, stop_tethered
from hubloop.transport.loops import Loops
from hubloop_cli.launcher import launch
from hubloop_device import service as device_service
from hubloop_gateway.influx_store import InfluxStore
from hubloop_market.ledger import Ledger
from tests import servers
from tests.device.board import Board
from tests.system import fast_hub
from tests.waiting import eventually

CYCLE, DAY, SAFE = 900, 86400, 1500
COMMUNITY = """
format: 1
name: Lane
timezone: UTC
supplies:
  grid: {buy_price: 0.3, sell_price: 0.1, imbalance_price: 0.1}
members:
  home: &member
    assets:
      load: {type: demand, power: 2}
      battery: {type: battery, size: 10, power: 1}
  barn: *member
"""
# The meter reads the heartbeat, so that no two readings are alike. No plan asks for the safe value.
AGENT = """
format: 1
member: {member}
driver: modbus
broker: {broker}
poll: 100s
report: 5min
devices:
  board:
    address: {board}
    readings:
      electricity_kw: {{holding: 1, scale: 0.01, add: 1}}
      battery/level_kwh: {{input: 0}}
    setpoints:
      battery/electricity_kw: {{holding: 0, type: int16, scale: 0.001, min: -2, max: 2, safe: 1.5}}
    heartbeat: {{holding: 1}}
"""
SERVICES = ["device", "dispatch", "forecast", "gateway", "market", "microhub", "operator"]


class Agent:
    def __init__(self, file, options):
        self.file, self._clock = file, (repr(options.clock_origin), repr(options.speed))

    def start(self):
        environment = os.environ | {
            "PYTHONPATH": str(Path(__file__).parents[2]),
            "HUBLOOP_STATE": str(self.file.parent),
        }
        with self.file.with_suffix(".log").open("ab") as log:
            self.process = start_tethered(
                "tests.system.fast_agent", self.file, *self._clock, stderr=log, env=environment
            )

    def kill(self):
        self.process.kill()
        self.process.wait()
        stop_tethered(self.process, 0)

    def reported(self):
        lines = self.file.with_suffix(".jsonl").read_text().split("\n")[:-1]
        return {tuple(reading[:4]): reading[4] for line in lines for reading in json.loads(line)}


class Site:
    def __init__(self, folder, stack):
        self.servers = {
            "broker": stack.enter_context(servers.mosquitto(folder / "broker")),
            "telemetry": stack.enter_context(servers.influxdb(folder / "influxdb")),
            "database": stack.enter_context(servers.postgres()),
        }
        broker, influx = self.servers["broker"].address, self.servers["telemetry"]
        self.database, self.bucket = self.servers["database"].new_database(), influx.new_bucket()
        shared = {
            "broker": broker,
            "database": self.database,
            "telemetry": self.bucket,
            "telemetry_token": influx.token,
        }
        began, changes = time.monotonic(), dict.fromkeys(SERVICES, shared)
        self.hub = stack.enter_context(launch(SERVICES, folder, in_process=["device"], changes=changes))
        # A slow machine gets a slower clock.
        self.cycle_real_seconds = min(max((time.monotonic() - began) / 3, 3), 12)
        (file := folder / "c.yaml").write_text(COMMUNITY)
        midnight = (int(time.time()) // DAY + 1) * DAY
        self.options = fast_hub.options_for(file, midnight, CYCLE / self.cycle_real_seconds)
        self.boards, self.agents = {}, {}
        for member in ("home", "barn"):
            board = Board(stack.enter_context(servers.free_port()), [5])
            self.boards[member] = stack.enter_context(board.running())
            (file := folder / f"{member}.yaml").write_text(
                AGENT.format(member=member, broker=broker, board=board.address)
            )
            self.agents[member] = Agent(file, self.options)
            self.agents[member].start()
            stack.callback(self.agents[member].kill)
        fast_hub.start(self.hub, self.options)

    def now(self):
        origin = self.options.clock_origin
        return origin + self.options.speed * (time.time() - origin)

    def are_safe(self):
        return [board.holding(0) == [SAFE] for board in self.boards.values()]

    def await_good_cycle(self, since):
        """The status of the first from `since` in which all have reported, bid, and taken their set-points."""

        def found():
            status = fast_hub.status(self.hub)
            cleared = status.clearing.cycle >= since and status.clearing.rounds and not status.clearing.absent
            return cleared and status.reporting == 2 and not status.problem and not any(self.are_safe()) and status

        return eventually(found, 240)

    @contextmanager
    def without(self, part):
        """At the end it is running again. The loop's finding back is left to the hub."""
        if part in SERVICES:
            self.hub.processes[part].kill()
            self.hub.stop(part)
            yield
            self.hub.start(part)
            eventually(lambda: time.sleep(0.1) or self.hub.answers(part), 240)
            if part == "operator":
                fast_hub.start(self.hub, self.options)
        elif part == "agent":
            self.agents["home"].kill()
            yield
            (writes := self.boards["home"].writes).clear()
            self.agents["home"].start()
            assert eventually(lambda: [each for each in writes if each[1] == 0], 240)[0][2] == [SAFE]
        else:
            self.servers[part].kill()
            yield
            self.servers[part].start()


@pytest.fixture
def site(tmp_path, monkeypatch):
    # A fast clock needs simulated devices. These do nothing, and leave the members to the agents.
    idle = SimpleNamespace(step=lambda: time.sleep(0.1), close=lambda erase: None)
    monkeypatch.setattr(device_service, "start", lambda service: Loops(service, lambda setup: idle))
    with ExitStack() as stack:
        yield Site(tmp_path, stack)


def cycles_to_come_back(site, part):
    with site.without(part):
        # Every outage spans the end of a cycle, so that readings and a bill are at stake.
        until = (site.now() // CYCLE + 1.05) * CYCLE
        eventually(lambda: site.now() > until)
        if part == "broker":
            eventually(lambda: all(site.are_safe()))
    running = site.now()
    return (site.await_good_cycle(running).clearing.cycle - running) / CYCLE


@pytest.mark.timeout(1800)
def test_nothing_is_lost_or_billed_twice_when_each_part_is_killed(site):
    before = site.await_good_cycle(0)
    for part in ("broker", "gateway", "telemetry", "database", "market", "microhub", "operator", "agent"):
        took = [cycles_to_come_back(site, part)]
        # A busy machine can make any cycle miss its deadline.
        while took[-1] > 2 and len(took) < 3:
            took.append(cycles_to_come_back(site, part))
        print(f"{part}: back after {took} cycles of {site.cycle_real_seconds:.1f} s")
        assert took[-1] <= 2, part
    after = fast_hub.status(site.hub)
    assert after.bid == before.bid or after.bid.start % DAY == 0 < after.bid.start - before.bid.start

    first, end = before.clearing.cycle, after.clearing.cycle
    reported = {key: value for agent in site.agents.values() for key, value in agent.reported().items()}
    reported = {key: value for key, value in reported.items() if key[3] <= 1000 * end}
    with closing(InfluxStore(site.bucket, site.servers["telemetry"].token, "live")) as store:

        def stored():
            time.sleep(0.3)
            return [((*key, at), value) for key in store.metrics() for at, value in store.readings(key, 0, 1000 * end)]

        found = eventually(lambda: reported.items() <= set(found := stored()) and found)
    # The agent may have been killed between its outbox and its note.
    assert len({key[3] for key, _ in found if key not in reported}) <= 1
    assert len(found) == len(dict(found)) >= 2 * 3 * 3 * 8

    meters = defaultdict(list)
    for (member, asset, _, at_ms), value in found:
        if not asset and at_ms > 1000 * first:
            meters[(at_ms - 1) // 1000 // CYCLE * CYCLE, member].append(value)
    assert {cycle for cycle, member in meters if member == "barn"} == set(range(first, end, CYCLE))
    with closing(Ledger(site.database, "UTC", "EUR")) as ledger:

        def misbilled():
            time.sleep(0.3)
            energy = Counter()
            for entry in (entry for page in ledger.entries(first, end) for entry in page if entry.item == "bought"):
                energy[entry.cycle, entry.member] += float(entry.energy_kwh)
            return {key: energy[key] for key, values in meters.items() if abs(energy[key] - fmean(values) / 4) > 1e-5}

        eventually(lambda: not misbilled())
