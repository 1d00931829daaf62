"""A hub that simulates a street of made-up homes, while a benchmark watches its clock and its processes."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR
from hubloop.transport.codec import inputs_to_message
from hubloop.transport.mqtt import Connection
from hubloop.transport.runs import HubClient
from hubloop.v1 import study_pb2
from hubloop_cli.launcher import launch

START, FIRST_DAY = 1775001600, "2026-04-01"
HISTORY_DAYS = 28
SERVICES = ["dispatch", "forecast", "gateway", "market", "microhub", "device", "operator"]


def street(homes, days):
    """Stand-in data. Each home has a load, a roof and a battery, and no two have the same series."""
    random, hours = np.random.default_rng(1), np.arange(24 * (HISTORY_DAYS + days + 2))
    clear_sky = np.maximum(-np.cos((hours + 0.5) / 24 * 2 * np.pi), 0)
    sun = clear_sky * np.repeat(random.uniform(0.4, 0.8, len(hours) // 24), 24)
    values = {"spot": 0.08 + 0.04 * np.cos((hours - 19) / 12 * 2 * np.pi) + random.normal(0, 0.005, len(hours))}
    members = {}
    for home in range(homes):
        habit = 1 + 0.5 * np.cos((hours - random.uniform(17, 21)) / 24 * 2 * np.pi)
        values[f"load_{home}"] = random.uniform(0.4, 1.2) * habit * random.lognormal(0, 0.3, len(hours))
        values[f"sun_{home}"] = sun * random.uniform(0.85, 1.15, len(hours))
        members[f"home_{home}"] = {
            "assets": {
                "load": {"type": "demand", "power": f"load_{home}"},
                "roof": {"type": "pv", "size": random.uniform(3, 6), "profile": f"sun_{home}"},
                "battery": {"type": "battery", "size": random.uniform(5, 10), "power": 4},
            }
        }
    grid = {"buy_price": {"series": "spot", "add": 0.15}, "sell_price": "spot", "imbalance_price": 0.15}
    grid |= {"import_limit": 7 * homes, "export_limit": 3.5 * homes}
    content = {"format": 1, "name": "Street", "timezone": "UTC", "supplies": {"grid": grid}, "members": members}
    series = {name: Series(START - HISTORY_DAYS * DAY, HOUR, one) for name, one in values.items()}
    return Inputs(Community.model_validate(content), series)


class WatchedHub:
    def __init__(self, hub, client, listener):
        self.hub, self._client, self._listener = hub, client, listener

    def deliveries(self, inputs, days):
        """Simulate, and give the kind and the delivery of each message to all, or None when there is none for 1 s."""
        study = study_pb2.Study(inputs=inputs_to_message(inputs), simulate={"start": FIRST_DAY, "days": days})
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(self._client.run, study, lambda _: None)
            try:
                while not running.done():
                    delivery = self._listener.receive(1)
                    yield delivery.topic.rpartition("/")[2] if delivery else "", delivery
                running.result()
            finally:
                # This fails a run that is still going, which need not then finish its cycle.
                self.hub.stop("microhub")

    def usage(self):
        """By service, with its child processes: CPU seconds so far, and resident bytes."""
        found = {name: np.zeros(2) for name in self.hub.processes}
        names = {process.pid: name for name, process in self.hub.processes.items()}
        for each in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess, KeyError):
                # Parents are listed before their children.
                name = names[each.pid] = names.get(each.pid) or names[each.ppid()]
                found[name] += sum(each.cpu_times()[:4]), each.memory_info().rss
        return found


@contextmanager
def watched_hub():
    with (
        tempfile.TemporaryDirectory(prefix="hubloop-") as folder,
        launch(SERVICES, Path(folder), broker=True) as hub,
        closing(HubClient(hub.addresses["operator"])) as client,
        closing(Connection(hub.broker, ["hubloop/v1/+/+"])) as listener,
    ):
        yield WatchedHub(hub, client, listener)
