"""A fuel cell."""

from typing import Literal, Self

from pydantic import model_validator

from hubloop.assets.conversion import Conversion, Mode
from hubloop.community.fields import ELECTRICITY, HEAT, HYDROGEN, Efficiency, Share


class FuelCell(Conversion):
    """electricity = efficiency × hydrogen, and heat = heat_efficiency × hydrogen. Sized in kW of electricity."""

    type: Literal["fuel_cell"] = "fuel_cell"
    efficiency: Efficiency | None = None
    heat_efficiency: Share = 0.0

    @model_validator(mode="after")
    def _makes_no_energy(self) -> Self:
        if (total := self.rated(self.efficiency) + self.heat_efficiency) > 1.2:
            raise ValueError(f"the two efficiencies add up to {total:g}, which is more than the hydrogen holds")
        return self

    def modes(self) -> list[Mode]:
        return [Mode(HYDROGEN, {ELECTRICITY: self.rated(self.efficiency), HEAT: self.heat_efficiency})]
