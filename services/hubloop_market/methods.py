"""The four ways to coordinate. Each turns the sum of the bids into the next round, and knows nothing of messaging."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.live.curve import Connection, Curve
from hubloop.live.horizon import hours_of, moved_on
from hubloop.v1 import market_pb2, simulate_pb2

# A kWh within the margin of a limit costs this multiple of the price scale more.
_MARGIN_PRICE = 5.0


@dataclass(frozen=True, eq=False)
class Situation:
    """What the community faces over the horizon."""

    edges: Integers
    connection: Connection
    price_scale: float
    bid_kw: Floats
    """The day-ahead bid. NaN beyond the plan's end."""
    following_price: float
    """What a kWh away from the bid counts at the least, whatever the imbalance price."""
    margin_kw: float
    peak_kw: float
    """The import in this month that is paid for already."""

    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and highest net import that keep the margin. It takes at most half of a limit."""
        exports, imports = self.connection.export_limit, self.connection.import_limit
        return np.minimum(self.margin_kw, exports / 2) - exports, imports - np.minimum(self.margin_kw, imports / 2)

    def cost(self) -> Curve:
        connection, (lowest, highest), price = self.connection, self.bounds(), _MARGIN_PRICE * self.price_scale
        curve = connection.tariff.around(self.bid_kw, np.maximum(connection.imbalance_price, self.following_price))
        if self.margin_kw > 0:
            curve = curve.above(highest, price).below(lowest, price)
        return connection.with_peak(curve, self.peak_kw, self.bid_kw, hours_of(self.edges))


class Method(Protocol):
    """It lives as long as the loop, so it may start each cycle from the last."""

    price: float
    """The local price in the first step."""
    patience: int
    """So many rounds that do not lower the error by a twentieth are no progress."""

    def begin(self, situation: Situation) -> market_pb2.Round:
        """The first round. The caller numbers it."""

    def update(self, net_kw: Floats, scale_kw: float) -> tuple[market_pb2.Round, float]:
        """From the sums of the bids and of their scales: the next round, and the error, which is below 1 at the end."""


class Admm:
    """The sharing form of ADMM, with each member weighted by its scale.

    With X the sum of the bids, W that of their scales and g the community's cost, a round sets
    z = argmin g(z) − price × z + stiffness × (z − X)² / 2W, then shift = (X − z) / W and price += stiffness × shift.
    """

    STIFFNESS = 1.0
    """As a multiple of the price scale."""
    TOLERANCE = 0.005
    """Of W."""
    patience = 14
    """Long enough for the price to cross a stretch in which no bid answers it."""
    _STIFFEST = 4096
    _DEAREST_START = 20

    def __init__(self) -> None:
        self.price = 0.0
        self._edges: Integers | None = None
        self._last: Floats | None = None

    def begin(self, situation: Situation) -> market_pb2.Round:
        self._situation, self._fee = situation, situation.connection.sharing_fee
        # Members pay the fee on all that they import, and the community is spared it on what comes from outside.
        cost = situation.cost()
        self._cost = _less_fee(cost, self._fee) if self._fee.any() else cost
        dearest = self._DEAREST_START * situation.price_scale
        if self._edges is None:
            opening = situation.connection.tariff.marginal(np.nan_to_num(situation.bid_kw))
            self._prices = np.where(np.abs(opening) < dearest, opening, situation.price_scale)
        else:
            self._prices = np.clip(moved_on(self._prices, self._edges, situation.edges), -dearest, dearest)
        self._edges, self._last = situation.edges, None
        self._stiffness = np.full(len(self._prices), self.STIFFNESS * situation.price_scale)
        return self._round(np.zeros(len(self._prices)))

    def update(self, net_kw: Floats, scale_kw: float) -> tuple[market_pb2.Round, float]:
        if scale_kw <= 0:
            self.price = float(self._cost.marginal(net_kw)[0])
            return self._round(np.zeros(len(net_kw))), 0.0
        reach = scale_kw / self._stiffness
        wanted_kw = self._cost.nearest(net_kw + reach * self._prices, reach)
        shift = (net_kw - wanted_kw) / scale_kw
        self._prices = self._prices + self._stiffness * shift
        self.price = float(self._prices[0])
        first = self._last is None
        moved = np.zeros(len(net_kw)) if self._last is None else np.abs(net_kw - self._last) / scale_kw
        self._last = net_kw
        if not first:
            # Where the bids hardly answer a residual, the price has far to go, and so takes longer strides.
            softest = self.STIFFNESS * self._situation.price_scale
            factor = np.where((np.abs(shift) > 4 * moved) & (np.abs(shift) > self.TOLERANCE / 10), 2.0, 0.5)
            self._stiffness = np.clip(self._stiffness * factor, softest, self._STIFFEST * softest)
        error = max(abs(shift[0]), float(np.abs(shift).mean()), float(moved.mean())) / self.TOLERANCE
        lowest, highest = self._situation.bounds()
        # Small as the residual may be, it must not carry this cycle over a limit that the connection has.
        if highest[0] > 0 and net_kw[0] > max(highest[0], wanted_kw[0]) + self._situation.margin_kw / 4 + 1e-6:
            error = max(error, 1.5)
        if lowest[0] < 0 and net_kw[0] < min(lowest[0], wanted_kw[0]) - self._situation.margin_kw / 4 - 1e-6:
            error = max(error, 1.5)
        return self._round(shift), max(error, 1.5) if first else error

    def _round(self, shift: Floats) -> market_pb2.Round:
        curve = Curve.flat(self._prices).above(0.0, self._fee)
        return market_pb2.Round(curve=curve.to_message(), stiffness=self._stiffness.tolist(), shift=shift.tolist())


def _less_fee(cost: Curve, fee: Floats) -> Curve:
    """The tariff's first rise is the one from selling to buying, which is at least the fee."""
    by = cost.by.copy()
    by[0] -= fee
    return Curve(cost.price, cost.at_kw, by)


