"""What all stores of energy have in common."""

from itertools import islice
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from hubloop.assets.reserving import Reserving, stored_reserve
from hubloop.assets.sized import Plant
from hubloop.community.fields import ELECTRICITY, Efficiency, EnergyPrice, Measure, Power, Ratio, Share

if TYPE_CHECKING:
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site

_UNLIMITED_C_RATE = 3600.0
_FEW_STORES, _MINOR_HOURS = 8, 6.0


class Cells(Reserving, Plant):
    """The limits and losses of whatever stores energy, on wheels or not."""

    size_unit: ClassVar[str] = "kWh"
    default_c_rate: ClassVar[float | None] = None

    power: Power | None = None
    """The limit of charging and of discharging, at the terminals."""
    c_rate: Ratio | None = None
    """That limit in kW per kWh of size. Without it and `power`: 1 for a battery, and no limit for other storage."""
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    min_soc: Share = 0.0
    """The lowest level, as a share of size."""
    max_soc: Share = 1.0
    """The highest level, as a share of size."""
    self_discharge: Annotated[float, Field(ge=0, lt=1), Measure("1")] = 0.0
    """The share of the level that is lost in an hour."""
    wear_cost: EnergyPrice = 0.0
    """Per kWh into the cells, and per kWh out of them."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.min_soc > self.max_soc:
            raise ValueError(f"`min_soc` ({self.min_soc:g}) is above `max_soc` ({self.max_soc:g})")
        return self

    @property
    def stored_carrier(self) -> str:
        return ELECTRICITY

    @property
    def effective_c_rate(self) -> float | None:
        return self.default_c_rate if self.c_rate is None and self.power is None else self.c_rate

    def power_limit(self, size: float) -> float:
        """In kW at the terminals, for a store of this size."""
        by_size = np.inf if self.effective_c_rate is None else self.effective_c_rate * size
        return min(by_size, np.inf if self.power is None else self.power)

    def draws(self) -> set[str]:
        return {self.stored_carrier}

    def delivers(self) -> set[str]:
        return {self.stored_carrier}


class StartAndEnd(Cells):
    """Cells whose level runs through a whole plan."""

    initial_soc: Share = 0.5
    """Where a plan starts. A design is cyclic, and starts where it likes."""
    final_soc: Share | None = None
    """A plan ends at or above this. Absent: where it started, moved inside the limits."""

    @model_validator(mode="after")
    def _can_end(self) -> Self:
        if self.final_soc is not None and self.final_soc > self.max_soc:
            raise ValueError(f"`final_soc` ({self.final_soc:g}) is above `max_soc` ({self.max_soc:g})")
        return self

    def _ends(self, site: "Site", full_kwh: float) -> tuple[float, float]:
        """The level in kWh at which a plan starts, and the least at which it ends."""
        initial = site.state.get("level_kwh", self.initial_soc * full_kwh)
        usual = float(np.clip(initial, self.min_soc * full_kwh, self.max_soc * full_kwh))
        return initial, site.state.get(
            "final_level_kwh", usual if self.final_soc is None else self.final_soc * full_kwh
        )


class Store(StartAndEnd):
    """level = level before × (1 − self_discharge)^h + (charge × charge_efficiency − discharge / its efficiency) × h."""

    lifetime_cycles: Ratio | None = None
    """The full cycles that wear it out. The appraisal of a design replaces it then."""

    def build(self, site: "Site") -> None:
        charge, discharge = self._flows(site)
        into, out_of = charge * self.charge_efficiency, discharge / self.discharge_efficiency
        initial, final = self._ends(site, site.largest)
        level = site.store(
            (into - out_of) * site.hours,
            kept=(1 - self.self_discharge) ** site.hours,
            lowest=self.min_soc,
            highest=self.max_soc,
            initial=initial,
            final=final,
            spare=self._spare(site, charge, discharge),
            minor=site.timeline.boundary == "linked" and self._is_minor(site),
        )
        site.draw(self.stored_carrier, charge)
        site.deliver(self.stored_carrier, discharge)
        if self.wear_cost:
            site.pay("wear", self.wear_cost, into + out_of)
        site.pay("variable upkeep", self.variable_om, discharge)
        site.report("level_kwh", level)

    def _is_minor(self, site: "Site") -> bool:
        """One of many that exist and fill within hours. Linking each over the year would take longer than the year."""
        if site.chosen or not site.largest / _MINOR_HOURS <= self.power_limit(site.largest) < np.inf:
            return False
        stores = (asset for _, _, asset in site.community.assets() if isinstance(asset, Store))
        return next(islice(stores, _FEW_STORES, None), None) is not None

    def _spare(self, site: "Site", charge: "Terms", discharge: "Terms") -> "tuple[Terms, Terms] | None":
        if not self.holds_reserve(site):
            return None
        most: Terms = np.full(site.steps, min(self.power_limit(site.largest), _UNLIMITED_C_RATE * site.largest))
        if site.chosen and self.effective_c_rate is not None:
            most = site.variable(most, limit="power")
            site.at_most(most, site.sized(self.effective_c_rate), limit="c_rate")
        return stored_reserve(site, self, charge, discharge, most)

    def _flows(self, site: "Site") -> "tuple[Terms, Terms]":
        # No step moves more than the whole store, which bounds one that has no power limit.
        whole = site.largest / site.hours
        power, field = self.power_limit(site.largest), "c_rate" if self.power is None else "power"
        charge = site.variable(np.minimum(power, whole / self.charge_efficiency), limit=field)
        discharge = site.variable(np.minimum(power, whole), limit=field if np.isfinite(power) else "size")
        if site.chosen and self.effective_c_rate is not None:
            site.at_most(charge + discharge, site.sized(self.effective_c_rate), limit="c_rate")
        if self.charge_efficiency * self.discharge_efficiency < 1:
            site.exclusive(charge, discharge)
        return charge, discharge
