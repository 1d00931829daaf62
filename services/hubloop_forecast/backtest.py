"""Forecasts from one past midnight after another, each scored against what came about."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.errors import InputError
from hubloop.times import DAY, day_span, local, local_text
from hubloop_forecast.drivers import step_means
from hubloop_forecast.predicting import Question
from hubloop_forecast.sets import ForecastSet

SCORED_LEVELS = (0.1, 0.5, 0.9)


@dataclass(frozen=True, eq=False)
class Backtest:
    """Arrays by origin and lead. `actual` is NaN at the steps that cannot be scored."""

    origins: Integers
    step: int
    levels: tuple[float, ...]
    actual: Floats
    mean: Floats
    quantiles: Floats
    """By level first."""
    yesterday: Floats
    last_week: Floats

    def quantile(self, level: float) -> Floats:
        return np.asarray(self.quantiles[self.levels.index(level)])

    @property
    def baseline(self) -> str:
        """The one with the smaller error over the whole test."""
        return min(("yesterday", "last_week"), key=lambda name: _mean(np.abs(self.actual - getattr(self, name))))

    def scores(self, leads: slice | int = slice(None)) -> dict[str, float]:
        """Absolute errors are those of the median, which is the forecast that minimises them; `rmse` and `bias` are
        those of the mean. Coverage leaves out the steps that were certain and came true, such as a roof's nights."""
        actual, mean, quantiles = self.actual[:, leads], self.mean[:, leads], self.quantiles[:, :, leads]
        low, median, high = (self.quantile(level)[:, leads] for level in SCORED_LEVELS)
        levels = np.reshape(self.levels, (-1,) + (1,) * actual.ndim)
        mae = _mean(np.abs(actual - median))
        baseline = _mean(np.abs(actual - getattr(self, self.baseline)[:, leads]))
        margin = 1e-9 * (1 + np.abs(actual))
        inside = (actual >= low - margin) & (actual <= high + margin)
        in_doubt = np.isfinite(actual) & ~(inside & (high - low <= margin))
        return {
            "mae": mae,
            "baseline_mae": baseline,
            "skill": 1 - mae / baseline if baseline > 1e-12 else np.nan,
            "coverage_80": _mean(inside[in_doubt].astype(float)),
            "pinball_loss": _mean(np.maximum(levels * (actual - quantiles), (levels - 1) * (actual - quantiles))),
            "mae_of_mean": _mean(np.abs(actual - mean)),
            "rmse": _mean((actual - mean) ** 2) ** 0.5,
            "bias": _mean(mean - actual),
        }


def backtest(
    forecasts: ForecastSet,
    name: str,
    days: int,
    question: Question,
    whole_days: bool,
    on_progress: Callable[[float], object] = lambda _: None,
) -> Backtest:
    """Over the last `days` whole local days before the question's origin.

    With `whole_days` each forecast ends at the next midnight, be that 23 or 25 hours away.
    """
    zone, record, step = forecasts.locality.calendar.timezone, forecasts.forecasters[name].record, question.step
    if (span := record.span_before(question.origin)) is None:
        raise InputError(f"'{name}' has no readings before {local_text(question.origin, zone)}, so nothing to score.")
    today = local(question.origin, zone).date()
    possible = (today - local(span[0] + 2 * DAY - 1, zone).date()).days
    if days > possible:
        raise InputError(
            f"'{name}' starts at {local_text(span[0], zone)}, and a forecast needs a day before it to be compared "
            f"with. That leaves {max(possible, 0)} days to backtest before {today}, not {days}."
        )
    spans = [day_span(today - timedelta(back), zone) for back in range(days, 0, -1)]
    counts = [-((start - end) // step) if whole_days else question.steps for start, end in spans]
    levels = tuple(sorted({*question.quantiles, *SCORED_LEVELS}))
    curves = np.full((4 + len(levels), days, max(counts)), np.nan)
    truth = record.series_before(question.origin, spans[0][0] - 8 * DAY)
    for index, ((origin, _), count) in enumerate(zip(spans, counts, strict=True)):
        on_progress(index / days)
        made = forecasts.forecast(Question(origin, count * step, step, levels), [name])[name]
        starts = origin + step * np.arange(count, dtype=np.int64)
        earlier = [starts - period * ((starts + step - 1 - origin) // period + 1) for period in (DAY, 7 * DAY)]
        yesterday, last_week = (truth.means(moved, moved + step) for moved in earlier)
        # Where one baseline meets a gap the other stands in, so that all are scored on the same steps.
        yesterday, last_week = _filled(yesterday, last_week), _filled(last_week, yesterday)
        actual = np.where(np.isfinite(yesterday), step_means(truth, origin, count, step), np.nan)
        curves[:, index, :count] = [actual, made.mean, yesterday, last_week, *made.quantiles]
    if np.isnan(curves[0]).all():
        raise InputError(f"'{name}' has no readings in the {days} days before {today}, so nothing to score.")
    origins = np.array([start for start, _ in spans], dtype=np.int64)
    return Backtest(origins, step, levels, curves[0], curves[1], curves[4:], curves[2], curves[3])


def _filled(values: Floats, others: Floats) -> Floats:
    return np.where(np.isfinite(values), values, others)


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan
