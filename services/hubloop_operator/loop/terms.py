"""The terms of a cycle, as the market and the members are told them."""

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.assets.appliance import Appliance
from hubloop.assets.conversion import Conversion
from hubloop.assets.demand import Demand
from hubloop.assets.sized import Sized
from hubloop.assets.supply import Supply
from hubloop.community.fields import ELECTRICITY, Varying
from hubloop.community.inputs import Inputs
from hubloop.v1 import control_pb2, dispatch_pb2, market_pb2

_PRICE_WITHOUT_ANY = 0.3
_DEVICE_ERROR = 0.35
"""Of a machine's rated power: a fifth for its efficiency, and the rest for its thermostat's corrections."""


def supply_terms(inputs: Inputs, edges: Integers, *, first_month: bool) -> list[control_pb2.SupplyTerms]:
    def values(value: Varying | None, absent: float = 0.0) -> Floats:
        return inputs.values(absent if value is None else value, edges[:-1], edges[1:])

    def limit(supply: Supply, price: Varying | None, most: Varying | None) -> list[float]:
        size = 0.0 if price is None else np.inf if supply.size is None else supply.largest
        return list(np.minimum(values(most, np.inf), size).tolist())

    return [
        control_pb2.SupplyTerms(
            name=name,
            carrier=supply.carrier,
            buy_price=(values(supply.buy_price) + supply.variable_om).tolist(),
            sell_price=values(supply.sell_price).tolist(),
            import_limit=limit(supply, supply.buy_price, supply.import_limit),
            export_limit=limit(supply, supply.sell_price, supply.export_limit),
            imbalance_price=values(supply.imbalance_price).tolist(),
            sharing_fee=values(supply.sharing_fee).tolist(),
            peak_price=supply.peak_price,
            peak_so_far=supply.peak_so_far if first_month else 0.0,
            members=supply.members or (),
        )
        for name, supply in inputs.community.supplies.items()
    ]


def carrier_prices(inputs: Inputs, edges: Integers) -> dict[str, float]:
    """The mean buying price of each carrier. One that no supply sells costs what it does to make from one that is."""
    bought: dict[str, float] = {}
    for supply in inputs.community.supplies.values():
        if supply.buy_price is not None and supply.size != 0:
            price = float(inputs.values(supply.buy_price, edges[:-1], edges[1:]).mean())
            bought[supply.carrier] = min(price, bought.get(supply.carrier, np.inf))
    made: dict[str, float] = {}
    for _, _, asset in inputs.community.assets():
        for mode in asset.modes() if isinstance(asset, Conversion) and asset.largest else ():
            carrier, amount = next(iter(mode.yields.items()))
            if mode.input in bought and (mean := float(inputs.values(amount, edges[:-1], edges[1:]).mean())) > 0:
                made[carrier] = min(bought[mode.input] / mean, made.get(carrier, np.inf))
    return made | bought


def price_scale(inputs: Inputs, edges: Integers) -> float:
    """The size of electricity's prices over a horizon, in whatever currency."""
    grids = [supply for supply in inputs.community.supplies.values() if supply.carrier == ELECTRICITY]
    prices = [price for grid in grids for price in (grid.buy_price, grid.sell_price, grid.imbalance_price) if price]
    sizes = [float(np.abs(inputs.values(price, edges[:-1], edges[1:])).mean()) for price in prices]
    return max(sizes, default=0) or abs(carrier_prices(inputs, edges).get(ELECTRICITY, 0)) or _PRICE_WITHOUT_ANY


def participants(inputs: Inputs, edges: Integers) -> list[market_pb2.Participant]:
    """The bound on a bid is ten times all that a member has. It is there to catch nonsense, and not to bind."""
    sizes = dict.fromkeys(inputs.community.members, 10.0)
    for member, _, asset in inputs.community.assets():
        if isinstance(asset, Sized):
            sizes[member] += asset.largest * getattr(asset, "count", 1)
        elif isinstance(asset, Demand) and asset.power is not None:
            sizes[member] += float(inputs.values(asset.power, edges[:-1], edges[1:]).max())
        elif isinstance(asset, Demand):
            sizes[member] += (asset.annual_energy or 0) / 100
        else:
            sizes[member] += max((phase.power for phase in getattr(asset, "phases", ())), default=0)
    return [market_pb2.Participant(member=member, most_kw=10 * size) for member, size in sizes.items()]


def device_spread_kw(inputs: Inputs, edges: Integers) -> float:
    """How far the power of machines may well be from their set-points' in one step, if their errors are independent.

    A heat pump is told its heat, and an appliance when to start. What they then take is up to the real device.
    """
    powers = []
    for _, _, asset in inputs.community.assets():
        if isinstance(asset, Appliance) and asset.carrier == ELECTRICITY:
            powers.append(max(phase.power for phase in asset.phases))
        elif isinstance(asset, Conversion) and ELECTRICITY in asset.draws() and asset.largest:
            yields = [inputs.values(next(iter(mode.yields.values())), edges[:1], edges[1:2]) for mode in asset.modes()]
            powers.append(asset.largest / (1.0 if asset.size_counts_input else max(float(np.min(yields)), 0.1)))
    return _DEVICE_ERROR * float(np.linalg.norm(powers))


def without_schedules(plan: dispatch_pb2.Plan) -> dispatch_pb2.Plan:
    """The market needs only net powers. Schedules would take a large community beyond the largest message."""
    brief = dispatch_pb2.Plan(start=plan.start, step_seconds=plan.step_seconds, bid_kw=plan.bid_kw)
    for part in plan.members:
        brief.members.add(member=part.member, net_kw=part.net_kw)
    return brief


def link_terms(inputs: Inputs) -> list[market_pb2.LinkTerms]:
    return [
        market_pb2.LinkTerms(name=name, sender=link.sender, receiver=link.receiver, price=getattr(link, "price", 0))
        for name, link in inputs.community.links.items()
    ]
