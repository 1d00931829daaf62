"""A run's plans as its summary, its tables and the messages for the market."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.fields import ELECTRICITY
from hubloop.model.states import States, states_after
from hubloop.model.tables import Quantities, tables_of
from hubloop.results import Column, Result, Table
from hubloop.times import utc_text
from hubloop.v1 import dispatch_pb2
from hubloop_dispatch.plans import Plan, tidy


def result_of(plan: Plan, states: States, gap: float, extras: Mapping[str, Any]) -> Result:
    stages, quantities, scenario_prices = plan.stages, plan.quantities(), plan.prices()
    timeline, cases, shares = stages.timeline, stages.outlook.cases, stages.outlook.probabilities
    prices = {key: tidy(shares @ [one[key] for one in scenario_prices]) for key in scenario_prices[0]}
    parts = _nested(quantities)
    for name, bid in plan.bids.items():
        parts["supplies"][name]["bid_kw"] = bid
    after = states_after(quantities, cases[0].inputs, timeline, states, timeline.steps)
    summary = {
        "status": "optimal" if plan.gap <= gap + 1e-9 else "feasible",
        "gap": plan.gap,
        "cost": plan.cost,
        "co2": plan.co2,
        "start": utc_text(timeline.axis[0]),
        "step_minutes": timeline.step_seconds / 60,
        "steps": timeline.steps,
        "cost_by_part": plan.cost_by_part(),
        "unserved_kwh": plan.expected(stages.by_scenario(plan.solution, "lost_kwh")),
        "shortfalls": [asdict(one) | ({"scenario": name} if name else {}) for name, one in plan.shortfalls()],
        **extras,
        **parts,
        "members": {name: {"net_kw": net} for name, net in plan.nets.items()},
        "prices": _nested_prices(prices),
        "revenues": plan.revenues(scenario_prices),
        "final_state": {
            "at": timeline.axis[1],
            "parts": [{"member": member, "name": name, "values": values} for (member, name), values in after.items()],
        },
    }
    tables = tables_of(quantities, timeline.starts)
    for name, columns in (
        ("bids", [Column((name, "bid_kw"), bid) for name, bid in plan.bids.items()]),
        ("members", [Column((name, "net_kw"), net) for name, net in plan.nets.items()]),
        ("prices", [Column(key, values) for key, values in prices.items()]),
        ("scenarios", _scenario_columns(plan, scenario_prices) if stages.outlook.source != "none" else []),
    ):
        if columns:
            tables[name] = Table(columns, timeline.starts)
    return Result(summary, tables)


def uncertainty_of(plan: Plan, chosen: Plan, mean_costs: Floats | str) -> dict[str, Any]:
    """`plan` is the one that minimises the goal, and `chosen` the one that is reported."""
    stages, outlook = plan.stages, plan.stages.outlook
    measure = "worst" if outlook.source == "robust" else "risk_adjusted" if stages.averse else "expected"
    own, mean = stages.measure(plan.costs), None if isinstance(mean_costs, str) else stages.measure(mean_costs)
    found = {
        "source": outlook.source,
        "measure": measure,
        "plan_cost": own,
        "mean_plan_cost": mean,
        "value": None if mean is None else mean - own,
        "worst_cost": float(chosen.costs.max()),
    }
    if outlook.source != "robust":
        found |= {"cvar": stages.cvar(chosen.costs), "confidence": outlook.risk.confidence}
    rows = zip(outlook.cases, chosen.costs, chosen.emissions, strict=True)
    listed = [
        {"name": case.name, "probability": case.probability, "cost": cost, "co2": co2} for case, cost, co2 in rows
    ]
    return {"uncertainty": found, "scenarios": listed}


def plan_message(plan: Plan, score: float) -> dispatch_pb2.Plan:
    timeline, supplies = plan.stages.timeline, plan.stages.outlook.cases[0].inputs.community.supplies
    bids = (bid for name, bid in plan.bids.items() if supplies[name].carrier == ELECTRICITY)
    message = dispatch_pb2.Plan(
        start=timeline.axis[0],
        step_seconds=timeline.step_seconds,
        cost=plan.cost,
        co2=plan.co2,
        bid_kw=sum(bids, np.zeros(timeline.steps)).tolist(),
        score=score,
    )
    members = {name: message.members.add(member=name, net_kw=net.tolist()) for name, net in plan.nets.items()}
    for (place, quantity, _), values in plan.quantities().items():
        if place.member:
            members[place.member].schedule.add(asset=place.name, quantity=quantity, values=values.tolist())
    return message


def _nested(quantities: Quantities) -> dict[str, Any]:
    parts: dict[str, Any] = {"supplies": {}, "schedule": {}}
    for (place, quantity, share), values in quantities.items():
        if place.member:
            parts["schedule"].setdefault(place.member, {}).setdefault(place.name, {})[quantity] = values
        elif place.section == "reserve":
            parts.setdefault("reserve", {})[quantity] = values
        elif not share:
            parts.setdefault(place.section, {}).setdefault(place.name, {})[quantity] = values
    return parts


def _nested_prices(prices: Mapping[tuple[str, ...], Floats]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, values in prices.items():
        if len(key) == 1:
            found[key[0]] = values
        else:
            found.setdefault(key[0], {})[key[1]] = values
    return found


def _scenario_columns(plan: Plan, prices: Sequence[Mapping[tuple[str, ...], Floats]]) -> list[Column]:
    """By scenario, then the name of the table that holds the expected value, then the column of that table."""
    columns = []
    for case, quantities, price in zip(plan.stages.outlook.cases, plan.scenarios, prices, strict=True):
        for name, table in tables_of(quantities, plan.stages.timeline.starts).items():
            columns += [Column((case.name, name, *column.path), column.values) for column in table.columns]
        columns += [Column((case.name, "prices", *key), values) for key, values in price.items()]
    return columns
