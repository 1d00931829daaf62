"""Solar collectors."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from hubloop.arrays import Floats
from hubloop.assets.asset import Problems
from hubloop.assets.sunlit import Sunlit
from hubloop.assets.weather_driven import Conditions
from hubloop.community.fields import HEAT, Efficiency, Temperature, Varying
from hubloop.physics.solar_thermal import collector_output

if TYPE_CHECKING:
    from hubloop.community.schema import Community


class SolarThermal(Sunlit):
    """Solar collectors, sized in kW peak at 0.7 kW per m². Without a `profile`, see `physics.solar_thermal`."""

    carrier: ClassVar[str] = HEAT
    weather_fields: ClassVar[tuple[str, ...]] = (
        "fluid_temperature",
        "optical_efficiency",
        "linear_loss",
        "quadratic_loss",
    )

    type: Literal["solar_thermal"] = "solar_thermal"
    fluid_temperature: Annotated[Temperature, Field(ge=-20, le=250)] = 50.0
    """The mean of inlet and outlet."""
    optical_efficiency: Efficiency = 0.739
    """η0 of the data sheet."""
    linear_loss: Annotated[float, Field(ge=0)] = 3.51
    """a1 of the data sheet, in W/m²K."""
    quadratic_loss: Annotated[float, Field(ge=0)] = 0.017
    """a2 of the data sheet, in W/m²K²."""

    def weather_problems(self, community: "Community") -> Problems:
        yield from super().weather_problems(community)
        if self.profile is None and community.weather.temperature is None:
            yield "profile", "give a `profile`, or `weather` with the `temperature` that the collectors lose heat to"

    def conditions(self, community: "Community") -> dict[str, Varying]:
        return {name: value for name, value in super().conditions(community).items() if name != "wind_speed"}

    def from_weather(self, conditions: Conditions) -> dict[str, Floats]:
        settings = {field: getattr(self, field) for field in self.weather_fields}
        return {"profile": collector_output(self._plane(conditions), conditions.values["temperature"], **settings)}
