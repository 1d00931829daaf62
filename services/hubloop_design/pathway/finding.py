"""The best pathways, with as few states run as the proof needs.

Every state that is run bounds the running cost of the others in its period from below. The dynamic programme works on
those bounds, and the states on its best routes are run, until the best routes hold no bound any more.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hubloop.arrays import Floats
from hubloop.crew import Crew
from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop.model.highs import Deadline, out_of_time
from hubloop.model.solution import relative_gap
from hubloop.results import OnProgress, Progress
from hubloop_design.pathway.futures import Futures
from hubloop_design.pathway.packages import Packages
from hubloop_design.pathway.period import Period, YearOf
from hubloop_design.pathway.programme import Programme, Route, Term
from hubloop_design.pathway.running import Cut, Running

_LEAST_SHORTFALL = 1e-3
# A round of the programme takes about as long as a route's runs do for each so many of its entries.
_ENTRIES_A_ROUTE = 2_000_000


@dataclass(eq=False)
class _Knowledge:
    """Of one set of conditions, which periods may share."""

    bounds: Floats
    """By state: a year's running cost, or a lower bound on it. NaN: nothing is known."""
    runs: dict[int, Running | None]


class Finder:
    """Periods with different conditions are run side by side, unless the runs are too `small` to pay for that."""

    def __init__(self, futures: Futures, year_of: YearOf, gap: float, deadline: Deadline, small: bool) -> None:
        self.futures, self.packages = futures, Packages(futures)
        self._gap, self._deadline = gap, deadline
        packages, periods = self.packages, range(len(futures.rules.periods))
        terms = [[self._term(package, period) for period in periods] for package in range(len(packages.names))]
        self._programme = Programme(terms, [one.renew == "never" for one in packages.written])
        states = np.arange(len(packages.stands))
        self.allowed = [packages.allowed(one) & np.isin(states, self._programme.reachable(one)) for one in periods]
        self._weights = [sum(self.discount(year + 1) for year in years) for years in futures.rules.spans]
        self._groups = states & sum(bool(one.changes) << bit for bit, one in enumerate(packages.written))
        distinct = list(dict.fromkeys(futures.conditions))
        self._keys = [distinct.index(one) for one in futures.conditions]
        self._known = [_Knowledge(np.full(len(states), np.nan), {}) for _ in distinct]
        self._crew = Crew(partial(Period, futures, packages, year_of, distinct), int, len(distinct), small)

    def close(self) -> None:
        self._crew.close()

    @property
    def states_run(self) -> int:
        return sum(len(known.runs) for known in self._known)

    def discount(self, year: float) -> float:
        """From this year's start to the first period's."""
        return float((1 + self.futures.written.community.interest_rate) ** (self.futures.rules.periods[0] - year))

    def running(self, period: int, state: int) -> Running | None:
        """Of a state on a route that was found."""
        return self._known[self._keys[period]].runs[state]

    def find(self, count: int, on_progress: OnProgress) -> tuple[list[Route], float]:
        """The best routes, and the share by which the first may lie above the best of all if time ran out."""
        if not self._programme.best([np.where(allowed, 0.0, np.inf) for allowed in self.allowed], 1):
            raise InfeasibleError(
                "No pathway keeps the packages' rules, whatever it costs. Check `must_build` against `requires`, "
                "`excludes`, `earliest`, `latest`, the lifetimes, and each candidate's `max`."
            )
        self._first_bounds(on_progress)
        batch = 1 + self._programme.entries // _ENTRIES_A_ROUTE
        while routes := self._programme.best(self._costs(exact=False), count + batch - 1):
            if all(self._is_exact(route) for route in routes[:count]):
                return routes[:count], 0.0
            try:
                for route in [one for one in routes if not self._is_exact(one)][:batch]:
                    on_progress(Progress(f"Running the states of the best pathways ({self.states_run} so far)"))
                    self._run(route)
            except OutOfTimeError:
                if not (found := self._programme.best(self._costs(exact=True), count)):
                    raise out_of_time() from None
                return found, max(relative_gap(found[0].cost, routes[0].cost), 1e-12)
        raise InfeasibleError(self._why_not())

    def _term(self, package: int, period: int) -> Term:
        packages = self.packages
        cost = sum(payment.amount * self.discount(payment.year) for payment in packages.payments(package, period))
        return Term(packages.term_end(package, period), cost, packages.may_build(package, period))

    def _run(self, route: Route) -> None:
        """Each of its states that is neither known nor ruled out yet."""
        waiting = list(zip(self._keys, route.states, strict=True))[::-1]
        while wave := {
            key: (int(self._groups[state]), state, self._gap, self._deadline)
            for key, state in waiting
            if state not in self._known[key].runs and np.isfinite(self._known[key].bounds[state])
        }:
            for key, (running, cut) in self._crew.call(Period.run, wave).items():
                self._known[key].runs[state := wave[key][1]] = running
                self._tighten(self._known[key], state, cut)

    def _first_bounds(self, on_progress: OnProgress) -> None:
        groups: dict[int, dict[int, None]] = {key: {} for key in self._keys}
        for key, fits in zip(self._keys, self.allowed, strict=True):
            groups[key] |= dict.fromkeys(np.unique(self._groups[fits]).tolist())
        queues = {key: list(own) for key, own in groups.items()}
        for turn in range(turns := max(map(len, queues.values()))):
            on_progress(Progress("Bounding the periods' running costs", turn / turns))
            wave = {key: (own[turn], self._deadline) for key, own in queues.items() if turn < len(own)}
            for key, cut in self._crew.call(Period.floor, wave).items():
                impossible = Cut(1.0, 0 * self.packages.added[0], on_cost=False)
                self._tighten(self._known[key], queues[key][turn], cut or impossible)

    def _tighten(self, known: _Knowledge, state: int, cut: Cut | None) -> None:
        if cut is not None:
            alike = self._groups == self._groups[state]
            values = cut.value + self.packages.added[alike] @ cut.slopes
            if not cut.on_cost:
                values = np.where(values > _LEAST_SHORTFALL, np.inf, -np.inf)
            known.bounds[alike] = np.fmax(known.bounds[alike], values)
        for one, running in known.runs.items():
            known.bounds[one] = np.inf if running is None else running.cost

    def _costs(self, exact: bool) -> list[Floats]:
        found = []
        for key, allowed, weight in zip(self._keys, self.allowed, self._weights, strict=True):
            known = self._known[key]
            usable = allowed & np.isin(np.arange(len(allowed)), list(known.runs)) if exact else allowed
            found.append(np.where(usable, known.bounds * weight, np.inf))
        return found

    def _is_exact(self, route: Route) -> bool:
        return all(state in self._known[key].runs for key, state in zip(self._keys, route.states, strict=True))

    def _why_not(self) -> str:
        packages = self.packages
        for period, (years, costs) in enumerate(zip(self.futures.rules.spans, self._costs(exact=False), strict=True)):
            if np.isinf(costs).all():
                fullest = int(np.argmax(np.where(self.allowed[period], packages.stands.sum(axis=1), -1)))
                key = self._keys[period]
                cause = self._crew.call(Period.why_not, {key: (int(self._groups[fullest]), fullest)})[key]
                return (
                    f"No allowed set of packages serves {years.start} to {years.stop - 1}. "
                    f"With {', '.join(packages.standing(fullest)) or 'none'}:\n"
                    + cause.replace(
                        "design.max_co2", "pathway.max_co2" if self.futures.rules.max_co2 else "design.max_co2"
                    )
                )
        return (
            "Each period can be served, but the packages' lifetimes, time windows and exclusions allow no way from "
            "one to the next."
        )
