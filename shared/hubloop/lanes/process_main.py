"""The inside of a lane's process, and the frames that pass between it and its parent."""

import contextlib
import importlib
import os
import pickle
import queue
import signal
import socket
import sys
import threading
from functools import partial
from typing import Any

from hubloop.lanes.lane import Objects, packed
from hubloop.processes import collect_seldom

_HEAD = 8
PREPARE, MAKE, RUN, FORGET = b"p", b"m", b"r", b"f"


def send_frame(line: socket.socket, kind: bytes, content: bytes = b"") -> None:
    line.sendall(kind + len(content).to_bytes(_HEAD) + content)


def receive_frame(line: socket.socket) -> tuple[bytes, bytearray]:
    head = _read(line, 1 + _HEAD)
    return bytes(head[:1]), _read(line, int.from_bytes(head[1:]))


def _read(line: socket.socket, size: int) -> bytearray:
    found = bytearray(size)
    rest = memoryview(found)
    while rest:
        # In one call, since each further one waits for the interpreter's lock.
        if not (count := line.recv_into(rest, len(rest), socket.MSG_WAITALL)):
            raise ConnectionResetError
        rest = rest[count:]
    return found


class _Worker:
    def __init__(self) -> None:
        self._make, self._objects = bytearray(), list[Objects]()

    def obey(self, kind: bytes, content: bytearray) -> bytes | None:
        if kind == RUN:
            return packed(partial(self._run, content))
        if kind == PREPARE:
            sys.path[:], modules = pickle.loads(content)
            for module in modules:
                # The first job meets the same fault, and has someone to tell.
                with contextlib.suppress(Exception):
                    importlib.import_module(module)
        else:
            self._make, self._objects = content, []
        return None

    def _run(self, content: bytearray) -> dict[int, Any]:
        self._objects = self._objects or [Objects(pickle.loads(self._make))]
        return self._objects[0].run(*pickle.loads(content))


def _serve(line: socket.socket) -> None:
    frames, worker = queue.SimpleQueue[tuple[bytes, bytearray]](), _Worker()

    def listen() -> None:
        """So the parent never waits for an import to end, and this process ends with it even in mid-solve."""
        with contextlib.suppress(OSError):
            while True:
                frames.put(receive_frame(line))
        os._exit(0)

    threading.Thread(target=listen, name="parent watch", daemon=True).start()
    with contextlib.suppress(OSError):
        while True:
            if (reply := worker.obey(*frames.get())) is not None:
                send_frame(line, RUN, reply)


if __name__ == "__main__":
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _serve(socket.socket(fileno=int(sys.argv[1])))
