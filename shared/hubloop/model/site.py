"""All that an asset sees of the model: its size, the steps, and ways to write equations for all steps at once."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hubloop.arrays import Floats, Integers
from hubloop.community.fields import SeriesUse, Varying
from hubloop.model import memory
from hubloop.model.builder import Terms
from hubloop.model.problem import Balance
from hubloop.model.records import Budget, Peak, Pool, Wish
from hubloop.model.sizes import Place
from hubloop.model.tier import Tier as Tier

if TYPE_CHECKING:
    from hubloop.model.operation import Operation


class Site:
    """Flows are in kW, and hold one value for each step. A `limit` names the asset's field behind a bound."""

    def __init__(self, operation: "Operation", place: Place, size: Any, largest: float, state: Mapping[str, float]):
        self._operation, self._size = operation, size
        self.builder, self.timeline, self.place = operation.builder, operation.timeline, place
        self.community = operation.inputs.community
        self.steps, self.hours = self.timeline.steps, self.timeline.hours
        self.measured = self.timeline.boundary == "measured"
        """Whether this is a plan, which starts from a known state and has soft wishes."""
        self.rules = operation.rules
        """The `design` section in a design, and otherwise no rules."""
        self.reserve = operation.reserve
        """The `reserve` section, where the whole community is built."""
        self.chosen = not isinstance(size, float)
        """Whether the size is a variable."""
        self.largest = largest
        """The size, or the most that it can be."""
        self.state = state
        """What was measured, by quantity, such as `level_kwh`. It takes the place of the file's initial values."""

    def name_of(self, field: str) -> str:
        return f"{self.place}.{field}" if field else ""

    def values(self, value: Varying) -> Floats:
        return self._operation.values(value)

    def values_over(self, value: Varying, starts: Integers, ends: Integers) -> Floats:
        """The means over other intervals than the steps. Beyond a series' ends, those nearest to them."""
        inputs = self._operation.inputs
        if isinstance(value, SeriesUse):
            series, lengths = inputs.series[value.series], ends - starts
            starts = np.maximum(np.minimum(starts, series.end - lengths), series.start)
            ends = np.minimum(starts + lengths, series.end)
        return inputs.values(value, starts, ends)

    def sized(self, share: ArrayLike) -> Terms:
        """share × size."""
        shares = np.broadcast_to(np.asarray(share, dtype=float), self.steps)
        if not self.chosen or not shares.any():
            return np.asarray(shares * self.largest)
        return np.asarray(shares * np.full(1, self._size, dtype=object))

    def size_of(self, place: Place) -> Terms:
        """The size of another asset, in every step."""
        return self._operation.site_of(place).sized(1.0)

    def pool(self, field: str) -> Pool:
        """What several assets share, under the full name of the field that limits it."""
        return self._operation.pools.setdefault(field, Pool())

    def variable(self, most: ArrayLike = np.inf, *, limit: str = "") -> Terms:
        """From zero to `most`, which may hold other variables."""
        highest = np.broadcast_to(most, self.steps)
        return memory.bounded(self.builder, self.steps, np.zeros(self.steps), highest, self.name_of(limit))

    def switch(self, limit: str = "") -> Terms:
        """The size in the steps in which the asset is on, and zero in the others."""
        if self.place in self._operation.switches:
            return self._operation.switches[self.place]
        on, off = self.variable(self.largest, limit=limit), self.variable(self.largest, limit=limit)
        self.equal(on + off, self.sized(1.0), limit="size" if self.chosen else "")
        self.builder.exclusive(on, off, eager=True)
        self._operation.switches[self.place] = on
        return on

    def equal(self, left: ArrayLike, right: ArrayLike, *, limit: str = "") -> None:
        self.builder.equal(left, right, self.name_of(limit))

    def at_most(self, left: ArrayLike, right: ArrayLike, *, limit: str = "") -> None:
        self.builder.at_most(left, right, self.name_of(limit))

    def exclusive(self, first: Terms, second: Terms) -> None:
        """In each step, at most one of these two variables is above zero."""
        self.builder.exclusive(first, second)

    def sums(self, terms: Terms, groups: Integers) -> Terms:
        """The sum over each run of steps with the same group number."""
        return np.add.reduceat(terms, np.flatnonzero(np.diff(groups, prepend=groups[0] - 1)))

    def deliver(self, carrier: str, flow: Terms, *, member: str | None = None, renewable: bool = False) -> None:
        """`flow` is never negative. The member is the asset's own unless given."""
        self._operation.network.deliver(carrier, member or self.place.member, flow, renewable)
        self.report_flow(carrier, flow)

    def draw(self, carrier: str, flow: Terms, *, member: str | None = None, green: bool = False) -> None:
        """A member's `green` flows together stay within its `renewable` ones."""
        self._operation.network.draw(carrier, member or self.place.member, flow, green)
        self.report_flow(carrier, -flow)

    def need(self, carrier: str, load: Floats) -> None:
        """Say that this much of what is drawn is a final demand."""
        self._operation.network.need(carrier, self.place.member, load)
        self.count("demand_kwh", load)
        if (share := self.rules.min_renewable_share) is not None:
            self.budget("design.min_renewable_share", np.zeros(self.steps), (1 - share) * load)

    def trade(self, carrier: str, member: str | None, flow: Terms, prices: Floats, buying: bool) -> None:
        """A variable for what is bought or sold at a member, or at the community's network."""
        self._operation.network.trade(carrier, member, flow, prices, buying)
        if member is not None:
            self._operation.reports[self.place, f"{'import' if buying else 'export'}_kw", member] = flow

    def pay(self, part: str, price: ArrayLike, flow: Terms) -> None:
        """`price` is per kWh. `part` is the heading under which reports show the cost."""
        if np.any(price):
            self._operation.add(("cost", part, self.place), flow * (self.timeline.weights * np.asarray(price)))

    def count(self, total: str, flow: Terms) -> None:
        """Add a flow, summed over time, to a total such as `"co2"`."""
        self._operation.add((total, self.place), flow * self.timeline.weights)

    def budget(self, field: str, use: Terms, allowance: ArrayLike, *, exact: bool = False) -> None:
        """Over the whole horizon, all that is used under this name stays within all that is allowed. Both in kW."""
        budget = self._operation.budgets.setdefault(field, Budget(exact))
        budget.uses.append(use * self.timeline.weights)
        budget.allowed += float(np.sum(self.timeline.weights * np.asarray(allowance)))

    def pay_peaks(self, price: float, flow: Terms, so_far: float) -> None:
        """A plan pays for the highest flow of each month touched, and a design twelve times their mean."""
        months, count = self.timeline.months()
        for month, steps in months.items():
            paid = so_far if self.measured and month == min(months) else 0.0
            peak, rate = self.builder.variables(1, paid), price if self.measured else price * 12 / count
            self.builder.at_most(flow[steps], peak)
            if self.timeline.boundary == "open":
                column = int(self.builder.columns(peak)[0])
                self._operation.peaks.append(Peak(self.place, month, rate, column, flow[steps]))
            else:
                self._operation.add(("cost", "peaks", self.place), (peak - paid) * rate)

    def report(self, quantity: str, terms: Terms) -> None:
        """Add a row to the schedule. Its name ends in its unit."""
        self._operation.reports[self.place, quantity, ""] = terms

    def shortfall(self, tier: Tier, wish: str, unit: str = "kWh", *, count: int | None = None) -> Terms:
        """By how much a wish is missed: variables in a plan, and zeros in a design, where wishes are hard.

        There is one for each step, and their sum over time is minimised; or else `count`, which are summed.
        """
        if not self.measured:
            return np.zeros(self.steps if count is None else count)
        weights = self.hours if count is None else np.ones(count)
        missed = self.builder.wishes(tier, weights * self._operation.probability)
        self._operation.wishes.append(Wish(self.place, wish, unit, missed, lasting=count is None))
        return missed

    def lacking(self, what: str) -> Terms:
        """In kW, and held at zero by a balance of its own. It is for a need that no carrier's balance can make good.

        An explanation and a week of a design give every balance slack, and so find out how much of `what` is missing.
        """
        if self.measured:
            return np.zeros(self.steps)
        lacking = self.builder.variables(self.steps, -np.inf)
        needs = {self.place.member: np.full(self.steps, np.inf)}
        rows = self.builder.equal(0.0, lacking)
        self.builder.balances.append(Balance(what, self.place.member, rows, needs, self.timeline))
        return lacking

    def store(
        self,
        inflow: Terms,
        *,
        kept: ArrayLike,
        lowest: ArrayLike,
        highest: ArrayLike,
        initial: float,
        final: float | None = None,
        per_size: bool = True,
        soft: bool = True,
        name: str = "level",
        limits: tuple[str, str] = ("size", "min_soc"),
        spare: tuple[Terms, Terms] | None = None,
        minor: bool = False,
    ) -> Terms:
        """The level at each step's end: kept × the level before + inflow.

        `lowest` and `highest` are shares of the size if `per_size`. `initial` and `final` count only in a plan. There,
        if `soft`, a level that starts outside its limits, or leaks out of them, comes back as fast as it can.
        `limits` are the fields behind `highest` and `lowest`. `spare` is how far the level stays above `lowest`, and
        below `highest`. A `minor` store carries nothing from one typical period to another.
        """
        kept, lowest, highest = (np.broadcast_to(np.asarray(one, float), self.steps) for one in (kept, lowest, highest))
        low, high = (self.sized(lowest), self.sized(highest)) if per_size else (lowest, highest)
        if spare and not self.measured:
            low, high = low + spare[0], high - spare[1]
        level = memory.Level(inflow, kept, low, high, (self.name_of(limits[0]), self.name_of(limits[1])))
        match self.timeline.boundary:
            case "cyclic":
                return memory.chain(self.builder, level, None)
            case "linked" if minor:
                return memory.with_one_start(self.builder, self.timeline, level)
            case "linked":
                return memory.linked(self.builder, self.timeline, level)
            case "open":
                factor = self.largest if per_size else 1.0
                first = self.builder.variables(1, 0.0 if per_size else lowest.min(), highest.max() * factor)
                values = memory.chain(self.builder, level, first)
                self._carry(name, "level", first, values[-1:], (lowest[-1], highest[-1]), per_size)
                return values
        return self._planned(level, initial, final, soft, spare)

    def preceding(self, name: str, terms: Terms, known: Floats | None, *, relaxable: bool = False) -> list[Terms]:
        """`terms`, which lie between zero and the size, as they were one step before, two steps before, and so on.

        `known` holds what came before a plan, the latest first; None is one unknown step. `relaxable` says that zeros
        before the first step never tighten the model.
        """
        count = 1 if known is None else len(known)
        if self.timeline.boundary in ("cyclic", "linked"):
            return [terms[memory.earlier_in_cycle(self.timeline, back + 1)] for back in range(count)]
        before = known if self.measured and known is not None else self.builder.variables(count, 0.0, self.largest)
        history = np.concatenate([before[::-1], terms])
        if not self.measured:
            switched = self.place in self._operation.switches
            kind: Literal["level", "state", "history"] = "history" if relaxable else "state" if switched else "level"
            self._carry(name, kind, before, history[::-1][:count], (0.0, 1.0), per_size=True)
        return [history[count - back - 1 : -back - 1] for back in range(count)]

    def _planned(
        self, level: memory.Level, initial: float, final: float | None, soft: bool, spare: tuple[Terms, Terms] | None
    ) -> Terms:
        idle = initial * np.cumprod(level.kept)
        floor, ceiling = (np.minimum(level.lowest, idle), np.maximum(level.highest, idle))
        if not soft:
            floor, ceiling = level.lowest, level.highest
        values = memory.chain(
            self.builder, memory.Level(level.inflow, level.kept, floor, ceiling, level.limits), np.array([initial])
        )
        low, high = (level.lowest + spare[0], level.highest - spare[1]) if spare else (level.lowest, level.highest)
        if (floor < level.lowest).any():
            self.at_most(low, values + self.shortfall(Tier.LEVEL, "min_soc"))
        elif spare:
            self.builder.at_most(low, values, level.limits[1])
        if (ceiling > level.highest).any():
            self.at_most(values - self.shortfall(Tier.LEVEL, "max_soc"), high)
        elif spare:
            self.builder.at_most(values, high, level.limits[0])
        if final is not None and final > level.lowest[-1]:
            self.at_most(final, values[-1:] + self.shortfall(Tier.FINAL_LEVEL, "final_soc", count=1))
        return values

    def _carry(
        self,
        name: str,
        kind: Literal["level", "state", "history"],
        incoming: Terms,
        last: Terms,
        limits: tuple[float, float],
        per_size: bool,
    ) -> None:
        outgoing = self.builder.variables(len(last), -np.inf)
        found = zip(*map(self.builder.columns, (incoming, outgoing)), self.builder.equal(last, outgoing), strict=True)
        for back, (first, second, row) in enumerate(found):
            carry = memory.Carry(self.place, f"{name} {back}", kind, *limits, per_size, first, second, row)
            self._operation.carries.append(carry)

    def report_flow(self, carrier: str, flow: Terms) -> None:
        """Add to the schedule's row `CARRIER_kw`."""
        if self.place.member:
            key, reports = (self.place, f"{carrier}_kw", ""), self._operation.reports
            reports[key] = reports[key] + flow if key in reports else flow
