"""The agent, with a real broker and a real gateway."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from hubloop.errors import InputError
from hubloop.transport import sparkplug
from hubloop.v1 import gateway_pb2
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_device.agent import Agent
from hubloop_device.node import EdgeNode
from hubloop_device.outbox import Outbox
from hubloop_gateway.store import Metric
from tests import servers
from tests.device.board import Board
from tests.device.test_modbus import BATTERY, FILE, INPUTS
from tests.gateway.live import live, setup_of
from tests.system.test_up import COMMUNITY, program

WEEK = 7 * 86400


class Meter:
    """Each reading tells when it was taken."""

    names = ("home",)

    def states(self):
        return {}

    def advance(self, step, setpoints):
        return {"home": {("", "electricity_kw"): step.start % 7, ("battery", "level_kwh"): step.start + 900}}


def test_an_agent_that_is_cut_off_for_a_week_and_restarted_delivers_everything(tmp_path):
    setup, path = setup_of("week", ["home"]), tmp_path / "outbox.sqlite"
    ends = range(setup.start - WEEK, setup.start, 900)
    with servers.nats(tmp_path) as broker:
        broker.kill()
        # A week behind its clock, it lives through that week at once.
        behind = setup_of("week", ["home"])
        behind.start = ends[0] - 900
        behind.wall_time.CopyFrom(setup.wall_time)
        with closing(Agent(behind, broker.address, Meter(), path, patient=True)) as agent:
            for _ in range(len(ends) + 1):
                agent.step()
        with closing(Agent(setup, broker.address, Meter(), path, patient=True)) as agent:
            assert len(agent.outbox) == len(ends) == 672
            broker.start()
            with live(broker.address, tmp_path, setup) as hub:
                hub.others.append(agent)
                hub.until(lambda: not len(agent.outbox))
                found = hub.gateway.store.readings(Metric("home", "battery", "level_kwh"), 0, 2**42)
                assert found == [(1000 * end, end) for end in ends]
                assert hub.stored("home", "", "electricity_kw") == [(end - 900) % 7 for end in ends]
                assert (hub.hear("metered", gateway_pb2.Metered).end, hub.node("home").dropped) == (ends[0], 0)


def peak_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def test_the_program_drives_a_device_in_under_60_mb_and_leaves_it_safe(tmp_path):
    setup = setup_of("live", ["home"])
    setup.wall_time.origin, setup.start = setup.wall_time.real_origin, (int(time.time()) // 900 + 1) * 900
    with (
        servers.nats(tmp_path) as broker,
        servers.free_port() as port,
        Board(port, INPUTS).running() as board,
        live(broker.address, tmp_path, setup) as hub,
    ):
        more = f"broker: {broker.address}\noutbox: o.sqlite\npoll: 500ms\nreport: 1s\n"
        (tmp_path / "a.yaml").write_text(FILE.replace("ADDRESS", board.address) + more)
        with program(tmp_path, "agent", "a.yaml") as (_, agent):
            hub.until(lambda: hub.stored("home", "", "electricity_kw") and hub.node("home").online)
            hub.command("home", {BATTERY: -40})
            assert hub.hear("confirmation", gateway_pb2.Confirmation).cycle == hub.end - 900
            assert board.holding(10) == [3000]
            hub.until(lambda: -3 in hub.stored("home", "battery", "electricity_kw_setpoint"))
            print(peak := peak_megabytes(agent), "MB")
            assert peak < 60
            with pytest.raises(InputError, match="another agent is using it"):
                Outbox(tmp_path / "o.sqlite")
        assert (board.holding(10), set(hub.stored("home", "", "electricity_kw"))) == ([0], {-1.5})
        hub.until(lambda: not hub.node("home").online)


def test_simulated_devices_too_need_under_60_mb_and_no_broker(tmp_path):
    (tmp_path / "c.yaml").write_text(COMMUNITY)
    with servers.free_port() as port:
        text = f"{{format: 1, member: home, driver: simulated, community: c.yaml, broker: '127.0.0.1:{port}'}}"
        (tmp_path / "a.yaml").write_text(text)
        with program(tmp_path, "agent", "a.yaml") as (said, agent):
            said("(?s)No answer from the broker.*Outbox")
            print(peak := peak_megabytes(agent), "MB")
            assert (peak < 60, agent.children()) == (True, [])


def test_a_command_that_is_old_or_has_expired_is_not_taken():
    node = EdgeNode("live", "home", lambda *_: None)

    def takes(cycle, now):
        metrics = [sparkplug.metric(cycle, sparkplug.CYCLE), sparkplug.metric(cycle + 1800, sparkplug.EXPIRES)]
        return node.take(SparkplugPayload(metrics=metrics), now)

    assert [takes(900, 2700), takes(1800, 1801), takes(900, 1802), takes(1800, 1803)] == [False, True, False, True]


def test_birth_numbers_rise_across_restarts_and_a_newer_outbox_is_refused(tmp_path):
    births, path = [], tmp_path / "o.sqlite"
    for _ in range(2):
        with closing(Outbox(path)) as outbox:
            node = EdgeNode("live", "home", lambda _, payload: births.append(payload.metrics[0].long_value), outbox)
            for _ in range(2):
                node.will()
                will = SparkplugPayload.FromString(node.will().payload)
                node.be_born(1)
                assert will.metrics[0].long_value == births[-1]
    assert births == [0, 1, 2, 3]
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="has format 2"):
        Outbox(path)
