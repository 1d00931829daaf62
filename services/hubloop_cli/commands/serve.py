"""`hubloop serve`."""

import logging
import os
import re
import signal
import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubloop.errors import HubloopError, InputError
from hubloop.processes import when_tether_breaks
from hubloop.transport.addresses import LOOPBACK, dialled, split_address
from hubloop_cli.options import Database, Telemetry

if TYPE_CHECKING:
    from hubloop.transport.service import Settings

log = logging.getLogger(__name__)


class LogFormat(StrEnum):
    JSON = "json"
    TEXT = "text"


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The service, such as operator or dispatch.")],
    listen: Annotated[
        str, typer.Option(envvar="HUBLOOP_LISTEN", metavar="HOST:PORT", help="Its gRPC address. Port 0: any free one.")
    ] = f"{LOOPBACK}:0",
    state: Annotated[Path, typer.Option(envvar="HUBLOOP_STATE", metavar="DIR", help="The hub's state folder.")] = Path(
        ".hubloop"
    ),
    peer: Annotated[
        list[str] | None,
        typer.Option(
            envvar="HUBLOOP_PEERS",
            metavar="NAME=HOST:PORT",
            help="Another service; further micro-hubs are microhub-LABEL. May be repeated.",
        ),
    ] = None,
    broker: Annotated[
        str | None, typer.Option(envvar="HUBLOOP_BROKER", metavar="HOST:PORT", help="The MQTT broker.")
    ] = None,
    access: Annotated[
        Path | None,
        typer.Option(envvar="HUBLOOP_ACCESS", metavar="DIR", help="The access folder. Needed to listen off loopback."),
    ] = None,
    http: Annotated[
        str | None,
        typer.Option(envvar="HUBLOOP_HTTP", metavar="HOST:PORT", help="The operator's or the gateway's HTTP address."),
    ] = None,
    database: Database = None,
    telemetry: Telemetry = None,
    log_format: Annotated[
        LogFormat | None, typer.Option(envvar="HUBLOOP_LOG_FORMAT", help="Default: text on a terminal, else json.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Start nothing. Exit with 0 if the service at --listen is healthy, else 1.")
    ] = False,
    idle: Annotated[float, typer.Option(envvar="HUBLOOP_WORKER_IDLE_SECONDS", min=0, hidden=True)] = 600,
    tethered: Annotated[bool, typer.Option("--tethered", hidden=True)] = False,
) -> None:
    """Run one service until it is stopped."""
    from hubloop.lanes.scheduler import use_keys
    from hubloop.logs import JsonLines, TextLines, start_logging
    from hubloop.transport.metrics import LogCounter
    from hubloop.transport.service import Settings
    from hubloop_cli.environment import store_settings
    from hubloop_cli.launcher import service_names

    known = service_names()
    if name not in known:
        raise InputError(f"There is no service '{name}'. The services are {', '.join(known)}.")
    if check:
        return _check(name, dialled(listen), access)
    if broker:
        split_address(broker)
    use_keys(access / name if access else None)
    peers = dict(_peer(text, known) for text in peer or [])
    stores = store_settings(database, telemetry)
    settings = Settings(name, state, listen, peers, broker, access, http, worker_idle_seconds=idle, **stores)
    as_text = log_format == LogFormat.TEXT or (log_format is None and sys.stderr.isatty())
    start_logging(TextLines() if as_text else JsonLines(name), LogCounter(), force=True)
    logging.captureWarnings(True)
    if tethered:
        when_tether_breaks(_stop_this_process)
    return _serve(settings)


def _serve(settings: "Settings") -> None:
    from hubloop.transport.failures import as_hubloop_error
    from hubloop.transport.service import running

    try:
        with running(settings) as service:
            log.info("The %s service listens on %s", settings.name, service.address)
            service.stopping.wait()
        if service.failure:
            raise service.failure
    except KeyboardInterrupt:
        log.info("The %s service has stopped", settings.name)
    except Exception as error:
        failure = as_hubloop_error(error)
        log.error("%s", failure, exc_info=failure is not error)
        raise SystemExit(failure.exit_code) from error


def _check(name: str, address: str, access: Path | None) -> None:
    from hubloop.access.keys import read_keys
    from hubloop.transport.rpc import is_serving, open_peer_channel

    with open_peer_channel(address, name, read_keys(access, name) if access else None) as channel:
        if not is_serving(channel, 5):
            raise HubloopError(f"No healthy {name} service answers at {address}.")


def _peer(text: str, known: list[str]) -> tuple[str, str]:
    name, _, address = text.partition("=")
    if not (name in known or re.fullmatch("microhub-[a-z0-9-]+", name)) or not address:
        raise InputError(
            f"--peer {text}: write NAME=HOST:PORT, where NAME is one of {', '.join(known)}, or microhub-LABEL."
        )
    split_address(address)
    return name, address


def _stop_this_process() -> None:
    """Ask first. No one is left to use force, so this process does that too."""
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(10)
    os._exit(1)
