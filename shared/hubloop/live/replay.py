"""Series moved onto a time that they do not cover, as stand-ins for the present."""

import numpy as np

from hubloop.community.inputs import Inputs
from hubloop.series.series import Series
from hubloop.times import DAY

_PAST_SECONDS = 56 * DAY


def replayed(inputs: Inputs, start: int, end: int) -> Inputs:
    """Each series in use that does not reach from `start` to `end` is repeated until it does, with a note."""
    moved = {
        name: _repeated(series, start - _PAST_SECONDS, end)
        for name in inputs.series_in_use()
        if (series := inputs.series[name]).start > start or series.end < end
    }
    if not moved:
        return inputs
    note = f"Stand-in data: {len(moved)} of the series do not cover this time, and are replayed."
    return Inputs(inputs.community, {**inputs.series, **moved}, (*inputs.notes, note))


def _repeated(series: Series, start: int, end: int) -> Series:
    """By 52 weeks, or else by whole weeks or days, so that season, weekday and hour are kept as far as can be."""
    step, length = series.step_seconds, series.end - series.start
    unit = next((unit for unit in (364 * DAY, 7 * DAY, DAY) if length >= unit and unit % step == 0), step)
    first, last = (start - series.start) // step, -((series.start - end) // step)
    positions = np.arange(first, last)
    inside = (positions >= 0) & (positions < len(series.values))
    values = series.values[np.where(inside, positions, positions % (length // unit * unit // step))]
    return Series(series.start + first * step, step, values, series.unit)
