"""Points of the master that the weeks have costed, and mixtures of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats
from hubloop_design.master import Trial
from hubloop_design.week import Prices


@dataclass(frozen=True, eq=False)
class Tried:
    trial: Trial
    cost: float
    co2: float
    slack: Floats
    """For each week."""
    worth: Floats
    """The most that a unit of each carry is worth to any week."""

    def value(self, prices: Prices) -> float:
        return self.cost + prices.co2 * self.co2 + float(prices.penalties @ self.slack.sum(axis=0))


def best_mixture(points: Sequence[Tried], prices: Prices, max_co2: float) -> Tried | None:
    """The cheapest mixture of two points that keeps the limit, or None if no point keeps it.

    Without whole numbers the relaxation is convex, so a mixture can be run, and costs no more than its parts do.
    """
    co2, values = np.array([(one.co2, one.value(prices)) for one in points]).T
    if not len(clean := np.flatnonzero(co2 <= max_co2)):
        return None
    more = co2 - co2[clean, None]
    weights = np.divide(max_co2 - co2[clean, None], more, out=np.zeros(more.shape), where=co2 > max_co2)
    row, column = divmod(int(np.argmin(values[clean, None] * (1 - weights) + values * weights)), len(points))
    first, second, weight = points[clean[row]], points[column], float(weights[row, column])
    return Tried(
        first.trial.towards(second.trial, weight),
        first.cost + weight * (second.cost - first.cost),
        first.co2 + weight * (second.co2 - first.co2),
        first.slack + weight * (second.slack - first.slack),
        np.maximum(first.worth, second.worth),
    )
