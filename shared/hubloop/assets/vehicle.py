"""What all electric vehicles have in common."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from hubloop.arrays import Floats
from hubloop.assets.asset import Problems
from hubloop.assets.charger import Charger
from hubloop.assets.store import Cells
from hubloop.community.fields import ELECTRICITY, Efficiency, EnergyPrice, Power

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


@dataclass(frozen=True, eq=False)
class Charging:
    """In kW at the terminals, over all the vehicles."""

    charge: "Terms"
    discharge: "Terms"
    inflow: "Terms"
    """Into the cells, net."""
    most: "Terms"
    """The limit of either flow."""
    active: "Terms | None"
    """How many vehicles charge, where that is a decision."""


class Vehicle(Cells):
    """0 ≤ charge ≤ count × power while plugged in.

    With `min_power`, a whole number k of them charge: k × min_power ≤ charge ≤ k × power.
    """

    default_c_rate: ClassVar[float | None] = 1.0

    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    count: Annotated[int, Field(ge=1, le=1_000_000)] = 1
    """Vehicles with the same battery and timetable. `size` and the powers are those of one."""
    min_power: Power = 0.0
    """A vehicle that charges takes at least this."""
    v2g: bool = False
    """Whether it can feed back."""
    v2g_price: EnergyPrice = 0.0
    """Paid to the owner for each kWh fed back."""
    charger: str | None = None
    """A `charger` of the same member, which it shares with other vehicles."""

    @model_validator(mode="after")
    def _can_charge(self) -> Self:
        if self.min_power > (most := self.power_limit(self.largest)) > 0:
            raise ValueError(f"`min_power` ({self.min_power:g}) is above the {most:g} kW that it can take")
        if self.v2g_price and not self.v2g:
            raise ValueError("`v2g_price` needs `v2g: true`")
        return self

    @property
    def switches(self) -> bool:
        return self.min_power > 0

    def delivers(self) -> set[str]:
        return {ELECTRICITY} if self.v2g else set()

    def _charger_problems(self, community: "Community", field: str, name: str | None) -> Problems:
        for member in community.members.values():
            mine = any(asset is self for asset in member.assets.values())
            if name is not None and mine and not isinstance(member.assets.get(name), Charger):
                known = ", ".join(key for key, asset in member.assets.items() if isinstance(asset, Charger))
                yield field, f"'{name}' is no `charger` of this member, which has {known or 'none'}"

    def _fastest(self, site: "Site") -> float:
        """The most that all the vehicles can take, if nobody else is at their charger."""
        each, member = self.power_limit(site.largest), site.community.members[site.place.member]
        most = each * self.count
        if isinstance(charger := member.assets.get(self.charger or ""), Charger):
            most = min(most, charger.largest, each * (charger.points or self.count))
        return min(most, np.inf if member.import_limit is None else float(site.values(member.import_limit).max()))

    def _charging(self, site: "Site", plugged: dict[str | None, Floats]) -> Charging:
        """`plugged` holds the share of each step that it spends at each charger."""
        there = sum(plugged.values(), np.zeros(site.steps))
        each, field = self.power_limit(site.largest), "c_rate" if self.power is None else "power"
        most: Terms = there * each * self.count
        charge = site.variable(most, limit=field)
        discharge = site.variable(most, limit=field) if self.v2g else np.zeros(site.steps)
        if site.chosen and self.effective_c_rate is not None:
            most = site.variable(most, limit=field)
            site.at_most(most, site.sized(there * self.count * self.effective_c_rate), limit="c_rate")
            site.at_most(charge + discharge, most)
        into, out_of = charge * self.charge_efficiency, discharge / self.discharge_efficiency
        site.draw(ELECTRICITY, charge)
        if self.v2g:
            site.deliver(ELECTRICITY, discharge)
            site.pay("vehicle owners", self.v2g_price, discharge)
            site.pay("variable upkeep", self.variable_om, discharge)
            if self.min_power or self.charge_efficiency * self.discharge_efficiency < 1:
                site.exclusive(charge[there > 0], discharge[there > 0])
        site.pay("wear", self.wear_cost, into + out_of)
        active = None
        if self.min_power:
            active, steps = np.zeros(site.steps, dtype=object), np.flatnonzero(there)
            active[steps] = site.builder.variables(len(steps), 0, self.count, integer=True)
            site.at_most(active[steps] * there[steps] * self.min_power, charge[steps], limit="min_power")
            site.at_most(charge[steps], active[steps] * there[steps] * each, limit=field)
        for name, share in plugged.items():
            charger = site.community.members[site.place.member].assets.get(name or "")
            if name and isinstance(charger, Charger):
                part = np.divide(share, there, out=np.zeros(site.steps), where=there > 0)
                charger.use(site, name, (charge + discharge) * part, share, each, active)
        site.report("plugged_in", there)
        return Charging(charge, discharge, into - out_of, most, active)
