"""The whole numbers of slow and fast points that serve every step at the least annual cost."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from hubloop.arrays import Floats
from hubloop.assets.sized import annuity
from hubloop.community.charger_rules import ChargerRules, ChargingPoint
from hubloop.errors import HubloopError, InfeasibleError


@dataclass(frozen=True, eq=False)
class Visitors:
    """For each step, the vehicles at public points, counted as if all charged slowly."""

    staying: Floats
    """Each holds a point of either kind."""
    quick: Floats
    """At a fast point, each holds it for only as long as its power needs."""
    fast_only: Floats


@dataclass(frozen=True, eq=False)
class Points:
    slow: int
    fast: int
    at_fast: Floats
    """The vehicles that fast points serve in each step."""
    busy_fast: Floats


def yearly_cost(point: ChargingPoint, interest_rate: float) -> float:
    """Of one new point."""
    return point.capex * annuity(interest_rate, point.lifetime) + point.fixed_om


def choose(rules: ChargerRules, visitors: Visitors, hours: Floats, interest_rate: float) -> Points:
    """With k = fast power / slow power, and q quick and s staying vehicles at fast points, in each step:

    staying + quick − q − s ≤ slow points, and s + (q + fast only) / k ≤ fast points.
    """
    slow, fast, k = rules.slow, rules.fast, rules.fast.power / rules.slow.power
    table = np.column_stack([visitors.staying, visitors.quick, visitors.fast_only]).round(9)
    kinds, kind_of = np.unique(table, axis=0, return_inverse=True)
    (staying, quick, fast_only), count = kinds.T, len(kinds)
    each, every = sparse.identity(count), np.ones((count, 1))
    matrix = sparse.bmat([[-every, None, -each, -each], [None, -every, each / k, each]])
    serving = LinearConstraint(matrix, ub=np.r_[-staying - quick, -fast_only / k])
    area = np.r_[slow.area, fast.area, np.zeros(2 * count)]
    bounds = Bounds(np.r_[slow.existing, fast.existing, np.zeros(2 * count)], np.r_[np.inf, np.inf, quick, staying])

    def solve(cost: Floats, space: float) -> Floats | None:
        rows = [serving, LinearConstraint(area, ub=space)]
        whole = np.arange(len(cost)) < 2
        found = milp(cost, integrality=whole, bounds=bounds, constraints=rows, options={"mip_rel_gap": 0})
        if found.status not in (0, 2):
            raise HubloopError(f"The solver found no number of charging points: {found.message}")
        return found.x if found.success else None

    dearer = (fast.variable_om - slow.variable_om) * slow.power * np.bincount(kind_of.ravel(), hours)
    # A point that costs nothing is still not built without need.
    own = [max(yearly_cost(point, interest_rate), 1e-3) for point in (slow, fast)]
    if (best := solve(np.r_[own, dearer, dearer], np.inf if rules.space is None else rules.space)) is None:
        least = solve(area, np.inf)
        assert least is not None
        raise InfeasibleError(
            f"chargers.space is {rules.space:,g} m², and the vehicles need at least {area @ least:,g} m²: "
            f"{least[0]:.0f} slow and {least[1]:.0f} fast points. A higher `quick_share` needs less."
        )
    slow_points, fast_points = round(best[0]), round(best[1])
    # The solver's split is arbitrary where both kinds cost the same to run. Slow points then come first.
    flexible = visitors.staying + visitors.quick
    if fast.variable_om < slow.variable_om:
        free = fast_points - visitors.fast_only / k
        moved = np.minimum(visitors.quick, k * free) + np.clip(free - visitors.quick / k, 0, visitors.staying)
    else:
        moved = np.maximum(flexible - slow_points, 0.0)
    busy = (visitors.fast_only + np.minimum(moved, visitors.quick)) / k + np.maximum(moved - visitors.quick, 0.0)
    return Points(slow_points, fast_points, moved + visitors.fast_only, busy)


def public_share(density: float, limit: float) -> float:
    """Of the residents: 0 up to the limit, and towards 1 far above it."""
    return max(0.0, 4 / math.pi * math.atan((density - limit) / density))
