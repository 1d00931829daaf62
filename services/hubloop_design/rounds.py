"""The rounds between the master and the weeks: Benders' decomposition of the relaxation, with a level method."""

import logging
from dataclasses import replace

import numpy as np

from hubloop.arrays import Flags, Floats
from hubloop.community.inputs import Inputs
from hubloop.crew import Crew
from hubloop.errors import InfeasibleError
from hubloop.model.highs import Deadline
from hubloop.model.solution import relative_gap
from hubloop.model.timeline import Timeline
from hubloop.results import OnProgress, Progress
from hubloop_design.goal import Goal
from hubloop_design.guess import first_guess, rough_design
from hubloop_design.investment import Investment
from hubloop_design.master import Master, Trial
from hubloop_design.tried import Tried, best_mixture
from hubloop_design.week import Prices, Week

log = logging.getLogger(__name__)

_MOST_ROUNDS = 400
# A penalty this many times its first value is beyond any price, so slack that is still used cannot be done without.
_HOPELESS = 1e5


class Rounds:
    """Weeks keep their bases and the master its cuts, so a second goal is reached much sooner than the first."""

    def __init__(
        self, inputs: Inputs, timeline: Timeline, crew: Crew[Week], weeks: int, goal: Goal, on_progress: OnProgress
    ) -> None:
        self._crew, self._weeks, self._on_progress = crew, range(weeks), on_progress
        self._passable: set[int] = set()
        self._history: list[Tried] = []
        self._mixed = False
        on_progress(Progress("Building the weeks"))
        # First, since the other workers are still starting.
        rough = rough_design(inputs, timeline, goal)
        outlines = crew.call(Week.outline, dict.fromkeys(self._weeks, ()))
        self.master = Master(Investment(inputs.community), list(outlines.values()))
        self.master.aim(goal)
        trial, self.first_penalties = first_guess(rough, self.master, goal)
        self.prices = Prices(self.first_penalties, goal.co2_price)
        self._goal, self.bound = goal, -np.inf
        self._best = self.attempt(trial)

    def aim(self, goal: Goal) -> None:
        self._goal, self.bound = goal, -np.inf
        self.master.aim(goal)
        # A high price on CO2 makes every kWh dearer, and slack must stay dearer still.
        dearer = 1 + goal.co2_price * abs(self._best.co2) / max(abs(self._best.cost), 1e-9)
        self.prices = Prices(np.maximum(self.prices.penalties, self.first_penalties * min(dearer, 100)), goal.co2_price)
        limited = goal.sizes is None and goal.max_co2 < np.inf and self.master.is_co2.any()
        mixture = best_mixture(self._history, self.prices, goal.max_co2) if limited and self.master.is_convex else None
        self._mixed = mixture is not None
        self._best = mixture or self.attempt(self._adapted(self._best.trial))

    def _adapted(self, trial: Trial) -> Trial:
        """The last goal's best point, moved to this goal's sizes and limits."""
        master, goal = self.master, self._goal
        if goal.sizes is not None:
            trial = self._resized(trial, np.array([goal.sizes[place] for place in master.investment.candidates]))
        shares = np.where(np.isnan(trial.shares), self._co2_by_week[:, None], trial.shares)
        sums = shares.sum(axis=0)
        scaled = np.where(sums > 0, shares / np.where(sums > 0, sums, 1.0), 1 / len(shares))
        limited = np.isfinite(master.allowed)
        return replace(trial, shares=np.where(limited, scaled * np.where(limited, master.allowed, 0.0), np.nan))

    def attempt(self, trial: Trial) -> Tried:
        master, prices, is_co2 = self.master, self.prices, self.master.is_co2
        cuts = self._crew.call(Week.cut, {week: (master.terms(trial, week), prices) for week in self._weeks})
        master.add(trial, cuts)
        slack = np.array([cut.slack for cut in cuts.values()])
        self._co2_by_week = np.array([cut.co2 for cut in cuts.values()])
        co2, value = float(self._co2_by_week.sum()), sum(cut.value for cut in cuts.values())
        cost = master.own_cost(trial) + value - prices.co2 * co2 - float(prices.penalties @ slack.sum(axis=0))
        incoming = slice(len(trial.sizes), len(trial.sizes) + len(master.carries))
        worth = np.abs([cut.slopes[incoming] for cut in cuts.values()]).max(axis=0)
        as_emitted = replace(trial, shares=np.where(is_co2, self._co2_by_week[:, None], trial.shares))
        within = slack * np.append(np.ones(1 + len(master.carries)), ~is_co2)
        self._history.append(Tried(as_emitted, cost, co2, within, worth))
        return Tried(trial, cost, co2, slack, worth)

    def converge(self, gap: float, deadline: Deadline) -> Tried:
        """Rounds until the relaxation is solved to this gap, with next to no slack in use."""
        master, best = self.master, self._best
        for _ in range(_MOST_ROUNDS):
            self._best, upper = best, best.value(self.prices)
            lowest = master.lowest(0.05 * gap * abs(upper))
            self.bound = max(self.bound, lowest.bound)
            reached = relative_gap(upper, lowest.bound)
            paid = self.prices.penalties * best.slack.sum(axis=0)
            log.debug(
                "lower %.8g, upper %.8g, gap %.3g, penalties paid %s", lowest.bound, upper, reached, paid.round(2)
            )
            self._on_progress(Progress("Sizing" if self._goal.sizes is None else "Replaying the year", gap=reached))
            if not deadline.left:
                break
            # Slack that is still paid for in a nearly solved problem is too cheap, or cannot be done without.
            if (
                reached <= max(gap, 0.02)
                and paid.sum() > 3 * max(gap, reached) * abs(upper) + 1e-6
                and self.raise_penalties(paid > 0.1 * paid.max())
            ):
                best = self._best
                continue
            if reached <= gap:
                break
            level = lowest.objective + 0.5 * (upper - lowest.objective)
            trial = master.inside(lowest, level, settle=reached < 20 * gap)
            # From a mixture, which is nearly right already, half steps arrive sooner.
            tried = self.attempt(best.trial.towards(trial, 0.5) if self._mixed else trial)
            best = min(best, tried, key=lambda one: one.value(self.prices))
        self._best = best
        return best

    def raise_penalties(self, kinds: Floats) -> bool:
        """Make these kinds of slack ten times as dear. False in a replay, once they are dear enough to mean failure."""
        self.check(self._best.slack.sum(axis=1) > 0)
        raised = self.prices.penalties * np.where(kinds, 10.0, 1.0)
        if self._goal.sizes is not None:
            raised = np.maximum(np.minimum(raised, 100 * self.first_penalties), self.prices.penalties)
        elif (raised > _HOPELESS * self.first_penalties).any():
            self._refuse(self._best)
            raised = np.minimum(raised, _HOPELESS * self.first_penalties)
        changed = bool((raised > self.prices.penalties).any())
        if changed:
            self.prices = replace(self.prices, penalties=raised)
            self._best = self.attempt(self._best.trial)
        return changed

    def check(self, suspect: Flags) -> None:
        """Raises `InfeasibleError` if one of these weeks cannot be served, whatever is built."""
        weeks = sorted(set(np.flatnonzero(suspect).tolist()) - self._passable)
        self._crew.call(Week.check, dict.fromkeys(weeks, ()))
        self._passable.update(weeks)

    def _refuse(self, tried: Tried) -> None:
        if not (missed := tried.slack.sum(axis=0)).max() > 1e-3:
            return
        master, first = self.master, 1 + len(self.master.carries)
        lines = [
            f"{field} cannot be kept: the closest design misses it by about {amount:,.0f} a year."
            for field, amount in zip(master.budgets, missed[first:], strict=True)
            if amount > 1e-3
        ]
        if missed[:first].sum() > 1e-3:
            lines.append(f"Over the year, about {missed[:first].sum():,.0f} kWh are missing, whatever is built.")
            spent = tried.trial.shares.sum(axis=0) >= 0.99 * master.allowed
            lines += [
                f"In the way: {field}, whose {allowed:,.0f} a year are used up."
                for field, allowed, used_up in zip(master.budgets, master.allowed, spent, strict=True)
                if used_up
            ]
            lines.append(self._why_not(tried.trial, tried.slack[:, :first].sum(axis=1)))
        raise InfeasibleError("\n".join(lines))

    def _why_not(self, trial: Trial, trouble: Floats) -> str:
        week = int(trouble.argmax())
        return self._crew.call(Week.why_not, {week: (self.master.terms(trial, week),)})[week]

    def without_dust(self, best: Tried, gap: float) -> Tried:
        """A central point builds a little of everything. What costs less than the gap goes, if the gap still holds."""
        master, upper, sizes = self.master, best.value(self.prices), best.trial.sizes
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
                    self.attempt(self._resized(best.trial, master.nearest(np.where(dust, existing, sizes)))),
                    dust,
                )
                if (
                    relative_gap(tried.value(self.prices), self.bound) <= 1.05 * gap
                    and tried.slack[:, 0].sum() <= best.slack[:, 0].sum() + 1e-6
                ):
                    self._best = tried
                    return tried
        return best

    def widened(self, trial: Trial, margin: float) -> Trial:
        if not (margin and len(trial.sizes)):
            return trial
        existing = np.array([size.existing for size in self.master.investment.candidates.values()])
        most = np.where(trial.sizes > existing, trial.sizes * (1 + margin), existing)
        return self._resized(trial, self.master.nearest(trial.sizes, most))

    def _resized(self, trial: Trial, sizes: Floats) -> Trial:
        """Each border keeps its place between its limits."""
        (low, high), (new_low, new_high) = map(self.master.border_limits, (trial.sizes, sizes))
        place = np.divide(trial.borders - low, high - low, out=np.full(low.shape, 0.5), where=high > low)
        return replace(trial, sizes=sizes, borders=new_low + place * (new_high - new_low))
