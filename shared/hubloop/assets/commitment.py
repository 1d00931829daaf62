"""Units that are on or off, and that change their load only so fast."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from hubloop.assets.sized import Plant
from hubloop.community.fields import Duration, Measure, Power, PowerPrice, Ratio, Share

if TYPE_CHECKING:
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


@dataclass(frozen=True, eq=False)
class Switching:
    """In kW of size: what is on in each step, and what starts and stops at its beginning."""

    on: "Terms"
    started: "Terms | None" = None
    stopped: "Terms | None" = None


class Unit(Plant):
    """`on` is the size or 0. Written in kW and not as a binary, it stays linear while the size is being chosen."""

    min_load: Share = 0.0
    """The least load while on, as a share of size."""
    ramp: Annotated[float, Field(gt=0), Measure("1")] | None = None
    """The most that the load changes in an hour, as a share of size. A start may always jump to the minimum load."""
    min_up: Duration = 0.0
    """Once started, it stays on this long."""
    min_down: Duration = 0.0
    """Once stopped, it stays off this long."""
    initially_on: bool = False
    initial_duration: Duration | None = None
    """How long it has been on, or off, when a plan starts. Absent: long enough to switch at once."""
    initial_load: Power | None = None
    """The load before a plan starts, counted as the size is. Absent: the first step has no ramp limit."""
    start_cost: PowerPrice = 0.0
    """Per kW of size, for each start."""
    stop_cost: PowerPrice = 0.0
    """Per kW of size, for each stop."""
    running_cost: Annotated[float, Field(ge=0), Measure("money/kWh")] = 0.0
    """Per kW of size and hour on."""
    lifetime_hours: Annotated[Duration, Field(gt=0)] | None = None
    """The hours on that wear it out. The appraisal of a design replaces it then."""
    lifetime_starts: Ratio | None = None
    """The starts that wear it out. Their wear adds to that of the hours."""

    @property
    def least_load(self) -> float:
        return self.min_load

    @property
    def switches(self) -> bool:
        """Whether being on is a decision of its own."""
        return bool(self.least_load or self.running_cost or self._counts_starts)

    @property
    def _counts_starts(self) -> bool:
        return bool(
            self.start_cost or self.stop_cost or self.min_up or self.min_down or (self.ramp and self.least_load)
        )

    def _switching(self, site: "Site") -> Switching:
        if not self.switches:
            return Switching(site.sized(1.0))
        on = site.switch(limit="min_load")
        site.pay("running", self.running_cost, on)
        if not self._counts_starts:
            return Switching(on)
        was_on = bool(site.state.get("on", self.initially_on))
        started, stopped = site.variable(site.largest), site.variable(site.largest)
        site.equal(on - site.preceding("on", on, np.array([was_on * site.largest]))[0], started - stopped)
        site.pay("starts", self.start_cost / site.hours, started)
        site.pay("starts", self.stop_cost / site.hours, stopped)
        if self.min_up or self.ramp:
            site.at_most(self._recent(site, "started", started, self.min_up), on, limit="min_up")
        if self.min_down or self.ramp:
            site.at_most(self._recent(site, "stopped", stopped, self.min_down), site.sized(1.0) - on, limit="min_down")
        if site.measured and (lasted := site.state.get("duration_hours", self.initial_duration)) is not None:
            field = "min_up" if was_on else "min_down"
            left = max(site.timeline.steps_in(getattr(self, field) - lasted), 0)
            site.equal(on[:left], was_on * site.largest, limit=field)
        return Switching(on, started, stopped)

    def _recent(self, site: "Site", name: str, events: "Terms", hours: float) -> "Terms":
        """The sum of the events in each step and in those less than `hours` before it."""
        if (count := site.timeline.steps_in(hours) - 1) < 1:
            return events
        return sum(site.preceding(name, events, np.zeros(count), relaxable=True), events)

    def _limit_ramp(self, site: "Site", load: "Terms", switching: Switching) -> None:
        if self.ramp is None:
            return
        known = site.state.get("load_kw", self.initial_load)
        before = site.preceding("load", load, None if known is None else np.array([known]))[0]
        share = self.ramp * site.hours
        rise = fall = site.sized(share)
        if switching.started is not None and switching.stopped is not None:
            jump = np.maximum(self.least_load - share, 0.0)
            rise, fall = rise + switching.started * jump, fall + switching.stopped * jump
        site.at_most(load - before, rise, limit="ramp")
        site.at_most(before - load, fall, limit="ramp")
