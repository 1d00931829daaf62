"""Worker processes that answer studies: started ahead of need, used again, and ended to cancel a solve.

A solver cannot be interrupted from within, and hangs after a fork, so each worker is a fresh interpreter.
"""

import logging
import os
import socket
import threading
from collections.abc import Callable, Generator
from multiprocessing.connection import Connection
from typing import Any

from hubloop.errors import HubloopError
from hubloop.processes import ONE_THREAD, start_tethered, stop_tethered
from hubloop.transport.failures import CancelledError, error_for
from hubloop.v1 import study_pb2

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05


class _Worker:
    def __init__(self, module: str) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            # Whatever a library prints goes to standard error, since standard output may be a JSON summary.
            self.process = start_tethered(
                "hubloop.transport.worker_main",
                module,
                str(theirs.fileno()),
                pass_fds=[theirs.fileno()],
                stdout=2,
                env=ONE_THREAD | dict(os.environ),
            )
        self.connection = Connection(ours.detach())
        self.retirement: threading.Timer | None = None

    def stop(self) -> None:
        if self.retirement:
            self.retirement.cancel()
        stop_tethered(self.process, patience_seconds=2)
        self.connection.close()


class WorkerPool:
    """Runs `module.answer(study, on_progress)` for up to `size` studies at a time. One worker starts at once.

    A worker that has had no further study for `idle_seconds` ends, and so gives its memory back. If that is 0, none
    starts before it is needed either.
    """

    def __init__(self, module: str, size: int = 2, idle_seconds: float = 600) -> None:
        self._module, self._idle_seconds = module, idle_seconds
        self._places = threading.Semaphore(size)
        self._lock = threading.Lock()
        self._idle = [_Worker(module)] if idle_seconds else []
        self._busy: set[_Worker] = set()
        self._closed = False

    def answer(
        self, study: study_pb2.Study, cancelled: Callable[[], bool]
    ) -> Generator[study_pb2.Progress | study_pb2.Result]:
        """Progress, and then the result. The solve ends once `cancelled()` holds, or this generator is closed."""
        while not self._places.acquire(timeout=_POLL_SECONDS):
            self._check(cancelled)
        worker, reusable = None, False
        try:
            worker = self._take()
            worker.connection.send_bytes(study.SerializeToString())
            while (reply := self._receive(worker, cancelled))[0] == "progress":
                yield study_pb2.Progress.FromString(reply[1])
            reusable = reply[0] != "crash"
            if reply[0] != "result":
                exit_code, message, trace = reply[1]
                log.log(logging.DEBUG if reusable else logging.ERROR, "A study failed:\n%s", trace)
                raise error_for(exit_code, message)
        except (EOFError, ConnectionError) as error:
            self._check(cancelled)
            raise HubloopError("The solver's process died. The machine may have run out of memory.") from error
        finally:
            if worker:
                self._give_back(worker, reusable)
            self._places.release()
        yield study_pb2.Result.FromString(reply[1])

    def close(self) -> None:
        with self._lock:
            self._closed = True
            idle, busy, self._idle = self._idle, list(self._busy), []
        for worker in idle:
            worker.stop()
        for worker in busy:
            # Its connection is closed by the thread that reads it.
            stop_tethered(worker.process, patience_seconds=2)

    def _check(self, cancelled: Callable[[], bool]) -> None:
        if self._closed or cancelled():
            raise CancelledError("The study was cancelled.")

    def _receive(self, worker: _Worker, cancelled: Callable[[], bool]) -> tuple[str, Any]:
        while True:
            self._check(cancelled)
            if worker.connection.poll(_POLL_SECONDS):
                kind, content = worker.connection.recv()
                return kind, content
            # A child of the worker may hold the connection open after the worker has died.
            if worker.process.poll() is not None:
                raise EOFError

    def _take(self) -> _Worker:
        with self._lock:
            self._check(lambda: False)
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().stop()
            worker = self._idle.pop() if self._idle else _Worker(self._module)
            if worker.retirement:
                worker.retirement.cancel()
            self._busy.add(worker)
            return worker

    def _give_back(self, worker: _Worker, reusable: bool) -> None:
        if not reusable:
            worker.stop()
        with self._lock:
            self._busy.discard(worker)
            if self._closed:
                worker.stop()
            elif reusable:
                self._idle.append(worker)
                worker.retirement = threading.Timer(self._idle_seconds, self._retire, [worker])
                worker.retirement.daemon = True
                worker.retirement.start()
            elif not self._idle:
                self._idle.append(_Worker(self._module))

    def _retire(self, worker: _Worker) -> None:
        with self._lock:
            if worker in self._idle:
                self._idle.remove(worker)
                worker.stop()
