"""The `pathway` section: the periods ahead, what changes over them, and the packages that may be built."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from hubloop.community.fields import Mass, Measure, Money, Section
from hubloop.spelling import offer

if TYPE_CHECKING:
    from hubloop.community.schema import Community

_Year: TypeAlias = Annotated[int, Field(ge=1900, le=2300)]
_NotNegative: TypeAlias = Annotated[float, Field(ge=0)]


class Trend(Section):
    """A factor on a value of the file, by year."""

    growth: Annotated[float, Field(gt=-1, le=1), Measure("1")] | None = None
    """The share by which it grows each year, from the first period's first."""
    factors: dict[_Year, _NotNegative] | None = Field(None, min_length=1)
    """By year. It runs straight between them, and is level outside."""

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if (self.growth is None) == (self.factors is None):
            raise ValueError("a trend takes either `growth` or `factors`")
        return self

    def factor(self, year: float, first_year: int) -> float:
        if self.factors is None:
            return float((1 + (self.growth or 0.0)) ** (year - first_year))
        return between(self.factors, year)


def between(values: dict[int, float], year: float) -> float:
    """Straight between the years given, and level outside them."""
    years = sorted(values)
    return float(np.interp(year, years, [values[one] for one in years]))


class Package(Section):
    """An investment that is made whole or not at all."""

    adds: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """The kW or kWh that it adds to candidates, each named as `MEMBER.ASSET`, `links.NAME` or `supplies.NAME`."""
    changes: dict[str, Any] = Field(default_factory=dict)
    """What else it changes in the file while it stands, written as a variant is."""
    investment: Money = 0.0
    """What it costs beside the `capex` of what it adds."""
    lifetime: Annotated[float, Field(ge=1, le=1000)] | None = None
    """In years. Absent: the longest of what it adds. Parts with a shorter life are bought again meanwhile."""
    earliest: _Year | None = None
    """The first year in which it may be built."""
    latest: _Year | None = None
    """The last year in which it may be built. It may still be renewed later."""
    renew: Literal["optional", "always", "never"] = "optional"
    """Whether it is built again when its life ends."""
    requires: tuple[str, ...] = ()
    """Packages that all stand whenever this one does."""
    requires_one_of: tuple[str, ...] = ()
    """Packages of which at least one stands whenever this one does."""
    excludes: tuple[str, ...] = ()
    """Packages that never stand together with this one."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.investment and not self.adds and self.lifetime is None:
            raise ValueError("an `investment` needs its `lifetime` in years")
        if not (self.adds or self.changes or self.investment):
            raise ValueError("a package needs `adds`, `changes` or an `investment`")
        return self


class MustBuild(Section):
    one_of: tuple[str, ...] = Field(min_length=1)
    """At least one of these packages stands in the year `by`."""
    by: _Year


class PathwayRules(Section):
    """What happens in any year of a period holds for all of that period."""

    periods: tuple[_Year, ...] = Field(min_length=1, max_length=50)
    """The first year of each period. Packages are built at its start."""
    end: _Year
    """The year after the last period."""
    packages: dict[str, Package] = Field(default_factory=dict)
    must_build: tuple[MustBuild, ...] = ()
    trends: dict[str, Trend] = Field(default_factory=dict)
    """By a field's path, in which `*` stands for anything, or `demand` for all demands. Several factors multiply."""
    changes: dict[_Year, dict[str, Any]] = Field(default_factory=dict)
    """Changes to the file from a year on, each written as a variant is."""
    retire: dict[str, _Year] = Field(default_factory=dict)
    """The year from which the existing size of an asset, a link or a supply is gone."""
    max_co2: dict[_Year, Mass] = Field(default_factory=dict)
    """The most CO2 in a year, from each year on. Before the first, `design.max_co2` holds."""
    co2_price: dict[_Year, _NotNegative] = Field(default_factory=dict)
    """Per kg, by year. It runs straight between them, and is level outside."""

    @property
    def spans(self) -> list[range]:
        """The years of each period."""
        return [range(*pair) for pair in pairwise((*self.periods, self.end))]

    def with_required(self, name: str) -> list[str]:
        """The packages with `changes` among this one and all that it requires, in the file's order."""
        needed = [name]
        for one in needed:
            needed += [other for other in self.packages[one].requires if other in self.packages.keys() - needed]
        return [one for one, package in self.packages.items() if one in needed and package.changes]

    def problems(self, community: "Community") -> Iterator[tuple[str, str]]:
        if not all(self.spans):
            yield "periods", "the years must rise, and `end` must come after the last"
            return
        if self.end - self.periods[0] > 100:
            yield "end", "a pathway spans at most 100 years"
        for name, package in self.packages.items():
            for field in ("requires", "requires_one_of", "excludes"):
                yield from self._unknown(f"packages.{name}.{field}", getattr(package, field))
            if name in package.excludes:
                yield f"packages.{name}.excludes", "a package cannot exclude itself"
            if not any((package.earliest or year) <= year <= (package.latest or year) for year in self.periods):
                yield f"packages.{name}", "no period starts between its `earliest` and its `latest` year"
        for index, rule in enumerate(self.must_build):
            yield from self._unknown(f"must_build.{index}.one_of", rule.one_of)
            if not self.periods[0] <= rule.by < self.end:
                yield f"must_build.{index}.by", f"the periods run from {self.periods[0]} to {self.end - 1}"

    def _unknown(self, field: str, names: tuple[str, ...]) -> Iterator[tuple[str, str]]:
        for name in names:
            # The steps along a design's front become packages only in the run.
            if name not in self.packages and not name.startswith("front "):
                yield field, f"there is no package '{name}'.{offer(name, list(self.packages))}"
