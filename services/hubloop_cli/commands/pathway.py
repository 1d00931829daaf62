"""`hubloop pathway`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubloop.errors import InputError
from hubloop_cli.cluster_options import ClusterMethod, Extremes, Period, TypicalDays, cluster_options
from hubloop_cli.options import File, Gap, Hub, Json, Out, Step, TimeLimit, Variant, iso_date, seconds, step_seconds

if TYPE_CHECKING:
    from hubloop.v1.inputs_pb2 import Design


def command(
    file: File,
    best: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=100, help="How many pathways to give. Default: 3.")
    ] = None,
    front: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Take packages from these results of `design --pareto`.")
    ] = None,
    typical_days: TypicalDays = None,
    method: ClusterMethod = None,
    period: Period = None,
    extremes: Extremes = None,
    all_days: Annotated[bool, typer.Option("--all-days", help="Run each year whole, not on 12 typical days.")] = False,
    variant: Variant = None,
    day: Annotated[str | None, typer.Option(metavar="DATE", help="Let this one day stand for each year.")] = None,
    step: Step = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    hub: Hub = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Choose which packages to build in which period."""
    from hubloop.v1 import pathway_pb2, study_pb2
    from hubloop_cli.study import run_study

    if typical_days and (all_days or day):
        raise InputError("--typical-days goes with neither --all-days nor --day.")
    options = pathway_pb2.PathwayOptions(
        step_seconds=step_seconds(step),
        gap=gap,
        time_limit_seconds=seconds(time_limit, "--time-limit"),
        cluster=cluster_options(typical_days, method, period, extremes),
        all_days=all_days,
        day=iso_date(day, "--day"),
        best=best or 0,
        front=_read_front(front) if front else [],
    )
    run_study(
        file,
        study_pb2.Study(pathway=options),
        services=["design"] if all_days or day else ["design", "data"],
        hub=hub,
        out=out,
        as_json=as_json,
        days=(options.day, 1) if day else None,
        variant=variant,
    )


def _read_front(folder: Path) -> "list[Design]":
    from hubloop.v1.inputs_pb2 import Design, Size
    from hubloop_cli.folder import FORMAT

    try:
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
        if summary["format"] > FORMAT:
            raise InputError(f"--front {folder}: this hubloop reads results up to format {FORMAT}. Upgrade hubloop.")
        found = []
        for point in summary["pareto"]:
            groups = [("assets", member, own) for member, own in point["sizes"].items()]
            groups += [("links", "", point["links"]), ("supplies", "", point["connections"])]
            sizes = (Size(section=a, member=b, name=name, size=own[name]) for a, b, own in groups for name in own)
            found.append(Design(sizes=sizes))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"--front {folder}: give the folder that `hubloop design --pareto N` wrote.") from None
    return found
