"""The rolling plan of some members: the assets' own equations, with a price curve on net import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.assets.thermal import Thermal
from hubloop.live.curve import Curve
from hubloop.model.builder import Terms
from hubloop.model.direct import DirectBuilder
from hubloop.model.highs import Deadline
from hubloop.model.operation import Operation
from hubloop.model.problem import Key
from hubloop.model.search import broken_pairs
from hubloop.model.solution import Solution
from hubloop.model.states import States
from hubloop.v1 import microhub_pb2
from hubloop_microhub.caution import CAUTION, add_caution
from hubloop_microhub.situation import Situation
from hubloop_microhub.tradeoff import choose, objectives_of
from hubloop_microhub.wishes import WishfulSolver, scarcity_price

_SOLVING_SHARE = 0.02
"""Of the time allowed for set-points, what one solve may take."""


class _Operation(Operation):
    """It remembers what each member's assets cost in each step."""

    @cached_property
    def costs(self) -> list[tuple[str, Terms]]:
        return []

    def add(self, key: Key, terms: Terms) -> None:
        super().add(key, terms)
        if key[0] == "cost" and (member := getattr(key[-1], "member", "")) and len(terms) == self.timeline.steps:
            self.costs.append((member, terms))


@dataclass(frozen=True, eq=False)
class Plan:
    edges: Integers
    net_kw: Mapping[str, Floats]
    relaxed: bool
    """Some on/off decision is not whole, or something charges and discharges at once."""
    fronts: Mapping[str, Sequence[microhub_pb2.FrontPoint]]
    _operation: _Operation
    _solution: Solution

    @cached_property
    def schedule(self) -> dict[tuple[str, str, str], Floats]:
        """By member, asset and quantity. A link has no member."""
        found = self._operation.quantities(self._solution).items()
        return {
            (at.member, at.name, quantity): values for (at, quantity, _), values in found if at.section != "supplies"
        }

    @property
    def objective(self) -> float:
        return self._solution.objective

    def to_message(self, member: str, price: Floats, prices_until: int) -> microhub_pb2.RollingPlan:
        """One member's part: its assets with their bands, and the links that it sends into."""
        operation, community = self._operation, self._operation.inputs.community
        message = microhub_pb2.RollingPlan(
            edges=self.edges.tolist(),
            net_kw=self.net_kw[member].tolist(),
            price=price.tolist(),
            prices_until=prices_until,
            front=self.fronts.get(member),
        )
        for (owner, name, quantity), values in self.schedule.items():
            if (owner or community.links[name].sender) == member:
                message.schedule.add(asset=name, quantity=quantity, values=values.tolist())
        for name, asset in community.members[member].assets.items():
            for field in ("min_temperature", "max_temperature") if isinstance(asset, Thermal) else ():
                values = operation.values(getattr(asset, field))
                message.schedule.add(asset=name, quantity=f"{field}_c", values=values.tolist())
        for missed in operation.shortfalls(self._solution):
            if missed.member == member:
                message.shortfalls.add(asset=missed.asset, wish=missed.wish, amount=missed.amount, unit=missed.unit)
        return message

    def own_cost(self, member: str, step: int) -> float:
        """What a step costs a member besides electricity: fuel, wear, starts and so on."""
        operation, now = self._operation, slice(step, step + 1)
        cost = sum(float(self._solution.values(terms[now])[0]) for owner, terms in operation.costs if owner == member)
        for (place, quantity, owner), flow in operation.reports.items():
            if owner == member:
                supply, buying = operation.inputs.community.supplies[place.name], quantity == "import_kw"
                price = operation.values((supply.buy_price if buying else supply.sell_price) or 0.0)[step]
                energy = self._solution.values(flow[now])[0] * operation.timeline.hours[step]
                cost += float(price * energy) * (1 if buying else -1)
        return cost


