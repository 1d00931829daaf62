"""The `dispatch` study: the day-ahead plan, or a design's run through the days."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hubloop.assets.weather_profiles import resolve_weather
from hubloop.errors import InfeasibleError, InputError, OutOfTimeError
from hubloop.model.highs import Deadline
from hubloop.model.pooling import PoolingError
from hubloop.model.sizes import with_design
from hubloop.model.states import States
from hubloop.model.timeline import Timeline, requested_day, timeline_of
from hubloop.ranking import closeness, rank
from hubloop.results import OnProgress, Progress
from hubloop.times import DAY, HOUR
from hubloop.transport.codec import inputs_from_message, result_to_message
from hubloop.v1 import dispatch_pb2, study_pb2
from hubloop_dispatch.cases import Outlook, outlook_of
from hubloop_dispatch.planning import best_plan, break_even, costs_of_mean_plan, front
from hubloop_dispatch.plans import Plan
from hubloop_dispatch.stages import Limits, Stages
from hubloop_dispatch.states import states_of, with_seasons
from hubloop_dispatch.stress import stress
from hubloop_dispatch.summary import plan_message, result_of, uncertainty_of

DEFAULT_GAP = 1e-4
MOST_DAYS = 14
MOST_POINTS = 50
_USUAL_POINTS = 5


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    options = study.dispatch
    _check(options)
    written = with_design(inputs_from_message(study.inputs), options.design)
    inputs = resolve_weather(written, requested_day(written, options.day))
    timeline = timeline_of(inputs, options.day, options.step_seconds)
    states = states_of(options.initial, inputs, timeline)
    gap = options.gap if options.HasField("gap") else DEFAULT_GAP
    deadline = Deadline.after(options.time_limit_seconds if options.HasField("time_limit_seconds") else None)
    if options.stress:
        limits = Limits(gap, deadline)
        return result_to_message(stress(written, options.design, timeline, states, limits, on_progress))
    if timeline.axis[1] - timeline.axis[0] > MOST_DAYS * DAY + HOUR:
        raise InputError(
            f"The series run from {timeline.text(0)} to {timeline.text(-1)}, and a plan covers at most {MOST_DAYS} "
            f"days. Choose one, as in --day {timeline.text(0)[:10]}."
        )
    if options.break_even and not any(getattr(asset, "shift", None) for _, _, asset in inputs.community.assets()):
        raise InputError("--break-even finds the incentive for shifting load, and no demand has a `shift`.")
    limits = Limits(gap, deadline, lambda reached: on_progress(Progress("Planning", gap=reached)))
    states = with_seasons(states, inputs, options.design, timeline)
    outlook = outlook_of(written, timeline, options)
    on_progress(Progress("Planning"))
    stages = Stages(outlook, timeline, states, pooled=len(outlook.cases) > 1)
    try:
        return _plan(stages, states, options, limits, on_progress)
    except (PoolingError, InfeasibleError):
        if not stages.pools.groups:
            raise
    return _plan(Stages(outlook, timeline, states), states, options, limits, on_progress)


def _check(options: dispatch_pb2.DispatchOptions) -> None:
    if options.pareto_points > MOST_POINTS:
        raise InputError(f"--pareto {options.pareto_points}: a front has at most {MOST_POINTS} points.")
    if not 0 <= options.gap < np.inf or not options.time_limit_seconds >= 0:
        raise InputError("The gap and the time limit must be numbers, 0 or more.")
    asked = {
        "--pareto": options.pareto_points,
        "--scenarios": options.scenario_count or options.scenarios,
        "--risk": options.risk_weight,
        "--robust": options.HasField("robust_budget"),
        "--break-even": options.break_even,
    }
    if options.stress and (clash := [option for option, given in asked.items() if given]):
        raise InputError(f"--stress runs every real day in the file's scenarios, and does not go with {clash[0]}.")


def _plan(
    stages: Stages,
    states: States,
    options: dispatch_pb2.DispatchOptions,
    limits: Limits,
    on_progress: OnProgress,
) -> study_pb2.Result:
    outlook, timeline = stages.outlook, stages.timeline
    weights = outlook.cases[0].inputs.community.dispatch.weights
    points = options.pareto_points or (_USUAL_POINTS if weights.co2 else 1)
    extras, notes = dict[str, Any](), []
    # This comes first because its basis is a good start for the plan itself.
    mean_costs = costs_of_mean_plan(stages, states, limits) if outlook.source != "none" else ""
    try:
        cheapest = best_plan(stages, limits, 0.5 if points > 1 else 1.0)
    except InfeasibleError as error:
        raise _in_which_scenario(error, outlook, timeline, states, limits) from error
    plans = front(stages, cheapest, points, limits, on_progress) if points > 1 else [cheapest]
    ranked, scores = _ranked(plans, [weights.cost, weights.co2])
    if points > 1 or options.pareto_points:
        extras["pareto"] = [
            {"cost": plan.cost, "co2": plan.co2, "score": score, "rank": ranked.index(index) + 1}
            for index, (plan, score) in enumerate(zip(plans, scores, strict=True))
        ]
        if len(plans) < points:
            cause = "no plan saves CO2 by costing more" if limits.deadline.left and len(plans) == 1 else "time ran out"
            notes.append(f"The front has {len(plans)} of {points} points: {cause}.")
    if outlook.source != "none":
        extras |= uncertainty_of(cheapest, plans[ranked[0]], mean_costs)
        notes += [mean_costs] if isinstance(mean_costs, str) else []
    if options.break_even:
        try:
            extras["incentive"] = asdict(break_even(stages, limits))
        except OutOfTimeError:
            notes.append("There was no time to find the incentive at which shifting stops paying.")
    result = result_to_message(result_of(plans[ranked[0]], states, limits.gap, extras | {"notes": notes}))
    distinct = {(round(plans[index].cost, 6), round(plans[index].co2, 6)): index for index in reversed(ranked)}
    result.plans.extend(plan_message(plans[index], scores[index]) for index in ranked if index in distinct.values())
    return result


def _ranked(plans: list[Plan], weights: list[float]) -> tuple[list[int], list[float]]:
    criteria = [[plan.stages.measure(plan.costs), plan.co2] for plan in plans]
    return rank(criteria, weights).tolist(), closeness(criteria, weights).tolist()


def _in_which_scenario(
    error: InfeasibleError, outlook: Outlook, timeline: Timeline, states: States, limits: Limits
) -> InfeasibleError:
    if outlook.source == "none":
        return InfeasibleError(str(error))
    for case in outlook.cases:
        try:
            Stages(Outlook.certain(case.inputs), timeline, states).solve(Limits(1.0, limits.deadline))
        except InfeasibleError as own:
            return InfeasibleError(f"In the scenario '{case.name}': {own}")
    return InfeasibleError(f"Each scenario has a plan of its own, but no on/off plan suits them all. {error}")
