"""These come last, since the second moves the hub's clock on by a day."""

import csv

import pytest

from hubloop.times import HOUR
from hubloop.v1 import live_pb2, live_pb2_grpc


def day_plans(site):
    with site.channel() as channel:
        return live_pb2_grpc.LiveServiceStub(channel).GetDayPlans(live_pb2.GetDayPlansRequest())


def publish_cleanest(page):
    """Gives its bid, as downloaded."""
    page.get_by_role("row").filter(has_text="cleanest").get_by_role("link").click()
    page.get_by_text("a tonne").wait_for()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download its bid").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    page.get_by_role("button", name="Publish").click()
    page.get_by_role("row").filter(has_text="cleanest").get_by_text("published").wait_for()
    return [float(row["bid_kw"]) for row in rows]


def assert_follows(site, clearing, bid_kw):
    bid = site.live().bid
    assert list(bid.bid_kw) == pytest.approx(bid_kw, abs=1e-3)
    hour = (clearing.cycle - bid.start) // bid.step_seconds
    assert (clearing.plan_rank, clearing.bid_kw) == (0, pytest.approx(bid_kw[hour], abs=1e-3))


def test_the_loop_follows_the_plan_that_is_published_for_today(site, visit):
    site.in_the_morning()
    cheapest = list(site.live().bid.bid_kw)
    bid_kw = publish_cleanest(visit("admin", "/tomorrow?day=today"))
    assert bid_kw != pytest.approx(cheapest, abs=0.1)
    assert_follows(site, site.next_cycle(whole=False), bid_kw)
    assert "Publish Plan" not in site.fetch("vic", "/tomorrow?day=today")[1]
    status, text = site.post("admin", "/tomorrow/publish", plan="gone")
    assert (status, "no longer on offer" in text) == (404, True)


def test_a_draft_that_is_published_outlasts_a_restart_and_becomes_the_next_days_bid(site, visit):
    site.in_the_morning()
    page = visit("admin", "/tomorrow")
    page.get_by_text("This is a draft.").wait_for()
    page.get_by_role("img", name="Demand, forecast").get_by_text("80% likely").wait_for()
    bid_kw, tomorrow = publish_cleanest(page), day_plans(site).tomorrow
    assert len(bid_kw) * tomorrow.step_seconds == 24 * HOUR
    assert_follows(site, site.start_loop(tomorrow.start, whole=False), bid_kw)
