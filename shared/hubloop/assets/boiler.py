"""A boiler or a heating element."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from hubloop.assets.conversion import Conversion, Mode
from hubloop.community.fields import GAS, HEAT, Measure


class Boiler(Conversion):
    """heat = efficiency × fuel. Sized in kW of heat."""

    # Fuels count by their lower heating value, which a condensing boiler exceeds.
    highest_efficiency: ClassVar[float] = 1.2

    type: Literal["boiler"] = "boiler"
    fuel: str = GAS
    efficiency: Annotated[float, Field(gt=0, le=1.2), Measure("1")] | None = None

    def modes(self) -> list[Mode]:
        return [Mode(self.fuel, {HEAT: self.rated(self.efficiency)})]
