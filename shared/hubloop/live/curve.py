"""The cost of net import, as the market and the members both see it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hubloop.arrays import Floats
from hubloop.v1 import control_pb2, market_pb2

BEYOND_LIMIT = 1000.0
"""What a kWh beyond the connection's limit costs, as a multiple of the price scale."""
TOLERANCE_KW = 1e-3
"""By so much a metered power may pass a limit without breaking it."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A convex cost an hour for each step: `price × net + Σ by × max(net − at_kw, 0)`, with a row for each rise."""

    price: Floats
    at_kw: Floats
    by: Floats

    @classmethod
    def flat(cls, price: Floats) -> Self:
        return cls(price, np.empty((0, len(price))), np.empty((0, len(price))))

    def plus(self, price: Floats | float) -> "Curve":
        return Curve(self.price + price, self.at_kw, self.by)

    def above(self, at_kw: Floats | float, by: Floats | float) -> "Curve":
        """With `by` more for each kWh above `at_kw`, in the steps where that is finite."""
        by = np.where(np.isfinite(at_kw), by, np.zeros(len(self.price)))
        if not by.any():
            return self
        return Curve(self.price, np.vstack([self.at_kw, np.where(by > 0, at_kw, 0.0)]), np.vstack([self.by, by]))

    def below(self, at_kw: Floats | float, by: Floats | float) -> "Curve":
        """With `by` more for each kWh below `at_kw`, in the steps where that is finite."""
        return self.above(at_kw, by).plus(-np.where(np.isfinite(at_kw), by, 0.0))

    def around(self, at_kw: Floats, by: Floats | float) -> "Curve":
        """With `by` more for each kWh away from `at_kw`, in the steps where that is finite."""
        return self.above(at_kw, 2 * by).plus(-np.where(np.isfinite(at_kw), by, 0.0))

    def segments(self) -> tuple[Floats, Floats]:
        """The borders in rising order, and the price of each segment, of which there is one more."""
        order = np.argsort(self.at_kw, axis=0, kind="stable") * len(self.price) + np.arange(len(self.price))
        return self.at_kw.take(order), np.cumsum(np.concatenate([self.price[None], self.by.take(order)]), axis=0)

    def marginal(self, net_kw: Floats | float) -> Floats:
        """The price at `net_kw`. On a border it is midway between those on either side."""
        distance = net_kw - self.at_kw
        passed = np.where(np.abs(distance) < 1e-6, 0.5, distance > 0)
        return np.asarray(self.price + (self.by * passed).sum(axis=0))

    def nearest(self, net_kw: Floats, reach: Floats) -> Floats:
        """The z that minimises `cost(z) + (z − net_kw)² / (2 × reach)`.

        It is a border, or `net_kw − reach × price` for some segment's price: the median of all those.
        """
        borders, prices = self.segments()
        return np.asarray(np.median(np.vstack([borders, net_kw - reach * prices]), axis=0))

    def to_message(self) -> market_pb2.PriceCurve:
        message = market_pb2.PriceCurve(price=self.price.tolist())
        for at_kw, by in zip(self.at_kw.tolist(), self.by.tolist(), strict=True):
            message.rises.add(at_kw=at_kw, by=by)
        return message

    @classmethod
    def from_message(cls, message: market_pb2.PriceCurve, steps: int) -> Self | None:
        """None unless it is finite and convex, and has that many steps."""
        rows = [message.price, *(rise.at_kw for rise in message.rises), *(rise.by for rise in message.rises)]
        if any(len(row) != steps for row in rows):
            return None
        table, rises = np.array(rows, dtype=np.float64), len(message.rises)
        if not np.isfinite(table).all() or (table[1 + rises :] < 0).any():
            return None
        return cls(table[0], table[1 : 1 + rises], table[1 + rises :])


@dataclass(frozen=True, eq=False)
class Connection:
    """All the supplies of electricity over a horizon, taken together."""

    tariff: Curve
    """The cheapest supply is bought from first, and the one that pays best is sold to first."""
    import_limit: Floats
    export_limit: Floats
    imbalance_price: Floats
    sharing_fee: Floats
    """No more than the gap between buying and selling."""
    peak_price: float
    peak_so_far: float

    @classmethod
    def of(cls, cycle: control_pb2.Cycle) -> Self:
        supplies = [supply for supply in cycle.supplies if supply.carrier == "electricity"]
        steps, penalty = len(cycle.edges) - 1, BEYOND_LIMIT * cycle.price_scale

        def table(field: str) -> Floats:
            return _table((getattr(supply, field) for supply in supplies), steps)

        imports, exports = table("import_limit"), table("export_limit")
        buying, bought = _merit_order(table("buy_price"), imports, penalty)
        selling, sold = _merit_order(-table("sell_price"), exports, penalty)
        # Selling above the buying price would make the cost concave. No one gains by it, since no one can do both.
        selling = np.maximum(selling, -buying[0])
        tariff = Curve.flat(-selling[0]).above(0.0, buying[0] + selling[0])
        for index in range(len(supplies)):
            tariff = tariff.above(bought[index], buying[index + 1] - buying[index])
            tariff = tariff.below(-sold[index], selling[index + 1] - selling[index])
        return cls(
            tariff,
            imports.sum(axis=0),
            exports.sum(axis=0),
            table("imbalance_price").max(axis=0, initial=0),
            np.minimum(table("sharing_fee").max(axis=0, initial=0), buying[0] + selling[0]),
            max((supply.peak_price for supply in supplies), default=0.0),
            sum(supply.peak_so_far for supply in supplies),
        )

    def with_peak(self, curve: Curve, paid_kw: float, plan_kw: Floats, hours: Floats) -> Curve:
        """Import above both the peak that is paid for and the plan's own sets a new one.

        Without a plan to say how high to go, the price is spread over the horizon, as if the new peak were held.
        """
        if np.isfinite(plan_kw).any():
            return curve.above(max(paid_kw, float(np.nanmax(plan_kw))), self.peak_price / hours)
        return curve.above(paid_kw, self.peak_price / float(hours.sum()))


def _table(rows: Iterable[Sequence[float]], steps: int) -> Floats:
    return np.array([row or [0.0] * steps for row in rows], dtype=np.float64).reshape(-1, steps)


def _merit_order(prices: Floats, limits: Floats, penalty: float) -> tuple[Floats, Floats]:
    """Rising prices that end in the penalty, and the power at which each gives way to the next."""
    prices = np.where(limits > 0, np.minimum(prices, penalty), penalty)
    order = np.argsort(prices, axis=0, kind="stable")
    ranked = np.vstack([np.take_along_axis(prices, order, axis=0), np.full(prices.shape[1], penalty)])
    return ranked, np.cumsum(np.take_along_axis(limits, order, axis=0), axis=0)
