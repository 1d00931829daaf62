"""How a rolling plan keeps its wishes: settled once a cycle, and given up only for the connection's limit."""

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.thermal import Thermal
from hubloop.errors import InfeasibleError
from hubloop.model.highs import Deadline, Point
from hubloop.model.operation import Operation
from hubloop.model.problem import Problem
from hubloop.model.search import TOLERANCE, Effort, search
from hubloop.model.solution import Solution, audit
from hubloop.model.solver import Solver
from hubloop.model.tier import Tier
from hubloop_microhub.situation import Situation

_GAP = 0.01
_GAP_KWH = 0.05
"""A plan that costs about nothing is good enough within the price of this much energy."""
_SCARCE = 15.0
"""A price above this multiple of the usual ones says that the connection cannot carry what the members want."""
_WORTH = {Tier.FINAL_LEVEL: 1.1, Tier.DEADLINE: 1.3, Tier.DEPARTURE: 1.5, Tier.COMFORT: 1.8}
"""What a missing kWh then counts, as a multiple of that price."""
_RECOVERY_HOURS = 6.0
_FEW_ROWS = 1000
"""Below so many, presolve takes longer than the simplex does without it."""


def scarcity_price(situation: Situation) -> Floats:
    """For each step, the price above which wishes yield: below that of lost load, and above a new peak's."""
    connection = situation.connection
    if not np.isfinite(connection.import_limit).any():
        return connection.import_limit
    price = max(min(_SCARCE * situation.price_scale, situation.lost_load_price / 2), 4 * situation.price_scale)
    # A spike in the tariff itself is no scarcity.
    tariff = connection.tariff.marginal(connection.import_limit - 1e-3) * (connection.import_limit > 0)
    floor = np.maximum(price, 2 * tariff) + connection.peak_price * 3600 / situation.cycle_seconds
    return np.where(np.isfinite(connection.import_limit), floor, np.inf)


class WishfulSolver:
    """How far each wish must be missed does not depend on prices. So it is found once, and every round is one solve."""

    def __init__(self, problem: Problem, operation: Operation, price_scale: float) -> None:
        self._absolute_gap = _GAP_KWH * price_scale
        self._solver, self._problem, self._operation = Solver(problem), problem, operation
        self.relaxation = self._solver.relaxation
        self.relaxation.presolve = len(problem.row_lower) > _FEW_ROWS
        self._columns = np.concatenate([np.empty(0, dtype=np.int64), *problem.wishes.values()])
        self._lost = problem.total("lost_kwh")[0]
        self._settled = not len(self._columns)
        self.yielding = False
        self.relaxation.set_bounds(self._columns, 0.0, 0.0)

    def solve(self, deadline: Deadline, *, firm: bool) -> Solution:
        """Raises `InfeasibleError` or `OutOfTimeError`."""
        point = self._find(deadline, firm)
        if point is None or (not self._settled and self._lost @ point.x > TOLERANCE):
            return self._settle(deadline, firm)
        audit(self._problem, self.relaxation.program, point.x, not firm)
        return Solution(self._problem, point)

    def give_way(self, price: float) -> None:
        """From now on a wish is missed where keeping it costs more than a little above this price a kWh."""
        self.yielding, problem = True, self._problem
        kwh_per_unit = np.ones(problem.width)
        for wish in self._operation.wishes:
            asset = self._operation.inputs.community.members[wish.place.member].assets[wish.place.name]
            if isinstance(asset, Thermal) and wish.unit == "Kh":
                resistance, capacity = asset.constants()
                kwh_per_unit[problem.reader.columns(wish.missed)] = 1 / resistance + capacity / _RECOVERY_HOURS
        for tier, worth in _WORTH.items():
            if (columns := problem.wishes.get(tier)) is not None:
                self.relaxation.set_bounds(columns, 0.0, np.inf)
                self.relaxation.set_costs(
                    columns, (problem.total("wish", tier)[0] * kwh_per_unit)[columns] * worth * price
                )

    def _find(self, deadline: Deadline, firm: bool) -> Point | None:
        if firm:
            return search(self._problem, self.relaxation, Effort(_GAP, self._absolute_gap, deadline))
        return self.relaxation.solve(deadline)

    def _settle(self, deadline: Deadline, firm: bool) -> Solution:
        before = self.relaxation.program.upper[self._columns]
        self.relaxation.set_bounds(self._columns, 0.0, np.inf)
        try:
            solution = self._solver.solve(_GAP, deadline.left, relax=not firm)
        except InfeasibleError:
            self.relaxation.set_bounds(self._columns, 0.0, before)
            raise
        missed = solution.point.x[self._columns]
        allowed = np.where(missed > 1e-9, missed + 1e-6, 0.0)
        self.relaxation.set_bounds(self._columns, 0.0, np.where(np.isinf(before), before, allowed))
        self._settled = True
        return solution
