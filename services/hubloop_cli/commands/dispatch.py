"""`hubloop dispatch`."""

from typing import Annotated

import typer

from hubloop_cli.options import (
    DesignFolder,
    File,
    Gap,
    Hub,
    Json,
    Out,
    Step,
    TimeLimit,
    iso_date,
    seconds,
    step_seconds,
)


def command(
    file: File,
    day: Annotated[
        str | None, typer.Option(metavar="DATE", help="The local day to plan. Default: the whole time axis.")
    ] = None,
    design: DesignFolder = None,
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

    options = dispatch_pb2.DispatchOptions(
        day=iso_date(day, "--day"),
        step_seconds=step_seconds(step),
        gap=gap,
        time_limit_seconds=seconds(time_limit, "--time-limit"),
        design=read_design(design),
    )
    run_study(file, study_pb2.Study(dispatch=options), services=["dispatch"], hub=hub, out=out, as_json=as_json)
