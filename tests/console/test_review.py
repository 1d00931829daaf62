"""The Review page in a browser, and the same books from Python."""

import csv
import io
import json
import threading
import time
from datetime import UTC, datetime

import pytest

import hubloop
from hubloop_operator.console import patience
from tests.console.conftest import MARKUP
from tests.waiting import eventually


def hub_of(site, user):
    return hubloop.Hub(site.hub.addresses["operator"], site.hub.access / f"{user}.json")


@pytest.fixture(scope="module")
def today(site):
    """Once a cycle is settled and scored."""
    day = datetime.fromtimestamp(site.live().now, UTC).date()
    with hub_of(site, "admin") as hub:
        eventually(lambda: time.sleep(0.25) or (len(hub.ledger(start=day)) and len(hub.forecast_skill(start=day))), 120)
    return day


def downloaded(page, words):
    with page.expect_download() as download:
        page.get_by_role("link", name=f"Download the {words}").press("Enter")
    text = download.value.path().read_text()
    return json.loads(text) if words == "feedback" else list(csv.DictReader(io.StringIO(text)))


def test_an_operator_reviews_a_period_and_downloads_it(visit, today):
    page = visit("admin", "/review?from=2020-01-01&to=2020-01-31", width=390)
    assert "No cycle was settled" in page.locator(".empty").inner_text()
    page.get_by_label("From").fill(str(today))
    page.get_by_role("button", name="Show").press("Enter")
    assert "lies after the last" in page.locator("main [role=alert]").inner_text()
    page.get_by_role("link", name="Last 7 days").press("Enter")
    page.locator("#skill .main-svg").first.wait_for()
    assert page.locator("#skill td").first.inner_text() == "Demand for electricity"
    bills = dict(row.split("\t")[:2] for row in page.locator("#statements tbody tr").all_inner_texts())
    assert set(bills) == {"anna", MARKUP}
    assert f"owes its supplies {sum(map(float, bills.values())):.2f} EUR" in page.locator("#statements").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator("main b, main img").count() == 0
    assert {row["member"] for row in downloaded(page, "statements")} == set(bills)
    assert sum(float(row["amount"]) for row in downloaded(page, "ledger")) == pytest.approx(0, abs=1e-5)
    assert downloaded(page, "feedback")["cycles"] >= 1
    assert 0.3 <= float(downloaded(page, "curves")[0]["measured_kw"]) <= 1.6


def test_a_member_and_a_viewer_review_no_one_else(visit, today):
    for user, sees_anna in (("anna", True), ("vic", False)):
        request = visit(user, "/review?from=2020-01-01&to=2020-01-31").request
        answers = [eventually(lambda r=request: "Statements" in (page := r.get("/review")).text() and page, 120)]
        answers += [request.get(f"/review/{name}") for name in ("statements.csv", "feedback.json", "ledger.csv")]
        assert [answer.status for answer in answers] == [200, 200, 200, 200 if sees_anna else 403]
        assert not any("Ben" in answer.text() for answer in answers)
        assert ["anna" in answer.text().rpartition("</header>")[2] for answer in answers] == [sees_anna] * 4


def test_a_slow_answer_is_worked_out_once_while_its_page_asks_again(monkeypatch):
    monkeypatch.setattr(patience, "_FIRST_SECONDS", 0)
    pending, ready = patience.Pending(), threading.Event()

    def fail():
        ready.wait()
        raise hubloop.InputError("no")

    assert pending.answer("anna", lambda: ready.wait() and "hers") is None
    assert pending.answer("ben", fail) is None
    ready.set()
    assert pending.answer("anna", lambda: "again") == "hers"
    with pytest.raises(hubloop.InputError):
        pending.answer("ben", lambda: "again")
    assert eventually(lambda: pending.answer("anna", lambda: "again")) == "again"


def test_python_reads_the_books_with_its_user_s_role(site, today):
    with hub_of(site, "admin") as hub:
        bills = hub.bills(start=today)
        assert set(bills.index) == {"anna", MARKUP}
        assert bills["bill"].tolist() == pytest.approx(bills.iloc[:, 3:].sum(axis="columns").tolist())
        assert hub.feedback(month=f"{today:%Y-%m}")["cycles"] >= 1
        assert hub.devices().loc["anna", "online"]
        sauna = hub.telemetry(start=today, days=1)[MARKUP, "secret_sauna", "demand_kw"].dropna()
        assert (sauna.iloc[0], sauna.index[0].date()) == (pytest.approx(0.3), today)
        with pytest.raises(hubloop.InputError, match="settled no cycle from 2020-01-01 to 2020-01-31"):
            hub.bills(month="2020-01")
    with hubloop.Hub(site.hub.addresses["operator"]) as hub, pytest.raises(hubloop.HubUnreachableError):
        hub.bills()
    with hub_of(site, "anna") as hub:
        assert list(hub.bills(start=today).index) == ["anna"]
        with pytest.raises(hubloop.HubUnreachableError, match="refused"):
            hub.ledger(start=today, member=MARKUP)
