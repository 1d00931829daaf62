"""One week of the year, whose sizes, borders and shares of yearly limits are given from outside."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hubloop.arrays import Flags, Floats, Integers
from hubloop.community.inputs import Inputs
from hubloop.errors import HubloopError, InfeasibleError, OutOfTimeError
from hubloop.model.direct import DirectBuilder
from hubloop.model.explanation import explain
from hubloop.model.highs import Deadline, Point
from hubloop.model.memory import Carry
from hubloop.model.operation import CO2_BUDGET, Operation
from hubloop.model.problem import Limit
from hubloop.model.reduced import Reduced
from hubloop.model.relaxation import Relaxation
from hubloop.model.search import Effort, search
from hubloop.model.sizes import Place
from hubloop.model.solution import Solution, audit
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop_design.investment import Investment
from hubloop_design.one_piece import running_costs


@dataclass(frozen=True, eq=False)
class Outline:
    """What the master must know of a week."""

    carries: list[Carry]
    budgets: list[str]
    exact: Flags
    allowed: Floats
    """The week's part of what each budget allows, which is the first guess of its share."""
    least_used: Floats
    peaks: list[tuple[Place, int, float]]
    """Supply, month and price."""
    least_cost: float
    """Whatever the sizes and borders are."""


@dataclass(frozen=True, eq=False)
class Terms:
    """What a week is given. NaN leaves a value free."""

    sizes: Floats
    incoming: Floats
    outgoing: Floats
    shares: Floats
    peaks: Floats

    @property
    def values(self) -> Floats:
        return np.concatenate([self.sizes, self.incoming, self.outgoing, self.shares, self.peaks])


@dataclass(frozen=True, eq=False)
class Prices:
    penalties: Floats
    """Per unit of slack: on the balances, then on each carry, then on each budget."""
    co2: float


@dataclass(frozen=True, eq=False)
class Cut:
    """The week costs `value` on its terms, and on other terms at least that plus `slopes` × their difference."""

    value: float
    slopes: Floats
    slack: Floats
    """As `Prices.penalties`."""
    co2: float


@dataclass(frozen=True, eq=False)
class Lived:
    """A week's operation that keeps every either-or rule, and what it really took and left."""

    terms: Terms
    failing_kw: Floats
    costs: Mapping[tuple[str, Place], float]
    co2: float
    demand_kwh: float
    lost_kwh: float
    x: Floats