class Proportional:
    """Outside a band around the plan, the tariff moves by `price scale × (X − plan) / max |plan|`. It has no memory.

    The move is added, where the published rule multiplies: that pushes the wrong way at a negative price, and not at
    all at zero. Magnitudes in the ratio and a floor under the band serve a community that exports or plans nothing.
    """

    BAND = 0.05
    STEP_LIMIT = 0.1
    """Of a member's scale."""

    price, patience = 0.0, 5

    def begin(self, situation: Situation) -> market_pb2.Round:
        self._situation = situation
        return market_pb2.Round(curve=situation.connection.tariff.to_message())

    def update(self, net_kw: Floats, scale_kw: float) -> tuple[market_pb2.Round, float]:
        situation, tariff = self._situation, self._situation.connection.tariff
        plan_kw = np.clip(np.where(np.isfinite(situation.bid_kw), situation.bid_kw, net_kw), *situation.bounds())
        largest_kw = max(float(np.abs(plan_kw).max()), 0.1 * scale_kw, 1e-6)
        excess_kw = net_kw - plan_kw
        distance = np.abs(excess_kw) / (self.BAND * np.maximum(np.abs(plan_kw), 0.1 * largest_kw))
        curve = tariff.plus(np.where(distance > 1, situation.price_scale * excess_kw / largest_kw, 0.0))
        self.price = float(curve.marginal(net_kw)[0])
        return market_pb2.Round(curve=curve.to_message(), step_limit=self.STEP_LIMIT), float(distance.max())


class OneRound:
    """Without coordination each member is given the tariff. One controller is given the community's whole cost."""

    def __init__(self, *, pooled: bool) -> None:
        self.price, self.patience, self._pooled = 0.0, 1, pooled

    def begin(self, situation: Situation) -> market_pb2.Round:
        self._curve = situation.cost() if self._pooled else situation.connection.tariff
        return market_pb2.Round(curve=self._curve.to_message(), pooled=self._pooled)

    def update(self, net_kw: Floats, scale_kw: float) -> tuple[market_pb2.Round, float]:
        self.price = float(self._curve.marginal(net_kw)[0])
        return market_pb2.Round(curve=self._curve.to_message(), pooled=self._pooled), 0.0


def method_for(coordination: simulate_pb2.Coordination.ValueType, members: int) -> Method:
    if coordination == simulate_pb2.COORDINATION_PROPORTIONAL:
        return Proportional()
    if coordination == simulate_pb2.COORDINATION_NONE:
        return OneRound(pooled=False)
    # A single member has no one to agree with, and reaches in one round what the rounds would only approach.
    return OneRound(pooled=True) if coordination == simulate_pb2.COORDINATION_CENTRAL or members == 1 else Admm()
