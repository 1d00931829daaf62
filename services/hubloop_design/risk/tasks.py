"""The solves of a risk study that need nothing from each other, and so may run on any worker."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.faults import FieldPath
from hubloop.community.inputs import Inputs
from hubloop.community.risk_rules import RiskRules
from hubloop.errors import InfeasibleError
from hubloop.model.highs import Deadline
from hubloop.model.sizes import Place
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop_design.risk.backup import Sizing, size_backup
from hubloop_design.risk.damage import Damage, damage_of, state_before
from hubloop_design.risk.outages import under_budget
from hubloop_design.risk.survival import Survival


@dataclass(frozen=True)
class Outage:
    budget: float
    failure: str
    parts: list[FieldPath]
    start: int
    stop: int


def damage_in(
    variant: str,
    by_budget: Mapping[float, Inputs],
    timeline: Timeline,
    normal: Quantities,
    deadline: Deadline,
    outage: Outage,
) -> Damage:
    inputs = by_budget[outage.budget]
    rules = inputs.community.risk
    assert rules
    hours = replace(timeline.part(outage.start, outage.stop), boundary="measured")
    states = state_before(outage.start, normal, inputs, timeline)
    try:
        return damage_of(inputs, outage.parts, hours, states, rules.lost_load_price, deadline)
    except InfeasibleError as error:
        raise InfeasibleError(f"In '{variant}', while '{outage.failure}' is out:\n{error}") from None


def survival_hours(
    inputs: Inputs, timeline: Timeline, normal: Quantities, critical_share: float, failure: tuple[list[FieldPath], int]
) -> Floats:
    """From each step on. `failure` is the parts that are out, and the most steps that count."""
    survival = Survival(inputs, timeline, normal, failure[0], critical_share)
    levels: dict[Place, Floats] = {at: np.roll(normal[at, "level_kwh", ""], 1) for at in survival.stores}
    return survival.live(levels, failure[1])[0]


def backup_under(
    inputs: Inputs,
    timeline: Timeline,
    normal: Quantities,
    parts: list[FieldPath],
    steps: int,
    rules: RiskRules,
    deadline: Deadline,
    budget: float,
) -> Sizing | str:
    """Or else why there is none."""
    try:
        return size_backup(under_budget(inputs, timeline, budget), timeline, normal, parts, steps, rules, deadline)
    except InfeasibleError as error:
        return str(error)
