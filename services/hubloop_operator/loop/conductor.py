"""The timetable of a loop. It is the same on the stepped clock and on the wall clock."""

import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
from google.protobuf.message import Message

from hubloop.arrays import Integers
from hubloop.community.fields import ELECTRICITY
from hubloop.community.inputs import Inputs
from hubloop.errors import HubloopError, HubUnreachableError
from hubloop.live.habits import as_lived
from hubloop.live.horizon import edges_from, planned
from hubloop.live.model_error import with_error
from hubloop.live.site import describe
from hubloop.model.seasons import design_levels
from hubloop.model.states import States
from hubloop.times import day_span, local, local_text
from hubloop.transport.clock import clock_of
from hubloop.transport.codec import inputs_to_message, series_to_message
from hubloop.transport.failures import CancelledError
from hubloop.transport.forecasts import ForecastClient
from hubloop.transport.loops import POLL_SECONDS
from hubloop.transport.mqtt import Connection, Delivery
from hubloop.transport.rpc import calling
from hubloop.transport.service import Service
from hubloop.transport.studies import ask
from hubloop.transport.topics import Topics
from hubloop.v1 import control_pb2, gateway_pb2, inputs_pb2, loop_pb2, market_pb2, simulate_pb2, study_pb2
from hubloop_operator.loop import terms
from hubloop_operator.loop.day_ahead import Day, plan_day
from hubloop_operator.loop.microhubs import microhub_names, shares_of
from hubloop_operator.loop.outlooks import Outlook, Outlooks
from hubloop_operator.loop.peers import Peers

log = logging.getLogger(__name__)

_ALLOWED = 1 / 3
"""The share of a cycle within which its set-points are due. A stepped clock gives as many real seconds."""
_CHECK_SECONDS = 2
_PRICES_MAY_LACK = 2 * 3600
"""At the end of a final plan, since an exchange's day can end before the community's."""


@dataclass(frozen=True, eq=False)
class Assignment:
    setup: loop_pb2.LoopSetup
    """Without members, inputs and site."""
    truth: Inputs
    """With every size fixed and the weather resolved."""
    end: int
    simulated_devices: bool
    design: inputs_pb2.Design
    plans: int = 1
    first_start: int | None = None
    """Of the loop that this one continues, whose month the file's `peak_so_far` belongs to."""
    site: Inputs | None = None
    """The truth as simulated devices are to start from it, if not from the file's initial states."""
    model_error: float = 0.0
    """The share by which simulated devices differ from the truth's parameters."""


@dataclass
class CycleLog:
    """What the operator has heard of one cycle."""

    start: int
    readings: dict[str, gateway_pb2.Readings] = field(default_factory=dict)
    """Those from which it starts."""
    earlier_settled: bool = False
    clearing: market_pb2.Clearing | None = None
    fallbacks: dict[str, str] = field(default_factory=dict)
    confirmed: set[str] = field(default_factory=set)
    in_time: bool = False


