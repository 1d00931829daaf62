"""A long time axis, solved week by week under a master problem (Benders' decomposition with a level method)."""

import logging
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.inputs import Inputs
from hubloop.crew import Crew
from hubloop.errors import HubloopError, InfeasibleError
from hubloop.model.highs import Deadline, out_of_time
from hubloop.model.search import Effort
from hubloop.model.sizes import Place
from hubloop.model.solution import relative_gap
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop.results import OnProgress, Progress
from hubloop_design.goal import Goal, Optimum, has_switches
from hubloop_design.guess import first_guess
from hubloop_design.investment import Investment
from hubloop_design.master import Master, Trial
from hubloop_design.sweep import ARCS, NEGLIGIBLE, Sweep, Year, arc_of
from hubloop_design.week import Prices, Week

log = logging.getLogger(__name__)

# Below this the master's own tolerances decide.
_SMALLEST_GAP = 1e-7
_MOST_ROUNDS = 400
_MOST_ATTEMPTS = 6
# A penalty this many times its first value is beyond any price, so slack that is still used cannot be done without.
_HOPELESS = 1e5


class NoYearError(HubloopError):
    """The relaxation has a solution, but none near it keeps the either-or rules."""

    def __init__(self, message: str, bound: float) -> None:
        super().__init__(message)
        self.bound = bound


@dataclass(frozen=True, eq=False)
class _Tried:
    trial: Trial
    cost: float
    co2: float
    slack: Floats
    """For each week."""
    worth: Floats
    """The most that a unit of each carry is worth to any week."""

    def value(self, prices: Prices) -> float:
        return self.cost + prices.co2 * self.co2 + float(prices.penalties @ self.slack.sum(axis=0))


def _make_week(inputs: Inputs, timelines: list[Timeline], week: int) -> Week:
    return Week(inputs, timelines[week])


