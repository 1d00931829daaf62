"""A small HTTP server for a service, over TLS where the hub has keys."""

import logging
import socket
import ssl
import threading
from collections.abc import Callable
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import urlsplit

from hubloop.access.roles import ForbiddenError, UnknownUserError
from hubloop.errors import HubloopError, HubUnreachableError, InfeasibleError, InputError
from hubloop.logs import without_secrets
from hubloop.transport.addresses import is_loopback, split_address
from hubloop.transport.failures import BusyError, NotFoundError, as_hubloop_error
from hubloop.transport.service import Service

log = logging.getLogger(__name__)

MOST_BODY_BYTES = 2**20
_MOST_CONNECTIONS = 256
_PATIENCE_SECONDS = 10
_STATUS: dict[type[HubloopError], int] = {
    UnknownUserError: 401,
    ForbiddenError: 403,
    NotFoundError: 404,
    InputError: 400,
    InfeasibleError: 422,
    BusyError: 429,
    HubUnreachableError: 503,
    HubloopError: 500,
}


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    """Without the query, and still percent-encoded."""
    authorization: str | None
    body: bytes


@dataclass(frozen=True)
class Response:
    text: str = ""
    status: int = 200
    content_type: str = "text/plain; charset=utf-8"


def status_of(failure: HubloopError) -> int:
    return next(code for kind, code in _STATUS.items() if isinstance(failure, kind))


def serve_http(service: Service, answer: Callable[[Request], Response]) -> str | None:
    """Listen on the service's `http` address, if it has one, and give the address. `answer` may raise our errors."""
    if (address := service.settings.http) is None:
        return None
    host, port = split_address(address)
    try:
        server = _Server(host.strip("[]"), port, answer, service.keys.server_context() if service.keys else None)
    except OSError as error:
        raise InputError(f"Cannot listen on {address}: {error.strerror}.") from error
    service.enter(server)
    threading.Thread(target=server.serve_forever, args=[0.1], name="http", daemon=True).start()
    service.on_stop(server.shutdown)
    return f"{host}:{server.server_address[1]}"


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def __init__(self, host: str, port: int, answer: Callable[[Request], Response], tls: ssl.SSLContext | None) -> None:
        self.answer, self.tls, self._room = answer, tls, threading.Semaphore(_MOST_CONNECTIONS)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)

    def finish_request(self, request: Any, client_address: Any) -> None:
        """On the connection's own thread, so that a slow handshake holds up no one else."""
        if not self._room.acquire(blocking=False):
            return
        try:
            request.settimeout(_PATIENCE_SECONDS)
            with self.tls.wrap_socket(request, server_side=True) if self.tls else request as connection:
                super().finish_request(connection, client_address)
        except OSError as error:
            log.debug("Lost the connection from %s: %s", client_address[0], error)
        finally:
            self._room.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version, server_version, sys_version = "HTTP/1.1", "hubloop", ""
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        try:
            response = self._refusal() or self.server.answer(self._request())
        except Exception as error:
            if not isinstance(error, HubloopError | OSError):
                log.exception("A request failed")
            failure = as_hubloop_error(error)
            response = Response(without_secrets(f"{failure}\n"), status_of(failure))
        body = response.text.encode(errors="replace")
        self.send_response(response.status)
        headers = {"Content-Type": response.content_type, "Content-Length": str(len(body))}
        headers |= {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
        headers |= {"WWW-Authenticate": "Bearer"} if response.status == 401 else {}
        headers |= {"Connection": "close"} if response.status >= 400 else {}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET  # noqa: N815

    def _refusal(self) -> Response | None:
        length = self.headers.get("Content-Length", "0")
        if "Transfer-Encoding" in self.headers or not length.isdecimal():
            return Response("Give the body's Content-Length.\n", 411)
        if len(length) > 9 or int(length) > MOST_BODY_BYTES:
            return Response(f"A body holds at most {MOST_BODY_BYTES:,} bytes.\n", 413)
        # Without tokens, any web page in a browser on this machine could otherwise reach us.
        host = urlsplit(f"//{self.headers.get('Host', 'localhost')}").hostname or ""
        if not self.server.tls and ("Origin" in self.headers or not is_loopback(host)):
            return Response("A hub without credentials answers only programs on its own machine.\n", 403)
        return None

    def _request(self) -> Request:
        body = self.rfile.read(int(self.headers.get("Content-Length", "0")))
        return Request(self.command, self.path.partition("?")[0], self.headers.get("Authorization"), body)

    def log_message(self, format: str, *args: Any) -> None:
        log.debug(format, *args)
