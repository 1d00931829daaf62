"""Why each asset does what it does in the present cycle, in words for the member. All of it is read from the plan."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Flags, Floats, Integers
from hubloop.assets.appliance import Appliance
from hubloop.assets.battery import Battery
from hubloop.assets.ev import Ev
from hubloop.assets.thermal import Thermal
from hubloop.community.schema import Community
from hubloop.times import local
from hubloop.v1 import microhub_pb2

_NOTHING_KW = 0.005
_MISSED = {
    "departure_soc": "It cannot reach its target, and will leave {amount:.1f} kWh short.",
    "min_temperature": "It cannot be kept warm enough all the time, and comes as close as it can.",
    "max_temperature": "It cannot be kept cool enough all the time, and comes as close as it can.",
    "min_soc": "It is below its minimum level, and recovers as fast as it can.",
    "latest": "It cannot finish by its deadline, and runs as early as it can.",
}


@dataclass(frozen=True, eq=False)
class _View:
    """A plan from the present step on."""

    edges: Integers
    net_kw: Floats
    price: Floats
    prices_until: int
    community: Community

    def time(self, step: int) -> str:
        now, then = (local(self.edges[one], self.community.timezone) for one in (0, step))
        return f"{then:%H:%M}" + " tomorrow" * (then.date() > now.date())

    def cost(self, step: int) -> str:
        expected = " (expected, as prices are not yet published)" * bool(self.edges[step] >= self.prices_until)
        return f"{self.price[step]:.2f} {self.community.currency} a kWh{expected}"

    def next(self, flags: Flags) -> int | None:
        return int(flags[1:].argmax()) + 1 if flags[1:].any() else None


def reasons_of(
    community: Community, member: str, plan: microhub_pb2.RollingPlan, step: int
) -> Iterator[microhub_pb2.Reason]:
    view = _View(
        np.array(plan.edges[step:]),
        np.array(plan.net_kw[step:]),
        np.array(plan.price[step:]),
        plan.prices_until,
        community,
    )
    for name, asset in community.members[member].assets.items():
        planned = {one.quantity: np.array(one.values[step:]) for one in plan.schedule if one.asset == name}
        if not planned:
            continue
        if isinstance(asset, Battery):
            text = _battery(view, asset, planned)
        elif isinstance(asset, Ev):
            text = _car(view, asset, planned)
        elif isinstance(asset, Thermal):
            text = _thermal(view, planned)
        elif isinstance(asset, Appliance):
            text = _appliance(view, planned[f"{asset.carrier}_kw"], planned["start"])
        else:
            continue
        missed = [
            _MISSED[one.wish].format(amount=one.amount)
            for one in plan.shortfalls
            if one.asset == name and one.wish in _MISSED
        ]
        yield microhub_pb2.Reason(asset=name, text=" ".join([text, *missed]))


def _battery(view: _View, battery: Battery, planned: Mapping[str, Floats]) -> str:
    flow, level = planned["electricity_kw"], planned["level_kwh"][0]
    giving = np.where(flow > _NOTHING_KW, view.price, -np.inf)
    dearest = int(giving.argmax()) if np.isfinite(giving).any() else None
    if flow[0] < -_NOTHING_KW:
        source = "from your own surplus" if view.net_kw[0] <= _NOTHING_KW else f"while electricity costs {view.cost(0)}"
        use = (
            ""
            if dearest is None
            else f" It gives that back at {view.time(dearest)}, when it is worth {view.cost(dearest)}."
        )
        return f"It charges with {-flow[0]:.1f} kW {source}.{use}"
    if flow[0] > _NOTHING_KW:
        purpose = "sells" if view.net_kw[0] < -_NOTHING_KW else "covers your own use with"
        return f"It {purpose} {flow[0]:.1f} kW, since electricity is worth {view.cost(0)} now."
    refill = view.next(flow < -_NOTHING_KW)
    if level <= battery.min_soc * battery.largest + 0.01 and refill:
        return f"It is empty, and charges at {view.time(refill)}, when electricity costs {view.cost(refill)}."
    if dearest:
        return f"It keeps its {level:.1f} kWh for {view.time(dearest)}, when electricity is worth {view.cost(dearest)}."
    return "It rests, since no difference in price over the next day pays for its losses and wear."


def _car(view: _View, car: Ev, planned: Mapping[str, Floats]) -> str:
    flow, there = planned["electricity_kw"], planned["plugged_in"] > 0.5
    if not there[0]:
        return "It is not plugged in." + (
            f" It is expected at {view.time(back)}." if (back := view.next(there)) else ""
        )
    stop = view.next(~there) or len(there)
    share = planned["level_kwh"][stop - 1] / (car.largest * car.count or 1)
    goal = f"It will have {share:.0%} at {view.time(stop)}" + (", when it leaves." if stop < len(there) else ".")
    if flow[0] > _NOTHING_KW:
        return f"It feeds back {flow[0]:.1f} kW, since electricity is worth {view.cost(0)} now. {goal}"
    if flow[0] < -_NOTHING_KW:
        cheap = view.price[0] <= np.median(view.price[:stop]) + 1e-9
        why = "which is among the cheapest before it leaves" if cheap else "since the cheaper hours are not enough"
        return f"It charges with {-flow[0]:.1f} kW at {view.cost(0)}, {why}. {goal}"
    if later := view.next(flow[:stop] < -_NOTHING_KW):
        prices = f"{view.cost(later)}, against {view.cost(0)} now"
        return f"It waits until {view.time(later)}, when electricity costs {prices}. {goal}"
    return f"It needs no more charge. {goal}"


def _thermal(view: _View, planned: Mapping[str, Floats]) -> str:
    taken = -np.sum([values for quantity, values in planned.items() if quantity.endswith("_kw")], axis=0)
    now, lowest, highest = (planned[f"{field}temperature_c"][0] for field in ("", "min_", "max_"))
    where = f"It will be at {now:.1f} °C at {view.time(1)}, and its band is {lowest:g} to {highest:g} °C."
    if taken[0] <= _NOTHING_KW:
        later = view.next(taken > _NOTHING_KW)
        return f"It needs no energy {f'until {view.time(later)}' if later else 'over the next day'}. {where}"
    pause = view.next((taken <= _NOTHING_KW) & (view.price > view.price[0] + 0.005))
    ahead = f", and can pause at {view.time(pause)}, when electricity costs {view.cost(pause)}" if pause else ""
    return f"It takes {taken[0]:.2f} kW while electricity costs {view.cost(0)}{ahead}. {where}"


def _appliance(view: _View, flow: Floats, start: Floats) -> str:
    if start[0] > 0.5:
        return f"It starts now, while electricity costs {view.cost(0)}."
    if flow[0] < -1e-6:
        return f"It runs until {view.time(view.next(flow > -1e-6) or len(flow))}, and is never interrupted."
    if later := view.next(start > 0.5):
        return (
            f"It starts at {view.time(later)}, the best time in its window, when electricity costs {view.cost(later)}."
        )
    return "It has no run in the next day."
