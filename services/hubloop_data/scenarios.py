"""Scenarios from history: typical days of the supply side × typical days of the demand side, reduced to a few."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.fields import SeriesUse, series_uses
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.model.timeline import Timeline
from hubloop.results import Result
from hubloop.series.series import Series
from hubloop.times import DAY, local, local_text, wall_instants
from hubloop.transport.codec import result_to_message, series_to_message
from hubloop.v1 import study_pb2
from hubloop_data.drivers import Driver, drivers_of, features
from hubloop_data.grouping import representatives

MOST_SCENARIOS = 200
_YEAR_DAYS = 365.25
_FEWEST_ALIKE = 4
_PRICES = ("buy_price", "sell_price", "imbalance_price", "co2", "price")
_SUPPLY = ("profile",)
_DEMAND = (
    "power",
    "cop",
    "cooling_cop",
    "temperature",
    "outdoor_temperature",
    "ambient_temperature",
    "gains",
    "demand",
)


@dataclass(frozen=True, eq=False)
class _Side:
    """Series that vary together, and the days that stand for their history."""

    label: str
    names: list[str]
    lags: Integers
    """How many days before the planned one each lies."""
    probabilities: Floats
    distances: Floats
    """Squared, between those days."""


def scenarios_from_history(inputs: Inputs, timeline: Timeline, count: int) -> study_pb2.Result:
    """`inputs` has its weather resolved. Limits, comfort bands and the like stay as they are on the planned day."""
    if not 1 <= count <= MOST_SCENARIOS:
        raise InputError(f"--scenarios {count}: give a number from 1 to {MOST_SCENARIOS}.")
    sides = dict(_uncertain(inputs))
    if not any(sides.values()):
        raise InputError("--scenarios needs history, and no demand, profile or price of this community has a series.")
    lags, notes = _history(inputs, timeline, [name for names in sides.values() for name in names])
    groups = count if not all(sides.values()) else 2 * math.ceil(math.sqrt(count))
    supply = _side("supply", sides["supply"], lags, groups, inputs, timeline)
    demand = _side("demand", sides["demand"], _of_same_kind(lags, timeline), groups, inputs, timeline)
    distances = supply.distances[:, None, :, None] + demand.distances[None, :, None, :]
    probabilities = np.outer(supply.probabilities, demand.probabilities).ravel()
    kept = reduced(np.sqrt(distances.reshape(len(probabilities), -1)), probabilities, count)
    if len(kept) < count:
        notes.append(f"The history gives {len(kept)} different scenarios, not {count}.")
    message = result_to_message(Result({"scenarios": len(kept), "history_days": len(lags), "notes": notes}))
    for index, probability in sorted(kept.items(), key=lambda entry: -entry[1]):
        scenario, labels = message.scenarios.add(probability=probability), []
        for side, chosen in zip((supply, demand), divmod(index, len(demand.lags)), strict=True):
            starts, ends = _earlier(timeline, side.lags[chosen : chosen + 1])
            labels += [f"{side.label} {local(starts[0], timeline.timezone).date()}"] * bool(side.names)
            for name in side.names:
                series = inputs.series[name]
                moved = Series(timeline.axis[0], timeline.step_seconds, series.means(starts, ends), series.unit)
                scenario.series[name].CopyFrom(series_to_message(moved))
        scenario.name = " + ".join(labels)
    return message


def reduced(distances: Floats, probabilities: Floats, count: int) -> dict[int, float]:
    """Fast forward selection: keep, one by one, the scenario that most lessens the expected distance to a kept one.

    Each of the others gives its probability to the nearest that is kept.
    """
    nearest, kept = np.full(len(probabilities), np.inf), list[int]()
    while len(kept) < count and nearest.max() > 0:
        kept.append(int((np.minimum(distances, nearest) @ probabilities).argmin()))
        nearest = np.minimum(nearest, distances[kept[-1]])
    shares = np.bincount(distances[kept].argmin(axis=0), probabilities, len(kept))
    return dict(zip(kept, shares.tolist(), strict=True))


def _uncertain(inputs: Inputs) -> Iterator[tuple[str, list[str]]]:
    fields: dict[str, set[str]] = {}
    for path, use in series_uses(inputs.community):
        fields.setdefault(use.series, set()).add(path[-1])
    outside = {*_SUPPLY, *(_PRICES if inputs.community.dispatch.history.prices else ())}
    demands = [name for name, used in fields.items() if used & {*_DEMAND} and not used & {*_SUPPLY}]
    yield "supply", [name for name, used in fields.items() if used & outside and name not in demands]
    yield "demand", demands


def _earlier(timeline: Timeline, lags: Integers) -> tuple[Integers, Integers]:
    """The steps at the same times by the clock, so many days before; one lag after another."""
    starts = wall_instants((timeline.wall[None, :] - lags[:, None] * DAY).ravel(), timeline.timezone)[0]
    return starts, starts + np.tile(timeline.ends - timeline.starts, len(lags))


def _history(inputs: Inputs, timeline: Timeline, names: list[str]) -> tuple[Integers, list[str]]:
    """The lags of the days without gaps. Later days count only where there are not two earlier ones."""
    wanted, (start, end) = inputs.community.dispatch.history.days, inputs.span() or timeline.axis
    reach = (timeline.axis[0] - start) // DAY + 1
    years = np.arange(1, reach / _YEAR_DAYS + 1)[:, None] * _YEAR_DAYS
    seasons = (years + np.arange(-(wanted // 2), wanted - wanted // 2)).round().astype(np.int64).ravel()
    earlier = np.unique(np.concatenate([np.arange(1, wanted + 1), seasons]))

    def complete(lags: Integers) -> Integers:
        starts, ends = _earlier(timeline, lags)
        known = np.all([np.isfinite(inputs.series[name].means(starts, ends)) for name in names], axis=0)
        known &= (ends <= timeline.axis[0]) | (starts >= timeline.axis[1])
        return np.compress(known.reshape(len(lags), -1).all(axis=1), lags)

    if len(lags := complete(earlier)) >= 2:
        return lags, []
    if len(lags := np.concatenate([lags, complete(-np.arange(1, wanted + 1))])) >= 2:
        return lags, ["Fewer than two days precede the plan, so its scenarios come from the days after it."]
    raise InputError(
        f"--scenarios needs at least two other whole days in the series, which run from "
        f"{local_text(start, timeline.timezone)} to {local_text(end, timeline.timezone)}. "
        "Give longer series, and the day to plan with --day."
    )


def _of_same_kind(lags: Integers, timeline: Timeline) -> Integers:
    """Weekend days for a weekend day, and working days for a working day, if there are enough."""
    weekday = local(timeline.axis[0], timeline.timezone).weekday()
    alike = lags[((weekday - lags) % 7 >= 5) == (weekday >= 5)]
    return alike if len(alike) >= _FEWEST_ALIKE else lags


def _side(label: str, names: list[str], lags: Integers, groups: int, inputs: Inputs, timeline: Timeline) -> _Side:
    drivers = []
    for driver in drivers_of(inputs.community):
        if uses := tuple(use for use in driver.uses if isinstance(use, SeriesUse) and use.series in names):
            drivers.append(Driver(driver.name, driver.unit, driver.weight, uses))
    rows, weights = features(drivers, inputs, *_earlier(timeline, lags))
    if not len(rows):
        return _Side(label, names, lags[:1], np.ones(1), np.zeros((1, 1)))
    days = rows.reshape(len(rows), len(lags), timeline.steps)
    chosen, sizes = np.unique(representatives(days, weights, groups, "hierarchical"), return_counts=True)
    points = (days.transpose(1, 2, 0) * np.sqrt(weights)).reshape(len(lags), -1)[chosen]
    distances = np.array([((points - point) ** 2).sum(axis=1) for point in points])
    return _Side(label, names, lags[chosen], sizes / len(lags), distances)