class Planner:
    """Built once a cycle. Each round only moves the curves' prices and borders, so the solver keeps its basis.

    Net import is the sum of a curve's segments: the first reaches up to the first border, and each other is as wide
    as the gap to the next. A convex curve fills them in order.
    """

    def __init__(
        self, situation: Situation, members: Sequence[str], states: States, curves: Sequence[Curve], *, pooled: bool
    ) -> None:
        """`curves` only size the model: there is one for each member, or for their sum if `pooled`."""
        edges, builder = situation.edges, DirectBuilder()
        self._edges, self._pooled, self._situation = edges, pooled, situation
        self._seconds = max(_SOLVING_SHARE * situation.seconds_allowed * len(members), 1.0)
        self._operation = _Operation(
            builder, situation.inputs, situation.timeline, members=members, grid=False, states=states
        )
        for member in members:
            add_caution(self._operation, member, situation.price_scale)
        self._objectives = {member: found for member in members if (found := objectives_of(self._operation, member))}
        self._fronts: dict[str, list[microhub_pb2.FrontPoint]] = {}
        tariff = situation.connection.tariff
        self._tariffs = [tariff] if pooled else [situation.own_tariff(member, tariff) for member in members]
        nets = [self._operation.net(member) for member in members]
        self._nets = {member: builder.columns(net) for member, net in zip(members, nets, strict=True)}
        self._segments = [
            max(len(curve.by), len(own.by) * bool(self._objectives)) + 1
            for curve, own in zip(curves, self._tariffs, strict=True)
        ]
        columns: list[Integers] = []
        for net, count in zip([sum(nets[1:], nets[0])] if pooled else nets, self._segments, strict=True):
            segments = [builder.variables(len(net)) for _ in range(count)]
            builder.equal(net, sum(segments[1:], segments[0]))
            columns += map(builder.columns, segments)
        problem, self._columns, self._hours = builder.compile(), np.concatenate(columns), situation.timeline.hours
        self._solver = WishfulSolver(problem, self._operation, situation.price_scale)
        self._scarce = scarcity_price(situation) if problem.wishes else np.inf
        if (CAUTION,) in problem.keys and (caution := problem.total(CAUTION)[0]).any():
            self._solver.relaxation.set_costs(np.flatnonzero(caution), caution[caution != 0])

    def fits(self, curves: Sequence[Curve], *, pooled: bool) -> bool:
        return pooled == self._pooled and all(len(c.by) < n for c, n in zip(curves, self._segments, strict=True))

    def plan(self, curves: Sequence[Curve], *, firm: bool) -> Plan:
        """The best that is found in the time allowed. Raises a `HubloopError` if there is none."""
        if self._objectives and not self._fronts:
            self._trade_off()
        self._set_curves(curves)
        solution = self._solver.solve(self._deadline(), firm=firm)
        if not self._solver.yielding and self._is_scarce(curves, solution):
            self._solver.give_way(float(np.max(self._scarce, where=np.isfinite(self._scarce), initial=0)))
            solution = self._solver.solve(self._deadline(), firm=firm)
        problem, x = solution.problem, solution.point.x
        whole = x[problem.integers]
        relaxed = bool(broken_pairs(problem, x).any() or (np.abs(whole - np.round(whole)) > 1e-6).any())
        net_kw = {member: x[columns] for member, columns in self._nets.items()}
        return Plan(self._edges, net_kw, relaxed and not firm, self._fronts, self._operation, solution)

    def _deadline(self, share: float = 1.0) -> Deadline:
        return Deadline.after(share * min(self._seconds, self._situation.deadline.left))

    def _set_curves(self, curves: Sequence[Curve]) -> None:
        parts = [_segments(curve, count) for curve, count in zip(curves, self._segments, strict=True)]
        lower, upper, prices = np.concatenate(parts, axis=1)
        self._solver.relaxation.set_bounds(self._columns, lower.ravel(), upper.ravel())
        self._solver.relaxation.set_costs(self._columns, (prices * self._hours).ravel())

    def _trade_off(self) -> None:
        """On the tariff, so that a member's choice depends on its own inputs and not on the round."""
        self._set_curves(self._tariffs)
        self._solver.solve(self._deadline(), firm=False)
        for member, objectives in self._objectives.items():
            weight = self._situation.inputs.community.members[member].weights.cost
            self._fronts[member] = choose(self._solver.relaxation, objectives, weight, self._deadline(0.5))

    def _is_scarce(self, curves: Sequence[Curve], solution: Solution) -> bool:
        if not np.isfinite(self._scarce).any():
            return False
        nets = [solution.point.x[columns] for columns in self._nets.values()]
        priced = zip(curves, [np.sum(nets, axis=0)] if self._pooled else nets, strict=True)
        return any((curve.marginal(net_kw - 1e-3) > self._scarce).any() for curve, net_kw in priced)


def _segments(curve: Curve, count: int) -> Floats:
    """The lower bounds, upper bounds and prices of `count` segments. Those that the curve does not need are empty."""
    borders, prices = curve.segments()
    lower, upper, padded = table = np.zeros((3, count, len(curve.price)))
    lower[0] = -np.inf
    upper[: len(borders)] = borders
    upper[1 : len(borders)] -= borders[:-1]
    upper[len(borders)] = np.inf
    padded[: len(prices)] = prices
    return table
