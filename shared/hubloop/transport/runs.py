"""The client of a hub's operator."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hubloop.access.credentials import Credentials
from hubloop.errors import HubUnreachableError
from hubloop.transport import chunks
from hubloop.transport.failures import CancelledError, error_for
from hubloop.transport.rpc import calling, open_channel
from hubloop.v1 import operator_pb2 as api
from hubloop.v1 import operator_pb2_grpc, study_pb2

UNDER_WAY = (api.RUN_STATE_QUEUED, api.RUN_STATE_RUNNING)
_TIMEOUT_SECONDS = 30
_HANGING_UP = ("Socket closed", "Connection reset", "End of TCP stream")


def state_name(state: api.RunState.ValueType) -> str:
    """A state in a word, such as `queued`."""
    return api.RunState.Name(state).removeprefix("RUN_STATE_").lower() if state in api.RunState.values() else "unknown"


def state_named(name: str) -> api.RunState.ValueType:
    return api.RunState.Value(f"RUN_STATE_{name.upper()}")


def raise_unless_succeeded(run: api.Run) -> None:
    if run.state == api.RUN_STATE_FAILED:
        raise error_for(run.failure.exit_code, run.failure.message)
    if run.state == api.RUN_STATE_INTERRUPTED:
        raise CancelledError(f"Run {run.id} was interrupted: its operator stopped before the end.")
    if run.state != api.RUN_STATE_SUCCEEDED:
        raise CancelledError(f"Run {run.id} has no result: it is {state_name(run.state)}.")


class HubClient:
    """Every method raises the library's errors. Close it when done."""

    def __init__(self, address: str, credentials: Credentials | None = None) -> None:
        self.address, self._is_plain = address, credentials is None
        self.channel = open_channel(address, credentials)
        """For the operator's other APIs."""
        self._stub = operator_pb2_grpc.OperatorServiceStub(self.channel)

    def close(self) -> None:
        self.channel.close()

    def run(self, study: study_pb2.Study, on_change: Callable[[api.Run], object]) -> tuple[api.Run, study_pb2.Result]:
        """Submit a study and wait for its result. Ctrl-C cancels the run."""
        run = self.submit(study)
        try:
            for latest in self.watch(run.id):
                on_change(run := latest)
        except KeyboardInterrupt:
            self.cancel(run.id)
            raise
        raise_unless_succeeded(run)
        return run, self.result(run.id)

    def submit(self, study: study_pb2.Study) -> api.Run:
        with self.calling():
            return self._stub.SubmitRun(chunks.split(study, api.SubmitRunRequest, "study")).run

    def watch(self, run_id: str) -> Iterator[api.Run]:
        with self.calling():
            for response in self._stub.WatchRun(api.WatchRunRequest(id=run_id)):
                yield response.run

    def cancel(self, run_id: str) -> api.Run:
        with self.calling():
            return self._stub.CancelRun(api.CancelRunRequest(id=run_id), timeout=_TIMEOUT_SECONDS).run

    def get(self, run_id: str) -> api.Run:
        with self.calling():
            return self._stub.GetRun(api.GetRunRequest(id=run_id), timeout=_TIMEOUT_SECONDS).run

    def runs(self, page_size: int = 50) -> Iterator[api.Run]:
        """Every run, the newest first, fetched a page at a time."""
        request = api.ListRunsRequest(page_size=min(page_size, 1000))
        while True:
            with self.calling():
                page = self._stub.ListRuns(request, timeout=_TIMEOUT_SECONDS)
            yield from page.runs
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def study(self, run_id: str) -> study_pb2.Study:
        with self.calling():
            return chunks.join(self._stub.FetchStudy(api.FetchStudyRequest(id=run_id)), study_pb2.Study, "study")

    def result(self, run_id: str) -> study_pb2.Result:
        with self.calling():
            return chunks.join(self._stub.FetchResult(api.FetchResultRequest(id=run_id)), study_pb2.Result, "result")

    def delete(self, run_id: str) -> None:
        with self.calling():
            self._stub.DeleteRun(api.DeleteRunRequest(id=run_id), timeout=_TIMEOUT_SECONDS)

    @contextmanager
    def calling(self) -> Iterator[None]:
        """Around calls on `channel`."""
        try:
            with calling(f"the hub at {self.address}"):
                yield
        except HubUnreachableError as error:
            # A hub that wants TLS just hangs up on a plain call.
            if self._is_plain and any(words in str(error) for words in _HANGING_UP):
                advice = "If it has an access folder, give --credentials FILE."
                raise HubUnreachableError(f"No answer from the hub at {self.address}: it hung up. {advice}") from error
            raise
