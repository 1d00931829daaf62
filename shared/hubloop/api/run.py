"""A run on a hub."""

from collections.abc import Callable, Iterator

from hubloop.api.result import Result
from hubloop.results import Progress
from hubloop.studies.answers import fetch_files
from hubloop.transport.codec import progress_from_message
from hubloop.transport.runs import UNDER_WAY, HubClient, state_name
from hubloop.v1 import operator_pb2


def progress_of(run: operator_pb2.Run) -> Progress:
    """A run that has said nothing yet, or has ended, has its state as its stage."""
    if run.state in UNDER_WAY and run.progress.stage:
        return progress_from_message(run.progress)
    return Progress(state_name(run.state))


class Run:
    """A study that a hub has taken on, from `Hub.submit` or `Hub.run`. It serves while its `Hub` is open."""

    def __init__(self, _client: Callable[[], HubClient], _run: operator_pb2.Run) -> None:
        self._client, self._run = _client, _run

    def __repr__(self) -> str:
        return f"<Run {self.id}: {self.kind} of {self._run.community!r}>"

    @property
    def id(self) -> str:
        return self._run.id

    @property
    def kind(self) -> str:
        return self._run.kind

    def state(self) -> str:
        """Now: `queued`, `running`, `succeeded`, `failed`, `cancelled` or `interrupted`."""
        return state_name(self._client().get(self.id).state)

    def watch(self) -> Iterator[Progress]:
        """Its progress, until it has ended. Leaving the loop does not cancel it."""
        return map(progress_of, self._client().watch(self.id))

    def result(self) -> Result:
        """Wait for the end. Raises the error that the run failed with, or `CancelledError`."""
        self._wait()
        return Result(fetch_files(self._client(), self.id))

    def cancel(self) -> None:
        """End the run and its solve, and wait until it has stopped. One that has ended stays as it is."""
        self._client().cancel(self.id)
        self._wait()

    def delete(self) -> None:
        """Remove a run that has ended from the hub's history."""
        self._client().delete(self.id)

    def _wait(self) -> None:
        for _ in self.watch():
            pass
