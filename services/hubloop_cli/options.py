"""The arguments and options that several commands share, as annotations for typer."""

from pathlib import Path
from typing import Annotated

import typer

File = Annotated[Path, typer.Argument(metavar="FILE", help="The community file.")]
Hub = Annotated[
    str | None, typer.Option("--hub", metavar="HOST:PORT", help="Use a running hub, by its operator's address.")
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Where the results go. Default: a new folder under runs/.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
DesignFolder = Annotated[
    Path | None, typer.Option("--design", metavar="DIR", help="Use the sizes in this folder of `design` results.")
]
State = Annotated[Path, typer.Option("--state", envvar="HUBLOOP_STATE", metavar="DIR", help="The hub's state folder.")]
Database = Annotated[
    str | None,
    typer.Option(
        "--database",
        envvar="HUBLOOP_DATABASE",
        metavar="URL",
        help="PostgreSQL for runs and the ledger, as postgresql://USER@HOST:PORT/NAME. Default: SQLite.",
    ),
]
Telemetry = Annotated[
    str | None,
    typer.Option(
        "--telemetry", envvar="HUBLOOP_TELEMETRY", metavar="URL", help="InfluxDB for telemetry. Default: SQLite."
    ),
]
Hosts = Annotated[
    list[str] | None,
    typer.Option("--host", metavar="NAME", help="A name or address by which devices reach the hub. May be repeated."),
]
