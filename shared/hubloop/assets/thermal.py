"""What buildings, tanks and refrigerators have in common: one temperature, to be kept within a band."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from hubloop.arrays import Floats
from hubloop.assets.asset import Asset
from hubloop.community.fields import Measure, Temperature, VaryingTemperature
from hubloop.errors import InputError
from hubloop.model.tier import Tier

if TYPE_CHECKING:
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site

Resistance: TypeAlias = Annotated[float, Field(gt=0), Measure("K/kW")]
Capacity: TypeAlias = Annotated[float, Field(gt=0), Measure("kWh/K")]


class Thermal(Asset):
    """C × dT/dt = (surroundings − T) / R + heat, solved exactly over each step of h hours:

    T = a × T before + (1 − a) × (surroundings + R × heat), with a = exp(−h / (R × C)).
    """

    charged_by: ClassVar[int] = 0
    """1 if it stores energy by being warm, and −1 by being cold. A plan then ends no emptier than it starts."""

    min_temperature: VaryingTemperature
    """It holds at the end of each step."""
    max_temperature: VaryingTemperature
    """It holds at the end of each step."""
    initial_temperature: Temperature | None = None
    """Where a plan starts. Absent: at the set point if there is one, or else in the middle of the band."""

    @model_validator(mode="after")
    def _has_a_band(self) -> Self:
        lowest, highest = self.min_temperature, self.max_temperature
        if isinstance(lowest, float) and isinstance(highest, float) and lowest > highest:
            raise ValueError(f"`min_temperature` ({lowest:g}) is above `max_temperature` ({highest:g})")
        return self

    def constants(self) -> tuple[float, float]:
        """R in K/kW, and C in kWh/K."""
        raise NotImplementedError

    def band(self, site: "Site") -> tuple[Floats, Floats]:
        lowest, highest = site.values(self.min_temperature), site.values(self.max_temperature)
        if (crossed := lowest > highest + 1e-9).any():
            step = int(crossed.argmax())
            raise InputError(
                f"{site.place}: at {site.timeline.text(step)}, `min_temperature` ({lowest[step]:g}) is above "
                f"`max_temperature` ({highest[step]:g})."
            )
        return lowest, highest

    def initial(self, site: "Site") -> float:
        given = site.state.get("temperature_c", self.initial_temperature)
        return self._usual(site) if given is None else given

    def _usual(self, site: "Site") -> float:
        return float(np.mean([limit[0] for limit in self.band(site)]))

    def _temperature(self, site: "Site", heat_kw: "Terms", surroundings: Floats) -> "Terms":
        """At the end of each step. `heat_kw` is all that goes in, less all that is taken out."""
        (lowest, highest), initial = self.band(site), self.initial(site)
        resistance, capacity = self.constants()
        moved = -np.expm1(-site.hours / (resistance * capacity))
        temperature = site.store(
            heat_kw * (moved * resistance) + moved * surroundings,
            kept=1 - moved,
            lowest=-np.inf if site.measured else lowest,
            highest=np.inf if site.measured else highest,
            initial=initial,
            per_size=False,
            soft=False,
            name="temperature",
            limits=("max_temperature", "min_temperature"),
        )
        site.report("temperature_c", temperature)
        if site.measured:
            site.at_most(lowest, temperature + site.shortfall(Tier.COMFORT, "min_temperature", "Kh"))
            site.at_most(temperature - site.shortfall(Tier.COMFORT, "max_temperature", "Kh"), highest)
        if site.measured and self.charged_by:
            final = np.clip(site.state.get("final_temperature_c", initial), lowest[-1], highest[-1])
            lacking_kwh = (final - temperature[-1:]) * (self.charged_by * capacity)
            site.at_most(lacking_kwh, site.shortfall(Tier.FINAL_LEVEL, "initial_temperature", count=1))
        return temperature
