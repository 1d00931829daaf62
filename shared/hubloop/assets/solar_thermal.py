"""Solar collectors."""

from typing import ClassVar, Literal

from hubloop.assets.renewable import Renewable
from hubloop.community.fields import HEAT


class SolarThermal(Renewable):
    """Solar collectors, sized in kW peak."""

    carrier: ClassVar[str] = HEAT

    type: Literal["solar_thermal"] = "solar_thermal"
