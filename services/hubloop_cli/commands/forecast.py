"""`hubloop forecast`."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from hubloop.errors import InputError
from hubloop_cli.options import File, Hub, Json, Out, step_seconds

if TYPE_CHECKING:
    from hubloop.community.inputs import Inputs


def command(
    file: File,
    series: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A series, or MEMBER.ASSET. May be repeated. Default: all demands and plants."
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The origin. Nothing from then on is used. Default: where the data end."),
    ] = None,
    backtest: Annotated[
        int | None,
        typer.Option(metavar="DAYS", min=1, max=36_500, help="Score the midnight forecasts of the last DAYS days."),
    ] = None,
    horizon: Annotated[
        str | None, typer.Option(metavar="DURATION", help="At most 7d. Default: 48h, or the day in a backtest.")
    ] = None,
    step: Annotated[str | None, typer.Option(metavar="DURATION", help="Default: the series' own step.")] = None,
    quantile: Annotated[
        list[float] | None, typer.Option(metavar="LEVEL", help="Such as 0.9. May be repeated. Default: 0.05 to 0.95.")
    ] = None,
    paths: Annotated[int, typer.Option(metavar="N", min=0, max=1000, help="Also draw N sample paths.")] = 0,
    feeders: Annotated[
        bool, typer.Option("--feeders", help="Forecast the feeders, with alerts for overload and reverse flow.")
    ] = False,
    online: Annotated[
        bool, typer.Option("--online", help="Ask the community's weather and price providers, and forecast from now.")
    ] = False,
    quick: Annotated[bool, typer.Option("--quick", help="Leave out the boosted trees, which are slow to fit.")] = False,
    hub: Hub = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Forecast demand, PV, wind or feeders, or score past forecasts."""
    from hubloop.times import instant, local
    from hubloop.v1 import forecast_pb2, study_pb2
    from hubloop_cli.study import run_study

    try:
        moment = None if at is None else datetime.fromisoformat(at)
    except ValueError as error:
        raise InputError(f"--at {at}: give a time such as '2026-01-05 06:00', or a date.") from error

    def set_origin(study: study_pb2.Study, inputs: "Inputs") -> None:
        if moment is not None:
            zone = inputs.community.timezone
            study.forecast.origin = origin = instant(moment, zone)
            if (
                moment.tzinfo is None
                and origin > 0
                and local(origin, zone).replace(tzinfo=None) != moment.replace(microsecond=0)
            ):
                raise InputError(f"--at {at}: the clocks skip that time in {zone}.")

    options = forecast_pb2.ForecastOptions(
        series=series,
        backtest_days=backtest or 0,
        horizon_seconds=step_seconds(horizon, "--horizon"),
        step_seconds=step_seconds(step),
        quantiles=quantile,
        paths=paths,
        feeders=feeders,
        online=online,
        quick=quick,
    )
    study = study_pb2.Study(forecast=options)
    days = (moment.date().isoformat(), 1) if moment else None
    run_study(file, study, services=["forecast"], hub=hub, out=out, as_json=as_json, complete=set_origin, days=days)
