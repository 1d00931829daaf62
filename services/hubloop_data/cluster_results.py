"""A clustering as a summary, as tables and as the message that a design reads."""

from collections.abc import Mapping

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.inputs import Inputs
from hubloop.results import Column, Result, Table
from hubloop.series.series import Series
from hubloop.times import HOUR, utc_text
from hubloop.transport.codec import series_to_message
from hubloop.v1 import cluster_pb2
from hubloop_data.drivers import varies
from hubloop_data.periods import Clustering

_ERRORS = ("rmse", "duration_rmse", "mean", "typical_mean", "min", "typical_min", "max", "typical_max")


def errors(real: Floats, typical: Floats) -> dict[str, float]:
    """`rmse` compares step by step and `duration_rmse` after sorting, both as a share of the real range."""
    real, typical = real.ravel(), typical.ravel()
    extent = float(np.ptp(real)) if varies(real) else np.inf
    gaps = typical - real, np.sort(typical) - np.sort(real)
    found = [np.sqrt(np.mean(gap**2)) / extent for gap in gaps]
    found += [measure(values) for measure in (np.mean, np.min, np.max) for values in (real, typical)]
    return dict(zip(_ERRORS, map(float, found), strict=True))


def result_of(found: Clustering, method: str) -> Result:
    by_series = {name: errors(real, found.typical[name][found.assignments]) for name, real in found.real.items()}
    by_driver = {driver.name: errors(real, typical) for driver, real, typical in found.drivers}
    summary = {
        "periods": len(found.representatives),
        "real_periods": len(found.assignments),
        "period_hours": found.period_seconds / HOUR,
        "step_minutes": found.step_seconds / 60,
        "method": method,
        "start": utc_text(found.start),
        "representatives": [utc_text(found.start + found.period_seconds * period) for period in found.representatives],
        "weights": found.weights,
        "assignments": found.assignments,
        "extremes": {rule: found.assignments[period] for rule, period in found.extremes.items()},
        "errors": by_series,
        "drivers": {driver.name: {"unit": driver.unit, **by_driver[driver.name]} for driver, _, _ in found.drivers},
        "notes": found.notes,
    }
    return Result(summary, _tables(found, by_series) if len(found.assignments) else {})


def periods_message(found: Clustering, inputs: Inputs) -> cluster_pb2.Periods:
    """Each typical period's series start at its representative's real time."""
    message = cluster_pb2.Periods(
        start=found.start, period_seconds=found.period_seconds, assignments=found.assignments.tolist()
    )
    for index, period in enumerate(found.representatives.tolist()):
        start = found.start + period * found.period_seconds
        series = {
            name: series_to_message(Series(start, found.step_seconds, values[index], inputs.series[name].unit))
            for name, values in found.typical.items()
        }
        message.typical.add(representative=period, series=series)
    return message


def _tables(found: Clustering, by_series: Mapping[str, Mapping[str, float]]) -> dict[str, Table]:
    steps = found.period_seconds // found.step_seconds
    starts = found.start + found.step_seconds * np.arange(len(found.assignments) * steps).reshape(-1, steps)
    index, weights = np.arange(len(found.representatives), dtype=float), found.weights.astype(float)
    profiles = [Column(("period",), index.repeat(steps)), Column(("weight",), weights.repeat(steps))]
    profiles += [Column(("series", name), values.ravel()) for name, values in found.typical.items()]
    comparison = [
        Column((driver.name, side), values)
        for driver, real, typical in found.drivers
        for side, values in (("real", real), ("typical", typical))
    ]
    measures = [Column((key,), np.array([row[key] for row in by_series.values()])) for key in _ERRORS]
    return {
        "typical": Table(profiles, starts[found.representatives].ravel()),
        "weights": Table([Column(("period",), index), Column(("weight",), weights)], starts[found.representatives, 0]),
        "assignments": Table([Column(("period",), found.assignments.astype(float))], starts[:, 0]),
        "errors": Table([Column(("series",), list(by_series)), *measures]),
        "comparison": Table(comparison, starts.ravel()),
    }
