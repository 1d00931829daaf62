"""How many values a second the gateway stores, whether any is lost, and whether its memory stays flat.

python -m tests.benchmarks.gateway [--devices 1000] [--metrics 10] [--seconds 120] [--broker mosquitto] [--influxdb]

Each device is an edge node that reports once a second, and asks to be told what is stored. They share one connection,
and send nothing twice. The gateway and the broker have a process each. Run it by hand on a quiet machine.
"""

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median, quantiles

import psutil

from hubloop.transport import sparkplug
from hubloop.transport.loops import open_loop
from hubloop.transport.mqtt import Connection
from hubloop.transport.rpc import open_channel
from hubloop.v1 import loop_pb2
from hubloop.v1.sparkplug_pb2 import SparkplugPayload
from hubloop_cli.launcher import launch
from hubloop_gateway.influx_store import InfluxStore
from hubloop_gateway.sqlite_store import SqliteStore
from tests import servers


class Devices:
    def __init__(self, wire, names, metrics, ahead):
        self.wire, self.metrics, self.ahead = wire, range(1, metrics + 1), ahead
        self.topics = [sparkplug.Address("live", "NDATA", name).topic for name in names]
        self.sent, self.delays = {}, []
        births = [sparkplug.metric(None, f"asset/value_{alias}_kw", alias) for alias in self.metrics]
        births += [sparkplug.metric(0, sparkplug.BIRTH_NUMBER), sparkplug.metric(0, sparkplug.BATCH, 0)]
        for topic in self.topics:
            wire.publish(topic.replace("NDATA", "NBIRTH"), SparkplugPayload(seq=0, metrics=births))

    def report(self, second, at):
        """Spread over the second, as devices with clocks of their own would."""
        values = [{"alias": alias, "double_value": second + alias} for alias in self.metrics]
        payload = SparkplugPayload(
            timestamp=(at + self.ahead) * 1000, seq=(second + 1) % 256, metrics=[*values, {"alias": 0}]
        )
        for index, topic in enumerate(self.topics):
            if index % 20 == 0:
                self.listen(at + index / len(self.topics))
            batch = payload.metrics[-1].long_value = 1 + second * len(self.topics) + index
            self.sent[batch] = time.time()
            self.wire.publish(topic, payload)

    def listen(self, until):
        while delivery := self.wire.receive(until - time.time()):
            for metric in delivery.read(SparkplugPayload).metrics:
                if metric.name == sparkplug.STORED:
                    self.delays.append(time.time() - self.sent.pop(metric.long_value))


def main():
    parser = argparse.ArgumentParser()
    for name, default in (("devices", 1000), ("metrics", 10), ("seconds", 120)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--broker", choices=servers.BROKERS, default="nats")
    parser.add_argument("--influxdb", action="store_true")
    asked = parser.parse_args()
    names = [f"device{number}" for number in range(asked.devices)]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        settings = {"broker": stack.enter_context(servers.BROKERS[asked.broker](folder)).address}
        if asked.influxdb:
            influx = stack.enter_context(servers.influxdb(folder / "influxdb"))
            settings |= {"telemetry": influx.new_bucket(), "telemetry_token": influx.token}
        hub = stack.enter_context(launch(["gateway"], folder, changes={"gateway": settings}))
        # The loop's clock is ahead, so that a cycle ends half-way through.
        end = (int(time.time()) // 900 + 2) * 900
        clock = loop_pb2.WallTime(origin=end - asked.seconds / 2, real_origin=time.time(), speed=1)
        with open_channel(hub.addresses["gateway"]) as channel:
            open_loop(
                channel, loop_pb2.LoopSetup(id="live", wall_time=clock, start=end, cycle_seconds=900, members=names)
            )
        wire = stack.enter_context(closing(Connection(settings["broker"], ["spBv1.0/live/NCMD/+"])))
        devices = Devices(wire, names, asked.metrics, round(clock.origin - clock.real_origin))
        gateway = psutil.Process(hub.processes["gateway"].pid)
        began, memory, cpu = int(time.time()) + 2, [], sum(gateway.cpu_times()[:2])
        for second in range(asked.seconds):
            devices.report(second, began + second)
            memory.append(gateway.memory_info().rss / 1e6)
        while devices.sent and time.time() < began + asked.seconds + 60:
            devices.listen(time.time() + 0.05)
        took, cpu = time.time() - began, sum(gateway.cpu_times()[:2]) - cpu
        if asked.influxdb:
            store = InfluxStore(settings["telemetry"], influx.token, "live")
        else:
            store = SqliteStore(folder / "gateway" / "live.sqlite")
        with closing(store):
            stored = sum(len(store.readings(metric, 0, 2**42)) for metric in store.metrics())
    sent, part = asked.devices * asked.metrics * asked.seconds, max(asked.seconds // 4, 1)
    print(
        f"{stored:,} of {sent:,} values stored in {took:.1f} s: {stored / took:,.0f} a second, {sent - stored:,} lost"
    )
    print(f"From sending to the word that it is stored: {median(devices.delays):.2f} s at the median, ", end="")
    print(f"{quantiles(devices.delays, n=100)[-1]:.2f} s at the 99th percentile. {len(devices.sent):,} got no word")
    peaks = [f"{max(memory[first : first + part]):.0f}" for first in range(0, len(memory), part)]
    print(
        f"The gateway: {100 * cpu / took:.0f}% of a core; {', '.join(peaks)} MB at the peak of each quarter of the run"
    )
    sys.exit(stored != sent)


if __name__ == "__main__":
    main()
