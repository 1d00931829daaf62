"""How assets hold reserve. Up is more electricity for the community, and down is less."""

from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from hubloop.community.fields import Section, VaryingFee, VaryingPower

if TYPE_CHECKING:
    from hubloop.assets.store import Cells
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


class Reserving(Section):
    """An asset that can change its electricity at short notice."""

    reserve_price: VaryingFee | None = None
    """Per kW and hour held. Absent: it holds no reserve."""
    reserve_down_price: VaryingFee | None = None
    """For downward reserve, where that differs."""
    reserve_limit: VaryingPower | None = None
    """The most that it holds in each direction."""

    @model_validator(mode="after")
    def _has_reserve_price(self) -> Self:
        if self.reserve_price is None and (self.reserve_down_price, self.reserve_limit) != (None, None):
            raise ValueError("`reserve_down_price` and `reserve_limit` need a `reserve_price`")
        return self

    def holds_reserve(self, site: "Site") -> bool:
        return self.reserve_price is not None and site.reserve is not None

    def hold(self, site: "Site", room_up: ArrayLike, room_down: ArrayLike) -> "tuple[Terms, Terms]":
        """The upward and downward reserve held, each within its room."""
        assert site.reserve is not None
        assert self.reserve_price is not None
        down_price = self.reserve_price if self.reserve_down_price is None else self.reserve_down_price
        held = []
        for side, room, price in (("up", room_up, self.reserve_price), ("down", room_down, down_price)):
            if getattr(site.reserve, side) is None:
                held.append(np.zeros(site.steps))
                continue
            most = np.inf if self.reserve_limit is None else site.values(self.reserve_limit)
            held.append(power := site.variable(most, limit="reserve_limit"))
            site.at_most(power, room, limit="size" if hasattr(self, "size") else "shift.share")
            site.pay("reserve", site.values(price), power)
            site.report_flow(f"reserve_{side}", power)
        return held[0], held[1]


def stored_reserve(
    site: "Site", cells: "Cells", charge: "Terms", discharge: "Terms", most: "Terms", feeds: bool = True
) -> "tuple[Terms, Terms] | None":
    """The energy and the room that a store must have spare at each step's end, for the reserve that it holds.

    energy = up × duration / discharge_efficiency, and room = down × duration × charge_efficiency.
    """
    if not cells.holds_reserve(site):
        return None
    assert site.reserve is not None
    able = np.ones(site.steps) if most.dtype == object else 1.0 * (most > 0)
    up, down = cells.hold(site, (most * float(feeds) + charge - discharge) * able, (most - charge + discharge) * able)
    duration = site.reserve.duration
    energy, room = up * (duration / cells.discharge_efficiency), down * (duration * cells.charge_efficiency)
    if not feeds:
        energy = up * (np.minimum(duration, site.hours) * cells.charge_efficiency)
    if not ((rest := np.maximum(site.hours - duration, 0.0)) > 0).any():
        return energy, room
    # A call at the step's start ends before the step does, and cannot count on what flows after it.
    later = (charge * cells.charge_efficiency - discharge / cells.discharge_efficiency) * rest
    spare = site.variable(), site.variable()
    for needed, least, sign in zip(spare, (energy, room), (1.0, -1.0), strict=True):
        site.at_most(least, needed)
        site.at_most(least + later * sign, needed)
    return spare
