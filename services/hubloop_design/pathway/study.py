"""A pathway study: from its options to the search, and from the best routes to the result."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.demand import Demand
from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.model.highs import Deadline
from hubloop.model.sizes import sized_parts
from hubloop.model.timeline import Timeline, requested_day, timeline_of
from hubloop.results import OnProgress, Result
from hubloop.transport.codec import inputs_from_message, result_to_message
from hubloop.v1 import pathway_pb2, study_pb2
from hubloop_design.designing import DEFAULT_GAP, DEFAULT_GAP_WITH_SWITCHES, shared_sample
from hubloop_design.goal import has_switches
from hubloop_design.pathway.finding import Finder
from hubloop_design.pathway.futures import Futures
from hubloop_design.pathway.packages import steps_along
from hubloop_design.pathway.summary import result_of
from hubloop_design.typical import Sample

_DEFAULT_BEST, _MOST_BEST = 3, 100
# In steps × assets × periods. Below it, all runs together take about as long as another process does to start.
_SMALL = 8_000


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    return result_to_message(pathways(inputs_from_message(study.inputs), study.pathway, on_progress))


def pathways(written: Inputs, options: pathway_pb2.PathwayOptions, on_progress: OnProgress) -> Result:
    if (rules := written.community.pathway) is None:
        raise InputError("The community file has no `pathway` section. `hubloop init pathway` writes an example.")
    if not 0 <= options.gap <= 1 or not options.time_limit_seconds >= 0 or options.best > _MOST_BEST:
        raise InputError(f"--gap lies from 0 to 1, --time-limit above 0, and --best from 1 to {_MOST_BEST}.")
    deadline = Deadline.after(options.time_limit_seconds if options.HasField("time_limit_seconds") else None)
    steps = steps_along(options.front, dict(sized_parts(written.community)))
    for name in steps.keys() & rules.packages.keys():
        raise InputError(f"pathway.packages.{name}: --front makes a package of this name. Give yours another.")
    span = requested_day(written, options.day)
    inputs = resolve_weather(written, span)
    timeline = timeline_of(inputs, options.day, options.step_seconds).yearly()
    sample, notes = None, []
    if options.HasField("periods"):
        sample = Sample.from_message(options.periods, timeline)
        sample = sample.keeping(step // sample.length for step in _peaks(inputs, timeline))
        notes.append(
            f"Each year is run on {len(sample.of(inputs, timeline)[1].periods)} typical periods, which include each "
            "carrier's highest demand. --all-days runs the whole time axis."
        )
    elif timeline.scale > 1.1:
        days = (timeline.axis[1] - timeline.axis[0]) / 86400
        notes.append(f"The time axis of {days:.3g} day{'s' * (days != 1)} stands for a whole year here.")

    year_of, switches = partial(_year_of, sample, inputs, timeline), has_switches(inputs.community)
    usual = DEFAULT_GAP_WITH_SWITCHES if switches else DEFAULT_GAP
    gap = options.gap if options.HasField("gap") else usual
    futures = Futures(written, rules.model_copy(update={"packages": rules.packages | steps}), span)
    size = year_of(inputs)[1].steps * len(list(inputs.community.assets())) * len(rules.periods)
    # On/off decisions take at least ten times as long.
    with closing(Finder(futures, year_of, gap, deadline, small=size * (10 if switches else 1) < _SMALL)) as finder:
        return result_of(finder, *finder.find(options.best or _DEFAULT_BEST, on_progress), gap, notes)


def _year_of(sample: Sample | None, inputs: Inputs, timeline: Timeline, other: Inputs) -> tuple[Inputs, Timeline]:
    own = shared_sample(sample, inputs, other)
    return own.of(other, timeline) if own else (other, timeline)


def _peaks(inputs: Inputs, timeline: Timeline) -> Iterator[int]:
    """The step of each carrier's highest demand, which typical periods would smooth away."""
    loads: dict[str, Floats] = {}
    for _, _, asset in inputs.community.assets():
        if isinstance(asset, Demand) and asset.power is not None:
            load = inputs.values(asset.power, timeline.starts, timeline.ends)
            loads[asset.carrier] = load + loads.get(asset.carrier, 0.0)
    return (int(np.argmax(load)) for load in loads.values())