class Split:
    """Weeks keep their bases and the master its cuts, so a second goal is reached much sooner than the first."""

    def __init__(self, inputs: Inputs, timeline: Timeline, borders: list[int], on_progress: OnProgress) -> None:
        self._inputs, self._timeline, self._on_progress = inputs, timeline, on_progress
        self._parts = parts = [timeline.part(first, stop) for first, stop in pairwise(borders)]
        self._weeks = range(len(parts))
        self._crew = Crew(partial(_make_week, inputs, parts), partial(arc_of, weeks=len(parts)), ARCS)
        self._switches = has_switches(inputs.community)
        self._master: Master | None = None
        self._best: _Tried | None = None

    def close(self) -> None:
        self._crew.close()

    def solve(self, goal: Goal) -> Optimum:
        self._goal, self._bound = goal, -np.inf
        self._stage = "Sizing" if goal.sizes is None else "Replaying the year"
        self._start()
        gap, switched, replay = (
            max(goal.gap, _SMALLEST_GAP),
            self._switches and not goal.relaxed,
            goal.sizes is not None,
        )
        # On/off decisions take longer to live through, and need more of the gap: for larger sizes, and for themselves.
        searching = Deadline.after(goal.deadline.left * (0.5 if switched else 0.85))
        wanted, margin = (0.25 * gap, 0.35 * gap) if switched else (0.9 * gap, 0.0)
        found, attempts = None, 0
        while attempts < _MOST_ATTEMPTS:
            tried = best = self._converge(wanted, searching)
            if not replay and searching.left:
                tried = best = self._best = self._without_dust(best, wanted)
            if margin and not replay:
                tried = self._try(self._widened(best.trial, margin))
            # Living the weeks with on/off decisions is too slow to try on a relaxation that serves too little already.
            if (
                switched
                and not replay
                and tried.slack[:, 0].sum() > 1e-3
                and searching.left
                and self._raise(self._first_kind)
            ):
                self._best = self._try(best.trial)
                continue
            year, attempts = self._live(tried, gap, switched), attempts + 1
            log.debug("margin %g: faults %s", margin, year.faults)
            if year.faults.any() and not (replay and (attempts > 1 or not self._raise(year.faults))):
                if not replay:
                    self._raise(year.faults)
                margin = max(3 * margin, 0.1 * gap * (attempts > 1)) if searching.left else max(4 * margin, 0.02)
                wanted, self._best = wanted / 2, self._try(best.trial)
                continue
            optimum = self._optimum(tried.trial, year)
            found = optimum if found is None or optimum.objective < found.objective else found
            # More rounds help only while the rounds' own gap is what stands in the way.
            own_gap = relative_gap(best.value(self._prices), self._bound)
            if optimum.gap <= gap or optimum.gap - own_gap > gap or not searching.left or year.faults.any():
                break
            wanted = min(wanted, own_gap) / 3
        if found is not None:
            return replace(found, bound=min(self._bound, found.objective))
        if not searching.left:
            raise out_of_time()
        trouble = np.array([week.failing_kw.sum() for week in year.weeks]) + np.abs(year.jumps).sum(axis=1)
        raise NoYearError(
            f"It fails first in the week from {self._parts[int((trouble > 0).argmax())].text(0)}.", self._bound
        )

    @property
    def _first_kind(self) -> Floats:
        """Slack on the balances, among all kinds."""
        return np.eye(1, len(self._first_penalties))[0]

    @property
    def _aimed_master(self) -> Master:
        assert self._master is not None
        return self._master

    def _start(self) -> None:
        """Have a first point, with its cuts."""
        goal = self._goal
        if self._master is None:
            self._on_progress(Progress("Building the weeks"))
            outlines = self._crew.call(Week.outline, dict.fromkeys(self._weeks, ()))
            self._master = Master(Investment(self._inputs.community), list(outlines.values()))
        master = self._master
        master.aim(goal)
        if not goal.deadline.left:
            raise out_of_time()
        if self._best is None:
            trial, self._first_penalties = first_guess(self._inputs, self._timeline, master, goal)
            self._prices = Prices(self._first_penalties, goal.co2_price)
        else:
            trial = self._adapted(self._best.trial)
            self._prices = replace(self._prices, co2=goal.co2_price)
        self._best = self._try(trial)

    def _adapted(self, trial: Trial) -> Trial:
        """The last goal's best point, moved to this goal's sizes and limits."""
        master, goal = self._aimed_master, self._goal
        if goal.sizes is not None:
            trial = self._resized(trial, np.array([goal.sizes[place] for place in master.investment.candidates]))
        shares = np.where(np.isnan(trial.shares), self._co2_by_week[:, None], trial.shares)
        sums = shares.sum(axis=0)
        scaled = np.where(sums > 0, shares / np.where(sums > 0, sums, 1.0), 1 / len(shares))
        limited = np.isfinite(master.allowed)
        return replace(trial, shares=np.where(limited, scaled * np.where(limited, master.allowed, 0.0), np.nan))

    def _try(self, trial: Trial) -> _Tried:
        master, prices = self._aimed_master, self._prices
        cuts = self._crew.call(Week.cut, {week: (master.terms(trial, week), prices) for week in self._weeks})
        master.add(trial, cuts)
        slack, self._co2_by_week = (
            np.array([cut.slack for cut in cuts.values()]),
            np.array([cut.co2 for cut in cuts.values()]),
        )
        co2, value = float(self._co2_by_week.sum()), sum(cut.value for cut in cuts.values())
        cost = master.own_cost(trial) + value - prices.co2 * co2 - float(prices.penalties @ slack.sum(axis=0))
        incoming = slice(len(trial.sizes), len(trial.sizes) + len(master.carries))
        return _Tried(trial, cost, co2, slack, np.abs([cut.slopes[incoming] for cut in cuts.values()]).max(axis=0))

    def _converge(self, gap: float, deadline: Deadline) -> _Tried:
        """Rounds until the relaxation is solved to this gap, with next to no slack in use."""
        master, best = self._aimed_master, self._best
        assert best is not None
        for _ in range(_MOST_ROUNDS):
            upper = best.value(self._prices)
            lowest = master.lowest(0.05 * gap * abs(upper))
            self._bound = max(self._bound, lowest.bound)
            reached = relative_gap(upper, lowest.bound)
            paid = self._prices.penalties * best.slack.sum(axis=0)
            log.debug(
                "lower %.8g, upper %.8g, gap %.3g, penalties paid %s", lowest.bound, upper, reached, paid.round(2)
            )
            self._on_progress(Progress(self._stage, gap=reached))
            if not deadline.left:
                break
            # Slack that is still paid for in a nearly solved problem is too cheap, or cannot be done without.
            if (
                reached <= max(gap, 0.02)
                and paid.sum() > 3 * max(gap, reached) * abs(upper) + 1e-6
                and self._raise(paid > 0.1 * paid.max())
            ):
                best = self._try(best.trial)
                continue
            if reached <= gap:
                break
            level = lowest.objective + 0.5 * (upper - lowest.objective)
            tried = self._try(master.inside(lowest, level, settle=reached < 20 * gap))
            best = min(best, tried, key=lambda one: one.value(self._prices))
        self._best = best
        return best

    def _raise(self, kinds: Floats) -> bool:
        """Make these kinds of slack ten times as dear. False in a replay, once they are dear enough to mean failure."""
        raised = self._prices.penalties * np.where(kinds, 10.0, 1.0)
        if self._goal.sizes is not None:
            raised = np.maximum(np.minimum(raised, 100 * self._first_penalties), self._prices.penalties)
        elif (raised > _HOPELESS * self._first_penalties).any() and self._best is not None:
            self._refuse(self._best if self._best.slack.any() else None)
            raised = np.minimum(raised, _HOPELESS * self._first_penalties)
        changed = bool((raised > self._prices.penalties).any())
        self._prices = replace(self._prices, penalties=raised)
        return changed

    def _refuse(self, tried: _Tried | None) -> None:
        if tried is None or not (missed := tried.slack.sum(axis=0)).max() > 1e-3:
            return
        master, first = self._aimed_master, 1 + len(self._aimed_master.carries)
        lines = [
            f"{field} cannot be kept: the closest design misses it by about {amount:,.0f} a year."
            for field, amount in zip(master.budgets, missed[first:], strict=True)
            if amount > 1e-3
        ]
        if missed[:first].sum() > 1e-3:
            lines.append(f"Over the year, about {missed[:first].sum():,.0f} kWh are missing, whatever is built.")
            lines.append(self._why_not(tried.trial, tried.slack[:, :first].sum(axis=1)))
        raise InfeasibleError("\n".join(lines))

    def _why_not(self, trial: Trial, trouble: Floats) -> str:
        week = int(trouble.argmax())
        return self._crew.call(Week.why_not, {week: (self._aimed_master.terms(trial, week),)})[week]

    def _without_dust(self, best: _Tried, gap: float) -> _Tried:
        """A central point builds a little of everything. What costs less than the gap goes, if the gap still holds."""
        master, upper, sizes = self._aimed_master, best.value(self._prices), best.trial.sizes
        existing = np.array([size.existing for size in master.investment.candidates.values()])
        own = dict(zip(master.investment.candidates, existing, strict=True))
        without = sum(master.investment.costs(own).values())
        added = [
            sum(master.investment.costs(own | {place: size}).values()) - without
            for place, size in zip(own, sizes, strict=True)
        ]
        last = np.zeros(len(sizes), dtype=bool)
        for share in (0.5, 0.02):
            dust = (np.array(added) > 0) & (np.array(added) < share * gap * abs(upper))
            if dust.any() and (dust != last).any():
                tried, last = (
                    self._try(self._resized(best.trial, master.nearest(np.where(dust, existing, sizes)))),
                    dust,
                )
                if (
                    relative_gap(tried.value(self._prices), self._bound) <= 1.05 * gap
                    and tried.slack[:, 0].sum() <= best.slack[:, 0].sum() + 1e-6
                ):
                    return tried
        return best

    def _widened(self, trial: Trial, margin: float) -> Trial:
        if not (margin and len(trial.sizes)):
            return trial
        existing = np.array([size.existing for size in self._aimed_master.investment.candidates.values()])
        most = np.where(trial.sizes > existing, trial.sizes * (1 + margin), existing)
        return self._resized(trial, self._aimed_master.nearest(trial.sizes, most))

    def _resized(self, trial: Trial, sizes: Floats) -> Trial:
        """Each border keeps its place between its limits."""
        (low, high), (new_low, new_high) = map(self._aimed_master.border_limits, (trial.sizes, sizes))
        place = np.divide(trial.borders - low, high - low, out=np.full(low.shape, 0.5), where=high > low)
        return replace(trial, sizes=sizes, borders=new_low + place * (new_high - new_low))

    def _live(self, tried: _Tried, gap: float, switched: bool) -> Year:
        # Here slack is a last resort, and a border yields before a demand does.
        strict = self._prices.penalties * 3
        strict[0] = 30 * strict.max()
        first, carries = strict.copy(), slice(1, 1 + len(tried.worth))
        if switched:
            # A MILP is far easier to solve when missing a border costs little more than it is worth.
            first[carries] = np.clip(1.5 * tried.worth, 0.05 * self._first_penalties[carries], strict[carries])
        effort = Effort(0.0, max(0.3 * gap * abs(tried.cost) / len(self._weeks), 1e-6))
        sweep = Sweep(self._crew, self._aimed_master, tried.trial, effort, self._goal)
        sweep.live(
            Prices(first, self._prices.co2), lambda done: self._on_progress(Progress("Scheduling the weeks", done))
        )
        return sweep.close(Prices(strict, self._prices.co2))

    def _optimum(self, trial: Trial, year: Year) -> Optimum:
        master, weeks = self._aimed_master, year.weeks
        sizes, peaks = master.sizes_of(trial), np.zeros(len(master.peaks))
        costs: dict[tuple[str, Place], float] = defaultdict(float, master.investment.costs(sizes))
        for week, lived in enumerate(weeks):
            np.maximum.at(peaks, master.peaks_of[week], lived.terms.peaks)
            for key, cost in lived.costs.items():
                costs[key] += cost
        for (place, _, price), peak in zip(master.peaks, peaks.tolist(), strict=True):
            costs["peaks", place] += price * peak
        failing = [np.where(lived.failing_kw > NEGLIGIBLE, lived.failing_kw, 0.0) for lived in weeks]
        # Where demand goes unserved the ring is left open, and its jumps say nothing more.
        for week, jumps in enumerate(() if year.faults[0] else year.jumps):
            failing[week][0] += np.abs(jumps).sum() / self._timeline.step_hours
        co2 = sum(lived.co2 for lived in weeks)

        def quantities() -> Quantities:
            found = self._crew.call(Week.quantities, {week: (lived.x,) for week, lived in enumerate(weeks)})
            return {key: np.concatenate([part[key] for part in found.values()]) for key in found[0]}

        return Optimum(
            sizes=sizes,
            costs=dict(costs),
            co2=co2,
            demand_kwh=sum(lived.demand_kwh for lived in weeks),
            lost_kwh=sum(lived.lost_kwh for lived in weeks),
            objective=sum(costs.values()) + self._goal.co2_price * co2,
            bound=self._bound,
            quantities=quantities,
            failing_kw=np.concatenate(failing),
            overruns={
                field: abs(one) for field, one in zip(master.budgets, year.overruns.tolist(), strict=True) if one
            },
        )
