"""What the operator gives to the module that runs a kind of study."""

import importlib
import importlib.util
import threading
from collections.abc import Callable
from dataclasses import dataclass

from hubloop.errors import InputError
from hubloop.imports import IMPORTING
from hubloop.transport.failures import CancelledError
from hubloop.transport.rpc import calling
from hubloop.transport.service import Service
from hubloop.transport.studies import ask
from hubloop.v1 import study_pb2


@dataclass(frozen=True)
class Context:
    run_id: str
    service: Service
    """The operator itself: `channel(peer)`, `broker()`, `state_folder()` and `settings`."""
    cancelled: threading.Event
    """Set when the run is cancelled, or the operator stops."""
    on_progress: Callable[[study_pb2.Progress], None]

    def progress(self, stage: str, done: float | None = None) -> None:
        """Tell those who watch. Like `check_cancelled`, this raises if the run is to end."""
        self.check_cancelled()
        self.on_progress(study_pb2.Progress(stage=stage, done=done))

    def check_cancelled(self) -> None:
        if self.cancelled.is_set():
            raise CancelledError("The run was cancelled.")

    def ask(self, peer: str, study: study_pb2.Study, *, quietly: bool = False) -> study_pb2.Result:
        """Have a service answer a study. Its progress is passed on unless `quietly`; cancelling ends its solve."""
        self.check_cancelled()
        channel = self.service.channel(peer)
        with calling(f"the {peer} service at {self.service.settings.peers[peer]}"):
            return ask(channel, study, (lambda _: None) if quietly else self.on_progress, self.cancelled)


def kind_of(study: study_pb2.Study) -> str:
    if (kind := study.WhichOneof("kind")) is None:
        known = ", ".join(field.name for field in study.DESCRIPTOR.oneofs_by_name["kind"].fields)
        raise InputError(f"The study is of no kind that this hub knows. Set one of: {known}.")
    return kind


def route(study: study_pb2.Study, context: Context) -> study_pb2.Result:
    """Answer by `run(study, context)` of `hubloop_operator/KIND.py`, or else by the service of the kind's name."""
    kind = kind_of(study)
    if importlib.util.find_spec(module := f"hubloop_operator.{kind}") is None:
        return context.ask(kind, study)
    with IMPORTING:
        run = importlib.import_module(module).run
    result: study_pb2.Result = run(study, context)
    return result
