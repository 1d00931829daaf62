"""A loop on the wall clock. Whatever goes wrong in one cycle, the next is tried."""

import logging
import threading
import time
from dataclasses import replace

from prometheus_client import Counter, Gauge

from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.inputs import Inputs
from hubloop.errors import HubloopError, InputError
from hubloop.live.horizon import cycle_length
from hubloop.live.replay import replayed
from hubloop.model.sizes import with_design
from hubloop.spelling import counted
from hubloop.times import DAY
from hubloop.transport.clock import WallClock
from hubloop.transport.codec import inputs_from_message
from hubloop.transport.failures import CancelledError, NotFoundError, as_hubloop_error
from hubloop.transport.service import Service
from hubloop.transport.topics import LIVE
from hubloop.v1 import live_pb2, loop_pb2, market_pb2, simulate_pb2
from hubloop_operator.loop.choices import Choices
from hubloop_operator.loop.community_forecast import CommunityForecasts
from hubloop_operator.loop.conductor import Assignment, Conductor, CycleLog
from hubloop_operator.loop.day_ahead import from_states
from hubloop_operator.loop.journal import Journal
from hubloop_operator.loop.scoring import Scoring
from hubloop_operator.loop.standing import Standing, keep_standing, read_standing
from hubloop_operator.skill import Skill

log = logging.getLogger(__name__)

_CYCLES = Counter("hubloop_cycles", "Live cycles, by whether anything went wrong.", ["outcome"])
_LATEST = Gauge("hubloop_cycle_timestamp_seconds", "The start of the latest live cycle.")
_MEMBERS = Gauge("hubloop_members", "Members in the latest live cycle.")
_REPORTING = Gauge("hubloop_members_reporting", "Members whose readings came in the latest live cycle.")

MOST_SPEED = 900
_TERM_SECONDS = 7 * DAY
"""Simulated devices and derived series are made for so long, and then anew."""


