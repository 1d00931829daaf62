"""What a design costs over the project's years, with the replacements that its schedule causes.

net present cost = investment + Σ replacements / (1 + r)^t + yearly costs / annuity − salvage / (1 + r)^years
"""

import math
from dataclasses import dataclass

import numpy as np

from hubloop.assets.commitment import Unit
from hubloop.assets.sized import Plant, annuity
from hubloop.assets.store import Store
from hubloop.model.sizes import Place
from hubloop_design.investment import INVESTMENT
from hubloop_design.year import NOTHING, Year

_WEAR_PARTS = ("wear", "running", "starts")


@dataclass(frozen=True)
class Use:
    """In a year."""

    cycles: float | None = None
    hours: float | None = None
    starts: float | None = None


@dataclass(frozen=True)
class Cash:
    """Present values."""

    investment: float = 0.0
    replacements: float = 0.0
    operation: float = 0.0
    salvage: float = 0.0

    @property
    def net(self) -> float:
        return self.investment + self.replacements + self.operation - self.salvage

    def __add__(self, other: "Cash") -> "Cash":
        return Cash(**{name: value + getattr(other, name) for name, value in vars(self).items()})


@dataclass(frozen=True)
class Life:
    years: float | None
    """Until it, or its wearing part, is replaced. None if the file says nothing from which that follows."""
    replacements: int
    cash: Cash


def levelised(net_present_cost: float, interest_rate: float, years: float, annual_kwh: float) -> float | None:
    """LCOE = net present cost / Σ kWh / (1 + r)^t."""
    return net_present_cost * annuity(interest_rate, years) / annual_kwh if annual_kwh > NOTHING else None


def purchases(price: float, life: float, interest_rate: float, years: float) -> Life:
    """Bought now and again after every `life` years. What is left of the last one is worth that share of `price`."""
    count = max(math.ceil(years / life - 1e-9), 1)
    factor = math.pow(1 + interest_rate, -life)
    later = count - 1 if factor > 1 - 1e-12 else factor * (1 - factor ** (count - 1)) / (1 - factor)
    salvage = price * max(count - years / life, 0.0) * math.pow(1 + interest_rate, -years)
    return Life(life, count - 1, Cash(price, price * later, 0.0, salvage))


def use_of(year: Year, place: Place) -> Use:
    part, size = year.parts.get(place), year.sizes.get(place, 0.0)
    if size <= NOTHING:
        return Use()
    if isinstance(part, Store):
        flow = year.row(place, f"{part.stored_carrier}_kw")
        through_cells = np.where(flow > 0, flow / part.discharge_efficiency, -flow * part.charge_efficiency)
        return Use(cycles=year.kwh(through_cells) / (2 * size))
    if isinstance(part, Unit):
        running = 1.0 * (np.abs(list(year.flows(place).values())).max(axis=0) > NOTHING)
        on = year.quantities.get((place, "on", ""), running) > 0.5
        return Use(
            hours=year.kwh(on.astype(float)), starts=np.count_nonzero(on & ~np.roll(on, 1)) * year.timeline.scale
        )
    return Use()


def life_of(year: Year, place: Place) -> Life:
    """The wear that the annual cost prices is taken out of the yearly costs, and paid as purchases instead."""
    community = year.inputs.community
    rate, years = community.interest_rate, community.design.project_years
    yearly = sum(cost for (name, where), cost in year.costs.items() if where == place and name != INVESTMENT)
    part, size = year.parts.get(place), year.sizes.get(place, 0.0)
    if part is None or size <= NOTHING:
        return Life(None, 0, Cash(operation=yearly / annuity(rate, years)))
    added, worn, priced = year.added(place), _worn(year, place), _priced_wear(year, place)
    life = min(part.lifetime or math.inf, 1 / worn if worn else math.inf)
    price, lasting = part.investment(added), life if math.isfinite(life) else years
    if isinstance(part, Plant) and part.replacement_cost:
        rest = purchases(price, part.lifetime or years, rate, years)
        bought = purchases(part.replacement_cost * added, lasting, rate, years)
        cash = rest.cash + bought.cash
        # The age of what exists is unknown, so its replacements are spread evenly over the years.
        yearly += part.replacement_cost * (size - added) * worn - min(priced, part.replacement_cost * size * worn)
    else:
        bought = purchases(price, lasting, rate, years)
        cash = bought.cash
        yearly -= min(priced * added / size, price * worn)
    return Life(
        life if math.isfinite(life) else None,
        bought.replacements if added > NOTHING else 0,
        cash + Cash(operation=yearly / annuity(rate, years)),
    )


def wear_notes(year: Year) -> list[str]:
    """Where the sizes were chosen on a cost that leaves out much of the wear."""
    notes = []
    for place, part in year.parts.items():
        if not isinstance(part, Plant) or not (worn := _worn(year, place)):
            continue
        early = part.investment(year.added(place)) * (worn - 1 / (part.lifetime or math.inf))
        due = part.replacement_cost * year.sizes[place] * worn if part.replacement_cost else early
        if _priced_wear(year, place) < 0.9 * due:
            fields = "`wear_cost`" if isinstance(part, Store) else "`running_cost` and `start_cost`"
            notes.append(
                f"{place} wears out in {1 / worn:.3g} years. The net present cost counts that in full, but the annual "
                f"cost, which chose the sizes, does not. Price the wear with {fields}."
            )
    return notes


def _priced_wear(year: Year, place: Place) -> float:
    return sum(year.costs.get((name, place), 0.0) for name in _WEAR_PARTS)


def _worn(year: Year, place: Place) -> float:
    """The share of its life that a year of this use takes."""
    part, use = year.parts[place], use_of(year, place)
    if isinstance(part, Store) and part.lifetime_cycles:
        return (use.cycles or 0.0) / part.lifetime_cycles
    if isinstance(part, Unit) and (part.lifetime_hours or part.lifetime_starts):
        by_hours = (use.hours or 0.0) / (part.lifetime_hours or math.inf)
        return by_hours + (use.starts or 0.0) / (part.lifetime_starts or math.inf)
    if isinstance(part, Plant) and part.replacement_cost and year.sizes[place] > NOTHING:
        return max(_priced_wear(year, place), 0.0) / (part.replacement_cost * year.sizes[place])
    return 0.0
