"""The report of a simulation: plan against reality, the local price, and the bills."""

from collections import defaultdict

import numpy as np

from hubloop.arrays import Floats
from hubloop.report.bills import Bill, InCents, bill_blocks
from hubloop.report.charts import Trace, time_chart
from hubloop.report.colours import (
    AGREED,
    BUYING,
    METERED,
    PLANNED,
    SELLING,
    asset_colour,
    carrier_colour,
)
from hubloop.report.comfort import comfort_figures, comfort_sections
from hubloop.report.parts import Block, Figure, Listing, Outcome, Section


def figures(outcome: Outcome) -> list[Figure]:
    summary, currency = outcome.summary, outcome.currency
    found = [Figure("Cost", summary["cost"], currency, 2), Figure("Planned cost", summary["plan_cost"], currency, 2)]
    if "saving" in summary:
        found.append(Figure("Saved by coordination", summary["saving"], currency, 2))
    found += [
        Figure("Mismatch to the bid", summary["mismatch_kwh"], "kWh", 1),
        Figure("Shared among members", summary["shared_kwh"], "kWh", 1),
        Figure("Rounds a cycle", summary["rounds_mean"], decimals=1),
        Figure("Limit violations", summary["limit_violations"]),
        Figure("Deadlines missed", summary["deadline_misses"]),
        *comfort_figures(outcome),
    ]
    return found + ([Figure("Unserved", summary["unserved_kwh"], "kWh")] if summary["unserved_kwh"] > 1e-3 else [])


def listings(outcome: Outcome) -> list[Listing]:
    currency, members = outcome.currency, outcome.summary["members"]
    rows = [[name, each["bill"], each["alone"], each["mismatch_kwh"]] for name, each in members.items()]
    bills = InCents("Bills", ["Member", f"Bill ({currency})", f"Alone ({currency})", "Off its plan (kWh)"], rows)
    return [bills, _findings(outcome)]


def sections(outcome: Outcome) -> list[Section]:
    found = [_reality(outcome), _price(outcome), *comfort_sections(outcome), _bills(outcome)]
    if "uncoordinated" in outcome.summary:
        found.append(_saving(outcome))
    if outcome.summary["findings"]:
        found.append(Section("Findings", [_findings(outcome)]))
    return found


def _cycles(outcome: Outcome) -> dict[str, Floats]:
    return {column.path[0]: np.asarray(column.values) for column in outcome.result.tables["cycles"].columns}


def _reality(outcome: Outcome) -> Section:
    summary, cycles, starts = outcome.summary, _cycles(outcome), outcome.result.tables["cycles"].starts
    telemetry = outcome.result.tables["telemetry"]
    assert starts is not None
    assert telemetry.starts is not None
    lines = [
        Trace("Metered", cycles["metered_kw"], METERED),
        Trace("Agreed in the cycle", cycles["agreed_kw"], AGREED, dashed=True),
        Trace("Day-ahead bid", cycles["bid_kw"], PLANNED, dashed=True),
    ]
    deviation = summary["cost_deviation_percent"]
    against = (
        ""
        if deviation is None
        else f" The cost was {abs(deviation):.1f}% {'above' if deviation >= 0 else 'below'} the plan's."
    )
    blocks: list[Block] = [
        f"{summary['cycles']} cycles of {summary['cycle_minutes']} minutes, "
        f"with the coordination '{summary['coordination']}', "
        f"against simulated devices. Each day's bid was made at midnight from forecasts.{against} Imbalance cost "
        f"{summary['imbalance_cost']:,.2f} {outcome.currency}."
    ]
    if np.isfinite(cycles["buy_price"]).any() or np.isfinite(cycles["sell_price"]).any():
        blocks.append(time_chart("The community's net import", starts, outcome.timezone, "kW", lines))
    flows: dict[str, Floats] = defaultdict(lambda: np.zeros(len(telemetry.columns[0].values)))
    levels: dict[str, Floats] = defaultdict(lambda: np.zeros(len(telemetry.columns[0].values)))
    types = {(member, name): asset for member, name, asset in outcome.inputs.community.assets()}
    for column in telemetry.columns:
        if len(column.path) == 3 and (asset := types.get((column.path[0], column.path[1]))):
            if column.path[2] == "electricity_kw":
                flows[asset.type] += np.nan_to_num(np.asarray(column.values))
            elif column.path[2] == "level_kwh" and np.any(column.values):
                levels[getattr(asset, "carrier", "electricity")] += np.nan_to_num(np.asarray(column.values))
    stacked = [Trace(kind.replace("_", " "), values, asset_colour(kind)) for kind, values in flows.items()]
    blocks.append(time_chart("Electricity by kind of asset", telemetry.starts, outcome.timezone, "kW", stacked=stacked))
    if levels:
        stored = [Trace(carrier, values, carrier_colour(carrier)) for carrier, values in levels.items()]
        blocks.append(time_chart("Energy in store", telemetry.starts, outcome.timezone, "kWh", stored, values_at="end"))
    return Section("Plan against reality", blocks)


def _price(outcome: Outcome) -> Section:
    summary, cycles, starts = outcome.summary, _cycles(outcome), outcome.result.tables["cycles"].starts
    assert starts is not None
    lines = [
        Trace("Local price", cycles["local_price"], carrier_colour("electricity")),
        Trace("Buying", cycles["buy_price"], BUYING, dashed=True),
        Trace("Selling", cycles["sell_price"], SELLING, dashed=True),
    ]
    lines = [line for line in lines if np.isfinite(line.values).any()]
    text = (
        "The local price is what one more kWh is worth to the community, imbalance and limits included. It steers the "
        f"members. Cycles whose rounds did not converge: {summary['unconverged_cycles']} of {summary['cycles']}."
    )
    price = time_chart("Prices", starts, outcome.timezone, f"{outcome.currency}/kWh", lines)
    return Section("The local price", [text, price])


def _bills(outcome: Outcome) -> Section:
    summary, currency = outcome.summary, outcome.currency
    members, items, _, amounts = (column.values for column in outcome.result.tables["statements"].columns)
    owed: dict[str, dict[str, float]] = defaultdict(dict)
    for member, item, amount in zip(members, items, amounts, strict=True):
        owed[str(member)][str(item)] = float(amount)
    bills = {name: Bill(owed[name], member["alone"]) for name, member in summary["members"].items()}
    text = f"The bills add up to the {summary['bill']:,.2f} {currency} that the community owes its supplies."
    return Section("Bills", bill_blocks(text, bills, currency))


def _saving(outcome: Outcome) -> Section:
    summary, other, currency = outcome.summary, outcome.summary["uncoordinated"], outcome.currency
    names = {
        "cost": f"Cost ({currency})",
        "imbalance_cost": f"Of which imbalance ({currency})",
        "mismatch_kwh": "Mismatch (kWh)",
    }
    rows = [[label, other[key], summary[key], other[key] - summary[key]] for key, label in names.items()]
    text = "The same days were simulated a second time, with each member planning alone at the supply's prices."
    return Section("What coordination saved", [text, InCents("", ["", "Without", "With", "Saved"], rows)])


def _findings(outcome: Outcome) -> Listing:
    rows = [[each["name"], each["concerns"], each["message"]] for each in outcome.summary["findings"]]
    return Listing("Findings", ["Finding", "For the", "What was seen"], rows)
