"""A screen study, which the design service answers."""

from hubloop.v1 import study_pb2
from hubloop_operator.context import Context


def run(study: study_pb2.Study, context: Context) -> study_pb2.Result:
    return context.ask("design", study)
