"""A pathway study. On a long time axis it first gets typical periods from the data service."""

from hubloop.times import DAY
from hubloop.v1 import study_pb2
from hubloop_operator.context import Context
from hubloop_operator.design import add_periods

_TYPICAL_DAYS, _MOST_DAYS_RUN_WHOLE = 12, 28


def run(study: study_pb2.Study, context: Context) -> study_pb2.Result:
    options = study.pathway
    if not (options.all_days or options.day or options.HasField("cluster") or options.HasField("periods")):
        from hubloop.transport.codec import inputs_from_message

        inputs = inputs_from_message(study.inputs)
        if inputs.community.pathway and (axis := inputs.span()) and axis[1] - axis[0] > _MOST_DAYS_RUN_WHOLE * DAY:
            options.cluster.typical_periods = _TYPICAL_DAYS
    add_periods(study, options, context)
    return context.ask("design", study)
