"""What a member cares about."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hubloop.community.fields import Section

_Weight = Annotated[float, Field(ge=0)]


class Weights(Section):
    """How real-time control ranks the plans on a member's front. Only the ratios matter."""

    cost: _Weight = 0.0
    comfort: _Weight = 0.0
    """The distance from the `setpoint` of its buildings."""
    co2: _Weight = 0.0

    @model_validator(mode="after")
    def _cares(self) -> Self:
        if not self.cost + self.comfort + self.co2:
            raise ValueError("at least one of `cost`, `comfort` and `co2` must be above 0")
        return self
