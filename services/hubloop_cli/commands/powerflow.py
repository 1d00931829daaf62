"""`hubloop powerflow`."""

from pathlib import Path
from typing import Annotated

import typer

from hubloop_cli.options import (
    DesignFolder,
    File,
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


def command(
    file: File,
    day: Annotated[str | None, typer.Option(metavar="DATE", help="Check this day's plan. Default: every step.")] = None,
    design: DesignFolder = None,
    resize: Annotated[bool, typer.Option("--resize", help="Choose the sizes too, so that the design holds.")] = False,
    schedule: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Check the schedule of these `design` or `dispatch` results.")
    ] = None,
    check_only: Annotated[
        bool, typer.Option("--check-only", help="Report violations, and do not solve again.")
    ] = False,
    variant: Variant = None,
    step: Step = None,
    time_limit: TimeLimit = None,
    hub: Hub = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Check voltages and loading by AC power flow, and find the room for more PV."""
    from hubloop.v1 import powerflow_pb2, study_pb2
    from hubloop_cli.folder import read_design
    from hubloop_cli.schedule_file import read_schedule
    from hubloop_cli.study import run_study

    options = powerflow_pb2.PowerflowOptions(
        step_seconds=step_seconds(step),
        day=iso_date(day, "--day"),
        design=read_design(design),
        resize=resize,
        check_only=check_only,
        schedule=read_schedule(schedule) if schedule else None,
        time_limit_seconds=seconds(time_limit, "--time-limit"),
    )
    run_study(
        file,
        study_pb2.Study(powerflow=options),
        services=["design"],
        hub=hub,
        out=out,
        as_json=as_json,
        days=(options.day, 1) if day else None,
        variant=variant,
    )
