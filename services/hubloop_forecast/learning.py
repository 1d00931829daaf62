"""What has been learnt about a series, and its daily renewal."""

from dataclasses import dataclass, replace

import numpy as np

from hubloop.arrays import Floats
from hubloop.times import DAY, HOUR
from hubloop_forecast.days import Grid
from hubloop_forecast.features import Past
from hubloop_forecast.frame import Surroundings, build_frame
from hubloop_forecast.kinds import Kind
from hubloop_forecast.models import Models, fit_models
from hubloop_forecast.record import KEPT_DAYS, Record
from hubloop_forecast.scorebook import SCORED_DAYS, Scorebook, extended, lead_count
from hubloop_forecast.spread import Spread, calibrate
from hubloop_forecast.weighing import lead_groups, weigh

_HELD_OUT_DAYS = 28
_REFIT_DAYS = 21


@dataclass(frozen=True, eq=False)
class Ensemble:
    models: Models
    book: Scorebook
    weights: Floats
    """For the mean and for the median, by lead group and model."""
    spread: Spread


@dataclass(frozen=True, eq=False)
class Knowledge:
    """A cache: `learn` rebuilds it from the record."""

    grid: Grid
    as_of: int
    """Nothing at or after this instant went into it."""
    fitted_at: int
    history_days: float
    """How much history the models were fitted on."""
    with_trees: bool
    blind: Ensemble
    informed: Ensemble | None
    """For the steps that a weather forecast covers."""

    def is_due(self, origin: int) -> bool:
        """Whether a day has passed, or a few hours for a series that is new."""
        return origin - self.as_of >= (DAY if self.history_days >= 2 else 6 * HOUR)


def learn(
    record: Record, kind: Kind, around: Surroundings, origin: int, with_trees: bool, earlier: Knowledge | None = None
) -> Knowledge:
    """Score the `earlier` models on what has happened since, weigh and calibrate them anew, and refit when it is time.

    With nothing earlier, the last four weeks are first held out, so that the scores come from unseen data.
    """
    grid = _grid(record, kind, around, origin)
    if earlier and not _carries_over(earlier, grid, origin, with_trees, around.informed):
        earlier = None
    known = np.isfinite(record.before(origin, origin - KEPT_DAYS * DAY, origin))
    history_days = int(known.sum()) * record.cell_seconds / DAY
    reach_days = int(np.maximum.accumulate(known).sum()) * record.cell_seconds // DAY
    refit = earlier is None or origin - earlier.fitted_at >= min(_REFIT_DAYS, earlier.history_days / 4) * DAY - HOUR
    days = reach_days + 2 if refit else SCORED_DAYS + 2
    steps = lead_count(grid.step) + grid.per_day
    past = Past(
        build_frame(record, kind, grid, around, origin=origin, begin=grid.floor(origin), days=days, steps=steps)
    )
    frame = past.frame

    def renewed(ensemble: Ensemble | None, informed: bool) -> Ensemble:
        if earlier and ensemble:
            since = int(grid.numbers(grid.floor(earlier.as_of), 1)[0]) - frame.first
            models, book = ensemble.models, ensemble.book
        else:
            end = int(np.flatnonzero(np.isfinite(frame.values)).max(initial=0)) + 1
            since = end - int(min(_HELD_OUT_DAYS, max(history_days / 3, 3)) * grid.per_day)
            models, book = fit_models(past, max(since, 1), informed, with_trees), Scorebook.empty(grid.step)
        book = extended(book, past, models, since)
        if refit:
            models = fit_models(past, frame.now, informed, with_trees)
        return _judged(models, book, book.outcomes(frame), frame.first + frame.now, grid)

    blind = renewed(earlier.blind if earlier else None, False)
    informed = renewed(earlier.informed if earlier else None, True) if around.informed else None
    if earlier and not refit:
        return replace(earlier, as_of=origin, blind=blind, informed=informed)
    return Knowledge(grid, origin, origin, history_days, with_trees, blind, informed)


def unlearnt(record: Record, kind: Kind, around: Surroundings, origin: int) -> Knowledge:
    """What serves at no cost until there has been time to learn: the profile of earlier days, and the physics."""
    grid = _grid(record, kind, around, origin)
    book = Scorebook.empty(grid.step)
    outcomes = np.empty(book.forecasts.shape[1:])
    blind, informed = (_judged(Models(informed), book, outcomes, 0, grid) for informed in (False, True))
    return Knowledge(grid, origin, origin, 0.0, False, blind, informed if around.informed else None)


def _grid(record: Record, kind: Kind, around: Surroundings, origin: int) -> Grid:
    step = record.step_at(origin)
    return Grid(step, record.anchor, around.calendar.timezone, kind.follows_people and step <= HOUR)


def _carries_over(earlier: Knowledge, grid: Grid, origin: int, with_trees: bool, informed: bool) -> bool:
    same_models = earlier.grid == grid and earlier.with_trees == with_trees and bool(earlier.informed) == informed
    return same_models and 0 <= origin - earlier.as_of <= _REFIT_DAYS * DAY


def _judged(models: Models, book: Scorebook, outcomes: Floats, number: int, grid: Grid) -> Ensemble:
    age_days = (number - book.origins) / grid.per_day
    lead_hours = np.arange(outcomes.shape[1]) * grid.step / HOUR
    weights = weigh(outcomes - book.forecasts, age_days, lead_hours)
    medians = np.einsum("mol,lm->ol", book.forecasts, weights[1, lead_groups(lead_hours)])
    spread = calibrate(outcomes - medians, medians, book.scatter.astype(float), book.origins, age_days, lead_hours)
    return Ensemble(models, book, weights, spread)
