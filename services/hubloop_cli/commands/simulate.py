"""`hubloop simulate`."""

from typing import Annotated

import typer

from hubloop_cli.loop_options import Coordination, Cycle, Method, Pareto, cycle_seconds
from hubloop_cli.options import DesignFolder, File, Hub, Json, Out, Variant, iso_date


def command(
    file: File,
    start: Annotated[str, typer.Option(metavar="DATE", help="The first local day.")],
    days: Annotated[int, typer.Option(metavar="N", min=1, max=366, help="How many days.")] = 1,
    design: DesignFolder = None,
    coordination: Coordination = Method.ADMM,
    compare: Annotated[
        bool, typer.Option("--compare", help="Run the days again without coordination, and report the saving.")
    ] = False,
    cycle: Cycle = "15min",
    pareto: Pareto = 1,
    variant: Variant = None,
    model_error: Annotated[
        float,
        typer.Option(
            metavar="SHARE", help="Make the devices differ from the file: 0.2 puts each parameter off by 10 to 20%."
        ),
    ] = 0.0,
    hub: Hub = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Run the live loop against simulated devices. The series are the truth."""
    from hubloop.v1 import simulate_pb2, study_pb2
    from hubloop_cli.folder import read_design
    from hubloop_cli.study import run_study

    options = simulate_pb2.SimulateOptions(
        start=iso_date(start, "--start"),
        days=days,
        design=read_design(design),
        coordination=simulate_pb2.Coordination.Value(coordination.message_name),
        compare=compare,
        cycle_seconds=cycle_seconds(cycle),
        plans=pareto,
        model_error=model_error,
    )
    run_study(
        file,
        study_pb2.Study(simulate=options),
        services=["dispatch"],
        processes=["forecast", "gateway", "market", "microhub", "device"],
        broker=True,
        days=(options.start, days),
        variant=variant,
        hub=hub,
        out=out,
        as_json=as_json,
    )
