"""A long time axis, solved week by week: rounds on the relaxation, and then a sweep that keeps every rule."""

import logging
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from hubloop.community.inputs import Inputs
from hubloop.crew import Crew
from hubloop.errors import HubloopError
from hubloop.model.highs import Deadline, out_of_time
from hubloop.model.search import Effort
from hubloop.model.sizes import Place
from hubloop.model.solution import relative_gap
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop.results import OnProgress, Progress
from hubloop_design.goal import Goal, Optimum, has_switches
from hubloop_design.master import Trial
from hubloop_design.rounds import Rounds
from hubloop_design.sweep import ARCS, NEGLIGIBLE, Sweep, Year, arc_of
from hubloop_design.tried import Tried
from hubloop_design.week import Prices, Week

log = logging.getLogger(__name__)

# Below this the master's own tolerances decide.
_SMALLEST_GAP = 1e-7
_MOST_SWEEPS = 8


class NoYearError(HubloopError):
    """The relaxation has a solution, but none near it keeps the either-or rules."""

    def __init__(self, message: str, bound: float) -> None:
        super().__init__(message)
        self.bound = bound


def _make_week(inputs: Inputs, timelines: list[Timeline], week: int) -> Week:
    return Week(inputs, timelines[week])


class Split:
    def __init__(self, inputs: Inputs, timeline: Timeline, borders: list[int], on_progress: OnProgress) -> None:
        self._inputs, self._timeline, self._on_progress = inputs, timeline, on_progress
        self._parts = parts = [timeline.part(first, stop) for first, stop in pairwise(borders)]
        self._begun: Rounds | None = None
        self._crew = Crew(partial(_make_week, inputs, parts), partial(arc_of, weeks=len(parts)), ARCS)

    def close(self) -> None:
        self._crew.close()

    def solve(self, goal: Goal) -> Optimum:
        rounds, gap = self._aim(goal), max(goal.gap, _SMALLEST_GAP)
        switched = has_switches(self._inputs.community) and not goal.relaxed
        # On/off decisions take longer to live through, and need more of the gap: for larger sizes, and for themselves.
        searching = Deadline.after(goal.deadline.left * (0.5 if switched else 0.85))
        wanted, margin = (0.25 * gap, 0.35 * gap) if switched else (0.9 * gap, 0.0)
        found, first_margin = None, margin
        for sweep in range(_MOST_SWEEPS):
            best, tried = self._propose(wanted, margin, switched, searching)
            year = self._live(tried, gap, switched)
            log.debug("margin %g: faults %s", margin, year.faults)
            rounds.check(np.array([week.failing_kw.sum() > NEGLIGIBLE for week in year.weeks]))
            # A replay may fail. It gets one more try, in case its slack was only too cheap.
            sizing = goal.sizes is None
            if year.faults.any() and (sizing or not sweep) and (rounds.raise_penalties(year.faults) or sizing):
                margin = max((1.6 + sweep) * margin, 0.1 * gap * sweep) if searching.left else max(4 * margin, 0.02)
                wanted /= 2
                continue
            optimum, is_first = self._optimum(tried.trial, year), found is None
            found = optimum if found is None or optimum.objective < found.objective else found
            own_gap = relative_gap(best.value(rounds.prices), rounds.bound)
            if optimum.gap <= gap or not searching.left or year.faults.any():
                break
            # The sizes may have been raised for faults that came only from slack being too cheap.
            if is_first and margin > first_margin and sizing:
                margin = first_margin
            # More rounds help only while the rounds' own gap is what stands in the way.
            elif optimum.gap - own_gap > gap:
                break
            wanted = min(wanted, own_gap) / 3
        if found is not None:
            return replace(found, bound=min(rounds.bound, found.objective))
        if not searching.left:
            raise out_of_time()
        trouble = (
            [week.failing_kw.sum() > NEGLIGIBLE for week in year.weeks] if year.faults[0] else year.jumps.any(axis=1)
        )
        raise NoYearError(
            f"It fails first in the week from {self._parts[int(np.argmax(trouble))].text(0)}.", rounds.bound
        )

    def _aim(self, goal: Goal) -> Rounds:
        if not goal.deadline.left:
            raise out_of_time()
        self._goal = goal
        if self._begun:
            self._begun.aim(goal)
        else:
            self._begun = Rounds(self._inputs, self._timeline, self._crew, len(self._parts), goal, self._on_progress)
        return self._begun

    @property
    def _rounds(self) -> Rounds:
        assert self._begun
        return self._begun

    def _propose(self, gap: float, margin: float, switched: bool, searching: Deadline) -> tuple[Tried, Tried]:
        """The relaxation's best point, and the one to live: that point with its sizes raised by the margin."""
        rounds = self._rounds
        while True:
            best = rounds.converge(gap, searching)
            if self._goal.sizes is not None:
                return best, best
            best = rounds.without_dust(best, gap) if searching.left else best
            tried = rounds.attempt(rounds.widened(best.trial, margin)) if margin else best
            # On/off decisions are too slow to try on sizes that serve too little even in the relaxation.
            if not switched or tried.slack[:, 0].sum() <= 1e-3 or margin > 1:
                return best, tried
            if not searching.left:
                margin = max(3 * margin, 0.02)
            elif not rounds.raise_penalties(np.eye(1, len(rounds.first_penalties))[0]):
                return best, tried

    def _live(self, tried: Tried, gap: float, switched: bool) -> Year:
        # Here slack is a last resort, and a border yields before a demand does.
        strict = self._rounds.prices.penalties * 3
        strict[0] = 30 * strict.max()
        first, carries = strict.copy(), slice(1, 1 + len(tried.worth))
        if switched:
            # A MILP is far easier to solve when missing a border costs little more than it is worth.
            first[carries] = np.clip(1.5 * tried.worth, 0.05 * self._rounds.first_penalties[carries], strict[carries])
        effort = Effort(0.0, max(0.3 * gap * abs(tried.cost) / len(self._parts), 1e-6))
        sweep = Sweep(self._crew, self._rounds.master, tried.trial, effort, self._goal)
        sweep.live(
            Prices(first, self._rounds.prices.co2),
            lambda done: self._on_progress(Progress("Scheduling the weeks", done)),
        )
        return sweep.close(Prices(strict, self._rounds.prices.co2))

    def _optimum(self, trial: Trial, year: Year) -> Optimum:
        master, weeks = self._rounds.master, year.weeks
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
            bound=self._rounds.bound,
            quantities=quantities,
            failing_kw=np.concatenate(failing),
            overruns={
                field: abs(one) for field, one in zip(master.budgets, year.overruns.tolist(), strict=True) if one
            },
        )
