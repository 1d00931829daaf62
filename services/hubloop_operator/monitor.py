"""The health and the metrics of the whole hub, as the operator gathers them."""

import socket
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import grpc
import sqlalchemy as sql
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from hubloop.transport.addresses import split_address
from hubloop.transport.rpc import is_serving
from hubloop.transport.service import Service
from hubloop.v1 import hub_pb2, hub_pb2_grpc
from hubloop_operator.database import runs

Found = TypeVar("Found")
_PATIENCE_SECONDS = 2


class Monitor(Collector):
    def __init__(self, service: Service, engine: sql.Engine) -> None:
        self._service, self._engine = service, engine
        self._peers = [name for name in service.settings.peers if name != service.settings.name]

    def health(self) -> dict[str, bool]:
        """By part: each service, the broker and the database."""
        checks: dict[str, Callable[[], bool]] = {
            name: partial(is_serving, self._service.channel(name), _PATIENCE_SECONDS) for name in self._peers
        }
        checks["operator"] = lambda: not self._service.stopping.is_set()
        checks["database"] = lambda: self._run_counts() is not None
        if self._service.settings.broker:
            checks["broker"] = self._broker_listens
        return dict(sorted(_all_at_once(checks).items()))

    def metrics(self) -> str:
        """In Prometheus's text format. Each service's own bear its name in the label `service`."""
        (registry := CollectorRegistry(auto_describe=False)).register(self)
        return generate_latest(registry).decode()

    def collect(self) -> list[Metric]:
        families: dict[str, Metric] = {}
        texts = _all_at_once({name: partial(self._metrics_of, name) for name in self._peers})
        for name, text in (texts | {"operator": generate_latest().decode()}).items():
            for family in text_string_to_metric_families(text):
                merged = families.setdefault(family.name, Metric(family.name, family.documentation, family.type))
                merged.samples += [each._replace(labels={**each.labels, "service": name}) for each in family.samples]
        up = GaugeMetricFamily("hubloop_up", "Whether a part of the hub answers.", labels=["part"])
        for name, healthy in self.health().items():
            up.add_metric([name], healthy)
        counts = GaugeMetricFamily("hubloop_runs", "Runs in the history.", labels=["state"])
        for state, count in (self._run_counts() or {}).items():
            counts.add_metric([state], count)
        return [up, counts, *self._expiry(), *families.values()]

    def _expiry(self) -> list[Metric]:
        if self._service.keys is None:
            return []
        from cryptography.x509 import load_pem_x509_certificate

        expiry = load_pem_x509_certificate(self._service.keys.certificate.read_bytes()).not_valid_after_utc
        name = "hubloop_certificate_expiry_timestamp_seconds"
        return [GaugeMetricFamily(name, "When the hub's certificates run out.", expiry.timestamp())]

    def _metrics_of(self, name: str) -> str:
        stub = hub_pb2_grpc.MetricsServiceStub(self._service.channel(name))
        try:
            return stub.GetMetrics(hub_pb2.GetMetricsRequest(), timeout=_PATIENCE_SECONDS).text
        except grpc.RpcError:
            return ""

    def _run_counts(self) -> dict[str, int] | None:
        try:
            with self._engine.connect() as connection:
                rows = connection.execute(sql.select(runs.c.state, sql.func.count()).group_by(runs.c.state))
                return {row[0]: row[1] for row in rows}
        except sql.exc.SQLAlchemyError:
            return None

    def _broker_listens(self) -> bool:
        host, port = split_address(str(self._service.broker()))
        try:
            socket.create_connection((host.strip("[]"), port), _PATIENCE_SECONDS).close()
        except OSError:
            return False
        return True


def _all_at_once(tasks: Mapping[str, Callable[[], Found]]) -> dict[str, Found]:
    with ThreadPoolExecutor(len(tasks) or 1) as threads:
        return dict(zip(tasks, threads.map(lambda task: task(), tasks.values()), strict=True))
