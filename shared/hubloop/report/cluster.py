"""The report of a clustering: the typical periods, and how close they come to the real ones."""

import numpy as np

from hubloop.report.charts import Trace, time_chart, xy_chart
from hubloop.report.colours import PALETTE
from hubloop.report.parts import Chart, Figure, Listing, Outcome, Section
from hubloop.times import HOUR, local

_CURVE_POINTS = 400


def figures(outcome: Outcome) -> list[Figure]:
    summary = outcome.summary
    worst = max((errors["duration_rmse"] for errors in summary["drivers"].values()), default=0.0)
    return [
        Figure("Typical periods", summary["periods"]),
        Figure("Real periods", summary["real_periods"]),
        Figure("Period", f"{summary['period_hours']:g}", "h"),
        Figure("Method", summary["method"]),
        Figure("Largest duration error", 100 * worst, "% of range", 1),
    ]


def listings(outcome: Outcome) -> list[Listing]:
    return [_errors(outcome, "drivers", "Errors by driver"), _periods(outcome)]


def sections(outcome: Outcome) -> list[Section]:
    if not outcome.summary["periods"]:
        return []
    meaning = (
        "A driver is all the values that play one part: the sum of a carrier's demands, or the mean of the profiles "
        "or prices of one kind. Errors are shares of the real range. The step error compares step "
        "by step; the duration error compares the sorted values, which matters more for sizes."
    )
    found = [
        Section("Errors", [meaning, _errors(outcome, "drivers", "By driver")]),
        Section("Typical periods", [_calendar(outcome), _periods(outcome)]),
    ]
    found += [Section(name, _comparison(outcome, name)) for name in outcome.summary["drivers"]]
    return [*found, Section("Every series", [_errors(outcome, "errors", "Errors by series")])]


def _errors(outcome: Outcome, key: str, title: str) -> Listing:
    headings = ["Name", "Step error, %", "Duration error, %", "Peak missed, %"]
    rows = []
    for name, row in outcome.summary[key].items():
        extent = row["max"] - row["min"]
        missed = (row["max"] - row["typical_max"]) / extent if row["rmse"] else 0.0
        rows.append([name, 100 * row["rmse"], 100 * row["duration_rmse"], 100 * missed])
    return Listing(title, headings, rows)


def _periods(outcome: Outcome) -> Listing:
    periods, extremes = outcome.message.periods, outcome.summary["extremes"]
    rows: list[list[str | int]] = []
    for index, (typical, weight) in enumerate(zip(periods.typical, outcome.summary["weights"], strict=True)):
        start = local(periods.start + typical.representative * periods.period_seconds, outcome.timezone)
        rules = ", ".join(rule for rule, period in extremes.items() if period == index)
        rows.append([index, start.strftime("%a %Y-%m-%d %H:%M"), weight, *([rules] if extremes else [])])
    return Listing("Weights", ["Period", "Starts", "Stands for", *(["Kept as"] if extremes else [])], rows)


def _calendar(outcome: Outcome) -> Chart:
    table = outcome.result.tables["assignments"]
    assert table.starts is not None
    trace = Trace("Typical period", np.asarray(table.columns[0].values, dtype=float))
    title = "Which typical period stands for each real one"
    chart = time_chart(title, table.starts, outcome.timezone, "Period", [trace], values_at="start")
    chart.figure["data"][0] |= {"mode": "markers", "marker": {"size": 5, "color": PALETTE[0]}}
    return chart


def _comparison(outcome: Outcome, name: str) -> list[Chart]:
    table, unit = outcome.result.tables["comparison"], outcome.summary["drivers"][name]["unit"] or name
    assert table.starts is not None
    real, typical = (np.asarray(column.values, dtype=float) for column in table.columns if column.path[0] == name)
    sides = (("Real", real, PALETTE[1]), ("Typical periods", typical, PALETTE[0]))
    step = round(outcome.summary["step_minutes"] * 60)
    ranks = np.unique(np.linspace(0, len(real) - 1, _CURVE_POINTS).round().astype(int))
    curves = [Trace(label, np.sort(values)[::-1][ranks], colour) for label, values, colour in sides]
    charts = [xy_chart("Duration curve", (ranks + 1.0) * step / HOUR, "Hours at or above", unit, curves)]
    # A year of single steps is a block of ink, so a long axis shows the mean of each period.
    together = len(real) // outcome.summary["real_periods"] if len(real) > 1000 else 1
    lines = [Trace(label, values.reshape(-1, together).mean(axis=1), colour) for label, values, colour in sides]
    title = "Mean of each period" if together > 1 else "Over time"
    starts = table.starts[::together]
    return [*charts, time_chart(title, starts, outcome.timezone, unit, lines, step_seconds=step * together)]
