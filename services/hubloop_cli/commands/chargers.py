"""`hubloop chargers`."""

from hubloop_cli.options import File, Hub, Json, Out, Step, Variant, step_seconds


def command(
    file: File, variant: Variant = None, step: Step = None, hub: Hub = None, out: Out = None, as_json: Json = False
) -> None:
    """Count the slow and fast charging points that the vehicles need, and the load that they add."""
    from hubloop.v1 import chargers_pb2, study_pb2
    from hubloop_cli.study import run_study

    study = study_pb2.Study(chargers=chargers_pb2.ChargersOptions(step_seconds=step_seconds(step)))
    run_study(file, study, services=["design"], hub=hub, out=out, as_json=as_json, variant=variant)
