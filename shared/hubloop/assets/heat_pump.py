"""A heat pump, a chiller, or one machine that is both."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from hubloop.assets.conversion import Conversion, Mode
from hubloop.community.fields import COOLING, ELECTRICITY, HEAT, VaryingCop


class HeatPump(Conversion):
    """heat = cop × electricity, or cooling = cooling_cop × electricity. Sized in kW of heat or cooling."""

    efficiency_field: ClassVar[str | None] = None
    highest_efficiency: ClassVar[float] = 20.0

    type: Literal["heat_pump"] = "heat_pump"
    cop: VaryingCop | None = None
    """At full load. An `efficiency_curve` beside it is scaled to end there."""
    cooling_cop: VaryingCop | None = None
    """Absent: it does not cool."""

    @model_validator(mode="after")
    def _has_a_mode(self) -> Self:
        if not self.modes():
            raise ValueError("give `cop`, `cooling_cop` or both")
        return self

    def modes(self) -> list[Mode]:
        cop = self.rated(None) if self.cop is None and self.cooling_cop is None else self.cop
        ratios = {HEAT: cop, COOLING: self.cooling_cop}
        return [Mode(ELECTRICITY, {carrier: ratio}) for carrier, ratio in ratios.items() if ratio]
