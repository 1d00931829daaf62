"""A cycle's inputs as a member means them: with its preferences, and with what it remembers."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from hubloop.assets.appliance import Appliance
from hubloop.assets.asset import Asset
from hubloop.assets.ev import Ev
from hubloop.assets.thermal import Thermal
from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.series.series import Series
from hubloop.v1 import microhub_pb2
from hubloop_microhub.preferences import current, retimed, temperatures_of, weights_of
from hubloop_microhub.setpoints import step_of
from hubloop_microhub.situation import Situation

_OVERRUN = 0.25
"""A programme is planned to end in time even if it takes this share longer."""


def as_intended(situation: Situation, memories: Mapping[str, microhub_pb2.MemberMemory]) -> Situation:
    """`memories` are by member."""
    community, series = situation.inputs.community, dict[str, Series]()
    members, states, now = dict(community.members), dict(situation.states), situation.start
    for member, memory in memories.items():
        wanted, assets = current(memory.preferences, now), dict(members[member].assets)
        for name, quantity, value in _expected(memory.plan, now):
            states[member, name] = {quantity: value, **states.get((member, name), {})}
        for name, (given, until) in temperatures_of(wanted).items():
            if isinstance(asset := assets.get(name), Thermal):
                assets[name] = _rebanded(situation, asset, given, until, f"{member}.{name}", series)  # type: ignore[assignment]
        for wish in wanted.cars:
            if isinstance(car := assets.get(wish.asset), Ev):
                plugged_in = states.get((member, wish.asset), {}).get("plugged_in", 0.0) > 0.5
                assets[wish.asset] = retimed(car, wish, plugged_in, now, community.timezone)
        deadlines = {run.asset: run.latest for run in wanted.deadlines}
        for name, appliance in assets.items():
            if isinstance(appliance, Appliance):
                state = _progress(situation, appliance, states.get((member, name), {}), memory.started_at.get(name))
                states[member, name] = state | _deadline(situation, appliance, state, deadlines.get(name))
        update = {"assets": assets, "weights": weights_of(wanted, members[member])}
        members[member] = members[member].model_copy(update=update)
    known = ChainMap(series, situation.inputs.series) if series else situation.inputs.series  # type: ignore[arg-type]
    return replace(situation, inputs=Inputs(community.model_copy(update={"members": members}), known), states=states)


def surprises_of(
    situation: Situation, memories: Mapping[str, microhub_pb2.MemberMemory]
) -> dict[tuple[str, str, str], float]:
    """By member, asset and quantity: how far a measured state lies above what the last cycle's plan foresaw."""
    found = {}
    for member, memory in memories.items():
        if step_of(memory.plan, situation.start) == 1:
            for name, quantity, value in _expected(memory.plan, situation.start):
                if quantity in (state := situation.states.get((member, name), {})) and state.get("plugged_in", 1):
                    found[member, name, quantity] = state[quantity] - value
    return found


def _expected(plan: microhub_pb2.RollingPlan, now: int) -> Iterator[tuple[str, str, float]]:
    """The states that the last plan foresaw for now. They stand in for those that a device has not reported."""
    if step := step_of(plan, now):
        away = {row.asset for row in plan.schedule if row.quantity == "plugged_in" and not row.values[step - 1]}
        for row in plan.schedule:
            if row.quantity in ("level_kwh", "temperature_c") and row.asset not in away:
                yield row.asset, row.quantity, row.values[step - 1]


def _rebanded(
    situation: Situation, asset: Thermal, given: Mapping[str, float], until: int, name: str, series: dict[str, Series]
) -> Asset:
    """The side of the band that is not given makes way for the one that is."""
    starts, ends = situation.edges[:-1], situation.edges[1:]
    holds, values = starts < (until or np.inf), {}
    for field in {"min_temperature", "max_temperature", *given}:
        usual = getattr(asset, field)
        values[field] = situation.inputs.values(given[field] if usual is None else usual, starts, ends)
        values[field] = np.where(holds, given.get(field, values[field]), values[field])
    if "min_temperature" in given:
        values["max_temperature"] = np.maximum(values["max_temperature"], values["min_temperature"])
    values["min_temperature"] = np.minimum(values["max_temperature"], values["min_temperature"])
    series |= {
        f"preferred {name}.{key}": Series(situation.start, situation.cycle_seconds, one) for key, one in values.items()
    }
    return asset.model_copy(update={field: SeriesUse(series=f"preferred {name}.{field}") for field in values})


def _progress(
    situation: Situation, appliance: Appliance, reported: Mapping[str, float], remembered: int | None
) -> dict[str, float]:
    """The latest start that either side knows, since an appliance may forget it, or never report it at all."""
    state = {**reported, "reports_start": float("started_at" in reported)}
    if remembered is not None:
        state["started_at"] = max(state.get("started_at", 0), remembered)
    if state.get("running") and state.get("started_at", 0) < situation.start - 2 * appliance.seconds:
        # Someone has started it by hand, within the last cycle.
        state["started_at"] = situation.start - min(situation.cycle_seconds, appliance.seconds) // 2
    return state


def _deadline(
    situation: Situation, appliance: Appliance, state: Mapping[str, float], wanted: int | None
) -> dict[str, float]:
    """For the first run to come: the member's own deadline if it has one, and a little earlier where there is room."""
    now, step, seconds = situation.start, situation.cycle_seconds, appliance.seconds
    windows = appliance.windows(now, max(int(situation.edges[-1]), wanted or 0), situation.inputs.community.timezone)
    began = state.get("started_at", appliance.assumed_start(now, windows))
    if not (pending := [window for window in windows if window[0] > began]):
        return {}
    earliest, latest = pending[0]
    if wanted and earliest < wanted and not any(earliest < other < wanted for other, _ in pending):
        latest = wanted
    soonest_end = now + -(min(now - earliest, 0) // step) * step + seconds
    return {"deadline_at": min(latest, max(latest - _OVERRUN * seconds, soonest_end))}
