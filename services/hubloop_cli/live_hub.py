"""A hub's live loop, as the commands that read its books see it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated

import grpc
import typer

from hubloop.errors import InputError
from hubloop.times import day_span, local
from hubloop.transport.rpc import calling, open_channel
from hubloop.transport.topics import LIVE
from hubloop.v1 import live_pb2, live_pb2_grpc, market_pb2
from hubloop_cli.loop_options import DEFAULT_PORT
from hubloop_cli.main import own_credentials
from hubloop_cli.options import iso_date

DEFAULT_HUB = f"127.0.0.1:{DEFAULT_PORT}"

LiveHub = Annotated[str, typer.Option("--hub", metavar="HOST:PORT", help="The hub that `hubloop up` started.")]
Month = Annotated[str | None, typer.Option("--month", metavar="YYYY-MM", help="A calendar month. Default: this one.")]
Start = Annotated[str | None, typer.Option("--start", metavar="DATE", help="In place of --month: the first local day.")]
Days = Annotated[
    int | None, typer.Option("--days", metavar="N", min=1, max=3660, help="With --start: how many. Default: up to now.")
]


@dataclass(frozen=True)
class Books:
    channel: grpc.Channel
    period: market_pb2.Period
    timezone: str
    now: int

    @property
    def days_text(self) -> str:
        first, last = (local(at, self.timezone).date() for at in (self.period.start, self.period.end - 1))
        return f"{first} to {last}"


@contextmanager
def books(hub: str, month: str | None, start: str | None, days: int | None) -> Iterator[Books]:
    """Calls on the channel raise the library's errors."""
    if (month and start) or (days and not start):
        raise InputError("Give either --month, or --start with or without --days.")
    try:
        first = date.fromisoformat(f"{month}-01") if month else None
    except ValueError as error:
        raise InputError(f"--month {month}: give a month as YYYY-MM.") from error
    first = date.fromisoformat(iso_date(start, "--start")) if start else first
    if first and not 1971 <= first.year <= 9000:
        raise InputError(f"{first} is outside the years 1971 to 9000.")
    with open_channel(hub, own_credentials()) as channel, calling(f"the hub at {hub}"):
        status = live_pb2_grpc.LiveServiceStub(channel).GetLive(live_pb2.GetLiveRequest(), timeout=30)
        today = local(status.now, status.timezone).date()
        first = first or today.replace(day=1)
        after = today + timedelta(days=1) if start else (first + timedelta(days=31)).replace(day=1)
        since, until = day_span(first, status.timezone, days or max((after - first).days, 1))
        yield Books(channel, market_pb2.Period(loop=LIVE, start=since, end=until), status.timezone, status.now)
