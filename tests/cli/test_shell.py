"""What all commands share: help, errors, the folder of results, and the history."""

import csv
import json
import subprocess
import sys

import pytest

from hubloop_cli.main import command_names
from tests.servers import free_port

COMMUNITY = """
format: 1
name: "Lane \\e[2J"
timezone: Europe/Berlin
series:
  load: {start: 2026-01-05 00:00, step: 1h, values: [1, 2]}
supplies:
  grid: {buy_price: 0.5}
members:
  "=cmd()": {assets: {load: {type: demand, power: load}}}
"""


@pytest.fixture
def dispatch(cli, hub, tmp_path):
    (tmp_path / "c.yaml").write_text(COMMUNITY)
    return lambda *more: cli("dispatch", "c.yaml", "--hub", hub, *more)


@pytest.mark.parametrize("name", command_names())
def test_every_command_has_help_and_a_line_in_the_overview(cli, name):
    (line,) = (line for line in cli("--help").out.splitlines() if line.startswith(f"  {name} "))
    done = cli(name, "--help")
    assert (len(line.split()) > 3, done.code, f"Usage: hubloop {name}" in done.out) == (True, 0, True)


def test_the_overview_loads_nothing_heavy():
    code = "import sys, hubloop_cli.main as m; m.run([]); assert not {'numpy', 'grpc', 'typer'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["desing"], "Did you mean 'design'"),
        (["check", "missing.yaml"], "missing.yaml"),
        (["dispatch", "c.yaml", "--day", "tomorrow"], "YYYY-MM-DD"),
        (["dispatch", "c.yaml", "--design", "nowhere"], "no such folder"),
        (["runs", "--hub", "nonsense"], "HOST:PORT"),
        (["runs", "--credentials"], "needs a FILE"),
        (["serve", "nothing"], "The services are"),
        (["serve", "operator", "--database", "mysql://me:hunter22@host/db"], "postgresql://"),
        (["init", "nothing"], "The examples are"),
        (["up", "c.yaml", "--hub", "127.0.0.1:0", "--state", "s"], "starts no services"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(cli, arguments, words):
    done = cli(*arguments)
    assert (done.code, words in done.err, done.out) == (2, True, "")
    assert "Traceback" not in done.err
    assert "hunter22" not in done.err


def test_an_absent_hub_exits_with_4(cli):
    with free_port() as port:
        done = cli("runs", "--hub", f"127.0.0.1:{port}")
    assert (done.code, f"No answer from the hub at 127.0.0.1:{port}" in done.err) == (4, True)


def test_a_run_writes_its_folder_and_can_be_fetched_again(dispatch, cli, hub, tmp_path):
    summary = json.loads(dispatch("--json").out)
    (folder,) = (tmp_path / "runs").iterdir()
    assert summary == json.loads((folder / "summary.json").read_text())
    assert summary["cost"] == pytest.approx(1.5)
    (run_id,) = json.loads((folder / "run.json").read_text())["runs"]
    done = cli("runs", "fetch", run_id[:8], "--hub", hub, "--out", "again")
    assert all((tmp_path / "again" / path.name).read_bytes() == path.read_bytes() for path in folder.iterdir())
    assert "\x1b" not in done.out + cli("runs", "--hub", hub).out
    cells = [cell for path in folder.glob("*.csv") for row in csv.reader(path.read_text().splitlines()) for cell in row]
    assert "2026-01-05T01:00:00+01:00" in cells
    assert {cell[:2] for cell in cells if "cmd()" in cell[:7]} == {"'="}


def test_only_hubloops_own_files_are_ever_replaced(dispatch, cli, tmp_path):
    dispatch("--out", "out")
    (mine := tmp_path / "out" / "notes.csv").write_text("mine")
    assert (dispatch("--out", "out").code, mine.read_text()) == (0, "mine")
    assert "results of a dispatch run" in cli("cluster", "c.yaml", "--typical-days", 1, "--out", "out").err
    (theirs := tmp_path / "report.html").write_text("theirs")
    assert (dispatch("--out", ".").code, theirs.read_text()) == (2, "theirs")
    assert "not a writable folder" in dispatch("--out", "c.yaml/out").err


def test_without_a_hub_a_run_enters_the_local_history(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HUBLOOP_STATE", str(tmp_path / "state"))
    (tmp_path / "c.yaml").write_text(COMMUNITY.replace("buy_price: 0.5", "buy_price: 0.5, import_limit: 1"))
    assert cli("dispatch", "c.yaml").code == 3
    (run,) = json.loads(cli("runs", "--json").out)["runs"]
    assert (run["state"], run["failure"]["exit_code"], cli("runs", "watch", run["id"]).code) == ("failed", 3, 3)


def test_init_never_overwrites(cli, tmp_path):
    (tmp_path / "stand-in.csv").write_text("mine")
    assert "exists already" in cli("init", "home").err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
