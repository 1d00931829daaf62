"""`hubloop cluster`."""

from hubloop_cli.cluster_options import ClusterMethod, Extremes, Period, TypicalDays, cluster_options
from hubloop_cli.options import File, Hub, Json, Out, Step, step_seconds


def command(
    file: File,
    typical_days: TypicalDays,
    method: ClusterMethod = None,
    period: Period = None,
    extremes: Extremes = None,
    step: Step = None,
    hub: Hub = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Choose typical periods, with their weights and errors."""
    from hubloop.v1 import study_pb2
    from hubloop_cli.study import run_study

    study = study_pb2.Study(cluster=cluster_options(typical_days, method, period, extremes))
    study.cluster.step_seconds = step_seconds(step)
    run_study(file, study, services=["data"], hub=hub, out=out, as_json=as_json)