class WallLoop:
    def __init__(self, service: Service, options: live_pb2.LiveOptions, skill: Skill) -> None:
        speed = options.speed or 1
        if not 1 <= speed <= MOST_SPEED or (speed != 1 and not options.simulated_devices):
            raise InputError(f"speed: it must be 1, or with simulated devices between 1 and {MOST_SPEED}.")
        origin = options.clock_origin if options.clock_origin and speed != 1 else time.time()
        if not -DAY < time.time() - origin < 366 * DAY:
            raise InputError("clock_origin: it must be an instant of the past year.")
        self._service, self._options, self._changed = service, options, False
        self._stopping, self._cycle_seconds = threading.Event(), cycle_length(options.cycle_seconds)
        self._time = loop_pb2.WallTime(origin=origin, real_origin=origin, speed=speed)
        self._clock = WallClock(self._time)
        self._standing_path = service.state_folder() / f"{LIVE}-standing.json"
        start, standing = self.current(), read_standing(self._standing_path)
        self._first = min(start, standing.first_start) if standing else start
        self._status = live_pb2.GetLiveResponse(running=True)
        self._conductor = self._conductor_from(options, start)
        self.journal, self.forecasts = Journal(service, self._cycle_seconds), CommunityForecasts(service)
        self._scoring = Scoring(skill, self._cycle_seconds)
        self.choices = Choices(standing.published if standing else ())
        self._keeping, self._kept = threading.Lock(), list[object]()
        if standing:
            self._take_over(self._conductor, standing)
        try:
            self._conductor.open()
        except BaseException:
            self._conductor.close()
            raise
        self._thread = threading.Thread(target=self._run, name="live loop", daemon=True)
        self._thread.start()

    def status(self) -> live_pb2.GetLiveResponse:
        status = live_pb2.GetLiveResponse()
        status.CopyFrom(self._status)
        status.running, status.now = self._thread.is_alive(), int(self._clock.now())
        community = self._conductor.assignment.truth.community
        status.community, status.timezone, status.currency = community.name, community.timezone, community.currency
        status.cycle_seconds, status.speed = self._cycle_seconds, self._time.speed
        status.simulated_devices = self._options.simulated_devices
        return status

    @property
    def conductor(self) -> Conductor:
        """The present one. Other threads only read from it."""
        return self._conductor

    def publish(self, plan_id: str) -> None:
        self.choices.publish(plan_id, self._conductor, self.current())
        self._keep()

    def change(self, options: live_pb2.LiveOptions) -> None:
        """Checked now, and taken up from the next cycle."""
        for name in ("cycle_seconds", "simulated_devices", "speed"):
            if getattr(options, name) != getattr(self._options, name):
                raise InputError(f"{name} cannot change while the loop runs.")
        new, old = self._conductor_from(options, self.current()).assignment.setup, self._conductor.assignment.setup
        if (new.currency, new.timezone) != (old.currency, old.timezone):
            raise InputError("currency and timezone cannot change while the loop runs: the ledger is kept in them.")
        self._options, self._changed = options, True

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(15)

    def current(self) -> int:
        """The start of the cycle that the clock shows."""
        return int(self._clock.now()) // self._cycle_seconds * self._cycle_seconds

    def _conductor_from(self, options: live_pb2.LiveOptions, start: int, earlier: Conductor | None = None) -> Conductor:
        end = start + _TERM_SECONDS
        truth = with_design(inputs_from_message(options.inputs), options.design if options.HasField("design") else None)
        if options.simulated_devices:
            truth = replayed(truth, start, end + 2 * DAY)
        truth = resolve_weather(truth, (start - 28 * DAY, end + 2 * DAY))
        setup = loop_pb2.LoopSetup(
            id=LIVE,
            wall_time=self._time,
            start=start,
            cycle_seconds=self._cycle_seconds,
            timezone=truth.community.timezone,
            currency=truth.community.currency,
            coordination=options.coordination or simulate_pb2.COORDINATION_ADMM,
        )
        standing = Inputs(from_states(truth.community, earlier.states), truth.series) if earlier else truth
        assignment = Assignment(
            setup, truth, end, options.simulated_devices, options.design, options.pareto_points or 1
        )
        conductor = Conductor(
            self._service, replace(assignment, first_start=self._first, site=standing), self._stopping
        )
        if earlier is None:
            conductor.outlooks.check_prices(start + self._cycle_seconds)
        return conductor

    def _run(self) -> None:
        start = self._conductor.assignment.setup.start
        try:
            while not self._stopping.is_set():
                self._cycle(start)
                start = max(start + self._cycle_seconds, self.current())
        except CancelledError:
            pass
        finally:
            self._conductor.close()

    def _cycle(self, start: int) -> None:
        cycle, problems = CycleLog(start), []
        try:
            cycle = self._conductor.meter(start)
            if self._changed or start >= self._conductor.assignment.end:
                cycle = self._hand_over(start)
            self.journal.take(start, cycle.readings, self._conductor.assignment.truth.community)
            self._conductor.day = self.choices.published(self._conductor, start) or self._conductor.day
            try:
                self._conductor.plan()
            except CancelledError:
                raise
            except HubloopError as error:
                problems.append(str(error))
            self._keep()
            self._conductor.conduct()
            self._scoring.score(start, cycle.readings)
            self._scoring.foresee(start, self._conductor.outlooks)
        except CancelledError:
            raise
        except Exception as error:
            if not isinstance(error, HubloopError):
                log.exception("The cycle failed")
            problems.append(str(as_hubloop_error(error)))
            self._mend_forecasts(error)
        problems += [f"'{member}': {reason}" for member, reason in cycle.fallbacks.items()]
        problems += [] if cycle.clearing or problems else ["The market did not clear."]
        silent = sum(not readings.values for readings in cycle.readings.values())
        if cycle.clearing and not problems and cycle.clearing.absent > silent:
            problems.append(f"No bid came in time from {counted(cycle.clearing.absent - silent, 'member')}.")
        for problem in problems:
            log.warning("%s", problem)
        truth = self._conductor.assignment.truth
        self._status = live_pb2.GetLiveResponse(
            clearing=cycle.clearing or market_pb2.Clearing(cycle=start),
            members=len(truth.community.members),
            reporting=sum(bool(readings.values) for readings in cycle.readings.values()),
            problem=" ".join(problems[:3]),
            bid=self._bid(),
            notes=[*truth.notes, *self._conductor.outlooks.notes],
        )
        _CYCLES.labels("troubled" if problems else "cleared").inc()
        _LATEST.set(start)
        _MEMBERS.set(self._status.members)
        _REPORTING.set(self._status.reporting)
        self._conductor.peers.mend(start + self._cycle_seconds)

    def _bid(self) -> live_pb2.DayBid | None:
        if not (day := self._conductor.day).plans:
            return None
        plan = day.plans[0]
        return live_pb2.DayBid(
            start=plan.start, step_seconds=plan.step_seconds, bid_kw=plan.bid_kw, provisional=day.provisional
        )

    def _standing(self) -> Standing:
        conductor = self._conductor
        return Standing(self._first, conductor.members, conductor.day, conductor.peaks_kw, self.choices.days)

    def _keep(self) -> None:
        """Only what has changed: a large community's plans take long to write."""
        with self._keeping:
            standing = self._standing()
            if (content := [standing.members, standing.day, standing.peaks_kw, *standing.published]) != self._kept:
                keep_standing(self._standing_path, standing)
                self._kept = content

    def _take_over(self, conductor: Conductor, standing: Standing) -> None:
        """The day's bid stands if the members are the same, and is made anew if they are not."""
        conductor.peaks_kw, start = dict(standing.peaks_kw), conductor.assignment.setup.start
        if conductor.members == standing.members and all(plan.start <= start for plan in standing.day.plans):
            conductor.day = standing.day if standing.day.plans else conductor.day

    def _mend_forecasts(self, error: Exception) -> None:
        try:
            if isinstance(error, NotFoundError):
                self._conductor.open_forecasts()
        except HubloopError as lasting:
            log.warning("%s", lasting)

    def _hand_over(self, start: int) -> CycleLog:
        earlier, self._changed = self._conductor, False
        later = self._conductor_from(self._options, start, earlier)
        self._take_over(later, self._standing())
        earlier.await_settlement()
        earlier.close(handing_over=True)
        self._conductor = later
        later.open()
        return later.meter(start)
