"""Lanes in processes beside this one, which are started ahead of need and used again."""

import atexit
import contextlib
import os
import pickle
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

from hubloop.lanes.lane import Job, LaneLostError, unpacked
from hubloop.lanes.process_main import FORGET, MAKE, PREPARE, RUN, receive_frame, send_frame
from hubloop.processes import ONE_THREAD

_IDLE_SECONDS = 60.0


class _Process:
    """A fresh interpreter, since a forked one hangs in HiGHS and in gRPC. It ends when its line closes."""

    def __init__(self) -> None:
        self.line, theirs = socket.socketpair()
        with theirs:
            self.child = subprocess.Popen(
                [sys.executable, "-P", "-m", "hubloop.lanes.process_main", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=[theirs.fileno()],
                env=ONE_THREAD | dict(os.environ),
            )
        self.retirement: threading.Timer | None = None

    def tell(self, kind: bytes, *content: object) -> None:
        """That the process has died shows when its answer is due."""
        frame = pickle.dumps(content[0], pickle.HIGHEST_PROTOCOL) if content else b""
        with contextlib.suppress(OSError):
            send_frame(self.line, kind, frame)

    def stop(self) -> None:
        self.child.kill()
        self.child.wait()
        self.line.close()


_idle: list[_Process] = []
_lock = threading.RLock()


def keep_ready(count: int, modules: Sequence[str]) -> None:
    for process in [_take() for _ in range(count)]:
        process.tell(PREPARE, (sys.path, list(modules)))
        _give_back(process)


@atexit.register
def stop_idle() -> None:
    with _lock:
        for process in list(_idle):
            _retire(process)


def _take() -> _Process:
    with _lock:
        while _idle:
            process = _idle.pop()
            assert process.retirement
            process.retirement.cancel()
            if process.child.poll() is None:
                return process
            process.stop()
    return _Process()


def _give_back(process: _Process) -> None:
    with _lock:
        _idle.append(process)
        process.retirement = threading.Timer(_IDLE_SECONDS, _retire, [process])
        process.retirement.daemon = True
        process.retirement.start()


def _retire(process: _Process) -> None:
    with _lock:
        if process in _idle and process.retirement:
            _idle.remove(process)
            process.retirement.cancel()
            process.stop()


class LocalLane:
    def __init__(self, make: Callable[[int], Any]) -> None:
        self._make, self._closed, self._owed = make, False, 0
        self._process: _Process | None = None
        self._changing = threading.Lock()

    def send(self, method: Callable[..., Any], job: Job) -> None:
        with self._changing:
            if self._closed:
                return
            if self._process is None:
                self._process, self._owed = _take(), 0
                self._process.tell(PREPARE, (sys.path, []))
                self._process.tell(MAKE, self._make)
            self._process.tell(RUN, (method, job))
            self._owed += 1

    def receive(self) -> dict[int, Any]:
        if (process := self._process) is None:
            raise LaneLostError
        try:
            # Answers that no one waited for, after a failure elsewhere, come first.
            while self._owed:
                reply = receive_frame(process.line)[1]
                self._owed -= 1
        except OSError:
            with self._changing:
                process.stop()
                self._process = None
            raise LaneLostError from None
        answers: dict[int, Any] = unpacked(reply)
        return answers

    def close(self) -> None:
        with self._changing:
            process, self._process, self._closed = self._process, None, True
            if process and self._owed:
                process.stop()
            elif process:
                process.tell(FORGET)
                _give_back(process)
