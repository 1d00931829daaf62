"""`hubloop dispatch`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubloop.errors import InputError
from hubloop_cli.options import (
    DesignFolder,
    File,
    Gap,
    Hub,
    Json,
    Out,
    Step,
    TimeLimit,
    Variant,
    iso_date,
    seconds,
    step_seconds,
)

if TYPE_CHECKING:
    from hubloop.v1 import dispatch_pb2

_MOST = 1000


class Source(StrEnum):
    HISTORY = "history"
    FORECAST = "forecast"


def command(
    file: File,
    day: Annotated[
        str | None, typer.Option(metavar="DATE", help="The local day to plan. Default: the whole time axis.")
    ] = None,
    design: DesignFolder = None,
    after: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Start where the plan in this folder of results ends.")
    ] = None,
    pareto: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=_MOST, help="Rank N plans on the cost–CO2 front.")
    ] = None,
    scenarios: Annotated[
        int | None,
        typer.Option(metavar="K", min=0, max=_MOST, help="Plan for K scenarios. 0: none. Default: the file's own."),
    ] = None,
    scenarios_from: Annotated[
        Source | None, typer.Option(help="Where those K scenarios come from. Default: history.")
    ] = None,
    risk: Annotated[
        float | None, typer.Option(metavar="WEIGHT", help="From 0 to 1: how much the worst scenarios count (CVaR).")
    ] = None,
    robust: Annotated[
        float | None,
        typer.Option(metavar="BUDGET", help="Plan for the worst case of so many demands at their intervals' ends."),
    ] = None,
    break_even: Annotated[
        bool, typer.Option("--break-even", help="Find the incentive at which shifting load stops paying.")
    ] = False,
    stress: Annotated[
        bool, typer.Option("--stress", help="Run every day in the file's scenarios, and list those that fail.")
    ] = False,
    variant: Variant = None,
    step: Step = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    hub: Hub = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Make the day-ahead plan, taking the series as the forecast."""
    from hubloop.v1 import dispatch_pb2, study_pb2
    from hubloop_cli.folder import read_design
    from hubloop_cli.study import run_study

    if scenarios_from and not scenarios:
        raise InputError("--scenarios-from needs the number of scenarios, as in --scenarios 20.")
    forecast = scenarios_from == Source.FORECAST
    options = dispatch_pb2.DispatchOptions(
        day=iso_date(day, "--day"),
        step_seconds=step_seconds(step),
        gap=gap,
        time_limit_seconds=seconds(time_limit, "--time-limit"),
        design=read_design(design),
        initial=None if after is None else _final_state(after),
        pareto_points=pareto or 0,
        scenario_count=scenarios,
        scenario_source=dispatch_pb2.SCENARIO_SOURCE_FORECAST if forecast else dispatch_pb2.SCENARIO_SOURCE_HISTORY,
        risk_weight=risk,
        robust_budget=robust,
        break_even=break_even,
        stress=stress,
    )
    services = ["dispatch", *(["forecast" if forecast else "data"] if scenarios else [])]
    days = (options.day, 1) if options.day else None
    run_study(
        file,
        study_pb2.Study(dispatch=options),
        services=services,
        hub=hub,
        out=out,
        variant=variant,
        as_json=as_json,
        days=days,
    )


def _final_state(folder: Path) -> "dispatch_pb2.Snapshot":
    from google.protobuf.json_format import ParseDict, ParseError

    from hubloop.v1 import dispatch_pb2
    from hubloop_cli.folder import FORMAT

    try:
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
        if summary["format"] > FORMAT:
            raise InputError(
                f"--after {folder} has format {summary['format']}, and this hubloop reads up to {FORMAT}. "
                "Upgrade hubloop."
            )
        return ParseDict(summary["final_state"], dispatch_pb2.Snapshot())
    except (OSError, ValueError, KeyError, TypeError, ParseError) as error:
        raise InputError(f"--after {folder}: it holds no plan. Give a folder that `hubloop dispatch` wrote.") from error
