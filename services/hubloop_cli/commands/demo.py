"""`hubloop demo`."""

from typing import Annotated

import typer

from hubloop.errors import InputError
from hubloop_cli.options import Hub, Json, Out


def command(
    live: Annotated[
        bool, typer.Option("--live", help="Keep it running on a fast clock, behind the web console, until Ctrl-C.")
    ] = False,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="With --live: the console's. 0: any free one. Default: 7480."),
    ] = None,
    hub: Hub = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Run the whole loop on a built-in community, and write one report.

    It clusters a year, sizes the candidates, forecasts a day, plans it, and lives through it against simulated
    devices. The broker and every service run as processes of their own.
    """
    if port is not None and not live:
        raise InputError("--port is the web console's, and needs --live.")
    if live:
        if hub or out or as_json:
            raise InputError("--live starts a hub of its own and writes no report: leave out --hub, --out and --json.")
        from hubloop_cli.commands.up import CONSOLE_PORT
        from hubloop_cli.live_demo import run_live_demo

        return run_live_demo(CONSOLE_PORT if port is None else port)

    from hubloop.studies.folder import check_folder
    from hubloop_cli.connection import connect
    from hubloop_cli.launcher import service_names

    check_folder(out, "demo")
    with connect(hub, processes=service_names(), broker=True, once=["data", "design", "forecast"]) as client:
        from hubloop_cli.demo import deliver_demo, run_demo

        steps = run_demo(client)
    return deliver_demo(steps, out, as_json)
