"""Finding plans: the best one, the cost–CO2 front, and what uncertainty and shifting are worth."""

from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats
from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop.model.solution import Solution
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
    goal, reached = stages.goal, stages.measure(cheapest.costs)
    with relaxation.trying():
        if (lost := stages.total("lost_kwh")[0]).any():
            relaxation.cap(lost, _loose(float(lost @ cheapest.solution.point.x)))
        try:
            relaxation.set_objective(co2, constant)
            cleanest = stages.solve(limits, 2 / (points + 2))
            with relaxation.trying():
                relaxation.cap(goal[0], _loose(_at(stages, cheapest, reached)))
                highest = min(stages.solve(limits, 2 / (points + 1)).objective, cheapest.co2)
            lowest = min(cleanest.objective, highest)
            spans = abs(stages.measure(stages.by_scenario(cleanest, "cost")) - reached), highest - lowest
            flat = spans[1] <= 1e-5 * (1 + abs(highest))
            for index, limit in enumerate(np.linspace(highest, lowest, 1 if flat else points)):
                on_progress(Progress("Tracing the cost–CO2 front", index / points))
                with relaxation.trying():
                    nudge = 0.0 if flat or not index else _AUGMENTATION * min(spans[0], 1 + abs(reached)) / spans[1]
                    relaxation.set_objective(goal[0] + nudge * co2, goal[1])
                    relaxation.cap(co2, _loose(limit - constant))
                    plans.append(best_plan(stages, limits, min(2 / (points - index), 1.0)))
        except OutOfTimeError:
            pass
    return plans or [cheapest]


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
