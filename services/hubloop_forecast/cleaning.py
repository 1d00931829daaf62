"""Readings that a meter gave but that nobody should learn from."""

import numpy as np

from hubloop.arrays import Floats
from hubloop.times import DAY, HOUR
from hubloop_forecast.kinds import Kind

_STUCK_SECONDS = 6 * HOUR
_HABIT_SECONDS = 28 * DAY
# A reading this many times the 99th percentile is a glitch, such as a register that rolled over.
_GLITCH_FACTOR = 25
_IDLE_SHARE = 0.03
_OUTAGE_SECONDS = 4 * DAY


def cleaned(values: Floats, step: int, kind: Kind) -> Floats:
    """The values with gaps in place of glitches and stuck stretches."""
    if not kind.is_power:
        return values
    values = np.maximum(values, 0.0)
    running = values[values > 0]
    if len(running) >= 24:
        rank = min(int(0.99 * len(running)), len(running) - 3)
        peak = np.partition(running, rank)[rank]
        values[values > _GLITCH_FACTOR * peak] = np.nan
        if kind is Kind.SOLAR:
            _hide_outages(values, step, peak)
    for start, end in _stuck_runs(values, step, kind):
        values[start:end] = np.nan
    return values


def _hide_outages(values: Floats, step: int, peak: float) -> None:
    """Days on which a plant gave next to nothing say little about it once it is back."""
    producing = np.concatenate([[-1], np.flatnonzero(values > _IDLE_SHARE * peak)])
    for index in np.flatnonzero(np.diff(producing) * step > _OUTAGE_SECONDS):
        values[producing[index] + 1 : producing[index + 1]] = np.nan


def _stuck_runs(values: Floats, step: int, kind: Kind) -> list[tuple[int, int]]:
    """Long runs of one value, unless such runs are the series' habit: nights, weekends, a constant load."""
    borders = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    long = np.diff(borders) >= max(_STUCK_SECONDS // step, 3)
    if not long.any():
        return []
    starts, ends = borders[:-1][long], borders[1:][long]
    lengths, levels = ends - starts, values[starts]
    near = np.abs(starts[:, None] - starts) * step <= _HABIT_SECONDS
    alike = near & (2 * lengths >= lengths[:, None]) & (levels == levels[:, None])
    known = np.flatnonzero(np.isfinite(values))
    suspect = (alike.sum(axis=1) < 3) & (2 * lengths < min(len(known), _HABIT_SECONDS // step))
    if kind is Kind.WIND:
        suspect &= levels < np.nanmax(values)
    # A zero may be true, of an empty house or a plant that is off. It is doubted only once the series is back.
    outage = (ends <= known[-1]) & (lengths * step > DAY) & (kind in (Kind.LOAD, Kind.SOLAR))
    suspect &= (levels > 0) | outage
    return list(zip(starts[suspect].tolist(), ends[suspect].tolist(), strict=True))
