"""A simulation: the live loop on a stepped clock, against simulated devices."""

import uuid
from contextlib import closing
from datetime import date

from hubloop.assets.weather_profiles import resolve_weather
from hubloop.errors import HubUnreachableError, InputError
from hubloop.live.horizon import cycle_length
from hubloop.live.model_error import check_error
from hubloop.model.sizes import with_design
from hubloop.results import Result
from hubloop.times import DAY, day_span, local_text
from hubloop.transport.codec import inputs_from_message, result_to_message
from hubloop.v1 import loop_pb2, simulate_pb2, study_pb2
from hubloop_operator.context import Context
from hubloop_operator.loop.conductor import Assignment, Conductor
from hubloop_operator.simulate_result import Diary, result_of

MOST_DAYS = 366


def run(study: study_pb2.Study, context: Context) -> study_pb2.Result:
    options, inputs = study.simulate, inputs_from_message(study.inputs)
    start, end = _span(options, inputs.community.timezone)
    if options.coordination not in simulate_pb2.Coordination.values():
        raise InputError(f"coordination: {options.coordination} is no kind that this hub knows.")
    check_error(options.model_error)
    truth = with_design(inputs, options.design if options.HasField("design") else None)
    truth = resolve_weather(truth, (start - 28 * DAY, end + 2 * DAY))

    def loop(coordination: simulate_pb2.Coordination.ValueType) -> Result:
        setup = loop_pb2.LoopSetup(
            id=f"sim-{uuid.uuid4().hex[:12]}",
            start=start,
            cycle_seconds=cycle_length(options.cycle_seconds),
            timezone=truth.community.timezone,
            currency=truth.community.currency,
            coordination=coordination,
        )
        return _live_through(
            Assignment(
                setup, truth, end, True, options.design, options.pareto_points or 1, model_error=options.model_error
            ),
            context,
        )

    result = loop(options.coordination or simulate_pb2.COORDINATION_ADMM)
    if options.compare:
        same = options.coordination == simulate_pb2.COORDINATION_NONE
        alone = (result if same else loop(simulate_pb2.COORDINATION_NONE)).summary
        uncoordinated = {key: alone[key] for key in ("cost", "mismatch_kwh", "imbalance_cost", "members")}
        saving = alone["cost"] - result.summary["cost"]
        result = Result({**result.summary, "uncoordinated": uncoordinated, "saving": saving}, result.tables)
    return result_to_message(result)


def _span(options: simulate_pb2.SimulateOptions, timezone: str) -> tuple[int, int]:
    if options.days > MOST_DAYS:
        raise InputError(f"days: a simulation lasts at most {MOST_DAYS} days, not {options.days}.")
    try:
        first = date.fromisoformat(options.start)
    except ValueError:
        raise InputError(f"start: '{options.start}' is no date. Write it as YYYY-MM-DD.") from None
    if not 1971 <= first.year <= 9000:
        raise InputError(f"start: {first} is outside the years 1971 to 9000.")
    return day_span(first, timezone, options.days or 1)


def _live_through(assignment: Assignment, context: Context) -> Result:
    setup, diary = assignment.setup, Diary()
    without = " without coordination" if setup.coordination == simulate_pb2.COORDINATION_NONE else ""
    context.progress("opening the loop")
    with closing(Conductor(context.service, assignment, context.cancelled)) as conductor:
        conductor.outlooks.check_prices(assignment.end)
        conductor.open()
        for start in range(setup.start, assignment.end, setup.cycle_seconds):
            done = (start - setup.start) / (assignment.end - setup.start)
            context.progress(f"{local_text(start, setup.timezone)}{without}", done)
            cycle = conductor.meter(start)
            if conductor.plan():
                diary.days.append(conductor.day)
            conductor.conduct()
            diary.add(cycle)
        conductor.meter(assignment.end)
        if not conductor.await_settlement():
            raise HubUnreachableError("The market did not settle the last cycle.")
        diary.notes += conductor.outlooks.notes
        return result_of(assignment, diary, context.service)
