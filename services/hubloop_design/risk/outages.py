"""The community as it is during an outage."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.assets.sized import Sized
from hubloop.community.design_rules import DesignRules
from hubloop.community.faults import FieldPath
from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.community.network import Grid
from hubloop.community.schema import Community
from hubloop.errors import InputError
from hubloop.model.sizes import Place
from hubloop.model.timeline import Timeline
from hubloop.series.series import Series
from hubloop_design.scaling import path_of, with_values


def failing_parts(community: Community) -> dict[str, FieldPath]:
    """All that can fail, by name."""
    found = {
        f"{member}.{name}": path_of(Place("assets", member, name))
        for member, name, asset in community.assets()
        if isinstance(asset, Sized)
    }
    for section in ("supplies", "links"):
        found |= {f"{section}.{name}": (section, name) for name in getattr(community, section)}
    for section in ("lines", "transformers") if community.network else ():
        found |= {f"{section}.{name}": ("network", section, name) for name in getattr(community.network, section)}
    return found


def parts_named(community: Community, names: Collection[str]) -> list[FieldPath]:
    """Those that this community has. Their full paths will do as names too."""
    return [path for name, path in failing_parts(community).items() if name in names or ".".join(path) in names]


def in_emergency(inputs: Inputs) -> Inputs:
    """Reserve is there to be used, renewables trip off when they must, and no monthly or yearly limit counts."""
    community = inputs.community
    values: dict[FieldPath, object] = {("reserve",): None, ("design",): DesignRules(spaces=community.design.spaces)}
    for name in community.supplies:
        values |= {("supplies", name, "peak_price"): 0.0, ("supplies", name, "annual_limit"): None}
    for member, name, asset in community.assets():
        if isinstance(asset, Renewable):
            values["members", member, "assets", name, "curtailable"] = True
    return with_values(inputs, values)


def without(inputs: Inputs, parts: Collection[FieldPath]) -> Inputs:
    """An asset or a link that is out has the size zero, and a supply or a branch the limit zero."""
    for path in parts:
        values: dict[FieldPath, object] = {(*path, "size"): 0.0}
        if path[0] == "supplies":
            values = {(*path, "import_limit"): 0.0, (*path, "export_limit"): 0.0}
        elif path[0] == "network" and (grid := inputs.community.network):
            # In a loop, a branch that stayed would go on holding the angles at its ends together.
            rest = grid.model_copy(update={path[1]: {k: v for k, v in getattr(grid, path[1]).items() if k != path[2]}})
            values = {("network",): rest} if len(rest.tree()) == len(grid.buses) - 1 else {(*path, "limit"): 0.0}
        inputs = with_values(inputs, values)
    return inputs


def islands(grid: Grid, parts: Collection[FieldPath]) -> dict[str, str]:
    """For each bus, one bus of the island that it is on while these parts are out."""
    found = {bus: bus for bus in grid.buses}
    for branch in grid.branches():
        if ("network", branch.section, branch.name) not in parts:
            kept, merged = found[branch.joint.sender], found[branch.joint.receiver]
            found = {bus: kept if island == merged else island for bus, island in found.items()}
    return found


def demands_of(community: Community) -> dict[FieldPath, Demand]:
    assets = community.assets()
    return {("members", member, "assets", name): one for member, name, one in assets if isinstance(one, Demand)}


def under_budget(inputs: Inputs, timeline: Timeline, budget: float) -> Inputs:
    """In each step and carrier, the Γ demands with the widest intervals are at their top."""
    if not budget:
        return inputs
    robust, loads = inputs.community.dispatch.robust, dict[str, dict[FieldPath, tuple[Floats, float]]]()
    for path, demand in demands_of(inputs.community).items():
        spread = demand.spread if demand.spread is not None else robust.spread if robust else 0.0
        if spread and demand.power is not None:
            load = inputs.values(demand.power, timeline.starts, timeline.ends)
            loads.setdefault(demand.carrier, {})[path] = load, spread
    if not loads:
        raise InputError("A demand budget needs intervals: give a demand its `spread`, or `dispatch.robust.spread`.")
    series, values = dict(inputs.series), dict[FieldPath, object]()
    for own in loads.values():
        widths = np.array([load * spread for load, spread in own.values()])
        widths *= np.clip(budget - np.argsort(np.argsort(-widths, axis=0, kind="stable"), axis=0), 0, 1)
        for (path, (load, _)), width in zip(own.items(), widths, strict=True):
            series[key := ".".join(path)] = Series(timeline.axis[0], timeline.step_seconds, load + width)
            values[*path, "power"] = SeriesUse(series=key)
    return with_values(replace(inputs, series=series), values)
