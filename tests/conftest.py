import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from hubloop_cli.main import run


@pytest.fixture(autouse=True)
def _own_history(tmp_path_factory, monkeypatch):
    """No test touches the run history of whoever runs the tests."""
    monkeypatch.setenv("HUBLOOP_STATE", str(tmp_path_factory.getbasetemp() / "local-state"))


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
        yield (launched := playwright.chromium.launch(executable_path=program))
        launched.close()
