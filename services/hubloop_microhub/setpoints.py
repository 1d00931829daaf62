"""What the devices are told of a plan, and what is remembered of the appliances that it starts."""

from collections.abc import Mapping

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.appliance import Appliance
from hubloop.assets.asset import Asset
from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.assets.thermal import Thermal
from hubloop.v1 import gateway_pb2, microhub_pb2
from hubloop_microhub.situation import Situation

_NOTHING_KW = 1e-6


def step_of(plan: microhub_pb2.RollingPlan, now: int) -> int | None:
    """None if the plan does not reach that far."""
    if not plan.edges or not plan.edges[0] <= now < plan.edges[-1]:
        return None
    return int(np.searchsorted(plan.edges, now, "right")) - 1


def setpoints_of(situation: Situation, member: str, plan: microhub_pb2.RollingPlan) -> list[gateway_pb2.Value]:
    """The plan may be an old one. A device that is told nothing follows its own safe rule."""
    if (step := step_of(plan, situation.start)) is None:
        return []
    planned: dict[str, dict[str, Floats]] = {}
    for row in plan.schedule:
        planned.setdefault(row.asset, {})[row.quantity] = np.array(row.values[: step + 1])
    assets, values = situation.inputs.community.members[member].assets, []
    for name, quantities in planned.items():
        now = {quantity: float(series[-1]) for quantity, series in quantities.items()}
        state, told = situation.states.get((member, name), {}), {}
        if isinstance(assets.get(name), Appliance) and "start" in quantities:
            told = {"start": float(_is_due(quantities["start"], plan, state.get("started_at", 0.0)))}
        elif step and state.get("plugged_in") and not now.get("plugged_in"):
            pass  # An old plan knew nothing of this stay, so the vehicle had better charge.
        elif name in assets:
            told = _commands(assets[name], now)
        told |= {"sent_kw": now["sent_kw"]} if "sent_kw" in now else {}
        values += [gateway_pb2.Value(asset=name, quantity=quantity, value=value) for quantity, value in told.items()]
    return values


def _commands(asset: Asset, now: Mapping[str, float]) -> dict[str, float]:
    """What was only forecast is not commanded: a plant is capped only if the plan curtails it."""
    wanted = [quantity for quantity in now if quantity.endswith("_kw") or quantity == "on"]
    if isinstance(asset, Renewable):
        wanted = [f"{asset.carrier}_kw"] if now.get("curtailed_kw", 0.0) > _NOTHING_KW else []
    elif isinstance(asset, Demand) and asset.power is not None:
        wanted = ["shifted_kw", "lost_kw"]
    elif isinstance(asset, Thermal):
        wanted += ["min_temperature_c", "max_temperature_c"]
    return {quantity: now[quantity] for quantity in wanted if quantity in now}


def _is_due(starts: Floats, plan: microhub_pb2.RollingPlan, started_at: float) -> bool:
    """Whether the plan has a start by now that has not taken place."""
    steps = np.flatnonzero(starts > 0.5)
    return len(steps) > (started_at >= plan.edges[0]) and started_at < plan.edges[int(steps[-1])]


def starts_seen(situation: Situation, member: str, told: list[gateway_pb2.Value]) -> dict[str, int]:
    """By appliance, its latest start: as it reports it, or else as it is told to now."""
    found, now, zone = {}, situation.start, situation.inputs.community.timezone
    starting = {value.asset for value in told if value.quantity == "start" and value.value > 0.5}
    for name, asset in situation.inputs.community.members[member].assets.items():
        if not isinstance(asset, Appliance):
            continue
        state = situation.states.get((member, name), {})
        if name in starting and not state.get("reports_start"):
            found[name] = max(now, *(opens for opens, _ in asset.windows(now, now + situation.cycle_seconds, zone)), 0)
        elif "started_at" in state:
            found[name] = int(np.ceil(state["started_at"]))
    return found
