"""Solar panels."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from hubloop.arrays import Floats
from hubloop.assets.sunlit import Sunlit
from hubloop.assets.weather_driven import Conditions
from hubloop.community.fields import Measure, Share
from hubloop.physics.pv import pv_output
from hubloop.physics.wind import TURBINES, speed_at

if TYPE_CHECKING:
    from hubloop.community.schema import Community

_PANEL_HEIGHT = 3.0


class Pv(Sunlit):
    """Solar panels, sized in kW peak. Without a `profile`, they follow the weather as `physics.pv` has it."""

    weather_fields: ClassVar[tuple[str, ...]] = (
        "temperature_coefficient",
        "losses",
        "age",
        "degradation",
        "inverter_limit",
    )

    type: Literal["pv"] = "pv"
    temperature_coefficient: Annotated[float, Field(ge=-0.02, le=0), Measure("1")] = -0.0037
    """The change of power for each kelvin that the cells are above 25 °C, as a share."""
    losses: Share = 0.14
    """Of wiring, dirt, shade and the inverter together."""
    age: Annotated[float, Field(ge=0, le=100), Measure("year")] = 0.0
    """In years. For a design, half the lifetime gives about the mean yield."""
    degradation: Annotated[float, Field(ge=0, le=0.1), Measure("1")] = 0.005
    """The share of power that is lost in each year of `age`."""
    inverter_limit: Annotated[float, Field(gt=0, le=2), Measure("1")] = 1.0
    """The most output, in kW per kW peak."""

    def weather_notes(self, community: "Community") -> Iterator[str]:
        yield from super().weather_notes(community)
        if self.profile is None and community.weather.temperature is None:
            yield "the weather has no `temperature`, so the cells count as 25 °C, which overstates the summer's yield"

    def from_weather(self, conditions: Conditions) -> dict[str, Floats]:
        if (wind := conditions.values.get("wind_speed")) is not None:
            height = conditions.community.weather.wind_height or _PANEL_HEIGHT
            wind = speed_at(wind, height, _PANEL_HEIGHT, TURBINES["onshore"].shear)
        settings = {field: getattr(self, field) for field in self.weather_fields}
        return {"profile": pv_output(self._plane(conditions), conditions.values.get("temperature"), wind, **settings)}
