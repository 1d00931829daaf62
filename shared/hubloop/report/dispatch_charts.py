"""The charts over time of a day-ahead plan."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.fields import ELECTRICITY
from hubloop.report.charts import Band, Trace, time_chart
from hubloop.report.colours import BUYING, INK, PALETTE, PLANNED, SELLING, SUPPLY, asset_colours, carrier_colour
from hubloop.report.parts import Chart, Outcome
from hubloop.times import HOUR

# Beyond so many curves, assets of one type are summed.
_MOST_CURVES = 10


def _starts(outcome: Outcome) -> Integers:
    starts = outcome.result.tables["members"].starts
    assert starts is not None
    return starts


def hours_of(outcome: Outcome) -> Floats:
    return np.diff(_starts(outcome), append=outcome.summary["final_state"]["at"]) / HOUR


def _chart(outcome: Outcome, title: str, unit: str, lines: Sequence[Trace] = (), **more: Any) -> Chart:
    step = round(outcome.summary["step_minutes"] * 60)
    return time_chart(title, _starts(outcome), outcome.timezone, unit, lines, step_seconds=step, **more)


def _numbers(values: Sequence[float | None]) -> Floats:
    return np.array(values, dtype=float)


def _by_asset(outcome: Outcome, quantity: str, carrier: str = ELECTRICITY, *, summed: bool = True) -> list[Trace]:
    members = outcome.inputs.community.members
    rows = {
        (member, name): _numbers(own[quantity])
        for member, assets in outcome.summary["schedule"].items()
        for name, own in assets.items()
        if np.abs(own.get(quantity, 0)).max() > 1e-6
    }
    types = {(member, name): members[member].assets[name].type for member, name in rows}
    if len(rows) <= _MOST_CURVES or not summed:
        colours = asset_colours((kind, carrier) for kind in types.values())
        traces = [Trace(".".join(key), rows[key], colour) for key, colour in zip(rows, colours, strict=True)]
        return traces[:_MOST_CURVES]
    kinds: dict[str, list[Floats]] = {}
    for key, values in rows.items():
        kinds.setdefault(types[key], []).append(values)
    colours = asset_colours((kind, carrier) for kind in kinds)
    return [
        Trace(f"{kind.replace('_', ' ')} ({len(found)})", np.sum(found, axis=0), colour)
        for (kind, found), colour in zip(kinds.items(), colours, strict=True)
    ]


def balances(outcome: Outcome) -> Iterator[Chart]:
    community = outcome.inputs.community
    used = {carrier for _, _, asset in community.assets() for carrier in asset.draws() | asset.delivers()}
    for carrier in sorted(used, key=lambda name: (name != ELECTRICITY, name)):
        traces = _by_asset(outcome, f"{carrier}_kw", carrier)
        # The supplies' shades come after those of the demands, whose colour they may share.
        demands = sum(
            asset.type in ("demand", "building") and carrier in asset.draws() for *_, asset in community.assets()
        )
        colours = iter(
            asset_colours([("demand", carrier)] * demands + [(SUPPLY, carrier)] * len(community.supplies))[demands:]
        )
        for name, flows in outcome.summary["supplies"].items():
            net = _numbers(flows["import_kw"]) - _numbers(flows["export_kw"])
            if community.supplies[name].carrier == carrier and net.any():
                traces.append(Trace(f"supply {name}", net, next(colours)))
        if traces:
            if np.abs(rest := np.array([trace.values for trace in traces]).sum(axis=0)).max() > 1e-4:
                traces.append(Trace("lost in links", -rest, INK))
            yield _chart(outcome, carrier.capitalize(), "kW", stacked=traces)


def levels(outcome: Outcome) -> Iterator[Chart]:
    if traces := _by_asset(outcome, "level_kwh"):
        yield _chart(outcome, "Stored energy", "kWh", traces, values_at="end")
    if traces := _by_asset(outcome, "temperature_c", "heat", summed=False):
        yield _chart(outcome, "Temperatures", "°C", traces, values_at="end")


def _lines_or_range(outcome: Outcome, title: str, unit: str, rows: Mapping[str, Floats], kind: str) -> Chart:
    if len(rows) <= _MOST_CURVES:
        return _chart(outcome, title, unit, [Trace(name, values) for name, values in rows.items()])
    table = np.array(list(rows.values()))
    edges = [Trace(f"highest {kind}", table.max(axis=0)), Trace(f"lowest {kind}", table.min(axis=0))]
    return _chart(outcome, title, unit, edges, bands=[Band(f"all {len(rows)}", table.min(axis=0), table.max(axis=0))])


def prices(outcome: Outcome) -> Iterator[Chart]:
    found, unit, starts = outcome.summary["prices"], f"{outcome.currency}/kWh", _starts(outcome)
    ends = starts + np.round(hours_of(outcome) * HOUR).astype(np.int64)
    if ELECTRICITY in found:
        lines = [Trace("one more kWh", _numbers(found[ELECTRICITY]), carrier_colour(ELECTRICITY))]
        for name, supply in outcome.inputs.community.supplies.items():
            for side, price, colour in (("buy", supply.buy_price, BUYING), ("sell", supply.sell_price, SELLING)):
                if supply.carrier == ELECTRICITY and price is not None:
                    values = outcome.inputs.values(price, starts, ends)
                    lines.append(Trace(f"{name}: {side}", values, colour, dashed=True))
        yield _chart(outcome, "Electricity", unit, lines)
    for key, rows in found.items():
        if key not in (ELECTRICITY, "reserve"):
            title, kind = ("Nodal prices", "bus") if key == "buses" else (f"One more kWh of {key}", "member")
            curves = {f"{kind} {name}": _numbers(values) for name, values in rows.items()}
            if key == "buses" or np.ptp(list(curves.values())) > 1e-9:
                yield _lines_or_range(outcome, title, unit, curves, kind)


def reserve(outcome: Outcome) -> Iterator[Chart]:
    paid = outcome.summary["prices"].get("reserve", {})
    for side in paid:
        required = Trace("required", outcome.summary["reserve"][f"{side}_required_kw"], INK, dashed=True)
        held = _by_asset(outcome, f"reserve_{side}_kw")
        yield _chart(outcome, f"{side.capitalize()}ward reserve", "kW", [required], stacked=held)
    if paid:
        lines = [Trace(side, _numbers(values)) for side, values in paid.items()]
        yield _chart(outcome, "Prices of reserve", f"{outcome.currency} per kW and hour", lines)


def network(outcome: Outcome) -> Iterator[Chart]:
    if flows := {name: _numbers(own["flow_kw"]) for name, own in outcome.summary.get("lines", {}).items()}:
        busiest = sorted(flows, key=lambda name: -np.abs(flows[name]).max())[:_MOST_CURVES]
        title = "Flows" if len(busiest) == len(flows) else f"The {len(busiest)} largest flows"
        yield _chart(outcome, title, "kW", [Trace(name, flows[name]) for name in busiest])
    if voltages := {name: _numbers(own["voltage_pu"]) for name, own in outcome.summary.get("buses", {}).items()}:
        yield _lines_or_range(outcome, "Voltages", "per unit", voltages, "bus")


def fans(outcome: Outcome) -> Iterator[Chart]:
    """The net import of each supply, and the electricity that is demanded and made, over all scenarios."""
    summary, community = outcome.summary, outcome.inputs.community
    index = {one["name"]: position for position, one in enumerate(summary["scenarios"])}
    titles = {"demand": "Demand for electricity", "pv": "Sun and wind", "wind": "Sun and wind"}
    sums: dict[str, Floats] = {}
    for column in outcome.result.tables["scenarios"].columns:
        match column.path:
            case (scenario, "supplies", name, "import_kw" | "export_kw" as quantity):
                key, sign = f"Net import from {name}", 1 if quantity == "import_kw" else -1
            case (scenario, "schedule", member, name, "electricity_kw") if (
                kind := community.members[member].assets[name].type
            ) in titles:
                key, sign = titles[kind], -1 if kind == "demand" else 1
            case _:
                continue
        sums.setdefault(key, np.zeros((len(index), summary["steps"])))[index[scenario]] += sign * np.array(
            column.values
        )
    bids = {f"Net import from {name}": flows["bid_kw"] for name, flows in summary["supplies"].items()}
    weights = np.array([one["probability"] for one in summary["scenarios"]])
    for title in sorted(sums, key=lambda key: key not in bids):
        if np.ptp(rows := sums[title], axis=0).max() < 1e-6:
            continue
        bands = [Band("all scenarios", rows.min(axis=0), rows.max(axis=0))]
        if len(rows) > 4:
            low, high = np.quantile(rows, [0.25, 0.75], axis=0, weights=weights, method="inverted_cdf")
            bands.append(Band("the middle half", low, high))
        lines = [Trace("expected", weights @ rows, PALETTE[0])]
        lines += [Trace("bid", bids[title], PLANNED, dashed=True)] if title in bids else []
        yield _chart(outcome, title, "kW", lines, bands=bands)
