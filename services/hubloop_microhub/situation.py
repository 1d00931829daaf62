"""All that the micro-hubs know when a cycle begins."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.live.curve import Connection, Curve
from hubloop.live.horizon import hours_of
from hubloop.model.highs import Deadline
from hubloop.transport.codec import series_from_message
from hubloop.v1 import control_pb2, gateway_pb2

States: TypeAlias = Mapping[tuple[str, str], Mapping[str, float]]
"""By member and asset, and then by quantity."""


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

    def own_tariff(self, member: str, curve: Curve) -> Curve:
        """A tariff with the peak price on what goes above the member's own plan."""
        return self.connection.with_peak(curve, 0.0, self.plan_kw[member], hours_of(self.edges))
