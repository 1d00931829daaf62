"""A micro-hub's members, spread over the machine's cores. Each further share has a process of its own.

Run as a module, this is that process. It has its own connection to the broker, so no cycle passes through its parent.
"""

import logging
import os
import socket
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Literal

from hubloop.community.schema import Community
from hubloop.errors import HubloopError
from hubloop.logs import JsonLines, start_logging
from hubloop.processes import start_tethered, stop_tethered, when_tether_breaks
from hubloop.transport.broker import Broker
from hubloop.transport.failures import NotFoundError, as_hubloop_error
from hubloop.v1 import loop_pb2
from hubloop_microhub.flexibility import flexible_kw
from hubloop_microhub.microhub import Microhubs, community_of, planned_together

log = logging.getLogger(__name__)

Request = Literal["prefer", "preferences", "view"]
"""The methods of a `Controller` that a member may call."""

_FEWEST_PLANS = 3
"""With fewer to solve, a process would cost more to start than it saves."""
_ANSWER_SECONDS = 100


def divide(community: Community, groups: Sequence[Sequence[str]], cores: int) -> list[list[str]]:
    """Shares of about equal work, by the count of assets. A group in which nothing can move is solved once a cycle."""
    moves = [any(flexible_kw(community, member) is not None for member in group) for group in groups]
    work = [
        sum(len(community.members[member].assets) for member in group) * (1 if moving else 0.2)
        for group, moving in zip(groups, moves, strict=True)
    ]
    count = max(min(cores, sum(moves) // _FEWEST_PLANS), 1)
    shares, loads = [list[str]() for _ in range(count)], [0.0] * count
    for index in sorted(range(len(groups)), key=lambda index: -work[index]):
        lightest = loads.index(min(loads))
        shares[lightest] += groups[index]
        loads[lightest] += work[index]
    order = {member: position for position, member in enumerate(community.members)}
    return [sorted(share, key=order.__getitem__) for share in shares]


class Shares:
    """The service's part in a loop. It fails as a whole if one of its processes ends, and is then opened anew."""

    def __init__(self, setup: loop_pb2.LoopSetup, broker: Broker, folder: Path, cores: int) -> None:
        community = community_of(setup)
        own, *others = divide(community, planned_together(community, setup), cores)
        with ExitStack() as parts:
            self._children = [parts.enter_context(closing(_Child())) for _ in others]
            self._own = Microhubs(_with_members(setup, own), broker, folder, community)
            parts.callback(self._own.close, erase=False)
            for child, share in zip(self._children, others, strict=True):
                child.send((_with_members(setup, share), broker, folder))
            for child in self._children:
                child.answer()
            self._parts = parts.pop_all()
        self._child_of = {
            member: child for child, share in zip(self._children, others, strict=True) for member in share
        }

    def step(self) -> None:
        self._own.step()
        for child in self._children:
            child.check()

    def close(self, *, erase: bool) -> None:
        self._parts.close()

    def ask(self, request: Request, member: str, *more: object) -> Any:
        if child := self._child_of.get(member):
            return child.ask((request, member, *more))
        return getattr(self._own.controller_of(member), request)(member, *more)


def _with_members(setup: loop_pb2.LoopSetup, members: Sequence[str]) -> loop_pb2.LoopSetup:
    share = loop_pb2.LoopSetup()
    share.CopyFrom(setup)
    share.members[:] = members
    return share


class _Child:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = start_tethered(__name__, str(theirs.fileno()), pass_fds=[theirs.fileno()], stdout=2)
        self._pipe, self._asking = Connection(ours.detach()), threading.Lock()

    def check(self) -> None:
        if (code := self._process.poll()) is not None:
            raise HubloopError(f"A process of the microhub service ended with exit code {code}. Its log may say why.")

    def ask(self, question: object) -> Any:
        with self._asking:
            if self._pipe.closed:
                raise NotFoundError("The loop has just been closed.")
            self.send(question)
            return self.answer()

    def send(self, question: object) -> None:
        try:
            self._pipe.send(question)
        except OSError as error:
            raise HubloopError("A process of the microhub service has ended. Its log may say why.") from error

    def answer(self) -> Any:
        try:
            if not self._pipe.poll(_ANSWER_SECONDS):
                # A late answer would be taken for that to the next question.
                self._process.kill()
                raise EOFError
            answer = self._pipe.recv()
        except (EOFError, OSError) as error:
            raise HubloopError("A process of the microhub service did not answer. Its log may say why.") from error
        if isinstance(answer, HubloopError):
            raise answer
        return answer

    def close(self) -> None:
        stop_tethered(self._process, patience_seconds=2)
        with self._asking:
            self._pipe.close()


def _answer_parent(pipe: Connection, microhubs: Microhubs) -> None:
    while True:
        try:
            request, member, *more = pipe.recv()
        except (EOFError, OSError):
            return
        try:
            pipe.send(getattr(microhubs.controller_of(member), request)(member, *more))
        except Exception as error:
            pipe.send(as_hubloop_error(error))


def _serve_share(pipe: Connection) -> None:
    when_tether_breaks(lambda: os._exit(1))
    start_logging(JsonLines("microhub"))
    try:
        microhubs = Microhubs(*pipe.recv())
    except Exception as error:
        pipe.send(as_hubloop_error(error))
        return
    pipe.send(None)
    threading.Thread(target=_answer_parent, args=(pipe, microhubs), name="requests", daemon=True).start()
    try:
        while True:
            microhubs.step()
    except Exception:
        log.exception("A share of the members failed")
        sys.exit(1)


if __name__ == "__main__":
    _serve_share(Connection(int(sys.argv[1])))
