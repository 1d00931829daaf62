"""The `dispatch` section: how the day-ahead plan weighs its goals and meets uncertainty."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hubloop.community.fields import Measure, Section, Share


class PlanWeights(Section):
    """How the plans on the cost–CO2 front are ranked. Only the ratio matters."""

    cost: Annotated[float, Field(ge=0)] = 0.0
    co2: Annotated[float, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _cares(self) -> Self:
        if not self.cost + self.co2:
            raise ValueError("`cost` or `co2` must be above 0")
        return self


class Risk(Section):
    """Minimises (1 − weight) × expected cost + weight × CVaR."""

    weight: Share = 0.0
    confidence: Annotated[float, Field(ge=0, lt=1), Measure("1")] = 0.9
    """CVaR is the mean cost of the worst 1 − confidence of all outcomes."""


class Robust(Section):
    """Minimises the worst cost, with demands anywhere from (1 − spread) to (1 + spread) × their `power`."""

    spread: Share = 0.0
    """For every demand without a `spread` of its own."""
    budget: Annotated[float, Field(ge=0)] | None = None
    """Γ: how many demands of a carrier are at the end of their interval at once. It may be a fraction. Absent: all."""


class History(Section):
    """Where `--scenarios` finds its scenarios."""

    days: Annotated[int, Field(ge=2, le=366)] = 42
    """The latest days before the plan. As many around the same date of each earlier year join them."""
    prices: bool = True
    """Whether prices and CO2 factors are uncertain too. If false, every scenario has those of the planned day."""


class DispatchRules(Section):
    weights: PlanWeights = PlanWeights(cost=1.0)
    """Absent: only the cost counts."""
    risk: Risk = Risk()
    robust: Robust | None = None
    history: History = History()
