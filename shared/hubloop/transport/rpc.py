"""gRPC as every client uses it: channels, and a status turned back into an error."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from hubloop.access.credentials import Credentials
from hubloop.access.keys import Keys, certified_name
from hubloop.access.roles import ForbiddenError, UnknownUserError
from hubloop.errors import HubloopError, HubUnreachableError, InfeasibleError, InputError, OutOfTimeError
from hubloop.transport.addresses import is_loopback, split_address
from hubloop.transport.failures import BusyError, CancelledError, NotFoundError

FRONT_DOOR = "operator"
"""The one service that users call. It asks for a token; the others ask for a service's certificate."""

# The more special kinds come first. DEADLINE_EXCEEDED is left to the call's own deadline.
STATUS: dict[type[HubloopError], grpc.StatusCode] = {
    UnknownUserError: grpc.StatusCode.UNAUTHENTICATED,
    ForbiddenError: grpc.StatusCode.PERMISSION_DENIED,
    NotFoundError: grpc.StatusCode.NOT_FOUND,
    InputError: grpc.StatusCode.INVALID_ARGUMENT,
    InfeasibleError: grpc.StatusCode.FAILED_PRECONDITION,
    OutOfTimeError: grpc.StatusCode.ABORTED,
    HubUnreachableError: grpc.StatusCode.UNAVAILABLE,
    BusyError: grpc.StatusCode.RESOURCE_EXHAUSTED,
    CancelledError: grpc.StatusCode.CANCELLED,
    HubloopError: grpc.StatusCode.INTERNAL,
}


def open_channel(address: str, credentials: Credentials | None = None) -> grpc.Channel:
    """A user's channel to the operator, which connects when first used. Close it, or use it in `with`."""
    if credentials is None:
        return grpc.insecure_channel(address, _options(address))
    trust = grpc.ssl_channel_credentials(credentials.authority.encode())
    token = grpc.access_token_call_credentials(credentials.token)
    return _secure_channel(address, FRONT_DOOR, grpc.composite_channel_credentials(trust, token))


def open_peer_channel(address: str, peer: str, keys: Keys | None) -> grpc.Channel:
    """A service's channel to another. Each shows the other its certificate."""
    if keys is None:
        return open_channel(address)
    own = keys.key.read_bytes(), keys.certificate.read_bytes()
    return _secure_channel(address, peer, grpc.ssl_channel_credentials(keys.credentials.authority.encode(), *own))


def _secure_channel(address: str, service: str, credentials: grpc.ChannelCredentials) -> grpc.Channel:
    expected = ("grpc.ssl_target_name_override", certified_name(service))
    return grpc.secure_channel(address, credentials, [*_options(address), expected])


def _options(address: str) -> list[tuple[str, int]]:
    host, _ = split_address(address)
    return [
        ("grpc.enable_http_proxy", int(not is_loopback(host))),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        # So that a peer which vanishes in a long solve is noticed.
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.http2.max_pings_without_data", 0),
    ]


def is_serving(channel: grpc.Channel, timeout_seconds: float = 1.0) -> bool:
    stub: Any = health_pb2_grpc.HealthStub(channel)
    try:
        answer = stub.Check(health_pb2.HealthCheckRequest(), timeout=timeout_seconds)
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
            details = f"Access to {peer} was refused: {details}"
        if code == grpc.StatusCode.UNIMPLEMENTED:
            raise HubUnreachableError(f"This request is unknown to {peer}. Is that the right address?") from error
        raise next((kind for kind, known in STATUS.items() if known == code), HubloopError)(details) from error
