"""What a running hub's forecasts need done away from the real-time path."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path

import grpc

from hubloop.errors import HubloopError
from hubloop.live.history import QUANTITIES
from hubloop.times import DAY, HOUR
from hubloop.transport.clock import Clock
from hubloop.transport.codec import series_from_message
from hubloop.transport.failures import CancelledError
from hubloop.transport.rpc import calling
from hubloop.v1 import gateway_pb2, gateway_pb2_grpc
from hubloop_forecast.feeders import OVERLOAD, forecast_feeders, measured_series
from hubloop_forecast.providers.outside import Outside
from hubloop_forecast.record import KEPT_DAYS
from hubloop_forecast.sets import ForecastSet
from hubloop_forecast.weather import scaled

log = logging.getLogger(__name__)
_PAUSE_SECONDS = 2.0
_CYCLE = 900
# Devices that were cut off send their readings when they are back.
_LATE_DAYS = 7
_MOST_ALERTS = 5
_FIRST_WAIT_SECONDS = 15
_ASKING, _READING = "asking the providers", "reading the gateway's telemetry"


class Upkeep:
    """One thread asks the providers. Another reads the gateway, refits and watches the feeders.

    A task that fails leaves a note on the forecasts, and is tried again.
    """

    def __init__(
        self, set_id: str, forecasts: ForecastSet, clock: Clock, folder: Path, gateway: grpc.Channel | None
    ) -> None:
        self._id, self._forecasts, self._clock, self._gateway = set_id, forecasts, clock, gateway
        self._outside = Outside(forecasts, folder)
        measured_series(forecasts.inputs)
        self._stopped = threading.Event()
        self._read_until: int | None = None
        self._watched_at: int | None = None
        self._threads: list[threading.Thread] = []
        self._tried = {_ASKING: threading.Event(), _READING: threading.Event()}
        self._waits_until = time.monotonic() + _FIRST_WAIT_SECONDS

    def start(self) -> None:
        learning = {_READING: self._read_telemetry, "refitting": self._refit}
        for tasks in ({_ASKING: self._ask_providers}, learning | {"watching the feeders": self._watch}):
            self._threads.append(
                threading.Thread(target=self._repeat, args=[tasks], name=next(iter(tasks)), daemon=True)
            )
            self._threads[-1].start()

    def await_first_news(self) -> None:
        """A hub plans its day as soon as it starts, so its first forecast briefly waits for prices and telemetry."""
        for tried in self._tried.values():
            tried.wait(max(self._waits_until - time.monotonic(), 0))

    def stop(self, patience_seconds: float = 0.0) -> None:
        self._stopped.set()
        for thread in self._threads:
            thread.join(patience_seconds)

    def _repeat(self, tasks: dict[str, Callable[[int], None]]) -> None:
        notes = self._forecasts.standing_notes
        retry_at = dict.fromkeys(tasks, 0.0)
        failures = dict.fromkeys(tasks, 0)
        while not self._stopped.is_set():
            for name, task in tasks.items():
                if time.monotonic() < retry_at[name] or self._stopped.is_set():
                    continue
                try:
                    task(int(self._clock.now()))
                except CancelledError:
                    return
                except Exception as error:
                    log.warning("Failed at %s: %s", name, error, exc_info=not isinstance(error, HubloopError))
                    notes[name] = [f"The forecast service failed at {name}, and will try again: {error}"]
                    retry_at[name] = time.monotonic() + min(2.0 ** failures[name], 600)
                    failures[name] = min(failures[name] + 1, 10)
                else:
                    notes[name], failures[name] = [], 0
                if name in self._tried:
                    self._tried[name].set()
            self._stopped.wait(_PAUSE_SECONDS)

    def _ask_providers(self, _: int) -> None:
        # Providers and their quotas keep to the real time, whatever the loop's clock shows.
        self._outside.poll(int(time.time()))

    def _read_telemetry(self, now: int) -> None:
        """All that is stored at first, so that a restart loses nothing, and then the last days every hour."""
        subjects = [subject for subject in self._forecasts.subjects if subject.taps]
        if self._gateway is None or not subjects or (self._read_until and now - self._read_until < HOUR):
            return
        taps = {(subject.taps[0].member, subject.taps[0].asset): subject for subject in subjects}
        start = self._read_until - _LATE_DAYS * DAY if self._read_until else now - KEPT_DAYS * DAY
        request = gateway_pb2.FetchTelemetryRequest(loop=self._id, start=start - start % _CYCLE, end=now - now % _CYCLE)
        with calling("the gateway"):
            for metric in gateway_pb2_grpc.GatewayServiceStub(self._gateway).FetchTelemetry(request, timeout=600):
                if metric.quantity in QUANTITIES and (subject := taps.get((metric.member, metric.asset))):
                    tap, power = subject.taps[0], series_from_message(metric.series)
                    self._forecasts.feed({subject.name: scaled(power, 1 / tap.scale, -tap.add / tap.scale)})
        self._read_until = now

    def _refit(self, now: int) -> None:
        # A cycle that is under way must not find models which know more than its origin does.
        self._forecasts.learn(now - now % _CYCLE - _CYCLE, before_each=self._check_stopped)

    def _watch(self, now: int) -> None:
        """The community as a whole exports on most sunny days, so only named feeders tell of reverse flow."""
        if self._watched_at == (hour := now - now % HOUR):
            return
        for forecaster in self._forecasts.forecasters.values():
            forecaster.record.forget_old(now)
        community = self._forecasts.inputs.community
        feeders = forecast_feeders(self._forecasts, hour, 2 * DAY, HOUR).values()
        alerts = [
            alert for one in feeders for alert in one.alerts if community.forecast.feeders or alert.kind == OVERLOAD
        ]
        alerts.sort(key=lambda alert: (alert.kind != OVERLOAD, alert.start))
        texts = [alert.text(community.timezone) for alert in alerts[:_MOST_ALERTS]]
        more = [f"The feeders have {len(alerts) - _MOST_ALERTS} more alerts."] if len(alerts) > _MOST_ALERTS else []
        self._forecasts.standing_notes["alerts"], self._watched_at = texts + more, hour

    def _check_stopped(self, _: float) -> None:
        if self._stopped.is_set():
            raise CancelledError("The set was closed.")
