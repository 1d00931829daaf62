"""Keeps a hub's live loop going on a community file, through changes of the file and restarts of the operator."""

import time
from pathlib import Path

from hubloop.community.loading import load
from hubloop.errors import HubloopError
from hubloop.times import DAY, HOUR, local_text
from hubloop.transport import chunks
from hubloop.transport.codec import inputs_to_message
from hubloop.transport.failures import NotFoundError
from hubloop.transport.runs import HubClient
from hubloop.v1 import inputs_pb2, live_pb2, live_pb2_grpc
from hubloop_cli.main import printable, warn


class LiveLoop:
    def __init__(self, file: Path, options: live_pb2.LiveOptions) -> None:
        self._file, self._options, self._saved = file, options, _saved_at(file)
        self._inputs = _load(file)
        """The last that were good."""
        self._said: set[str] = set()
        self._cycle, self._bid = 0, live_pb2.DayBid()

    def start(self, client: HubClient, inputs: inputs_pb2.Inputs | None = None) -> None:
        self._options.inputs.CopyFrom(inputs or self._inputs)
        with client.calling():
            parts = chunks.split(self._options, live_pb2.StartLiveRequest, "options")
            live_pb2_grpc.LiveServiceStub(client.channel).StartLive(parts, timeout=300)
        self._inputs = inputs or self._inputs

    def keep_going(self, client: HubClient) -> None:
        """Until Ctrl-C. It prints a line a cycle."""
        trouble = ""
        while True:
            time.sleep(1 if trouble else 0.25)
            try:
                self._follow(client)
                self._take_up_changes(client)
                trouble = ""
            except HubloopError as error:
                # What gRPC adds in brackets changes from one try to the next.
                if trouble != (trouble := str(error).partition(" (")[0]):
                    warn(f"{trouble} Trying on.")

    def _follow(self, client: HubClient) -> None:
        try:
            with client.calling():
                status = live_pb2_grpc.LiveServiceStub(client.channel).GetLive(live_pb2.GetLiveRequest(), timeout=30)
        except NotFoundError:
            self.start(client)
            say("The operator is back, and the loop goes on.")
            return
        for note in status.notes:
            if note not in self._said:
                self._said.add(note)
                say(f"Note: {note}")
        if status.HasField("bid") and status.bid != self._bid:
            self._bid = status.bid
            say(_bid_text(status.bid, status.timezone))
        if status.clearing.cycle not in (0, self._cycle):
            self._cycle = status.clearing.cycle
            say(_cycle_text(status))

    def _take_up_changes(self, client: HubClient) -> None:
        # Only once the file has been still for a moment, so that a half-written one is not read.
        if self._saved != (latest := _saved_at(self._file)) and abs(time.time() - latest) > 0.5:
            self._saved = latest
            try:
                self.start(client, _load(self._file))
                say(f"{self._file} has changed. The next cycle takes it up.")
            except HubloopError as error:
                warn(f"The hub goes on as it was, since: {error}")


def say(text: str) -> None:
    print(printable(text), flush=True)


def _saved_at(file: Path) -> float:
    try:
        return file.stat().st_mtime
    except OSError:
        return 0.0


def _load(file: Path) -> inputs_pb2.Inputs:
    now = int(time.time())
    return inputs_to_message(load(file, (now - 28 * DAY, now + 366 * DAY)))


def _bid_text(bid: live_pb2.DayBid, timezone: str) -> str:
    hours = bid.step_seconds / HOUR
    text = f"Plan from {local_text(bid.start, timezone)}, for {hours * len(bid.bid_kw):.4g} h"
    text += f": net import {hours * sum(bid.bid_kw):.1f} kWh."
    return text + " It is provisional until the day's prices come." * bid.provisional


def _cycle_text(status: live_pb2.GetLiveResponse) -> str:
    clearing = status.clearing
    words = [local_text(clearing.cycle, status.timezone), f"{status.reporting} of {status.members} members report"]
    if clearing.rounds:
        words += [f"bid {clearing.bid_kw:.1f} kW"] if clearing.HasField("bid_kw") else []
        words += [f"agreed {clearing.agreed_kw:.1f} kW", f"price {clearing.price:.3f}", f"rounds {clearing.rounds}"]
    return "  ".join([*words, status.problem]).rstrip()
