"""Cost against CO2: the front by the augmented ε-constraint method, and the weighted sum."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop_design.goal import Goal, Optimiser, Optimum
from hubloop_design.one_piece import OnePiece

# The reward for CO2 below the limit, against the cost of all CO2. It keeps dominated designs off the front.
_AUGMENTATION = 1e-5
# Where CO2 cannot be minimised outright, the clean end lies where 1% less of it would cost half the cheapest design.
_STEEPEST = 50.0


def front(optimiser: Optimiser, goal: Goal, points: int, on_point: Callable[[int], None]) -> list[Optimum]:
    """The cheapest first, with evenly spaced CO2 limits. Fewer if time runs out, and one if there is no trade-off."""
    on_point(1)
    found = [cheapest := optimiser.solve(goal)]
    if not cheapest.co2:
        return found
    goal = replace(goal, co2_price=_AUGMENTATION * _price_scale(cheapest))
    try:
        if isinstance(optimiser, OnePiece):
            found = [cheapest := optimiser.solve(goal)]
        on_point(points)
        cleanest = _cleanest(optimiser, goal, cheapest)
        if cheapest.co2 - cleanest.co2 <= 1e-6 * abs(cheapest.co2):
            return found
        found.append(cleanest)
        # From the clean end, since each point then starts from a design that keeps its limit.
        for index, limit in enumerate(np.linspace(cleanest.co2, cheapest.co2, points)[1:-1].tolist(), 1):
            on_point(points - index)
            found.insert(1, optimiser.solve(replace(goal, max_co2=limit)))
    except OutOfTimeError:
        pass
    # Within the gap, a design for a tighter limit can come out cheaper. It then serves for the looser one too.
    for index in reversed(range(len(found) - 1)):
        if found[index + 1].cost < found[index].cost:
            found[index] = replace(found[index + 1], bound=min(found[index].bound, found[index + 1].objective))
    return found


def weighted(optimiser: Optimiser, goal: Goal, co2_weight: float) -> Optimum:
    """Minimise (1 − w) × cost + w × CO2, each as a share of the cheapest design's."""
    cheapest = optimiser.solve(goal)
    if not (co2_weight and cheapest.co2):
        return cheapest
    if co2_weight >= 1:
        return _cleanest(optimiser, goal, cheapest)
    return optimiser.solve(replace(goal, co2_price=_price_scale(cheapest) * co2_weight / (1 - co2_weight)))


def _price_scale(cheapest: Optimum) -> float:
    return (sum(map(abs, cheapest.costs.values())) or 1.0) / abs(cheapest.co2)


def _cleanest(optimiser: Optimiser, goal: Goal, cheapest: Optimum) -> Optimum:
    if isinstance(optimiser, OnePiece):
        least = optimiser.least_co2(goal)
        return optimiser.solve(replace(goal, max_co2=least + 1e-9 * (abs(least) + abs(cheapest.co2))))
    clean = optimiser.solve(replace(goal, co2_price=_STEEPEST * _price_scale(cheapest)))
    try:
        return optimiser.solve(replace(goal, max_co2=clean.co2 + goal.gap * abs(cheapest.co2 - clean.co2)))
    except InfeasibleError:
        return clean
