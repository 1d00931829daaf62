"""Both ends of LoopService: a service plays its part in each open loop on a thread of its own."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from typing import Generic, Protocol, TypeVar

import grpc

from hubloop.errors import HubloopError, InputError
from hubloop.transport import chunks
from hubloop.transport.failures import NotFoundError, as_hubloop_error
from hubloop.transport.service import Service
from hubloop.transport.topics import Topics
from hubloop.v1 import loop_pb2, loop_pb2_grpc

log = logging.getLogger(__name__)

POLL_SECONDS = 0.1
"""The longest that a part waits for a message before it looks at its clock and at whether to stop."""
_ABANDONED_SECONDS = 600


class Part(Protocol):
    def step(self) -> None:
        """Wait briefly for a message, and do what is due."""

    def close(self, *, erase: bool) -> None: ...


Played = TypeVar("Played", bound=Part)


class _Running(Generic[Played]):
    def __init__(self, part: Played, setup: loop_pb2.LoopSetup) -> None:
        self.part, self.live = part, setup.HasField("wall_time")
        self.checked = time.monotonic()
        self.failure: HubloopError | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"loop {setup.id}", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                self.part.step()
        except Exception as error:
            if not self._stopping.is_set():
                log.exception("The %s failed", self._thread.name)
                self.failure = as_hubloop_error(error)

    def stop(self, *, erase: bool) -> None:
        self._stopping.set()
        self._thread.join(1)
        self.part.close(erase=erase and not self.live)


class Loops(loop_pb2_grpc.LoopServiceServicer, Generic[Played]):
    """Offers LoopService. `open_part` makes this service's part in a loop, subscribed and ready."""

    def __init__(self, service: Service, open_part: Callable[[loop_pb2.LoopSetup], Played]) -> None:
        self._service, self._open_part = service, open_part
        self._running: dict[str, _Running[Played]] = {}
        self._lock = threading.RLock()
        service.broker()
        service.add_servicer(loop_pb2_grpc.add_LoopServiceServicer_to_server, self)
        service.on_stop(self._close_all)
        service.run_in_background("closing abandoned loops", self._close_abandoned)

    def _close_all(self) -> None:
        for loop in list(self._running):
            self._close(loop)

    def part(self, loop: str) -> Played:
        return self._find(loop).part

    def OpenLoop(  # noqa: N802
        self, request_iterator: Iterator[loop_pb2.OpenLoopRequest], context: grpc.ServicerContext
    ) -> loop_pb2.OpenLoopResponse:
        setup = chunks.join(request_iterator, loop_pb2.LoopSetup, "setup")
        Topics(setup.id)
        if setup.cycle_seconds <= 0 or (setup.HasField("wall_time") and not setup.wall_time.speed > 0):
            raise InputError("A loop's cycle_seconds, and the speed of its wall_time, must be above 0.")
        with self._lock:
            self._close(setup.id, erase=False)
            self._running[setup.id] = _Running(self._open_part(setup), setup)
        return loop_pb2.OpenLoopResponse()

    def CheckLoop(  # noqa: N802
        self, request: loop_pb2.CheckLoopRequest, context: grpc.ServicerContext
    ) -> loop_pb2.CheckLoopResponse:
        running = self._find(request.id)
        running.checked = time.monotonic()
        if running.failure:
            raise running.failure
        return loop_pb2.CheckLoopResponse()

    def CloseLoop(  # noqa: N802
        self, request: loop_pb2.CloseLoopRequest, context: grpc.ServicerContext
    ) -> loop_pb2.CloseLoopResponse:
        self._close(request.id)
        return loop_pb2.CloseLoopResponse()

    def _find(self, loop: str) -> _Running[Played]:
        if (running := self._running.get(loop)) is None:
            raise NotFoundError(f"The {self._service.settings.name} service has no open loop '{loop}'.")
        return running

    def _close(self, loop: str, *, erase: bool = True) -> None:
        with self._lock:
            if running := self._running.pop(loop, None):
                running.stop(erase=erase)

    def _close_abandoned(self) -> None:
        while not self._service.stopping.wait(10):
            for loop, running in list(self._running.items()):
                if not running.live and time.monotonic() - running.checked > _ABANDONED_SECONDS:
                    self._close(loop)


def open_loop(channel: grpc.Channel, setup: loop_pb2.LoopSetup) -> None:
    """Call it within `rpc.calling`."""
    loop_pb2_grpc.LoopServiceStub(channel).OpenLoop(chunks.split(setup, loop_pb2.OpenLoopRequest, "setup"), timeout=120)
