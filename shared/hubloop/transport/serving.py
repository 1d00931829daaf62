"""What surrounds each gRPC call on the server: the guard, the metrics, and errors turned into a status."""

import logging
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeAlias
from urllib.parse import quote

import grpc

from hubloop.access.roles import ForbiddenError
from hubloop.errors import HubloopError
from hubloop.logs import without_secrets
from hubloop.transport.failures import as_hubloop_error
from hubloop.transport.metrics import CALL_SECONDS, CALLS
from hubloop.transport.rpc import STATUS

log = logging.getLogger(__name__)

# A status travels percent-encoded in a header, and a stock client drops headers above 8 KiB.
_MOST_DETAIL_BYTES = 7000


class Passage:
    """A call that was let in. A guard may narrow what it asks and what it gets."""

    def inward(self, request: Any) -> None:
        """Sees the request, or the iterator of a stream of them."""

    def outward(self, response: Any) -> None:
        """Sees each response."""


Guard: TypeAlias = Callable[[str, grpc.ServicerContext], AbstractContextManager[Passage]]
"""Given the method as `/PACKAGE.SERVICE/CALL`, it surrounds the call. It refuses by raising."""


def callers_only(names: Collection[str] | None) -> Guard:
    """Lets in the services whose certificates bear these names. None: everyone."""

    @contextmanager
    def guard(method: str, context: Any) -> Iterator[Passage]:
        if names is not None:
            shown = [name.decode() for name in context.auth_context().get("x509_common_name", [])]
            if not set(shown) & set(names):
                log.warning("Refused %s to %s", method, shown or context.peer())
                raise ForbiddenError("This service answers only the hub's operator.")
        yield Passage()

    return guard


class Surround(grpc.ServerInterceptor):
    """Lets every servicer simply raise the library's errors. Health checks pass unguarded."""

    def __init__(self, guard: Guard) -> None:
        self.guard = guard

    def intercept_service(self, continuation: Callable[[Any], Any], handler_call_details: Any) -> Any:
        handler, method = continuation(handler_call_details), handler_call_details.method
        if handler is None or method.startswith("/grpc.health."):
            return handler
        shape = "_".join("stream" if flag else "unary" for flag in handler[:2])
        behaviour = getattr(handler, shape)

        def single(request: Any, context: grpc.ServicerContext) -> Any:
            with _answering(method, context), self.guard(method, context) as passage:
                passage.inward(request)
                passage.outward(response := behaviour(request, context))
                return response

        def streaming(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with _answering(method, context), self.guard(method, context) as passage:
                passage.inward(request)
                for response in behaviour(request, context):
                    passage.outward(response)
                    yield response

        return handler._replace(**{shape: streaming if handler.response_streaming else single})


@contextmanager
def _answering(method: str, context: Any) -> Iterator[None]:
    began, status, name = time.monotonic(), grpc.StatusCode.CANCELLED, method.rpartition("/")[2]
    try:
        yield
        status = grpc.StatusCode.OK
    except Exception as error:
        # The servicer has aborted by itself, or the client has left.
        if context.code() is not None or not context.is_active():
            status = context.code() or status
            raise
        if not isinstance(error, HubloopError):
            log.exception("A request failed")
        failure = as_hubloop_error(error)
        details = without_secrets(str(failure))[:_MOST_DETAIL_BYTES]
        while len(quote(details, safe=" '\",:()")) > _MOST_DETAIL_BYTES:
            details = details[: len(details) * 9 // 10] + "…"
        status = next(code for kind, code in STATUS.items() if isinstance(failure, kind))
        context.abort(status, details)
    finally:
        CALLS.labels(name, status.name).inc()
        CALL_SECONDS.labels(name).observe(time.monotonic() - began)
