"""Lanes on the workers of a Dask scheduler.

A lane's objects are the result of a task that is pinned to one worker. So the scheduler drops them when the client
goes, however that ends.
"""

import contextlib
import io
import logging
import pickle
import random
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from importlib.metadata import version
from typing import Any

import dask
import distributed
from distributed.security import Security

from hubloop.access.keys import read_keys
from hubloop.errors import HubloopError
from hubloop.lanes.lane import Job, LaneLostError, Objects, packed, unpacked
from hubloop.lanes.scheduler import Scheduler
from hubloop.model.highs import Deadline

_CONNECT_SECONDS = 10.0
_WORKER_SECONDS = 60.0
_POLL_SECONDS = 0.5
_FETCH_SECONDS = 60.0


class _Kept:
    """On a worker. What Dask spills to disk comes back without its objects, which are then made again."""

    def __init__(self, make: bytes, release: str) -> None:
        self._make, self._release = make, release
        self._objects: Objects | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Kept, (self._make, self._release)

    def run(self, call: bytes) -> dict[int, Any]:
        if self._objects is None:
            if (own := version("hubloop")) != self._release:
                raise HubloopError(f"A Dask worker has hubloop {own}. It needs {self._release}, as the hub has.")
            self._objects = Objects(pickle.loads(self._make))
        task = distributed.get_worker().state.tasks[distributed.get_worker().get_current_task()]
        method, job = pickle.loads(call)
        return self._objects.run(method, job, wanted=lambda: task.state != "cancelled")


def _solve(kept: _Kept, call: bytes) -> bytes:
    return packed(lambda: kept.run(call))


def _pickled(content: object) -> bytes:
    pickler = pickle.Pickler(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    # Another machine's monotonic clock has another zero.
    pickler.dispatch_table = {Deadline: lambda deadline: (Deadline.after, (deadline.left,))}
    pickler.dump(content)
    return buffer.getvalue()


class Workers:
    """One crew's connection to the scheduler."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._address, self._lock, self._taken = scheduler.address, threading.Lock(), dict[str, int]()
        # A community's series are large, and rightly part of a task.
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"})
        # Its tracebacks would only repeat the errors that are raised here.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self.client: Any = distributed.Client(  # type: ignore[no-untyped-call]
                scheduler.address, timeout=_CONNECT_SECONDS, set_as_default=False, security=_security(scheduler)
            )
        except OSError as error:
            hint = "and has it a certificate of this hub" if scheduler.keys else "without TLS"
            raise HubloopError(
                f"No Dask scheduler answers at {scheduler.address}. Is it running, {hint}? "
                "Without --scheduler and HUBLOOP_SCHEDULER, this machine solves."
            ) from error

    def lanes(self, make: Callable[[int], Any], most: int) -> list["RemoteLane"]:
        try:
            return [RemoteLane(self, make) for _ in range(min(max(most, 1), len(self._some())))]
        except BaseException:
            self.close()
            raise

    def alive(self) -> list[str]:
        with self.calling():
            return list(self.client.nthreads())

    def take(self) -> str:
        """The worker with the fewest of this crew's lanes. Chance decides a tie, so that studies spread out."""
        alive = self._some()
        with self._lock:
            worker = min(alive, key=lambda one: (self._taken.get(one, 0), random.random()))
            self._taken[worker] = self._taken.get(worker, 0) + 1
        return worker

    @contextlib.contextmanager
    def calling(self) -> Iterator[None]:
        try:
            yield
        except (TimeoutError, distributed.KilledWorker):
            raise
        except (Exception, CancelledError) as error:
            if self.client.status != "running" or isinstance(error, OSError | CancelledError):
                raise HubloopError(f"The Dask scheduler at {self._address} no longer answers.") from error
            raise HubloopError(
                f"The Dask scheduler at {self._address} cannot run the study: {error!r}. It and its workers need "
                f"hubloop {version('hubloop')}."
            ) from error

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self.client.close(timeout=2)

    def _some(self) -> list[str]:
        patience = Deadline.after(_WORKER_SECONDS)
        while not (alive := self.alive()):
            if not patience.left:
                raise HubloopError(
                    f"The Dask scheduler at {self._address} has had no worker for {_WORKER_SECONDS:g} s. "
                    f"Start one with `dask worker {self._address} --nthreads 1`."
                )
            time.sleep(_POLL_SECONDS)
        return alive


class RemoteLane:
    def __init__(self, workers: Workers, make: Callable[[int], Any]) -> None:
        self._workers, self._make, self._worker = workers, make, ""
        self._kept: Any = None
        self._reply: Any = None

    def send(self, method: Callable[..., Any], job: Job) -> None:
        if self._kept is None:
            self._worker = self._workers.take()
            self._kept = self._submit(_Kept, _pickled(self._make), version("hubloop"))
        elif self._reply is not None:
            # No one waits for it, but two jobs must not work on one object at once.
            with contextlib.suppress(LaneLostError):
                self._wait()
            return self.send(method, job)
        self._reply = self._submit(_solve, self._kept, _pickled((method, job)))
        return None

    def receive(self) -> dict[int, Any]:
        answers: dict[int, Any] = unpacked(self._wait())
        return answers

    def close(self) -> None:
        self._workers.close()

    def _submit(self, function: Callable[..., Any], *arguments: object) -> Any:
        with self._workers.calling():
            return self._workers.client.submit(function, *arguments, workers=[self._worker], pure=False)

    def _wait(self) -> bytes:
        future, self._reply = self._reply, None
        with contextlib.suppress(distributed.KilledWorker):
            while True:
                with contextlib.suppress(TimeoutError), self._workers.calling():
                    return bytes(future.result(_FETCH_SECONDS if future.done() else _POLL_SECONDS))
                if self._worker not in self._workers.alive():
                    break
        self._kept = None
        raise LaneLostError


def _security(scheduler: Scheduler) -> Security | None:
    if scheduler.keys is None:
        return None
    keys = read_keys(scheduler.keys.parent, scheduler.keys.name)
    return Security(  # type: ignore[no-untyped-call]
        require_encryption=True,
        tls_ca_file=keys.credentials.authority,
        tls_client_cert=str(keys.certificate),
        tls_client_key=str(keys.key),
    )
