"""A charging station that vehicles share."""

from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from hubloop.arrays import Floats
from hubloop.assets.sized import Plant

if TYPE_CHECKING:
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


class Charger(Plant):
    """Σ the vehicles' power ≤ size, and Σ their time on a plug ≤ points × the step. Sized in kW.

    The vehicles draw the energy, and a plug may change hands within a step.
    """

    type: Literal["charger"] = "charger"
    points: Annotated[int, Field(ge=1)] | None = None
    """How many vehicles it serves at a time. Absent: all that are there."""

    def build(self, site: "Site") -> None:
        site.pool(site.name_of("size")).offered.append(site.sized(1.0))
        if self.points is not None:
            site.pool(site.name_of("points")).offered.append(np.full(site.steps, float(self.points)))

    def use(self, site: "Site", name: str, flow: "Terms", there: Floats, each: float, active: "Terms | None") -> None:
        """For a vehicle's site: it moves `flow` through this charger, at up to `each` kW a vehicle."""
        place, each = site.place._replace(name=name), min(each, self.largest)
        site.pool(f"{place}.size").used.append(flow)
        site.pay("variable upkeep", self.variable_om, flow)
        if ((there > 0) & (there < 1)).any():
            site.builder.at_most(flow, site.size_of(place) * there, f"{place}.size")
        if self.points is not None and each > 0:
            plugs = flow / each
            if active is not None:
                plugs = site.variable()
                site.at_most(flow / each, plugs)
                site.at_most(active * there, plugs)
            site.pool(f"{place}.points").used.append(plugs)
