"""A member's choice among cost, comfort and CO2: a front by the augmented ε-constraint method, ranked by TOPSIS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.assets.building import Building
from hubloop.community.fields import ELECTRICITY
from hubloop.errors import OutOfTimeError
from hubloop.model.builder import Terms
from hubloop.model.highs import Deadline, Point
from hubloop.model.operation import Operation
from hubloop.model.relaxation import Relaxation
from hubloop.model.sizes import Place
from hubloop.ranking import rank
from hubloop.v1 import microhub_pb2

_LEVELS = {1: 5, 2: 3}
"""How many limits each objective takes, by the number of objectives beside cost."""
_AUGMENTATION = 1e-3
"""The reward for an objective's whole range, as a share of the range of cost."""
_OVERRIDING = 1e3
"""At this multiple of the highest price, an objective goes before cost, which only settles its ties."""
_LEEWAY = 0.5
"""By this share, an objective is cheaper within its chosen limit and dearer beyond it than at the limit itself."""
_NOISE = 1e-5


@dataclass(frozen=True)
class Objective:
    """Its total over the horizon is the sum of two columns: what lies within its limit, and what goes beyond."""

    name: str
    weight: float
    within: int
    beyond: int


def objectives_of(operation: Operation, member: str) -> list[Objective]:
    """Those beside cost that the member has a weight for, and that a plan can change."""
    builder, weights, found = operation.builder, operation.inputs.community.members[member].weights, []
    for name, weight, rates in (("discomfort_kh", weights.comfort, _discomfort), ("co2", weights.co2, _emissions)):
        if weight and (parts := rates(operation, member)):
            columns = builder.variables(2, [-np.inf, 0.0], [np.inf, 0.0])
            total = np.concatenate([part * operation.timeline.hours for part in parts]).sum(keepdims=True)
            builder.equal(total, columns.sum(keepdims=True))
            found.append(Objective(name, weight, *builder.columns(columns).tolist()))
    return found


def _discomfort(operation: Operation, member: str) -> list[Terms]:
    """In K, the distance of each building from its set point."""
    builder, found = operation.builder, []
    for name, asset in operation.inputs.community.members[member].assets.items():
        if isinstance(asset, Building) and asset.setpoint is not None:
            warmer, colder = (builder.variables(operation.timeline.steps) for _ in range(2))
            temperature = operation.reports[Place("assets", member, name), "temperature_c", ""]
            builder.equal(temperature, warmer - colder + operation.values(asset.setpoint))
            found.append(warmer + colder)
    return found


def _emissions(operation: Operation, member: str) -> list[Terms]:
    """In kg an hour. Electricity counts at the mean of its supplies, and export earns no credit."""
    supplies, builder = operation.inputs.community.supplies, operation.builder
    found = [
        flow * operation.values(supplies[place.name].co2)
        for (place, quantity, owner), flow in operation.reports.items()
        if owner == member and quantity == "import_kw" and supplies[place.name].co2
    ]
    grids = [one for one in supplies.values() if one.carrier == ELECTRICITY and one.buy_price is not None]
    if any(grid.co2 for grid in grids):
        imports = builder.variables(operation.timeline.steps)
        builder.at_most(operation.net(member), imports)
        found.append(imports * np.maximum(np.mean([operation.values(grid.co2) for grid in grids], axis=0), 0))
    return found


def choose(
    relaxation: Relaxation, objectives: Sequence[Objective], cost_weight: float, deadline: Deadline
) -> list[microhub_pb2.FrontPoint]:
    """Find the front under the present prices, and leave the model set to the point that TOPSIS ranks first.

    That point's limits stay, with a price on either side of what they cost there. So the same prices give the same
    point again, and the market's can move the member only if they outweigh it. With no front in time, cost decides.
    """
    columns = np.array([objective.within for objective in objectives])
    beyond = np.array([objective.beyond for objective in objectives])
    try:
        with relaxation.trying():
            front, rewards = _front(relaxation, columns, deadline)
    except OutOfTimeError:
        return []
    if not front:
        return []
    rows = sorted(front)
    chosen = rows[int(rank(rows, [cost_weight, *(objective.weight for objective in objectives)])[0])]
    point = front[chosen]
    assert point.reduced_costs is not None
    worth = rewards + np.maximum(-point.reduced_costs[columns], 0.0)
    relaxation.set_bounds(columns, -np.inf, point.x[columns])
    relaxation.set_bounds(beyond, 0.0, np.inf)
    relaxation.set_costs(columns, np.maximum(worth * (1 - _LEEWAY), rewards))
    relaxation.set_costs(beyond, worth * (1 + _LEEWAY))
    points = [microhub_pb2.FrontPoint(extra_cost=max(row[0], 0.0), chosen=row == chosen) for row in rows]
    for message, row in zip(points, rows, strict=True):
        for objective, value in zip(objectives, row[1:], strict=True):
            setattr(message, objective.name, value)
    return points


def _front(
    relaxation: Relaxation, columns: Integers, deadline: Deadline
) -> tuple[dict[tuple[float, ...], Point], Floats]:
    """The points by their extra cost and their other objectives, and the small reward that keeps each one efficient."""
    cost = relaxation.program.cost.copy()
    front: dict[tuple[float, ...], Point] = {}
    if not (corners := _payoff(relaxation, columns, cost, deadline)):
        return front, np.zeros(len(columns))
    table = np.array([[cost @ point.x, *point.x[columns]] for point in corners])
    best, ranges = table.min(axis=0), np.ptp(table, axis=0)
    rewards = _AUGMENTATION * max(ranges[0], 1e-3) / np.maximum(ranges[1:], 1e-2)
    levels = [
        np.linspace(low + width + _NOISE, low + _NOISE, _LEVELS[len(columns)] if width > 100 * _NOISE else 1)
        for low, width in zip(best[1:], ranges[1:], strict=True)
    ]
    relaxation.set_costs(columns, rewards)
    tried: list[tuple[Floats, Point | None]] = []
    for limits in _snake(levels):
        # Looser limits that gave no plan, or one within these, leave nothing new to find.
        if any((limits <= looser).all() and (not one or (one.x[columns] <= limits).all()) for looser, one in tried):
            continue
        relaxation.set_bounds(columns, -np.inf, limits)
        tried.append((limits, point := relaxation.solve(deadline)))
        if point:
            front.setdefault(tuple(np.round([cost @ point.x - best[0], *point.x[columns]], 4).tolist()), point)
    return front, rewards


def _snake(levels: Sequence[Floats]) -> Iterator[Floats]:
    """Every combination, each next to the one before, whose basis the solver goes on from."""
    for index, outer in enumerate(product(*levels[:-1])):
        yield from (np.array([*outer, inner]) for inner in levels[-1][:: -1 if index % 2 else 1])


def _payoff(relaxation: Relaxation, columns: Integers, cost: Floats, deadline: Deadline) -> list[Point]:
    """The best plan for cost, and for each other objective the cheapest of the best. None if there is no plan."""
    corners = []
    # The cheapest comes last, since the grid of limits begins next to it.
    for first in (*columns.tolist(), None):
        with relaxation.trying():
            relaxation.set_costs(columns, np.where(columns == first, _OVERRIDING * np.abs(cost).max(), 1e-6))
            corners.append(relaxation.solve(deadline))
    return [point for point in corners if point]
