"""The shell around every service: its settings, its gRPC server, and an orderly stop.

A service is a module `hubloop_NAME/service.py` with one function, which sets things going and returns:

    def start(service: Service) -> None:
        ledger = service.enter(Ledger(service.state_folder()))
        service.add_servicer(add_MarketServiceServicer_to_server, Market(ledger))
        service.run_in_background("rounds", lambda: hold_rounds(service.broker(), service.stopping))
"""

import importlib
import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from hubloop.access.keys import USERS, read_keys
from hubloop.access.roles import LOCAL, User
from hubloop.access.users import Users
from hubloop.errors import HubUnreachableError, InputError
from hubloop.transport.addresses import LOOPBACK, is_loopback, split_address
from hubloop.transport.broker import Broker
from hubloop.transport.metrics import Metrics
from hubloop.transport.rpc import FRONT_DOOR, open_peer_channel
from hubloop.transport.serving import Guard, Surround, callers_only
from hubloop.v1 import hub_pb2_grpc

log = logging.getLogger(__name__)
Part = TypeVar("Part")

# Each open stream holds a thread, and threads are made only when needed.
_MOST_CALLS = 128
# Who may call a service, besides the operator.
_OTHER_CALLERS = {"gateway": ("forecast",)}
_SERVER_OPTIONS = [
    # Otherwise a second server on the same port would silently take half the calls.
    ("grpc.so_reuseport", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
]


@dataclass(frozen=True)
class Settings:
    name: str
    state: Path
    """The hub's state folder. Each service keeps to its own folder within."""
    listen: str = f"{LOOPBACK}:0"
    """Port 0 takes a free one."""
    peers: Mapping[str, str] = field(default_factory=dict)
    """The gRPC addresses of other services, by name."""
    broker: str | None = None
    """The MQTT broker, as `HOST:PORT`."""
    access: Path | None = None
    """The hub's access folder. With it, all goes over TLS, and only known callers are served."""
    http: str | None = None
    """Where the service listens for HTTP, if it has anything to offer there."""
    database: str | None = field(default=None, repr=False)
    """The URL of PostgreSQL, with its password. None: SQLite, in the state folder."""
    telemetry: str | None = field(default=None, repr=False)
    """The URL of InfluxDB. None: SQLite, in the state folder."""
    telemetry_token: str | None = field(default=None, repr=False)
    worker_idle_seconds: float = 600
    """How long a worker stays warm after a study."""

    def check_listeners(self) -> None:
        for address in filter(None, (self.listen, self.http)):
            if not is_loopback(split_address(address)[0]) and self.access is None:
                raise InputError(
                    f"Refusing to listen on {address} without credentials. Make them with `hubloop access init` and "
                    f"give --access DIR, or listen on {LOOPBACK}."
                )


class Service:
    """What a service's `start` is given. Parts stop in the reverse of the order in which they were added."""

    def __init__(self, settings: Settings, parts: ExitStack) -> None:
        self.settings = settings
        self.address = settings.listen
        self.stopping = threading.Event()
        """Set when the service is to stop."""
        self.failure: Exception | None = None
        """What ended a background part, and so the service."""
        self.keys = read_keys(settings.access, settings.name) if settings.access else None
        self._users: Users | None = None
        self._parts = parts
        self._channels: dict[str, grpc.Channel] = {}
        self._channels_lock = threading.Lock()
        self._names = [health.SERVICE_NAME, reflection.SERVICE_NAME]
        self._health = health.HealthServicer()
        self._threads = ThreadPoolExecutor(_MOST_CALLS, thread_name_prefix=settings.name)
        callers = (FRONT_DOOR, *_OTHER_CALLERS.get(settings.name, ()))
        self._surround = Surround(callers_only(callers if self.keys else None))
        self._server = grpc.server(
            self._threads, interceptors=[self._surround], options=_SERVER_OPTIONS, maximum_concurrent_rpcs=_MOST_CALLS
        )
        parts.callback(self._close_channels)
        self.add_servicer(hub_pb2_grpc.add_MetricsServiceServicer_to_server, Metrics())

    def state_folder(self) -> Path:
        folder = self.settings.state / self.settings.name
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot keep state in {folder}: {error.strerror}.") from error
        return folder

    def broker(self) -> Broker:
        if self.settings.broker is None:
            raise InputError(f"The {self.settings.name} service needs an MQTT broker. Give --broker HOST:PORT.")
        return Broker(self.settings.broker, self.keys.credentials if self.keys else None)

    def channel(self, peer: str) -> grpc.Channel:
        """A shared channel to another service."""
        if peer not in self.settings.peers:
            raise HubUnreachableError(
                f"This hub has no {peer} service. Start its {self.settings.name} with --peer {peer}=HOST:PORT."
            )
        with self._channels_lock:
            if peer not in self._channels:
                # Every `microhub-LABEL` bears the certificate of `microhub`.
                self._channels[peer] = open_peer_channel(self.settings.peers[peer], peer.partition("-")[0], self.keys)
            return self._channels[peer]

    def authenticate(self, authorization: str | None) -> User:
        """The user of an `Authorization` header. On a hub without credentials, everyone is `LOCAL`."""
        if self.settings.access is None:
            return LOCAL
        self._users = self._users or Users(self.settings.access / USERS)
        return self._users.authenticate(authorization)

    def set_guard(self, guard: Guard) -> None:
        """In place of the check that the caller is the operator."""
        self._surround.guard = guard

    def add_servicer(self, add_to_server: Callable[[Any, Any], None], servicer: object) -> None:
        """Serve a gRPC service, given its generated `add_…_to_server`. The servicer may raise `HubloopError`."""
        add_to_server(servicer, self._server)
        self._names.append("hubloop.v1." + add_to_server.__name__[len("add_") : -len("Servicer_to_server")])

    def enter(self, part: AbstractContextManager[Part]) -> Part:
        """Enter a context now, and leave it when the service stops."""
        return self._parts.enter_context(part)

    def on_stop(self, action: Callable[[], object]) -> None:
        self._parts.callback(action)

    def run_in_background(self, name: str, work: Callable[[], object]) -> None:
        """Run `work` on a thread. It must return once `stopping` is set. If it raises, the service stops."""

        def guarded() -> None:
            try:
                work()
            except Exception as error:
                log.exception("%s failed in the %s service", name, self.settings.name)
                self.failure = error
                self.stopping.set()
                self._health.enter_graceful_shutdown()

        thread = threading.Thread(target=guarded, name=name, daemon=True)
        thread.start()
        self.on_stop(lambda: thread.join(10))

    def _listen(self) -> None:
        host, _ = split_address(self.settings.listen)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        reflection.enable_server_reflection(self._names, self._server)
        for name in self._names:
            self._health.set(name, health_pb2.HealthCheckResponse.SERVING)
        try:
            self.address = f"{host}:{self._add_port()}"
        except RuntimeError as error:
            raise InputError(f"Cannot listen on {self.settings.listen}. Is the port in use?") from error
        self._server.start()
        self.on_stop(self._stop_listening)

    def _add_port(self) -> int:
        if self.keys is None:
            return self._server.add_insecure_port(self.settings.listen)
        own = [(self.keys.key.read_bytes(), self.keys.certificate.read_bytes())]
        authority = None if self.settings.name == FRONT_DOOR else self.keys.credentials.authority.encode()
        credentials = grpc.ssl_server_credentials(own, authority, require_client_auth=authority is not None)
        return self._server.add_secure_port(self.settings.listen, credentials)

    def _stop_listening(self) -> None:
        self._health.enter_graceful_shutdown()
        self._server.stop(grace=None).wait()
        self._threads.shutdown(wait=False)

    def _close_channels(self) -> None:
        for channel in self._channels.values():
            channel.close()


@contextmanager
def running(settings: Settings, start: Callable[[Service], None] | None = None) -> Iterator[Service]:
    """Run a service in this process. It is healthy once its `start` has returned."""
    settings.check_listeners()
    start = start or importlib.import_module(f"hubloop_{settings.name}.service").start
    with ExitStack() as parts:
        service = Service(settings, parts)
        try:
            start(service)
            service._listen()
            yield service
        finally:
            service.stopping.set()
