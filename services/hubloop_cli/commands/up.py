"""`hubloop up`."""

import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from hubloop.errors import InputError
from hubloop.transport.addresses import LOOPBACK
from hubloop_cli.loop_options import DEFAULT_PORT, Coordination, Cycle, Method, Pareto, cycle_seconds
from hubloop_cli.options import Database, DesignFolder, File, Telemetry

CONSOLE_PORT, _CONSOLE_TLS_PORT = 7480, 7443
_MQTT_PORT, _MQTT_TLS_PORT = 1883, 8883


def command(
    file: File,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            max=65535,
            help="The web console's port, with /metrics and /healthz. Default: 7480, TLS 7443. "
            "0: any free one, and so too for the next two unless they are given.",
        ),
    ] = None,
    api_port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="The gRPC port, for --hub. 0: any free one. Default: 7420."),
    ] = None,
    broker_port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="The MQTT port. 0: any free one. Default: 1883, TLS 8883."),
    ] = None,
    gateway_port: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=65535, help="Take telemetry as JSON on this port.")
    ] = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST", help="Where those listen. Off loopback, this needs an access folder.")
    ] = LOOPBACK,
    access: Annotated[
        Path | None,
        typer.Option(envvar="HUBLOOP_ACCESS", metavar="DIR", help="Default: `access` beside FILE, if it exists."),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the ledger, telemetry and logs. Default: .hubloop beside FILE."),
    ] = None,
    database: Database = None,
    telemetry: Telemetry = None,
    design: DesignFolder = None,
    coordination: Coordination = Method.ADMM,
    cycle: Cycle = "15min",
    pareto: Pareto = 1,
    simulated: Annotated[
        bool,
        typer.Option(
            "--simulated", envvar="HUBLOOP_SIMULATED", help="Simulate the devices. Without --state, nothing is kept."
        ),
    ] = False,
    speed: Annotated[
        float, typer.Option(metavar="X", min=1, max=900, help="With --simulated: run the clock X times as fast.")
    ] = 1,
    hub: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Start no services: keep FILE's loop going on those that run there."),
    ] = None,
) -> None:
    """Run a whole hub and its web console on the wall clock, until Ctrl-C. Saving FILE changes the running community.

    A service that ends or hangs is started again.
    """
    from hubloop.studies.earlier import read_design
    from hubloop.v1 import live_pb2, simulate_pb2
    from hubloop_cli.connection import connect
    from hubloop_cli.live_loop import LiveLoop, say

    if speed != 1 and not simulated:
        raise InputError("--speed needs --simulated: real devices live in real time.")
    if speed != 1 and (state or database or telemetry or hub):
        raise InputError(
            "--speed cannot go with --state, --database, --telemetry or --hub: "
            "it would fill the ledger with cycles that are yet to come."
        )
    if simulated and (database or telemetry) and not state:
        raise InputError("--simulated would write to --database and --telemetry. If that is meant, give --state too.")
    if hub and (state or listen != LOOPBACK or {port, api_port, broker_port, gateway_port} != {None}):
        raise InputError("--hub starts no services, so it does not go with --state, --listen or a port.")
    options = live_pb2.LiveOptions(
        design=read_design(design),
        coordination=simulate_pb2.Coordination.Value(coordination.message_name),
        cycle_seconds=cycle_seconds(cycle),
        simulated_devices=simulated,
        speed=speed,
        pareto_points=pareto,
    )
    loop = LiveLoop(file, options)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if hub:
            client, lines = stack.enter_context(connect(hub)), ["Ctrl-C leaves the loop running there."]
        else:
            from hubloop_cli.environment import store_settings
            from hubloop_cli.whole_hub import client_of, whole_hub

            access = access or (file.parent / "access" if (file.parent / "access").is_dir() else None)
            state = state or (None if simulated else file.parent / ".hubloop")
            ports, console_port = _ports(port, api_port, broker_port, secure=bool(access))
            http_ports = {"operator": console_port, "gateway": gateway_port}
            stores = store_settings(database, telemetry)
            started, console = stack.enter_context(whole_hub(state, access, listen, ports, http_ports, stores))
            client = stack.enter_context(closing(client_of(started)))
            lines = [f"Console: {console}", f"Broker: {started.broker}", f"State: {started.state}"]
            lines += [f"Access: {access}"] * bool(access) + ["Ctrl-C stops it."]
        options.clock_origin = time.time()
        loop.start(client)
        say("\n".join([f"Hub: {client.address}", *lines]))
        loop.keep_going(client)


def _ports(console: int | None, api: int | None, broker: int | None, *, secure: bool) -> tuple[dict[str, int], int]:
    """Those of the operator and the broker, and the console's."""
    usual = (0, 0) if console == 0 else (DEFAULT_PORT, _MQTT_TLS_PORT if secure else _MQTT_PORT)
    ports = {"operator": usual[0] if api is None else api, "broker": usual[1] if broker is None else broker}
    if console and console in ports.values():
        raise InputError(f"--port {console} is the web console's, and gRPC or MQTT has it too. See --api-port.")
    return ports, (_CONSOLE_TLS_PORT if secure else CONSOLE_PORT) if console is None else console
