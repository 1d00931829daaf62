"""A building that is heated, cooled or both."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.asset import Problems
from hubloop.assets.serving import can_get, serve
from hubloop.assets.thermal import Capacity, Resistance, Thermal
from hubloop.community.fields import COOLING, HEAT, Area, Power, Varying, VaryingPower, VaryingTemperature
from hubloop.errors import InputError

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site

_NO_WEATHER = "give `outdoor_temperature`, or `weather` with the outdoor `temperature`"


class Building(Thermal):
    """C × dT/dt = (outdoor − T) / R + heat − cooling + gains + solar_aperture × ghi, solved exactly over each step."""

    type: Literal["building"] = "building"
    resistance: Resistance
    """Between indoors and outdoors, in K/kW."""
    capacity: Capacity
    """In kWh/K."""
    setpoint: VaryingTemperature | None = None
    """Real-time control measures comfort as the distance from it. Absent: all of the band is equally good."""
    outdoor_temperature: VaryingTemperature | None = None
    """Absent: the weather's."""
    gains: VaryingPower = 0.0
    """The heat of people and equipment."""
    solar_aperture: Area = 0.0
    """The sun's heat is this area times the weather's `ghi`."""
    heating_power: Power | None = None
    """The most that its radiators give off."""
    cooling_power: Power | None = None
    """The most heat that can be taken out of its rooms."""

    def constants(self) -> tuple[float, float]:
        return self.resistance, self.capacity

    def draws(self) -> set[str]:
        return {HEAT, COOLING}

    def outdoor(self, community: "Community") -> Varying | None:
        return community.weather.temperature if self.outdoor_temperature is None else self.outdoor_temperature

    def problems(self, community: "Community") -> Problems:
        if self.outdoor(community) is None:
            yield "outdoor_temperature", _NO_WEATHER
        if self.solar_aperture and community.weather.ghi is None:
            yield "solar_aperture", "this needs `weather` with `ghi`"

    def build(self, site: "Site") -> None:
        if (outdoor := self.outdoor(site.community)) is None:
            raise InputError(f"{site.place}: {_NO_WEATHER}.")
        gains = site.values(self.gains)
        if self.solar_aperture:
            gains = gains + self.solar_aperture * site.values(site.community.weather.ghi or 0.0) / 1000
        unheated = site.values(outdoor) + self.resistance * gains
        lowest, highest = self.band(site)
        # No step needs more than takes the rooms from one extreme to the other. That bounds the either-or rule.
        span = np.ptp(np.concatenate([lowest, highest, unheated, [self.initial(site)]])) + 1
        most = span / self.resistance / -np.expm1(-site.hours / (self.resistance * self.capacity))
        heat = self._flow(site, HEAT, "heating_power", most, bool((unheated < lowest).any()))
        cooling = self._flow(site, COOLING, "cooling_power", most, bool((unheated > highest).any()))
        if heat.dtype == cooling.dtype == object:
            site.exclusive(heat, cooling)
        self._temperature(site, heat - cooling, unheated)

    def _usual(self, site: "Site") -> float:
        return super()._usual(site) if self.setpoint is None else float(site.values(self.setpoint)[0])

    def _flow(self, site: "Site", carrier: str, field: str, most: Floats, needed: bool) -> "Terms":
        """A design also asks for a carrier that nothing brings, so that its failure can name what is missing."""
        if not can_get(site.community, site.place.member, carrier) and (site.measured or not needed):
            site.report(f"{carrier}_kw", np.zeros(site.steps))
            return np.zeros(site.steps)
        limit = getattr(self, field)
        flow = site.variable(most) if limit is None else site.variable(np.minimum(most, limit), limit=field)
        serve(site, carrier, flow)
        return flow
