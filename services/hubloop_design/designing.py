"""A design study: from its options to the optimiser, and from the optimum to the result."""

from dataclasses import replace
from functools import partial

import numpy as np

from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.inputs import Inputs
from hubloop.community.variants import variant
from hubloop.errors import InfeasibleError, InputError, OutOfTimeError
from hubloop.model.highs import Deadline
from hubloop.model.timeline import Timeline, requested_day, timeline_of
from hubloop.ranking import rank
from hubloop.results import OnProgress, Progress
from hubloop.sampling import MOST_SAMPLES
from hubloop.transport.codec import inputs_from_message
from hubloop.v1 import design_pb2, study_pb2
from hubloop_design.front import front, weighted
from hubloop_design.goal import Goal, Optimiser, Optimum, has_switches
from hubloop_design.monte_carlo import monte_carlo
from hubloop_design.summary import Designed, message_of
from hubloop_design.typical import Sample, Typical
from hubloop_design.whole_axis import whole_axis

DEFAULT_GAP, DEFAULT_GAP_WITH_SWITCHES = 0.001, 0.01


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    options, written = study.design, inputs_from_message(study.inputs)
    _check(options, written)
    deadline = Deadline.after(options.time_limit_seconds if options.HasField("time_limit_seconds") else None)
    span = requested_day(written, options.day)
    inputs = resolve_weather(written, span)
    timeline = timeline_of(inputs, options.day, options.step_seconds).yearly()
    sample = _sample(options, inputs, timeline)
    names = list(written.community.variants) if options.compare_variants else []
    changed = {name: resolve_weather(variant(written, name), span) for name in names}
    found = design(inputs, options, _share(deadline, 1 + len(names) + options.samples), on_progress, timeline, sample)
    variants: dict[str, Designed | str] = {}
    for name, other in changed.items():
        own_deadline, own_sample = (
            _share(deadline, len(names) - len(variants) + options.samples),
            shared_sample(sample, inputs, other),
        )
        try:
            variants[name] = design(other, options, own_deadline, _prefixed(on_progress, name), timeline, own_sample)
        except (InfeasibleError, OutOfTimeError) as error:
            variants[name] = str(error)
    solve = partial(_design_draw, options, deadline, timeline, sample)
    spread = monte_carlo(inputs, options, solve, on_progress) if options.samples else None
    return message_of(found, variants, options.rules, spread)


def _design_draw(
    options: design_pb2.DesignOptions, deadline: Deadline, timeline: Timeline, sample: Sample | None, drawn: Inputs
) -> Optimum:
    return design(drawn, options, deadline, lambda _: None, timeline, sample).optimum


def design(
    inputs: Inputs,
    options: design_pb2.DesignOptions,
    deadline: Deadline,
    on_progress: OnProgress,
    timeline: Timeline,
    sample: Sample | None = None,
) -> Designed:
    """`inputs` has its weather resolved, and `timeline` is yearly."""
    limit = options.max_co2 if options.HasField("max_co2") else inputs.community.design.max_co2
    switches = has_switches(inputs.community)
    gap = options.gap if options.HasField("gap") else DEFAULT_GAP_WITH_SWITCHES if switches else DEFAULT_GAP
    goal, label = Goal(gap, deadline, np.inf if limit is None else limit), [""]

    def tell(progress: Progress) -> None:
        on_progress(replace(progress, stage=label[0] + progress.stage))

    def on_point(number: int) -> None:
        label[0] = f"Point {number} of {options.pareto_points}: "

    with whole_axis(inputs, timeline, tell, options.one_piece) as whole:
        optimiser: Optimiser = Typical(inputs, timeline, sample, whole, tell) if sample else whole
        if options.pareto_points:
            points = front(optimiser, goal, options.pareto_points, on_point)
            weight = options.co2_weight if options.HasField("co2_weight") else 0.5
            picked = int(rank([(point.cost, point.co2) for point in points], [1 - weight, weight])[0])
        else:
            points, picked = [weighted(optimiser, goal, options.co2_weight)], 0
        return Designed.of(inputs, timeline, gap, points, picked, options.pareto_points)


def _check(options: design_pb2.DesignOptions, inputs: Inputs) -> None:
    for name, lowest, highest in (
        ("gap", 0, 1),
        ("co2_weight", 0, 1),
        ("cost_spread", 0, 1),
        ("input_spread", 0, 1),
        ("max_co2", -1e15, 1e15),
        ("time_limit_seconds", 0, 1e9),
    ):
        if not lowest <= (value := getattr(options, name)) <= highest:
            raise InputError(f"The option {name} is {value:g}; it must lie between {lowest:g} and {highest:g}.")
    if options.pareto_points == 1 or options.pareto_points > 100:
        raise InputError(f"A front has from 2 to 100 points, not {options.pareto_points}.")
    if options.samples == 1 or options.samples > MOST_SAMPLES:
        raise InputError(f"A Monte Carlo run has from 2 to {MOST_SAMPLES:,} samples, not {options.samples}.")
    if not options.samples and (options.seed or options.HasField("cost_spread") or options.HasField("input_spread")):
        raise InputError("--seed, --cost-spread and --input-spread need --samples N.")
    if options.add_days and not options.HasField("periods"):
        raise InputError("--add-days needs --typical-days N. Without it, the design sees every day already.")
    if options.compare_variants and not inputs.community.variants:
        raise InputError("--compare needs a `variants` section in the community file, and goes without --variant.")


def _sample(options: design_pb2.DesignOptions, inputs: Inputs, timeline: Timeline) -> Sample | None:
    if not options.HasField("periods"):
        return None
    sample = Sample.from_message(options.periods, timeline)
    for day in options.add_days:
        start, end = timeline_of(inputs, day).axis
        # After a clock change a period begins an hour off midnight, so the day's edges do not count.
        edge = (end - start) // 12
        first, last = ((at - timeline.axis[0]) // options.periods.period_seconds for at in (start + edge, end - edge))
        sample = sample.keeping(range(first, last + 1))
    return sample


def shared_sample(sample: Sample | None, inputs: Inputs, other: Inputs) -> Sample | None:
    """The same periods for a variant. A series that it derives otherwise keeps its real values."""
    if sample is None:
        return None
    both = inputs.series.keys() & other.series.keys()
    same = {name for name in both if np.array_equal(inputs.series[name].values, other.series[name].values, True)}
    series = {period: {name: own[name] for name in same & own.keys()} for period, own in sample.series.items()}
    return replace(sample, series=series)


def _share(deadline: Deadline, parts: int) -> Deadline:
    return Deadline.after(deadline.left / parts)


def _prefixed(on_progress: OnProgress, name: str) -> OnProgress:
    return lambda progress: on_progress(replace(progress, stage=f"Variant '{name}': {progress.stage}"))
