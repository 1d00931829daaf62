"""Electric cars, singly or as a cluster."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hubloop.arrays import Floats
from hubloop.assets.asset import Problems
from hubloop.assets.reserving import stored_reserve
from hubloop.assets.sized import Candidate
from hubloop.assets.stays import Spell, Stay, Visit, as_measured, spells_of, visits_of
from hubloop.assets.timetable import is_daily, span_to_check
from hubloop.assets.vehicle import Charging, Vehicle
from hubloop.errors import InfeasibleError
from hubloop.model.tier import Tier
from hubloop.times import local_text

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


class Ev(Vehicle):
    """A battery that is there only during its stays, each of which begins at `arrival_soc`. Sized in kWh a vehicle.

    What is measured goes before the timetable: `plugged_in` (0 or 1); while plugged in, `level_kwh` and `target_kwh`
    (of all vehicles together) and `departure` (an instant); while not, `has_left` (1: it is not late, but gone).
    """

    type: Literal["ev"] = "ev"
    stays: tuple[Stay, ...] = Field(min_length=1)
    """They shrink to whole steps."""

    @model_validator(mode="after")
    def _can_reach_targets(self) -> Self:
        if isinstance(self.size, Candidate):
            raise ValueError("the `size` of a car's battery is a number; a design can size its `charger`")
        if (highest := max(stay.departure_soc for stay in self.stays)) > self.max_soc:
            raise ValueError(f"`departure_soc` ({highest:g}) is above `max_soc` ({self.max_soc:g})")
        return self

    def problems(self, community: "Community") -> Problems:
        yield from super().problems(community)
        yield from self._charger_problems(community, "charger", self.charger)
        zone, moments = community.timezone, [one for stay in self.stays for one in (stay.arrive, stay.depart)]
        if len(self.stays) == 1 and is_daily(moments[0]):
            return
        visits = self.visits(*span_to_check(moments, zone), zone)
        for visit in visits:
            if visit.depart < visit.arrive or (visit.depart == visit.arrive and not visit.every_day):
                yield "stays", f"the stay from {local_text(visit.arrive, zone)} must depart after it arrives"
                return
        for first, second in pairwise(visits):
            if second.arrive < first.depart:
                since, other = local_text(first.arrive, zone), local_text(second.arrive, zone)
                yield "stays", f"the stays from {since} and from {other} overlap; give each vehicle an asset of its own"
                return

    def visits(self, since: int, until: int, timezone: str) -> list[Visit]:
        """The timetable around this span, in order of arrival."""
        return visits_of(self.stays, since, until, timezone)

    def build(self, site: "Site") -> None:
        timeline, full = site.timeline, site.largest * self.count
        visits = self.visits(int(timeline.starts.min()), int(timeline.ends.max()), timeline.timezone)
        if site.measured:
            visits = as_measured(visits, site.state, full, timeline)
        spells = spells_of(visits, timeline)
        there, arriving, kept = np.zeros(site.steps), np.zeros(site.steps), np.ones(site.steps)
        # While it is away, the level rests where it was.
        lowest, highest = np.zeros(site.steps), np.full(site.steps, max([1.0, *(one.arrival_soc for one in visits)]))
        for spell in (one for one in spells if one.steps.stop > one.steps.start):
            steps, first = spell.steps, spell.steps.start
            there[steps], kept[steps] = 1.0, (1 - self.self_discharge) ** site.hours[steps]
            if spell.first_soc is None:
                start = next(one.arrival_soc for one in visits if one.depart > timeline.starts[first])
            else:
                start = spell.first_soc
            idle = start * np.cumprod(kept[steps])
            lowest[steps], highest[steps] = np.minimum(self.min_soc, idle), np.maximum(self.max_soc, idle)
            if not site.measured:
                lowest[steps], highest[steps] = min(self.min_soc, start), max(self.max_soc, start)
                lowest[steps.stop - 1] = max(lowest[steps.stop - 1], spell.target_soc or 0.0)
            if spell.first_soc is not None:
                arriving[first], kept[first] = idle[0] * full, 0.0
        flows = self._charging(site, {self.charger: there})
        inside = there * (lowest >= self.min_soc) * (highest <= self.max_soc)
        level = site.store(
            (flows.inflow + site.lacking(f"charge in '{site.place.name}'")) * site.hours + arriving,
            kept=kept,
            lowest=lowest * full,
            highest=highest * full,
            initial=(spells[0].first_soc or 0.0) * full if spells else 0.0,
            per_size=False,
            soft=False,
            limits=("max_soc", "min_soc" if site.measured else "stays: departure_soc"),
            spare=stored_reserve(site, self, flows.charge, flows.discharge, flows.most * inside, self.v2g),
        )
        site.report("level_kwh", level)
        if site.measured:
            self._return_to_limits(site, level, there * (lowest < self.min_soc), there * (highest > self.max_soc))
        for spell in spells:
            self._depart(site, spell, level, flows)

    def _return_to_limits(self, site: "Site", level: "Terms", under: Floats, over: Floats) -> None:
        full = site.largest * self.count
        if under.any():
            missed = site.shortfall(Tier.LEVEL, "min_soc")
            site.at_most(self.min_soc * full, (level + missed)[under > 0])
        if over.any() and self.v2g:
            missed = site.shortfall(Tier.LEVEL, "max_soc")
            site.at_most((level - missed)[over > 0], self.max_soc * full)

    def _depart(self, site: "Site", spell: Spell, level: "Terms", flows: Charging) -> None:
        """The level at the end is at least the target, less what can still be charged after the horizon."""
        if spell.target_soc is None:
            return
        full, steps = site.largest * self.count, spell.steps
        rate, kept = self.power_limit(site.largest) * self.charge_efficiency, 1 - self.self_discharge
        later = self._fastest(site) * self.charge_efficiency * spell.hours_left
        target = spell.target_soc * full / kept**spell.hours_left - later
        target, start = min(target, self.max_soc * full), (spell.first_soc or 0.0) * full
        empty = steps.stop == steps.start
        if target <= (start if empty else 0.0):
            return
        if empty and not site.measured:
            raise InfeasibleError(
                f"{site.name_of('stays')}: the stay near {site.timeline.text(min(steps.start, site.steps - 1))} holds "
                "no whole step, so nothing can be charged. Give a shorter --step."
            )
        missed = site.shortfall(Tier.DEPARTURE, "departure_soc", count=1)
        if site.measured:
            site.at_most(target, (start if empty else level[steps.stop - 1]) + missed)
        if flows.active is not None and spell.first_soc is not None and not empty and target > start and rate:
            # Every vehicle needs its own steps on the charger: one that lacks its last misses at least `rest`.
            need, slot = (target - start) / self.count, rate * site.hours[steps].max()
            slots = math.ceil(need / slot - 1e-9)
            rest = need - (slots - 1) * slot
            site.at_most(rest * (slots * self.count - flows.active[steps].sum()), missed, limit="min_power")
