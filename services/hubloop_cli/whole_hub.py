"""The broker and every service, each in a process of its own that is started again if it ends."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from hubloop.access.credentials import read_credentials
from hubloop.access.keys import CREDENTIALS, UP
from hubloop.errors import InputError
from hubloop.transport.addresses import dialled
from hubloop.transport.rpc import FRONT_DOOR
from hubloop.transport.runs import HubClient
from hubloop.transport.service import Settings
from hubloop_cli.launcher import Hub, launch, reserve, service_names
from hubloop_cli.main import warn
from hubloop_cli.supervisor import supervising

_STORES = {"operator": ("database",), "market": ("database",), "gateway": ("telemetry", "telemetry_token")}


@contextmanager
def whole_hub(
    state: Path | None,
    access: Path | None,
    host: str,
    ports: Mapping[str, int],
    http_ports: Mapping[str, int | None],
    stores: Mapping[str, str | None] | None = None,
) -> Iterator[tuple[Hub, str]]:
    """The hub, and its console's address. Without `state`, nothing is kept.

    Each service is told only of the store that it uses.
    """
    host = f"[{host}]" if ":" in host and not host.startswith("[") else host
    Settings(FRONT_DOOR, Path(), f"{host}:0", access=access).check_listeners()
    changes = {name: {field: (stores or {}).get(field) for field in fields} for name, fields in _STORES.items()}
    if access:
        from hubloop_cli.access.folder import refresh_broker_files

        refresh_broker_files(access)
    with ExitStack() as stack:
        state = state or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hubloop-")))
        stack.enter_context(holding(state))
        http = {name: reserve(host, port, stack) for name, port in http_ports.items() if port is not None}
        for name, address in http.items():
            changes[name]["http"] = address
        hub = stack.enter_context(
            launch(service_names(), state, broker=True, ports=ports, host=host, access=access, changes=changes)
        )
        stack.enter_context(supervising(hub, warn))
        yield hub, f"{'https' if access else 'http'}://{dialled(http[FRONT_DOOR])}"


def client_of(hub: Hub) -> HubClient:
    return HubClient(hub.addresses[FRONT_DOOR], read_credentials(hub.access / UP / CREDENTIALS) if hub.access else None)


@contextmanager
def holding(state: Path) -> Iterator[None]:
    """Be the only one to run or restore a hub in `state`."""
    state.mkdir(mode=0o700, parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(state / "hub.lock", blocking=False))
        except Timeout:
            raise InputError(f"Another hub is using {state}. Stop it, or choose another --state.") from None
        yield
