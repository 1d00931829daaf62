"""The best pathways, with as few states run as the proof needs.

Every state that is run bounds the running cost of the others in its period from below. The dynamic programme works on
those bounds, and the states on its best routes are run, until the best routes hold no bound any more.
"""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.inputs import Inputs
from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop.model.highs import Deadline, out_of_time
from hubloop.model.solution import relative_gap
from hubloop.model.timeline import Timeline
from hubloop.results import OnProgress, Progress
from hubloop_design.pathway.futures import Conditions, Futures
from hubloop_design.pathway.packages import Packages
from hubloop_design.pathway.programme import Programme, Route, Term
from hubloop_design.pathway.running import Cut, Model, Running

_KEPT_MODELS = 48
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
    """`year_of` gives the inputs and the timeline on which a community's year is run."""

    def __init__(
        self, futures: Futures, year_of: Callable[[Inputs], tuple[Inputs, Timeline]], gap: float, deadline: Deadline
    ) -> None:
        self.futures, self.packages = futures, Packages(futures)
        self._year_of, self._gap, self._deadline = year_of, gap, deadline
        packages, periods = self.packages, range(len(futures.rules.periods))
        terms = [[self._term(package, period) for period in periods] for package in range(len(packages.names))]
        self._programme = Programme(terms, [one.renew == "never" for one in packages.written])
        states = np.arange(len(packages.stands))
        self.allowed = [packages.allowed(one) & np.isin(states, self._programme.reachable(one)) for one in periods]
        self._weights = [sum(self.discount(year + 1) for year in years) for years in futures.rules.spans]
        # States that agree in the packages with `changes` share a model, and so its cuts.
        self._groups = states & sum(bool(one.changes) << bit for bit, one in enumerate(packages.written))
        self._known = {one: _Knowledge(np.full(len(states), np.nan), {}) for one in futures.conditions}
        self._models: OrderedDict[tuple[Conditions, int], Model] = OrderedDict()

    @property
    def states_run(self) -> int:
        return sum(len(known.runs) for known in self._known.values())

    def discount(self, year: float) -> float:
        """From this year's start to the first period's."""
        return float((1 + self.futures.written.community.interest_rate) ** (self.futures.rules.periods[0] - year))

    def running(self, period: int, state: int) -> Running | None:
        conditions = self.futures.conditions[period]
        known = self._known[conditions]
        if state not in known.runs:
            running, cut = self._model(conditions, state).run(self.packages.added[state], self._gap, self._deadline)
            known.runs[state] = running
            self._tighten(known, state, cut)
        return known.runs[state]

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
                    for period, state in enumerate(route.states):
                        if np.isfinite(self._known[self.futures.conditions[period]].bounds[state]):
                            self.running(period, state)
            except OutOfTimeError:
                if not (found := self._programme.best(self._costs(exact=True), count)):
                    raise out_of_time() from None
                return found, max(relative_gap(found[0].cost, routes[0].cost), 1e-12)
        raise InfeasibleError(self._why_not())

    def _term(self, package: int, period: int) -> Term:
        packages = self.packages
        cost = sum(payment.amount * self.discount(payment.year) for payment in packages.payments(package, period))
        return Term(packages.term_end(package, period), cost, packages.may_build(package, period))

    def _first_bounds(self, on_progress: OnProgress) -> None:
        periods = zip(self.futures.conditions, self.allowed, strict=True)
        pairs = dict.fromkeys((one, int(group)) for one, fits in periods for group in np.unique(self._groups[fits]))
        for index, (conditions, group) in enumerate(pairs):
            on_progress(Progress("Bounding the periods' running costs", index / len(pairs)))
            cut = self._model(conditions, group).floor(self._deadline)
            self._tighten(self._known[conditions], group, cut or Cut(1.0, 0 * self.packages.added[0], on_cost=False))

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
        for conditions, allowed, weight in zip(self.futures.conditions, self.allowed, self._weights, strict=True):
            known = self._known[conditions]
            usable = allowed & np.isin(np.arange(len(allowed)), list(known.runs)) if exact else allowed
            found.append(np.where(usable, known.bounds * weight, np.inf))
        return found

    def _is_exact(self, route: Route) -> bool:
        periods = zip(self.futures.conditions, route.states, strict=True)
        return all(state in self._known[conditions].runs for conditions, state in periods)

    def _model(self, conditions: Conditions, state: int) -> Model:
        packages, key = self.packages, (conditions, int(self._groups[state]))
        if key not in self._models:
            inputs, timeline = self._year_of(self.futures.community(conditions, packages.standing(key[1])))
            most = dict(zip(packages.places, packages.added[-1].tolist(), strict=True))
            self._models[key] = Model(inputs, timeline, conditions, most)
            if len(self._models) > _KEPT_MODELS:
                self._models.popitem(last=False)
        self._models.move_to_end(key)
        return self._models[key]

    def _why_not(self) -> str:
        packages = self.packages
        for period, (years, costs) in enumerate(zip(self.futures.rules.spans, self._costs(exact=False), strict=True)):
            if np.isinf(costs).all():
                fullest = int(np.argmax(np.where(self.allowed[period], packages.stands.sum(axis=1), -1)))
                cause = self._model(self.futures.conditions[period], fullest).why_not(packages.added[fullest])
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
