"""The report of a day-ahead plan, or of a design's run through the days."""

from hubloop.report import dispatch_charts as charts
from hubloop.report.charts import Trace, bar_chart, xy_chart
from hubloop.report.parts import Block, Cell, Figure, Listing, Outcome, Section

_MOST_ROWS = 12
_MEASURES = {"expected": "expected", "risk_adjusted": "risk-adjusted", "worst": "worst"}
_SOURCES = {
    "file": "The scenarios are those of the community file.",
    "history": "The scenarios are days of the history: a day's sun, wind and prices with a day's demands.",
    "forecast": "The scenarios are equally likely sample paths of the forecast.",
    "robust": "The plan holds with the demands as expected, at the top of their intervals, and at the bottom.",
}


def figures(outcome: Outcome) -> list[Figure]:
    summary, money = outcome.summary, outcome.currency
    if "failing_days" in summary:
        return [
            Figure("Days run", summary["days"]),
            Figure("Scenarios", len(summary["scenarios_run"])),
            Figure("Days that fail", len(summary["add_days"])),
        ]
    expected = "uncertainty" in summary
    found = [
        Figure("Expected cost" if expected else "Cost", summary["cost"], money, 2),
        Figure("Expected CO2" if expected else "CO2", summary["co2"], "kg"),
        Figure("Status", summary["status"]),
        Figure("Steps", f"{summary['steps']} × {summary['step_minutes']:g}", "min"),
    ]
    if summary["status"] != "optimal" and summary["gap"] is not None:
        found.append(Figure("Gap", 100 * summary["gap"], "%", 2))
    if summary["unserved_kwh"] > 1e-6:
        found.append(Figure("Load lost", summary["unserved_kwh"], "kWh"))
    if expected:
        found.append(Figure("Worst cost", summary["uncertainty"]["worst_cost"], money, 2))
        found.append(Figure("Gain over a plan for the mean", summary["uncertainty"]["value"], money, 2))
    if incentive := summary.get("incentive"):
        found.append(Figure("Shifting stops paying at", incentive["break_even"], f"{money}/kWh", 4))
    return found


def listings(outcome: Outcome) -> list[Listing]:
    if "failing_days" in outcome.summary:
        failures, advice = _failures(outcome, _MOST_ROWS), _advice(outcome)
        return [failures, Listing("To size again", ["Command"], [[advice]])] if failures.rows else []
    return [one for one in (_supplies(outcome), _front(outcome), _shortfalls(outcome)) if one.rows]


def sections(outcome: Outcome) -> list[Section]:
    summary = outcome.summary
    if "failing_days" in summary:
        if not summary["failing_days"]:
            return [Section("No day fails", ["Every demand and every wish is met, on every day that was run."])]
        advice = f"To size again with the worst of them: {_advice(outcome)}"
        return [Section("Days that fail", [advice, _failures(outcome, None)])]
    parts = {name: cost for name, cost in summary["cost_by_part"].items() if abs(cost) > 1e-9}
    costs = bar_chart("Cost by kind", list(parts), outcome.currency, [Trace("Cost", list(parts.values()))])
    blocks: dict[str, list[Block]] = {
        "Wishes that are missed": [_shortfalls(outcome)],
        "Supply and demand": ["Above the axis is what delivers, and below it what draws.", *charts.balances(outcome)],
        "Storage": [*charts.levels(outcome)],
        "Prices": [*charts.prices(outcome)],
        "Scenarios": _uncertainty(outcome),
        "Cost against CO2": _trade_off(outcome),
        "Reserve": [*charts.reserve(outcome)],
        "Network": [*charts.network(outcome)],
        "Money": [*([costs] if parts else []), _supplies(outcome), _revenues(outcome)],
    }
    shown = {title: [one for one in found if getattr(one, "rows", True)] for title, found in blocks.items()}
    return [Section(title, found) for title, found in shown.items() if found]


def _supplies(outcome: Outcome) -> Listing:
    hours = charts.hours_of(outcome)
    rows: list[list[Cell]] = [
        [name, float(hours @ flows["import_kw"]), float(hours @ flows["export_kw"]), float(max(flows["import_kw"]))]
        for name, flows in outcome.summary["supplies"].items()
    ]
    return Listing("Supplies", ["Supply", "Bought, kWh", "Sold, kWh", "Highest import, kW"], rows)


def _front(outcome: Outcome) -> Listing:
    rows = [[one["rank"], one["cost"], one["co2"], one["score"]] for one in outcome.summary.get("pareto", [])]
    return Listing("Plans on the front", ["Rank", f"Cost, {outcome.currency}", "CO2, kg", "Score"], rows)


def _trade_off(outcome: Outcome) -> list[Block]:
    if len(points := outcome.summary.get("pareto", [])) < 2:
        return []
    trace, emissions = Trace("Plans", [one["cost"] for one in points]), [one["co2"] for one in points]
    chart = xy_chart("The front", emissions, "CO2, kg", f"Cost, {outcome.currency}", [trace], markers=True)
    return ["The rest of this page shows the plan of rank 1, by `dispatch.weights`.", chart, _front(outcome)]


def _shortfalls(outcome: Outcome) -> Listing:
    missed = outcome.summary["shortfalls"]
    keys = ["member", "asset", "wish", "amount", "unit", *(["scenario"] if missed and "scenario" in missed[0] else [])]
    return Listing("Shortfalls", [key.capitalize() for key in keys], [[one[key] for key in keys] for one in missed])


def _uncertainty(outcome: Outcome) -> list[Block]:
    if not (found := outcome.summary.get("uncertainty")):
        return []
    money, measure = outcome.currency, _MEASURES[found["measure"]]
    row = [
        Figure(f"Best plan, {measure} cost", found["plan_cost"], money, 2),
        Figure(f"Plan for the mean, {measure} cost", found["mean_plan_cost"], money, 2),
    ]
    if "cvar" in found:
        row.append(Figure(f"Mean of the worst {1 - found['confidence']:.0%}", found["cvar"], money, 2))
    rows = [[one["name"], 100.0 * one["probability"], one["cost"], one["co2"]] for one in outcome.summary["scenarios"]]
    listing = Listing("Each scenario", ["Scenario", "Probability, %", f"Cost, {money}", "CO2, kg"], rows)
    text = f"{_SOURCES[found['source']]} They share one bid and one on/off plan."
    return [text, row, *charts.fans(outcome), listing]


def _revenues(outcome: Outcome) -> Listing:
    headings = {"energy": "Electricity", "reserve": "Reserve", "other_carriers": "Other carriers"}
    assets = {
        f"{member}.{name}": parts
        for member, own in outcome.summary["revenues"].items()
        for name, parts in own.items()
        if any(parts.values())
    }
    used = [key for key in headings if any(parts[key] for parts in assets.values())]
    rows = [[name, *(parts[key] for key in used)] for name, parts in assets.items()]
    title = "Revenue at the marginal prices; a payment is negative"
    return Listing(title, ["Asset", *(f"{headings[key]}, {outcome.currency}" for key in used)], rows)


def _failures(outcome: Outcome, most: int | None) -> Listing:
    failures = outcome.summary["failing_days"]
    rows = [[one["day"], one["scenario"] or "–", one["missing_kwh"], one["cause"]] for one in failures[:most]]
    title = "Failures, the worst first" + (f" ({len(rows)} of {len(failures)})" if len(rows) < len(failures) else "")
    return Listing(title, ["Day", "Scenario", "Missing, kWh", "Cause"], rows)


def _advice(outcome: Outcome) -> str:
    return f"hubloop design FILE --add-days {','.join(outcome.summary['add_days'][:_MOST_ROWS])}"
