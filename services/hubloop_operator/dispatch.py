"""A day-ahead plan. One under scenarios first gets those from the data or the forecast service."""

import json
from collections.abc import Callable
from functools import partial

from hubloop.errors import InputError
from hubloop.v1 import dispatch_pb2, forecast_pb2, inputs_pb2, study_pb2
from hubloop_operator.context import Context

_MOST_PATHS = 200


def run(study: study_pb2.Study, context: Context) -> study_pb2.Result:
    options, notes = study.dispatch, []
    if options.scenario_count and not options.scenarios and not options.stress:
        if options.scenario_source == dispatch_pb2.SCENARIO_SOURCE_FORECAST:
            made = sample_paths(study, partial(context.ask, "forecast"))
        else:
            asked = dispatch_pb2.ScenarioOptions(
                day=options.day, step_seconds=options.step_seconds, count=options.scenario_count
            )
            made = context.ask("data", study_pb2.Study(inputs=study.inputs, scenarios=asked))
        options.scenarios.extend(made.scenarios)
        notes = json.loads(made.summary_json).get("notes", [])
    result = context.ask("dispatch", study)
    if notes:
        summary = json.loads(result.summary_json)
        result.summary_json = json.dumps(summary | {"notes": [*notes, *summary["notes"]]})
    return result


def sample_paths(study: study_pb2.Study, ask: Callable[[study_pb2.Study], study_pb2.Result]) -> study_pb2.Result:
    """Equally likely paths of all demands and renewables, from what was known before the plan. Prices stay fixed."""
    from hubloop.assets.weather_profiles import resolve_weather
    from hubloop.model.sizes import with_design
    from hubloop.model.timeline import requested_day, timeline_of
    from hubloop.transport.codec import inputs_from_message, inputs_to_message

    options, count = study.dispatch, study.dispatch.scenario_count
    if count > _MOST_PATHS:
        raise InputError(f"--scenarios {count}: give a number from 1 to {_MOST_PATHS}.")
    if not options.day:
        raise InputError("Scenarios from the forecast need --day, since they rest on the days before it.")
    inputs = with_design(inputs_from_message(study.inputs), options.design)
    inputs = resolve_weather(inputs, requested_day(inputs, options.day))
    timeline = timeline_of(inputs, options.day, options.step_seconds)
    start, step = timeline.axis[0], timeline.step_seconds
    asked = forecast_pb2.ForecastOptions(
        origin=start, horizon_seconds=timeline.steps * step, step_seconds=step, paths=count, quick=True
    )
    result = ask(study_pb2.Study(inputs=inputs_to_message(inputs), forecast=asked))
    scenarios = {
        str(number): result.scenarios.add(name=f"path {number}", probability=1 / count)
        for number in range(1, count + 1)
    }
    for column in next(table for table in result.tables if table.name == "paths").columns:
        name, number = column.path
        scenarios[number].series[name].CopyFrom(
            inputs_pb2.Series(start=start, step_seconds=step, values=column.numbers)
        )
    return result
