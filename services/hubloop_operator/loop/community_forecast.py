"""The community's demand and production to the end of tomorrow. Bands come from the sum of sample paths, so that
they reflect how far the members' errors go together."""

from collections.abc import Mapping, Sequence

import numpy as np

from hubloop.arrays import Integers
from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.community.fields import ELECTRICITY, SeriesUse, Varying
from hubloop.community.inputs import Inputs
from hubloop.times import HOUR, day_span, local, local_text
from hubloop.transport.forecasts import Forecast, ForecastClient
from hubloop.transport.service import Service
from hubloop.v1 import live_pb2
from hubloop_operator.loop.conductor import Conductor
from hubloop_operator.loop.errand import Errand

_PATHS = 100
_PATIENCE_SECONDS = 300


class CommunityForecasts:
    def __init__(self, service: Service) -> None:
        self._service, self._errand = service, Errand[live_pb2.CommunityForecast]("community's forecast")

    def view(self, conductor: Conductor, now: int) -> live_pb2.GetCommunityForecastResponse:
        setup = conductor.assignment.setup
        end = day_span(local(now, setup.timezone).date(), setup.timezone, 2)[1]
        start = now - (now - end) % HOUR
        self._errand.ask((start, setup.start), now, lambda: self._made(conductor, start, end))
        return live_pb2.GetCommunityForecastResponse(forecast=self._errand.result, problem=self._errand.problem)

    def _made(self, conductor: Conductor, start: int, end: int) -> live_pb2.CommunityForecast:
        truth, starts = conductor.assignment.truth, np.arange(start, end, HOUR, dtype=np.int64)
        client = ForecastClient(self._service.channel("forecast"), conductor.assignment.setup.id, _PATIENCE_SECONDS)
        demands: list[tuple[Varying, float]] = []
        renewables: list[tuple[Varying, float]] = []
        for _, _, asset in conductor.outlooks.community.assets():
            if isinstance(asset, Demand) and asset.carrier == ELECTRICITY and asset.power is not None:
                demands.append((asset.power, 1.0))
            elif isinstance(asset, Renewable) and asset.carrier == ELECTRICITY and asset.profile is not None:
                renewables.append((asset.profile, asset.largest))
        names = sorted({value.series for value, _ in demands + renewables if isinstance(value, SeriesUse)})
        forecasts = client.get(start, end - start, HOUR, names, paths=_PATHS).series if names else {}
        demand, production = (_band(parts, forecasts, truth, starts) for parts in (demands, renewables))
        made = live_pb2.CommunityForecast(start=start, step_seconds=HOUR, demand=demand, production=production)
        zone = truth.community.timezone
        for name, feeder in sorted(client.feeders(start).feeders.items()) if truth.community.forecast.feeders else ():
            made.alerts.extend(
                f"Feeder '{name}': {alert.kind.replace('_', ' ')} is up to {alert.probability:.0%} likely "
                f"from {local_text(alert.start, zone)} to {local_text(alert.end, zone)}."
                for alert in feeder.alerts
            )
        return made


def _band(
    parts: Sequence[tuple[Varying, float]], forecasts: Mapping[str, Forecast], inputs: Inputs, starts: Integers
) -> live_pb2.ForecastBand | None:
    """Each part is a value and the size that it is multiplied by. A number or a daily pattern is certain."""
    if not any(size for _, size in parts):
        return None
    mean, paths = np.zeros(len(starts)), np.zeros((_PATHS, len(starts)))
    for value, size in parts:
        if isinstance(value, SeriesUse):
            mean += size * np.maximum(forecasts[value.series].mean, 0)
            paths += size * np.maximum(forecasts[value.series].paths, 0)
        else:
            mean += (certain := size * inputs.values(value, starts, starts + HOUR))
            paths += certain
    lower, upper = np.quantile(paths, [0.1, 0.9], axis=0)
    return live_pb2.ForecastBand(mean_kw=mean.tolist(), q10_kw=lower.tolist(), q90_kw=upper.tolist())
