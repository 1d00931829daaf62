"""`hubloop risk`."""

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
    design: DesignFolder = None,
    budgets: Annotated[
        list[float] | None,
        typer.Option(
            "--budget", metavar="GAMMA", min=0, help="A demand budget, in place of the file's. May be repeated."
        ),
    ] = None,
    variant: Variant = None,
    day: Annotated[str | None, typer.Option(metavar="DATE", help="Let this one day stand for the year.")] = None,
    step: Step = None,
    time_limit: TimeLimit = None,
    hub: Hub = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Weigh what can fail, in the community and in each variant."""
    from hubloop.v1 import risk_pb2, study_pb2
    from hubloop_cli.folder import read_design
    from hubloop_cli.study import run_study

    options = risk_pb2.RiskOptions(
        step_seconds=step_seconds(step),
        day=iso_date(day, "--day"),
        design=read_design(design),
        budgets=budgets,
        time_limit_seconds=seconds(time_limit, "--time-limit"),
    )
    run_study(
        file,
        study_pb2.Study(risk=options),
        services=["design"],
        hub=hub,
        out=out,
        as_json=as_json,
        days=(options.day, 1) if day else None,
        variant=variant,
    )
