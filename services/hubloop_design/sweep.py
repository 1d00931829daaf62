"""From a point of the master to a year that really works.

The weeks are lived in order, with every either-or rule, each from what the one before it really left. To use several
cores, the year is lived in a few arcs at once. Then every week that does not begin as the one before it ends is lived
again, and aims to end as it did before, until the ring closes.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hubloop.arrays import Floats
from hubloop.crew import Crew
from hubloop.model.search import Effort
from hubloop_design.goal import Goal
from hubloop_design.master import Master, Trial
from hubloop_design.week import Lived, Prices, Terms, Week

log = logging.getLogger(__name__)

ARCS = 8
NEGLIGIBLE = 1e-5
_MOST_SECONDS_A_WEEK = 30.0


@dataclass(frozen=True, eq=False)
class Year:
    weeks: Sequence[Lived]
    jumps: Floats
    """For each week, by how much each carry begins away from the end of the week before."""
    overruns: Floats
    """Of each budget."""

    @property
    def faults(self) -> Floats:
        """As `Prices.penalties`: whether a balance, each carry and each budget is still broken."""
        unserved = max(week.failing_kw.max(initial=0.0) for week in self.weeks) > NEGLIGIBLE
        # While demand goes unserved the ring is left open, so its jumps say nothing.
        others = np.append(self.jumps.any(axis=0), self.overruns != 0) & (not unserved)
        return np.append(unserved, others).astype(float)


def arc_of(week: int, weeks: int) -> int:
    return week * min(ARCS, max(weeks // 2, 1)) // weeks


class Sweep:
    def __init__(self, crew: Crew[Week], master: Master, trial: Trial, effort: Effort, goal: Goal) -> None:
        self._crew, self._master, self._trial, self._effort, self._goal = crew, master, trial, effort, goal
        self._count = len(master.outlines)
        self._levels = np.array([carry.kind == "level" for carry in master.carries], dtype=bool)
        self._lived: dict[int, Lived] = {}
        self._caught_up: set[int] = set()

    def live(self, prices: Prices, on_done: Callable[[float], None]) -> None:
        arcs = [arc_of(week, self._count) for week in range(self._count)]
        positions = [week - arcs.index(arc) for week, arc in enumerate(arcs)]
        for position in range(max(positions) + 1):
            wave = [week for week in range(self._count) if positions[week] == position]
            self._live({week: self._first_terms(week, follows=position > 0) for week in wave}, prices)
            on_done(len(self._lived) / self._count)

    def close(self, prices: Prices) -> Year:
        """Pass every jump on until a week absorbs it, and then every overrun."""
        spare = iter(np.argsort([-self._lived[week].terms.shares.sum() for week in range(self._count)]).tolist())
        for _ in range(2 * self._count):
            year = self._year()
            jumping = set(np.flatnonzero(year.jumps.any(axis=1)).tolist())
            wave = [week for week in jumping if (week - 1) % self._count not in jumping] or sorted(jumping)[:1]
            if not year.faults.any() or (year.faults[0] and not self._catch_up(prices)):
                break
            if year.faults[0]:
                continue
            if wave:
                self._live({week: self._again(week) for week in sorted(wave)}, prices)
            elif (week := next(spare, None)) is None:
                break
            else:
                terms = self._again(week)
                self._live({week: replace(terms, shares=terms.shares - year.overruns)}, prices)
        return self._year()

    def _catch_up(self, prices: Prices) -> bool:
        """A week that fails may have been left too little. Those before it that fell behind the plan try harder."""
        failing = {week for week, lived in self._lived.items() if lived.failing_kw.max(initial=0.0) > NEGLIGIBLE}
        for week in sorted(failing):
            chain = [week]
            while len(chain) < self._count and self._is_behind(before := (chain[0] - 1) % self._count):
                chain.insert(0, before)
            if len(chain) == 1 or week in self._caught_up:
                return False
            self._caught_up.add(week)
            for one in chain:
                self._live({one: self._first_terms(one, follows=True)}, prices)
        return True

    def _is_behind(self, week: int) -> bool:
        short = self._trial.borders[week] - self._lived[week].terms.outgoing
        return bool((short[self._levels] > NEGLIGIBLE).any())

    def _first_terms(self, week: int, follows: bool) -> Terms:
        planned = self._master.terms(self._trial, week)
        incoming = (
            self._lived[(week - 1) % self._count].terms.outgoing
            if follows
            else np.where(self._levels, planned.incoming, np.nan)
        )
        return replace(planned, incoming=incoming, outgoing=np.where(self._levels, planned.outgoing, np.nan))

    def _again(self, week: int) -> Terms:
        before, own, after = (self._lived[one % self._count].terms for one in (week - 1, week, week + 1))
        planned = self._master.terms(self._trial, week)
        shares = np.where(np.isnan(planned.shares), np.nan, own.shares)
        return Terms(planned.sizes, before.outgoing, after.incoming, shares, np.maximum(planned.peaks, own.peaks))

    def _live(self, terms: dict[int, Terms], prices: Prices) -> None:
        seconds = float(
            np.clip(self._goal.deadline.left / max(self._count - len(self._lived), 1), 0.5, _MOST_SECONDS_A_WEEK)
        )
        log.debug("living the weeks %s", list(terms))
        self._lived |= self._crew.call(
            Week.live, {week: (one, prices, self._effort, seconds, self._goal.relaxed) for week, one in terms.items()}
        )

    def _year(self) -> Year:
        weeks = [self._lived[week] for week in range(self._count)]
        incoming, outgoing = (np.array([getattr(one.terms, end) for one in weeks]) for end in ("incoming", "outgoing"))
        jumps = incoming - np.roll(outgoing, 1, axis=0)
        used, allowed = np.sum([one.terms.shares for one in weeks], axis=0), self._master.allowed
        overruns = np.where(self._master.outlines[0].exact, used - allowed, np.maximum(used - allowed, 0.0))
        return Year(weeks, _without_noise(jumps, incoming), _without_noise(overruns, used))


def _without_noise(differences: Floats, scale: Floats) -> Floats:
    return np.where(np.abs(differences) > NEGLIGIBLE + 1e-8 * np.abs(scale), differences, 0.0)
