"""A chiller that runs on heat."""

from typing import ClassVar, Literal

from hubloop.assets.conversion import Conversion, Mode
from hubloop.community.fields import COOLING, HEAT, VaryingCop


class AbsorptionChiller(Conversion):
    """cooling = cop × heat. Sized in kW of cooling."""

    efficiency_field: ClassVar[str | None] = "cop"
    highest_efficiency: ClassVar[float] = 3.0

    type: Literal["absorption_chiller"] = "absorption_chiller"
    cop: VaryingCop | None = None
    """At full load. An `efficiency_curve` beside it is scaled to end there."""

    def modes(self) -> list[Mode]:
        return [Mode(HEAT, {COOLING: self.rated(None) if self.cop is None else self.cop})]
