"""The technologies with their rules and costs, and the indicators that the rules read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import yaml

from hubloop.community.screen_rules import Needs, Resource, ScreenRules
from hubloop.errors import InputError
from hubloop.model.timeline import YEAR_HOURS
from hubloop.spelling import offer
from hubloop_design.screen.conditions import Condition, Facts


@dataclass(frozen=True)
class Option:
    """A technology; or a carrier or a coupling of sectors, which has no size."""

    sector: str
    rule: Condition
    unit: str = ""
    capex: float = 0.0
    resource: str = ""
    capacity_factor: float = 0.0


@dataclass(frozen=True)
class Catalogue:
    options: Mapping[str, Option]
    coefficients: Mapping[str, float]

    @classmethod
    def of(cls, island: ScreenRules) -> Self:
        """The defaults, with what the file puts in their place."""
        entries, coefficients = _defaults()["options"], _defaults()["coefficients"]
        _known("rules", island.rules, entries)
        _known("capex", island.capex, [name for name, entry in entries.items() if "capex" in entry])
        _known("coefficients", island.coefficients, coefficients)
        if not 0 < island.coefficients.get("thermal_load_factor", 1) <= 1:
            raise InputError("screen.coefficients.thermal_load_factor: this must be above 0, and at most 1.")
        names, options = list(indicators(island)), {}
        for name, entry in entries.items():
            try:
                rule = Condition.parse(str(island.rules.get(name, entry["rule"])), names)
            except ValueError as error:
                raise InputError(f"screen.rules.{name}: {error}") from None
            own = {"capex": island.capex[name]} if name in island.capex else {}
            options[name] = Option(**entry | own | {"rule": rule})
            names.append(name)
        return cls(options, coefficients | island.coefficients)

    def select(self, island: ScreenRules) -> Facts:
        """The indicators, and for each option whether it is chosen."""
        facts = dict(indicators(island))
        for name, option in self.options.items():
            facts[name] = bool(option.rule.holds(facts))
        return facts


def peak_kw(needs: Needs) -> float:
    return needs.electricity_peak or needs.electricity / YEAR_HOURS / (needs.load_factor or 1.0)


def indicators(island: ScreenRules) -> Facts:
    needs, people = island.needs, island.population
    facts: dict[str, Any] = {
        "population": people,
        **{
            f"{name}_per_head": getattr(needs, name) / 1000 / people
            for name in ("electricity", "heat", "cooling", "transport")
        },
        "water_per_head": needs.water_m3 / people,
        "waste_per_head": needs.waste_tonnes / people,
        "wastewater_per_head": needs.wastewater_m3 / people,
        "load_factor": min(needs.electricity / YEAR_HOURS / peak_kw(needs), 1.0),
    }
    for name in ("heating_degree_days", "cooling_degree_days", "waste_separated", "wastewater_treated"):
        facts[name] = getattr(needs, name)
    for name, value in [*island.resources, *island.infrastructure, *island.water]:
        facts |= (
            {f"{name}_share": value.share, f"{name}_used": value.used} if isinstance(value, Resource) else {name: value}
        )
    return facts


@cache
def _defaults() -> dict[str, Any]:
    return dict(yaml.safe_load((Path(__file__).parent / "defaults.yaml").read_text("utf-8")))


def _known(field: str, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"screen.{field}.{name}: there is none of this name.{offer(name, known)}")
