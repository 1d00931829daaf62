"""All that the micro-hubs know when a cycle begins."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.fields import ELECTRICITY
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.live.curve import Connection, Curve
from hubloop.live.horizon import hours_of
from hubloop.model.highs import Deadline
from hubloop.model.states import States
from hubloop.model.timeline import Timeline
from hubloop.transport.codec import series_from_message
from hubloop.v1 import control_pb2, gateway_pb2


@dataclass(frozen=True, eq=False)
class Situation:
    edges: Integers
    inputs: Inputs
    """Its series are the forecasts."""
    states: States
    reporting: frozenset[str]
    """The members whose readings and outlook have come. The others cannot be planned."""
    plan_kw: Mapping[str, Floats]
    """Each member's part of the day-ahead plan. NaN beyond its end."""
    connection: Connection
    price_scale: float
    seconds_allowed: float
    prices_until: int = 0
    deadline: Deadline = Deadline()  # noqa: RUF009
    """By then the set-points must be on their way."""
    whole: "Situation | None" = None
    """If this one is narrowed to some members."""

    @classmethod
    def of(
        cls,
        community: Community,
        cycle: control_pb2.Cycle,
        outlooks: Mapping[str, control_pb2.MemberOutlook],
        readings: Mapping[str, gateway_pb2.Readings],
        deadline: Deadline = Deadline(),  # noqa: B008
    ) -> Self:
        series = {name: series_from_message(found, name) for name, found in cycle.series.items()}
        states: dict[tuple[str, str], dict[str, float]] = {}
        plan_kw = {}
        reporting = frozenset(member for member in outlooks if member in readings and readings[member].values)
        for member in reporting:
            outlook = outlooks[member]
            series |= {name: series_from_message(found, name) for name, found in outlook.series.items()}
            plan_kw[member] = np.full(len(cycle.edges) - 1, np.nan)
            plan_kw[member][: len(outlook.plan_kw)] = outlook.plan_kw
            for value in [*readings[member].values, *outlook.targets]:
                if math.isfinite(value.value):
                    states.setdefault((member, value.asset), {})[value.quantity] = value.value
        return cls(
            np.array(cycle.edges, dtype=np.int64),
            Inputs(community, series),
            states,
            reporting,
            plan_kw,
            Connection.of(cycle),
            cycle.price_scale,
            cycle.seconds_allowed,
            cycle.prices_until,
            deadline,
        )

    @property
    def start(self) -> int:
        return int(self.edges[0])

    @property
    def cycle_seconds(self) -> int:
        return int(self.edges[1] - self.edges[0])

    @cached_property
    def timeline(self) -> Timeline:
        if self.whole:
            return self.whole.timeline
        return Timeline.between(self.start, int(self.edges[-1]), self.cycle_seconds, self.inputs.community.timezone)

    @cached_property
    def lost_load_price(self) -> float:
        """The lowest at which anyone in the community sheds electricity."""
        if self.whole:
            return self.whole.lost_load_price
        assets = (asset for _, _, asset in self.inputs.community.assets() if ELECTRICITY in asset.draws())
        return min((price for asset in assets if (price := getattr(asset, "lost_load_price", None))), default=math.inf)

    def of_members(self, members: Collection[str]) -> Self:
        """With only these members and the links that they send into, so that planning them costs nothing per other."""
        community = self.inputs.community
        own = {
            "members": {member: community.members[member] for member in members},
            "links": {name: community.links[name] for member in members for name in self._links.get(member, ())},
        }
        states = {key: self.states[key] for member in members for key in self._state_keys.get(member, ())}
        inputs = Inputs(community.model_copy(update=own), self.inputs.series)
        return replace(self, inputs=inputs, states=states, whole=self.whole or self)

    @cached_property
    def _state_keys(self) -> dict[str, list[tuple[str, str]]]:
        found: dict[str, list[tuple[str, str]]] = {}
        for key in self.states:
            found.setdefault(key[0], []).append(key)
        return found

    @cached_property
    def _links(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, link in self.inputs.community.links.items():
            found.setdefault(link.sender, []).append(name)
        return found

    def own_tariff(self, member: str, curve: Curve) -> Curve:
        """A tariff with the peak price on what goes above the member's own plan."""
        return self.connection.with_peak(curve, 0.0, self.plan_kw[member], hours_of(self.edges))
