"""The page that every report is made of, in a real browser."""

from datetime import datetime

import numpy as np
import pytest

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.report.charts import Trace, bar_chart, time_chart
from hubloop.report.page import Report, render
from hubloop.report.parts import Figure, Listing, Section

ODD = '</script><img src=x onerror="document.title=1"> <b>&amp;'


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    members = {"home": {"assets": {"load": {"type": "demand", "power": 1}}}}
    community = Community.model_validate({"format": 1, "name": ODD, "timezone": "Europe/Berlin", "members": members})
    starts = int(datetime.fromisoformat("2026-10-25T00:00+02:00").timestamp()) + 3600 * np.arange(6)
    blocks = [
        ODD,
        time_chart("Over time", starts, "Europe/Berlin", "kW", [Trace(ODD, np.array([1, 2, np.nan, 4, 5, np.inf]))]),
        bar_chart("Bars", [ODD, "b"], "EUR", [Trace("Bill", [1.0, -2.0])]),
        Listing("Wide", [f"A long heading {number}" for number in range(12)], [[ODD, -1e-9, *[1234.5] * 10]]),
    ]
    report = Report("Test", Inputs(community, {}), [Figure(ODD, None)], [Section(ODD, blocks)], notes=[ODD])
    (path := tmp_path_factory.mktemp("report") / "report.html").write_text(render(report), "utf-8")
    return path


@pytest.mark.parametrize("width", [1280, 375])
def test_it_draws_offline_fits_the_screen_and_keeps_text_as_text(browser, path, width):
    page, problems = browser.new_page(viewport={"width": width, "height": 800}, timezone_id="Asia/Tokyo"), []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or problems.append(request.url))
    page.goto(path.as_uri())
    assert page.locator(".chart:has(.main-svg)").count() == 2
    assert (page.locator("h1").inner_text(), page.locator("img, b").count(), problems) == (ODD, 0, [])
    assert page.locator("td").all_inner_texts()[:3] == [ODD, "0", "1,234"]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".xtick").first.text_content().startswith("00:00")
    page.close()
