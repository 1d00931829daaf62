"""The one executor of independent solves: processes of this machine, or the workers of a Dask scheduler.

A `Crew` is for objects that stay on their worker, such as a week with its basis. `each` is for solves that keep
nothing. Functions, arguments and answers must pickle.
"""

import os
import threading
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, TypeVar

from hubloop.errors import HubloopError
from hubloop.lanes.lane import Job, Lane, LaneLostError, Objects, as_job, within_job
from hubloop.lanes.local import LocalLane, keep_ready
from hubloop.lanes.scheduler import ADDRESS_VARIABLE, chosen_scheduler

_Object = TypeVar("_Object")
_Task = TypeVar("_Task")
_Answer = TypeVar("_Answer")

_MOST_LOSSES = 3
# A process takes about half of this to start and to import the solver.
_WORTH_A_PROCESS_SECONDS = 2.0


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start_ahead(modules: Sequence[str], lanes: int) -> None:
    """Start the processes of a crew with so many lanes, which import `modules` meanwhile. This returns at once.

    A process that no crew has used for a minute ends.
    """
    if not os.environ.get(ADDRESS_VARIABLE) and not within_job():
        keep_ready(min(lanes, usable_cores()) - 1, modules)


class Crew(Generic[_Object]):
    """`make(key)` makes an object when it is first called on. `lane_of(key)` says which objects share a worker.

    Without a scheduler, this process is the first worker, and the only one for `small` work. What a call gives must
    not depend on earlier calls, since the objects of a worker that dies are made again.
    """

    def __init__(
        self, make: Callable[[int], _Object], lane_of: Callable[[int], int], lanes: int, small: bool = False
    ) -> None:
        self._lane_of, self._lanes = lane_of, _remote_lanes(make, lanes)
        self._own = None if self._lanes else Objects(make)
        if self._own and not small:
            self._lanes = _local_lanes(make, lanes)

    def call(self, method: Callable[..., _Answer], arguments: Mapping[int, tuple[Any, ...]]) -> dict[int, _Answer]:
        """`method(object, *arguments[key])` for each key, in the order given."""
        jobs: list[dict[int, tuple[Any, ...]]] = [{} for _ in range(len(self._lanes) + bool(self._own))]
        for key, values in arguments.items():
            jobs[self._lane_of(key) % len(jobs)][key] = values
        own_job = jobs.pop(0) if self._own else {}
        sent = [(lane, job) for lane, job in zip(self._lanes, jobs, strict=True) if job]
        for lane, job in sent:
            lane.send(method, job)
        answers = self._own.run(method, own_job) if self._own else {}
        for lane, job in sent:
            answers |= _answers(lane, method, job)
        return {key: answers[key] for key in arguments}

    def close(self) -> None:
        for lane in self._lanes:
            lane.close()
        self._own, self._lanes = None, []


def each(solve: Callable[[_Task], _Answer], tasks: Sequence[_Task]) -> Generator[_Answer]:
    """`solve(task)` for each task, in order. A failure is raised in its turn. Closing this ends the solves under way.

    `solve` goes to each worker once, so it should carry what the tasks share. A worker that is free takes the next
    task. This process begins alone, and starts others once the pace shows that they will pay.
    """
    if len(tasks) < 2:
        yield from map(solve, tasks)
        return
    make = partial(_itself, solve)
    board, lanes = _Board(tasks), _remote_lanes(make, len(tasks))
    remote, began = bool(lanes), time.monotonic()
    try:
        board.hand_to(lanes)
        for turn in range(len(tasks)):
            while not remote and not board.answers[turn].done() and (index := board.take()) is not None:
                if not lanes and _pay(time.monotonic() - began, index, len(tasks) - index):
                    board.hand_to(lanes := _local_lanes(make, len(tasks) - index))
                work = partial(solve, tasks[index])
                # While this process is alone, a task may form a crew of its own.
                board.settle(index, partial(as_job, work) if lanes else work)
            yield board.answers[turn].result()
            del board.answers[turn]
    finally:
        board.close()
        for lane in lanes:
            lane.close()


def _pay(seconds: float, done: int, left: int) -> bool:
    return done > 0 and seconds / done * (left - 1) > _WORTH_A_PROCESS_SECONDS


class _Board:
    """The tasks that no worker has taken yet, and the answers that the caller has not."""

    def __init__(self, tasks: Sequence[Any]) -> None:
        self._tasks, self._next, self._lock = tasks, 0, threading.Lock()
        self.answers = {index: Future[Any]() for index in range(len(tasks))}

    def take(self) -> int | None:
        with self._lock:
            self._next += 1
            return self._next - 1 if self._next <= len(self._tasks) else None

    def settle(self, index: int, work: Callable[[], Any]) -> None:
        answer = self.answers[index]
        try:
            answer.set_result(work())
        except Exception as error:
            self.close()
            answer.set_exception(error)

    def hand_to(self, lanes: Sequence[Lane]) -> None:
        for lane in lanes:
            threading.Thread(target=self._feed, args=[lane], name="lane", daemon=True).start()

    def close(self) -> None:
        with self._lock:
            self._next = len(self._tasks)

    def _feed(self, lane: Lane) -> None:
        def ask(task: object) -> Any:
            lane.send(_apply, job := {0: (task,)})
            return _answers(lane, _apply, job)[0]

        while (index := self.take()) is not None:
            self.settle(index, partial(ask, self._tasks[index]))


def _itself(solve: Callable[[Any], Any], _: int) -> Callable[[Any], Any]:
    return solve


def _apply(solve: Callable[[Any], Any], task: object) -> Any:
    return solve(task)


def _local_lanes(make: Callable[[int], Any], lanes: int) -> list[Lane]:
    return [] if within_job() else [LocalLane(make) for _ in range(min(lanes, usable_cores()) - 1)]


def _remote_lanes(make: Callable[[int], Any], lanes: int) -> list[Lane]:
    if within_job() or (scheduler := chosen_scheduler()) is None:
        return []
    from hubloop.lanes.remote import Workers

    return list(Workers(scheduler).lanes(make, lanes))


def _answers(lane: Lane, method: Callable[..., Any], job: Job) -> dict[int, Any]:
    """Of a job that has been sent."""
    for attempt in range(_MOST_LOSSES):
        try:
            if attempt:
                lane.send(method, job)
            return lane.receive()
        except LaneLostError:
            continue
    raise HubloopError(f"A worker died {_MOST_LOSSES} times over the same solve. Its machine may be out of memory.")
