"""Eclipse Tahu's `sparkplug-client` as an edge node that knows nothing of hubloop."""

import json
import subprocess
from pathlib import Path

import pytest

from hubloop.v1 import gateway_pb2
from tests.gateway.live import live, setup_of
from tests.servers import program

TAHU = Path(__file__).parent / "tahu"


def test_it_is_discovered_stored_and_commanded(any_broker, tmp_path):
    node = program("node", "nodejs")
    if not (TAHU / "node_modules" / "sparkplug-client").is_dir():
        pytest.skip("sparkplug-client is not installed (npm ci --prefix tests/gateway/tahu)")
    command, printed = [node, TAHU / "node.js", any_broker.address, "tahu", "home"], tmp_path / "printed"
    setup = setup_of("tahu")
    with printed.open("w") as output, subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output) as process:
        with live(any_broker.address, tmp_path, setup) as hub:
            hub.until(lambda: hub.stored("home", "battery", "level_kwh"))
            found = {metric[1:]: hub.stored(*metric)[0] for metric in hub.gateway.store.metrics()}
            battery = {"level_kwh": 4.5, "temperature_c": -7, "cycles": 3e9, "electricity_kw": 0, "on": 0}
            assert found == {("", "electricity_kw"): -1.25} | {("battery", key): each for key, each in battery.items()}

        # A gateway that starts later has seen no birth, and asks for one.
        with live(any_broker.address, tmp_path, setup) as hub:
            hub.until(lambda: hub.node("home").devices == ["battery"])
            hub.command("home", {("battery", "electricity_kw"): -2.5, ("battery", "on"): 1})
            assert hub.hear("confirmation", gateway_pb2.Confirmation).cycle == hub.end - 900
            taken = json.loads(printed.read_text().splitlines()[0])
            assert taken == [["battery", "electricity_kw", "Float", -2.5], ["battery", "on", "Boolean", True]]
            hub.until(lambda: -2.5 in hub.stored("home", "battery", "electricity_kw"))
            process.kill()
            hub.until(lambda: not hub.node("home").online)
            assert hub.node("home").dropped == 0
