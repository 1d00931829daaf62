"""A demand for any carrier."""

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import model_validator

from hubloop.arrays import Flags, Floats
from hubloop.assets.asset import Asset
from hubloop.assets.reserving import Reserving
from hubloop.assets.shifting import Shift
from hubloop.community.fields import ELECTRICITY, Energy, EnergyPrice, Share, VaryingPower

if TYPE_CHECKING:
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site
    from hubloop.model.timeline import Timeline


class Demand(Reserving, Asset):
    """A load: served = power + moved up − moved down − lost. Or a yearly amount, taken at any time."""

    type: Literal["demand"] = "demand"
    carrier: str = ELECTRICITY
    power: VaryingPower | None = None
    lost_load_price: EnergyPrice | None = None
    """Per kWh that is not served. Absent: all must be served."""
    shift: Shift | None = None
    spread: Share | None = None
    """In a robust plan, `power` may be off by this share either way. Absent: `dispatch.robust.spread`."""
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
        if self.reserve_price is not None and (self.carrier != ELECTRICITY or not (self.shift or self.max_power)):
            raise ValueError("only a demand for electricity with `shift` or `max_power` can hold reserve")
        return self

    def draws(self) -> set[str]:
        return {self.carrier}

    def joined(self, timeline: "Timeline") -> Flags:
        if not self.shift:
            return super().joined(timeline)
        return np.asarray(np.diff(timeline.windows(self.shift.window), prepend=-1) == 0)

    def build(self, site: "Site") -> None:
        margin = 1 + site.rules.demand_margin
        if self.power is None:
            self._build_yearly(site, (self.annual_energy or 0.0) * margin)
            return
        load = site.values(self.power) * margin
        moves = self.shift.moves(site, load) if self.shift else None
        wanted = load + (moves.up - moves.down) if moves else load
        lost = self._lost(site, load, None if self.shift else load)
        if lost is not None and self.shift:
            site.at_most(lost, wanted)
        if moves and self.holds_reserve(site):
            less, _ = self.hold(site, wanted - (load - moves.most_down), load + moves.most_up - wanted)
            if lost is not None:
                site.at_most(less + lost, wanted)
        site.need(self.carrier, load)
        site.draw(self.carrier, wanted if lost is None else wanted - lost)

    def _build_yearly(self, site: "Site", energy: float) -> None:
        taken = site.variable(np.inf if self.max_power is None else site.values(self.max_power), limit="max_power")
        mean = np.full(site.steps, energy / site.timeline.year_hours)
        lost = self._lost(site, mean, None)
        # A rolling plan makes up what it is behind the even rate, as far as it can. Else it would put off all.
        due = max(mean[0] + site.state.get("owed_kwh", 0.0) / site.hours.sum(), 0.0)
        if self.max_power is not None:
            due = min(due, max(mean[0], float(np.average(site.values(self.max_power), weights=site.hours))))
        site.budget(site.name_of("annual_energy"), taken if lost is None else taken + lost, due, exact=True)
        if self.max_power is not None and self.holds_reserve(site):
            self.hold(site, taken, site.values(self.max_power) - taken)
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
