"""Wind turbines."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, field_validator

from hubloop.arrays import Floats
from hubloop.assets.asset import Problems
from hubloop.assets.renewable import Renewable
from hubloop.assets.weather_driven import Conditions, WeatherDriven
from hubloop.community.fields import Length, Measure, Share, Varying
from hubloop.physics.wind import TURBINES, PowerCurve, speed_at, wind_output
from hubloop.times import HOUR

if TYPE_CHECKING:
    from hubloop.community.schema import Community

_Speed = Annotated[float, Field(ge=0), Measure("m/s")]
_Output = Annotated[float, Field(ge=0), Measure("1")]


class Wind(WeatherDriven, Renewable):
    """Wind turbines, sized in kW peak. Without a `profile`, they follow the weather as `physics.wind` has it."""

    type: Literal["wind"] = "wind"
    site: Literal["onshore", "offshore", "floating"] = "onshore"
    """Chooses the turbine that stands in for an absent `hub_height`, `shear` or `power_curve`."""
    hub_height: Annotated[Length, Field(gt=0)] | None = None
    """Absent: 110 on land, and 136 at sea."""
    shear: Share | None = None
    """The exponent by which the speed grows with height. Absent: 1/7 on land, and 0.11 at sea."""
    power_curve: Annotated[tuple[tuple[_Speed, _Output], ...], Field(min_length=2)] | None = None
    """Points of [speed at the hub, share of size]. Below the first and above the last, the turbine stands."""
    losses: Share = 0.1
    """Of wakes, downtime and cables together."""

    @field_validator("power_curve")
    @classmethod
    def _is_in_shares(cls, curve: PowerCurve | None) -> PowerCurve | None:
        for (speed, _), (next_speed, _) in pairwise(curve or ()):
            if next_speed <= speed:
                raise ValueError(f"the speeds must rise from point to point, but {next_speed:g} follows {speed:g}")
        # Real turbines run a little above their rating.
        if curve and (most := max(share for _, share in curve)) > 1.2:
            raise ValueError(f"the outputs are shares of the size, not kW; divide {most:g} by the rated power")
        return curve

    def problems(self, community: "Community") -> Problems:
        yield from super().problems(community)
        yield from self.weather_problems(community)

    def weather_problems(self, community: "Community") -> Problems:
        if self.profile is None and community.weather.wind_speed is None:
            yield "profile", "give a `profile`, or `weather` with `wind_speed`"
        elif self.profile is None and not community.weather.wind_height:
            yield "profile", "`weather.wind_height` must be above 0, to tell the speed at the hub"

    def weather_notes(self, community: "Community") -> Iterator[str]:
        if self.profile is not None:
            yield from self._unused(("hub_height", "shear", "power_curve", "losses"), "`profile` is given")

    def conditions(self, community: "Community") -> dict[str, Varying]:
        speed = community.weather.wind_speed
        return {"wind_speed": speed} if self.profile is None and speed is not None else {}

    def from_weather(self, conditions: Conditions) -> dict[str, Floats]:
        usual, measured_at = TURBINES[self.site], conditions.community.weather.wind_height
        shear = usual.shear if self.shear is None else self.shear
        speed = speed_at(conditions.values["wind_speed"], measured_at, self.hub_height or usual.hub_height, shear)
        curve = self.power_curve or usual.power_curve
        return {"profile": wind_output(speed, curve, conditions.step_seconds / HOUR, self.losses)}
