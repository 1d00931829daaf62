"""A study to a hub, and its outcome back."""

from collections.abc import Callable

from hubloop.community.inputs import Inputs
from hubloop.report.parts import Outcome
from hubloop.studies.files import RunFiles
from hubloop.transport.codec import inputs_from_message, inputs_to_message, result_from_message
from hubloop.transport.runs import HubClient, raise_unless_succeeded
from hubloop.v1 import study_pb2
from hubloop.v1.operator_pb2 import Run


def with_inputs(study: study_pb2.Study, inputs: Inputs) -> study_pb2.Study:
    study.inputs.CopyFrom(inputs_to_message(inputs))
    return study


def run_study(
    client: HubClient, inputs: Inputs, study: study_pb2.Study, on_change: Callable[[Run], object]
) -> RunFiles:
    """Submit a study of these inputs, and wait for its end. An interrupt cancels the run."""
    run, message = client.run(with_inputs(study, inputs), on_change)
    return RunFiles(run.id, Outcome(inputs, result_from_message(message), study, message))


def fetch_files(client: HubClient, run_id: str) -> RunFiles:
    """Those of an earlier run. Raises its failure, if it has no result."""
    raise_unless_succeeded(run := client.get(run_id))
    study, message = client.study(run.id), client.result(run.id)
    return RunFiles(run.id, Outcome(inputs_from_message(study.inputs), result_from_message(message), study, message))
