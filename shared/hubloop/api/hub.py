"""The client of a hub."""

import itertools
import os
import threading
import weakref
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from datetime import date
from pathlib import Path
from typing import Any, Self

import pandas as pd

from hubloop.access.credentials import read_credentials
from hubloop.api.community import Community
from hubloop.api.frames import frame_of
from hubloop.api.hosting import hosted
from hubloop.api.result import Result
from hubloop.api.run import Run, progress_of
from hubloop.errors import HubloopError, InputError
from hubloop.live.bills import entries_table
from hubloop.results import Column, Progress, Table
from hubloop.studies.answers import run_study, with_inputs
from hubloop.studies.requests import Needs, Request, request_of
from hubloop.transport.addresses import split_address
from hubloop.transport.books import Books, as_plain, open_books, plain_feedback
from hubloop.transport.codec import series_from_message
from hubloop.transport.runs import HubClient, state_name
from hubloop.transport.topics import LIVE
from hubloop.v1 import gateway_pb2, gateway_pb2_grpc, hub_pb2, hub_pb2_grpc


class Hub:
    """A running hub, by its operator's `HOST:PORT`. Use it in `with`, or `close` it.

    `credentials` is a file from `hubloop access enrol`; the default is `$HUBLOOP_CREDENTIALS`. Without an address it
    is a hub of this program's own, whose services start when they are first needed and stay warm until it closes.

    The books (`bills`, `ledger`, `feedback`, `forecast_skill`, `telemetry`) are of a calendar `month` as YYYY-MM, by
    default this one, or of so many `days` from the local date `start`, by default up to now.
    """

    def __init__(self, address: str | None = None, credentials: str | os.PathLike[str] | None = None) -> None:
        self._address, self._lock, self._stack = address, threading.Lock(), ExitStack()
        self._close = weakref.finalize(self, self._stack.close)
        self._clients: dict[Needs, HubClient] = {}
        if address is not None:
            split_address(address)
            file = credentials or os.environ.get("HUBLOOP_CREDENTIALS")
            client = HubClient(address, read_credentials(Path(file)) if file else None)
            self._clients[Needs()] = self._stack.enter_context(closing(client))
        elif credentials is not None:
            raise InputError("Credentials go with the address of a hub.")

    def __repr__(self) -> str:
        return f"<Hub {self._address or 'of this program'}{'' if self._close.alive else ', closed'}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Runs on a running hub go on. A hub of this program's own stops, and its runs with it."""
        self._close()

    def submit(self, kind: str, community: Community, /, **options: Any) -> Run:
        """Start a study, such as `"design"`, with the options of that function, and do not wait for it."""
        request = _request(kind, community, options)
        inputs, study = request.complete(community._for_days(request.days))
        client = self._client(request.needs)
        return Run(lambda: self._client(request.needs), client.submit(with_inputs(study, inputs)))

    def run(self, run_id: str) -> Run:
        """The run that has this id, or the only one whose id begins so."""
        return Run(self._client, self._client().get(run_id))

    def runs(self, limit: int = 20) -> pd.DataFrame:
        """The newest runs, by id. Times are in UTC."""
        if limit < 1:
            raise InputError(f"--limit {limit}: give 1 or more.")
        rows = []
        for run in itertools.islice(self._client().runs(page_size=limit), limit):
            moments = run.submitted_at, run.started_at, run.ended_at
            rows.append((run.id, run.kind, run.community, state_name(run.state), *moments, run.failure.message))
        times = ["submitted", "started", "ended"]
        frame = pd.DataFrame(rows, columns=["id", "kind", "community", "state", *times, "failure"])
        return _with_times(frame, times).set_index("id")

    def health(self) -> dict[str, bool]:
        """Whether each service, the broker and the database are healthy."""
        with (client := self._client()).calling():
            found = hub_pb2_grpc.HubServiceStub(client.channel).GetHealth(hub_pb2.GetHealthRequest(), timeout=30)
        return {part.name: part.healthy for part in found.parts}

    def devices(self) -> pd.DataFrame:
        """Who sends telemetry, by name, and what of it was dropped. Times are in UTC."""
        with (client := self._live_client()).calling():
            request = gateway_pb2.ListNodesRequest(loop=LIVE)
            nodes = gateway_pb2_grpc.GatewayServiceStub(client.channel).ListNodes(request, timeout=60).nodes
        rows = [(n.name, n.is_member, n.online, list(n.devices), n.latest_reading, n.dropped) for n in nodes]
        frame = pd.DataFrame(rows, columns=["name", "is_member", "online", "devices", "latest_reading", "dropped"])
        return _with_times(frame, ["latest_reading"]).set_index("name")

    def bills(
        self, *, month: str | None = None, start: str | date | None = None, days: int | None = None
    ) -> pd.DataFrame:
        """A row for each member: its `bill`, what it would have paid `alone`, `estimated_cycles`, and each item."""
        books = self._books(month, start, days)
        if not (found := books.statements()).statements and not found.community.lines:
            raise books.nothing_settled()
        items = list(dict.fromkeys(line.item for each in found.statements for line in each.lines))
        rows = []
        for each in found.statements:
            amounts = dict.fromkeys(items, 0.0) | {line.item: float(line.amount) for line in each.lines}
            rows.append([each.member, float(each.total), float(each.alone or "nan"), each.estimated_cycles])
            rows[-1] += amounts.values()
        return pd.DataFrame(rows, columns=["member", "bill", "alone", "estimated_cycles", *items]).set_index("member")

    def ledger(
        self,
        *,
        month: str | None = None,
        start: str | date | None = None,
        days: int | None = None,
        member: str | None = None,
    ) -> pd.DataFrame:
        """The ledger's entries, by the start of their cycle."""
        books = self._books(month, start, days)
        frame = frame_of(entries_table(list(books.entries([member] if member else []))), books.timezone)
        return frame.astype({"number": int, "correction": bool})

    def feedback(
        self, *, month: str | None = None, start: str | date | None = None, days: int | None = None
    ) -> dict[str, Any]:
        """How plans and reality have differed, as `hubloop feedback --json` gives it."""
        books = self._books(month, start, days)
        if not (found := books.feedback()).cycles:
            raise books.nothing_settled()
        return plain_feedback(found)

    def forecast_skill(
        self, *, month: str | None = None, start: str | date | None = None, days: int | None = None
    ) -> pd.DataFrame:
        """How the day-ahead forecasts of `demand` and `renewables` did, also against "the same as yesterday"."""
        names = ["subject", "skill", "mae_kw", "baseline_mae_kw", "bias_kw", "mean_kw", "cycles"]
        rows = [as_plain(each) for each in self._books(month, start, days).forecast_skill()]
        return pd.DataFrame(rows, columns=names).set_index("subject")

    def telemetry(
        self,
        *,
        month: str | None = None,
        start: str | date | None = None,
        days: int | None = None,
        member: str | None = None,
    ) -> pd.DataFrame:
        """A row for each cycle, and a column for each member, asset and quantity. NaN where nothing was stored."""
        books = self._books(month, start, days)
        found = {
            (each.member, each.asset, each.quantity): series_from_message(each.series)
            for each in books.telemetry([member] if member else [])
        }
        if not found:
            whose = f" of '{member}'" if member else ""
            raise InputError(f"The hub has no telemetry{whose} from {books.days_text}.")
        columns = [Column(path, series.values) for path, series in found.items()]
        return frame_of(Table(columns, next(iter(found.values())).starts), books.timezone)

    def _answer(
        self,
        kind: str,
        community: Community,
        options: Mapping[str, object],
        on_progress: Callable[[Progress], object] | None,
    ) -> Result:
        request = _request(kind, community, options)
        inputs, study = request.complete(community._for_days(request.days))
        client = self._client(request.needs)
        return Result(run_study(client, inputs, study, lambda run: on_progress and on_progress(progress_of(run))))

    def _books(self, month: str | None, start: str | date | None, days: int | None) -> Books:
        return open_books(self._live_client(), month, start, days)

    def _live_client(self) -> HubClient:
        if self._address is None:
            raise InputError("Only a running hub has a live loop. Give its address, as in Hub('127.0.0.1:7420').")
        return self._client()

    def _client(self, needs: Needs | None = None) -> HubClient:
        """The hubs of this program's own share one history of runs, so any will do that has the services."""
        needs = needs or Needs()
        with self._lock:
            if not self._close.alive:
                raise HubloopError("This Hub is closed.")
            for has, client in self._clients.items():
                if self._address or {*needs.services, *needs.processes} <= {*has.services, *has.processes}:
                    return client
            client = HubClient(self._stack.enter_context(hosted(needs)))
            self._clients[needs] = self._stack.enter_context(closing(client))
            return client


def _request(kind: str, community: Community, options: Mapping[str, object]) -> Request:
    if not isinstance(community, Community):
        raise InputError(f"A study takes a community from hubloop.load(FILE), not a {type(community).__name__}.")
    return request_of(kind, options)


def _with_times(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Zero stands for no time."""
    seconds = {name: frame[name].astype(float) for name in names}
    return frame.assign(**{name: pd.to_datetime(at.where(at > 0), unit="s", utc=True) for name, at in seconds.items()})
