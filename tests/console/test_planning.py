"""The Planning page, in a browser."""

import re
import zipfile

import pytest
from playwright.sync_api import expect

from hubloop.studies.earlier import read_design
from hubloop.studies.options import KINDS, options_of
from tests.console.conftest import MARKUP

LONG = 90_000
# A kW of PV saves 657 a year up to the 4 kW that cover the load, and costs 100. The nights cost 2,628.
COMMUNITY = f"""\
format: 1
name: "{MARKUP}"
timezone: Europe/Berlin
interest_rate: 0
series:
  load: {{file: ../meters/load.csv, unit: kW}}
supplies:
  grid: {{carrier: electricity, buy_prize: 0.3}}
members:
  home:
    assets:
      load: {{type: demand, power: load}}
      roof: {{type: pv, size: {{max: 10}}, profile: {{daily: {{"06:00": 0.5, "18:00": 0}}}}, capex: 1000, lifetime: 10}}
variants:
  small: {{members: {{home: {{assets: {{roof: {{size: {{max: 1}}}}}}}}}}}}
"""
LOAD = "time,load\n" + "".join(f"2026-01-05 {hour:02}:00,2\n" for hour in range(24))


def chosen(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def start(page, community, kind, **selected):
    page.goto(f"{community}?study={kind}")
    for label, value in selected.items():
        page.get_by_label(label.capitalize(), exact=True).select_option(value)
    page.get_by_role("button", name="Start the study").press("Enter")
    expect(page.locator("#state")).to_have_text("succeeded", timeout=LONG)
    assert fits(page)
    return re.search("runs/([^?]+)", page.url)[1]


def test_an_operator_goes_from_a_faulty_upload_to_two_designs_compared(visit, tmp_path):
    page = visit("admin", "/planning", width=390)
    page.get_by_label("Community file").set_input_files(chosen("lane.yaml", COMMUNITY))
    page.get_by_role("button", name="Upload and check").click()
    page.wait_for_url("**/communities/*")
    community, (missing, misspelt) = page.url, page.locator(".faulty").all_inner_texts()
    assert "'../meters/load.csv' is not among the uploaded files" in missing
    assert re.match(r"8\s+grid: .*buy_prize.*\s+.*'buy_price'", misspelt)
    page.get_by_role("link", name="Edit line 8").press("Enter")
    page.keyboard.insert_text("  grid: {carrier: electricity, buy_price: 0.3}")
    page.get_by_label("Add or replace files").set_input_files(chosen("load.csv", LOAD))
    assert fits(page)
    page.get_by_role("button", name="Save and check again").click()
    expect(page.locator("h1")).to_have_text(MARKUP, timeout=LONG)

    for kind in KINDS:
        form = page.request.get(f"{community}?study={kind}").text()
        assert set(re.findall(r'id="option-(\w+)"', form)) == set(options_of(kind))
    page.get_by_text("More options").click()
    page.get_by_label("Time limit").fill("soon")
    page.get_by_label("Samples", exact=True).fill("10000")
    page.get_by_label("Samples", exact=True).press("Enter")
    expect(page.locator(".field:has([aria-invalid]) .fault")).to_contain_text("--time-limit soon", timeout=LONG)
    page.get_by_label("Time limit").fill("")
    page.get_by_label("Time limit").press("Enter")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#state")).to_have_text("cancelled", timeout=LONG)

    free, small = start(page, community, "design"), start(page, community, "design", variant="small")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download all files").click()
    zipfile.ZipFile(download.value.path()).extractall(tmp_path)
    assert [size.size for size in read_design(tmp_path / f"design-{small}").sizes] == pytest.approx([1])
    start(page, community, "dispatch", design=free)
    with page.expect_download() as download:
        page.get_by_role("link", name="summary.json").click()
    assert '"cost": 7.2' in download.value.path().read_text().replace("7.19999", "7.2")
    page.get_by_role("link", name="Open the report").click()
    expect(page.locator(".chart .main-svg").first).to_be_visible(timeout=LONG)
    assert (page.locator("h1").inner_text(), page.evaluate("origin")) == (MARKUP, "null")

    page.goto("/planning")
    assert fits(page)
    for run_id in (free, small):
        page.get_by_label(f"Compare run {run_id}").check()
    page.get_by_role("button", name="Compare two runs").click()
    page.wait_for_url("**/compare?*")
    rows = {row.split("\t")[0]: row.split("\t")[1:] for row in page.locator("tbody tr").all_inner_texts()}
    assert rows["home.roof (kW)"] == ["4.00", "1.00", "-3.00", "-75.0"]
    assert next(row for name, row in rows.items() if name.startswith("Annual cost"))[:3] == ["3,028", "4,699", "+1,671"]
    assert rows["members.home.assets.roof.size.max"] == ["10.0", "1.0"]
    assert page.locator("main b, main img").count() == 0

    member = visit("anna", "/review").request
    for path in ("/planning", community, f"{community}/file", f"/planning/runs/{free}/report"):
        assert member.get(path).status == 403
    page.goto(community)
    page.get_by_role("button", name="Delete").click()
    expect(page.locator("#communities")).to_contain_text("None yet", timeout=LONG)


def test_the_gap_is_drawn_as_it_closes():
    from hubloop.v1 import operator_pb2
    from hubloop_operator.console.planning.results import Row
    from hubloop_operator.console.planning.runs import gap_chart

    run = operator_pb2.Run(id="closing", state=operator_pb2.RUN_STATE_RUNNING, started_at=100)
    assert gap_chart(Row(run)) is None
    for run.ended_at, run.progress.gap in ((101, 0.5), (102, float("inf")), (103, 0.02)):
        chart = gap_chart(Row(run))
    assert (chart.figure["data"][0]["x"], chart.figure["data"][0]["y"]) == ([1, 3], [50, 2])
    assert Row(run).progress == "Running, gap 2.00%"
