"""Finding plans: the best one, the cost–CO2 front, and what uncertainty and shifting are worth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hubloop.arrays import Floats
from hubloop.crew import each
from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop.model.highs import Point
from hubloop.model.solution import Solution, audit
from hubloop.model.states import States
from hubloop.results import OnProgress, Progress
from hubloop_dispatch.cases import Outlook
from hubloop_dispatch.plans import Plan
from hubloop_dispatch.stages import Limits, Stages

# The share of the front's cost range that the augmented ε-constraint pays for its whole CO2 range.
_AUGMENTATION = 1e-4
_MOST_ROUNDS = 30


def best_plan(stages: Stages, limits: Limits, share: float = 1.0) -> Plan:
    solution = stages.solve(limits, share)
    gap = solution.gap
    if stages.averse:
        # Outside the tail, a scenario counts too little to be run well, and its duals are no prices.
        with stages.committed(stages.commitment(solution)):
            solution = stages.solve(Limits(limits.gap))
    return Plan.read(stages, solution, gap)


def costs_of_mean_plan(stages: Stages, states: States, limits: Limits) -> Floats | str:
    """Each scenario's cost with the bid and the on/off plan that are best for the mean, or else why there is none."""
    timeline = stages.timeline
    try:
        mean = Stages(Outlook.certain(stages.outlook.mean(timeline)), timeline, states)
        with stages.committed(mean.commitment(mean.solve(limits, 0.2))):
            return stages.by_scenario(stages.solve(limits, 0.4), "cost")
    except InfeasibleError as error:
        return f"A plan for the mean would fail: {str(error).splitlines()[0]}"
    except OutOfTimeError:
        return "There was no time to compare with a plan for the mean."


def front(stages: Stages, cheapest: Plan, points: int, limits: Limits, on_progress: OnProgress) -> list[Plan]:
    """By the augmented ε-constraint method: the cheapest plan under each of evenly spaced CO2 limits, cheapest first.

    No load is shed to save CO2. Where CO2 has no price, the front is one plan; where time runs out, it is shorter.
    """
    relaxation, (co2, constant), plans = stages.solver.relaxation, stages.total("co2"), list[Plan]()
    if not co2.any():
        return [cheapest]
    reached = stages.measure(cheapest.costs)
    lost_kwh = float(stages.total("lost_kwh")[0] @ cheapest.solution.point.x)
    try:
        with relaxation.trying():
            _shed_no_more(stages, lost_kwh)
            relaxation.set_objective(co2, constant)
            cleanest = stages.solve(limits, 2 / (points + 2))
            relaxation.cap(stages.goal[0], _loose(_at(stages, cheapest, reached)))
            highest = min(stages.solve(limits, 2 / (points + 1)).objective, cheapest.co2)
        lowest = min(cleanest.objective, highest)
        spans = abs(stages.measure(stages.by_scenario(cleanest, "cost")) - reached), highest - lowest
        flat = spans[1] <= 1e-5 * (1 + abs(highest))
        nudge = 0.0 if flat else _AUGMENTATION * min(spans[0], 1 + abs(reached)) / spans[1]
        aims = [
            _Aim(limit, nudge * bool(index), lost_kwh, min(2 / (points - index), 1.0))
            for index, limit in enumerate(np.linspace(highest, lowest, 1 if flat else points).tolist())
        ]
        on_progress(Progress("Tracing the cost–CO2 front", 0.0))
        for plan in _plans(stages, limits, aims):
            plans.append(plan)
            on_progress(Progress("Tracing the cost–CO2 front", len(plans) / len(aims)))
    except OutOfTimeError:
        pass
    return plans or [cheapest]


@dataclass(frozen=True)
class _Aim:
    """A point of the front, and its share of the time that is left."""

    most_co2: float
    co2_price: float
    most_lost_kwh: float
    share: float


def _plans(stages: Stages, limits: Limits, aims: Sequence[_Aim]) -> Iterator[Plan]:
    """A linear plan is a few pivots from its neighbour's basis. With whole decisions each is a search of its own."""
    problem = stages.problem
    if len(aims) == 1 or not (len(problem.integers) or problem.pairs.eager.any()):
        yield from (_plan_for(stages, limits, aim) for aim in aims)
        return
    for point, gap in each(partial(_point_for, stages.anew, replace(limits, on_gap=None)), aims):
        audit(problem, stages.solver.relaxation.program, point.x)
        yield Plan.read(stages, Solution(problem, point), gap)


def _point_for(build: Callable[[], Stages], limits: Limits, aim: _Aim) -> tuple[Point, float]:
    plan = _plan_for(build(), limits, aim)
    return plan.solution.point, plan.gap


def _plan_for(stages: Stages, limits: Limits, aim: _Aim) -> Plan:
    relaxation, (co2, constant) = stages.solver.relaxation, stages.total("co2")
    with relaxation.trying():
        _shed_no_more(stages, aim.most_lost_kwh)
        relaxation.set_objective(stages.goal[0] + aim.co2_price * co2, stages.goal[1])
        relaxation.cap(co2, _loose(aim.most_co2 - constant))
        return best_plan(stages, limits, aim.share)


def _shed_no_more(stages: Stages, most_kwh: float) -> None:
    if (lost := stages.total("lost_kwh")[0]).any():
        stages.solver.relaxation.cap(lost, _loose(most_kwh))


def _at(stages: Stages, plan: Plan, measure: float) -> float:
    """The value of the goal's variable part in this plan."""
    if not stages.averse:
        return float(stages.goal[0] @ plan.solution.point.x)
    return measure + 2e-5 * abs(measure - plan.cost) - stages.goal[1]


def _loose(limit: float) -> float:
    return float(limit + 1e-9 * abs(limit) + 1e-8)


@dataclass(frozen=True)
class Incentive:
    """What shifting load is worth, if every kWh moved down is paid alike."""

    break_even: float | None
    """Above this incentive no load moves. None where the demands cannot be served without shifting."""
    saving: float | None
    """Against no shifting, before any incentive."""
    shifted_kwh: float
    """Moved down, where that costs nothing."""


def break_even(stages: Stages, limits: Limits) -> Incentive:
    """The highest saving per kWh that any shifting reaches, by Dinkelbach's iteration. It is in expected cost."""
    relaxation, shifted = stages.solver.relaxation, stages.total("shifted_kwh", stages.weights)[0]
    cost, constant = stages.problem.total("cost")
    cost = cost - stages.problem.total("cost", "load shifting")[0]

    def cheapest(incentive: float) -> tuple[float, float]:
        relaxation.set_objective(cost + incentive * shifted, constant)
        solution: Solution = stages.solve(limits)
        return float(cost @ solution.point.x), float(shifted @ solution.point.x)

    with relaxation.trying():
        least, moved = cheapest(1e-6)
        try:
            with relaxation.trying():
                relaxation.set_bounds(np.flatnonzero(shifted), 0.0, 0.0)
                without = cheapest(0.0)[0]
        except InfeasibleError:
            return Incentive(None, None, moved)
        incentive, paid, energy = 0.0, least, moved
        for _ in range(_MOST_ROUNDS):
            if energy < 1e-6 or (better := (without - paid) / energy) <= incentive * (1 + 1e-6):
                break
            paid, energy = cheapest(incentive := better)
    return Incentive(incentive, max(without - least, 0.0), moved)
