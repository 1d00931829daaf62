"""The small LP: the least investment with which one combination of sources meets the island's needs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp

from hubloop.community.screen_rules import Resource, ScreenRules
from hubloop.model.timeline import YEAR_HOURS
from hubloop_design.screen.catalogue import Catalogue, peak_kw

_WEATHER_DRIVEN = ("wind", "solar")
_RESERVE = ("biomass", "geothermal", "pumped_hydro", "electrolyser_store", "reformer_store", "battery")


class _Row(NamedTuple):
    need: str
    terms: Mapping[str, float]
    lower: float = -np.inf
    upper: float = np.inf


@dataclass(frozen=True)
class Mix:
    """A combination of sources, with its sizes or else the reason why it has none."""

    sources: tuple[str, ...]
    sizes: Mapping[str, float]
    investment: float = np.nan
    flexibility_kw: float = np.nan
    energy_share: float = np.nan
    """What the sources can yield in a year, over today's electricity demand."""
    reason: str = ""


class Sizing:
    def __init__(self, island: ScreenRules, catalogue: Catalogue) -> None:
        self.island, self.catalogue, self.facts = island, catalogue, catalogue.select(island)
        self._factor, self._peak = catalogue.coefficients, peak_kw(island.needs)
        self._chosen = {name: option for name, option in catalogue.options.items() if self.facts[name] and option.unit}
        self.sources = [name for name, option in self._chosen.items() if option.sector == "electricity"]
        factor = self._factor
        self._flexible = {
            name: factor[share] * bool(self.facts[coupling])
            for name, share, coupling in (
                ("desalination", "flexible_desalination", "power_and_water"),
                ("waste_to_energy", "flexible_waste", "power_and_waste"),
                ("electric_transport", "flexible_transport", "power_and_transport"),
                ("heat_store", "flexible_heat_store", "power_and_heat"),
            )
        }
        # Needs that no chosen technology serves are left out, so that the others still get their sizes.
        rows = list(self._sector_rows())
        self.unmet = [row.need for row in rows if row.need and row.lower > 0 and not row.terms.keys() & self._chosen]
        self._rows = [row for row in rows if row.terms.keys() & self._chosen]

    def resource(self, source: str) -> Resource:
        found: Resource = getattr(self.island.resources, self._chosen[source].resource)
        return found

    def capacity_factor(self, source: str) -> float:
        return self.resource(source).capacity_factor or self._chosen[source].capacity_factor

    def thermal_peak_kw(self, carrier: str) -> float:
        mean = getattr(self.island.needs, carrier) / YEAR_HOURS
        return float(getattr(self.island.needs, f"{carrier}_peak") or mean / self._factor["thermal_load_factor"])

    def mixes(self) -> list[Mix]:
        """One for each combination. An island without a source has one, for its other sectors."""
        counts = range(1, len(self.sources) + 1)
        return [self._size(one) for one in [one for n in counts for one in combinations(self.sources, n)] or [()]]

    def _size(self, sources: tuple[str, ...]) -> Mix:
        names = [name for name in self._chosen if name in sources or name not in self.sources]
        if not names:
            return Mix(sources, {}, 0.0, 0.0, 0.0)
        rows = [*self._rows, *self._electricity_rows(sources)]
        matrix = np.array([[row.terms.get(name, 0.0) for name in names] for row in rows])
        lower, upper = np.array([(row.lower, row.upper) for row in rows]).T
        capex = np.array([self._chosen[name].capex for name in names])
        if (found := milp(capex, constraints=LinearConstraint(matrix, lower, upper))).success:
            sizes = dict(zip(names, (np.maximum(found.x, 0).round(6) + 0.0).tolist(), strict=True))
            flexible = sum(share * sizes.get(name, 0.0) for name, share in self._flexible.items())
            energy = YEAR_HOURS * sum(sizes[name] * self.capacity_factor(name) for name in sources)
            return Mix(sources, sizes, float(found.fun), flexible, energy / self.island.needs.electricity)
        needs = [index for index, row in enumerate(rows) if row.need]
        widened = LinearConstraint(np.hstack([matrix, np.eye(len(rows))[:, needs]]), lower, upper)
        short = milp(np.r_[np.zeros(len(names)), np.ones(len(needs))], constraints=widened).x[len(names) :]
        lacks = (f"{kw:,.0f} kW of {rows[index].need}" for index, kw in zip(needs, short, strict=True) if kw > 1e-6)
        return Mix(sources, {}, reason=f"It lacks {' and '.join(lacks)}.")

    def _electricity_rows(self, sources: tuple[str, ...]) -> Iterator[_Row]:
        factor, wanted = self._factor, self._factor["peak_margin"] * self._peak
        potential = {name: self.resource(name).potential or np.inf for name in sources}
        kinds = {name: self._chosen[name].resource for name in sources}
        if sources:
            yield _Row("generation", dict.fromkeys((*sources, "waste_to_energy", "gasification"), 1.0), wanted)
        for name in sources:
            yield _Row("", {other: 1.0 for other in sources if kinds[other] == kinds[name]}, upper=potential[name])
            if kinds[name] not in _WEATHER_DRIVEN:
                yield _Row("", {name: 1.0}, min(potential[name], wanted / len(sources)))
        variable = [name for name in sources if kinds[name] in _WEATHER_DRIVEN]
        weights = {name: potential[name] if potential[name] < np.inf else wanted for name in variable}
        for one, other in pairwise(variable):
            yield _Row("", {one: 1.0, other: -weights[one] / weights[other]}, 0.0, 0.0)
        reserve = dict.fromkeys(_RESERVE, 1.0) | self._flexible
        reserve |= {name: -factor[f"reserve_of_{kinds[name]}"] for name in variable}
        yield _Row(
            "reserve", reserve, factor["reserve_of_peak"] * self._peak - self.island.infrastructure.interconnection
        )

    def _sector_rows(self) -> Iterator[_Row]:
        needs, factor = self.island.needs, self._factor
        full_load_hours = needs.electricity / self._peak
        heat = dict.fromkeys(("solar_collectors", "heat_pumps", "geothermal_heat", "biomass_heat"), 1.0)
        if heat.keys() & self._chosen:
            heat |= {"waste_to_energy": factor["waste_heat_per_kw"], "gasification": factor["wastewater_heat_per_kw"]}
        yield _Row("heat", heat, self.thermal_peak_kw("heat"))
        for plant in ("biomass", "geothermal"):
            if plant in self._chosen:
                yield _Row("", {f"{plant}_heat": 1.0, plant: -factor["plant_heat_per_kw"]}, upper=0.0)
        cooling = dict.fromkeys(("solar_absorbers", "electric_coolers", "heat_pumps"), 1.0)
        yield _Row("cooling", cooling, self.thermal_peak_kw("cooling"))
        gains = {
            name: factor[f"{name}_gain"] for name in ("electric_transport", "hydrogen_transport", "biogas_transport")
        }
        yield _Row("transport", gains, needs.transport / full_load_hours)
        for fuel in ("hydrogen", "biogas"):
            if f"{fuel}_tank" in self._chosen:
                held = factor["fuel_store_share"] * gains[f"{fuel}_transport"] * full_load_hours
                yield _Row("", {f"{fuel}_tank": 1.0, f"{fuel}_transport": -held}, 0.0)
        for need, amount, sizes in (
            ("", needs.heat, {"heat_store": factor["heat_store_share"]}),
            ("", needs.cooling, {"cold_store": factor["cold_store_share"]}),
            (
                "water",
                needs.water_m3,
                {name: factor[f"{name}_kwh_per_m3"] / full_load_hours for name in ("desalination", "wells")}
                | {"rain_collection": factor["tank_share"]},
            ),
            (
                "waste",
                needs.waste_tonnes,
                {"waste_to_energy": factor["waste_kw_per_tonne"], "waste_fill": factor["tank_share"]},
            ),
            (
                "wastewater",
                needs.wastewater_m3,
                {
                    "gasification": factor["wastewater_kwh_per_m3"] / YEAR_HOURS,
                    "wastewater_tanks": factor["tank_share"],
                },
            ),
        ):
            # Each size is for one unit of the need. No more is treated than there is.
            if all(sizes.values()):
                yield _Row(need, {name: 1 / size for name, size in sizes.items()}, amount, amount)


def cheapest(mixes: list[Mix]) -> Mix | None:
    return min((mix for mix in mixes if not mix.reason), key=lambda mix: mix.investment, default=None)
