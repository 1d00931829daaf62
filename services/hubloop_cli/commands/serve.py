"""`hubloop serve`."""

import logging
import os
import signal
import time
from pathlib import Path
from typing import Annotated

import typer

from hubloop.errors import InputError
from hubloop.processes import when_tether_breaks
from hubloop.transport.addresses import LOOPBACK, split_address

log = logging.getLogger(__name__)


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
        typer.Option(envvar="HUBLOOP_PEERS", metavar="NAME=HOST:PORT", help="Another service. May be repeated."),
    ] = None,
    broker: Annotated[
        str | None, typer.Option(envvar="HUBLOOP_BROKER", metavar="HOST:PORT", help="The MQTT broker.")
    ] = None,
    tethered: Annotated[bool, typer.Option("--tethered", hidden=True)] = False,
) -> None:
    """Run one service until it is stopped."""
    from hubloop.transport.service import Settings, running
    from hubloop_cli.launcher import service_names

    known = service_names()
    if name not in known:
        raise InputError(f"There is no service '{name}'. The services are {', '.join(known)}.")
    if broker:
        split_address(broker)
    settings = Settings(name, state, listen, dict(_peer(text, known) for text in peer or []), broker)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    if tethered:
        when_tether_breaks(_stop_this_process)
    try:
        with running(settings) as service:
            log.info("The %s service listens on %s", name, service.address)
            service.stopping.wait()
    except KeyboardInterrupt:
        log.info("The %s service has stopped", name)
        return
    if service.failure:
        raise service.failure


def _peer(text: str, known: list[str]) -> tuple[str, str]:
    name, _, address = text.partition("=")
    if name not in known or not address:
        raise InputError(f"--peer {text}: write NAME=HOST:PORT, where NAME is one of {', '.join(known)}.")
    split_address(address)
    return name, address


def _stop_this_process() -> None:
    """Ask first. No one is left to use force, so this process does that too."""
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(10)
    os._exit(1)
