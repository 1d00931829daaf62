"""A demand for any carrier."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hubloop.arrays import Flags, Floats
from hubloop.assets.asset import Asset
from hubloop.community.fields import ELECTRICITY, Duration, Energy, EnergyPrice, Section, Share, VaryingPower

if TYPE_CHECKING:
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site
    from hubloop.model.timeline import Timeline


class Shift(Section):
    """Load that can move in time."""

    share: Share
    """Each step's load moves up or down by at most this share of it."""
    window: Annotated[Duration, Field(gt=0)] = 24.0
    """The moves cancel within each window, counted from local midnight."""
    price: EnergyPrice = 0.0
    """Per kWh moved down."""


class Demand(Asset):
    """A load: served = power + moved up − moved down − lost. Or a yearly amount, taken at any time."""

    type: Literal["demand"] = "demand"
    carrier: str = ELECTRICITY
    power: VaryingPower | None = None
    lost_load_price: EnergyPrice | None = None
    """Per kWh that is not served. Absent: all must be served."""
    shift: Shift | None = None
    annual_energy: Energy | None = None
    """In place of `power`: the energy in a year, with free timing."""
    max_power: VaryingPower | None = None
    """The fastest that `annual_energy` can be taken."""

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if (self.power is None) == (self.annual_energy is None):
            raise ValueError("a demand takes either `power` or `annual_energy`")
        if self.power is None and self.shift:
            raise ValueError("`shift` goes with `power`; the timing of `annual_energy` is free already")
        if self.power is not None and self.max_power is not None:
            raise ValueError("`max_power` goes with `annual_energy`")
        return self

    def draws(self) -> set[str]:
        return {self.carrier}

    def joined(self, timeline: "Timeline") -> Flags:
        if not self.shift:
            return super().joined(timeline)
        return np.diff(timeline.windows(self.shift.window), prepend=-1) == 0

    def build(self, site: "Site") -> None:
        margin = 1 + site.rules.demand_margin
        if self.power is None:
            self._build_yearly(site, (self.annual_energy or 0.0) * margin)
            return
        load = site.values(self.power) * margin
        wanted = load + self._moves(site, self.shift, load) if self.shift else load
        lost = self._lost(site, load, None if self.shift else load)
        if lost is not None and self.shift:
            site.at_most(lost, wanted)
        site.need(self.carrier, load)
        site.draw(self.carrier, wanted if lost is None else wanted - lost)

    def _moves(self, site: "Site", shift: Shift, load: Floats) -> "Terms":
        up, down = (site.variable(shift.share * load, limit="shift.share") for _ in range(2))
        site.equal(site.sums((up - down) * site.hours, site.timeline.windows(shift.window)), 0.0)
        site.pay("load shifting", shift.price, down)
        site.report("shifted_kw", up - down)
        return up - down

    def _build_yearly(self, site: "Site", energy: float) -> None:
        taken = site.variable(np.inf if self.max_power is None else site.values(self.max_power), limit="max_power")
        mean = np.full(site.steps, energy / site.timeline.year_hours)
        lost = self._lost(site, mean, None)
        site.budget(site.name_of("annual_energy"), taken if lost is None else taken + lost, mean, exact=True)
        site.need(self.carrier, mean)
        site.draw(self.carrier, taken)

    def _lost(self, site: "Site", load: Floats, most: Floats | None) -> "Terms | None":
        allowed = site.rules.max_lost_load if self.carrier == ELECTRICITY else None
        if self.lost_load_price is None and allowed is None:
            return None
        lost = site.variable(np.inf if most is None else most)
        site.pay("lost load", self.lost_load_price or 0.0, lost)
        site.count("lost_kwh", lost)
        site.report("lost_kw", lost)
        if allowed is not None:
            site.budget("design.max_lost_load", lost, allowed * load)
        return lost
