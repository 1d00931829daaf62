"""The community as it will be in each period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from statistics import fmean

from hubloop.assets.demand import Demand
from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.faults import FieldPath
from hubloop.community.inputs import Inputs
from hubloop.community.pathway_rules import PathwayRules, between
from hubloop.community.variants import futures_of, in_future
from hubloop.community.walk import Measured, measured
from hubloop.errors import InputError
from hubloop.model.sizes import Place, sized_parts
from hubloop.spelling import offer
from hubloop_design.scaling import name_of, scaled

_TRENDING_UNITS = ("kW", "kWh", "kg/kWh")
_PRICES_OF_PARTS = ("capex", "capex_fixed", "capex_per_m", "replacement_cost", "investment")


@dataclass(frozen=True)
class Conditions:
    """All by which one period's operation differs from another's."""

    factors: tuple[tuple[str, float], ...]
    """By trend, the mean over the period's years."""
    changes: tuple[int, ...]
    """The years whose changes hold."""
    retired: frozenset[Place]
    max_co2: float | None
    co2_price: float


@dataclass(frozen=True, eq=False)
class Futures:
    written: Inputs
    """Before its weather is resolved."""
    rules: PathwayRules
    span: tuple[int, int] | None = None
    """The day that was asked for."""

    def place(self, name: str, field: str) -> Place:
        known = {name_of(place): place for place, _ in sized_parts(self.written.community)}
        if (place := (known | {str(one): one for one in known.values()}).get(name)) is None:
            raise InputError(f"{field}: nothing with a size is called '{name}'.{offer(name, list(known))}")
        return place

    @cached_property
    def conditions(self) -> list[Conditions]:
        rules, found = self.rules, []
        self._check_trends()
        retiring = {self.place(name, "pathway.retire"): year for name, year in rules.retire.items()}
        for years in rules.spans:
            factors = {
                key: fmean(trend.factor(year, rules.periods[0]) for year in years)
                for key, trend in rules.trends.items()
                if key.rpartition(".")[2] not in _PRICES_OF_PARTS
            }
            limits = [limit for year in years if (limit := self._max_co2(year)) is not None]
            found.append(
                Conditions(
                    tuple(factors.items()),
                    tuple(sorted(year for year in rules.changes if year < years.stop)),
                    frozenset(place for place, year in retiring.items() if year < years.stop),
                    min(limits, default=None),
                    fmean(between(rules.co2_price, year) for year in years) if rules.co2_price else 0.0,
                )
            )
        return found

    def community(self, conditions: Conditions, packages: Sequence[str]) -> Inputs:
        """With these packages' changes, and with its weather resolved. What they add is left to the caller."""
        inputs = resolve_weather(in_future(self.written, packages, conditions.changes), self.span)
        fields = _trending(inputs)
        factors = {
            one.path: math.prod(factor for key, factor in conditions.factors if _matches(key, one)) for one in fields
        }
        return scaled(inputs, {path: factor for path, factor in factors.items() if factor != 1})

    def price_factor(self, path: FieldPath, year: float) -> float:
        """Of a field that prices a purchase, in the year of that purchase."""
        trends = (trend for key, trend in self.rules.trends.items() if _names(key, path))
        return math.prod(trend.factor(year, self.rules.periods[0]) for trend in trends)

    def _max_co2(self, year: int) -> float | None:
        earlier = [since for since in self.rules.max_co2 if since <= year]
        return self.rules.max_co2[max(earlier)] if earlier else None

    def _check_trends(self) -> None:
        versions = (resolve_weather(one, self.span) for one in (self.written, *futures_of(self.written)))
        fields = [one for inputs in versions for one in _trending(inputs)]
        for key in self.rules.trends:
            if not any(_matches(key, one) for one in fields):
                known = list(dict.fromkeys(".".join(one.path) for one in fields))
                raise InputError(
                    f"pathway.trends: '{key}' names no price, power, energy, CO2 factor or profile that the file "
                    f"gives.{offer(key, ['demand', *known])}"
                )


def _trending(inputs: Inputs) -> list[Measured]:
    """Only amounts that stay valid under any factor."""
    return [
        one
        for one in measured(inputs.community)
        if one.measure
        and (one.path[0] in ("members", "supplies", "links", "network") or one.path[-1] == "investment")
        and not any(key.isdecimal() for key in one.path[4:])
        and (one.measure.unit in _TRENDING_UNITS or "money" in one.measure.unit or one.path[-1] == "profile")
    ]


def _matches(key: str, field: Measured) -> bool:
    if key == "demand":
        return isinstance(field.owner, Demand) and field.path[-1] in ("power", "annual_energy")
    return _names(key, field.path)


def _names(key: str, path: FieldPath) -> bool:
    """An asset's field also goes by `MEMBER.ASSET.FIELD`."""
    short = (path[1], *path[3:]) if path[0] == "members" and path[2] == "assets" else path
    return any(fnmatchcase(".".join(one), key.replace("[", "[[]")) for one in (path, short))
