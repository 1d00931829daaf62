"""A design over every step of the time axis."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from hubloop.community.inputs import Inputs
from hubloop.crew import start_ahead
from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop.model.highs import Deadline
from hubloop.model.timeline import Timeline
from hubloop.results import OnProgress
from hubloop_design.borders import MOST_STEPS_IN_ONE_PIECE, week_borders
from hubloop_design.goal import Goal, Optimiser, Optimum
from hubloop_design.guess import spread_days
from hubloop_design.investment import Investment
from hubloop_design.one_piece import OnePiece
from hubloop_design.pooled import Pooled
from hubloop_design.split import NoYearError, Split
from hubloop_design.sweep import ARCS
from hubloop_design.typical import Sample, Typical

_SAMPLE_DAYS = 4
_PATIENCE_SECONDS = 300.0
# Further from its bound than this, a design is worth a second try.
_POOR_GAP = 0.02


def start_lanes() -> None:
    start_ahead([Split.__module__], ARCS)


@contextmanager
def whole_axis(
    inputs: Inputs, timeline: Timeline, on_progress: OnProgress, one_piece: bool = False
) -> Iterator[Optimiser]:
    borders = week_borders(inputs.community, timeline)
    if one_piece or timeline.steps <= MOST_STEPS_IN_ONE_PIECE or len(borders) <= 3:
        yield OnePiece(inputs, timeline, on_progress)
        return
    start_lanes()
    with ExitStack() as stack:

        def split(model: Inputs) -> Split:
            return stack.enter_context(closing(Split(model, timeline, borders, on_progress)))

        yield _Weeks(Pooled(inputs, split), inputs, timeline, on_progress)


class _Weeks:
    """The split sizes on the relaxation, which is blind to an engine too large for the night's load.

    Where its sizes prove poor, a few days with true on/off decisions propose others. The bound stays the split's.
    """

    def __init__(self, split: Optimiser, inputs: Inputs, timeline: Timeline, on_progress: OnProgress) -> None:
        self._split, self._has_choice = split, bool(Investment(inputs.community).candidates)
        self._days = Typical(inputs, timeline, Sample(*spread_days(timeline, _SAMPLE_DAYS)), split, on_progress)

    def solve(self, goal: Goal) -> Optimum:
        if goal.sizes is not None:
            return self._split.solve(goal)
        try:
            first = self._split.solve(goal)
        except NoYearError as error:
            if (second := self._from_days(goal, error.bound)) is None:
                raise InfeasibleError(
                    f"No design was found that keeps all on/off and either-or rules. {error}"
                ) from None
            return second
        second = self._from_days(goal, first.bound) if first.gap > max(goal.gap, _POOR_GAP) else None
        return second if second and second.objective < first.objective else first

    def _from_days(self, goal: Goal, bound: float) -> Optimum | None:
        if not self._has_choice:
            return None
        deadline = Deadline.after(min(goal.deadline.left, _PATIENCE_SECONDS))
        try:
            replay = self._days.solve(replace(goal, gap=max(goal.gap, _POOR_GAP), deadline=deadline)).replay
        except (InfeasibleError, OutOfTimeError):
            return None
        return None if replay is None or replay.fails or replay.overruns else replace(replay, bound=bound)
