"""The fee on electricity that members share."""

from typing import TYPE_CHECKING

import numpy as np

from hubloop.community.fields import ELECTRICITY
from hubloop.model.builder import Terms
from hubloop.model.sizes import Place

if TYPE_CHECKING:
    from hubloop.model.operation import Operation


def pay_sharing_fee(operation: "Operation") -> None:
    """shared = Σ the members' imports − the community's import. Of several supplies, the highest fee holds."""
    builder, timeline, supplies = operation.builder, operation.timeline, operation.inputs.community.supplies
    members = operation.network.members_using(ELECTRICITY)
    fees = {name: operation.values(one.sharing_fee) for name, one in supplies.items() if one.carrier == ELECTRICITY}
    if len(members) < 2 or not any(fee.any() for fee in fees.values()):
        return
    taken: Terms = np.zeros(timeline.steps)
    for member in members:
        imports = builder.variables(timeline.steps)
        builder.at_most(operation.net(member), imports)
        taken = taken + imports
    shared, fee = builder.variables(timeline.steps), np.max(list(fees.values()), axis=0)
    builder.at_most(taken - sum(operation.exchanges[name].imports for name in fees), shared)
    place = Place("supplies", "", max(fees, key=lambda name: fees[name].sum()))
    operation.add(("cost", "sharing fee", place), shared * (fee * timeline.weights))
