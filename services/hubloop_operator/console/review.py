"""The Review page: the feedback figures, forecast skill, findings and statements of some days."""

from datetime import date, timedelta

from fastapi import APIRouter, Query, Response

from hubloop.access.roles import Permission
from hubloop.errors import InputError
from hubloop.live.bills import entries_table, statements_table
from hubloop.report import review
from hubloop.studies.files import csv_text, json_text
from hubloop.studies.folder import FORMAT
from hubloop.studies.values import iso_date
from hubloop.times import day_span, local
from hubloop.transport.books import MOST_DAYS, Books, plain_feedback
from hubloop.transport.failures import NotFoundError
from hubloop.transport.topics import LIVE
from hubloop.v1 import market_pb2
from hubloop_operator.console.patience import Pending
from hubloop_operator.console.visit import Visit, download

router = APIRouter()

_USUAL_DAYS = 7
_pending = Pending[dict[str, object]]()


@router.get("/review")
def page(visit: Visit, first: str = Query("", alias="from"), last: str = Query("", alias="to")) -> Response:
    if visit.live is None:
        return visit.page("review.html", books=None)
    problem = ""
    try:
        books = _books(visit, first, last)
    except InputError as error:
        books, problem = _books(visit, "", ""), str(error)
    key = visit.user, books.period.start, books.period.end
    shown = None if problem else _pending.answer(key, lambda: _shown(books))
    days = (first, last) if problem else (books.first_day.isoformat(), books.last_day.isoformat())
    presets = _presets(local(books.now, books.timezone).date())
    status = 400 if problem else 200
    values = {"days": days, "presets": presets, "problem": problem, "has_ledger": visit.may(Permission.SEE_MEMBER)}
    return visit.page("review.html", status, books=books, shown=shown, **values)


@router.get("/review/{name}")
def file(visit: Visit, name: str, first: str = Query("", alias="from"), last: str = Query("", alias="to")) -> Response:
    books = _books(visit, first, last)
    if name == "statements.csv":
        text = csv_text(statements_table(books.statements()), books.timezone)
    elif name == "ledger.csv":
        text = csv_text(entries_table(list(books.entries())), books.timezone)
    elif name == "forecasts.csv":
        text = csv_text(review.skill_table(books.forecast_skill()), books.timezone)
    elif name == "feedback.json":
        text = json_text({"format": FORMAT, "kind": "feedback", **plain_feedback(books.feedback())})
    else:
        raise NotFoundError("There is no such download.")
    media_type = "text/csv" if name.endswith(".csv") else "application/json"
    return download(f"{books.first_day}-to-{books.last_day}-{name}", text, media_type)


def _shown(books: Books) -> dict[str, object]:
    """Empty if no cycle was settled."""
    if not (feedback := books.feedback()).cycles:
        return {}
    bills = books.statements()
    return {
        "figures": review.figures(feedback, bills.currency),
        "findings": feedback.findings,
        "members": review.member_listing(feedback),
        "skill": review.skill_blocks(books.forecast_skill(), books.timezone),
        "statements": review.statement_blocks(bills),
    }


def _books(visit: Visit, first_text: str, last_text: str) -> Books:
    """From the first local day to the last, both included."""
    if (live := visit.live) is None:
        raise NotFoundError("This hub runs no live loop.")
    last = _day(last_text, "To") or local(live.now, live.timezone).date()
    first = _day(first_text, "From") or last - timedelta(days=_USUAL_DAYS - 1)
    if first > last:
        raise InputError(f"The first day, {first}, lies after the last, {last}.")
    if (days := (last - first).days + 1) > MOST_DAYS:
        raise InputError(f"A period has at most {MOST_DAYS:,} days.")
    start, end = day_span(first, live.timezone, days)
    return Books(visit.client, market_pb2.Period(loop=LIVE, start=start, end=end), live.timezone, live.now)


def _day(text: str, label: str) -> date | None:
    day = date.fromisoformat(iso_date(text, label)) if text else None
    if day and not 1971 <= day.year <= 9000:
        raise InputError(f"{label} {day}: give a day in the years 1971 to 9000.")
    return day


def _presets(today: date) -> dict[str, tuple[str, str]]:
    month = today.replace(day=1)
    before = month - timedelta(days=1)
    spans = {
        "Today": (today, today),
        f"Last {_USUAL_DAYS} days": (today - timedelta(days=_USUAL_DAYS - 1), today),
        "This month": (month, today),
        "Last month": (before.replace(day=1), before),
    }
    return {words: (first.isoformat(), last.isoformat()) for words, (first, last) in spans.items()}
