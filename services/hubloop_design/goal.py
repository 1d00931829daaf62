"""What a design is asked for, and what it finds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.schema import Community
from hubloop.model.highs import Deadline
from hubloop.model.sizes import Place
from hubloop.model.solution import relative_gap
from hubloop.model.tables import Quantities


@dataclass(frozen=True)
class Goal:
    """Minimise annual cost + co2_price × annual CO2."""

    gap: float
    deadline: Deadline = field(default_factory=Deadline)
    max_co2: float = np.inf
    co2_price: float = 0.0
    sizes: Mapping[Place, float] | None = None
    """Makes it a replay: these sizes run as well as they can, and what they cannot serve is reported."""
    relaxed: bool = False
    """Leave out the on/off and either-or rules, which is much faster."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """Sizes, and a year of operation that keeps every rule with them."""

    sizes: Mapping[Place, float]
    """Of the candidates."""
    costs: Mapping[tuple[str, Place], float]
    """A year's, by part and place."""
    co2: float
    demand_kwh: float
    lost_kwh: float
    """Load that may be lost, and is."""
    objective: float
    bound: float
    quantities: Callable[[], Quantities]
    """The schedule, which is read only for the design that is shown."""
    failing_kw: Floats
    """In a replay, the demand that cannot be served or the surplus that has nowhere to go, in each step."""
    overruns: Mapping[str, float] = field(default_factory=dict)
    """In a replay, by how much each yearly limit is missed."""

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def fails(self) -> bool:
        return bool(self.failing_kw.any())


class Optimiser(Protocol):
    def solve(self, goal: Goal) -> Optimum: ...


def has_switches(community: Community) -> bool:
    return any(asset.switches for _, _, asset in community.assets())
