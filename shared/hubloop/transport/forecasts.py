"""The client of ForecastService.

client = ForecastClient(channel, "my-loop")
client.open(inputs)
client.feed({"load": Series(start, 900, np.array([1.2]))})
client.get(origin, DAY, 900).series["load"].mean
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import grpc
import numpy as np

from hubloop.arrays import Floats
from hubloop.series.series import Series
from hubloop.transport import chunks
from hubloop.transport.codec import inputs_to_message, series_to_message
from hubloop.transport.rpc import calling
from hubloop.v1 import forecast_pb2 as api
from hubloop.v1 import forecast_pb2_grpc, loop_pb2

if TYPE_CHECKING:
    from hubloop.community.inputs import Inputs

_PEER = "the forecast service"
# So many doubles stay well below gRPC's limit of 4 MiB a message.
_VALUES_PER_CALL = 300_000


@dataclass(frozen=True, eq=False)
class Forecast:
    mean: Floats
    quantiles: Floats
    """By level and step."""
    paths: Floats
    """By path and step. Paths are equally likely, and those of one number belong together across series."""


@dataclass(frozen=True, eq=False)
class Forecasts:
    series: Mapping[str, Forecast]
    notes: tuple[str, ...]
    """What the forecasts had to do without, such as a provider that is down."""


class ForecastClient:
    """One set of series. Any number of clients may use it. After `NotFoundError` it must be opened again."""

    def __init__(self, channel: grpc.Channel, set_id: str, timeout_seconds: float | None = None) -> None:
        self._stub = forecast_pb2_grpc.ForecastServiceStub(channel)
        self._id = set_id
        self._timeout = timeout_seconds

    def open(
        self,
        inputs: "Inputs",
        series: Sequence[api.TrackedSeries] = (),
        *,
        live: bool = False,
        wall_time: loop_pb2.WallTime | None = None,
    ) -> None:
        """With no `series`, every series that the community uses is tracked under its own name."""
        message = api.ForecastSet(
            id=self._id, inputs=inputs_to_message(inputs), series=series, live=live, wall_time=wall_time
        )
        with calling(_PEER):
            self._stub.OpenSet(chunks.split(message, api.OpenSetRequest, "set"), timeout=self._timeout)

    def feed(self, readings: Mapping[str, Series]) -> None:
        requests, held = [api.FeedReadingsRequest(set=self._id)], 0
        for name, series in readings.items():
            for first in range(0, len(series.values), _VALUES_PER_CALL):
                values = series.values[first : first + _VALUES_PER_CALL]
                if (held := held + len(values)) > _VALUES_PER_CALL:
                    requests.append(api.FeedReadingsRequest(set=self._id))
                    held = len(values)
                part = Series(series.start + first * series.step_seconds, series.step_seconds, values)
                requests[-1].readings[name].CopyFrom(series_to_message(part))
        with calling(_PEER):
            for request in requests:
                self._stub.FeedReadings(request, timeout=self._timeout)

    def get(
        self,
        origin: int,
        horizon_seconds: int,
        step_seconds: int,
        series: Sequence[str] = (),
        *,
        quantiles: Sequence[float] = (),
        paths: int = 0,
    ) -> Forecasts:
        """Forecasts from what was known before `origin`. With no `series`, those of the whole set."""
        request = api.GetForecastsRequest(
            set=self._id,
            series=series,
            origin=origin,
            horizon_seconds=horizon_seconds,
            step_seconds=step_seconds,
            quantiles=quantiles,
            paths=paths,
        )
        with calling(_PEER):
            answer = chunks.join(self._stub.GetForecasts(request, timeout=self._timeout), api.ForecastBatch, "batch")
        found = {name: _from_message(answer.forecasts[name]) for name in series or sorted(answer.forecasts)}
        return Forecasts(found, tuple(answer.notes))

    def feeders(self, origin: int) -> api.GetFeedersResponse:
        """The next 48 hours of each feeder, with its alerts."""
        request = api.GetFeedersRequest(set=self._id, origin=origin)
        with calling(_PEER):
            answer: api.GetFeedersResponse = self._stub.GetFeeders(request, timeout=self._timeout)
        return answer

    def close(self) -> None:
        with calling(_PEER):
            self._stub.CloseSet(api.CloseSetRequest(set=self._id), timeout=self._timeout)


def _from_message(message: api.SeriesForecast) -> Forecast:
    quantiles, paths = (
        np.array([np.array(curve.values) for curve in curves]).reshape(-1, len(message.mean))
        for curves in (message.quantiles, message.paths)
    )
    return Forecast(np.array(message.mean), quantiles, paths)
