"""An engine or a turbine that makes only electricity."""

from typing import Literal

from hubloop.assets.conversion import Conversion, Mode
from hubloop.community.fields import ELECTRICITY, GAS, Efficiency


class Generator(Conversion):
    """electricity = efficiency × fuel. Sized in kW of electricity."""

    type: Literal["generator"] = "generator"
    fuel: str = GAS
    efficiency: Efficiency | None = None

    def modes(self) -> list[Mode]:
        return [Mode(self.fuel, {ELECTRICITY: self.rated(self.efficiency)})]
