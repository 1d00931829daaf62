"""The state that a schedule leaves behind, for a plan to start from."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.conversion import Conversion
from hubloop.assets.ev import Ev
from hubloop.community.inputs import Inputs
from hubloop.model.sizes import Place
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop.times import local

States: TypeAlias = Mapping[tuple[str, str], Mapping[str, float]]
"""By member and asset, and then by quantity. A supply's member is empty."""

CARRIED = ("level_kwh", "temperature_c", "on")
"""The quantities whose value at the end of a step is a state."""


def states_after(quantities: Quantities, inputs: Inputs, timeline: Timeline, before: States, steps: int) -> States:
    """The state once so many steps of a plan have passed."""
    rows: dict[Place, dict[str, Floats]] = {}
    for (place, quantity, share), values in quantities.items():
        if not share:
            rows.setdefault(place, {})[quantity] = values[:steps]
    found: dict[tuple[str, str], dict[str, float]] = {}
    for member, name, asset in inputs.community.assets():
        own = rows.get(Place("assets", member, name), {})
        state = {key: float(values[-1]) for key, values in own.items() if key in CARRIED}
        if isinstance(asset, Ev) and not _stays_on(asset, int(timeline.ends[steps - 1]), timeline):
            state = {}
        if isinstance(asset, Conversion):
            state |= _unit_state(asset, own, timeline.hours[:steps], before.get((member, name), {}))
        if state:
            found[member, name] = state
    months = [
        local(at, timeline.timezone).strftime("%Y%m") for at in (*timeline.starts[:steps], timeline.ends[steps - 1])
    ]
    for name, supply in inputs.community.supplies.items():
        if supply.peak_price:
            so_far = before.get(("", name), {}).get("peak_kw", supply.peak_so_far) * (months[0] == months[-1])
            imports = rows[Place("supplies", "", name)]["import_kw"][np.array(months[:-1]) == months[-1]]
            found["", name] = {"peak_kw": float(imports.max(initial=so_far))}
    return found


def _stays_on(ev: Ev, at: int, timeline: Timeline) -> bool:
    """Whether the level at this instant belongs to a stay that goes on."""
    return any(
        one.arrive <= at - timeline.step_seconds and at < one.depart for one in ev.visits(at, at, timeline.timezone)
    )


def _unit_state(
    unit: Conversion, rows: Mapping[str, Floats], hours: Floats, before: Mapping[str, float]
) -> dict[str, float]:
    state = {}
    if unit.ramp is not None:
        counted = {mode.input if unit.size_counts_input else next(iter(mode.yields)) for mode in unit.modes()}
        state["load_kw"] = float(sum(abs(rows[f"{carrier}_kw"][-1]) for carrier in counted))
    if (on := rows.get("on")) is not None:
        changes = np.flatnonzero(np.append(float(before.get("on", unit.initially_on)), on) != on[-1])
        if len(changes):
            state["duration_hours"] = float(hours[changes[-1] :].sum())
        else:
            earlier = before.get("duration_hours", unit.initial_duration)
            state["duration_hours"] = float(hours.sum()) + (
                max(unit.min_up, unit.min_down) if earlier is None else earlier
            )
    return state
