"""Combined heat and power."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from hubloop.assets.conversion import Conversion, Mode
from hubloop.community.fields import ELECTRICITY, GAS, HEAT, Efficiency, Share


class Chp(Conversion):
    """electricity = electric_efficiency × fuel, and heat = heat_efficiency × fuel. Sized in kW of electricity."""

    efficiency_field: ClassVar[str | None] = "electric_efficiency"

    type: Literal["chp"] = "chp"
    fuel: str = GAS
    electric_efficiency: Efficiency | None = None
    heat_efficiency: Share

    @model_validator(mode="after")
    def _makes_no_energy(self) -> Self:
        if (total := self.rated(self.electric_efficiency) + self.heat_efficiency) > 1.2:
            raise ValueError(f"the two efficiencies add up to {total:g}, which is more than the fuel holds")
        return self

    def modes(self) -> list[Mode]:
        return [Mode(self.fuel, {ELECTRICITY: self.rated(self.electric_efficiency), HEAT: self.heat_efficiency})]
