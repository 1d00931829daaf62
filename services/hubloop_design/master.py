"""The problem above the weeks: sizes, what each week passes to the next, and each week's share of the yearly limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from hubloop.arrays import Flags, Floats, Integers
from hubloop.errors import InfeasibleError
from hubloop.model.direct import DirectBuilder
from hubloop.model.explanation import explain
from hubloop.model.highs import Point, interior_point
from hubloop.model.operation import CO2_BUDGET
from hubloop.model.relaxation import Relaxation
from hubloop.model.search import Effort, search
from hubloop.model.sizes import Place
from hubloop_design.goal import Goal
from hubloop_design.investment import Investment
from hubloop_design.week import Cut, Outline, Terms

_NEAR_CUTS = 10


@dataclass(frozen=True, eq=False)
class Trial:
    """One point of the master."""

    sizes: Floats
    borders: Floats
    """For each week, what it passes to the next."""
    shares: Floats
    """For each week, of each budget. NaN: as much as it likes."""
    peaks: Floats

    def towards(self, other: "Trial", share: float) -> "Trial":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Trial(*(own + share * (theirs - own) for own, theirs in pairs))


class Master:
    """Each week's cost is a variable above all its cuts, so the optimum here is a lower bound on the year's."""

    def __init__(self, investment: Investment, outlines: Sequence[Outline]) -> None:
        self.investment, self.outlines = investment, outlines
        self.carries, self.budgets = outlines[0].carries, outlines[0].budgets
        self.peaks = list(dict.fromkeys(peak for outline in outlines for peak in outline.peaks))
        self.peak_prices = np.array([price for _, _, price in self.peaks])
        self.peaks_of = [np.array([self.peaks.index(peak) for peak in one.peaks], dtype=np.int64) for one in outlines]
        self.history = np.array([carry.kind == "history" for carry in self.carries], dtype=bool)
        self.is_co2 = np.array([field == CO2_BUDGET for field in self.budgets], dtype=bool)
        self._cuts: list[tuple[int, Floats, float]] = []
        self._goal, self._earlier_cuts = Goal(0.0), 0
        self._build()

    def aim(self, goal: Goal) -> None:
        if goal is not self._goal:
            self._earlier_cuts = len(self._cuts)
        self._goal, relaxation = goal, self._relaxation
        sizes = self._problem.lower[self._sizes], self._problem.upper[self._sizes]
        if goal.sizes is not None:
            sizes = (np.array([goal.sizes[place] for place in self.investment.candidates]),) * 2
        relaxation.set_bounds(self._sizes, *sizes)
        relaxation.set_bounds(self._used, np.where(self.outlines[0].exact, self.allowed, -np.inf), self.allowed)
        relaxation.set_costs(self._used, goal.co2_price * self.is_co2)

    @property
    def allowed(self) -> Floats:
        sums = np.sum([outline.allowed for outline in self.outlines], axis=0)
        return np.where(self.is_co2, self._goal.max_co2, sums)

    @property
    def is_convex(self) -> bool:
        return not len(self._problem.integers)

    def terms(self, trial: Trial, week: int) -> Terms:
        """For the relaxation, which leaves history out."""
        incoming = np.where(self.history, 0.0, trial.borders[week - 1])
        outgoing = np.where(self.history, np.nan, trial.borders[week])
        return Terms(trial.sizes, incoming, outgoing, trial.shares[week], trial.peaks[self.peaks_of[week]])

    def sizes_of(self, trial: Trial) -> dict[Place, float]:
        return dict(zip(self.investment.candidates, trial.sizes.tolist(), strict=True))

    def own_cost(self, trial: Trial) -> float:
        return sum(self.investment.costs(self.sizes_of(trial)).values()) + float(self.peak_prices @ trial.peaks)

    def add(self, trial: Trial, cuts: Mapping[int, Cut]) -> None:
        """cost + CO2 price × CO2 ≥ value + slopes × (terms − the trial's terms), which holds for every later goal."""
        new = []
        for week, cut in cuts.items():
            terms, slopes = self.terms(trial, week), cut.slopes.copy()
            constant = cut.value - float(slopes @ np.nan_to_num(terms.values))
            slopes[len(terms.sizes) + 2 * len(self.carries) + np.flatnonzero(self.is_co2)] -= self._goal.co2_price
            new.append((week, slopes, constant))
        self._cuts += new
        self._add_rows(new)

    def lowest(self, tolerance: float) -> Point:
        """The optimum, with scale costs true to within `tolerance` there."""
        while True:
            point = search(self._problem, self._relaxation, Effort(0.0, max(tolerance, 1e-6)))
            if point is None:
                raise InfeasibleError(explain(self._problem, self._relaxation.program))
            if not self.investment.refine(self.sizes_of(self.trial(point.x)), tolerance):
                return point
            self._build()

    def inside(self, lowest: Point, level: float, settle: bool) -> Trial:
        """A central point among those that may cost less than `level`, with the whole numbers of `lowest`.

        With `settle`, sizes that `lowest` has at a bound stay there, so that no design ends with a 3 W turbine.
        """
        relaxation, x = self._relaxation, lowest.x
        with relaxation.trying():
            program, fixed = relaxation.program, self._problem.integers
            if settle:
                ends = np.minimum(x - program.lower, program.upper - x)[self._sizes] < 1e-7
                fixed = np.append(fixed, self._sizes[ends])
            relaxation.set_bounds(fixed, x[fixed], x[fixed])
            # A share that has neither limit nor price would drift without end.
            loose = self._shares[:, np.isinf(self.allowed)].ravel() if not self._goal.co2_price else self._sizes[:0]
            relaxation.set_bounds(loose, x[loose], np.abs(x[loose]) * 10 + 1e6)
            relaxation.cap(program.cost, max(level, lowest.objective) - program.offset)
            rows = self._rows_near(x)
            near = {field: getattr(program, field)[rows] for field in ("matrix", "row_lower", "row_upper")}
            central = interior_point(replace(program, **near))
        return self.trial(x if central is None else central)

    def _rows_near(self, x: Floats) -> Flags:
        """All but the cuts of earlier goals that lie far below `x`, which would only slow the interior point method.

        The present goal's all stay: without them the trials go round in circles.
        """
        program, first = self._relaxation.program, len(self._problem.row_lower)
        cuts = first + np.arange(self._earlier_cuts).reshape(-1, len(self.outlines))
        room = (program.matrix @ x - program.row_lower)[cuts]
        rows = np.ones(len(program.row_lower), dtype=bool)
        rows[np.take_along_axis(cuts, room.argsort(axis=0)[_NEAR_CUTS:], axis=0)] = False
        return rows

    def trial(self, x: Floats) -> Trial:
        sizes = self.investment.tidy(x[self._sizes])
        values = np.array(list(sizes.values()))
        shares = np.where(np.isinf(self.allowed), np.nan, x[self._shares])
        return Trial(
            values, np.clip(x[self._borders], *self.border_limits(values)), shares, np.maximum(x[self._peaks], 0)
        )

    def nearest(self, wanted: Floats, most: Floats | None = None) -> Floats:
        """The sizes that keep every rule of the investment, and come closest to these. With `most`, between the two."""
        builder = DirectBuilder()
        sizes = np.array(list(self.investment.build(builder).values()), dtype=object)
        target = wanted if most is None else most
        distance = builder.variables(len(sizes))
        builder.at_most(sizes - target, distance)
        builder.at_most(target - sizes, distance)
        builder.add("distance", distance / np.maximum(target, 1.0))
        columns, problem = builder.columns(sizes), builder.compile()
        relaxation = Relaxation(problem)
        relaxation.set_objective(*problem.total("distance"))
        if most is not None:
            relaxation.set_bounds(columns, wanted, np.minimum(most, problem.upper[columns]))
        if (point := search(problem, relaxation, Effort())) is None:
            if most is None:
                raise InfeasibleError(explain(problem, relaxation.program))
            return wanted
        found = self.investment.tidy(point.x[columns])
        return np.array(list(found.values()))

    def border_limits(self, sizes: Any) -> tuple[Any, Any]:
        """The lowest and the highest that each week can pass on, for sizes that are numbers or variables."""
        chosen, parts = dict(zip(self.investment.candidates, sizes, strict=True)), self.investment.parts
        scale = [chosen.get(one.place, parts[one.place].existing) if one.per_size else 1.0 for one in self.carries]
        limits = np.array([[(one.lowest, one.highest) for one in week.carries] for week in self.outlines])
        limits = limits.reshape(len(self.outlines), len(self.carries), 2)
        factors = np.array(scale, dtype=sizes.dtype)
        return limits[..., 0] * factors, limits[..., 1] * ~self.history * factors

    def _build(self) -> None:
        builder, weeks = DirectBuilder(), len(self.outlines)
        sizes = np.array(list(self.investment.build(builder).values()), dtype=object)
        borders = builder.variables(weeks * len(self.carries), -np.inf)
        lowest, highest = self.border_limits(sizes)
        builder.at_most(lowest.ravel(), borders)
        builder.at_most(borders, highest.ravel())
        shares = builder.variables(weeks * len(self.budgets), np.ravel([one.least_used for one in self.outlines]))
        used = np.array([builder.variables(1, -np.inf)[0] for _ in self.budgets], dtype=object)
        for index, field in enumerate(self.budgets):
            builder.equal(
                np.full(1, shares[index :: len(self.budgets)].sum(), dtype=object), used[index : index + 1], field
            )
        peaks = builder.variables(len(self.peaks))
        costs = builder.variables(weeks, [outline.least_cost for outline in self.outlines])
        builder.add("cost", np.concatenate([costs, peaks * self.peak_prices]))
        self._sizes, self._used, self._peaks, self._costs = map(builder.columns, (sizes, used, peaks, costs))
        self._borders: Integers = builder.columns(borders).reshape(weeks, len(self.carries))
        self._shares: Integers = builder.columns(shares).reshape(weeks, len(self.budgets))
        self._problem = builder.compile()
        self._relaxation = Relaxation(self._problem)
        self._add_rows(self._cuts)
        self.aim(self._goal)

    def _add_rows(self, cuts: Sequence[tuple[int, Floats, float]]) -> None:
        if not cuts:
            return
        rows, columns, entries = [], [], []
        for row, (week, slopes, _) in enumerate(cuts):
            linked = (
                self._borders[week - 1],
                self._borders[week],
                self._shares[week],
                self._peaks[self.peaks_of[week]],
            )
            columns.append(np.concatenate([self._sizes, *linked, self._costs[week : week + 1]]))
            entries.append(np.append(np.where(np.abs(slopes) > 1e-9, -slopes, 0.0), 1.0))
            rows.append(np.full(len(slopes) + 1, row))
        places = (np.concatenate(rows), np.concatenate(columns))
        matrix = sparse.csr_array((np.concatenate(entries), places), shape=(len(cuts), self._problem.width))
        matrix.eliminate_zeros()
        self._relaxation.add_rows(matrix, np.array([constant for _, _, constant in cuts]), np.full(len(cuts), np.inf))
