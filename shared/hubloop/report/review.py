"""What a live loop's books show of some days: feedback, forecast skill and statements."""

from collections.abc import Sequence

import numpy as np

from hubloop.report.bills import Bill, bill_blocks
from hubloop.report.charts import Trace, time_chart
from hubloop.report.colours import PLANNED, asset_colour
from hubloop.report.parts import Block, Cell, Figure, Listing
from hubloop.results import Column, Table
from hubloop.v1 import market_pb2, review_pb2

_SUBJECTS = {"demand": ("Demand for electricity", "demand"), "renewables": ("Sun and wind", "pv")}


def figures(feedback: market_pb2.GetFeedbackResponse, currency: str) -> list[Figure]:
    deviation = f"{feedback.cost_deviation_percent:+.1f}" if feedback.HasField("cost_deviation_percent") else None
    return [
        Figure("Cost of electricity", feedback.electricity_cost, currency, 2),
        Figure("Against the plan", deviation, "%" if deviation else ""),
        Figure("Cost of imbalance", feedback.imbalance_cost, currency, 2),
        Figure("Mismatch to the bid", feedback.mismatch_kwh, "kWh", 1),
        Figure("Shared", feedback.shared_kwh, "kWh", 1),
        Figure("Limit violations", feedback.limit_violations),
        Figure("Cycles converged", f"{feedback.cycles - feedback.unconverged_cycles:,}", f"of {feedback.cycles:,}"),
        Figure("Rounds a cycle", feedback.rounds_mean, decimals=1),
    ]


def member_listing(feedback: market_pb2.GetFeedbackResponse) -> Listing:
    members = sorted(feedback.members, key=lambda each: -each.mismatch_kwh)
    rows: list[list[Cell]] = [[each.member, each.mismatch_kwh, each.bias_kwh, each.absent_cycles] for each in members]
    return Listing("", ["Member", "Off its plan (kWh)", "More than planned (kWh)", "Absent cycles"], rows)


def statement_blocks(bills: market_pb2.GetStatementsResponse) -> list[Block]:
    text = f"The community owes its supplies {float(bills.community.total or 0):,.2f} {bills.currency}."
    if not bills.statements:
        return [f"{text} A member's statement is for that member and for operators."]
    found = {
        each.member: Bill(
            {line.item: float(line.amount) for line in each.lines}, float(each.alone) if each.alone else None
        )
        for each in bills.statements
    }
    if estimated := sum(each.estimated_cycles for each in bills.statements):
        text += f" Bids stand in for missing readings {estimated:,} {'time' if estimated == 1 else 'times'}."
    return bill_blocks(text, found, bills.currency)


def skill_blocks(subjects: Sequence[review_pb2.ForecastSkill], timezone: str) -> list[Block]:
    if not subjects:
        return []
    rows: list[list[Cell]] = []
    charts: list[Block] = []
    for each in subjects:
        title, kind = _SUBJECTS.get(each.subject, (each.subject, each.subject))
        baseline = each.baseline_mae_kw if each.HasField("baseline_mae_kw") else None
        skill = 100 * each.skill if each.HasField("skill") else None
        rows.append([title, skill, each.mae_kw, baseline, each.bias_kw, each.mean_kw, each.cycles])
        lines = [
            Trace("Measured", list(each.measured_kw), asset_colour(kind)),
            Trace("Forecast", list(each.forecast_kw), PLANNED, dashed=True),
        ]
        starts = each.start + each.step_seconds * np.arange(len(each.measured_kw), dtype=np.int64)
        chart = time_chart(title, starts, timezone, "kW", lines, step_seconds=each.step_seconds)
        chart.figure["layout"]["yaxis"]["rangemode"] = "tozero"
        charts.append(chart)
    text = (
        "Each day's forecast is made at its midnight. Skill is the share by which its mean error is below that of "
        "'the same as yesterday', so it shows from the second day on. Bias is forecast less measured."
    )
    headings = ["Forecast", "Skill (%)", "Error (kW)", "Yesterday's error (kW)", "Bias (kW)", "Mean (kW)", "Cycles"]
    return [text, Listing("", headings, rows), *charts]


def skill_table(subjects: Sequence[review_pb2.ForecastSkill]) -> Table:
    """A row for each subject and step."""
    starts = [each.start + each.step_seconds * index for each in subjects for index in range(len(each.measured_kw))]
    columns = [Column(("subject",), [each.subject for each in subjects for _ in each.measured_kw])]
    for name in ("forecast_kw", "measured_kw"):
        columns.append(Column((name,), np.array([value for each in subjects for value in getattr(each, name)])))
    return Table(columns, np.array(starts, dtype=np.int64))
