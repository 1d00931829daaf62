"""A power flow study: from its options to the operation that is checked, and from the check to the result."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.renewable import Renewable
from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.design_rules import DesignRules
from hubloop.community.fields import ELECTRICITY
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.model.highs import Deadline
from hubloop.model.sizes import Place, sized_parts, with_design, with_sizes
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline, requested_day, timeline_of
from hubloop.results import OnProgress, Progress, Result
from hubloop.series.series import Series
from hubloop.transport.codec import inputs_from_message, result_to_message, series_from_message
from hubloop.v1 import powerflow_pb2, study_pb2
from hubloop_design.powerflow.ac import AcNetwork
from hubloop_design.powerflow.checking import USUAL_BAND, Check, Limits, check
from hubloop_design.powerflow.operating import MOST_ROUNDS, Operated, Outcome, settle
from hubloop_design.powerflow.passive import as_it_comes
from hubloop_design.powerflow.room import rooms
from hubloop_design.powerflow.summary import result_of
from hubloop_design.scaling import with_values


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    inputs = inputs_from_message(study.inputs)
    result, sizes = power_flow(inputs, study.powerflow, on_progress)
    message = result_to_message(result)
    for place, size in sizes.items():
        message.design.sizes.add(section=place.section, member=place.member, name=place.name, size=size)
    return message


def power_flow(
    written: Inputs, options: powerflow_pb2.PowerflowOptions, on_progress: OnProgress
) -> tuple[Result, dict[Place, float]]:
    """With the sizes that `resize` chose."""
    if (grid := written.community.network) is None:
        raise InputError("The community file has no `network` section. `hubloop init powerflow` writes an example.")
    _check(options)
    deadline = Deadline.after(options.time_limit_seconds if options.HasField("time_limit_seconds") else None)
    network, notes = AcNetwork(grid), list[str]()
    schedule = {name: series_from_message(series, name) for name, series in options.schedule.items()}
    timeline = _timeline_of(schedule, written.community.timezone) if schedule else None
    inputs = resolve_weather(written, timeline.axis if timeline else requested_day(written, options.day))
    if timeline is None:
        timeline = timeline_of(inputs, options.day, options.step_seconds)
        timeline = timeline if options.day else timeline.yearly()
    inputs = inputs if options.resize else _sized(inputs, options, notes)
    if any(None in grid.band_at(bus) for bus in grid.buses if bus != grid.root):
        notes.append(f"Where the file sets no voltage limit, it is {USUAL_BAND[0]} or {USUAL_BAND[1]} per unit.")
    limits = Limits.of(inputs, timeline, network)

    def stage(name: str) -> Callable[[float], None]:
        return lambda done: on_progress(Progress(name, done))

    def checked(quantities: Quantities) -> Check:
        return check(inputs, network, limits, quantities, stage("Solving the AC power flow"))

    outcome = None
    if schedule:
        outcome = _unchanged(_quantities(inputs, schedule), checked)
    elif not options.resize and (passive := as_it_comes(inputs, timeline)):
        outcome = _unchanged(passive[0], checked)
        if not options.check_only and (outcome.check.breaking & passive[1]).any():
            outcome = None
        else:
            notes.append("Nothing here can be moved in time, so demands and renewables were checked as they come.")
    if outcome is None:
        outcome = settle(inputs, timeline, checked, 1 if options.check_only else MOST_ROUNDS, deadline, on_progress)
    if not (solved := outcome.check.flow.solved).all():
        notes.append(
            f"In {np.count_nonzero(~solved):,} steps, the first at {timeline.text(int(np.argmin(solved)))}, the AC "
            "flow has no solution: the network cannot carry that power at any voltage. The figures omit those steps."
        )
    sizes = dict(outcome.operated.sizes)
    profile = _pv_profile(with_sizes(inputs, sizes), timeline)
    if profile is None or not profile.any():
        profile = np.ones(timeline.steps)
        notes.append("No PV yields anything here, so the room for more assumes its full power in every step.")
    if timeline.axis[1] - timeline.axis[0] < 360 * 86400:
        notes.append("The losses and the room for PV are those of this time axis, which is less than a year.")
    room = rooms(outcome.check, profile, stage("Finding the room for PV"))
    if not solved.any():
        room = [replace(one, kw=0.0) for one in room]
    return result_of(outcome, room, timeline, notes), sizes


def _sized(inputs: Inputs, options: powerflow_pb2.PowerflowOptions, notes: list[str]) -> Inputs:
    """What exists need not keep the rules that are set for a design."""
    if not (options.design.sizes or options.schedule):
        if any(part.largest > part.existing for _, part in sized_parts(inputs.community)):
            notes.append("Candidates count with what exists of them. --design or --resize gives them sizes.")
        inputs = with_values(inputs, {("design",): DesignRules(spaces=inputs.community.design.spaces)})
    return with_design(inputs, options.design)


def _unchanged(quantities: Quantities, checked: Callable[[Quantities], Check]) -> Outcome:
    found = checked(quantities)
    return Outcome(Operated(quantities, None, {}), found, [(None, int(found.breaking.sum()))], [], [])


def _check(options: powerflow_pb2.PowerflowOptions) -> None:
    if not options.time_limit_seconds >= 0:
        raise InputError("--time-limit must be above 0.")
    if options.resize and (options.design.sizes or options.day or options.schedule):
        raise InputError(
            "--resize chooses the sizes on the whole time axis: it goes without --design, --day and --schedule."
        )
    if options.schedule and (options.day or options.step_seconds):
        raise InputError("--schedule brings its own time axis, and goes without --day and --step.")


def _timeline_of(schedule: dict[str, Series], timezone: str) -> Timeline:
    axes = {(series.start, series.end, series.step_seconds) for series in schedule.values()}
    if len(axes) > 1 or not all(len(one.values) and np.isfinite(one.values).all() for one in schedule.values()):
        raise InputError("The schedule needs a value for every asset in every step of one time axis.")
    return Timeline.between(*axes.pop(), timezone)


def _quantities(inputs: Inputs, schedule: dict[str, Series]) -> Quantities:
    places = {
        f"{member}.{name}": Place("assets", member, name)
        for member, name, asset in inputs.community.assets()
        if ELECTRICITY in asset.draws() | asset.delivers()
    }
    if odd := sorted(places.keys() ^ schedule.keys()):
        lacking = "schedule" if odd[0] in places else "community"
        raise InputError(f"The {lacking} has no electricity of '{odd[0]}'. Is the schedule another community's?")
    return {(places[name], f"{ELECTRICITY}_kw", ""): series.values for name, series in schedule.items()}


def _pv_profile(inputs: Inputs, timeline: Timeline) -> Floats | None:
    """The mean of the community's PV, by size."""
    plants = [
        (inputs.values(asset.profile, timeline.starts, timeline.ends), asset.existing + 1e-9)
        for _, _, asset in inputs.community.assets()
        if asset.type == "pv" and isinstance(asset, Renewable) and asset.profile is not None
    ]
    if not plants:
        return None
    mean: Floats = sum(profile * size for profile, size in plants) / np.sum([size for _, size in plants])
    return mean
