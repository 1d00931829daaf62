"""The `reserve` section: power held back for surprises."""

from typing import Annotated, Any, Self, TypeAlias

from pydantic import Discriminator, Field, Tag, model_validator

from hubloop.community.fields import Duration, EnergyPrice, Section, Share, VaryingPower


class ReserveShares(Section):
    """The requirement as a sum of shares."""

    load: Share = 0.0
    """Of the demand for electricity."""
    wind: Share = 0.0
    """Of the wind power delivered."""
    pv: Share = 0.0
    """Of the solar power delivered."""


def _kind(value: Any) -> str:
    varying = isinstance(value, dict) and {"series", "daily", "tariff"} & set(value)
    return "shares" if isinstance(value, ReserveShares | dict) and not varying else "power"


Requirement: TypeAlias = Annotated[
    Annotated[VaryingPower, Tag("power")] | Annotated[ReserveShares, Tag("shares")], Discriminator(_kind)
]


class Reserve(Section):
    up: Requirement | None = None
    """More output or less load, in kW or as shares."""
    down: Requirement | None = None
    """Less output or more load, in kW or as shares."""
    duration: Annotated[Duration, Field(gt=0)] = 1.0
    """How long an asset must be able to deliver what it holds."""
    shortage_price: EnergyPrice | None = None
    """Per kW and hour that is not held. Absent: all must be held."""

    @model_validator(mode="before")
    @classmethod
    def _both_ways(cls, data: Any) -> Any:
        """Shares written directly under `reserve` hold in both directions."""
        if not isinstance(data, dict) or not (shares := {k: data[k] for k in ReserveShares.model_fields if k in data}):
            return data
        if "up" in data or "down" in data:
            raise ValueError("write the shares under `up` and `down`, or in place of both")
        return {key: value for key, value in data.items() if key not in shares} | {"up": shares, "down": shares}

    @model_validator(mode="after")
    def _asks_for_some(self) -> Self:
        if self.up is None and self.down is None:
            raise ValueError("give `up`, `down` or both")
        return self
