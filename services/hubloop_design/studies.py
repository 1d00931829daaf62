"""The studies that the design service answers."""

import importlib

from hubloop.errors import InputError
from hubloop.results import OnProgress
from hubloop.v1 import study_pb2

# By the kind of study, the module whose `answer` answers it.
_MODULES = {
    "design": "hubloop_design.designing",
    "pathway": "hubloop_design.pathway.study",
    "risk": "hubloop_design.risk.study",
    "powerflow": "hubloop_design.powerflow.study",
    "screen": "hubloop_design.screen.study",
    "chargers": "hubloop_design.chargers.study",
}


def warm_up() -> None:
    importlib.import_module(_MODULES["design"])


def meanwhile() -> None:
    from hubloop_design.whole_axis import start_lanes

    start_lanes()


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    if (kind := study.WhichOneof("kind")) not in _MODULES:
        raise InputError(f"The design service answers {', '.join(_MODULES)}, and not {kind}.")
    result: study_pb2.Result = importlib.import_module(_MODULES[kind]).answer(study, on_progress)
    return result
