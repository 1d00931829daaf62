"""The arguments and options that several commands share, as annotations for typer."""

import math
from pathlib import Path
from typing import Annotated

import typer

from hubloop.studies.values import iso_date as iso_date
from hubloop.studies.values import seconds as seconds
from hubloop.studies.values import step_seconds as step_seconds


def _not_negative(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value >= 0):
        raise typer.BadParameter("it must be a number, 0 or more.")
    return value


File = Annotated[Path, typer.Argument(metavar="FILE", help="The community file.")]
Hub = Annotated[
    str | None, typer.Option("--hub", metavar="HOST:PORT", help="Use a running hub, by its operator's address.")
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Where the results go. Default: a new folder under runs/.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
Step = Annotated[
    str | None, typer.Option("--step", metavar="DURATION", help="Such as 15min or 1h. Default: the community's step.")
]
Gap = Annotated[
    float | None,
    typer.Option("--gap", metavar="G", callback=_not_negative, help="Stop at this proven share above the optimum."),
]
TimeLimit = Annotated[
    str | None, typer.Option("--time-limit", metavar="DURATION", help="Stop solving after this long, such as 90s.")
]
Variant = Annotated[str | None, typer.Option("--variant", metavar="NAME", help="Use this variant of the community.")]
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
