"""A forecast of one series from what has been learnt about it."""

from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.errors import InputError
from hubloop.times import DAY
from hubloop.transport.forecasts import Forecast
from hubloop_forecast.features import Past
from hubloop_forecast.frame import Surroundings, build_frame
from hubloop_forecast.kinds import Kind
from hubloop_forecast.learning import Ensemble, Knowledge
from hubloop_forecast.record import Record
from hubloop_forecast.spread import normal_scores
from hubloop_forecast.weighing import lead_groups

LONGEST_HORIZON = 7 * DAY
_MOST_STEPS = 10_080
_MOST_PATHS = 1000
# Quantiles of a mean over several steps are read from this many paths.
_PATHS_FOR_QUANTILES = 400
_EVEN_SCORES = normal_scores(tuple((np.arange(100) + 0.5) / 100))


@dataclass(frozen=True)
class Question:
    origin: int
    horizon: int
    step: int
    quantiles: tuple[float, ...] = ()
    paths: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.origin < 2**33:
            raise InputError("The origin of a forecast must lie between the years 1970 and 2240.")
        if self.step <= 0 or self.horizon <= 0 or self.horizon % self.step:
            raise InputError(
                f"The horizon of {self.horizon / 60:g} min must be a whole number of steps of {self.step / 60:g} min."
            )
        if self.horizon > LONGEST_HORIZON or self.steps > _MOST_STEPS:
            raise InputError(f"The horizon is at most 7 days and {_MOST_STEPS:,} steps, not {self.horizon / 3600:g} h.")
        if wrong := [level for level in self.quantiles if not 0 < level < 1]:
            raise InputError(f"A quantile lies between 0 and 1, such as 0.9, not {wrong[0]:g}.")
        if self.paths > _MOST_PATHS:
            raise InputError(f"At most {_MOST_PATHS:,} sample paths can be drawn, not {self.paths:,}.")

    @property
    def steps(self) -> int:
        return self.horizon // self.step


def predict(
    record: Record, kind: Kind, around: Surroundings, knowledge: Knowledge, question: Question, seed: int = 0
) -> Forecast:
    """`seed` sets the part of the sample paths that is the series' own."""
    grid, origin = knowledge.grid, question.origin
    begin = grid.floor(origin)
    steps = -((begin - origin - question.horizon) // grid.step)
    coarser = question.step > grid.step and bool(question.quantiles)
    paths = max(question.paths, _PATHS_FOR_QUANTILES * coarser)

    # Readings from within the step under way stand in for all of it, so that the next steps use them.
    begun = bool(np.isfinite(record.before(origin, begin, origin)).any())
    first = begin + begun * grid.step
    frame = build_frame(record, kind, grid, around, origin=origin, begin=first, days=0, steps=max(steps - begun, 1))
    origins, targets = np.full(len(frame.ahead), frame.now), frame.ahead
    if begun:
        origins, targets = np.append(frame.previous, origins), np.append(frame.previous, targets)
    curves = _curves(Past(frame), origins, targets, knowledge, question.quantiles, paths, seed)
    if begun:
        curves[:, :1] = _rest_of_step(record, kind, curves[:, :1], begin, origin, knowledge)
    curves = _resampled(curves, origin - begin, grid.step, question)
    if kind is Kind.SOLAR and around.clear_sky and question.step < grid.step:
        curves *= around.clear_sky(origin, question.steps, question.step) > 0
    if kind.is_power:
        curves = np.clip(curves, 0, around.ceiling)
    mean, quantiles, drawn = np.split(curves, [1, 1 + len(question.quantiles)])
    if coarser:
        quantiles = np.quantile(drawn, question.quantiles, axis=0)
    return Forecast(mean[0], quantiles, drawn[: question.paths])


def _curves(
    past: Past,
    origins: Integers,
    targets: Integers,
    knowledge: Knowledge,
    levels: tuple[float, ...],
    paths: int,
    seed: int,
) -> Floats:
    """The mean, then the quantiles, then the paths, at the series' own step."""
    frame = past.frame

    def by(ensemble: Ensemble) -> Floats:
        features = past.features(origins, targets, ensemble.models.informed)
        floor = 0 if frame.kind.is_power else -np.inf
        each = np.clip(ensemble.models.predict(features, bool(levels or paths)), floor, features.ceiling)
        mean, median = np.einsum("csm,ms->cs", ensemble.weights[:, lead_groups(features.lead_hours)], each)
        if not levels and not paths:
            return np.asarray(mean[None])

        def at(scores: Floats) -> Floats:
            values = ensemble.spread.values(median, features.scatter, features.lead_hours, scores)
            return np.asarray(np.clip(values, floor, features.ceiling))

        curves = [mean, at(np.tile(normal_scores(levels)[:, None], len(mean)))]
        if paths:
            number, leads = frame.first + frame.now, targets - origins
            drawn = at(ensemble.spread.draw(number, frame.grid.per_day, leads, paths, seed))
            # The spread is built around the median. A plan on the paths must expect what a plan on the mean does.
            implied = at(np.tile(_EVEN_SCORES[:, None], len(mean))).mean(axis=0)
            if frame.kind.is_power:
                share = np.divide(mean, implied, out=np.ones(len(mean)), where=implied > mean)
                drawn, implied = drawn * share, implied * share
            curves.append(np.clip(drawn + mean - implied, floor, features.ceiling))
        return np.vstack(curves)

    if knowledge.informed is None or frame.driver is None:
        return by(knowledge.blind)
    covered = np.isfinite(frame.driver[targets])
    return by(knowledge.informed) if covered.all() else np.where(covered, by(knowledge.informed), by(knowledge.blind))


def _rest_of_step(record: Record, kind: Kind, curves: Floats, begin: int, origin: int, knowledge: Knowledge) -> Floats:
    """Move the forecast of the step under way towards the last reading, as far as readings have lately persisted.

    For a first-order process the correlation of neighbours is 1 − (their mean squared difference) / (twice the
    variance); two readings a step apart give the latter. The prior of 0.7 counts as four readings.
    """
    per_step = knowledge.grid.step // record.cell_seconds
    cells = record.before(origin, begin, origin)
    fine = record.readings_since(begin - 2 * DAY, begin).reshape(-1, per_step)
    near, far = np.diff(fine, axis=1).ravel() ** 2, np.diff(fine, axis=0).ravel() ** 2
    near, far = near[np.isfinite(near)], far[np.isfinite(far)]
    persistence = 0.7
    if len(near) and len(far) and far.mean() > 0:
        persistence = (len(near) * max(1 - near.mean() / far.mean(), 0) + 4 * persistence) / (len(near) + 4)
    latest = cells[np.isfinite(cells)][-1]
    if kind is Kind.SOLAR and curves[0, 0] == 0:
        return curves
    mean = curves[0] + persistence * (latest - curves[0])
    return np.asarray(mean + (curves - curves[0]) * np.sqrt(1 - persistence**2))


def _resampled(curves: Floats, offset: int, step: int, question: Question) -> Floats:
    """The means over the question's steps, the first of which starts `offset` seconds into the curves."""
    edges = offset + question.step * np.arange(question.steps + 1)
    first, last = edges[:-1] // step, (edges[1:] - 1) // step
    if np.array_equal(first, last):
        return curves[:, first]
    sums = np.hstack([np.zeros((len(curves), 1)), np.cumsum(curves, axis=1)])
    whole = np.minimum(edges // step, curves.shape[1] - 1)
    return np.asarray(np.diff(sums[:, whole] * step + curves[:, whole] * (edges - whole * step)) / question.step)
