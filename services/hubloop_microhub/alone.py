"""A member's shadow: what it would do on the tariff, had it never joined. The ledger's guarantee rests on it."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.community.fields import ELECTRICITY
from hubloop.errors import HubloopError
from hubloop.model.states import CARRIED, States
from hubloop.times import HOUR, day_span, local
from hubloop_microhub.planner import Plan, Planner
from hubloop_microhub.situation import Situation

log = logging.getLogger(__name__)

REPLAN_SECONDS = HOUR


@dataclass(frozen=True)
class Course:
    """In the present cycle."""

    net_kw: float
    bid_kw: float | None
    own_cost: float


class Alone:
    """It plans once an hour from its own state. In between, its net power moves with the forecast of sun and load."""

    def __init__(self, members: Sequence[str]) -> None:
        self._members = members
        self._plan: Plan | None = None
        self._bid: Plan | None = None
        self._bid_until = 0
        self._drift: Counter[tuple[str, str, str]] = Counter()
        self._started_at: dict[tuple[str, str], float] = {}

    def follow(self, situation: Situation, surprises: Mapping[tuple[str, str, str], float]) -> dict[str, Course]:
        """What surprised the real devices, such as a colder room or an emptier car, would have befallen it too."""
        self._drift.update(surprises)
        if not situation.connection.import_limit.any() or not situation.reporting.issuperset(self._members):
            self._plan = None
        elif not self._plan or situation.start >= min(self._plan.edges[0] + REPLAN_SECONDS, self._bid_until):
            self._replan(situation)
        if not (plan := self._plan):
            return {}
        step, courses = _step(plan, situation), {}
        for member in self._members:
            surprise_kw = _passive_kw(situation, member, situation.edges[:2])[0] - self._passive_kw[member][step]
            bid_kw = None
            if self._bid and (bid_step := _step(self._bid, situation)) < len(self._bid.edges) - 1:
                bid_kw = float(self._bid.net_kw[member][bid_step])
            courses[member] = Course(
                float(plan.net_kw[member][step] + surprise_kw), bid_kw, plan.own_cost(member, step)
            )
        return courses

    def _replan(self, situation: Situation) -> None:
        curves = [situation.own_tariff(member, situation.connection.tariff) for member in self._members]
        try:
            planner = Planner(situation, self._members, self._states(situation), curves, pooled=False)
            self._plan = planner.plan(curves, firm=True)
        except HubloopError as error:
            log.info("No plan for %s alone: %s", ", ".join(self._members), error)
            self._plan = None
        self._drift.clear()
        self._passive_kw = {member: _passive_kw(situation, member, situation.edges) for member in self._members}
        if situation.start >= self._bid_until:
            zone = situation.inputs.community.timezone
            self._bid, self._bid_until = self._plan, day_span(local(situation.start, zone).date(), zone)[1]

    def _states(self, situation: Situation) -> States:
        """The shadow goes its own way in those that are `CARRIED`, and takes the others from the meters."""
        states = {key: dict(state) for key, state in situation.states.items() if key[0] in self._members}
        if self._plan and 0 < (step := _step(self._plan, situation)) < len(self._plan.edges):
            for (member, asset, quantity), values in self._plan.schedule.items():
                state, there = states.get((member, asset), {}), self._plan.schedule.get((member, asset, "plugged_in"))
                if quantity in CARRIED and quantity in state and (there is None or there[step - 1]):
                    value = float(values[step - 1]) + self._drift[member, asset, quantity]
                    state[quantity] = max(value, 0.0) if quantity == "level_kwh" else value
                elif quantity == "start" and len(starts := np.flatnonzero(values[:step] > 0.5)):
                    self._started_at[member, asset] = float(self._plan.edges[starts[-1]])
        for key, state in states.items():
            if "started_at" in state or key in self._started_at:
                # Its appliances run when its own plan says, and not when the real ones do.
                states[key] = {"started_at": self._started_at.setdefault(key, state.get("started_at", 0.0))}
        return states


def _step(plan: Plan, situation: Situation) -> int:
    return int(np.searchsorted(plan.edges, situation.start))


def _passive_kw(situation: Situation, member: str, edges: Integers) -> Floats:
    """The net import of the demands and the plants, if left to themselves."""
    net_kw = np.zeros(len(edges) - 1)
    for asset in situation.inputs.community.members[member].assets.values():
        if isinstance(asset, Demand) and asset.carrier == ELECTRICITY and asset.power is not None:
            net_kw += situation.inputs.values(asset.power, edges[:-1], edges[1:])
        elif isinstance(asset, Renewable) and asset.carrier == ELECTRICITY and asset.profile is not None:
            net_kw -= asset.largest * situation.inputs.values(asset.profile, edges[:-1], edges[1:])
    return net_kw
