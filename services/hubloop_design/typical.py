"""Sizes from typical periods, which must then serve the real time axis."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from hubloop.arrays import Integers
from hubloop.community.inputs import Inputs
from hubloop.errors import InfeasibleError, InputError, OutOfTimeError
from hubloop.model.highs import Deadline
from hubloop.model.timeline import Timeline
from hubloop.results import OnProgress
from hubloop.series.series import Series
from hubloop.v1 import cluster_pb2
from hubloop_design.goal import Goal, Optimiser, Optimum, has_switches
from hubloop_design.one_piece import OnePiece

_ADDED_AT_FIRST = 3
# On/off decisions on many periods can take hours to prove, and the replay shows what the sizes are worth anyway.
_PATIENCE_SECONDS = 120.0


@dataclass(frozen=True, eq=False)
class Sample:
    """The time axis in periods of `length` steps, each of which is stood for by one of them or by a typical one."""

    length: int
    standing_in: Integers
    """For each whole period, the real one that lends its typical one a place in the calendar."""
    series: Mapping[int, Mapping[str, Series]] = field(default_factory=dict)
    """By that period, where the typical one has values of its own."""
    kept: frozenset[int] = frozenset()
    """Periods that stand for themselves, as they really are."""

    @classmethod
    def from_message(cls, periods: cluster_pb2.Periods, timeline: Timeline) -> Self:
        length, rest = divmod(periods.period_seconds, timeline.step_seconds)
        assignments, count = np.array(periods.assignments, dtype=np.int64), len(periods.typical)
        representatives = np.array([typical.representative for typical in periods.typical], dtype=np.int64)
        fits = length > 0 and not rest and periods.start == timeline.axis[0]
        if not fits or len(assignments) != (timeline.axis[1] - timeline.axis[0]) // periods.period_seconds:
            raise InputError("The typical periods were made for another time axis or step than this design's.")
        if (assignments >= count).any() or (representatives >= len(assignments)).any():
            raise InputError("The typical periods' assignments name a period that is not there.")
        series = {
            typical.representative: {
                name: Series(one.start, one.step_seconds, np.array(one.values)) for name, one in typical.series.items()
            }
            for typical in periods.typical
        }
        return cls(length, representatives[assignments], series)

    def keeping(self, periods: Iterable[int]) -> Self:
        return replace(self, kept=self.kept | set(periods))

    def of(self, inputs: Inputs, timeline: Timeline) -> tuple[Inputs, Timeline]:
        """The model's inputs and timeline. What remains after the last whole period is a period of its own."""
        count = -(-timeline.steps // self.length)
        real = np.array([index in self.kept or index >= len(self.standing_in) for index in range(count)])
        lenders = np.where(real, np.arange(count), np.resize(self.standing_in, count) if len(self.standing_in) else 0)
        # A period that is kept as it is cannot lend its place to a typical one too, so another of its group does.
        moved = {}
        for lender in np.unique(lenders[~real]).tolist():
            group = np.flatnonzero(~real & (lenders == lender))
            moved[lender] = int(group[np.abs(group - lender).argmin()])
        lenders[~real] = [moved[lender] for lender in lenders[~real].tolist()]
        chosen, sequence = np.unique(lenders, return_inverse=True)
        series = dict(inputs.series)
        for name in inputs.series_in_use():
            values = series[name].means(timeline.starts, timeline.ends)
            for lender, place in moved.items():
                if (typical := self.series.get(lender, {}).get(name)) is not None:
                    values[place * self.length : (place + 1) * self.length] = typical.values
            series[name] = Series(timeline.axis[0], timeline.step_seconds, values, series[name].unit)
        slices = [slice(index * self.length, (index + 1) * self.length) for index in chosen.tolist()]
        return replace(inputs, series=series), timeline.typical(slices, sequence)


@dataclass(frozen=True, eq=False)
class TypicalOptimum(Optimum):
    """Its costs are those of the typical periods."""

    replay: Optimum | None = None
    periods: int = 0
    added: tuple[int, ...] = ()
    """The start of each period that was kept as it is."""


class Typical:
    """Sizes, replays them on `whole`, and keeps the periods that fail as they are, until none does."""

    def __init__(
        self, inputs: Inputs, timeline: Timeline, sample: Sample, whole: Optimiser, on_progress: OnProgress
    ) -> None:
        self._inputs, self._timeline, self._whole, self._on_progress = inputs, timeline, whole, on_progress
        self._sample = sample

    def solve(self, goal: Goal) -> TypicalOptimum:
        if has_switches(self._inputs.community):
            # Most periods that fail do so in the relaxation too, where they are found far sooner.
            with suppress(OutOfTimeError):
                self._rounds(replace(goal, relaxed=True, deadline=Deadline.after(goal.deadline.left / 3)))
        return self._rounds(goal)

    def _rounds(self, goal: Goal) -> TypicalOptimum:
        found, rounds = None, 0
        while True:
            inputs, timeline = self._sample.of(self._inputs, self._timeline)
            stage = f"Sizing on {len(timeline.periods)} periods"
            try:
                sized = OnePiece(inputs, timeline, self._on_progress, stage).solve(
                    replace(goal, deadline=self._patience(goal))
                )
                replay = self._whole.solve(replace(goal, sizes=sized.sizes))
            except OutOfTimeError:
                if found is None:
                    raise
                return found
            except InfeasibleError as error:
                raise InfeasibleError(f"On the typical periods:\n{error}") from None
            added = tuple(
                int(self._timeline.starts[index * self._sample.length]) for index in sorted(self._sample.kept)
            )
            found = TypicalOptimum(**vars(sized), replay=replay, periods=len(timeline.periods), added=added)
            failing = self._failing(replay, _ADDED_AT_FIRST * 2 ** max(rounds - 3, 0))
            if not failing or not goal.deadline.left:
                return found
            self._sample, rounds = self._sample.keeping(failing), rounds + 1

    def _patience(self, goal: Goal) -> Deadline:
        """Half of the time is kept for the replay."""
        unlimited = np.isinf(goal.deadline.left) and has_switches(self._inputs.community) and not goal.relaxed
        return Deadline.after(_PATIENCE_SECONDS if unlimited else goal.deadline.left / 2)

    def _failing(self, replay: Optimum, most: int) -> list[int]:
        """The worst periods. For one that is kept already, the nearest before it that is not: stores fill there."""
        failing, sample = replay.failing_kw, self._sample
        if "design.max_lost_load" in replay.overruns:
            failing = failing + sum(lost for (_, name, _), lost in replay.quantities().items() if name == "lost_kw")
        amounts = np.bincount(np.arange(len(failing)) // sample.length, failing)
        whole, chosen = len(sample.standing_in), list[int]()
        for period in np.argsort(-amounts, kind="stable")[: min(most, np.count_nonzero(amounts))].tolist():
            earlier = ((min(period, whole - 1) - back) % whole for back in range(whole))
            chosen += [one for one in earlier if one not in sample.kept and one not in chosen][:1]
        return chosen
