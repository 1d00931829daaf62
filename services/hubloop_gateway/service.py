"""The gateway service: the Sparkplug B host, JSON over HTTP, and the telemetry store."""

import json
import logging
import os
from collections.abc import Iterator
from urllib.parse import unquote

from grpc import ServicerContext

from hubloop.access.roles import Permission, require
from hubloop.errors import HubUnreachableError, InputError
from hubloop.times import DAY
from hubloop.transport.codec import series_to_message
from hubloop.transport.failures import NotFoundError
from hubloop.transport.http import Request, Response, serve_http
from hubloop.transport.loops import Loops
from hubloop.transport.service import Service
from hubloop.transport.topics import LIVE
from hubloop.v1 import gateway_pb2, gateway_pb2_grpc, loop_pb2
from hubloop_gateway.gateway import Gateway
from hubloop_gateway.store import StoreError

log = logging.getLogger(__name__)

# So that one metric's series stays within a gRPC message.
_MOST_CYCLES = 400_000
_FIRST_RETIRING_SECONDS, _RETIRING_SECONDS = 300, 6 * 3600


def start(service: Service) -> None:
    reading_days, rollup_days = _days("HUBLOOP_READING_DAYS", 35), _days("HUBLOOP_ROLLUP_DAYS", 3660)
    if rollup_days < reading_days:
        raise InputError(f"HUBLOOP_ROLLUP_DAYS ({rollup_days}) is less than HUBLOOP_READING_DAYS ({reading_days}).")
    loops = Loops(service, lambda setup: _open(service, setup))
    service.add_servicer(gateway_pb2_grpc.add_GatewayServiceServicer_to_server, _Telemetry(loops))
    serve_http(service, lambda request: _answer(service, loops, request))
    service.run_in_background("retention", lambda: _retire(service, loops, reading_days, rollup_days))


def _days(variable: str, default: int) -> int:
    text = os.environ.get(variable) or str(default)
    if not (text.isascii() and text.isdecimal() and 2 <= int(text) <= 36_600):
        raise InputError(f"{variable}: '{text}' is no whole number of days from 2 to 36,600.")
    return int(text)


def _open(service: Service, setup: loop_pb2.LoopSetup) -> Gateway:
    """A simulation's telemetry is erased at its end, and so stays in a file."""
    settings, store = service.settings, None
    if settings.telemetry and setup.HasField("wall_time"):
        from hubloop_gateway.influx_store import InfluxStore

        store = InfluxStore(settings.telemetry, settings.telemetry_token, setup.id)
    return Gateway(setup, service.broker(), service.state_folder(), store)


def _retire(service: Service, loops: Loops[Gateway], reading_days: int, rollup_days: int) -> None:
    pause = _FIRST_RETIRING_SECONDS
    while not service.stopping.wait(pause):
        try:
            gateway = loops.part(LIVE)
            now = int(gateway.clock.now())
            gateway.store.retire(now - reading_days * DAY, now - rollup_days * DAY)
            pause = _RETIRING_SECONDS
        except NotFoundError:
            pass
        except StoreError as error:
            log.warning("Could not roll up old readings: %s", error)


def _answer(service: Service, loops: Loops[Gateway], request: Request) -> Response:
    user = service.authenticate(request.authorization)
    match [unquote(level) for level in request.path.split("/")]:
        case ["", "v1", "members", member, "telemetry", *rest] if len(rest) < 2 and request.method == "POST":
            asset = "".join(rest)
        case _:
            raise NotFoundError("POST to /v1/members/MEMBER/telemetry, or to /v1/members/MEMBER/telemetry/ASSET.")
    require(user, Permission.REPORT, member, asset or None)
    try:
        gateway = loops.part(LIVE)
    except NotFoundError:
        raise HubUnreachableError("The hub's loop is not running. Try again.") from None
    stored = gateway.post(member, asset, request.body)
    return Response(json.dumps({"stored": stored}) + "\n", content_type="application/json")


class _Telemetry(gateway_pb2_grpc.GatewayServiceServicer):
    def __init__(self, loops: Loops[Gateway]) -> None:
        self._loops = loops

    def FetchTelemetry(
        self, request: gateway_pb2.FetchTelemetryRequest, context: ServicerContext
    ) -> Iterator[gateway_pb2.FetchTelemetryResponse]:
        gateway = self._loops.part(request.loop)
        if (
            not 0 < request.end - request.start <= _MOST_CYCLES * gateway.cycle_seconds
            or not 0 <= request.start < 2**40
        ):
            raise InputError(f"The period must end after it starts, and hold at most {_MOST_CYCLES:,} cycles.")
        for metric in sorted(gateway.store.metrics()):
            if not request.members or metric.member in request.members:
                series = gateway.store.series(metric, request.start, request.end, gateway.cycle_seconds)
                yield gateway_pb2.FetchTelemetryResponse(**metric._asdict(), series=series_to_message(series))

    def ListNodes(
        self, request: gateway_pb2.ListNodesRequest, context: ServicerContext
    ) -> gateway_pb2.ListNodesResponse:
        return gateway_pb2.ListNodesResponse(nodes=self._loops.part(request.loop).nodes())
