"""Prometheus metrics. What any module counts with `prometheus_client` is served too, under its service's name."""

import logging

import grpc
from prometheus_client import Counter, Histogram, disable_created_metrics, generate_latest

from hubloop.v1 import hub_pb2, hub_pb2_grpc

disable_created_metrics()  # type: ignore[no-untyped-call]
CALLS = Counter("hubloop_grpc_calls", "gRPC calls that have ended.", ["method", "status"])
CALL_SECONDS = Histogram(
    "hubloop_grpc_call_seconds", "How long gRPC calls took.", ["method"], buckets=(0.01, 0.1, 1, 10, 60, 600)
)
_LOGGED = Counter("hubloop_log_messages", "Warnings and errors in the log.", ["level"])


class LogCounter(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        for level in ("warning", "error"):
            _LOGGED.labels(level)

    def emit(self, record: logging.LogRecord) -> None:
        _LOGGED.labels(record.levelname.lower()).inc()


class Metrics(hub_pb2_grpc.MetricsServiceServicer):
    def GetMetrics(  # noqa: N802
        self, request: hub_pb2.GetMetricsRequest, context: grpc.ServicerContext
    ) -> hub_pb2.GetMetricsResponse:
        return hub_pb2.GetMetricsResponse(text=generate_latest().decode())
