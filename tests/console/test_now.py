from hubloop.community.loading import load
from hubloop.v1 import gateway_pb2, hub_pb2, live_pb2
from hubloop_operator.console.alerts import alerts_of
from hubloop_operator.console.now import devices_of
from hubloop_operator.loop.journal import Journal
from tests.console.conftest import COMMUNITY, MARKUP

METERED = """() => {
    const chart = document.querySelector('[aria-label="Plan against reality"]');
    return chart?.data?.find((one) => one.name == "Metered").y.filter((value) => value !== null);
}"""
TILES = """() => [...document.querySelectorAll("#figures dt")].map(
    (label) => [label.textContent, parseFloat(label.nextSibling.textContent)]
)"""


def test_now_shows_the_hub_and_keeps_itself_up_to_date(visit):
    page = visit("admin", "/")
    page.get_by_role("heading", name="Electricity from").wait_for()
    page.wait_for_function(f"() => ({METERED})()?.length")
    page.get_by_role("link", name="anna").focus()
    before = len(page.evaluate(METERED))
    page.wait_for_function(f"() => ({METERED})()?.length > {before}")
    assert page.evaluate(
        "() => [document.activeElement.textContent, performance.getEntriesByType('navigation')[0].type]"
    ) == [
        "anna",
        "navigate",
    ]

    tiles = dict(page.evaluate(TILES))
    taken, limit = (tiles["From the grid"], 25) if "From the grid" in tiles else (tiles["To the grid"], 15)
    assert abs(taken + tiles["Headroom"] - limit) < 0.11
    assert tiles["Local price"] > 0
    assert "9 online" in page.inner_text("#devices")
    assert "market: up" in page.inner_text("#health")
    assert page.get_by_role("link", name=MARKUP, exact=True).count() == 1
    assert page.locator("#devices img, #devices b").count() == 0
    assert page.title() == "Now · Test <i>lane</i>"


def test_a_device_that_falls_silent_is_stale():
    journal, community = Journal(None, 900), load(COMMUNITY).community
    for end, assets in ((900, ["car", "battery"]), (1800, ["battery"])):
        values = [{"asset": name, "quantity": "electricity_kw", "value": -1} for name in assets]
        journal.take(end, {"anna": gateway_pb2.Readings(values=values)}, community)
    anna, ben = (devices_of(journal.member(community, name), 1800) for name in community.members)
    assert (anna.state, anna.online, anna.stale, ben.state) == ("online", ["battery"], ["car"], "never heard")
    assert devices_of(journal.member(community, "anna"), 2700).state == "stale"


def test_alerts_name_what_is_wrong_and_the_worst_comes_first():
    live = live_pb2.GetLiveResponse(
        running=True,
        clearing={"cycle": 900},
        now=1000,
        cycle_seconds=900,
        timezone="UTC",
        members=3,
        reporting=3,
        bid={},
    )
    calm = live_pb2.CycleTotals(metered_kw=20, import_limit_kw=25)
    assert alerts_of(live, [calm], [hub_pb2.PartHealth(name="market", healthy=True)], []) == []
    live.reporting, live.now = 2, 3000
    beyond = live_pb2.CycleTotals(metered_kw=-17, export_limit_kw=15)
    assert [
        (each.level, each.text)
        for each in alerts_of(live, [calm, beyond], [hub_pb2.PartHealth(name="market")], ["a.car"])
    ] == [
        ("bad", "No cycle has ended since the one at 00:15."),
        ("bad", "The export was 2.0 kW over its limit at 00:00."),
        ("bad", "No answer from market."),
        ("warn", "No readings came from 1 of 3 members."),
        ("warn", "No longer reporting: 'a.car'."),
    ]
