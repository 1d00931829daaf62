"""Any process that turns one carrier into others."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hubloop.assets.conversion import Conversion, Mode
from hubloop.community.fields import Varying, VaryingProfile


class Converter(Conversion):
    """Each output = its yield × input. Sized in kW of input."""

    size_counts_input: ClassVar[bool] = True
    efficiency_field: ClassVar[str | None] = None
    highest_efficiency: ClassVar[float] = float("inf")

    type: Literal["converter"] = "converter"
    input: str
    outputs: Annotated[dict[str, VaryingProfile], Field(min_length=1)]
    """Each carrier's yield, the main output first. An `efficiency_curve` stands in for the main yield."""

    @model_validator(mode="after")
    def _converts(self) -> Self:
        if next(iter(self.outputs.values())) == 0:
            raise ValueError("the first of the `outputs` is the main one, and needs a yield above 0")
        if isinstance(amount := self.outputs.get(self.input, 0.0), float) and amount >= 1:
            raise ValueError(f"it would give back at least all the {self.input} that it takes")
        return self

    def modes(self) -> list[Mode]:
        yields: dict[str, Varying] = dict(self.outputs)
        if self.efficiency_curve:
            yields[next(iter(yields))] = self.rated(None)
        return [Mode(self.input, yields)]
