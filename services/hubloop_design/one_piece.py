"""A design as one model: for a short time axis, or for typical periods."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.inputs import Inputs
from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop.model.builder import Builder
from hubloop.model.explanation import explain
from hubloop.model.highs import Deadline, Point
from hubloop.model.operation import CO2_BUDGET, Operation
from hubloop.model.relaxation import Relaxation
from hubloop.model.search import TOLERANCE, Effort, search
from hubloop.model.sizes import Place
from hubloop.model.solution import Solution, audit
from hubloop.model.timeline import Timeline
from hubloop.results import OnProgress, Progress
from hubloop_design.goal import Goal, Optimum
from hubloop_design.investment import INVESTMENT, UPKEEP, Investment


def running_costs(solution: Solution) -> dict[tuple[str, Place], float]:
    found = solution.totals("cost").items()
    return {(str(key[0]), Place(*key[1])): cost for key, cost in found if key[0] not in (INVESTMENT, UPKEEP)}  # type: ignore[misc]


class OnePiece:
    def __init__(
        self,
        inputs: Inputs,
        timeline: Timeline,
        on_progress: OnProgress,
        stage: str = "Sizing",
        new_builder: type[Builder] = Builder,
    ) -> None:
        self._inputs, self._timeline, self._on_progress, self._stage = inputs, timeline, on_progress, stage
        self._investment, self._new_builder = Investment(inputs.community), new_builder
        self._build()

    def solve(self, goal: Goal) -> Optimum:
        self._on_progress(Progress(self._stage))
        while True:
            with self._relaxation.trying():
                self._aim(goal)
                point = self._search(goal) if goal.sizes is None else self._replay(goal, goal.sizes)
                if point is None:
                    raise InfeasibleError(explain(self._problem, self._relaxation.program))
                audit(self._problem, self._relaxation.program, point.x, goal.relaxed)
            optimum = self._optimum(point, goal)
            tolerance = 0.1 * goal.gap * abs(optimum.objective)
            if not goal.deadline.left or not self._investment.refine(optimum.sizes, tolerance):
                return optimum
            self._build()

    def least_co2(self, goal: Goal) -> float:
        """What a design can reach at any cost."""
        with self._relaxation.trying():
            self._relaxation.set_objective(*self._problem.total("co2"))
            point = self._search(goal)
        assert point is not None
        return point.objective

    def relaxed(self, goal: Goal) -> Optimum | None:
        """Without whole numbers and either-or rules: good for a first guess."""
        with self._relaxation.trying():
            self._aim(goal)
            point = self._relaxation.solve(goal.deadline)
        return None if point is None else self._optimum(point, goal)

    def _build(self) -> None:
        builder = self._new_builder()
        sizes = self._investment.build(builder)
        self._operation = Operation(builder, self._inputs, self._timeline, sizes=sizes)
        self._sizes = builder.columns(np.array(list(sizes.values()), dtype=object))
        problem = builder.compile()
        # Slack, which only a replay opens.
        balances = np.concatenate([np.empty(0, dtype=np.int64), *(balance.rows for balance in problem.balances)])
        budgets = np.array([budget.row for budget in self._operation.budgets.values()], dtype=np.int64)
        first, slack = problem.width, []
        for rows, sign in ((balances, 1.0), (balances, -1.0), (budgets, 1.0), (budgets, -1.0)):
            problem, columns = problem.with_slack(rows, sign)
            slack.append(columns)
        problem.upper[first:] = 0.0
        self._unbalanced: Integers = np.concatenate(slack[:2]).reshape(-1, self._timeline.steps)
        self._overrun: Integers = np.array(slack[2:])
        self._problem, self._relaxation = problem, Relaxation(problem)

    def _aim(self, goal: Goal) -> None:
        if (budget := self._operation.budgets.get(CO2_BUDGET)) is not None:
            self._relaxation.set_bounds(np.array([budget.column]), -np.inf, goal.max_co2)
            self._relaxation.set_costs(np.array([budget.column]), goal.co2_price)

    def _effort(self, goal: Goal) -> Effort:
        told = [np.inf]

        def on_gap(gap: float) -> None:
            if gap < 0.98 * told[0]:
                told[0] = gap
                self._on_progress(Progress(self._stage, gap=gap))

        # The rest of the gap is left for the chords of scale costs.
        return Effort(0.9 * goal.gap, deadline=goal.deadline, on_gap=on_gap)

    def _search(self, goal: Goal) -> Point | None:
        effort, problem, relaxation = self._effort(goal), self._problem, self._relaxation
        if goal.relaxed:
            return search(problem.without_pairs(), relaxation, effort)
        if not (problem.pairs.eager.any() and len(self._sizes)):
            return search(problem, relaxation, effort)
        # On/off decisions are far easier once the sizes are known, and the relaxation's sizes are often good enough.
        if (loose := relaxation.solve(goal.deadline)) is None:
            return None
        start = None
        with relaxation.trying():
            least = loose.x[self._sizes]
            if len(problem.integers):
                if (loose := search(problem.without_pairs(), relaxation, replace(effort, on_gap=None))) is None:
                    return None
                least = loose.x[self._sizes]
            relaxation.set_bounds(self._sizes, least, np.minimum(least * 1.02, problem.upper[self._sizes]))
            try:
                patience = Deadline.after(min(goal.deadline.left / 2, 30.0))
                start = search(problem, relaxation, Effort(effort.gap / 2, deadline=patience))
            except OutOfTimeError:
                start = None
        if start and effort.is_met(start.objective, loose.bound):
            return replace(start, bound=loose.bound)
        return search(problem, relaxation, effort, start)

    def _replay(self, goal: Goal, sizes: Mapping[Place, float]) -> Point | None:
        problem, relaxation, effort = self._problem, self._relaxation, self._effort(goal)
        problem = problem.without_pairs() if goal.relaxed else problem
        values = [sizes[place] for place in self._investment.candidates]
        relaxation.set_bounds(self._sizes, values, values)
        if (point := search(problem, relaxation, effort)) is not None:
            return point
        cost, offset = relaxation.program.cost.copy(), relaxation.program.offset
        relaxation.set_bounds(np.concatenate([self._unbalanced.ravel(), self._overrun.ravel()]), 0.0, np.inf)
        for columns, weights in ((self._unbalanced, self._timeline.weights), (self._overrun, 1.0)):
            missed: Floats = np.zeros(problem.width)
            missed[columns] = weights
            relaxation.set_objective(missed)
            if (point := search(problem, relaxation, effort)) is None:
                return None
            relaxation.cap(missed, point.objective * (1 + 1e-7) + 1e-9)
        relaxation.set_objective(cost, offset)
        return search(problem, relaxation, effort)

    def _optimum(self, point: Point, goal: Goal) -> Optimum:
        solution, operation = Solution(self._problem, point), self._operation
        sizes = self._investment.tidy(point.x[self._sizes])
        costs, co2 = self._investment.costs(sizes) | running_costs(solution), solution.total("co2")
        failing = point.x[self._unbalanced].sum(axis=0)
        overruns = zip(operation.budgets, point.x[self._overrun].sum(axis=0).tolist(), strict=True)
        return Optimum(
            sizes=sizes,
            costs=costs,
            co2=co2,
            demand_kwh=solution.total("demand_kwh"),
            lost_kwh=solution.total("lost_kwh"),
            objective=sum(costs.values()) + goal.co2_price * co2,
            bound=point.bound,
            quantities=lambda: operation.quantities(solution),
            failing_kw=np.where(failing > 10 * TOLERANCE, failing, 0.0),
            overruns={field: amount for field, amount in overruns if amount > 1e-3},
        )
