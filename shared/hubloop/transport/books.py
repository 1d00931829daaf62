"""The client of a live loop's books: statements, the ledger, feedback and telemetry over some local days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from hubloop.errors import InputError
from hubloop.studies.values import iso_date
from hubloop.times import day_span, local
from hubloop.transport.runs import HubClient
from hubloop.transport.topics import LIVE
from hubloop.v1 import (
    gateway_pb2,
    gateway_pb2_grpc,
    live_pb2,
    live_pb2_grpc,
    market_pb2,
    market_pb2_grpc,
    review_pb2,
    review_pb2_grpc,
)

MOST_DAYS = 3660


@dataclass(frozen=True)
class Books:
    """Every method raises the library's errors."""

    client: HubClient
    period: market_pb2.Period
    timezone: str
    now: int

    @property
    def first_day(self) -> date:
        return local(self.period.start, self.timezone).date()

    @property
    def last_day(self) -> date:
        return local(self.period.end - 1, self.timezone).date()

    @property
    def days_text(self) -> str:
        return f"{self.first_day} to {self.last_day}"

    def statements(self) -> market_pb2.GetStatementsResponse:
        with self.client.calling():
            return self._market().GetStatements(market_pb2.GetStatementsRequest(period=self.period))

    def entries(self, members: Sequence[str] = ()) -> Iterator[market_pb2.Entry]:
        with self.client.calling():
            for page in self._market().ListEntries(market_pb2.ListEntriesRequest(period=self.period, members=members)):
                yield from page.entries

    def feedback(self) -> market_pb2.GetFeedbackResponse:
        with self.client.calling():
            return self._market().GetFeedback(market_pb2.GetFeedbackRequest(period=self.period))

    def forecast_skill(self) -> Sequence[review_pb2.ForecastSkill]:
        request = review_pb2.GetForecastSkillRequest(period=self.period)
        with self.client.calling():
            return review_pb2_grpc.ReviewServiceStub(self.client.channel).GetForecastSkill(request).subjects

    def telemetry(self, members: Sequence[str] = ()) -> list[gateway_pb2.FetchTelemetryResponse]:
        request = gateway_pb2.FetchTelemetryRequest(
            loop=LIVE, start=self.period.start, end=self.period.end, members=members
        )
        with self.client.calling():
            return list(gateway_pb2_grpc.GatewayServiceStub(self.client.channel).FetchTelemetry(request))

    def nothing_settled(self) -> InputError:
        return InputError(f"The hub has settled no cycle from {self.days_text}.")

    def _market(self) -> market_pb2_grpc.MarketServiceStub:
        return market_pb2_grpc.MarketServiceStub(self.client.channel)


def as_plain(message: Message) -> dict[str, Any]:
    """An answer as JSON holds it, with its zeros."""
    return MessageToDict(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)


def plain_feedback(feedback: market_pb2.GetFeedbackResponse) -> dict[str, Any]:
    """With the members by name, as in every other summary."""
    plain = as_plain(feedback)
    return plain | {"members": {each.pop("member"): each for each in plain["members"]}}


def open_books(client: HubClient, month: str | None, start: str | date | None, days: int | None) -> Books:
    """Of a calendar month, by default this one, or of the days from `start`, by default up to now."""
    if (month and start) or (days and not start):
        raise InputError("Give either --month, or --start with or without --days.")
    if days is not None and not (isinstance(days, int) and 1 <= days <= MOST_DAYS):
        raise InputError(f"--days {days}: give a whole number from 1 to {MOST_DAYS:,}.")
    try:
        first = date.fromisoformat(f"{month}-01") if month else None
    except ValueError as error:
        raise InputError(f"--month {month}: give a month as YYYY-MM.") from error
    first = date.fromisoformat(iso_date(start, "--start")) if start else first
    if first and not 1971 <= first.year <= 9000:
        raise InputError(f"{first} is outside the years 1971 to 9000.")
    with client.calling():
        status = live_pb2_grpc.LiveServiceStub(client.channel).GetLive(live_pb2.GetLiveRequest(), timeout=30)
    today = local(status.now, status.timezone).date()
    first = first or today.replace(day=1)
    after = today + timedelta(days=1) if start else (first + timedelta(days=31)).replace(day=1)
    since, until = day_span(first, status.timezone, days or max((after - first).days, 1))
    return Books(client, market_pb2.Period(loop=LIVE, start=since, end=until), status.timezone, status.now)