class Week:
    """Balances, the ends of carries and budgets all have priced slack, so any terms give a cost and a cut."""

    def __init__(self, inputs: Inputs, timeline: Timeline) -> None:
        builder, self._timeline = DirectBuilder(), timeline
        sizes = {
            place: builder.variables(1, size.existing, size.max, limit=f"{place}.size.max")[0]
            for place, size in Investment(inputs.community).candidates.items()
        }
        self._operation = operation = Operation(builder, inputs, timeline, sizes=sizes)
        carries, budgets = operation.carries, list(operation.budgets.values())
        groups = (
            builder.columns(np.array(list(sizes.values()), dtype=object)),
            [carry.incoming for carry in carries],
            [carry.outgoing for carry in carries],
            [budget.column for budget in budgets],
            [peak.column for peak in operation.peaks],
        )
        self._columns = [np.array(group, dtype=np.int64) for group in groups]
        self._linking = np.concatenate(self._columns)
        self._exact = np.array([budget.exact for budget in budgets], dtype=bool)
        problem = builder.compile()
        others = [one.row for one in carries] + [one.row for one in budgets]
        rows = np.concatenate([*(balance.rows for balance in problem.balances), others]).astype(np.int64)
        self._balanced = len(rows) - len(others)
        problem, under = problem.with_slack(rows, 1.0)
        self._problem, over = problem.with_slack(rows, -1.0)
        self._slack: Integers = np.array([under, over])
        self._kinds = np.append(np.zeros(self._balanced, dtype=np.int64), 1 + np.arange(len(others)))
        # Every slack is counted in yearly amounts: balances by their weights, and a border as often as the axis recurs.
        each = (
            np.tile(timeline.weights, len(problem.balances)),
            np.full(len(carries), timeline.scale),
            np.ones(len(budgets)),
        )
        self._amounts = np.concatenate(each)
        on_balances, on_others = np.split(self._slack, [self._balanced], axis=1)
        adjustable = np.append(self._linking, on_others)
        self._relaxation = Reduced(self._problem, self._columns[0], adjustable, on_balances.reshape(-1, timeline.steps))

    def outline(self) -> Outline:
        operation, (cost, offset) = self._operation, self._problem.total("cost")
        priced = np.flatnonzero(cost)
        ends = cost[priced] * np.array([self._problem.lower[priced], self._problem.upper[priced]])
        # Only a peak has no upper bound in the master, which then needs the week's cost to have a lower one.
        least_cost = self.check() if operation.peaks else float(ends.min(axis=0).sum()) + offset
        least_used = np.array([self._least(budget.row, budget.column) for budget in operation.budgets.values()])
        return Outline(
            carries=operation.carries,
            budgets=list(operation.budgets),
            exact=self._exact,
            allowed=np.array([budget.allowed for budget in operation.budgets.values()]),
            least_used=least_used,
            peaks=[(peak.place, peak.month, peak.price) for peak in operation.peaks],
            least_cost=least_cost,
        )

    def check(self) -> float:
        """The least that the week can cost. Raises `InfeasibleError` if no sizes and no borders let it through."""
        return self._unbound().objective

    def cut(self, terms: Terms, prices: Prices) -> Cut:
        self._impose(terms, prices)
        if (point := self._relaxation.solve(Deadline())) is None:
            raise InfeasibleError(explain(self._problem, self._relaxation.program))
        assert point.reduced_costs is not None
        slopes = np.where(np.isfinite(terms.values), point.reduced_costs[self._linking], 0.0)
        slack = np.bincount(self._kinds, point.x[self._slack].sum(axis=0) * self._amounts, len(prices.penalties))
        return Cut(point.objective, slopes, slack.astype(np.float64), Solution(self._problem, point).total("co2"))

    def live(self, terms: Terms, prices: Prices, effort: Effort, seconds: float, relaxed: bool) -> Lived:
        """A peak may be passed, at its price. A solve ends after `seconds`, once it has any solution."""
        self._impose(terms, prices)
        problem, relaxation, peaks = self._problem, self._relaxation, self._operation.peaks
        with relaxation.trying():
            relaxation.set_bounds(self._columns[4], terms.peaks, np.inf)
            relaxation.set_costs(self._columns[4], [peak.price for peak in peaks])
            point = relaxation.solve(Deadline()) if relaxed else self._search(effort, seconds)
            if point is None:
                raise HubloopError(f"The week from {self._timeline.text(0)} cannot follow on the week before it.")
            audit(problem, relaxation.program, point.x, relaxed)
        solution, (under, over) = Solution(problem, point), point.x[self._slack]
        sizes, incoming, outgoing, shares, _ = (point.x[columns] for columns in self._columns)
        ends = np.concatenate([outgoing, shares]) + (over - under)[self._balanced :]
        reached = np.array([solution.values(peak.flow).max() for peak in peaks])
        return Lived(
            terms=Terms(sizes, incoming, ends[: len(outgoing)], ends[len(outgoing) :], reached),
            failing_kw=(under + over)[: self._balanced].reshape(-1, self._timeline.steps).sum(axis=0),
            costs=running_costs(solution),
            co2=solution.total("co2"),
            demand_kwh=solution.total("demand_kwh"),
            lost_kwh=solution.total("lost_kwh"),
            x=point.x,
        )

    def quantities(self, x: Floats) -> Quantities:
        return self._operation.quantities(Solution(self._problem, Point(x, 0.0, 0.0)))

    def why_not(self, terms: Terms) -> str:
        """What falls short on these terms."""
        problem = self._problem
        self._impose(terms, Prices(np.zeros(int(self._kinds.max(initial=0)) + 1), 0.0))
        at_most = problem.upper[self._columns[0]] <= terms.sizes * (1 + 1e-6)
        limits = [
            one
            for one in problem.limits
            if not np.isin(one.indices, self._columns[0][~at_most]).any() or one.on == "rows"
        ]
        limits += [
            Limit(f"what {carry.place} holds from earlier weeks", np.array([carry.incoming]), "upper")
            for carry in self._operation.carries
        ]
        with self._relaxation.trying():
            self._relaxation.set_bounds(self._slack.ravel(), 0.0, 0.0)
            return explain(replace(problem, limits=limits), self._relaxation.program)

    def _search(self, effort: Effort, seconds: float) -> Point | None:
        while True:
            try:
                return search(self._problem, self._relaxation, replace(effort, deadline=Deadline.after(seconds)))
            except OutOfTimeError:
                seconds *= 4

    def _impose(self, terms: Terms, prices: Prices) -> None:
        values, problem, relaxation = terms.values, self._problem, self._relaxation
        free = ~np.isfinite(values)
        lower, upper = (np.where(free, bounds[self._linking], values) for bounds in (problem.lower, problem.upper))
        lower[np.isin(self._linking, self._columns[3][~self._exact])] = -np.inf
        relaxation.set_bounds(self._linking, lower, upper)
        costs = prices.penalties[self._kinds] * self._amounts
        relaxation.set_costs(self._slack.ravel(), np.tile(costs, 2))
        if (budget := self._operation.budgets.get(CO2_BUDGET)) is not None:
            # The price must reach the slack too, or else the slack would hide the CO2 from it.
            position = self._balanced + len(self._operation.carries) + list(self._operation.budgets).index(CO2_BUDGET)
            columns = np.array([budget.column, self._slack[1, position]])
            relaxation.set_costs(columns, [prices.co2, prices.co2 + costs[position]])

    def _least(self, row: int, column: int) -> float:
        """A lower bound on what a budget's row sums."""
        entries = self._problem.matrix[[row]].tocoo()
        uses = (entries.col != column) & (entries.col < self._slack.min())
        if (entries.data[uses] >= 0).all():
            return 0.0
        return self._unbound(1.0 * (np.arange(self._problem.width) == column)).objective

    def _unbound(self, objective: Floats | None = None) -> Point:
        """The optimum on whatever terms suit the week best, and without slack."""
        relaxation = Relaxation(self._problem)
        relaxation.set_bounds(self._slack.ravel(), 0.0, 0.0)
        if objective is not None:
            relaxation.set_objective(objective)
        if (point := relaxation.solve(Deadline())) is None:
            raise InfeasibleError(explain(self._problem, relaxation.program))
        return point
