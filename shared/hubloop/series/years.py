"""Laying a typical year onto a time axis, and moving a series to another year."""

import math

import numpy as np

from hubloop.arrays import Integers
from hubloop.series.limits import MAX_ROWS, check_size
from hubloop.series.options import Alignment
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR, local, standard_offset, wall_instants, wall_seconds

_WEEK = 7 * DAY


def _years_of(wall: Integers) -> Integers:
    return np.asarray(wall.astype("M8[s]").astype("M8[Y]"), dtype=np.int64) + 1970


def _moved(wall: Integers, years: Integers | int) -> Integers:
    """The same month, day and time so many years on. 29 February becomes the 28th where there is none."""
    months = wall.astype("M8[s]").astype("M8[M]")
    within = wall - months.astype("M8[s]").astype(np.int64)
    first, following = ((months + 12 * years + more).astype("M8[s]").astype(np.int64) for more in (0, 1))
    moved: Integers = first + within
    return np.where(moved < following, moved, moved - DAY)


def _sampled(series: Series, start: int, step: int, sources: Integers) -> Series:
    return Series(start, step, series.means(sources, sources + step), series.unit)


def lay_typical_year(series: Series, offset: int, start: int, end: int) -> Series:
    """By month, day and hour on a clock that is always `offset` ahead of UTC, over at least the span given."""
    step = math.gcd(series.step_seconds, DAY)
    start -= (start - series.start) % step
    check_size("The time axis", (end - start) // step, MAX_ROWS, "steps")
    wall = np.arange(start, end, step, dtype=np.int64) + offset
    year = _years_of(np.array([(series.start + series.end) // 2]))
    sources = _moved(wall, year - _years_of(wall)) - offset
    # A year that starts an hour off midnight wraps around.
    if (length := series.end - series.start) >= 365 * DAY:
        sources = series.start + (sources - series.start) % length
    return _sampled(series, start, step, sources)


def move_to_year(series: Series, year: int, align: Alignment, zone: str) -> Series:
    """The series that starts in `year`.

    By `date`, month, day and the sun's hour stay. By `weekday`, the weekday and the clock's hour stay, and the date
    moves by up to three days; the days that this leaves open at one end are taken from the week beside them.
    """
    # An export in another zone may start a few hours before its year.
    own = local(series.start + min(DAY, (series.end - series.start) // 2), zone).year
    if own == year:
        return series
    step = math.gcd(series.step_seconds, HOUR)
    ends = np.array([series.start, series.end - step])
    if align == "date":
        offset = standard_offset(zone, own)
        start, last = (_moved(ends + offset, year - own) - offset).tolist()
        wall = np.arange(start, max(start, last) + step, step, dtype=np.int64) + offset
        sources = _moved(wall, own - year) - offset
        return _sampled(series, start, step, np.where(sources < series.start, sources + DAY, sources))
    own_wall = wall_seconds(ends, zone)
    new_wall = _moved(own_wall, year - own)
    shift = round(int(new_wall[0] - own_wall[0]) / _WEEK) * _WEEK
    if series.end - series.start < _WEEK:
        # Too short to fill the same dates, so it moves as a whole.
        middle = _years_of(np.array([own_wall[0] + shift + min(DAY, (series.end - series.start) // 2)]))[0]
        shift += int(year - middle) * _WEEK
        new_wall = own_wall + shift
    start, last = wall_instants(new_wall, zone)[0].tolist()
    wall = wall_seconds(np.arange(start, last + step, step, dtype=np.int64), zone) - shift
    wall += _WEEK * (wall < own_wall[0]) - _WEEK * (wall > own_wall[1])
    return _sampled(series, start, step, wall_instants(wall, zone)[0])
