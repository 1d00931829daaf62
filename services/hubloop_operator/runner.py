"""Takes runs from the queue to their end."""

import json
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from sqlalchemy.exc import OperationalError, SQLAlchemyError

from hubloop.errors import HubloopError, InputError
from hubloop.transport.failures import BusyError, as_hubloop_error
from hubloop.transport.runs import UNDER_WAY
from hubloop.transport.service import Service
from hubloop.v1 import operator_pb2, study_pb2
from hubloop_operator.context import Context, kind_of, route
from hubloop_operator.history import History
from hubloop_operator.owners import Owner

log = logging.getLogger(__name__)
Found = TypeVar("Found")

MOST_RUNNING = 2
MOST_QUEUED = 32
_TEND_SECONDS = 0.2


class Runner:
    """All that is known of a run goes through the history, so operators that share one see each other's runs."""

    def __init__(self, service: Service, history: History, owner: Owner) -> None:
        self._service, self._history, self._owner = service, history, owner
        self._threads = ThreadPoolExecutor(MOST_RUNNING, thread_name_prefix="run")
        self._submitting = threading.Lock()
        self._changed = threading.Condition()
        self._changes = 0
        self._cancels: dict[str, threading.Event] = {}
        self._unsaved_progress: dict[str, study_pb2.Progress] = {}
        history.stop_orphans(owner.lives)

    def submit(self, study: study_pb2.Study) -> operator_pb2.Run:
        kind, community = kind_of(study), _community_name(study)
        with self._submitting:
            if self._history.count_queued(self._owner.id) >= MOST_QUEUED:
                raise BusyError(f"The hub's queue is full, with {MOST_QUEUED} runs. Try later, or cancel some.")
            run_id = self._history.add(study, kind, community, self._owner.id)
            self._cancels[run_id] = threading.Event()
            self._threads.submit(self._run, run_id)
        return self._history.get(run_id)

    def cancel(self, run_id: str) -> None:
        self._history.request_cancel(run_id)
        if cancelled := self._cancels.get(run_id):
            cancelled.set()
        self._announce()

    def watch(self, run_id: str, wanted: Callable[[], bool]) -> Iterator[operator_pb2.Run]:
        """The run, whenever it has changed, until it has ended or is no longer `wanted`."""
        last = None
        while wanted():
            seen = self._changes
            if (run := self._history.get(run_id)) != last:
                yield (last := run)
            if run.state not in UNDER_WAY:
                return
            with self._changed:
                if self._changes == seen:
                    self._changed.wait(_TEND_SECONDS)

    def tend(self) -> None:
        """Until the service stops: save progress, and take in what other operators did to the history."""
        while not self._service.stopping.wait(_TEND_SECONDS):
            try:
                while self._unsaved_progress:
                    self._history.set_progress(*self._unsaved_progress.popitem())
                    self._announce()
                for run_id in self._history.cancel_requests(self._owner.id):
                    self._cancels.get(run_id, threading.Event()).set()
                self._history.stop_orphans(self._owner.lives)
            except SQLAlchemyError as error:
                log.warning("The run history is out of reach: %s", error)
                self._service.stopping.wait(2)

    def close(self) -> None:
        with self._submitting:
            for cancelled in list(self._cancels.values()):
                cancelled.set()
            self._threads.shutdown()

    def _run(self, run_id: str) -> None:
        cancelled = self._cancels[run_id]

        def on_progress(progress: study_pb2.Progress) -> None:
            self._unsaved_progress[run_id] = progress

        history = self._history
        try:
            if cancelled.is_set() or self._service.stopping.is_set() or not self._insist(history.start, run_id):
                self._insist(history.stop, run_id)
                return
            self._announce()
            context = Context(run_id, self._service, cancelled, on_progress)
            self._insist(history.succeed, run_id, route(self._insist(history.study, run_id), context))
        except Exception as error:
            if cancelled.is_set():
                self._insist(history.stop, run_id)
            else:
                if not isinstance(error, HubloopError):
                    log.exception("Run %s failed", run_id)
                self._insist(history.fail, run_id, as_hubloop_error(error))
        finally:
            del self._cancels[run_id]
            self._announce()

    def _insist(self, action: Callable[..., Found], *arguments: object) -> Found:
        """A run outlasts a restart of the database server. An error of a connection's has no statement, or ends it."""
        while True:
            try:
                return action(*arguments)
            except OperationalError as error:
                if not (error.statement is None or error.connection_invalidated) or self._service.stopping.wait(1):
                    raise

    def _announce(self) -> None:
        with self._changed:
            self._changes += 1
            self._changed.notify_all()


def _community_name(study: study_pb2.Study) -> str:
    """Only the name is read here. The service that answers checks the rest."""
    try:
        return str(json.loads(study.inputs.community_json)["name"])
    except (ValueError, TypeError, KeyError) as error:
        raise InputError("The study's inputs.community_json must be a JSON object with a `name`.") from error
