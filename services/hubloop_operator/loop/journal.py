"""What the live loop has seen lately: each device's latest readings, and the community's totals for a day."""

import logging
import math
import threading
from collections.abc import Mapping

import numpy as np

from hubloop.assets.appliance import Appliance
from hubloop.assets.asset import Asset
from hubloop.assets.ev import Ev
from hubloop.assets.thermal import Thermal
from hubloop.community.fields import ELECTRICITY
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.errors import HubloopError
from hubloop.times import DAY, HOUR
from hubloop.transport.failures import NotFoundError
from hubloop.transport.rpc import calling
from hubloop.transport.service import Service
from hubloop.transport.topics import LIVE
from hubloop.v1 import gateway_pb2, live_pb2, market_pb2, market_pb2_grpc
from hubloop_operator.loop.flows import flows_of, is_built

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 3
_WEEK = 7 * DAY


class Journal:
    """The loop's thread calls `take`, and any other the rest."""

    def __init__(self, service: Service, cycle_seconds: int) -> None:
        self._service, self._cycle_seconds = service, cycle_seconds
        self._flows: dict[int, list[live_pb2.Flow]] = {}
        self._latest: dict[tuple[str, str], tuple[int, dict[str, float]]] = {}
        self._totals: dict[int, live_pb2.CycleTotals] = {}
        self._reading = threading.Lock()

    def take(self, end: int, readings: Mapping[str, gateway_pb2.Readings], community: Community) -> None:
        latest: dict[tuple[str, str], tuple[int, dict[str, float]]] = {}
        for member, each in readings.items():
            for value in each.values:
                if math.isfinite(value.value):
                    latest.setdefault((member, ""), (end, {}))
                    latest.setdefault((member, value.asset), (end, {}))[1][value.quantity] = value.value
        rows = ((*key, name, [value]) for key, (_, values) in latest.items() for name, value in values.items())
        kept = {cycle: flows for cycle, flows in self._flows.items() if cycle >= end - DAY}
        self._flows, self._latest = kept | {end - self._cycle_seconds: flows_of(community, rows)}, self._latest | latest

    def cycles(self, now: int) -> list[live_pb2.CycleTotals]:
        """From the ledger, where the last hour is read again for late readings. Without the market, what was read."""
        with self._reading:
            since = max(now - DAY, max(self._totals, default=0) - HOUR)
            request = market_pb2.ListCyclesRequest(period=market_pb2.Period(loop=LIVE, start=since))
            try:
                with calling("the market service"):
                    market = market_pb2_grpc.MarketServiceStub(self._service.channel("market"))
                    for answer in market.ListCycles(request, timeout=_PATIENCE_SECONDS):
                        self._totals[answer.record.clearing.cycle] = _totals(answer.record)
            except HubloopError as error:
                log.info("The latest cycles are not known: %s", error)
            self._totals = {cycle: totals for cycle, totals in sorted(self._totals.items()) if cycle >= now - DAY}
            found = [live_pb2.CycleTotals(flows=self._flows.get(cycle)) for cycle in self._totals]
            for each, totals in zip(found, self._totals.values(), strict=True):
                each.MergeFrom(totals)
            return found

    def member(self, community: Community, name: str) -> live_pb2.LiveMember:
        if name not in community.members:
            raise NotFoundError(f"The community has no member '{name}'.")
        member = live_pb2.LiveMember(name=name, reported_at=self._heard(name, "")[0])
        for key, asset in community.members[name].assets.items():
            size = getattr(asset, "largest", 0.0) * getattr(asset, "count", 1)
            if is_built(asset):
                member.assets.add(name=key, type=asset.type, size=size, reported_at=self._heard(name, key)[0])
        return member

    def member_in_full(self, inputs: Inputs, name: str, now: int) -> live_pb2.LiveMember:
        member = self.member(inputs.community, name)
        member.readings.update(self._heard(name, "")[1])
        for each in member.assets:
            each.readings.update(self._heard(name, each.name)[1])
            _add_usual(each, inputs.community.members[name].assets[each.name], inputs, now)
        return member

    def _heard(self, member: str, asset: str) -> tuple[int, dict[str, float]]:
        return self._latest.get((member, asset), (0, {}))


def _totals(record: market_pb2.CycleRecord) -> live_pb2.CycleTotals:
    grids = [supply for supply in record.supplies if supply.carrier == ELECTRICITY]
    most_in, most_out = sum(grid.import_limit[0] for grid in grids), sum(grid.export_limit[0] for grid in grids)
    return live_pb2.CycleTotals(
        clearing=record.clearing,
        metered_kw=sum(one.metered_kw.get(ELECTRICITY, one.agreed_kw) for one in record.members)
        if record.settled
        else None,
        buy_price=min((grid.buy_price[0] for grid in grids if grid.import_limit[0]), default=None),
        sell_price=max((grid.sell_price[0] for grid in grids if grid.export_limit[0]), default=None),
        import_limit_kw=most_in if math.isfinite(most_in) else None,
        export_limit_kw=most_out if math.isfinite(most_out) else None,
    )


def _add_usual(message: live_pb2.LiveAsset, asset: Asset, inputs: Inputs, now: int) -> None:
    zone = inputs.community.timezone
    if isinstance(asset, Ev):
        message.car.asset = message.name
        if visit := next((one for one in asset.visits(now, now + _WEEK, zone) if one.depart > now), None):
            message.car.departure, message.car.departure_soc = visit.depart, visit.departure_soc
    elif isinstance(asset, Appliance):
        message.deadline.asset = message.name
        started = message.readings.get("started_at", 0.0)
        waiting = [end for begin, end in asset.windows(now, now + _WEEK, zone) if end > now and begin > started]
        message.deadline.latest = min(waiting, default=0)
    elif isinstance(asset, Thermal):
        message.comfort.asset = message.name
        for field in ("min_temperature", "max_temperature", "setpoint"):
            try:
                if (value := getattr(asset, field, None)) is not None:
                    setattr(message.comfort, field, inputs.values(value, np.array([now]), np.array([now + 1]))[0])
            except HubloopError as error:
                log.info("%s", error)
