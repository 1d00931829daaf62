"""The report of a power flow study."""

from datetime import datetime
from typing import Any

import numpy as np

from hubloop.report.charts import Trace, bar_chart, time_chart
from hubloop.report.colours import GREY, asset_colour
from hubloop.report.parts import Block, Figure, Listing, Outcome, Section
from hubloop.times import local_text

_MOST_BARS, _MOST_CURVES = 30, 4


def figures(outcome: Outcome) -> list[Figure]:
    summary = outcome.summary
    found = [Figure("Steps that break a limit", summary["violated_steps"], f"of {summary['steps']:,}")]
    for label, key, factor, unit, decimals in (
        ("Lowest voltage", "lowest_voltage_pu", 1, "pu", 4),
        ("Highest voltage", "highest_voltage_pu", 1, "pu", 4),
        ("Highest loading", "highest_loading", 100, "%", 1),
    ):
        if one := summary[key]:
            found.append(Figure(f"{label} ({one['place']})", factor * one["value"], unit, decimals))
    found.append(Figure("Losses", summary["losses_kwh"], "kWh"))
    if (cost := summary["rounds"][-1]["cost"]) is not None:
        found.append(Figure("Annual cost" if "annual_cost" in summary else "Cost", cost, outcome.currency))
    return found


def listings(outcome: Outcome) -> list[Listing]:
    rounds = [_rounds(outcome)] if len(outcome.summary["rounds"]) > 1 else []
    violations = [_violations(outcome, 10)] if outcome.summary["violations"] else []
    return [*rounds, *violations, *_sizes(outcome), _buses(outcome, 12)]


def sections(outcome: Outcome) -> list[Section]:
    summary, tables = outcome.summary, outcome.result.tables
    starts, step = tables["voltages"].starts, round(summary["step_minutes"] * 60)
    assert starts is not None

    def chart(title: str, unit: str, traces: list[Trace]) -> Block:
        return time_chart(title, starts, outcome.timezone, unit, traces, step_seconds=step)

    verdict: list[Block] = ["In every step, the AC power flow keeps all voltage and loading limits."]
    if summary["violations"]:
        verdict = [f"Violations: {summary['violation_count']:,}. violations.csv has all of them.", _violations(outcome)]
    if len(summary["rounds"]) > 1:
        text = f"The linear model was solved again with tighter limits for {', '.join(summary['tightened'])}."
        verdict += [text, _rounds(outcome)]
    voltages = np.array([column.values for column in tables["voltages"].columns], dtype=float)
    band = [Trace("Highest of all buses", voltages.max(axis=0)), Trace("Lowest of all buses", voltages.min(axis=0))]
    if grid := outcome.inputs.community.network:
        limits = {"Upper limit": grid.max_voltage, "Lower limit": grid.min_voltage}
        band += [Trace(name, np.full(len(starts), pu), GREY, dashed=True) for name, pu in limits.items() if pu]
    branches = sorted(summary["branches"].items(), key=lambda item: -(item[1]["max_loading"] or 0))
    loading = {column.path[0]: np.array(column.values, dtype=float) for column in tables["loading"].columns}
    curves = [Trace(name, 100 * loading[name]) for name, one in branches[:_MOST_CURVES] if one["max_loading"]]
    totals = {column.path[0]: np.array(column.values, dtype=float) for column in tables["connection"].columns}
    power = [Trace("Import", totals["import_kw"]), Trace("Losses", totals["losses_kw"])]
    rows = [
        (name, one["max_loading"] and 100 * one["max_loading"], one["max_flow_kw"], one["losses_kwh"])
        for name, one in branches
    ]
    listing = Listing("Lines and transformers", ["Name", "Most loading (%)", "Most flow (kW)", "Losses (kWh)"], rows)
    least = {name: one["pv_room_kw"] for name, one in _by_room(outcome)[:_MOST_BARS] if one["pv_room_kw"] is not None}
    room: list[Block] = ["Each figure is for that bus alone, without curtailing the new PV, and they do not add up."]
    if least:
        room.append(
            bar_chart("Room for more PV", list(least), "kW", [Trace("Room", list(least.values()), asset_colour("pv"))])
        )
    return [
        Section("Limits", [*verdict, *_sizes(outcome)]),
        Section("Voltages", [chart("Voltage", "per unit", band)]),
        Section(
            "Loading and losses",
            [
                *([chart("The most loaded", "%", curves)] if curves else []),
                chart("At the connection", "kW", power),
                listing,
            ],
        ),
        Section("Room for PV", [*room, _buses(outcome)]),
    ]


def _time(outcome: Outcome, stamp: str) -> str:
    return local_text(int(datetime.fromisoformat(stamp).timestamp()), outcome.timezone)


def _rounds(outcome: Outcome) -> Listing:
    rows = [(str(n), one["cost"], one["violated_steps"]) for n, one in enumerate(outcome.summary["rounds"], 1)]
    return Listing("Rounds", ["Round", f"Cost ({outcome.currency})", "Steps that break a limit"], rows)


def _sizes(outcome: Outcome) -> list[Listing]:
    rows = list(outcome.summary["sizes"].items())
    return [Listing("Sizes", ["Candidate", "kW, or kWh for a store"], rows)] if rows else []


def _violations(outcome: Outcome, most: int | None = None) -> Listing:
    def amount(one: dict[str, Any], key: str) -> str:
        return "" if one[key] is None else f"{one[key]:.1%}" if one["kind"] == "overload" else f"{one[key]:.4f} pu"

    rows = [
        (one["kind"], one["place"], *(_time(outcome, one[key]) for key in ("start", "end")), amount(one, "worst"))
        for one in outcome.summary["violations"][:most]
    ]
    return Listing("The worst violations", ["What", "Where", "From", "Until", "Worst"], rows)


def _by_room(outcome: Outcome) -> list[tuple[str, dict[str, Any]]]:
    buses = outcome.summary["buses"].items()
    return sorted(buses, key=lambda item: np.inf if item[1]["pv_room_kw"] is None else item[1]["pv_room_kw"])


def _buses(outcome: Outcome, most: int | None = None) -> Listing:
    def cause(limit: dict[str, str] | None) -> str:
        if limit is None:
            return "nothing in this network"
        return f"{limit['kind']}{' at ' * bool(limit['place'])}{limit['place']}, {_time(outcome, limit['at'])}"

    rows = [
        (
            name,
            *(one[key] and f"{one[key]:.4f}" for key in ("min_voltage_pu", "max_voltage_pu")),
            one["pv_room_kw"],
            cause(one["pv_limit"]),
        )
        for name, one in _by_room(outcome)[:most]
    ]
    return Listing("Buses, by their room", ["Bus", "Lowest (pu)", "Highest (pu)", "Room for PV (kW)", "Ended by"], rows)
