import csv
import io

import pytest

from hubloop.report.design_flows import sankey
from hubloop.report.page import render, report_of
from hubloop.studies.files import data_files


@pytest.fixture
def outcome(designed):
    members = {
        "home": {
            "load": {"type": "demand", "power": "load"},
            "roof": {"type": "pv", "size": {"max": 200}, "profile": "sun", "capex": 4000, "lifetime": 20},
        },
        "works <b>": {
            "electrolyser": {"type": "electrolyser", "size": 80, "efficiency": 0.6},
            "tank": {"type": "storage", "carrier": "hydrogen", "size": 100},
            "cell": {"type": "fuel_cell", "size": 10, "efficiency": 0.5},
        },
    }
    variants = {
        "islanded": {"supplies": None},
        "dark": {"supplies": None, "members": {"home": {"assets": {"roof": {"profile": 0}}}}},
    }
    options = {"pareto_points": 3, "compare_variants": True, "rules": True}
    supplies = {"grid": {"buy_price": 0.2, "co2": 0.4}}
    return designed(
        members, {"load": [5, 5, 5, 5], "sun": [0, 1, 0.5, 0]}, options, supplies=supplies, variants=variants
    )


def test_the_tables_hold_what_the_summary_does(outcome):
    tables = {name: list(csv.DictReader(io.StringIO(text))) for name, text in data_files(outcome).items()}
    summary = outcome.summary
    for name in ("costs.csv", "member_costs.csv"):
        assert sum(float(row["annual_cost"]) for row in tables[name]) == pytest.approx(summary["annual_cost"])
    assert float(tables["sizes.csv"][0]["size"]) == pytest.approx(summary["sizes"]["home"]["roof"])
    assert [float(row["annual_co2"]) for row in tables["front.csv"]] == pytest.approx(
        [point["annual_co2"] for point in summary["pareto"]], abs=1e-6
    )
    assert [row["picked"] for row in tables["front.csv"]].index("1") == summary["picked"]
    assert [(row["variant"], row["status"]) for row in tables["variants.csv"]] == [
        ("(as written)", "optimal"),
        ("islanded", "optimal"),
        ("dark", "failed"),
    ]


def test_the_sankey_balances_through_a_hydrogen_loop(outcome):
    (trace,) = sankey(outcome.summary["variants"]["islanded"]["flows"]).figure["data"]
    labels, link = trace["node"]["label"], trace["link"]

    def through(end, name):
        return sum(value for node, value in zip(link[end], link["value"], strict=True) if labels[node] == name)

    for name in ("electricity", "electrolyser", "hydrogen", "fuel cell"):
        assert through("source", name) == pytest.approx(through("target", name))
    assert through("target", "electricity demand") == pytest.approx(43.8)
    assert through("target", "back to electricity") == pytest.approx(21.9)


@pytest.mark.parametrize("width", [390, 1200])
def test_the_page_draws_every_chart_and_fits(outcome, browser, tmp_path, width):
    (file := tmp_path / "report.html").write_text(render(report_of(outcome)), "utf-8")
    page, errors = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(file.as_uri())
    page.wait_for_selector(".sankey-node")
    assert errors == []
    assert page.locator(".chart").count() == page.locator(".js-plotly-plot").count() == 5
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for text in ("works <b>.tank", "“dark” has no design", "Priority rules"):
        assert text in page.inner_text("main")


def test_a_community_with_nothing_to_size_or_pay_has_a_report(designed):
    outcome = designed(
        {"home": {"load": {"type": "demand", "power": "load"}}},
        {"load": [0, 0]},
        {"rules": True},
        supplies={"grid": {"buy_price": 0}},
    )
    assert outcome.summary["lifecycle"]["lcoe"] is None
    assert "Nothing has a cost." in render(report_of(outcome))
