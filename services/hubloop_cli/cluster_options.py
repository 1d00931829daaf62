"""The options that choose typical periods, which `cluster` and `design` share."""

from typing import TYPE_CHECKING, Annotated

import typer

from hubloop.errors import InputError
from hubloop_cli.options import step_seconds

if TYPE_CHECKING:
    from hubloop.v1.cluster_pb2 import ClusterOptions

_TYPICAL_DAYS = typer.Option(
    "--typical-days", metavar="N", min=1, max=1_000_000, help="How many typical periods stand for the time axis."
)
TypicalDays = Annotated[int | None, _TYPICAL_DAYS]
ClusterMethod = Annotated[
    str | None, typer.Option("--cluster-method", metavar="NAME", help="hierarchical (default), k-means or k-medoids.")
]
Period = Annotated[
    str | None, typer.Option("--period", metavar="DURATION", help="The length of a typical period. Default: 24h.")
]
Extremes = Annotated[
    list[str] | None,
    typer.Option(
        "--extreme",
        metavar="max:SERIES",
        help="Also keep the period with a series' highest step, or with min:SERIES its lowest mean. May be repeated.",
    ),
]


def cluster_options(
    typical_days: int | None, method: str | None, period: str | None, extremes: list[str] | None
) -> "ClusterOptions | None":
    """None where no typical periods are asked for."""
    from hubloop.v1.cluster_pb2 import ClusterOptions

    if typical_days is None:
        for option, value in (("--cluster-method", method), ("--period", period), ("--extreme", extremes)):
            if value:
                raise InputError(f"{option} needs --typical-days N.")
        return None
    return ClusterOptions(
        typical_periods=typical_days,
        period_seconds=step_seconds(period, "--period"),
        method=method or "",
        extremes=extremes or [],
    )
