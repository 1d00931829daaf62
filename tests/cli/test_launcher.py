"""Starting, watching and stopping a hub's processes."""

import json
import signal
import socket

import psutil
import pytest

from hubloop.errors import HubloopError, InputError
from hubloop.transport.rpc import calling, open_channel
from hubloop.transport.studies import ask
from hubloop_cli import supervisor
from hubloop_cli.launcher import launch
from hubloop_cli.supervisor import supervising
from tests.transport.toy_studies import toy_study
from tests.waiting import all_end, eventually, is_gone


def started_since(before):
    return [child for child in psutil.Process().children() if child not in before]


def test_a_service_that_cannot_start_gives_its_reason_and_leaves_nothing(tmp_path):
    before, broken = psutil.Process().children(), {"market": {"broker": None}}
    with pytest.raises(HubloopError, match=r"market process ended with exit code 2.*ends: The market service needs"):
        launch(["device", "market"], tmp_path, broker=True, changes=broken).__enter__()
    assert started_since(before) == []


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="Choose another port"):
        launch([], tmp_path, broker=True, ports={"broker": taken.getsockname()[1]}).__enter__()


def test_a_real_hubs_settings_do_not_reach_a_launched_service(tmp_path, monkeypatch):
    monkeypatch.setenv("HUBLOOP_ACCESS", str(tmp_path / "missing"))
    monkeypatch.setenv("HUBLOOP_DATABASE", "not a URL")
    with launch(["operator"], tmp_path) as hub:
        assert (tmp_path / "operator" / "runs.sqlite").exists()
    lines = [json.loads(line) for line in hub.log_path("operator").read_text().splitlines()]
    assert (lines[-1]["service"], lines[-1]["message"]) == ("operator", "The operator service has stopped")


def test_what_dies_or_hangs_is_started_again_ever_more_slowly(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "CHECK_SECONDS", 0.1)
    told = []
    with launch(["device"], tmp_path, broker=True) as hub, supervising(hub, told.append):

        def comes_back(name, how):
            (old := hub.processes[name]).send_signal(how)
            eventually(lambda: hub.processes[name] is not old and hub.answers(name))
            assert is_gone(old.pid)

        (server,) = psutil.Process(hub.processes["broker"].pid).children()
        for _ in range(3):
            comes_back("broker", signal.SIGKILL)
        assert is_gone(server.pid)
        assert [text.partition(". ")[2] for text in told] == [
            f"Starting it again{s}." for s in ("", " in 1 s", " in 2 s")
        ]

        hub.log_path("device").write_text("x" * (supervisor.MOST_LOG_BYTES + 1))
        eventually(lambda: hub.log_path("device").stat().st_size == 0)
        assert (tmp_path / "logs" / "device.log.1").stat().st_size > supervisor.MOST_LOG_BYTES

        monkeypatch.setattr(supervisor, "SILENT_SECONDS", 2)
        (hung := hub.processes["device"]).send_signal(signal.SIGSTOP)
        eventually(lambda: "has not answered" in told[-1])
        monkeypatch.setattr(supervisor, "SILENT_SECONDS", 120)
        eventually(lambda: is_gone(hung.pid) and hub.answers("device"))
    assert all_end([process.pid for process in hub.processes.values()])


def test_health_names_the_part_that_is_down(tmp_path, cli):
    with launch(["device", "operator"], tmp_path, broker=True, in_process=["device", "operator"]) as hub:
        assert cli("health", "--hub", hub.addresses["operator"]).code == 0
        hub.stop("broker")
        done = cli("health", "--hub", hub.addresses["operator"])
    assert (done.code, done.err) == (1, "Error: Not healthy: broker.\n")


def test_an_idle_worker_ends_and_the_next_study_gets_a_new_one(tmp_path):
    with (
        launch(["dispatch"], tmp_path, changes={"dispatch": {"worker_idle_seconds": 0.1}}) as hub,
        open_channel(hub.addresses["dispatch"]) as channel,
    ):
        (worker,) = psutil.Process(hub.processes["dispatch"].pid).children()
        for _ in range(2):
            with pytest.raises(InputError), calling("dispatch"):
                ask(channel, toy_study("no community"))
            assert all_end([worker.pid])
