"""Follow a study from the command line."""

from hubloop.community.inputs import Inputs
from hubloop.report.parts import Outcome
from hubloop.studies.answers import run_study
from hubloop.transport.runs import HubClient
from hubloop.v1 import study_pb2
from hubloop_cli.terminal import progress_line


def answer(client: HubClient, inputs: Inputs, study: study_pb2.Study) -> tuple[str, Outcome]:
    """The id and the outcome of a run, whose progress shows on a terminal meanwhile."""
    with progress_line() as show:
        files = run_study(client, inputs, study, show)
    return files.run_id, files.outcome
