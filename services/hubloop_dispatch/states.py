"""What a plan starts from."""

import numpy as np

from hubloop.assets.store import Store
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.model.seasons import design_levels
from hubloop.model.states import States
from hubloop.model.timeline import Timeline
from hubloop.times import local_text
from hubloop.v1 import dispatch_pb2, inputs_pb2


def states_of(snapshot: dispatch_pb2.Snapshot, inputs: Inputs, timeline: Timeline) -> States:
    if not snapshot.parts and not snapshot.at:
        return {}
    community = inputs.community
    if snapshot.at != timeline.axis[0]:
        raise InputError(
            f"The state to start from is of {local_text(snapshot.at, community.timezone)}, and this plan starts at "
            f"{timeline.text(0)}. Give --after the plan of the day before."
        )
    known = {(member, name) for member, name, _ in community.assets()} | {("", name) for name in community.supplies}
    for part in snapshot.parts:
        name = ".".join(filter(None, (part.member, part.name)))
        if (part.member, part.name) not in known:
            raise InputError(f"The state to start from has '{name}', which the community lacks. Is it another's plan?")
        if not np.isfinite(list(part.values.values())).all():
            raise InputError(f"The state of '{name}' holds a value that is no number.")
    return {(part.member, part.name): dict(part.values) for part in snapshot.parts}


def with_seasons(states: States, inputs: Inputs, design: inputs_pb2.Design, timeline: Timeline) -> States:
    """A seasonal store ends where the design has it on that date, and starts there too unless its level is known."""
    first, last = (design_levels(design, at) for at in timeline.axis)
    found = dict(states)
    for member, name, asset in inputs.community.assets():
        if isinstance(asset, Store) and (key := (member, name)) in first and key in last:
            lowest, highest = asset.min_soc * asset.largest, asset.max_soc * asset.largest
            start, end = (min(max(levels[key], lowest), highest) for levels in (first, last))
            found[key] = {"level_kwh": start, "final_level_kwh": end, **states.get(key, {})}
    return found
