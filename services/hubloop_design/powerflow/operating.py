"""Operation that holds in the AC flow: solve, check, tighten, and solve again."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hubloop.community.inputs import Inputs
from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop.model.builder import Builder
from hubloop.model.highs import Deadline
from hubloop.model.operation import Operation
from hubloop.model.sizes import Place
from hubloop.model.solver import Solver
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop.results import OnProgress, Progress
from hubloop_design.goal import Goal, has_switches
from hubloop_design.powerflow.checking import Check
from hubloop_design.powerflow.tightening import Tightening
from hubloop_design.scaling import with_values
from hubloop_design.whole_axis import whole_axis

MOST_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Operated:
    quantities: Quantities
    cost: float | None
    sizes: Mapping[Place, float]


@dataclass(frozen=True, eq=False)
class Outcome:
    operated: Operated
    check: Check
    rounds: list[tuple[float | None, int]]
    """Each one's cost, and its count of steps that break a limit."""
    tightened: list[str]
    notes: list[str]


def settle(
    inputs: Inputs,
    timeline: Timeline,
    checked: Callable[[Quantities], Check],
    most_rounds: int,
    deadline: Deadline,
    on_progress: OnProgress,
) -> Outcome:
    """The first operation that holds, or else the last that was found."""
    rounds: list[tuple[float | None, int]] = []
    tightening, notes, tightened = Tightening(inputs, timeline), [], []

    def tell(progress: Progress) -> None:
        on_progress(replace(progress, stage=f"Round {len(rounds) + 1}: {progress.stage}"))

    try:
        operated = _operate(inputs, timeline, deadline, tell)
    except InfeasibleError as error:
        # If it is the network that is in the way, the planner wants to see where and by how much.
        operated, most_rounds = _operate(with_values(inputs, {("network",): None}), timeline, deadline, tell), 1
        notes.append(f"No operation keeps the network's limits, so this one ignores them. {_first_line(error)}")
    while True:
        found = checked(operated.quantities)
        rounds.append((operated.cost, int(found.breaking.sum())))
        if not found.breaking.any() or most_rounds == 1:
            break
        if len(rounds) == most_rounds or not tightening.tighten(found, operated.quantities):
            notes.append(f"Tightening ended after round {len(rounds)}, with limits still broken.")
            break
        try:
            operated = _operate(tightening.inputs(), timeline, deadline, tell)
        except InfeasibleError as error:
            notes.append(f"No operation keeps the tightened limits. {_first_line(error)}")
            break
        except OutOfTimeError:
            notes.append(f"The time limit ended the tightening after round {len(rounds)}.")
            break
        tightened = [".".join(path) for path in tightening.bounds]
    return Outcome(operated, found, rounds, tightened, notes)


def _operate(inputs: Inputs, timeline: Timeline, deadline: Deadline, on_progress: OnProgress) -> Operated:
    if not deadline.left:
        raise OutOfTimeError("The time limit passed before any operation was found.")
    if timeline.boundary == "measured":
        on_progress(Progress("Planning the day"))
        operation = Operation(builder := Builder(), inputs, timeline)
        solution = Solver(builder.compile()).solve(seconds=deadline.left if deadline.left < np.inf else None)
        return Operated(operation.quantities(solution), solution.total("cost"), {})
    limit = inputs.community.design.max_co2
    goal = Goal(0.01 if has_switches(inputs.community) else 0.001, deadline, np.inf if limit is None else limit)
    with whole_axis(inputs, timeline, on_progress) as optimiser:
        optimum = optimiser.solve(goal)
        return Operated(optimum.quantities(), optimum.cost, optimum.sizes)


def _first_line(error: Exception) -> str:
    return " ".join(str(error).split("\n")[:2])
