"""A design of a community with many batteries, on a model in which those that are alike run as one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from hubloop.community.inputs import Inputs
from hubloop.errors import InfeasibleError
from hubloop.model.highs import Deadline
from hubloop.model.pooling import Pools
from hubloop_design.goal import Goal, Optimiser, Optimum
from hubloop_design.split import NoYearError

# Batteries whose power per kWh differs by no more than this are pooled too, if that saves so many.
_SPREAD, _WORTH_A_SECOND_MODEL = 0.1, 8


class Pooled:
    """Where pooling loses more than the gap allows, the design is made again without it.

    Pools of batteries that are only nearly alike take two models. One gives each pool all its batteries' power, and
    proves the bound. The other gives it the power that they can follow in step, and makes the schedule.
    """

    def __init__(self, inputs: Inputs, optimiser_of: Callable[[Inputs], Optimiser]) -> None:
        exact, near = Pools.of(inputs, {}), Pools.of(inputs, {}, _SPREAD)
        self._is_exact = near.saved < exact.saved + _WORTH_A_SECOND_MODEL
        self._inputs, self._pools = inputs, exact if self._is_exact else near
        self._optimiser_of, self._optimisers = optimiser_of, dict[str, Optimiser]()

    def solve(self, goal: Goal) -> Optimum:
        if self._pools.groups:
            half_time = Deadline.after(goal.deadline.left / 2)
            # What stands in the way is explained by the model with every battery under its own name.
            with suppress(InfeasibleError, NoYearError):
                found = self._optimiser("generous").solve(goal) if self._is_exact else self._between(goal)
                sound = not (found.fails or found.overruns)
                if goal.sizes is not None and not sound and self._is_exact:
                    return self._shared_out(found)
                if sound and (found.gap <= max(goal.gap, 1e-6) or not half_time.left):
                    return self._shared_out(found)
            self._pools = Pools({})
        return self._optimiser("apart").solve(goal)

    def _between(self, goal: Goal) -> Optimum:
        first = replace(goal, gap=0.5 * goal.gap, deadline=Deadline.after(0.6 * goal.deadline.left), relaxed=True)
        bounding = self._optimiser("generous").solve(first)
        found = self._optimiser("cautious").solve(replace(goal, gap=0.2 * goal.gap, sizes=bounding.sizes))
        return replace(found, bound=min(bounding.bound, found.objective))

    def _optimiser(self, model: str) -> Optimiser:
        if model not in self._optimisers:
            pooled = self._pools.inputs(self._inputs, cautious=model == "cautious")
            self._optimisers[model] = self._optimiser_of(self._inputs if model == "apart" else pooled)
        return self._optimisers[model]

    def _shared_out(self, found: Optimum) -> Optimum:
        pools, inputs = self._pools, self._inputs
        costs = {
            (part, one): cost * share
            for (part, place), cost in found.costs.items()
            for one, share in pools.shares(place).items()
        }
        return replace(found, costs=costs, quantities=lambda: pools.shared_out(found.quantities(), inputs))
