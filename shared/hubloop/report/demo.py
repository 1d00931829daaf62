"""The report of the demo: the heart of each of its studies' own reports, on one page."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hubloop.report.page import Report, notes_of, report_of
from hubloop.report.parts import Block, Chart, Figure, Listing, Outcome, Section, cell_text

_FORECASTS_SHOWN = ("sun", "flats_power", "school_heat")


def demo_report(outcomes: Mapping[str, Outcome]) -> Report:
    """`outcomes` are by kind."""
    kinds = ("cluster", "design", "forecast", "dispatch", "simulate")
    cluster, design, forecast, dispatch, simulate = (report_of(outcomes[kind]) for kind in kinds)
    lived = outcomes["simulate"]
    sections = [
        _step("Typical days", "A few real days stand for the year while the sizes are chosen.", cluster, 1, 2),
        _step("Sizes", "The sizes of least annual cost, checked against the whole year.", design, 0, 1),
        _forecasts(forecast, outcomes["forecast"]),
        _step(
            "The day-ahead plan",
            "The cheapest schedule for the new sizes, were the forecasts to come true. The live loop below makes its "
            "bid in the same way, from forecasts of its own, so its planned cost differs a little.",
            dispatch,
            0,
            1,
        ),
        *simulate.sections,
    ]
    notes = list(dict.fromkeys(note for outcome in outcomes.values() for note in notes_of(outcome)))
    sizes = design.listings[0]
    added = [row for row in sizes.rows if cell_text(row[sizes.headings.index("Added")], 2) != "0.00"]
    listings = [replace(sizes, title="To be built", rows=added), *simulate.listings[:1]]
    return Report("Demo", lived.inputs, _headlines(outcomes["design"], lived), sections, listings, notes)


def _headlines(design: Outcome, lived: Outcome) -> list[Figure]:
    day, currency = lived.summary, lived.currency
    return [
        Figure("Annual cost of the design", design.summary["replay"]["annual_cost"], currency),
        Figure("Planned cost of the day", day["plan_cost"], currency, 2),
        Figure("Real cost of the day", day["cost"], currency, 2),
        Figure("Saved by coordination", day["saving"], currency, 2),
        Figure("Mismatch to the bid", day["mismatch_kwh"], "kWh", 1),
        Figure("Mismatch without coordination", day["uncoordinated"]["mismatch_kwh"], "kWh", 1),
    ]


def _step(title: str, text: str, report: Report, first: int, end: int) -> Section:
    """A study's key figures, and some of its sections as one."""
    blocks: list[Block] = [text, report.figures]
    for section in report.sections[first:end]:
        for block in section.blocks:
            blocks.append(replace(block, title=block.title or section.title) if isinstance(block, Listing) else block)
    return Section(title, blocks)


def _forecasts(report: Report, outcome: Outcome) -> Section:
    expected = outcome.summary["series"]["sun"]["mean"]
    (measured,) = (column.values for column in outcome.result.tables["measured"].columns if column.path[0] == "sun")
    share = np.asarray(measured[-len(expected) :]).sum() / sum(expected)
    blocks: list[Block] = [
        "Each load, the sun and the wind are forecast at midnight from their past alone, with no weather forecast. "
        f"On this day the sun gave {share:.0%} of what was expected, which the live loop had to cope with."
    ]
    for section in report.sections:
        if section.title in _FORECASTS_SHOWN:
            blocks += [replace(block, title=section.title) for block in section.blocks if isinstance(block, Chart)]
    return Section("Forecasts", blocks)
