"""Objects that each stay in one worker process, such as a week with its basis, and calls on many of them at once."""

import multiprocessing
import os
import pickle
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from typing import Any, Generic, TypeVar

from hubloop.errors import HubloopError
from hubloop.processes import exit_with_parent

_Member = TypeVar("_Member")
_Answer = TypeVar("_Answer")

# In a worker: for each crew, how its objects are made, and those made so far.
_KEPT: dict[str, tuple[Callable[[int], Any], dict[int, Any]]] = {}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew(Generic[_Member]):
    """`make(key)` makes an object when it is first called on. `lane_of(key)` says which objects share a worker.

    This process is the first worker. What a call gives must not depend on earlier calls, since the objects of a
    worker that dies are made again.
    """

    def __init__(self, make: Callable[[int], _Member], lane_of: Callable[[int], int], lanes: int) -> None:
        self._token, self._make, self._lane_of = uuid.uuid4().hex, make, lane_of
        self._executors = [_new_executor() for _ in range(min(lanes, usable_cores()) - 1)]
        self._informed: set[int] = set()
        _KEPT[self._token] = (make, {})

    def call(self, method: Callable[..., _Answer], arguments: Mapping[int, tuple[Any, ...]]) -> dict[int, _Answer]:
        """`method(object, *arguments[key])` for each key, in the order given."""
        jobs: list[dict[int, tuple[Any, ...]]] = [{} for _ in range(len(self._executors) + 1)]
        for key, values in arguments.items():
            jobs[self._lane_of(key) % len(jobs)][key] = values
        pending = {lane: self._submit(lane, method, job) for lane, job in enumerate(jobs[1:]) if job}
        answers = _run(self._token, None, method, jobs[0])
        for lane, future in pending.items():
            try:
                answers |= future.result()
            except BrokenExecutor:
                self._executors[lane] = _new_executor()
                self._informed.discard(lane)
                try:
                    answers |= self._submit(lane, method, jobs[lane + 1]).result()
                except BrokenExecutor:
                    raise HubloopError("A worker process died twice. The machine may be out of memory.") from None
        return {key: answers[key] for key in arguments}

    def close(self) -> None:
        _KEPT.pop(self._token, None)
        for executor in self._executors:
            executor.shutdown(wait=False, cancel_futures=True)

    def _submit(self, lane: int, method: Callable[..., Any], job: Mapping[int, tuple[Any, ...]]) -> Any:
        make = None if lane in self._informed else pickle.dumps(self._make)
        self._informed.add(lane)
        try:
            return self._executors[lane].submit(_run, self._token, make, method, job)
        except BrokenExecutor:
            self._executors[lane] = _new_executor()
            return self._executors[lane].submit(_run, self._token, pickle.dumps(self._make), method, job)


def _new_executor() -> Executor:
    # A forked process hangs in HiGHS and in gRPC.
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=exit_with_parent)


def _run(
    token: str, make: bytes | None, method: Callable[..., Any], job: Mapping[int, tuple[Any, ...]]
) -> dict[int, Any]:
    if make is not None:
        _KEPT[token] = (pickle.loads(make), {})
    maker, objects = _KEPT[token]
    answers = {}
    for key, values in job.items():
        if key not in objects:
            objects[key] = maker(key)
        answers[key] = method(objects[key], *values)
    return answers
