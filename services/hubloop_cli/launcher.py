"""Starts a hub: the embedded broker, and services as processes of their own or within this one.

    with launch(["gateway", "market"], state, broker=True) as hub:
        hub.broker, hub.addresses["market"]

By default, everything listens on free loopback ports. No process outlives the block, or the launcher itself.
"""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from hubloop.access.keys import read_keys
from hubloop.errors import HubloopError, InputError
from hubloop.processes import start_tethered, stop_tethered
from hubloop.transport.addresses import LOOPBACK, dialled, split_address
from hubloop.transport.rpc import FRONT_DOOR, is_serving, open_peer_channel
from hubloop.transport.service import Settings, running
from hubloop_cli import broker as embedded_broker
from hubloop_cli.environment import environment_of, without_settings

BROKER = embedded_broker.NAME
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
    access: Path | None = None
    processes: dict[str, subprocess.Popen[bytes]] = field(default_factory=dict)
    """By name: the broker's keeper, and each service that has a process of its own."""
    _commands: dict[str, tuple[Sequence[str], Mapping[str, str]]] = field(default_factory=dict, repr=False)

    def log_path(self, name: str) -> Path:
        return self.state / "logs" / f"{name}.log"

    def check(self) -> None:
        """Raise if a process has ended."""
        for name in self.processes:
            if ending := self.ending(name):
                raise HubloopError(ending)

    def ending(self, name: str) -> str | None:
        """How a process has ended, or None if it runs."""
        if (code := self.processes[name].poll()) is None:
            return None
        if code < 0:
            return f"The {name} process was ended by signal {-code}."
        last = "(empty)"
        with suppress(OSError, IndexError, ValueError, KeyError, TypeError):
            last = self.log_path(name).read_text("utf-8", errors="replace").strip().splitlines()[-1]
            last = json.loads(last)["message"]
        return f"The {name} process ended with exit code {code}. Its log ends: {last}"

    def answers(self, name: str) -> bool:
        if name == BROKER:
            return _accepts_connections(self.broker or "")
        keys = read_keys(self.access, name) if self.access else None
        with open_peer_channel(self.addresses[name], name, keys) as channel:
            return is_serving(channel)

    def start(self, name: str) -> None:
        """Start a process that has been stopped, as it was started first."""
        command, settings = self._commands[name]
        self.log_path(name).parent.mkdir(parents=True, exist_ok=True)
        # Each service would otherwise keep a pool of idle threads for numpy.
        environment = {"OPENBLAS_NUM_THREADS": "1", **without_settings(os.environ), **settings}
        with self.log_path(name).open("ab") as log:
            self.processes[name] = start_tethered(*command, stdout=log, stderr=log, env=environment)

    def stop(self, name: str, patience_seconds: float = _STOP_SECONDS) -> None:
        stop_tethered(self.processes[name], patience_seconds)


@contextmanager
def launch(
    services: Sequence[str],
    state: Path,
    *,
    broker: bool = False,
    in_process: Collection[str] = (),
    ports: Mapping[str, int] | None = None,
    host: str = LOOPBACK,
    access: Path | None = None,
    changes: Mapping[str, Mapping[str, object]] | None = None,
) -> Iterator[Hub]:
    """Start `services`, each knowing all the others, and wait until they are healthy. They stop in reverse order.

    Those named in `in_process` run within this process. `ports` fixes the port of a service, or of "broker". The
    operator and the broker listen on `host`, and the rest on loopback. `changes` sets fields of a service's `Settings`.
    """
    Settings(BROKER, state, f"{host}:0", access=access).check_listeners()
    with ExitStack() as stack:
        listen = {
            name: reserve(host if name in (FRONT_DOOR, BROKER) else LOOPBACK, (ports or {}).get(name, 0), stack)
            for name in [*services, *([BROKER] if broker else [])]
        }
        addresses = {name: dialled(listen[name]) for name in services}
        hub = Hub(state, addresses, dialled(listen[BROKER]) if broker else None, access)

        def settings_of(name: str) -> Settings:
            usual = Settings(name, state, listen[name], addresses, hub.broker, access)
            return Settings(**{**vars(usual), **(changes or {}).get(name, {})})

        def start(name: str, command: Sequence[str], environment: Mapping[str, str]) -> None:
            hub._commands[name] = command, environment
            hub.start(name)
            stack.callback(hub.stop, name)

        if broker:
            start(BROKER, embedded_broker.keeper_command(state / BROKER, listen[BROKER], access), {})
            _wait_for(hub, BROKER)
        separate = [name for name in services if name not in in_process]
        for name in separate:
            start(name, ["hubloop_cli", "serve", name, "--tethered"], environment_of(settings_of(name)))
        for name in services:
            if name in in_process:
                stack.enter_context(running(settings_of(name)))
        for name in separate:
            _wait_for(hub, name)
        yield hub


def reserve(host: str, port: int, stack: ExitStack) -> str:
    """An address that is known before its server starts, so that all services can start at once."""
    holder = stack.enter_context(socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        holder.bind((host.strip("[]"), port))
    except OSError as error:
        raise InputError(f"Cannot listen on {host}:{port}: {error.strerror}. Choose another port.") from error
    address = f"{host}:{holder.getsockname()[1]}"
    # Linux lets the server bind beside a socket that does not listen, and meanwhile gives the port to no one else.
    if sys.platform != "linux":
        holder.close()
    return address


def _wait_for(hub: Hub, name: str) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not hub.answers(name):
        hub.check()
        if time.monotonic() > deadline:
            raise HubloopError(f"The {name} process was not ready in {_START_SECONDS} s. See {hub.log_path(name)}.")
        time.sleep(0.05)


def _accepts_connections(address: str) -> bool:
    host, port = split_address(address)
    try:
        socket.create_connection((host.strip("[]"), port), timeout=1).close()
    except OSError:
        return False
    return True
