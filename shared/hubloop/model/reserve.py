"""The reserve requirement, which is cleared together with energy."""

from typing import TYPE_CHECKING

import numpy as np

from hubloop.community.fields import ELECTRICITY
from hubloop.community.reserve import Reserve, ReserveShares
from hubloop.model.builder import Terms
from hubloop.model.problem import Balance
from hubloop.model.sizes import Place

if TYPE_CHECKING:
    from hubloop.model.operation import Operation

RESERVE = Place("reserve", "", "reserve")


def require_reserve(operation: "Operation", reserve: Reserve) -> None:
    """Σ held + shortage = required, in each direction. The rows' duals are the prices of reserve."""
    builder, timeline = operation.builder, operation.timeline
    for side, wanted in (("up", reserve.up), ("down", reserve.down)):
        if wanted is None:
            continue
        required = _by_shares(operation, wanted) if isinstance(wanted, ReserveShares) else operation.values(wanted)
        offers = (terms for (_, quantity, _), terms in operation.reports.items() if quantity == f"reserve_{side}_kw")
        held: Terms = sum(offers, np.zeros(timeline.steps))
        if reserve.shortage_price is not None:
            short = builder.variables(timeline.steps)
            operation.add(("cost", "reserve shortage", RESERVE), short * (timeline.weights * reserve.shortage_price))
            operation.reports[RESERVE, f"{side}_shortage_kw", ""] = short
            held = held + short
        operation.reports[RESERVE, f"{side}_required_kw", ""] = required
        operation.reserve_rows[side] = rows = builder.equal(held, required)
        unlimited = {"": np.full(timeline.steps, np.inf)}
        builder.balances.append(Balance(f"{side}ward reserve", None, rows, unlimited, timeline))


def _by_shares(operation: "Operation", shares: ReserveShares) -> Terms:
    required: Terms = shares.load * operation.network.needed(ELECTRICITY)
    for member, name, asset in operation.inputs.community.assets():
        if share := {"wind": shares.wind, "pv": shares.pv}.get(asset.type):
            required = required + operation.reports[Place("assets", member, name), f"{ELECTRICITY}_kw", ""] * share
    return required
