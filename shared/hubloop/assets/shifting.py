"""Demand response: load that moves in time."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from hubloop.arrays import Floats
from hubloop.community.fields import Duration, EnergyPrice, Measure, Ratio, Section, Share, VaryingPrice
from hubloop.times import HOUR

if TYPE_CHECKING:
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


class PriceResponse(Section):
    """Load moves down only in an hour that is dearer than the one before, and up only in one that is cheaper.

    It moves by at most tanh(2 × |change| / (stiffness × (|price| + |price before|))) of itself.
    """

    price: VaryingPrice
    """The price that it follows."""
    stiffness: Ratio = 1.0
    """The lower it is, the more load a change moves."""

    def shares(self, site: "Site") -> tuple[Floats, Floats]:
        """The most that moves up and down in each step."""
        timeline = site.timeline
        length = max(timeline.step_seconds, HOUR)
        starts = timeline.starts - timeline.wall % HOUR
        now, before = (site.values_over(self.price, at, at + length) for at in (starts, starts - length))
        level = self.stiffness * (np.abs(now) + np.abs(before))
        change = np.tanh(np.divide(2 * (now - before), level, out=np.zeros(site.steps), where=level > 0))
        return np.maximum(-change, 0.0), np.maximum(change, 0.0)


@dataclass(frozen=True, eq=False)
class Moves:
    """In kW."""

    up: "Terms"
    down: "Terms"
    most_up: Floats
    most_down: Floats


class Shift(Section):
    """Load that can move in time: Σ moved up = recovery × Σ moved down, in each window."""

    share: Share
    """Each step's load moves up or down by at most this share of it."""
    window: Annotated[Duration, Field(gt=0)] = 24.0
    """The moves cancel within each window, counted from local midnight."""
    price: EnergyPrice = 0.0
    """The incentive, per kWh moved down."""
    recovery: Annotated[float, Field(ge=0, le=10), Measure("1")] = 1.0
    """The kWh that come back for each kWh moved down: above 1 for heating and cooling, 0 for light."""
    follows: PriceResponse | None = None
    """Limits the moves further, by the change of a price from hour to hour."""

    def moves(self, site: "Site", load: Floats) -> Moves:
        shares = self.follows.shares(site) if self.follows else (1.0, 1.0)
        most_up, most_down = (np.minimum(share, self.share) * load for share in shares)
        up, down = site.variable(most_up, limit="shift.share"), site.variable(most_down, limit="shift.share")
        windows = site.timeline.windows(self.window)
        # What has moved up so far in the first window is made good, as far as that is still possible.
        first = site.hours * (windows == windows[0])
        owed = np.zeros(windows[-1] - windows[0] + 1)
        owed[0] = np.clip(-site.state.get("shifted_kwh", 0.0), -self.recovery * most_down @ first, most_up @ first)
        site.equal(site.sums((up - down * self.recovery) * site.hours, windows), owed)
        if self.recovery != 1:
            site.exclusive(up, down)
        site.pay("load shifting", self.price, down)
        site.count("shifted_kwh", down)
        site.report("shifted_kw", up - down)
        return Moves(up, down, most_up, most_down)
