"""The services that play a part in a loop, as the operator opens, watches and closes it."""

import logging
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager

import grpc

from hubloop.errors import HubloopError
from hubloop.transport.loops import open_loop
from hubloop.transport.rpc import calling
from hubloop.transport.service import Service
from hubloop.v1 import loop_pb2, loop_pb2_grpc

log = logging.getLogger(__name__)


class Peers:
    def __init__(self, service: Service, setups: Mapping[str, loop_pb2.LoopSetup]) -> None:
        self._service, self._setups = service, setups
        self._lost: set[str] = set()

    def open(self) -> None:
        """The gateway and the devices come last: they may publish at once, and no message is kept for latecomers."""
        last = [name for name in self._setups if name in ("gateway", "device")]
        with ThreadPoolExecutor(len(self._setups)) as threads:
            for names in ([name for name in self._setups if name not in last], last):
                list(threads.map(self._open, names))

    def check(self) -> None:
        """Raise if a service has gone, or has failed in this loop. One that is only busy passes."""
        for name in self._setups:
            self._check(name)

    def mend(self, start: int) -> None:
        """Open the loop anew, from the cycle at `start`, on each service that has lost it."""
        for name, setup in self._setups.items():
            try:
                self._check(name)
            except HubloopError as error:
                level = logging.DEBUG if name in self._lost else logging.WARNING
                log.log(level, "%s Opening the loop there again.", error)
                setup.start = start
                try:
                    self._open(name)
                    self._lost.discard(name)
                except HubloopError as lasting:
                    self._lost.add(name)
                    log.log(level, "%s", lasting)

    def close(self) -> None:
        for name, setup in reversed(list(self._setups.items())):
            try:
                self._stub(name).CloseLoop(loop_pb2.CloseLoopRequest(id=setup.id), timeout=10)
            except (grpc.RpcError, HubloopError) as error:
                log.info("Could not close loop %s on the %s service: %s", setup.id, name, error)

    def _open(self, name: str) -> None:
        channel = self._service.channel(name)
        with self._calling(name):
            open_loop(channel, self._setups[name])

    def _check(self, name: str) -> None:
        with self._calling(name):
            try:
                self._stub(name).CheckLoop(loop_pb2.CheckLoopRequest(id=self._setups[name].id), timeout=2)
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
                    raise

    def _stub(self, name: str) -> loop_pb2_grpc.LoopServiceStub:
        return loop_pb2_grpc.LoopServiceStub(self._service.channel(name))

    def _calling(self, name: str) -> AbstractContextManager[None]:
        return calling(f"the {name} service")
