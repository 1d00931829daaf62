"""Run a study from the command line: load, submit, follow, and write the results.

A command's whole body can be:

    study = study_pb2.Study(dispatch=dispatch_pb2.DispatchOptions(day=iso_date(day, "--day")))
    run_study(file, study, services=["dispatch"], hub=hub, out=out, as_json=as_json)
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hubloop.v1 import study_pb2
from hubloop_cli.connection import connect
from hubloop_cli.folder import check_folder
from hubloop_cli.terminal import progress_line

if TYPE_CHECKING:
    from hubloop.community.inputs import Inputs
    from hubloop.report.parts import Outcome
    from hubloop.transport.runs import HubClient


def run_study(
    file: Path,
    study: study_pb2.Study,
    *,
    services: Sequence[str],
    hub: str | None,
    out: Path | None,
    as_json: bool,
    processes: Sequence[str] = (),
    broker: bool = False,
    days: tuple[str, int] | None = None,
    variant: str | None = None,
    complete: "Callable[[study_pb2.Study, Inputs], None] | None" = None,
) -> None:
    """`study` holds the options; its inputs come from `file`. `complete` may set options that depend on those.

    Without `hub`, `services` are hosted in this process, `processes` each in its own, and a `broker` if asked for.
    `days`, a date and a count, is where a typical year is laid when no other series sets a time axis.
    """
    check_folder(out, study.WhichOneof("kind") or "")
    with connect(hub, services, processes=processes, broker=broker) as client:
        # Imported only now, while the workers warm up.
        from hubloop.community.loading import load
        from hubloop_cli.output import deliver

        inputs = load(file, days=days)
        if variant is not None:
            from hubloop.community import variants

            inputs = variants.variant(inputs, variant)
        if complete:
            complete(study, inputs)
        run_id, outcome = answer(client, inputs, study)
        deliver(outcome, run_id, out, as_json)


def answer(client: "HubClient", inputs: "Inputs", study: study_pb2.Study) -> "tuple[str, Outcome]":
    """The id and the outcome of a run, whose progress shows on a terminal meanwhile."""
    from hubloop.report.parts import Outcome
    from hubloop.transport.codec import inputs_to_message, result_from_message

    study.inputs.CopyFrom(inputs_to_message(inputs))
    with progress_line() as show:
        run, message = client.run(study, show)
    return run.id, Outcome(inputs, result_from_message(message), study, message)


def fetch_outcome(client: "HubClient", run_id: str) -> "Outcome":
    """The outcome of an earlier run."""
    from hubloop.report.parts import Outcome
    from hubloop.transport.codec import inputs_from_message, result_from_message

    study, message = client.study(run_id), client.result(run_id)
    return Outcome(inputs_from_message(study.inputs), result_from_message(message), study, message)
