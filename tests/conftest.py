import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from hubloop_cli.main import run
from tests import servers


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Count a skipped test as failed.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "test_data" in item.fixturenames:
            item.add_marker("measured")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """A file's tests go to one worker, and so do all of the console's, which share a live hub."""
    from xdist.scheduler import LoadFileScheduling

    class Together(LoadFileScheduling):
        def _split_scope(self, nodeid):
            return "console" if nodeid.startswith("tests/console/") else super()._split_scope(nodeid)

    return Together(config, log)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _unskipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _unskipped((yield), collector.config)


def _unskipped(report, config):
    if report.skipped and config.getoption("--no-skips") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped here. {report.longrepr[-1]}"
    return report


@pytest.fixture(autouse=True)
def _own_history(tmp_path_factory, monkeypatch):
    """No test touches the run history of whoever runs the tests."""
    monkeypatch.setenv("HUBLOOP_STATE", str(tmp_path_factory.getbasetemp() / "local-state"))
    for name in ("ACCESS", "CREDENTIALS", "DATABASE", "SCHEDULER", "SCHEDULER_KEYS", "TELEMETRY"):
        monkeypatch.delenv(f"HUBLOOP_{name}", raising=False)


@pytest.fixture(scope="session")
def test_data():
    """The folder of measured data, which is not part of the project."""
    if not (folder := os.environ.get("HUBLOOP_TEST_DATA")):
        pytest.skip("HUBLOOP_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def hub(tmp_path_factory):
    """The operator's address of a hub with the study services, whose workers stay warm from test to test."""
    from hubloop_cli.launcher import launch

    services = ["data", "design", "dispatch", "forecast", "operator"]
    with launch(services, tmp_path_factory.mktemp("hub"), in_process=services) as launched:
        yield launched.addresses["operator"]


@pytest.fixture(scope="session")
def postgres():
    """One server for all tests. A test that kills it starts its own, from `tests.servers`."""
    with servers.postgres() as server:
        yield server


@pytest.fixture(scope="session")
def influxdb(tmp_path_factory):
    with servers.influxdb(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    """Each in turn, as `Settings.database`: None, and the URL of an empty database."""
    return None if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="module", params=list(servers.BROKERS))
def any_broker(request, tmp_path_factory):
    """Each broker in turn, open to all."""
    with servers.BROKERS[request.param](tmp_path_factory.mktemp("broker")) as server:
        yield server


@dataclass(frozen=True)
class Finished:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        return Finished(code, *capsys.readouterr())

    return call


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield (
            launched := playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        )
        launched.close()
