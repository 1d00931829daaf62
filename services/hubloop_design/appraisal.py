"""The keys of a summary that follow from a year of operation."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hubloop.assets.asset import Asset
from hubloop.assets.renewable import Renewable
from hubloop.model.sizes import Place
from hubloop_design import indicators
from hubloop_design.allocation import borne_costs
from hubloop_design.investment import INVESTMENT, UPKEEP
from hubloop_design.lifecycle import Cash, Life, levelised, life_of, use_of
from hubloop_design.tracing import cost_of_use
from hubloop_design.year import NOTHING, Costs, Year

_FIRST_PARTS = (INVESTMENT, UPKEEP, "purchases", "sales")


def cost_by_part(costs: Costs) -> dict[str, float]:
    found = dict.fromkeys(_FIRST_PARTS, 0.0)
    for (part, _), cost in costs.items():
        found[part] = found.get(part, 0.0) + cost
    return {part: cost for part, cost in found.items() if abs(cost) > 1e-9}


def cost_breakdown(year: Year, costs: Costs) -> dict[str, Any]:
    """Each of the three adds up to the sum of `costs`. `year` says who uses what."""
    borne, members = borne_costs(year, costs), {}
    used = cost_of_use(year, borne)
    for index, name in enumerate(year.inputs.community.members):
        parts = cost_by_part({key: float(amounts[index]) for key, amounts in borne.items()})
        members[name] = {"annual_cost": sum(parts.values(), 0.0), "cost_of_use": float(used[index]), "parts": parts}
    return {
        "cost_by_part": cost_by_part(costs),
        "cost_by_member": members,
        "costs": [
            {**place._asdict(), "part": part, "annual_cost": cost}
            for (part, place), cost in costs.items()
            if abs(cost) > 1e-9
        ],
    }


def appraisal(year: Year) -> dict[str, Any]:
    community = year.inputs.community
    lives = {place: life_of(year, place) for place in dict.fromkeys([*year.parts, *(place for _, place in year.costs)])}
    cash, years = sum((life.cash for life in lives.values()), Cash()), community.design.project_years
    lcoe = levelised(cash.net, community.interest_rate, years, year.demand_kwh - year.unserved_kwh)
    components = [_component(year, place, lives[place]) for place in year.parts]
    renewables = [place for place, asset in year.assets() if isinstance(asset, Renewable)]
    local_jobs, job_years = indicators.jobs(year)
    return {
        "lifecycle": {"years": years, "net_present_cost": cash.net, "lcoe": lcoe, **asdict(cash)},
        "renewability": indicators.renewability(year),
        "self_sufficiency": indicators.self_sufficiency(year),
        "electric_self_sufficiency": indicators.electric_self_sufficiency(year),
        "storage_autonomy_days": indicators.storage_autonomy(year),
        "curtailed_kwh": sum((year.kwh(year.row(place, "curtailed_kw")) for place in renewables), 0.0),
        "bought_kwh": {name: year.traded_kwh(name, "import_kw") for name in community.supplies},
        "sold_kwh": {name: year.traded_kwh(name, "export_kw") for name in community.supplies},
        "panels": _count(components, "pv"),
        "turbines": _count(components, "wind"),
        "local_jobs": local_jobs,
        "job_years": job_years,
        "components": components,
    }


def _component(year: Year, place: Place, life: Life) -> dict[str, Any]:
    part = year.parts[place]
    return {
        **place._asdict(),
        "type": part.type if isinstance(part, Asset) else "link" if place.section == "links" else "supply",
        "unit": getattr(part, "size_unit", "kW"),
        "size": year.sizes[place],
        "added": year.added(place),
        "at_max": part.largest > part.existing and year.sizes[place] >= part.largest * (1 - NOTHING),
        "units": indicators.units(year, place),
        "unit_size": indicators.unit_size(part),
        "delivered_kwh": _delivered(year, place),
        **asdict(use_of(year, place)),
        "life_years": life.years,
        "replacements": life.replacements,
        "investment": life.cash.investment,
        "net_present_cost": life.cash.net,
    }


def _delivered(year: Year, place: Place) -> float:
    if place.section == "links":
        return year.kwh(np.abs(year.row(place, "sent_kw"))) * year.inputs.community.links[place.name].efficiency
    rows = year.flows(place).values() if place.member else [year.row(place, "import_kw")]
    return sum((year.kwh(np.maximum(row, 0.0)) for row in rows), 0.0)


def _count(components: list[dict[str, Any]], kind: str) -> int | None:
    """None if the size of a unit is unknown for any of them."""
    counts = [one["units"] for one in components if one["type"] == kind and one["size"] > NOTHING]
    return None if None in counts else sum(counts)
