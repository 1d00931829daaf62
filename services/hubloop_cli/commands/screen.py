"""`hubloop screen`."""

from typing import Annotated

import typer

from hubloop_cli.options import File, Hub, Json, Out, Variant


def command(
    file: File,
    pick: Annotated[
        str | None,
        typer.Option(metavar="SOURCES", help="Those of the written file, such as wind,pv. Default: the cheapest."),
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", min=2, max=10_000, help="Also screen N samples of the costs and inputs.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", min=0, max=2**32 - 1, help="Of the samples. Default: 0.")
    ] = None,
    cost_spread: Annotated[
        float | None, typer.Option(metavar="SHARE", min=0, max=0.9, help="Of each capex, either way. Default: 0.1.")
    ] = None,
    input_spread: Annotated[
        float | None, typer.Option(metavar="SHARE", min=0, max=0.9, help="Of each need and resource. Default: 0.05.")
    ] = None,
    variant: Variant = None,
    hub: Hub = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Choose and size technologies from an island's indicators, and write a community file."""
    from hubloop.v1 import screen_pb2, study_pb2
    from hubloop_cli.study import run_study

    options = screen_pb2.ScreenOptions(
        samples=samples or 0,
        seed=seed or 0,
        cost_spread=cost_spread,
        input_spread=input_spread,
        pick=[name.strip() for name in pick.split(",")] if pick else [],
    )
    study = study_pb2.Study(screen=options)
    run_study(file, study, services=["design"], hub=hub, out=out, as_json=as_json, variant=variant)
