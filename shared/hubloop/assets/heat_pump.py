"""A heat pump, a chiller, or one machine that is both."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from hubloop.arrays import Floats
from hubloop.assets.asset import Problems
from hubloop.assets.conversion import Conversion, Mode
from hubloop.assets.weather_driven import Conditions, WeatherDriven
from hubloop.community.fields import COOLING, ELECTRICITY, HEAT, Temperature, Varying, VaryingCop, VaryingTemperature
from hubloop.errors import InputError
from hubloop.physics.heat_pump import cooling_cop, flow_temperature, heating_cop

if TYPE_CHECKING:
    from hubloop.community.schema import Community

_Water = Annotated[Temperature, Field(ge=-30, le=150)]
_FIELDS = {HEAT: "cop", COOLING: "cooling_cop"}


class HeatPump(WeatherDriven, Conversion):
    """heat = cop × electricity, or cooling = cooling_cop × electricity. Sized in kW of heat or cooling.

    A COP that is not given follows from the temperatures, as `physics.heat_pump` has it.
    """

    efficiency_field: ClassVar[str | None] = None
    highest_efficiency: ClassVar[float] = 20.0

    type: Literal["heat_pump"] = "heat_pump"
    cop: VaryingCop | None = None
    """At full load. An `efficiency_curve` beside it is scaled to end there."""
    cooling_cop: VaryingCop | None = None
    """With it, the machine cools. It then heats only if it has a `cop`, or `serves` heat."""
    serves: tuple[Literal["heat", "cooling"], ...] = ()
    """What it delivers at a COP from the weather, unless one is given. Absent, and with no COP given: heat."""
    source: Literal["air", "ground"] = "air"
    """Where it takes its heat from. Water counts as ground."""
    source_temperature: VaryingTemperature | None = None
    """Absent: the outdoor air's. A ground source needs it."""
    flow_temperature: _Water | Annotated[tuple[tuple[Temperature, _Water], ...], Field(min_length=1)] = 50.0
    """Of the heated water: a number, or a heating curve as points of [outdoor temperature, flow temperature]."""
    chilled_temperature: _Water = 7.0
    """Of the cooled water."""

    def _cops(self) -> dict[str, Varying | None]:
        """For each carrier that it delivers, the COP, or None while that is still to follow from the weather."""
        given: dict[str, Varying | None] = {HEAT: self.cop, COOLING: self.cooling_cop}
        served = {carrier: cop for carrier, cop in given.items() if cop is not None or carrier in self.serves}
        return served or {HEAT: self.rated(None) or None}

    def _missing(self) -> list[str]:
        return [_FIELDS[carrier] for carrier, cop in self._cops().items() if cop is None]

    def draws(self) -> set[str]:
        return {ELECTRICITY}

    def delivers(self) -> set[str]:
        return set(self._cops())

    def modes(self) -> list[Mode]:
        if missing := self._missing():
            raise InputError(f"A heat pump has no `{missing[0]}`. Give one, or the weather that it follows from.")
        return [Mode(ELECTRICITY, {carrier: cop}) for carrier, cop in self._cops().items() if cop]

    def problems(self, community: "Community") -> Problems:
        yield from super().problems(community)
        yield from self.weather_problems(community)

    def weather_problems(self, community: "Community") -> Problems:
        for field in self._missing()[:1]:
            if self.source == "ground" and self.source_temperature is None:
                yield field, f"give `{field}`, or the ground's `source_temperature`"
            elif community.weather.temperature is None and (self.source_temperature is None or self._has_curve):
                yield field, f"give `{field}`, or `weather` with the outdoor `temperature`"

    def weather_notes(self, community: "Community") -> Iterator[str]:
        if "cop" not in (missing := self._missing()):
            yield from self._unused(("flow_temperature",), "no `cop` follows from the weather")
        if "cooling_cop" not in missing:
            yield from self._unused(("chilled_temperature",), "no `cooling_cop` follows from the weather")
        if not missing:
            yield from self._unused(("source", "source_temperature"), "the COP is given")

    @property
    def _has_curve(self) -> bool:
        return isinstance(self.flow_temperature, tuple) and "cop" in self._missing()

    def conditions(self, community: "Community") -> dict[str, Varying]:
        outdoor = community.weather.temperature
        source = outdoor if self.source_temperature is None else self.source_temperature
        wanted = {"outdoor": outdoor if self._has_curve else None, "source": source}
        return {name: value for name, value in wanted.items() if value is not None and self._missing()}

    def from_weather(self, conditions: Conditions) -> dict[str, Floats]:
        source, found = conditions.values["source"], {}
        if "cop" in self._missing():
            flow = self.flow_temperature
            water = flow_temperature(conditions.values["outdoor"], flow) if isinstance(flow, tuple) else flow
            found["cop"] = heating_cop(source, water, self.source)
        if "cooling_cop" in self._missing():
            found["cooling_cop"] = cooling_cop(source, self.chilled_temperature, self.source)
        return found
