"""A year of operation for any state, under one period's conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError, OutOfTimeError
from hubloop.model.direct import DirectBuilder
from hubloop.model.explanation import explain
from hubloop.model.highs import Deadline, Point
from hubloop.model.operation import CO2_BUDGET, Operation
from hubloop.model.relaxation import Relaxation
from hubloop.model.search import Effort, search
from hubloop.model.sizes import Place, sized_parts
from hubloop.model.solution import Solution, audit
from hubloop.model.timeline import Timeline
from hubloop_design.investment import UPKEEP
from hubloop_design.pathway.futures import Conditions

# On/off decisions can take hours to prove, and there are many states to run.
_PATIENCE_SECONDS = 30.0


@dataclass(frozen=True, eq=False)
class Cut:
    """value + slopes × additions is a lower bound at any additions: on the cost, or else on what falls short."""

    value: float
    slopes: Floats
    on_cost: bool


@dataclass(frozen=True, eq=False)
class Running:
    """In a year."""

    costs: Mapping[str, float]
    co2: float
    unserved_kwh: float
    gap: float
    sizes: Mapping[Place, float]

    @property
    def cost(self) -> float:
        return sum(self.costs.values())


class Model:
    """The additions are variables that each run fixes. So the basis is kept, and their reduced costs give a cut."""

    def __init__(self, inputs: Inputs, timeline: Timeline, conditions: Conditions, most: Mapping[Place, float]) -> None:
        builder, parts = DirectBuilder(), dict(sized_parts(inputs.community))
        self._kept = {place: float(part.existing * (place not in conditions.retired)) for place, part in parts.items()}
        self._most, added = dict(most), builder.variables(len(most))
        # What a change has removed can no longer be added to.
        self._places = [place if place in parts else None for place in most]
        sizes = dict(self._kept)
        for place, addition in zip(self._places, added, strict=True):
            if place is not None:
                if not isinstance(parts[place].size, float):
                    sizes[place] = self._size(builder, addition + self._kept[place])
                elif parts[place].size:
                    raise InputError(f"pathway: a change gives {place} a fixed size, but a package adds to it.")
        for place, part in parts.items():
            builder.add(("cost", UPKEEP, place), np.full(1, sizes[place] * part.fixed_om, dtype=object))
        operation = Operation(builder, inputs, timeline, sizes=sizes)
        self._columns, self._problem = builder.columns(added), builder.compile()
        self._budgets, self._co2_price = operation.budgets, conditions.co2_price
        limit = inputs.community.design.max_co2 if conditions.max_co2 is None else conditions.max_co2
        if (budget := operation.budgets.get(CO2_BUDGET)) is not None and limit is not None:
            self._problem.upper[budget.column] = limit
        self._relaxation = Relaxation(self._problem)
        (cost, offset), (co2, co2_offset) = self._problem.total("cost"), self._problem.total("co2")
        self._relaxation.set_objective(cost + self._co2_price * co2, offset + self._co2_price * co2_offset)

    def floor(self, deadline: Deadline) -> Cut | None:
        """From the best additions of any amount. None if no additions will do."""
        self._relaxation.set_bounds(self._columns, 0.0, list(self._most.values()))
        point = self._relaxation.solve(deadline)
        return self._cut(point, on_cost=True) if point else None

    def run(self, added: Floats, gap: float, deadline: Deadline) -> tuple[Running | None, Cut | None]:
        """No running if these additions cannot serve the community."""
        self._relaxation.set_bounds(self._columns, added, added)
        if (loose := self._relaxation.solve(deadline)) is None:
            self._shortfall.set_bounds(self._columns, added, added)
            point = self._shortfall.solve(deadline)
            return None, self._cut(point, on_cost=False) if point else None
        try:
            patience = Deadline.after(min(deadline.left, _PATIENCE_SECONDS))
            point = search(self._problem, self._relaxation, Effort(gap, deadline=patience))
        except OutOfTimeError:
            # Any schedule will do now, and its gap is reported.
            point = search(self._problem, self._relaxation, Effort(1.0, deadline=deadline))
        if point is None:
            return None, self._cut(loose, on_cost=True)
        audit(self._problem, self._relaxation.program, point.x)
        return self._running(Solution(self._problem, point), added), self._cut(loose, on_cost=True)

    def why_not(self, added: Floats) -> str:
        self._relaxation.set_bounds(self._columns, added, added)
        return explain(self._problem, self._relaxation.program)

    @staticmethod
    def _size(builder: DirectBuilder, total: Any) -> Any:
        """Assets take a size that is being chosen as a single variable."""
        size = builder.variables(1)
        builder.equal(size, np.full(1, total, dtype=object))
        return size[0]

    @cached_property
    def _shortfall(self) -> Relaxation:
        """Minimises the slack that the balances and the yearly limits need."""
        problem = self._problem
        budgets = np.array([budget.row for budget in self._budgets.values()], dtype=np.int64)
        rows = np.concatenate([budgets, *(balance.rows for balance in problem.balances)])
        widened = problem.with_slack(rows, 1.0)[0].with_slack(rows, -1.0)[0]
        relaxation = Relaxation(widened)
        relaxation.set_objective((np.arange(widened.width) >= problem.width).astype(np.float64))
        return relaxation

    def _cut(self, point: Point, on_cost: bool) -> Cut:
        assert point.reduced_costs is not None
        slopes = point.reduced_costs[self._columns]
        return Cut(point.objective - float(slopes @ point.x[self._columns]), slopes, on_cost)

    def _running(self, solution: Solution, added: Floats) -> Running:
        co2, sizes = solution.total("co2"), dict(self._kept)
        costs = {"CO2": self._co2_price * co2}
        for (part, _), cost in solution.totals("cost").items():
            costs[str(part)] = costs.get(str(part), 0.0) + cost
        for place, addition in zip(self._places, added.tolist(), strict=True):
            if place is not None:
                sizes[place] += addition
        costs = {part: cost for part, cost in costs.items() if abs(cost) > 1e-9}
        return Running(costs, co2, max(solution.total("lost_kwh"), 0.0), solution.gap, sizes)
