"""Starts a hub: the embedded broker, and services as processes of their own or within this one.

    with launch(["gateway", "market"], state, broker=True) as hub:
        hub.broker, hub.addresses["market"]

Everything listens on free loopback ports. No process outlives the block, or the launcher itself.
"""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hubloop.errors import HubloopError, InputError
from hubloop.processes import start_tethered, stop_tethered
from hubloop.transport.addresses import LOOPBACK, split_address
from hubloop.transport.rpc import is_serving, open_channel
from hubloop.transport.service import Settings, running
from hubloop_cli import broker as embedded_broker

BROKER = "broker"
_START_SECONDS = 120
_STOP_SECONDS = 10


def service_names() -> list[str]:
    """Every installed service: each package `hubloop_NAME` that has a `service.py`."""
    found = Path(__file__).parent.parent.glob("hubloop_*/service.py")
    return sorted(path.parent.name.removeprefix("hubloop_") for path in found)


@dataclass(frozen=True)
class Hub:
    state: Path
    addresses: Mapping[str, str]
    """The gRPC address of each service."""
    broker: str | None
    """The MQTT broker, as `HOST:PORT`."""
    processes: dict[str, subprocess.Popen[bytes]] = field(default_factory=dict)
    """By name: the broker's keeper, and each service that has a process of its own."""

    def log_path(self, name: str) -> Path:
        return self.state / "logs" / f"{name}.log"

    def check(self) -> None:
        """Raise if a process has ended."""
        for name, process in self.processes.items():
            if (code := process.poll()) is not None:
                lines = self.log_path(name).read_text("utf-8", errors="replace").strip().splitlines()
                ending = f"was ended by signal {-code}" if code < 0 else f"ended with exit code {code}"
                raise HubloopError(f"The {name} process {ending}. Its log ends: {lines[-1] if lines else '(empty)'}")


@contextmanager
def launch(
    services: Sequence[str],
    state: Path,
    *,
    broker: bool = False,
    in_process: Collection[str] = (),
    ports: Mapping[str, int] | None = None,
) -> Iterator[Hub]:
    """Start `services`, each knowing all the others, and wait until they are healthy. They stop in reverse order.

    Those named in `in_process` run within this process. `ports` fixes the port of a service, or of "broker".
    """
    with ExitStack() as stack:
        names = [*services, *([BROKER] if broker else [])]
        addresses = {name: _reserve((ports or {}).get(name, 0), stack) for name in names}
        broker_address = addresses.pop(BROKER, None)
        hub = Hub(state, addresses, broker_address)
        if broker_address:
            _start_broker(hub, broker_address, stack)
        separate = [name for name in services if name not in in_process]
        for name in separate:
            _start_service(hub, name, stack)
        for name in services:
            if name in in_process:
                stack.enter_context(running(Settings(name, state, addresses[name], addresses, broker_address)))
        for name in separate:
            _wait_for(hub, name, _answers_health_check, addresses[name])
        yield hub


@contextmanager
def launch_broker(state: Path) -> Iterator[str]:
    """The embedded broker alone. Gives its MQTT address, as `HOST:PORT`."""
    with launch([], state, broker=True) as hub:
        assert hub.broker
        yield hub.broker


def _reserve(port: int, stack: ExitStack) -> str:
    """An address that is known before its server starts, so that all services can start at once."""
    holder = stack.enter_context(socket.socket())
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        holder.bind((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"Cannot listen on {LOOPBACK}:{port}: {error.strerror}. Choose another port.") from error
    address = f"{LOOPBACK}:{holder.getsockname()[1]}"
    # Linux lets the server bind beside a socket that does not listen, and meanwhile gives the port to no one else.
    if sys.platform != "linux":
        holder.close()
    return address


def _start_broker(hub: Hub, address: str, stack: ExitStack) -> None:
    configuration = embedded_broker.write_configuration(hub.state / BROKER, address)
    _start(hub, BROKER, ["hubloop_cli.broker", embedded_broker.server_program(), "-c", str(configuration)], stack)
    _wait_for(hub, BROKER, _accepts_connections, address)


def _start_service(hub: Hub, name: str, stack: ExitStack) -> None:
    command = ["hubloop_cli", "serve", name, "--tethered", f"--state={hub.state}", f"--listen={hub.addresses[name]}"]
    command += [f"--peer={peer}={address}" for peer, address in hub.addresses.items()]
    _start(hub, name, command + ([f"--broker={hub.broker}"] if hub.broker else []), stack)


def _start(hub: Hub, name: str, command: Sequence[str], stack: ExitStack) -> None:
    hub.log_path(name).parent.mkdir(parents=True, exist_ok=True)
    # Each service would otherwise keep a pool of idle threads for numpy.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    with hub.log_path(name).open("ab") as log:
        hub.processes[name] = start_tethered(*command, stdout=log, stderr=log, env=environment)
    stack.callback(stop_tethered, hub.processes[name], _STOP_SECONDS)


def _wait_for(hub: Hub, name: str, is_ready: Callable[[str], bool], address: str) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not is_ready(address):
        hub.check()
        if time.monotonic() > deadline:
            raise HubloopError(f"The {name} process was not ready in {_START_SECONDS} s. See {hub.log_path(name)}.")
        time.sleep(0.05)


def _accepts_connections(address: str) -> bool:
    try:
        socket.create_connection(split_address(address), timeout=1).close()
    except OSError:
        return False
    return True


def _answers_health_check(address: str) -> bool:
    with open_channel(address) as channel:
        return is_serving(channel)
