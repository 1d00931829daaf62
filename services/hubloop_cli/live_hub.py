"""The options of the commands that ask a hub's live loop."""

from typing import Annotated

import typer

from hubloop_cli.loop_options import DEFAULT_PORT

DEFAULT_HUB = f"127.0.0.1:{DEFAULT_PORT}"

LiveHub = Annotated[str, typer.Option("--hub", metavar="HOST:PORT", help="The hub that `hubloop up` started.")]
Month = Annotated[str | None, typer.Option("--month", metavar="YYYY-MM", help="A calendar month. Default: this one.")]
Start = Annotated[str | None, typer.Option("--start", metavar="DATE", help="In place of --month: the first local day.")]
Days = Annotated[
    int | None, typer.Option("--days", metavar="N", min=1, max=3660, help="With --start: how many. Default: up to now.")
]
