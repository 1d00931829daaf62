"""`hubloop demo --live`: the demo's community on a fast clock, behind the web console."""

import sys
import tempfile
import time
import webbrowser
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ruamel.yaml import YAML

from hubloop.transport.addresses import LOOPBACK
from hubloop.transport.rpc import FRONT_DOOR
from hubloop.v1 import live_pb2
from hubloop_cli.examples.catalogue import write_example
from hubloop_cli.live_loop import LiveLoop, say
from hubloop_cli.whole_hub import client_of, whole_hub

SPEED = 60
# A home, so that My hub has something to set; and CO2 that varies, so that there are plans to choose from.
_HOME = """
assets:
  power: {type: demand, power: {series: terrace_power, scale: 0.08}}
  roof: {type: pv, size: 8, profile: sun}
  battery: {type: battery, size: 10, power: 5, min_soc: 0.1, wear_cost: 0.005}
  heat_pump: {type: heat_pump, size: 10, cop: cop}
  house:
    type: building
    resistance: 6
    capacity: 10
    min_temperature: 19
    max_temperature: 23
    outdoor_temperature: {daily: {"00:00": 2, "09:00": 6, "13:00": 9, "18:00": 4}}
  car:
    type: ev
    size: 60
    power: 11
    stays: [{arrive: "17:30", depart: "07:30", arrival_soc: 0.4, departure_soc: 0.8}]
  dishwasher:
    type: appliance
    phases: [{power: 2, duration: 30min}, {power: 0.3, duration: 1h}]
    earliest: "19:00"
    latest: "06:30"
"""
_CO2 = {"daily": {"00:00": 0.46, "06:00": 0.38, "09:00": 0.22, "15:00": 0.33, "19:00": 0.28, "22:00": 0.46}}


def run_live_demo(port: int) -> None:
    print("Starting the hub …", file=sys.stderr, flush=True)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        hub, console = stack.enter_context(whole_hub(None, None, LOOPBACK, {}, {FRONT_DOOR: port}))
        file = write_community(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hubloop-"))))
        options = live_pb2.LiveOptions(simulated_devices=True, speed=SPEED, clock_origin=time.time())
        client, loop = stack.enter_context(closing(client_of(hub))), LiveLoop(file, options)
        loop.start(client)
        say(f"Console: {console}\nHub: {client.address}")
        say(f"The data are stand-ins, and a quarter of an hour takes {900 // SPEED} seconds. Ctrl-C stops it.")
        if sys.stdout.isatty():
            _open_browser(console)
        loop.keep_going(client)


def write_community(folder: Path) -> Path:
    file, yaml = write_example("demo", folder)[0], YAML()
    content = yaml.load(file)
    content["supplies"]["grid"]["co2"] = _CO2
    content["members"].insert(0, "cottage", yaml.load(_HOME))
    yaml.dump(content, file)
    return file


def _open_browser(address: str) -> None:
    """Only one with a window of its own: a text browser would take over the terminal."""
    with suppress(webbrowser.Error):
        if type(browser := webbrowser.get()).__name__ not in ("GenericBrowser", "Elinks"):
            browser.open(address)
