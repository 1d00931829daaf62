"""A community that has nothing to decide needs no optimiser: its demands and renewables run as they come."""

import numpy as np

from hubloop.arrays import Flags
from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.community.design_rules import DesignRules
from hubloop.community.fields import ELECTRICITY, Varying
from hubloop.community.inputs import Inputs
from hubloop.model.sizes import Place
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline


def as_it_comes(inputs: Inputs, timeline: Timeline) -> tuple[Quantities, Flags] | None:
    """The schedule, and the steps in which some of it could be curtailed. None if there is more to decide."""
    community = inputs.community
    limits = [limit for one in community.members.values() for limit in (one.import_limit, one.export_limit)]
    supplies = [one for one in community.supplies.values() if one.carrier == ELECTRICITY]
    if len(supplies) != 1 or community.reserve or community.design != DesignRules(spaces=community.design.spaces):
        return None
    (supply,) = supplies
    limits += [supply.import_limit, supply.export_limit, supply.annual_limit]
    if supply.size is not None or supply.buy_price is None or any(limit is not None for limit in limits):
        return None
    quantities, curtailable = {}, np.zeros(timeline.steps, dtype=bool)
    for member, name, asset in community.assets():
        shape: Varying | None = None
        if isinstance(asset, Demand) and not asset.shift and asset.lost_load_price is None:
            shape, factor = asset.power, -1.0
        elif isinstance(asset, Renewable) and supply.sell_price is not None:
            shape, factor = asset.profile, asset.existing
        if shape is None or asset.draws() | asset.delivers() != {ELECTRICITY}:
            return None
        delivered = factor * inputs.values(shape, timeline.starts, timeline.ends)
        quantities[Place("assets", member, name), f"{ELECTRICITY}_kw", ""] = delivered
        if isinstance(asset, Renewable) and asset.curtailable:
            curtailable |= delivered > 0
    return quantities, curtailable
