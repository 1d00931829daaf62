"""Typical periods: the time axis cut into periods of one length, and a few that stand for them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.spelling import offer
from hubloop.times import DAY, HOUR
from hubloop_data.drivers import Driver, drivers_of, features
from hubloop_data.grouping import MOST_PERIODS, representatives, with_group_mean

_MOST_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Clustering:
    start: int
    period_seconds: int
    step_seconds: int
    representatives: Integers
    """For each typical period, in the order of time, the real one that lends it its calendar."""
    assignments: Integers
    """For each real period, the typical one that stands for it."""
    extremes: Mapping[str, int]
    """The real period that each rule chose."""
    real: Mapping[str, Floats]
    """Each series in use, by real period and step."""
    typical: Mapping[str, Floats]
    """Each series in use, by typical period and step."""
    drivers: Sequence[tuple[Driver, Floats, Floats]]
    """Each driver, with its whole over the time axis as it is, and as the typical periods have it."""
    notes: tuple[str, ...]

    @property
    def weights(self) -> Integers:
        return np.bincount(self.assignments, minlength=len(self.representatives))


def cluster(
    inputs: Inputs,
    count: int,
    period_seconds: int = DAY,
    step_seconds: int = HOUR,
    method: str = "hierarchical",
    extremes: Sequence[str] = (),
) -> Clustering:
    """`count` typical periods, and the extreme ones besides. The weather of `inputs` must be resolved."""
    start, end = _checked_span(inputs, count, period_seconds, step_seconds, method)
    periods, rest = divmod(end - start, period_seconds)
    shape = periods, period_seconds // step_seconds
    notes = [f"The last {rest / HOUR:g} h fill no whole period, so no typical one stands for them."] if rest else []
    if not periods:
        none = np.empty(0, dtype=np.int64)
        return Clustering(start, period_seconds, step_seconds, none, none, {}, {}, {}, [], tuple(notes))

    starts = start + step_seconds * np.arange(shape[0] * shape[1])
    axis = starts, starts + step_seconds
    drivers = drivers_of(inputs.community)
    wholes = {driver.name: driver.parts(inputs, *axis).sum(axis=0).reshape(shape) for driver in drivers}
    real = {name: inputs.series[name].means(*axis).reshape(shape) for name in inputs.series_in_use()}
    kept = {rule: _extreme(rule, wholes | real) for rule in extremes}

    rows, weights = features(drivers, inputs, *axis)
    others = np.setdiff1d(np.arange(periods), list(kept.values()))
    stands_for = np.arange(periods)
    stands_for[others] = others[representatives(rows.reshape(-1, *shape)[:, others], weights, count, method)]
    chosen, assignments = np.unique(stands_for, return_inverse=True)
    if (found := len(chosen) - len(set(kept.values()))) < count:
        reason = "The time axis has no more periods" if len(chosen) == periods else "No more periods differ"
        notes.append(f"{reason}: {found} typical instead of {count}.")

    typical = {name: _profiles(values, chosen, assignments, method) for name, values in real.items()}
    rebuilt = {name: Series(start, step_seconds, values[assignments].ravel()) for name, values in typical.items()}
    stand_in = replace(inputs, series=rebuilt)
    compared = [
        (
            driver,
            wholes[driver.name].ravel(),
            driver.parts(stand_in, *axis).sum(axis=0).reshape(shape)[stands_for].ravel(),
        )
        for driver in drivers
    ]
    return Clustering(
        start, period_seconds, step_seconds, chosen, assignments, kept, real, typical, compared, tuple(notes)
    )


def _checked_span(inputs: Inputs, count: int, period_seconds: int, step_seconds: int, method: str) -> tuple[int, int]:
    if count < 1:
        raise InputError("--typical-days must be 1 or more.")
    if method not in MOST_PERIODS:
        raise InputError(f"There is no cluster method '{method}'. The methods are {', '.join(MOST_PERIODS)}.")
    if step_seconds <= 0 or period_seconds <= 0 or period_seconds % step_seconds:
        raise InputError(
            f"A period of {period_seconds / HOUR:g} h is no whole number of steps of {step_seconds / HOUR:g} h. "
            "Change --period or --step."
        )
    if (span := inputs.span()) is None:
        raise InputError("The community uses no series, so it has no time axis to choose typical periods from.")
    if (steps := (span[1] - span[0]) // step_seconds) > _MOST_STEPS:
        raise InputError(
            f"The time axis has {steps:,} steps, above the limit of {_MOST_STEPS:,}. Give a longer --step."
        )
    return span


def _extreme(rule: str, series: Mapping[str, Floats]) -> int:
    """The period with the highest step, or with the lowest mean."""
    end, _, name = rule.partition(":")
    if end not in ("max", "min") or not name:
        raise InputError(f"--extreme {rule}: write max:SERIES or min:SERIES.")
    if name not in series:
        raise InputError(f"--extreme {rule}: the community uses no series '{name}'.{offer(name, series)}")
    return int(series[name].max(axis=1).argmax() if end == "max" else series[name].mean(axis=1).argmin())


def _profiles(values: Floats, chosen: Integers, assignments: Integers, method: str) -> Floats:
    """Each has the mean of its group, so that every series keeps its sum over the time axis."""
    groups = (values[assignments == index] for index in range(len(chosen)))
    if method == "k-means":
        return np.array([group.mean(axis=0) for group in groups])
    return np.array([with_group_mean(values[period], group) for period, group in zip(chosen, groups, strict=True)])
