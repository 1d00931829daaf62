"""Pathways as a summary and as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hubloop.assets.sized import annuity
from hubloop.results import Column, Result, Table
from hubloop_design.pathway.finding import Finder
from hubloop_design.pathway.programme import Route
from hubloop_design.scaling import name_of

_PARTS = ("investment", "reinvestment", "operation", "salvage")


def result_of(finder: Finder, routes: Sequence[Route], gap: float, wanted_gap: float, notes: list[str]) -> Result:
    packages, rules = finder.packages, finder.futures.rules
    pathways = [_pathway(finder, route) for route in routes]
    best, worst_run = pathways[0], max(period["gap"] for one in pathways for period in one["periods"])
    if gap:
        notes = [*notes, f"The time limit ended the search. The first pathway is within {gap:.2%} of the best."]
    if worst_run > max(wanted_gap, 1e-6):
        notes = [*notes, f"A running cost is proven only to within {worst_run:.2%}, not {wanted_gap:.2%}."]
    summary = {
        "status": "feasible" if gap or worst_run > max(wanted_gap, 1e-6) else "optimal",
        "gap": gap,
        "net_present_cost": best["net_present_cost"],
        "annual_cost": best["net_present_cost"]
        * annuity(finder.futures.written.community.interest_rate, rules.end - rules.periods[0]),
        "total_co2": best["total_co2"],
        "start": rules.periods[0],
        "end": rules.end,
        "packages": {
            name: {name_of(place): amount for place, amount in adds.items()}
            for name, adds in zip(packages.names, packages.adds, strict=True)
        },
        "states": int(sum(allowed.sum() for allowed in finder.allowed)),
        "states_run": finder.states_run,
        "pathways": pathways,
        "notes": notes,
    }
    tables = {
        "timeline": _table(pathways, "terms", ("package", "from", "until", "renewal")),
        "periods": _table(pathways, "periods", ("from", "until", "operating_cost", "annual_co2", "unserved_kwh")),
        "cash_flows": _table(pathways, "cash_flows", ("year", *_PARTS, "present_value")),
    }
    return Result(summary, tables)


def _pathway(finder: Finder, route: Route) -> dict[str, Any]:
    packages, rules = finder.packages, finder.futures.rules
    flows = {year: dict.fromkeys((*_PARTS, "present_value"), 0.0) for year in range(rules.periods[0], rules.end)}
    present = dict.fromkeys(_PARTS, 0.0)

    def book(year: int, part: str, amount: float, paid_at: float) -> None:
        flows[year][part] += amount
        flows[year]["present_value"] += amount * finder.discount(paid_at)
        present[part] += amount * finder.discount(paid_at)

    terms, periods, before = [], list[dict[str, Any]](), 0
    for period, (years, state, built) in enumerate(zip(rules.spans, route.states, route.built, strict=True)):
        for package in np.flatnonzero(packages.stands[built]).tolist():
            until, renewal = rules.spans[packages.term_end(package, period) - 1].stop, bool(before >> package & 1)
            terms.append({"package": packages.names[package], "from": years.start, "until": until, "renewal": renewal})
            for payment in packages.payments(package, period):
                kind = "reinvestment" if renewal and payment.kind == "investment" else payment.kind
                book(int(payment.year) - (kind == "salvage"), kind, payment.amount, payment.year)
        running = finder.running(period, state)
        assert running is not None
        for year in years:
            book(year, "operation", running.cost, year + 1)
        periods.append(
            {
                "from": years.start,
                "until": years.stop,
                "built": packages.standing(built & ~before),
                "renewed": packages.standing(built & before),
                "retired": packages.standing(before & ~state),
                "standing": packages.standing(state),
                "sizes": {name_of(place): size for place, size in running.sizes.items()},
                "operating_cost": running.cost,
                "cost_by_part": running.costs,
                "annual_co2": running.co2,
                "max_co2": finder.futures.conditions[period].max_co2,
                "unserved_kwh": running.unserved_kwh,
                "gap": running.gap,
            }
        )
        before = state
    return {
        "net_present_cost": route.cost,
        "present_values": present,
        "total_co2": sum(one["annual_co2"] * len(years) for one, years in zip(periods, rules.spans, strict=True)),
        "terms": terms,
        "periods": periods,
        "cash_flows": [{"year": year, **amounts} for year, amounts in flows.items()],
    }


def _table(pathways: list[dict[str, Any]], key: str, names: Sequence[str]) -> Table:
    rows = [{"pathway": rank, **row} for rank, pathway in enumerate(pathways, 1) for row in pathway[key]]
    return Table([Column((name,), [row[name] for row in rows]) for name in ("pathway", *names)])
