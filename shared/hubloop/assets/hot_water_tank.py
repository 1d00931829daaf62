"""A tank of domestic hot water."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from hubloop.assets.serving import can_get, serve
from hubloop.assets.thermal import Resistance, Thermal
from hubloop.community.fields import ELECTRICITY, HEAT, Power, Temperature, VaryingPower, VaryingTemperature
from hubloop.model.tier import Tier

if TYPE_CHECKING:
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site

_KWH_PER_LITRE_KELVIN = 4.186 / 3600
_USUAL_LITRES, _USUAL_RESISTANCE = 200.0, 600.0


class HotWaterTank(Thermal):
    """Fully mixed: C × dT/dt = (ambient − T) / R + heat + element − demand, where C is that of its water."""

    charged_by: ClassVar[int] = 1

    type: Literal["hot_water_tank"] = "hot_water_tank"
    volume: Annotated[float, Field(gt=0)]
    """In litres."""
    demand: VaryingPower
    """The heat that leaves with the hot water."""
    min_temperature: VaryingTemperature = 45.0
    """It holds at the end of each step."""
    max_temperature: VaryingTemperature = 65.0
    """It holds at the end of each step."""
    element_power: Power = 0.0
    """Of an electric element in the tank."""
    heating_power: Power | None = None
    """The most that its coil takes of the member's heat. Zero: it has only the element."""
    resistance: Resistance | None = None
    """Of its insulation, in K/kW. Absent: 600 for 200 litres, and inversely to the surface for other volumes."""
    ambient_temperature: VaryingTemperature = 20.0
    cold_water_temperature: Temperature = 10.0
    """A tank that has fallen to this gives no more heat."""

    def constants(self) -> tuple[float, float]:
        usual = _USUAL_RESISTANCE * float((_USUAL_LITRES / self.volume) ** (2 / 3))
        return self.resistance or usual, self.volume * _KWH_PER_LITRE_KELVIN

    def draws(self) -> set[str]:
        return ({ELECTRICITY} if self.element_power else set()) | (set() if self.heating_power == 0 else {HEAT})

    def build(self, site: "Site") -> None:
        heat: Terms = np.zeros(site.steps)
        if self.element_power:
            heat = site.variable(self.element_power, limit="element_power")
            serve(site, ELECTRICITY, heat)
        if HEAT in self.draws() and (not self.element_power or can_get(site.community, site.place.member, HEAT)):
            coil = site.variable(np.inf if self.heating_power is None else self.heating_power, limit="heating_power")
            serve(site, HEAT, coil)
            heat = heat + coil
        demand = site.values(self.demand) * (1 + site.rules.demand_margin)
        ambient, unmet = site.values(self.ambient_temperature), site.shortfall(Tier.LEVEL, "demand")
        temperature = self._temperature(site, heat - demand + unmet, ambient)
        if site.measured:
            site.at_most(unmet, demand)
            site.at_most(min(self.cold_water_temperature, ambient.min(), self.initial(site)), temperature)
