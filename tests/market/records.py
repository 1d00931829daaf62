"""Cycles to settle, written briefly."""

from math import inf

from hubloop.v1 import control_pb2, market_pb2

JANUARY = 1767225600


def grid(buy=0.3, sell=0.1, *, steps=1, imbalance=0.0, fee=0.0, imports=inf, exports=inf, **more):
    values = {"buy_price": buy, "sell_price": sell, "import_limit": imports, "export_limit": exports}
    values |= {"imbalance_price": imbalance, "sharing_fee": fee}
    lists = {key: value if isinstance(value, list) else [value] * steps for key, value in values.items()}
    return control_pb2.SupplyTerms(**{"name": "grid", "carrier": "electricity"} | lists | more)


def record(metered, supplies=None, *, cycle=JANUARY, plans=None, alone=None, price=0.0):
    """An hour, so that a kW is a kWh. Everyone was metered at what it had agreed."""
    made = market_pb2.CycleRecord(seconds=3600, supplies=[grid()] if supplies is None else supplies, settled=True)
    made.clearing.CopyFrom(market_pb2.Clearing(cycle=cycle, rounds=1, ending=market_pb2.ENDING_CONVERGED, price=price))
    if plans:
        made.clearing.bid_kw = sum(plans.values())
    for name, net_kw in metered.items():
        more = {"plan_kw": (plans or {}).get(name), "alone_kw": (alone or {}).get(name)}
        made.members.add(member=name, agreed_kw=net_kw, metered_kw={"electricity": net_kw}, **more)
    return made
