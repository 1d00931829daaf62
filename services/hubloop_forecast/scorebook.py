"""Forecasts that the models made before they saw the outcome, kept for six weeks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hubloop.arrays import Floats, Integers
from hubloop.times import HOUR
from hubloop_forecast.features import LONGEST_LEAD_HOURS, Past
from hubloop_forecast.frame import Frame
from hubloop_forecast.models import NAMES, Models

SCORED_DAYS = 42
_ORIGIN_SPACING = 3 * HOUR


@dataclass(frozen=True, eq=False)
class Scorebook:
    origins: Integers
    """By the grid's numbers."""
    forecasts: NDArray[np.float32]
    """By model, origin and lead. NaN where there was nothing to forecast."""
    scatter: NDArray[np.float32]
    """`Features.scatter`, by origin and lead."""

    @classmethod
    def empty(cls, step: int) -> "Scorebook":
        forecasts, scatter = (np.empty((rows, 0, lead_count(step)), dtype=np.float32) for rows in (len(NAMES), 2))
        return cls(np.empty(0, dtype=np.int64), forecasts, scatter)

    def outcomes(self, frame: Frame) -> Floats:
        """What came about, by origin and lead. NaN where that is not known yet."""
        targets = self.origins[:, None] + np.arange(self.forecasts.shape[2]) - frame.first
        return np.asarray(np.append(frame.values[: frame.now], np.nan)[np.clip(targets, -1, frame.now)])


def lead_count(step: int) -> int:
    return LONGEST_LEAD_HOURS * HOUR // step


def extended(book: Scorebook, past: Past, models: Models, since: int) -> Scorebook:
    """Add what `models` forecast from the origins since a position, which they must not have been fitted beyond."""
    frame, leads = past.frame, lead_count(past.frame.grid.step)
    known = np.flatnonzero(np.isfinite(frame.values))
    begun = int(known[0]) + frame.grid.per_day if len(known) else frame.now
    origins = np.arange(max(since, begun, past.earliest_origin), frame.now)
    origins = origins[(origins + frame.first) % max(_ORIGIN_SPACING // frame.grid.step, 1) == 0]
    forecasts = np.empty((len(NAMES), len(origins), leads), dtype=np.float32)
    scatter = np.empty((2, len(origins), leads), dtype=np.float32)
    # Batches of this size stay within the processor's cache.
    batch = max(6000 // leads, 1)
    for begin in range(0, len(origins), batch):
        some = origins[begin : begin + batch]
        targets = (some[:, None] + np.arange(leads)).ravel()
        features = past.features(np.repeat(some, leads), targets, models.informed)
        made = np.clip(models.predict(features), 0 if frame.kind.is_power else -np.inf, features.ceiling)
        made[:, ~features.active] = np.nan
        if models.informed and frame.driver is not None:
            made[:, np.isnan(frame.driver[targets])] = np.nan
        forecasts[:, begin : begin + batch] = made.reshape(len(NAMES), -1, leads)
        scatter[:, begin : begin + batch] = features.scatter.reshape(2, -1, leads)
    kept = book.origins >= frame.first + frame.now - SCORED_DAYS * frame.grid.per_day
    return Scorebook(
        np.concatenate([book.origins[kept], origins + frame.first]),
        np.concatenate([book.forecasts[:, kept], forecasts], axis=1),
        np.concatenate([book.scatter[:, kept], scatter], axis=1),
    )
