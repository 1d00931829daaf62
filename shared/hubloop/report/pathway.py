"""The report of a pathway study: what is built when, and what that costs over the years."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hubloop.report.charts import Trace, bar_chart, xy_chart
from hubloop.report.colours import GREY, INK, PALETTE
from hubloop.report.parts import Block, Chart, Figure, Listing, Outcome, Section

_Summary = Mapping[str, Any]
_PARTS = {"operation": GREY, "investment": PALETTE[0], "reinvestment": PALETTE[1], "salvage": PALETTE[2]}


def figures(outcome: Outcome) -> list[Figure]:
    summary, money = outcome.summary, outcome.currency
    best = summary["pathways"][0]
    return [
        Figure("Net present cost", summary["net_present_cost"], money),
        Figure("As an annual cost", summary["annual_cost"], money),
        Figure(f"CO2, {_years(summary['start'], summary['end'])}", summary["total_co2"] / 1000, "t"),
        Figure("CO2 in the last period", best["periods"][-1]["annual_co2"] / 1000, "t/a"),
        Figure("States run", summary["states_run"], f"of {summary['states']:,}"),
    ]


def listings(outcome: Outcome) -> list[Listing]:
    return [_periods(outcome, outcome.summary["pathways"][0], "The best pathway"), _ranking(outcome)]


def sections(outcome: Outcome) -> list[Section]:
    best, *others = outcome.summary["pathways"]
    timing = (
        "Packages are bought at a period's start. Operation is paid at each year's end. When a package's term or the "
        "last period ends, the life that is left in it counts as salvage."
    )
    sizes = {name: None for period in best["periods"] for name, size in period["sizes"].items() if size > 1e-6}
    rows = [[name, *(period["sizes"].get(name, 0.0) for period in best["periods"])] for name in sizes]
    return [
        Section("The best pathway", [_timeline(outcome, best), _periods(outcome, best, "By period"), _co2(best)]),
        Section("Sizes", [Listing("In kW or kWh", ["Part", *(str(one["from"]) for one in best["periods"])], rows)]),
        Section("Cash flows", [timing, *_cash(outcome, best)]),
        Section("The best few", [_ranking(outcome), _present_values(outcome)]),
        *(
            Section(f"Pathway {rank}", [_timeline(outcome, one), _periods(outcome, one, "By period")])
            for rank, one in enumerate(others[:9], 2)
        ),
    ]


def _years(first: int, stop: int) -> str:
    return f"{first}–{stop - 1}" if stop - first > 1 else str(first)


def _periods(outcome: Outcome, pathway: _Summary, title: str) -> Listing:
    rows = [
        [
            _years(one["from"], one["until"]),
            ", ".join([*one["built"], *(f"{name} (again)" for name in one["renewed"])]) or "–",
            ", ".join(one["retired"]) or "–",
            one["operating_cost"],
            one["annual_co2"] / 1000,
        ]
        for one in pathway["periods"]
    ]
    return Listing(title, ["Years", "Built", "Retired", f"Operation, {outcome.currency}/a", "CO2, t/a"], rows)


def _ranking(outcome: Outcome) -> Listing:
    pathways = outcome.summary["pathways"]
    best = [(term["package"], term["from"]) for term in pathways[0]["terms"]]
    rows = []
    for rank, one in enumerate(pathways, 1):
        own = [(term["package"], term["from"]) for term in one["terms"]]
        words = [f"with {name} in {year}" for name, year in own if (name, year) not in best]
        words += [f"no {name} in {year}" for name, year in best if (name, year) not in own]
        rows.append([rank, one["net_present_cost"], one["total_co2"] / 1000, ", ".join(words) or "–"])
    return Listing("Pathways", ["Rank", f"Net present cost, {outcome.currency}", "CO2, t", "Against the best"], rows)


def _timeline(outcome: Outcome, pathway: _Summary) -> Block:
    if not (terms := pathway["terms"]):
        return "Nothing is built."
    names = list(dict.fromkeys(term["package"] for term in terms))
    chart = bar_chart("When each package stands", names, "Year", [], stacked=True)
    for label, colour, renewal in (("Built", PALETTE[0], False), ("Built again", PALETTE[1], True)):
        if own := [term for term in terms if term["renewal"] == renewal]:
            bars = {
                "y": [names.index(term["package"]) for term in own],
                "base": [term["from"] for term in own],
                "x": [term["until"] - term["from"] for term in own],
                "hovertext": [_years(term["from"], term["until"]) for term in own],
                "marker": {"color": colour, "line": {"color": "#ffffff", "width": 1}},
            }
            chart.figure["data"].append({"type": "bar", "orientation": "h", "name": label, "hoverinfo": "text"} | bars)
    borders = [period["from"] for period in pathway["periods"]] + [outcome.summary["end"]]
    ticks = {"tickvals": borders, "ticktext": [str(year) for year in borders]}
    chart.figure["layout"]["xaxis"] |= {"range": [borders[0] - 0.2, borders[-1] + 0.2], **ticks}
    chart.figure["layout"].update(barmode="overlay", hovermode="closest")
    return chart


def _co2(pathway: _Summary) -> Chart:
    periods = [*pathway["periods"], pathway["periods"][-1]]
    years = [one["from"] for one in periods[:-1]] + [periods[-1]["until"]]
    traces = [Trace("CO2", [one["annual_co2"] / 1000 for one in periods])]
    if any(one["max_co2"] is not None for one in periods):
        limits = [np.nan if one["max_co2"] is None else one["max_co2"] / 1000 for one in periods]
        traces.append(Trace("Limit", limits, PALETTE[3], dashed=True))
    chart = xy_chart("CO2", years, "Year", "t a year", traces)
    for curve in chart.figure["data"]:
        curve["line"]["shape"] = "hv"
    chart.figure["layout"]["xaxis"] |= {"tickvals": years, "tickformat": "d", "hoverformat": "d"}
    chart.figure["layout"]["yaxis"] |= {"rangemode": "tozero"}
    return chart


def _cash(outcome: Outcome, pathway: _Summary) -> list[Block]:
    flows, money = pathway["cash_flows"], outcome.currency
    years = [one["year"] for one in flows]
    traces = [Trace(part.capitalize(), [one[part] for one in flows], colour) for part, colour in _PARTS.items()]
    chart = xy_chart("Each year's payments", years, "Year", money, traces)
    for bars in chart.figure["data"]:
        del bars["mode"]
        bars |= {"type": "bar", "marker": {"color": bars.pop("line")["color"]}}
    chart.figure["layout"].update(barmode="relative", hovermode="x unified")
    so_far = [Trace("Net present cost so far", np.cumsum([one["present_value"] for one in flows]), INK)]
    charts = [chart, xy_chart("Discounted and summed", years, "Year", money, so_far)]
    for one in charts:
        one.figure["layout"]["xaxis"] |= {"tickformat": "d", "hoverformat": "d"}
    return [*charts]


def _present_values(outcome: Outcome) -> Chart:
    pathways = outcome.summary["pathways"][:10]
    traces = [
        Trace(part.capitalize(), [one["present_values"][part] for one in pathways], colour)
        for part, colour in _PARTS.items()
    ]
    names = [f"Pathway {rank}" for rank in range(1, len(pathways) + 1)]
    return bar_chart("Present values", names, outcome.currency, traces, stacked=True)
