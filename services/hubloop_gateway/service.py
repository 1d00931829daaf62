"""The gateway service: the Sparkplug B host and the telemetry store."""

from collections.abc import Iterator

from grpc import ServicerContext

from hubloop.errors import InputError
from hubloop.transport.codec import series_to_message
from hubloop.transport.loops import Loops
from hubloop.transport.service import Service
from hubloop.v1 import gateway_pb2, gateway_pb2_grpc
from hubloop_gateway.gateway import Gateway

# So that one metric's series stays within a gRPC message.
_MOST_CYCLES = 400_000


def start(service: Service) -> None:
    loops = Loops(service, lambda setup: Gateway(setup, service.broker(), service.state_folder()))
    service.add_servicer(gateway_pb2_grpc.add_GatewayServiceServicer_to_server, _Telemetry(loops))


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
