"""The report of a risk study: the variants by their risk, how long each survives, and the backup."""

import numpy as np

from hubloop.report.charts import Trace, bar_chart, time_chart, xy_chart
from hubloop.report.parts import Block, Cell, Figure, Listing, Outcome, Section
from hubloop.times import DAY

_AS_WRITTEN = "as written"
_CURVE_POINTS = 200


def figures(outcome: Outcome) -> list[Figure]:
    summary, money = outcome.summary, outcome.currency
    own, safest = summary["variants"][_AS_WRITTEN], summary["ranking"][0]
    found = [
        Figure(f"Risk in {summary['window_hours'] / 24:g} days", own["risk"], money),
        Figure("Expected damage", own["expected_damage"], money),
    ]
    if len(summary["ranking"]) > 1:
        found += [Figure("Least risk", safest), Figure("Its risk", summary["variants"][safest]["risk"], money)]
    return found


def listings(outcome: Outcome) -> list[Listing]:
    first = next(iter(outcome.summary["failures"]))
    return [_failures(outcome), _risks(outcome), _damages(outcome), _survival(outcome, first), *_backup(outcome)]


def sections(outcome: Outcome) -> list[Section]:
    summary, money = outcome.summary, outcome.currency
    variants, ranking = summary["variants"], summary["ranking"]
    meaning = (
        "The risk is the sum, over the failures, of the probability of exactly one in the window times its damage. "
        "The damage is what the outage's hours cost more than usual, from the state in which normal operation has "
        "left the community. Γ is the number of demands that are at the top of their spread meanwhile."
    )
    parts = [Trace(key, [variants[name]["failures"][key]["risk"] for name in ranking]) for key in summary["failures"]]
    found = [
        Section("Risk", [meaning, bar_chart("By failure", ranking, money, parts, stacked=True), _risks(outcome)]),
        Section("Failures", [_failures(outcome), _damages(outcome), *_shortfalls(outcome)]),
        *(Section(f"Survival without '{key}'", _survivals(outcome, key)) for key in summary["failures"]),
    ]
    if backup := summary["backup"]:
        words = (
            "The cheapest sizes of the candidates with which no demand is lost, at whatever time the outage starts. "
            "Stores are kept ready for it. What the additions earn in normal operation is not counted."
        )
        reasons = [f"At Γ = {one['budget']:g}: {one['reason']}" for one in backup["budgets"] if "reason" in one]
        found.append(Section("Backup", [words, *_backup(outcome), *reasons]))
    return found


def _failures(outcome: Outcome) -> Listing:
    rows = [
        [name, one["rate"], 100 * one["probability"], f"{one['duration_hours']:g} h"]
        for name, one in outcome.summary["failures"].items()
    ]
    return Listing("Failures", ["Failure", "A year", "Probability, %", "Lasts"], rows)


def _risks(outcome: Outcome) -> Listing:
    variants = outcome.summary["variants"]
    budgets = [f"Γ = {one['budget']:g}" for one in variants[_AS_WRITTEN]["budgets"]]
    rows = [
        [name, *(one["risk"] for one in variants[name]["budgets"]), variants[name]["expected_damage"]]
        for name in outcome.summary["ranking"]
    ]
    return Listing(f"Risk, {outcome.currency}", ["Variant", "Risk", *budgets[1:], "Expected damage"], rows)


def _damages(outcome: Outcome) -> Listing:
    summary = outcome.summary
    rows = [
        [name, *(one["damage"] for one in summary["variants"][name]["failures"].values())]
        for name in summary["ranking"]
    ]
    return Listing(f"Damage of one outage, {outcome.currency}", ["Variant", *summary["failures"]], rows)


def _shortfalls(outcome: Outcome) -> list[Listing]:
    rows = [
        [name, key, f"{one['member']}.{one['asset']}", one["wish"], one["amount"], one["unit"]]
        for name, variant in outcome.summary["variants"].items()
        for key, failure in variant["failures"].items()
        for one in failure["shortfalls"]
    ]
    headings = ["Variant", "Failure", "Asset", "Wish", "Missed by", "Unit"]
    return [Listing("Missed wishes, which have no price", headings, rows)] if rows else []


def _survival(outcome: Outcome, failure: str) -> Listing:
    rows = []
    for name in outcome.summary["ranking"]:
        one = outcome.summary["variants"][name]["survival"][failure]
        rows.append([name, *(one[f"{key}_hours"] for key in ("min", "median", "mean", "max")), 100 * one["outlasts"]])
    headings = ["Variant", "Least", "Median", "Mean", "Most", "Starts that outlast it, %"]
    return Listing(f"Hours survived without '{failure}'", headings, rows)


def _survivals(outcome: Outcome, failure: str) -> list[Block]:
    table, longest = outcome.result.tables["survival"], outcome.summary["longest_survival_hours"]
    assert table.starts is not None
    hours = {one.path[0]: np.asarray(one.values, dtype=float) for one in table.columns if one.path[1] == failure}
    every = np.concatenate(list(hours.values()))
    least, most = float(every.min()), float(every.max())
    if least == most:
        return [f"Whenever it starts, electricity lasts {'at least ' * (most >= longest)}{most:g} hours."]
    lengths = np.unique(every)
    lengths = lengths[np.unique(np.linspace(0, len(lengths) - 1, _CURVE_POINTS).round().astype(int))]
    shares = [Trace(name, 100 * (own[:, None] >= lengths).mean(axis=0)) for name, own in hours.items()]
    curve = xy_chart("The chance of lasting so long", lengths, "Hours", "% of all starts", shares)
    for one in curve.figure["data"]:
        one["line"]["shape"] = "vh"
    step = int(table.starts[1] - table.starts[0]) if len(table.starts) > 1 else DAY
    together = max(DAY // step, 1) if len(table.starts) > 1000 else 1
    firsts = np.arange(0, len(table.starts), together)
    counts = np.diff(firsts, append=len(table.starts))
    lines = [Trace(name, np.add.reduceat(own, firsts) / counts) for name, own in hours.items()]
    title = "By the outage's start" + ", as each day's mean" * (together > 1)
    over_time = time_chart(title, table.starts[firsts], outcome.timezone, "Hours", lines, step_seconds=step * together)
    words = f"The hours until electricity first falls short, counted up to {longest:g}."
    return [words, _survival(outcome, failure), curve, over_time]


def _backup(outcome: Outcome) -> list[Listing]:
    backup, money = outcome.summary["backup"], outcome.currency
    if not backup or not (cases := [one for one in backup["budgets"] if "sizes" in one]):
        return []
    rows: list[list[Cell]] = [
        [f"{name}, kW or kWh", *(one["sizes"][name] for one in cases)] for name in cases[0]["sizes"]
    ]
    rows.append([f"Investment, {money}", *(one["investment"] for one in cases)])
    rows.append([f"Annual cost, {money}", *(one["annual_cost"] for one in cases)])
    rows.append(["Starts covered, %", *(100 * one["starts_covered"] for one in cases)])
    headings = ["", *(f"Γ = {one['budget']:g}" for one in cases)]
    return [Listing(f"Sizes that lose no demand without '{backup['failure']}'", headings, rows)]
