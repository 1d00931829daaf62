"""Sizes and what they cost, for assets, links and supplies alike."""

from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias

from pydantic import Discriminator, Field, Tag, model_validator

from hubloop.assets.asset import Asset, Problems
from hubloop.community.fields import Amount, AmountPrice, EnergyPrice, Measure, Money, Ratio, Section

if TYPE_CHECKING:
    from hubloop.community.schema import Community


class Candidate(Section):
    """A size for the design to choose."""

    max: Amount
    """The most in all, with what exists."""
    existing: Amount = 0.0
    """What is there already, and pays no capex."""
    min_addition: Amount = 0.0
    """The least that is added, if anything is."""
    multiple_of: Annotated[Amount, Field(gt=0)] | None = None
    """The addition is a whole number of units of this size."""
    tied_to: str | None = None
    """Another asset of the member. This size is then `ratio` times that one's."""
    ratio: Ratio = 1.0
    """See `tied_to`."""

    @model_validator(mode="after")
    def _leaves_a_choice(self) -> Self:
        if self.existing > self.max:
            raise ValueError(f"`existing` ({self.existing:g}) is above `max` ({self.max:g}), which bounds the total")
        room = self.max - self.existing
        for name, least in (("min_addition", self.min_addition), ("multiple_of", self.multiple_of or 0.0)):
            if least > room * (1 + 1e-9) > 0:
                raise ValueError(f"`{name}` ({least:g}) is above the {room:g} that `max` leaves for an addition")
        if "ratio" in self.model_fields_set and self.tied_to is None:
            raise ValueError("`ratio` needs `tied_to`")
        return self


class Scale(Section):
    """Economies of scale: an addition of `a` costs `capex × size × (a / size) ^ exponent`."""

    size: Annotated[Amount, Field(gt=0)]
    """The size at which `capex` holds."""
    exponent: Annotated[float, Field(gt=0, le=1)]


def _size_kind(value: Any) -> str:
    return "candidate" if isinstance(value, dict | Candidate) else "number"


Size: TypeAlias = Annotated[
    Annotated[Amount, Tag("number")] | Annotated[Candidate, Tag("candidate")], Discriminator(_size_kind)
]


def annuity(interest_rate: float, years: float) -> float:
    """The share of an investment that is paid each year: r / (1 − (1 + r)^−n), or 1 / n without interest."""
    return 1 / years if interest_rate < 1e-12 else interest_rate / (1 - float((1 + interest_rate) ** -years))


class Sized(Section):
    """Something that exists or can be built."""

    size: Size | None = None
    """A number for what exists, or `{max: …}` for the design to choose."""
    capex: AmountPrice = 0.0
    """Per unit of size added."""
    capex_fixed: Money = 0.0
    """Once, if anything is added."""
    capex_scale: Scale | None = None
    """Makes a larger addition cheaper per unit."""
    lifetime: Annotated[float, Field(gt=0, le=1000)] | None = None
    """In years. The investment is annualised over it."""
    fixed_om: AmountPrice = 0.0
    """Per unit of all size, each year."""
    variable_om: EnergyPrice = 0.0
    """Per kWh of main output."""

    @property
    def existing(self) -> float:
        return self.size.existing if isinstance(self.size, Candidate) else self.size or 0.0

    @property
    def largest(self) -> float:
        return self.size.max if isinstance(self.size, Candidate) else self.size or 0.0

    @property
    def cost_to_build(self) -> float:
        """What any addition pays, whatever its size."""
        return self.capex_fixed

    def investment(self, addition: float) -> float:
        if addition <= 0:
            return 0.0
        if scale := self.capex_scale:
            addition = scale.size * (addition / scale.size) ** scale.exponent
        return self.cost_to_build + self.capex * addition

    def _size_problems(self) -> Problems:
        if isinstance(self.size, Candidate) and (self.capex or self.cost_to_build) and self.lifetime is None:
            yield "lifetime", "an investment needs its `lifetime` in years, over which it is annualised"

    def _untied_problems(self) -> Problems:
        yield from self._size_problems()
        if isinstance(self.size, Candidate) and self.size.tied_to is not None:
            yield "size", "only an asset's size can be tied to another"


class Plant(Sized, Asset):
    """An asset with a size."""

    size: Size
    """A number for what exists, or `{max: …}` for the design to choose."""
    space: str | None = None
    """One of `design.spaces`, which it shares with other assets."""
    area: Annotated[float, Field(gt=0), Measure("1")] | None = None
    """The m² of that space which each unit of size takes."""
    replacement_cost: AmountPrice = 0.0
    """Per unit of size, of the modules or the stack that use wears out. `capex` is then the rest of the plant."""
    unit_size: Annotated[Amount, Field(gt=0)] | None = None
    """Of one panel, turbine or module, by which results count them. Absent: `multiple_of`, or 0.4 kW for PV."""
    jobs_per_mw: Annotated[float, Field(ge=0)] | None = None
    """Lasting local jobs for each MW added, or MWh of a store. Absent: 0.2 for PV, 0.3 for wind, and else none."""

    def problems(self, community: "Community") -> Problems:
        yield from self._size_problems()
        spaces = community.design.spaces
        if self.space is not None and self.space not in spaces:
            yield "space", f"'{self.space}' is not in `design.spaces`, which has {', '.join(spaces) or 'no entry'}"
        if self.space is not None and self.area is None:
            yield "area", "an asset in a `space` needs `area`, the m² that each unit of its size takes"
        if isinstance(self.size, Candidate) and (other := self.size.tied_to) is not None:
            for member in community.members.values():
                if any(asset is self for asset in member.assets.values()):
                    partner = member.assets.get(other)
                    if partner is self or not isinstance(partner, Plant):
                        yield "size", f"`tied_to` must name another asset of this member with a size, not '{other}'"
