"""A solved plan in numbers: its flows, prices and revenues, for each scenario and as expected values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.fields import ELECTRICITY
from hubloop.model.operation import Operation
from hubloop.model.records import Shortfall
from hubloop.model.solution import Solution
from hubloop.model.tables import Quantities
from hubloop_dispatch.stages import Stages

Prices = Mapping[tuple[str, ...], Floats]
"""Per kWh, by ("electricity",), ("buses", BUS), (CARRIER, MEMBER); and per kW and hour by ("reserve", SIDE)."""


@dataclass(frozen=True, eq=False)
class Plan:
    stages: Stages
    solution: Solution
    gap: float
    costs: Floats
    emissions: Floats
    """These two by scenario."""
    bids: Mapping[str, Floats]
    scenarios: Sequence[Quantities]
    nets: Mapping[str, Floats]
    """The expected net import of each member."""

    @classmethod
    def read(cls, stages: Stages, solution: Solution, gap: float) -> "Plan":
        scenarios = [
            stages.pools.shared_out(one.quantities(solution), stages.outlook.cases[0].inputs)
            for one in stages.operations
        ]
        nets = {name: np.zeros(stages.timeline.steps) for name in stages.operations[0].inputs.community.members}
        for case, quantities in zip(stages.outlook.cases, scenarios, strict=True):
            for (place, quantity, _), values in quantities.items():
                if place.member and quantity == f"{ELECTRICITY}_kw":
                    nets[place.member] -= case.probability * values
        costs, emissions = (stages.by_scenario(solution, name) for name in ("cost", "co2"))
        bids = {name: tidy(bid) for name, bid in stages.commitment(solution).bids.items()}
        return cls(stages, solution, gap, costs, emissions, bids, scenarios, {k: tidy(v) for k, v in nets.items()})

    @property
    def cost(self) -> float:
        return self.expected(self.costs)

    @property
    def co2(self) -> float:
        return self.expected(self.emissions)

    def expected(self, values: Floats | Sequence[float]) -> float:
        return float(self.stages.outlook.probabilities @ values)

    def quantities(self) -> Quantities:
        """Expected values."""
        shares = self.stages.outlook.probabilities
        return {key: tidy(shares @ [one[key] for one in self.scenarios]) for key in self.scenarios[0]}

    def cost_by_part(self) -> dict[str, float]:
        """The expected cost by heading."""
        shares, parts = self.stages.outlook.probabilities / self.stages.weights, dict[str, float]()
        for (part, *_, scenario), value in self.solution.totals("cost").items():
            parts[str(part)] = parts.get(str(part), 0.0) + value * shares[scenario]  # type: ignore[call-overload]
        return parts

    def shortfalls(self) -> list[tuple[str, Shortfall]]:
        """Each after the name of its scenario."""
        pairs = zip(self.stages.outlook.cases, self.stages.operations, strict=True)
        return [
            (case.name, each)
            for case, operation in pairs
            for one in operation.shortfalls(self.solution)
            for each in self.stages.pools.each(one)
        ]

    def prices(self) -> list[Prices]:
        """By scenario: what one more kWh of demand, or one more kW of reserve for an hour, would cost."""
        found: list[Prices] = []
        for operation, weight in zip(self.stages.operations, self.stages.weights, strict=True):
            per = weight * self.stages.timeline.hours
            found.append({key: tidy(self.solution.duals(rows) / per) for key, rows in _priced_rows(operation).items()})
        return found

    def revenues(self, prices: Sequence[Prices]) -> dict[str, dict[str, dict[str, float]]]:
        """What each asset would be paid at those prices, by member and asset. What it takes counts against it."""
        found: dict[str, dict[str, dict[str, float]]] = {}
        for case, quantities, price in zip(self.stages.outlook.cases, self.scenarios, prices, strict=True):
            members = case.inputs.community.members
            for (place, quantity, _), values in quantities.items():
                carrier, bus = quantity.removesuffix("_kw"), members[place.member].bus if place.member else None
                part, key = {
                    ELECTRICITY: ("energy", ("buses", bus) if bus else (ELECTRICITY,)),
                    "reserve_up": ("reserve", ("reserve", "up")),
                    "reserve_down": ("reserve", ("reserve", "down")),
                }.get(carrier, ("other_carriers", (carrier, place.member)))
                if place.member and key in price:
                    nothing = dict.fromkeys(("energy", "reserve", "other_carriers"), 0.0)
                    own = found.setdefault(place.member, {}).setdefault(place.name, nothing)
                    own[part] += case.probability * float((values * price[key]) @ self.stages.timeline.hours)
        return found


def _priced_rows(operation: Operation) -> dict[tuple[str, ...], Integers]:
    rows: dict[tuple[str, ...], Integers] = {}
    for (carrier, member), found in operation.network.rows.items():
        if member is None or carrier != ELECTRICITY:
            rows[(carrier,) if member is None else (carrier, member)] = found
    rows |= {("buses", bus): found for bus, found in operation.network.bus_rows.items()}
    return rows | {("reserve", side): found for side, found in operation.reserve_rows.items()}


def tidy(values: Floats) -> Floats:
    """Without the solver's noise, and without −0."""
    return np.round(values, 9) + 0.0
