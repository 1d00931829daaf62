"""gRPC as every service and client uses it: channels, and errors in both directions."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from hubloop.errors import HubloopError, HubUnreachableError, InfeasibleError, InputError, OutOfTimeError
from hubloop.transport.addresses import is_loopback, split_address
from hubloop.transport.failures import BusyError, CancelledError, NotFoundError, as_hubloop_error

log = logging.getLogger(__name__)

# The more special kinds come first. DEADLINE_EXCEEDED is left to the call's own deadline.
_STATUS: dict[type[HubloopError], grpc.StatusCode] = {
    NotFoundError: grpc.StatusCode.NOT_FOUND,
    InputError: grpc.StatusCode.INVALID_ARGUMENT,
    InfeasibleError: grpc.StatusCode.FAILED_PRECONDITION,
    OutOfTimeError: grpc.StatusCode.ABORTED,
    HubUnreachableError: grpc.StatusCode.UNAVAILABLE,
    BusyError: grpc.StatusCode.RESOURCE_EXHAUSTED,
    CancelledError: grpc.StatusCode.CANCELLED,
    HubloopError: grpc.StatusCode.INTERNAL,
}
# A status travels percent-encoded in a header, and a stock client drops headers above 8 KiB.
_MOST_DETAIL_BYTES = 7000


def open_channel(address: str) -> grpc.Channel:
    """A channel, which connects when first used. Close it, or use it in `with`."""
    host, _ = split_address(address)
    options = [
        ("grpc.enable_http_proxy", int(not is_loopback(host))),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        # So that a peer which vanishes in a long solve is noticed.
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.http2.max_pings_without_data", 0),
    ]
    return grpc.insecure_channel(address, options)


def is_serving(channel: grpc.Channel, timeout_seconds: float = 1.0) -> bool:
    try:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=timeout_seconds)
    except grpc.RpcError:
        return False
    return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)


@contextmanager
def calling(peer: str) -> Iterator[None]:
    """Around a client's calls: raises a status as the error that it stands for. `peer` is as "the hub at …"."""
    try:
        yield
    except grpc.RpcError as error:
        code, details = error.code(), error.details() or ""
        if code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
            raise HubUnreachableError(f"No answer from {peer}. Is it running? ({details})") from error
        if code in (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED):
            raise HubUnreachableError(f"Access to {peer} was refused: {details}") from error
        if code == grpc.StatusCode.UNIMPLEMENTED:
            raise HubUnreachableError(f"This request is unknown to {peer}. Is that the right address?") from error
        raise next((kind for kind, known in _STATUS.items() if known == code), HubloopError)(details) from error


@contextmanager
def _answering(context: grpc.ServicerContext) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # The servicer has aborted by itself, or the client has left.
        if context.code() is not None or not context.is_active():  # type: ignore[attr-defined]
            raise
        if not isinstance(error, HubloopError):
            log.exception("A request failed")
        failure = as_hubloop_error(error)
        details = str(failure)[:_MOST_DETAIL_BYTES]
        while len(quote(details, safe=" '\",:()")) > _MOST_DETAIL_BYTES:
            details = details[: len(details) * 9 // 10] + "…"
        context.abort(next(code for kind, code in _STATUS.items() if isinstance(failure, kind)), details)


class ErrorsToStatus(grpc.ServerInterceptor):
    """Lets every servicer simply raise the library's errors."""

    def intercept_service(self, continuation: Callable[[Any], Any], handler_call_details: Any) -> Any:
        handler = continuation(handler_call_details)
        if handler is None or handler_call_details.method.startswith("/grpc."):
            return handler
        shape = "_".join("stream" if flag else "unary" for flag in handler[:2])
        behaviour = getattr(handler, shape)

        def single(request: Any, context: grpc.ServicerContext) -> Any:
            with _answering(context):
                return behaviour(request, context)

        def streaming(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with _answering(context):
                yield from behaviour(request, context)

        return handler._replace(**{shape: streaming if handler.response_streaming else single})
