"""Between the service's own data and its protobuf messages."""

from collections.abc import Sequence
from dataclasses import replace

from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.transport.codec import series_from_message
from hubloop.transport.forecasts import Forecast
from hubloop.v1 import forecast_pb2 as api
from hubloop_forecast.feeders import FeederForecast, measured_series
from hubloop_forecast.kinds import Kind
from hubloop_forecast.subjects import Subject, Subjects

_KINDS = {
    api.SERIES_KIND_LOAD: Kind.LOAD,
    api.SERIES_KIND_THERMAL: Kind.THERMAL,
    api.SERIES_KIND_SOLAR: Kind.SOLAR,
    api.SERIES_KIND_WIND: Kind.WIND,
    api.SERIES_KIND_PRICE: Kind.PRICE,
    api.SERIES_KIND_TEMPERATURE: Kind.TEMPERATURE,
}


def subjects_from_message(tracked: Sequence[api.TrackedSeries], inputs: Inputs) -> list[Subject]:
    """With none tracked, all that the community uses. The series at the feeders' heads always come along."""
    known, subjects = Subjects(inputs), dict[str, Subject]()
    for one in tracked:
        if not one.name or one.name in subjects:
            raise InputError(f"Each series of a set needs a name of its own, and '{one.name}' is none.")
        by_asset = one.member or one.asset
        subject = (
            known.of_asset(one.name, one.member, one.asset, one.per_unit) if by_asset else known.of_series(one.name)
        )
        if one.HasField("history"):
            subject = replace(subject, history=series_from_message(one.history, one.name))
        subjects[one.name] = replace(subject, kind=_KINDS.get(one.kind, subject.kind))
    others = [*([] if tracked else [*inputs.series_in_use(), *known.of_assets()]), *measured_series(inputs)]
    return list((subjects | {name: known.named(name) for name in others if name not in subjects}).values())


def forecast_to_message(forecast: Forecast) -> api.SeriesForecast:
    return api.SeriesForecast(
        mean=forecast.mean.tolist(),
        quantiles=[api.ForecastCurve(values=row) for row in forecast.quantiles.tolist()],
        paths=[api.ForecastCurve(values=row) for row in forecast.paths.tolist()],
    )


def feeder_to_message(feeder: FeederForecast) -> api.FeederForecast:
    return api.FeederForecast(
        demand_kw=feeder.demand_kw.tolist(),
        production_kw=feeder.production_kw.tolist(),
        overload_probability=feeder.overload_probability.tolist(),
        reverse_flow_probability=feeder.reverse_flow_probability.tolist(),
        alerts=[
            api.FeederAlert(
                kind=alert.kind,
                start=alert.start,
                end=alert.end,
                probability=alert.probability,
                limit_kw=alert.limit_kw,
                net_kw=alert.net_kw,
            )
            for alert in feeder.alerts
        ],
    )