class Conductor:
    def __init__(self, service: Service, assignment: Assignment, cancelled: threading.Event) -> None:
        self._service, self.assignment, self._cancelled = service, assignment, cancelled
        setup, truth = assignment.setup, assignment.truth
        self._setup, self._topics, self._clock = setup, Topics(setup.id), clock_of(setup)
        self._live, self.members = setup.HasField("wall_time"), list(truth.community.members)
        self._allowed = _ALLOWED * setup.cycle_seconds / (setup.wall_time.speed or 1)
        client = ForecastClient(service.channel("forecast"), setup.id, timeout_seconds=max(self._allowed, 120))
        self.outlooks = Outlooks(truth, client, setup.start, setup.cycle_seconds, live=self._live)
        self.peers = Peers(service, self._setups())
        self.day = Day(end=setup.start)
        self.states: dict[tuple[str, str], dict[str, float]] = {}
        self._log, self._checked = CycleLog(0), time.monotonic()
        self._early: dict[str, gateway_pb2.Readings] = {}
        """Each member's latest, which may come while an earlier cycle runs late."""
        self.peaks_kw: dict[str, float] = {}
        self._connection: Connection | None = None

    def _setups(self) -> dict[str, loop_pb2.LoopSetup]:
        setup, community = self._setup, self.outlooks.community
        names = ["gateway", "market", *(["device"] if self.assignment.simulated_devices else [])]
        pooled = setup.coordination == simulate_pb2.COORDINATION_CENTRAL
        shares = shares_of(community, microhub_names(self._service), pooled=pooled)
        described = inputs_to_message(Inputs(community, {})).community_json
        setups = {name: loop_pb2.LoopSetup(members=self.members) for name in names}
        setups |= {name: loop_pb2.LoopSetup(members=share, community_json=described) for name, share in shares.items()}
        for each in setups.values():
            each.MergeFrom(setup)
        if "device" in setups:
            truth = self.assignment.site or self.assignment.truth
            site = describe(truth, setup.start, self.assignment.end, setup.cycle_seconds)
            setups["device"].site.CopyFrom(with_error(site, self.assignment.model_error))
        return setups

    def open(self) -> None:
        filters = [self._topics.of(kind) for kind in ("clearing", "settled")]
        filters += [self._topics.of_members(kind) for kind in ("readings", "setpoints", "confirmation")]
        self._log = CycleLog(self._setup.start)
        self._connection = Connection(self._service.broker(), filters)
        if self._live:
            # Live forecasts begin by reading the gateway's store.
            self.peers.open()
            self.open_forecasts()
            return
        with ThreadPoolExecutor(1) as thread:
            forecasts = thread.submit(self.open_forecasts)
            self.peers.open()
            forecasts.result()

    def open_forecasts(self) -> None:
        self.outlooks.open(self._setup.wall_time if self._live else None)

    def close(self, *, handing_over: bool = False) -> None:
        """When `handing_over`, the services go on until the next conductor opens the loop anew."""
        if self._connection:
            self._connection.close()
        if not handing_over:
            self.peers.close()
            try:
                self.outlooks.close()
            except HubloopError as error:
                log.info("Could not close the forecasts of loop %s: %s", self._setup.id, error)

    def meter(self, start: int) -> CycleLog:
        """Let the clock reach `start`, and take in the telemetry of the cycle that ends there."""
        if self._log.start != start:
            self._log = CycleLog(start, {name: early for name, early in self._early.items() if early.end == start})
        cycle = self._log
        if self._live:
            while not self._wait(lambda: self._clock.now() >= start, min(_CHECK_SECONDS, self._allowed / 4)):
                self.peers.mend(start)
        else:
            self._publish("tick", loop_pb2.Tick(now=start))
        if not self._wait(lambda: len(cycle.readings) == len(self.members), self._allowed):
            when = local_text(start, self._setup.timezone)
            raise HubUnreachableError(f"The gateway sent no readings at {when}. Is the broker running?")
        net_kw = 0.0
        for member, readings in cycle.readings.items():
            for value in readings.values:
                self.states.setdefault((member, value.asset), {})[value.quantity] = value.value
                net_kw += value.value if (value.asset, value.quantity) == ("", f"{ELECTRICITY}_kw") else 0.0
        month = self._month(start - 1)
        self.peaks_kw = {month: max(self.peaks_kw.get(month, 0.0), net_kw)}
        self.outlooks.feed(start, cycle.readings)
        return cycle

    def await_settlement(self) -> bool:
        """Whether the market settled, in time, the cycle that was last metered."""
        return self._wait(lambda: self._log.earlier_settled, self._allowed / 4)

    def plan(self) -> bool:
        """Make the day's plans if they are due, and say so. If that fails, cycles go without and it is due again.

        Provisional plans stand until the day's prices have come. The rest of the day is then planned on those.
        """
        start, zone = self._log.start, self._setup.timezone
        if start >= self.day.end:
            self.day = Day(end=start)
        elif not self.day.provisional:
            return False
        outlook = self.outlooks.at(start, end := day_span(local(start, zone).date(), zone)[1])
        lacks_prices = self._live and outlook.prices_until < max(end - _PRICES_MAY_LACK, start + 1)
        if self.day.provisional and lacks_prices:
            return False
        self.day = replace(self.plan_on(outlook, start, end, self.states), provisional=lacks_prices)
        return True

    def plan_on(self, outlook: Outlook, start: int, end: int, states: States) -> Day:
        """The plans from `start` to the local midnight `end`. It changes nothing here, so any thread may call it."""
        expected = as_lived(outlook.inputs, start, end, self._setup.cycle_seconds)
        aims = {key: dict(state) for key, state in states.items()}
        for key, level in design_levels(self.assignment.design, end).items():
            aims.setdefault(key, {})["final_level_kwh"] = level
        grids = [supply for supply in expected.community.supplies.values() if supply.carrier == ELECTRICITY]
        peak_kw = sum(grid.peak_so_far for grid in grids) if self._is_first_month(start) else 0.0
        peak_kw = max(peak_kw, self.peaks_kw.get(self._month(start), 0.0))
        return plan_day(expected, aims, start, self._setup.cycle_seconds, peak_kw, self.assignment.plans, self._ask)

    def conduct(self) -> None:
        """Open the cycle that was last metered, and wait until the devices have their set-points."""
        cycle, edges = self._log, edges_from(self._log.start, self._setup.cycle_seconds)
        outlook = self.outlooks.at(cycle.start, int(edges[-1]))
        inputs = outlook.inputs
        message = control_pb2.Cycle(
            edges=edges.tolist(),
            supplies=terms.supply_terms(inputs, edges, first_month=self._is_first_month(cycle.start)),
            prices_until=outlook.prices_until,
            price_scale=terms.price_scale(inputs, edges),
            seconds_allowed=self._allowed,
        )
        opening = market_pb2.Opening(
            cycle=message,
            participants=terms.participants(inputs, edges),
            plans=map(terms.without_schedules, self.day.plans),
            published=self.day.published,
            spread_kw=math.hypot(outlook.spread_kw, terms.device_spread_kw(inputs, edges)),
            links=terms.link_terms(inputs),
        )
        for name in self.outlooks.common_series:
            message.series[name].CopyFrom(series_to_message(inputs.series[name]))
        self._publish("cycle", message)
        self._publish_outlooks(outlook, edges)
        self._publish("opening", opening)

        def is_done() -> bool:
            return cycle.clearing is not None and len(cycle.confirmed) + cycle.clearing.absent >= len(self.members)

        if self._wait(is_done, self._allowed) and cycle.clearing:
            cycle.in_time = not cycle.clearing.absent and cycle.clearing.ending != market_pb2.ENDING_DEADLINE

    def _publish_outlooks(self, outlook: Outlook, edges: Integers) -> None:
        messages = {name: control_pb2.MemberOutlook(member=name, cycle=int(edges[0])) for name in self.members}
        for plan in self.day.plans[:1]:
            for part in plan.members:
                plan_kw = planned(part.net_kw, plan.start, plan.step_seconds, edges)
                messages[part.member].plan_kw.extend(plan_kw[np.isfinite(plan_kw)].tolist())
        for (member, asset), level in design_levels(self.assignment.design, int(edges[-1])).items():
            if member in messages:
                messages[member].targets.add(asset=asset, quantity="final_level_kwh", value=level)
        for name, message in messages.items():
            for used in self.outlooks.series_of[name]:
                message.series[used].CopyFrom(series_to_message(outlook.inputs.series[used]))
            self._publish("outlook", message, name)

    def _ask(self, study: study_pb2.Study) -> study_pb2.Result:
        channel = self._service.channel("dispatch")
        with calling("the dispatch service"):
            return ask(channel, study, cancelled=self._cancelled)

    def _month(self, at: int) -> str:
        return f"{local(at, self._setup.timezone):%Y-%m}"

    def _is_first_month(self, at: int) -> bool:
        return self._month(at) == self._month(self.assignment.first_start or self._setup.start)

    def _publish(self, kind: str, message: Message, member: str | None = None) -> None:
        assert self._connection
        self._connection.publish(self._topics.of(kind, member), message)

    def _wait(self, is_done: Callable[[], bool], seconds: float) -> bool:
        assert self._connection
        deadline = time.monotonic() + seconds
        while not is_done():
            if self._cancelled.is_set():
                raise CancelledError("The loop was stopped.")
            if not self._live and time.monotonic() > self._checked + _CHECK_SECONDS:
                self.peers.check()
                if not self._connection.is_up():
                    raise HubUnreachableError(f"The broker at {self._service.broker()} has gone.")
                self._checked = time.monotonic()
            if delivery := self._connection.receive(POLL_SECONDS):
                self._take(delivery)
            if time.monotonic() > deadline:
                return is_done()
        return True

    def _take(self, delivery: Delivery) -> None:
        cycle, (kind, member) = self._log, self._topics.parse(delivery.topic)
        if kind == "clearing" and (clearing := delivery.read(market_pb2.Clearing)) and clearing.cycle == cycle.start:
            cycle.clearing = clearing
            if self._live:
                # Those who did not wait for a market that had been silent now send other set-points.
                cycle.confirmed -= cycle.fallbacks.keys()
        elif kind == "settled" and (settled := delivery.read(market_pb2.Settled)):
            cycle.earlier_settled |= settled.cycle == cycle.start - self._setup.cycle_seconds
        elif member is None or member not in self.assignment.truth.community.members:
            return
        elif kind == "readings" and (readings := delivery.read(gateway_pb2.Readings)):
            (cycle.readings if readings.end == cycle.start else self._early)[member] = readings
        elif kind == "setpoints" and (told := delivery.read(control_pb2.Setpoints)) and told.cycle == cycle.start:
            cycle.fallbacks.pop(member, None)
            cycle.fallbacks |= {member: told.fallback} if told.fallback else {}
        elif kind == "confirmation" and (taken := delivery.read(gateway_pb2.Confirmation)):
            cycle.confirmed |= {member} if taken.cycle == cycle.start else set()
