import re

import pytest

from hubloop.times import DAY, HOUR, day_span, local
from hubloop.v1 import market_pb2, market_pb2_grpc, microhub_pb2, microhub_pb2_grpc
from tests.console.conftest import MARKUP
from tests.waiting import eventually


def moment(at):
    return f"{local(at, 'UTC'):%Y-%m-%dT%H:%M}"


def plan_of(site):
    with site.channel("anna") as channel:
        request = microhub_pb2.GetMemberPlanRequest(loop="live")
        plan = microhub_pb2_grpc.MicrohubServiceStub(channel).GetMemberPlan(request).plan
    return plan, {(row.asset, row.quantity): list(row.values) for row in plan.schedule}


def test_a_member_sets_its_wishes_on_a_phone_and_the_next_cycle_follows(site, visit):
    site.in_the_morning()
    page = visit("anna", "/", width=360)
    car, house = page.get_by_role("region", name="car"), page.get_by_role("region", name="house")
    assert "23:00 with 50% as usual" in car.inner_text()
    soon, noon = (now := site.live().now) // HOUR * HOUR + 9 * HOUR, now // DAY * DAY + 12 * HOUR

    # By keyboard alone.
    car.locator("summary").press("Enter")
    page.keyboard.press("Tab")
    page.locator(":focus").fill(moment(soon))
    car.get_by_label("Charge (%)").fill("90")
    page.keyboard.press("Enter")
    car.get_by_text("Saved").wait_for()

    house.locator("summary").click()
    house.get_by_label("Lowest").fill("24")
    house.get_by_role("button", name="Save").click()
    house.get_by_role("alert").get_by_text("24 °C, is above the highest").wait_for()
    assert house.get_by_label("Lowest").input_value() == "24"
    assert page.evaluate("() => document.documentElement.scrollWidth") == 360
    house.get_by_label("Lowest").fill("21")
    house.get_by_role("button", name="Save").click()
    house.get_by_text("Saved").wait_for()

    washer = page.get_by_role("region", name="washer")
    washer.locator("summary").click()
    washer.get_by_label("Done by").fill(moment(noon + HOUR))
    washer.get_by_role("button", name="Save").click()
    washer.get_by_text("Saved").wait_for()
    page.get_by_role("button", name="Opt out for a day").click()
    page.get_by_text("You have opted out until").wait_for()

    site.next_cycle()
    car.get_by_text(f"It will have 90% at {moment(soon)[-5:]}, when it leaves.").wait_for()
    plan, rows = plan_of(site)
    last = list(plan.edges).index(soon) - 1
    assert rows["car", "level_kwh"][last] >= 0.9 * 50 - 0.01
    assert set(rows["house", "min_temperature_c"]) == {21}
    assert rows["house", "temperature_c"][last] >= 20.99
    # Left to itself, it would run in the cheap hours from 14:00.
    first = list(plan.edges).index(noon)
    assert rows["washer", "electricity_kw"][first : first + 4] == pytest.approx([-1] * 4)
    # Outside the community, a kWh costs what the tariff says.
    assert {round(price, 2) for price in plan.price} <= {0.05, 0.2, 0.32, 0.38}

    for kind, asset in (("car", "car"), ("comfort", "house"), ("deadline", "washer"), ("opt-out", "")):
        assert site.post("anna", "/my-hub", kind=kind, asset=asset, undo="yes")[0] == 303
    assert "your choice" not in site.fetch("anna", "/my-hub")[1]


@pytest.mark.parametrize(
    ("form", "words"),
    [
        (
            {"kind": "car", "asset": "car", "percent": "80", "departure": "2020-01-01T07:00"},
            "The departure has passed.",
        ),
        ({"kind": "car", "asset": "car", "percent": "80", "departure": "9999-01-01T07:00"}, "within the next week"),
        ({"kind": "car", "asset": "car", "percent": "nan"}, "The charge must be a number."),
        ({"kind": "deadline", "asset": "washer", "latest": "soon"}, "needs a date and a time"),
        (
            {"kind": "comfort", "asset": "car", "min_temperature": "1", "max_temperature": "2"},
            "This member has no building",
        ),
    ],
)
def test_a_wish_that_cannot_be_is_refused_in_words(site, form, words):
    status, text = site.post("anna", "/my-hub", **form)
    assert (status, words in text, "your choice" in text) == (400, True, False)


def test_the_bill_is_the_ledgers_and_names_stay_text(site, visit):
    def bill():
        first = day_span(local(site.live().now, "UTC").date().replace(day=1), "UTC")[0]
        with site.channel("ben") as channel:
            request = market_pb2.GetStatementsRequest(period={"loop": "live", "start": first})
            found = market_pb2_grpc.MarketServiceStub(channel).GetStatements(request).statements
        return found[0].total.lstrip("-") if found else None

    page = visit("ben", "/my-hub")
    page.locator("#bill").get_by_text("being alone").wait_for()
    page.locator(".legendtext").get_by_text("<u>roof</u>").wait_for()
    assert page.get_by_role("heading", level=1).inner_text() == MARKUP
    assert page.locator("main img, main u, header i").count() == 0
    amount = re.compile(r"<dt>You (?:pay|get)</dt><dd>(\S+)")
    # A cycle may be billed in between.
    eventually(lambda: amount.search(site.fetch("ben", "/my-hub/bill")[1])[1] == bill(), 30)
    assert "Nothing has been billed" in site.fetch("ben", "/my-hub/bill?month=2001-01")[1]
