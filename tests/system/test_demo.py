"""`hubloop demo`, as a user runs it."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

from hubloop_cli.launcher import service_names
from tests.waiting import all_end


@contextmanager
def demo(folder):
    """Gives the process once its first study has begun, with its children. None of those may outlive it."""
    command = [sys.executable, "-m", "hubloop_cli", "demo", "--out", "out"]
    pipes, environment = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE), {"HUBLOOP_STATE": f"{folder}-state"}
    with subprocess.Popen(command, cwd=folder, env=os.environ | environment, text=True, **pipes) as process:
        try:
            assert process.stderr.readline().startswith("1/5")
            children = psutil.Process(process.pid).children(recursive=True)
            yield process, children
            assert all_end([child.pid for child in children])
        finally:
            process.kill()


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The folder of results, and what was printed."""
    folder = tmp_path_factory.mktemp("demo")
    with demo(folder) as (process, children):
        commands = [" ".join(child.cmdline()) for child in children]
        assert all(any(f"serve {name}" in command for command in commands) for name in service_names())
        assert any("nats-server" in command for command in commands)
        listeners = [each for child in children for each in child.net_connections() if each.status == "LISTEN"]
        assert {each.laddr.ip.removeprefix("::ffff:") for each in listeners} == {"127.0.0.1"}
        out, err = process.communicate()
    assert process.returncode == 0, err
    return folder / "out", out


@pytest.mark.timeout(900)
def test_the_demo_goes_from_history_to_bills(finished):
    folder, out = finished
    summary = json.loads((folder / "summary.json").read_text())
    day, roof_kw = summary["simulate"], summary["design"]["sizes"]["school"]["roof"]
    assert (day["cycles"], day["limit_violations"], day["ledger_imbalance"]) == (96, 0, 0)
    assert sum(member["bill"] for member in day["members"].values()) == pytest.approx(day["bill"], abs=0.05)
    assert day["mismatch_kwh"] < day["uncoordinated"]["mismatch_kwh"]
    assert day["saving"] > 0
    assert 0 < max(summary["dispatch"]["schedule"]["school"]["roof"]["electricity_kw"]) < roof_kw
    assert f"{day['saving']:,.2f}" in out
    assert len(out.splitlines()) < 35


@pytest.mark.timeout(900)
def test_its_report_shows_every_step_and_loads_nothing(finished, browser):
    page, problems = browser.new_page(), []
    page.on("pageerror", problems.append)
    page.on("request", lambda request: request.url.startswith("file:") or problems.append(request.url))
    page.goto((finished[0] / "report.html").as_uri())
    wanted = {"Sizes", "Forecasts", "Plan against reality", "The local price", "Bills", "What coordination saved"}
    assert wanted <= set(page.locator("h2").all_inner_texts())
    assert "stand-in data" in page.locator("header").inner_text()
    assert page.locator(".chart").count() == page.locator(".chart:has(.main-svg)").count() > 8
    assert problems == []


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)], ids=["Ctrl-C", "kill"])
def test_an_interrupted_demo_leaves_no_process_and_no_result(tmp_path, how, code):
    with demo(tmp_path) as (process, _):
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
    assert (process.returncode, list(tmp_path.iterdir())) == (code, [])


def test_a_service_that_dies_ends_the_demo_with_its_name(tmp_path):
    with demo(tmp_path) as (process, children):
        next(child for child in children if child.cmdline()[-3:-1] == ["serve", "data"]).kill()
        err = process.communicate()[1]
    assert (process.returncode, "No answer from the data service" in err, "Traceback" in err) == (4, True, False)
