"""What the sun and the wind have in common."""

from typing import TYPE_CHECKING, ClassVar, Self

from pydantic import model_validator

from hubloop.assets.reserving import Reserving
from hubloop.assets.sized import Plant
from hubloop.community.fields import ELECTRICITY, EnergyPrice, VaryingProfile
from hubloop.errors import InputError

if TYPE_CHECKING:
    from hubloop.model.site import Site


class Renewable(Reserving, Plant):
    """0 ≤ output ≤ size × profile, and no less than that if it cannot be curtailed."""

    carrier: ClassVar[str] = ELECTRICITY

    profile: VaryingProfile | None = None
    """In kW per kW of size. Absent: from the weather."""
    curtailable: bool = True
    """Whether it can give less than the weather allows."""
    curtailment_price: EnergyPrice = 0.0
    """Per kWh that the weather allows and it does not give."""

    @model_validator(mode="after")
    def _can_hold_reserve(self) -> Self:
        if self.reserve_price is not None and (self.carrier != ELECTRICITY or not self.curtailable):
            raise ValueError("only a `curtailable` plant that makes electricity can hold reserve")
        return self

    def delivers(self) -> set[str]:
        return {self.carrier}

    def build(self, site: "Site") -> None:
        if self.profile is None:
            raise InputError(f"{site.name_of('profile')}: give a profile, or the weather that it follows from.")
        available = site.sized(site.values(self.profile))
        output = site.variable(available, limit="size × profile") if self.curtailable else available
        site.deliver(self.carrier, output, renewable=True)
        site.pay("variable upkeep", self.variable_om, output)
        site.report("curtailed_kw", available - output)
        if self.curtailable:
            site.pay("curtailment", self.curtailment_price, available - output)
            if self.holds_reserve(site):
                self.hold(site, available - output, output)
