"""Both ends of StudyService, which every service that answers studies offers."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing

import grpc

from hubloop.transport import chunks
from hubloop.transport.failures import CancelledError
from hubloop.transport.service import Service
from hubloop.transport.workers import WorkerPool
from hubloop.v1 import study_pb2, study_pb2_grpc


class _Studies(study_pb2_grpc.StudyServiceServicer):
    def __init__(self, pool: WorkerPool) -> None:
        self._pool = pool

    def Answer(  # noqa: N802
        self, request_iterator: Iterator[study_pb2.AnswerRequest], context: grpc.ServicerContext
    ) -> Iterator[study_pb2.AnswerResponse]:
        study = chunks.join(request_iterator, study_pb2.Study, "study")
        with closing(self._pool.answer(study, cancelled=lambda: not context.is_active())) as replies:
            for reply in replies:
                if isinstance(reply, study_pb2.Progress):
                    yield study_pb2.AnswerResponse(progress=reply)
                else:
                    yield from chunks.split(reply, study_pb2.AnswerResponse, "result")


def serve_studies(service: Service, module: str) -> None:
    """Offer StudyService, answered by `module.answer(study, on_progress)` in worker processes."""
    pool = service.enter(closing(WorkerPool(module, idle_seconds=service.settings.worker_idle_seconds)))
    service.add_servicer(study_pb2_grpc.add_StudyServiceServicer_to_server, _Studies(pool))


def ask(
    channel: grpc.Channel,
    study: study_pb2.Study,
    on_progress: Callable[[study_pb2.Progress], None] = lambda _: None,
    cancelled: threading.Event | None = None,
) -> study_pb2.Result:
    """Have a service answer a study. Call it within `rpc.calling`. Setting `cancelled` ends the solve."""
    call = study_pb2_grpc.StudyServiceStub(channel).Answer(chunks.split(study, study_pb2.AnswerRequest, "study"))

    def cancel_when_told(told: threading.Event) -> None:
        while call.is_active():
            if told.wait(0.1):
                call.cancel()

    def result_parts() -> Iterator[study_pb2.AnswerResponse]:
        for response in call:
            if response.HasField("progress"):
                on_progress(response.progress)
            else:
                yield response

    if cancelled:
        threading.Thread(target=cancel_when_told, args=[cancelled], name="cancel watch", daemon=True).start()
    try:
        return chunks.join(result_parts(), study_pb2.Result, "result")
    except grpc.RpcError as error:
        if cancelled and cancelled.is_set():
            raise CancelledError("The study was cancelled.") from error
        raise
    finally:
        call.cancel()
