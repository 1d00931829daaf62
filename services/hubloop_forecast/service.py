"""The forecast service: studies, and the sets of series that running loops keep forecasts of."""

import importlib
import os
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from grpc import ServicerContext

from hubloop.errors import InputError
from hubloop.imports import IMPORTING
from hubloop.times import DAY, HOUR
from hubloop.transport import chunks
from hubloop.transport.codec import inputs_from_message, series_from_message
from hubloop.transport.failures import NotFoundError
from hubloop.transport.service import Service
from hubloop.transport.studies import serve_studies
from hubloop.v1 import forecast_pb2 as api
from hubloop.v1 import forecast_pb2_grpc

if TYPE_CHECKING:
    from hubloop_forecast.live import Upkeep
    from hubloop_forecast.sets import ForecastSet


def start(service: Service) -> None:
    # scikit-learn would start a thread for each core, which costs more than it gains on data of this size.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    serve_studies(service, "hubloop_forecast.studies")
    servicer = _Forecasts(service)
    service.on_stop(servicer.stop)
    service.add_servicer(forecast_pb2_grpc.add_ForecastServiceServicer_to_server, servicer)


def _import_libraries(live: bool, with_plants: bool) -> None:
    """Before a set is open, since its refits and its requests would otherwise race to import them."""
    names = ["scipy.optimize", *["pvlib"] * (live or with_plants), *["sklearn.ensemble"] * live]
    with IMPORTING:
        for name in names:
            importlib.import_module(name)


@dataclass(frozen=True)
class _Open:
    forecasts: "ForecastSet"
    upkeep: "Upkeep | None"


class _Forecasts(forecast_pb2_grpc.ForecastServiceServicer):
    """The models are imported with the first set, so that a command which only runs a study starts quickly."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._sets: dict[str, _Open] = {}
        self._lock = threading.Lock()

    def OpenSet(self, request_iterator: Iterator[api.OpenSetRequest], context: ServicerContext) -> api.OpenSetResponse:
        with IMPORTING:
            from hubloop.transport.clock import WallClock
            from hubloop_forecast.live import Upkeep
            from hubloop_forecast.messages import subjects_from_message
            from hubloop_forecast.sets import ForecastSet

        request = chunks.join(request_iterator, api.ForecastSet, "set")
        if not request.id:
            raise InputError("A set of forecasts needs an id.")
        if request.HasField("wall_time") and not request.wall_time.speed > 0:
            raise InputError("wall_time.speed must be above 0.")
        inputs, live = inputs_from_message(request.inputs), request.live
        subjects = subjects_from_message(request.series, inputs)
        _import_libraries(live, with_plants=any(subject.source for subject in subjects))
        forecasts, upkeep = ForecastSet(inputs, subjects, with_trees=live, learns_when_asked=not live), None
        if live:
            clock = WallClock(request.wall_time if request.HasField("wall_time") else None)
            gateway = self._service.channel("gateway") if "gateway" in self._service.settings.peers else None
            upkeep = Upkeep(request.id, forecasts, clock, self._service.state_folder(), gateway)
        with self._lock:
            self._close(request.id)
            self._sets[request.id] = _Open(forecasts, upkeep)
            if upkeep:
                upkeep.start()
        return api.OpenSetResponse()

    def FeedReadings(self, request: api.FeedReadingsRequest, context: ServicerContext) -> api.FeedReadingsResponse:
        self._set(request.set).forecasts.feed(
            {name: series_from_message(one, name) for name, one in request.readings.items()}
        )
        return api.FeedReadingsResponse()

    def GetForecasts(
        self, request: api.GetForecastsRequest, context: ServicerContext
    ) -> Iterator[api.GetForecastsResponse]:
        # Only an open set shows that the imports are done.
        forecasts = self._informed(request.set)
        from hubloop_forecast.messages import forecast_to_message
        from hubloop_forecast.predicting import Question

        question = Question(
            request.origin, request.horizon_seconds, request.step_seconds, tuple(request.quantiles), request.paths
        )
        made = {name: forecast_to_message(one) for name, one in forecasts.forecast(question, request.series).items()}
        batch = api.ForecastBatch(forecasts=made, notes=forecasts.notes(request.origin, request.series))
        yield from chunks.split(batch, api.GetForecastsResponse, "batch")

    def GetFeeders(self, request: api.GetFeedersRequest, context: ServicerContext) -> api.GetFeedersResponse:
        forecasts = self._informed(request.set)
        from hubloop_forecast.feeders import forecast_feeders
        from hubloop_forecast.messages import feeder_to_message

        feeders = forecast_feeders(forecasts, request.origin, 2 * DAY, HOUR)
        return api.GetFeedersResponse(
            feeders={name: feeder_to_message(feeder) for name, feeder in feeders.items()},
            notes=[*forecasts.notes(request.origin), *(note for feeder in feeders.values() for note in feeder.notes)],
        )

    def CloseSet(self, request: api.CloseSetRequest, context: ServicerContext) -> api.CloseSetResponse:
        with self._lock:
            self._close(request.set)
        return api.CloseSetResponse()

    def stop(self) -> None:
        with self._lock:
            for set_id in list(self._sets):
                self._close(set_id, patience_seconds=3)

    def _informed(self, set_id: str) -> "ForecastSet":
        if (found := self._set(set_id)).upkeep:
            found.upkeep.await_first_news()
        return found.forecasts

    def _set(self, set_id: str) -> _Open:
        if (found := self._sets.get(set_id)) is None:
            raise NotFoundError(f"The set of forecasts '{set_id}' is not open.")
        return found

    def _close(self, set_id: str, patience_seconds: float = 0.0) -> None:
        if (found := self._sets.pop(set_id, None)) and found.upkeep:
            found.upkeep.stop(patience_seconds)
