"""The `chargers` section: the vehicles that will charge, and the points that may be built for them."""

from typing import Annotated, Self, TypeAlias

from pydantic import Field, model_validator

from hubloop.community.fields import Area, EnergyPrice, Measure, Money, Power, Section, Share, Varying

_Density: TypeAlias = Annotated[float, Field(gt=0)]


class Vehicles(Section):
    count: Annotated[Varying, Measure("1", lowest=0)]
    """How many are on the island."""
    charging: Annotated[Varying, Measure("1", lowest=0, highest=1)]
    """The share of them that would be charging, if all did so at the slow points' power."""
    public_share: Share | None = None
    """The share of that at public points. Absent: all, or for residents as the `population_density` has it."""
    quick_share: Share = 0.0
    """The share of the public charging whose drivers leave a fast point once they are done."""
    fast_only_share: Share = 0.0
    """The share of the public charging whose drivers do so and cannot wait for a slow point."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.quick_share + self.fast_only_share > 1 + 1e-9:
            raise ValueError("`quick_share` and `fast_only_share` add up to more than 1")
        return self


class ChargingPoint(Section):
    power: Annotated[Power, Field(gt=0)]
    capex: Money
    """For one point."""
    area: Area = 12.5
    """For one point with its parking bay."""
    existing: Annotated[int, Field(ge=0)] = 0
    lifetime: Annotated[float, Field(gt=0, le=1000)] = 10.0
    """In years."""
    fixed_om: Money = 0.0
    """For one point and year."""
    variable_om: EnergyPrice = 0.0


class ChargerRules(Section):
    slow: ChargingPoint
    fast: ChargingPoint
    space: Area | None = None
    """For all points, with those that exist. Absent: no limit."""
    residents: Vehicles | None = None
    services: Vehicles | None = None
    tourists: Vehicles | None = None
    population_density: _Density | None = None
    """People per km². It gives the residents' `public_share`."""
    density_limit: _Density = 350.0
    """Up to this density, all residents charge at home."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.groups:
            raise ValueError("give the vehicles of `residents`, `services` or `tourists`")
        if self.residents and self.residents.public_share is None and self.population_density is None:
            raise ValueError("give the `population_density`, or the residents' `public_share`")
        if self.fast.power < self.slow.power:
            raise ValueError("the `power` of a fast point is below that of a slow one")
        return self

    @property
    def groups(self) -> dict[str, Vehicles]:
        named = {"residents": self.residents, "services": self.services, "tourists": self.tourists}
        return {name: group for name, group in named.items() if group}
