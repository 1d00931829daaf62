"""The two stages of a plan: one bid and one on/off plan today, and each scenario's own operation tomorrow."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hubloop.arrays import Floats
from hubloop.model.builder import Builder, Terms, paused_gc
from hubloop.model.direct import DirectBuilder
from hubloop.model.highs import Deadline
from hubloop.model.operation import Operation
from hubloop.model.pooling import PoolingError, Pools
from hubloop.model.sizes import Place
from hubloop.model.solution import Solution
from hubloop.model.solver import Solver
from hubloop.model.states import States
from hubloop.model.timeline import Timeline
from hubloop_dispatch.cases import Outlook

# What the expected cost still counts where only the worst outcomes are asked for, so that it decides ties.
_TIE = 1e-5


@dataclass(frozen=True)
class Limits:
    """When a solve stops."""

    gap: float
    deadline: Deadline = Deadline()  # noqa: RUF009
    on_gap: Callable[[float], None] | None = None


@dataclass(frozen=True, eq=False)
class Commitment:
    """The first stage, in kW: each supply's bid, and the size that is on."""

    bids: Mapping[str, Floats]
    switches: Mapping[Place, Floats]


class Stages:
    """cost of a scenario = its operation's + imbalance_price × |net import − bid|."""

    def __init__(
        self, outlook: Outlook, timeline: Timeline, states: States, *, bidding: bool = False, pooled: bool = False
    ) -> None:
        """One certain forecast needs no bid of its own, unless `bidding` asks for one that can be fixed."""
        self.outlook, self.timeline, count = outlook, timeline, len(outlook.cases)
        self.anew = partial(Stages, outlook, timeline, states, bidding=bidding, pooled=pooled)
        """Builds the same model again, in any process."""
        self.weights = np.full(count, 1 / count) if outlook.source == "robust" else outlook.probabilities
        """The factor in each scenario's totals."""
        self.operations: list[Operation] = []
        self._bids: dict[str, Terms] = {}
        self._priced: dict[str, Floats] = {}
        self.pools = Pools.of(outlook.cases[0].inputs, states) if pooled else Pools({})
        builder, states = DirectBuilder(), self.pools.states(states)
        with paused_gc():
            for index, (case, weight) in enumerate(zip(outlook.cases, self.weights.tolist(), strict=True)):
                switches = self.operations[0].switches if index else None
                self.operations.append(
                    Operation(
                        builder,
                        self.pools.inputs(case.inputs),
                        timeline,
                        states=states,
                        probability=weight,
                        scenario=index,
                        switches=switches,
                    )
                )
            if count > 1 or bidding:
                self._pay_imbalances(builder)
            self.averse = count > 1 and (outlook.source == "robust" or outlook.risk.weight > 0)
            tail = builder.variables(1 + count, [-np.inf] + [0.0] * count) if self.averse else None
            self.solver = Solver(builder.compile())
        self.problem = self.solver.problem
        self.goal = self.problem.total("cost") if tail is None else self._risk(tail)
        """What is minimised, as coefficients and a constant."""
        self.solver.minimise(*self.goal)

    def total(self, name: Hashable, factors: Floats | None = None) -> tuple[Floats, float]:
        """The sum of the scenarios' totals, each times its factor, or else its probability."""
        shares = (self.outlook.probabilities if factors is None else factors) / self.weights
        chosen = np.array([shares[key[-1]] if key[0] == name else 0.0 for key in self.problem.keys])  # type: ignore[call-overload]
        return self.problem.totals.T @ chosen, float(self.problem.offsets @ chosen)

    def by_scenario(self, solution: Solution, name: Hashable) -> Floats:
        found = np.zeros(len(self.weights))
        for key, value in solution.totals(name).items():
            found[key[-1]] += value  # type: ignore[call-overload]
        return found / self.weights

    def measure(self, costs: Floats) -> float:
        """What the plan minimises, from the cost of each scenario."""
        if self.outlook.source == "robust":
            return float(costs.max())
        weight = self.outlook.risk.weight
        return float((1 - weight) * (self.weights @ costs) + weight * self.cvar(costs))

    def cvar(self, costs: Floats) -> float:
        """The mean of the worst 1 − confidence of all outcomes."""
        tail, order = 1 - self.outlook.risk.confidence, np.argsort(-costs)
        shares = np.diff(np.minimum(np.cumsum(self.weights[order]), tail), prepend=0.0)
        return float(shares @ costs[order] / tail)

    def solve(self, limits: Limits, share: float = 1.0) -> Solution:
        """Takes at most this share of the time that is left."""
        seconds = None if limits.deadline.at == np.inf else limits.deadline.left * share
        bound = self.solver.solve(limits.gap, seconds, relax=True).objective if self.pools.groups else None
        solution = self.solver.solve(limits.gap, seconds, on_gap=limits.on_gap)
        if bound is None:
            return solution
        solution = Solution(self.problem, replace(solution.point, bound=bound))
        if solution.gap > limits.gap + 1e-9:
            raise PoolingError
        return solution

    def commitment(self, solution: Solution) -> Commitment:
        """Where no imbalance is paid, the bid is the expected net import."""
        bids = {}
        for name in self.operations[0].exchanges:
            nets = [
                solution.values(one.exchanges[name].imports - one.exchanges[name].exports) for one in self.operations
            ]
            bids[name] = self.outlook.probabilities @ nets
            if name in self._bids:
                bids[name] = np.where(self._priced[name] > 0, solution.values(self._bids[name]), bids[name])
        return Commitment(bids, {place: solution.values(on) for place, on in self.operations[0].switches.items()})

    @contextmanager
    def committed(self, commitment: Commitment) -> Iterator[None]:
        """Meanwhile the first stage is fixed, and every scenario runs as cheaply as it can."""
        with self.solver.relaxation.trying():
            for name, bid in self._bids.items():
                self.solver.set_bounds(bid, commitment.bids[name], commitment.bids[name])
            for place, on in self.operations[0].switches.items():
                value = np.where(
                    commitment.switches[place] > 1e-6, self.problem.upper[self.problem.reader.columns(on)], 0
                )
                self.solver.set_bounds(on, value, value)
            if self.averse:
                self.solver.relaxation.set_objective(*self.problem.total("cost"))
            yield

    def _pay_imbalances(self, builder: Builder) -> None:
        steps = self.timeline.steps
        for name in self.operations[0].exchanges:
            prices = [one.values(one.inputs.community.supplies[name].imbalance_price) for one in self.operations]
            if not np.any(prices):
                continue
            self._priced[name], self._bids[name] = np.max(prices, axis=0), builder.variables(steps, -np.inf)
            for operation, price in zip(self.operations, prices, strict=True):
                exchange, over, under = operation.exchanges[name], builder.variables(steps), builder.variables(steps)
                builder.equal(exchange.imports - exchange.exports, self._bids[name] + over - under)
                place = Place("supplies", "", name)
                operation.add(("cost", "imbalance", place), (over + under) * (price * self.timeline.weights))

    def _risk(self, tail: Terms) -> tuple[Floats, float]:
        """CVaR = the least of threshold + Σ probability × excess / (1 − confidence), with excess ≥ cost − threshold.

        The worst cost is that threshold with no excess (Rockafellar and Uryasev's form).
        """
        columns, robust = self.problem.reader.columns(tail), self.outlook.source == "robust"
        for index, alone in enumerate(np.eye(len(self.weights))):
            row, constant = self.total("cost", alone)
            row[columns[0]], row[columns[1 + index]] = -1.0, 0.0 if robust else -1.0
            self.solver.relaxation.cap(row, -constant)
        weight = min(1.0 if robust else self.outlook.risk.weight, 1 - _TIE)
        cost, constant = self.total("cost", self.outlook.probabilities * (1 - weight))
        cost[columns] = weight * np.append(1.0, self.weights / (1 - self.outlook.risk.confidence))
        return cost, constant
