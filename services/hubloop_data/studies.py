"""The studies that the data service answers."""

from hubloop.assets.weather_profiles import resolve_weather
from hubloop.errors import InputError
from hubloop.model.timeline import requested_day, timeline_of
from hubloop.results import OnProgress, Progress
from hubloop.times import DAY, HOUR
from hubloop.transport.codec import inputs_from_message, result_to_message
from hubloop.v1 import study_pb2
from hubloop_data.cluster_results import periods_message, result_of
from hubloop_data.periods import cluster
from hubloop_data.scenarios import scenarios_from_history


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    if (kind := study.WhichOneof("kind")) == "scenarios":
        on_progress(Progress("Making scenarios from history"))
        asked, written = study.scenarios, inputs_from_message(study.inputs)
        resolved = resolve_weather(written, requested_day(written, asked.day))
        return scenarios_from_history(resolved, timeline_of(resolved, asked.day, asked.step_seconds), asked.count)
    if kind != "cluster":
        raise InputError(f"The data service answers no {kind or 'empty'} study.")
    on_progress(Progress("Choosing typical periods"))
    options, inputs = study.cluster, resolve_weather(inputs_from_message(study.inputs))
    method = options.method or "hierarchical"
    found = cluster(
        inputs,
        options.typical_periods,
        options.period_seconds or DAY,
        options.step_seconds or round(inputs.community.step * HOUR),
        method,
        list(options.extremes),
    )
    message = result_to_message(result_of(found, method))
    message.periods.CopyFrom(periods_message(found, inputs))
    return message
