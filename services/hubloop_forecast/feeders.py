"""Demand and production of each feeder, and when the difference is likely to pass a limit.

A feeder is the sum of its members' sample paths, so its spread reflects how far their errors go together.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.community.fields import ELECTRICITY, SeriesUse, Varying
from hubloop.community.forecasting import Feeder
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.times import local_text
from hubloop_forecast.predicting import Question
from hubloop_forecast.sets import ForecastSet
from hubloop_forecast.subjects import given_power

OVERLOAD, REVERSE_FLOW = "overload", "reverse_flow"
_PATHS = 500
_WHOLE = "community"


@dataclass(frozen=True)
class Alert:
    """A run of steps. The figures are those of its most likely step."""

    feeder: str
    kind: str
    start: int
    end: int
    probability: float
    limit_kw: float
    """As a net demand, so a limit on the flow back is negative."""
    net_kw: float

    def text(self, timezone: str) -> str:
        span = f"from {local_text(self.start, timezone)} to {local_text(self.end, timezone)}"
        return f"Feeder '{self.feeder}': {self.kind.replace('_', ' ')} is up to {self.probability:.0%} likely {span}."


@dataclass(frozen=True, eq=False)
class FeederForecast:
    demand_kw: Floats
    production_kw: Floats
    net_q10_kw: Floats
    net_q90_kw: Floats
    import_limit_kw: Floats
    export_limit_kw: Floats
    overload_probability: Floats
    reverse_flow_probability: Floats
    alerts: list[Alert]
    notes: list[str]


def measured_series(inputs: Inputs) -> list[str]:
    """The series at the feeders' heads."""
    names = []
    for name, feeder in inputs.community.forecast.feeders.items():
        for field, series in (("demand", feeder.demand), ("production", feeder.production)):
            if series is not None and series not in inputs.series:
                raise InputError(f"forecast.feeders.{name}.{field}: there is no series '{series}'.")
            names += [series] if series else []
        if unknown := [member for member in feeder.members if member not in inputs.community.members]:
            raise InputError(f"forecast.feeders.{name}.members: there is no member '{unknown[0]}'.")
    return names


def forecast_feeders(forecasts: ForecastSet, origin: int, horizon: int, step: int) -> dict[str, FeederForecast]:
    community = forecasts.inputs.community
    heads = measured_series(forecasts.inputs)
    question = Question(origin, horizon, step, paths=_PATHS)
    starts = origin + step * np.arange(question.steps, dtype=np.int64)
    names = [subject.name for subject in forecasts.subjects if subject.taps or subject.name in heads]
    made = forecasts.forecast(question, names) if names else {}
    # Row 0 is the mean, and the others are the paths.
    curves = {name: np.vstack([forecast.mean, forecast.paths]) for name, forecast in made.items()}
    feeders = community.forecast.feeders or {_WHOLE: Feeder(members=tuple(community.members))}
    return {name: _feeder(name, feeder, forecasts, curves, starts, step) for name, feeder in feeders.items()}


def _feeder(
    name: str, feeder: Feeder, forecasts: ForecastSet, curves: Mapping[str, Floats], starts: Integers, step: int
) -> FeederForecast:
    inputs, notes = forecasts.inputs, list[str]()
    taps = {(tap.member, tap.asset): (subject.name, tap) for subject in forecasts.subjects for tap in subject.taps}

    def total(head: str | None, kind: type[Demand] | type[Renewable]) -> Floats:
        found = np.zeros((1 + _PATHS, len(starts)))
        if head and head in curves:
            return curves[head]
        notes.extend([f"Feeder '{name}' lacks '{head}', which is not being forecast."] if head else [])
        for member, asset_name, asset in inputs.community.assets():
            if member not in feeder.members or not isinstance(asset, kind) or asset.carrier != ELECTRICITY:
                continue
            value, size = given_power(asset)
            if tapped := taps.get((member, asset_name)):
                found += curves[tapped[0]] * tapped[1].scale + tapped[1].add
            elif value is not None and not isinstance(value, SeriesUse):
                found += size * inputs.values(value, starts, starts + step)
            elif size:
                notes.append(f"Feeder '{name}' leaves out {member}.{asset_name}, which has no forecast.")
        return found

    demand, production = total(feeder.demand, Demand), total(feeder.production, Renewable)
    if inputs.community.forecast.feeders:
        inward = outward = np.full(len(starts), np.inf if feeder.limit is None else feeder.limit)
    else:
        inward, outward = _supply_limits(inputs, starts, step)
    net = demand - production
    over, under = (net[1:] > inward).mean(axis=0), (net[1:] < -outward).mean(axis=0)
    reverse = (net[1:] < -feeder.reverse_limit - 1e-9).mean(axis=0)
    watched = (
        (OVERLOAD, over + under, np.where(over >= under, inward, -outward)),
        (REVERSE_FLOW, reverse, np.full(len(starts), 0.0 - feeder.reverse_limit)),
    )
    alerts = [
        Alert(
            name,
            kind,
            int(starts[first]),
            int(starts[last]) + step,
            float(chance[worst]),
            float(limit[worst]),
            float(net[0, worst]),
        )
        for kind, chance, limit in watched
        for first, last, worst in _runs(chance, np.abs(net[0]), inputs.community.forecast.alert_probability)
    ]
    low, high = np.quantile(net[1:], [0.1, 0.9], axis=0)
    alerts.sort(key=lambda alert: alert.start)
    return FeederForecast(demand[0], production[0], low, high, inward, outward, over + under, reverse, alerts, notes)


def _supply_limits(inputs: Inputs, starts: Integers, step: int) -> tuple[Floats, Floats]:
    """What all the supplies together can bring in and take out. No limit where a direction is closed, or unknown."""
    supplies = [supply for supply in inputs.community.supplies.values() if supply.carrier == ELECTRICITY]

    def values(limit: Varying | None) -> Floats:
        if isinstance(limit, SeriesUse):
            found = inputs.series[limit.series].means(starts, starts + step) * limit.scale + limit.add
            return np.where(np.isfinite(found), found, np.inf)
        return np.full(len(starts), np.inf) if limit is None else inputs.values(limit, starts, starts + step)

    def summed(side: str, price: str) -> Floats:
        limits = [
            np.minimum(values(getattr(supply, side)), np.inf if supply.size is None else supply.existing)
            for supply in supplies
            if getattr(supply, price) is not None
        ]
        return np.asarray(np.sum(limits, axis=0)) if limits else values(None)

    return summed("import_limit", "buy_price"), summed("export_limit", "sell_price")


def _runs(chance: Floats, size: Floats, threshold: float) -> Iterator[tuple[int, int, int]]:
    """The first, the last and the worst step of each run in which the chance reaches the threshold."""
    borders = np.flatnonzero(np.diff(np.concatenate([[0], chance >= threshold, [0]]))).tolist()
    for first, end in zip(borders[::2], borders[1::2], strict=True):
        yield first, end - 1, max(range(first, end), key=lambda step: (chance[step], size[step]))
