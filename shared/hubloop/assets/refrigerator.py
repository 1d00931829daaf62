"""A refrigerator, a freezer or a cold room."""

from typing import TYPE_CHECKING, ClassVar, Literal

from hubloop.assets.serving import serve
from hubloop.assets.thermal import Capacity, Resistance, Thermal
from hubloop.community.fields import ELECTRICITY, Power, Ratio, VaryingPower, VaryingTemperature

if TYPE_CHECKING:
    from hubloop.model.site import Site


class Refrigerator(Thermal):
    """C × dT/dt = (ambient − T) / R + gains − cop × electricity. The compressor may run for any share of a step.

    The defaults are those of a household refrigerator that takes about 190 kWh a year.
    """

    charged_by: ClassVar[int] = -1

    type: Literal["refrigerator"] = "refrigerator"
    power: Power = 0.1
    """What the compressor draws while it runs."""
    cop: Ratio = 1.5
    resistance: Resistance = 500.0
    """Between the inside and the room, in K/kW."""
    capacity: Capacity = 0.03
    """Of the cabinet and its contents, in kWh/K."""
    min_temperature: VaryingTemperature = 2.0
    """It holds at the end of each step."""
    max_temperature: VaryingTemperature = 6.0
    """It holds at the end of each step."""
    ambient_temperature: VaryingTemperature = 20.0
    gains: VaryingPower = 0.0
    """The heat that comes in with open doors and warm goods."""

    def constants(self) -> tuple[float, float]:
        return self.resistance, self.capacity

    def draws(self) -> set[str]:
        return {ELECTRICITY}

    def build(self, site: "Site") -> None:
        taken = site.variable(self.power, limit="power")
        serve(site, ELECTRICITY, taken)
        heat = site.values(self.gains) - taken * self.cop
        self._temperature(site, heat, site.values(self.ambient_temperature))
