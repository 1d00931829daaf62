"""The operator's HTTP listener, over TLS where the hub has keys."""

import socket
import threading

import uvicorn

from hubloop.errors import InputError
from hubloop.transport.addresses import split_address
from hubloop.transport.service import Service
from hubloop_operator.console.app import console_app
from hubloop_operator.monitor import Monitor

_MOST_CONNECTIONS = 1024


def serve_console(service: Service, address: str, monitor: Monitor) -> None:
    host, port = split_address(address)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = service.enter(socket.create_server((host.strip("[]"), port), family=family, backlog=128))
    except OSError as error:
        raise InputError(f"Cannot listen on {address}: {error.strerror}.") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        console_app(service, monitor),
        log_config=None,
        log_level="error",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        lifespan="off",
        ws="none",
        limit_concurrency=_MOST_CONNECTIONS,
        timeout_keep_alive=30,
        timeout_graceful_shutdown=1,
    )
    config.load()
    config.ssl = service.keys.server_context() if service.keys else None
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], name="console", daemon=True)
    thread.start()

    def stop() -> None:
        server.should_exit = True
        thread.join(5)

    service.on_stop(stop)
