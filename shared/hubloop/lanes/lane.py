"""What all lanes share: the objects that a worker keeps, and how answers and failures come back from it."""

import pickle
import threading
import traceback
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from hubloop.errors import HubloopError

Job = Mapping[int, tuple[Any, ...]]
"""The arguments of a call, for each object's key."""

_state = threading.local()


class LaneLostError(Exception):
    """The worker has died. The lane takes a new one with its next job."""


class Lane(Protocol):
    def send(self, method: Callable[..., Any], job: Job) -> None: ...

    def receive(self) -> dict[int, Any]:
        """The answers to the job that was sent last."""

    def close(self) -> None:
        """May be called while another thread waits in `receive`."""


def within_job() -> bool:
    """All workers are taken then, so a crew that a job forms keeps to that job's own."""
    return getattr(_state, "within", False)


class Objects:
    """A crew's objects in one worker, each made when it is first called on."""

    def __init__(self, make: Callable[[int], Any]) -> None:
        self._make, self._made = make, dict[int, Any]()

    def run(self, method: Callable[..., Any], job: Job, wanted: Callable[[], bool] = lambda: True) -> dict[int, Any]:
        answers = {}
        for key, values in job.items():
            if not wanted():
                break
            if key not in self._made:
                self._made[key] = self._make(key)
            answers[key] = method(self._made[key], *values)
        return answers


def as_job(work: Callable[[], Any]) -> Any:
    before, _state.within = within_job(), True
    try:
        return work()
    finally:
        _state.within = before


def packed(work: Callable[[], Any]) -> bytes:
    """What `work` gives or raises, for `unpacked`."""
    try:
        return pickle.dumps((as_job(work), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        if not isinstance(error, HubloopError):
            error.add_note(f"In the worker:\n{traceback.format_exc()}")
        try:
            # Pickle would call the constructor, whose parameters need not be the `args`.
            return pickle.dumps((None, (type(error), error.args, vars(error))))
        except Exception:
            return pickle.dumps((None, (RuntimeError, (traceback.format_exc(),), {})))


def unpacked(reply: bytes | bytearray) -> Any:
    answer, failure = pickle.loads(reply)
    if failure is None:
        return answer
    kind, arguments, fields = failure
    error = kind.__new__(kind)
    error.args = arguments
    vars(error).update(fields)
    raise error
