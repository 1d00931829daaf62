"""A pipe between two members."""

from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import Field, model_validator

from hubloop.assets.asset import Problems
from hubloop.assets.sized import Size, Sized
from hubloop.community.fields import ELECTRICITY, EnergyPrice, Length, Measure, Share

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


def unknown_member(name: str, community: "Community") -> str:
    nearest = get_close_matches(name, community.members, n=1)
    return f"there is no member '{name}'" + "".join(f"; did you mean '{member}'?" for member in nearest)


class Link(Sized):
    """delivered = sent × (1 − loss_per_km × length / 1000), with sent ≤ size."""

    size_unit: ClassVar[str] = "kW"

    carrier: str
    sender: str = Field(alias="from")
    receiver: str = Field(alias="to")
    size: Size
    """At the sending end. A number for what exists, or `{max: …}` for the design to choose."""
    length: Length = 0.0
    loss_per_km: Share = 0.0
    both_ways: bool = False
    """It then carries either way, one way at a time."""
    price: EnergyPrice = 0.0
    """Per kWh sent, which the receiver pays the sender in the live loop. The community's own cost does not change."""
    capex_per_m: Annotated[float, Field(ge=0), Measure("money/m")] = 0.0
    """Once for each metre, if anything is added."""

    @model_validator(mode="after")
    def _carries(self) -> Self:
        if self.carrier == ELECTRICITY:
            raise ValueError("electricity is one network for the whole community, and needs no link")
        if self.sender == self.receiver:
            raise ValueError("`from` and `to` are the same member")
        if self.efficiency <= 0:
            raise ValueError(f"{self.loss_per_km:g} per km over {self.length:g} m loses all that is sent")
        if (self.capex_per_m or self.loss_per_km) and "length" not in self.model_fields_set:
            raise ValueError("`loss_per_km` and `capex_per_m` need the `length` in metres")
        return self

    @property
    def efficiency(self) -> float:
        return 1 - self.loss_per_km * self.length / 1000

    @property
    def cost_to_build(self) -> float:
        return self.capex_fixed + self.capex_per_m * self.length

    def problems(self, community: "Community") -> Problems:
        yield from self._untied_problems()
        for field, name in (("from", self.sender), ("to", self.receiver)):
            if name not in community.members:
                yield field, unknown_member(name, community)

    def build(self, site: "Site") -> None:
        sent = self._carry(site, self.sender, self.receiver)
        if self.both_ways:
            returned = self._carry(site, self.receiver, self.sender)
            if self.efficiency < 1:
                site.exclusive(sent, returned)
            sent = sent - returned
        site.report("sent_kw", sent)

    def _carry(self, site: "Site", sender: str, receiver: str) -> "Terms":
        sent = site.variable(site.sized(1.0), limit="size")
        site.draw(self.carrier, sent, member=sender)
        site.deliver(self.carrier, sent * self.efficiency, member=receiver)
        site.pay("variable upkeep", self.variable_om * self.efficiency, sent)
        return sent
