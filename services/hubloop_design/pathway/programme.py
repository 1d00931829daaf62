"""Dynamic programming over the periods.

What a package may do next depends on when it was built, so each has a small set of conditions of its own, and the
cost to go is an array with one axis for each package. Minimising one axis at a time spares trying all joint moves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from hubloop.arrays import Floats
from hubloop.errors import InputError

_MOST_ENTRIES = 40_000_000
# A package's condition at a period's start is one of these, or the period at which its term ends.
_ABSENT, _SPENT = -1, -2


class Term(NamedTuple):
    """A package that is built at some period's start."""

    end: int
    """The first period that it no longer serves."""
    cost: float
    """A present value, less the salvage."""
    may_start: bool
    """If not, this term can only follow straight on another."""


@dataclass(frozen=True)
class Route:
    cost: float
    states: tuple[int, ...]
    """For each period, the packages that stand, as bits."""
    built: tuple[int, ...]
    """For each period, those that are built at its start."""


class _Move(NamedTuple):
    outcome: int
    cost: float
    builds: bool


@dataclass(frozen=True)
class _Stage:
    """One package in one period."""

    moves: list[list[_Move]]
    """By its condition."""
    stands: list[int]
    following: list[int]
    """By outcome: whether it stands in this period, and its condition at the next."""


def _stages(terms: Sequence[Term], once: bool) -> list[_Stage]:
    conditions, found = [_ABSENT], []
    for period, term in enumerate(terms):
        outcomes: dict[tuple[int, int], int] = {}
        moves = []
        for condition in conditions:
            choices = [(1, condition, False)] if condition > period else [(0, min(condition, _ABSENT), False)]
            if condition == period or (condition == _ABSENT and term.may_start):
                choices.append((1, term.end, True))
            own = []
            for stands, then, builds in choices:
                if then == period + 1 and then < len(terms):
                    then = _SPENT if once else _ABSENT if terms[then].may_start else then
                outcome = outcomes.setdefault((stands, then), len(outcomes))
                own.append(_Move(outcome, term.cost * builds, builds))
            moves.append(own)
        conditions = list(dict.fromkeys(then for _, then in outcomes))
        found.append(_Stage(moves, [stands for stands, _ in outcomes], [conditions.index(one) for _, one in outcomes]))
    return found


class Programme:
    """`terms` are by package and period. A package that is built only `once` is never renewed."""

    def __init__(self, terms: Sequence[Sequence[Term]], once: Sequence[bool]) -> None:
        self._periods = list(zip(*map(_stages, terms, once), strict=True))
        self.entries = entries = sum(math.prod(len(stage.stands) for stage in stages) for stages in self._periods)
        if entries > _MOST_ENTRIES:
            raise InputError(
                f"The packages and their ages combine in {entries:,} ways, and the limit is {_MOST_ENTRIES:,}. Use "
                "fewer or longer periods, narrow `earliest` and `latest`, or give some packages `renew: always`."
            )
        self._states = [
            _summed([np.array(stage.stands, dtype=np.int32) << bit for bit, stage in enumerate(stages)])
            for stages in self._periods
        ]

    def reachable(self, period: int) -> Any:
        """The states that the time windows leave."""
        return np.unique(self._states[period])

    def best(self, running: Sequence[Floats], count: int) -> list[Route]:
        """The cheapest routes, cheapest first. `running` holds present values by period and state; infinite: barred."""
        to_go = self._to_go(running)
        routes = [(Route(0.0, (), ()), (0,) * len(self._periods[0]))]
        for period, stages in enumerate(self._periods):
            found = []
            for route, conditions in routes:
                moves = [stage.moves[condition] for stage, condition in zip(stages, conditions, strict=True)]
                paid = _summed([np.array([move.cost for move in own]) for own in moves])
                totals = route.cost + paid + to_go[period][np.ix_(*([move.outcome for move in own] for own in moves))]
                for at in np.argsort(totals, axis=None, kind="stable")[:count].tolist():
                    if np.isfinite(total := totals.flat[at]):
                        picks = np.unravel_index(at, totals.shape)
                        found.append((total, route, [own[pick] for own, pick in zip(moves, picks, strict=True)]))
            # The cost to go is exact, so the best routes all begin with one of the best beginnings.
            found.sort(key=lambda one: one[0])
            routes = [self._extended(route, moves, running[period]) for _, route, moves in found[:count]]
        return [route for route, _ in routes]

    def _extended(self, route: Route, moves: list[_Move], running: Floats) -> tuple[Route, tuple[int, ...]]:
        period = len(route.states)
        state = int(self._states[period][tuple(move.outcome for move in moves)])
        built = sum(move.builds << bit for bit, move in enumerate(moves))
        cost = route.cost + sum(move.cost for move in moves) + float(running[state])
        conditions = (stage.following[move.outcome] for stage, move in zip(self._periods[period], moves, strict=True))
        return Route(cost, (*route.states, state), (*route.built, built)), tuple(conditions)

    def _to_go(self, running: Sequence[Floats]) -> list[Floats]:
        """For each period and joint outcome, its running cost and the least that all later periods cost."""
        found: list[Floats] = []
        later = None
        for period in reversed(range(len(self._periods))):
            stages, values = self._periods[period], running[period][self._states[period]]
            if later is not None:
                for axis, stage in enumerate(stages):
                    later = later.take(stage.following, axis)
                values = values + later
            found.insert(0, values)
            for axis, stage in enumerate(stages):
                options = ((values.take(move.outcome, axis) + move.cost for move in own) for own in stage.moves)
                values = np.stack([reduce(np.minimum, own) for own in options], axis)
            later = values
        return found


def _summed(axes: list[Any]) -> Any:
    """An array with these axes, which holds the sum of one entry from each."""
    return reduce(np.add.outer, axes)
