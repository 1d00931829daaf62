"""What to expect of a series at a time of day of which its last four weeks say nothing."""

from collections.abc import Sequence

import numpy as np

from hubloop.arrays import Floats
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR, wall_seconds
from hubloop_forecast.cleaning import cleaned
from hubloop_forecast.frame import Signal
from hubloop_forecast.kinds import Kind
from hubloop_forecast.record import Record

# A stand-in for a home of about 3,500 kWh a year, in kW, by the local hour.
_HOUSEHOLD = np.interp(np.arange(24), [0, 3, 5, 8, 12, 15, 19, 23], [0.27, 0.2, 0.21, 0.43, 0.48, 0.41, 0.65, 0.36])
_STAND_INS = {
    Kind.LOAD: ("a stand-in household of 3,500 kWh a year", _HOUSEHOLD),
    Kind.THERMAL: ("a stand-in of 1 kW", np.full(24, 1.0)),
    Kind.TEMPERATURE: ("a stand-in of 10 °C", np.full(24, 10.0)),
}


def stand_in(kind: Kind) -> tuple[str, Floats] | None:
    """Its description, and its value at each local hour."""
    return _STAND_INS.get(kind)


def usual_day(record: Record, kind: Kind, origin: int, timezone: str) -> Floats | None:
    """The mean at each local hour of the latest readings. NaN for an hour without any."""
    starts, values = record.last_known(origin)
    if not len(starts):
        return None
    values = cleaned(values, record.cell_seconds, kind)
    hours = (wall_seconds(starts, timezone) % DAY // HOUR)[np.isfinite(values)]
    counts = np.bincount(hours, minlength=24)
    sums = np.bincount(hours, values[np.isfinite(values)], minlength=24)
    return sums / np.where(counts > 0, counts, np.nan) if counts.any() else None


def completed(day: Floats, typical: Floats | None) -> Floats:
    """A usual day whose missing hours follow the `typical` one at the day's own level, or else are interpolated."""
    seen = np.flatnonzero(np.isfinite(day))
    if typical is None or not typical[seen].all():
        return np.asarray(np.interp(np.arange(24), seen, day[seen], period=24))
    return np.where(np.isfinite(day), day, typical * day[seen].sum() / typical[seen].sum())


def typical_of(days: Sequence[Floats]) -> Floats:
    """The mean shape of several series at their median level, so that one large member does not set the level."""
    levels = np.array([day.mean() for day in days])
    shapes = [day / level for day, level in zip(days, levels, strict=True) if level > 0]
    return np.asarray(np.mean(shapes, axis=0) * np.median(levels[levels > 0])) if shapes else np.zeros(24)


def by_local_hour(day: Floats, timezone: str) -> Signal:
    def means(start: int, count: int, step: int) -> Floats:
        starts = start + step * np.arange(count, dtype=np.int64)
        cells = np.arange(start - start % 900, start + count * step, 900, dtype=np.int64)
        return Series(int(cells[0]), 900, day[wall_seconds(cells, timezone) % DAY // HOUR]).means(starts, starts + step)

    return means
