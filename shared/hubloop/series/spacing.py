"""From stamps to the intervals that they stand for, and from those to even steps."""

from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.series.limits import MAX_ROWS, check_size
from hubloop.times import DAY, HOUR, wall_instants, wall_seconds

_USUAL_STEPS = np.array([10, 15, 30, 60, 120, 300, 600, 900, 1200, 1800, HOUR])
# So many equal distances in a row are a step of their own, and not a run of gaps.
_STEADY = 12


class UnevenError(ValueError):
    """The stamp at `index` fits no step."""

    def __init__(self, index: int) -> None:
        self.index = index


@dataclass(frozen=True, eq=False)
class Intervals:
    starts: Integers
    ends: Integers
    values: Floats


def usual_step(instants: Integers) -> int:
    distances = np.diff(instants)
    if not (distances := distances[distances > 0]).size:
        return 0
    middle = int(np.quantile(distances, 0.5, method="lower"))
    close = int(_USUAL_STEPS[np.abs(_USUAL_STEPS - middle).argmin()])
    return close if abs(close - middle) <= close / 10 else middle


def snapped(instants: Integers) -> Integers:
    """Stamps that a logger wrote a moment early or late, put on their step."""
    if (step := usual_step(instants)) not in _USUAL_STEPS:
        return instants
    rounded = (instants + step // 2) // step * step
    is_close = np.abs(rounded - instants).max() <= min(step / 10, 120)
    return rounded if is_close and np.array_equal(np.diff(rounded) > 0, np.diff(instants) > 0) else instants


def intervals(instants: Integers, stated: Floats, at_end: bool, zone: str) -> tuple[Integers, Integers]:
    """The start and the end of each row. `stated` holds the lengths that the file gives. Raises UnevenError."""
    if (other := _by_calendar(instants, zone, -1 if at_end else 1)) is not None:
        return (other, instants) if at_end else (instants, other)
    if not at_end:
        return instants, instants + _lengths(instants, stated)
    try:
        return instants - _lengths(-instants[::-1], stated[::-1])[::-1], instants
    except UnevenError as error:
        raise UnevenError(len(instants) - 1 - error.index) from None


def _by_calendar(instants: Integers, zone: str, direction: int) -> Integers | None:
    """The other end of rows that are local days, weeks or months, whose lengths vary."""
    if len(instants) < 2 or np.diff(instants).min() < DAY - HOUR:
        return None
    day, second = np.divmod(wall_seconds(instants, zone), DAY)
    if np.ptp(second):
        # Local days that are stamped on another clock.
        if (
            np.median(distances := np.diff(instants)) != DAY
            or not np.isin((distances + HOUR) % DAY, (0, HOUR, 2 * HOUR)).all()
        ):
            return None
        lengths = np.where(distances <= DAY + HOUR, distances, DAY)
        moves: Integers = np.append(lengths, DAY) if direction > 0 else -np.append(DAY, lengths)
        return instants + moves
    months = day.astype("M8[D]").astype("M8[M]")
    if (months.astype("M8[D]").astype(np.int64) == day).all():
        other = (months + direction * np.diff(months).min()).astype("M8[D]").astype(np.int64)
    elif (np.diff(day) % np.diff(day).min()).any():
        return None
    else:
        other = day + direction * np.diff(day).min()
    return wall_instants(other * DAY + second, zone)[0]


def _lengths(instants: Integers, stated: Floats) -> Integers:
    distances = np.diff(instants)
    if not len(distances):
        if np.isnan(stated[0]):
            raise UnevenError(0)
        return stated.astype(np.int64)
    run = np.cumsum(np.append(0, np.diff(distances) != 0))
    # An end stamp counts only where the next row bears it out: around the clock changes many are wrong.
    is_sure = (stated[:-1] == distances) | ((np.bincount(run)[run] >= _STEADY) & ~(stated[:-1] < distances))
    if is_sure.any():
        latest = np.maximum.accumulate(np.where(is_sure, np.arange(len(distances)), is_sure.argmax()))
        lengths = np.append(distances[latest], distances[latest[-1]])
        if 0 < stated[-1] < lengths[-1]:
            lengths[-1] = stated[-1]
    else:
        sizes, counts = np.unique(
            np.append(distances, stated[np.isfinite(stated)].astype(np.int64)), return_counts=True
        )
        lengths = np.full(len(instants), sizes[counts >= counts.max() / 3][0])
    if (wrong := (distances < lengths[:-1]) | (distances % lengths.min() != 0)).any():
        raise UnevenError(int(wrong.argmax()) + 1)
    return lengths


def evenly(found: Intervals, is_amount: bool, name: str) -> tuple[int, int, Floats]:
    """The start, the step and the values. A long interval is held, or if it has an amount, shared out."""
    start, lengths = int(found.starts[0]), found.ends - found.starts
    step = int(np.gcd(np.gcd.reduce(found.starts - start), np.gcd.reduce(lengths)))
    check_size(f"From its first stamp to its last, {name}", (int(found.ends[-1]) - start) // step, MAX_ROWS, "steps")
    counts = lengths // step
    values = np.full((found.ends[-1] - start) // step, np.nan)
    positions = np.repeat((found.starts - start) // step - (np.cumsum(counts) - counts), counts) + np.arange(
        counts.sum()
    )
    values[positions] = np.repeat(found.values / counts if is_amount else found.values, counts)
    return start, step, values


def resampled(found: Intervals, step: int, is_amount: bool, zone: str, name: str) -> Intervals:
    """The whole steps within the intervals, with their mean or their amount. One that touches a gap is a gap."""
    ahead = int(wall_seconds(found.starts[:1], zone)[0] - found.starts[0])
    first = -(-(int(found.starts[0]) + ahead) // step) * step - ahead
    check_size(name, (int(found.ends[-1]) - first) // step, MAX_ROWS, "steps")
    edges = np.arange(first, found.ends[-1] + 1, step, dtype=np.int64)
    lengths = found.ends - found.starts

    def within_steps(amounts: Floats) -> Floats:
        totals = np.append(0, np.cumsum(amounts))
        points = np.column_stack([found.starts, found.ends]).ravel()
        at_edges: Floats = np.interp(edges, points, np.column_stack([totals[:-1], totals[1:]]).ravel())
        return np.diff(at_edges)

    values = within_steps(np.nan_to_num(found.values) * (1 if is_amount else lengths / step))
    values[within_steps(np.isfinite(found.values) * lengths.astype(np.float64)) < step - 0.5] = np.nan
    return Intervals(edges[:-1], edges[1:], values)
