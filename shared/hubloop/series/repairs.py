"""Gaps, and meters that count up. Every repair is described in a note."""

import numpy as np

from hubloop.arrays import Flags, Floats, Integers
from hubloop.series.options import GapRule
from hubloop.series.spacing import Intervals
from hubloop.spelling import counted
from hubloop.times import local_text

_MOST_PLACES = 5


def places(instants: Integers, zone: str) -> str:
    more = len(instants) - _MOST_PLACES
    return ", ".join(local_text(at, zone) for at in instants[:_MOST_PLACES]) + (
        f" and {more:,} more" if more > 0 else ""
    )


def gaps_text(missing: Flags, start: int, step: int, zone: str) -> str:
    """`2 intervals, from 2026-01-05 02:00 to 2026-01-05 04:00`."""
    edges = start + step * np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    spans = [f"from {local_text(since, zone)} to {local_text(until, zone)}" for since, until in edges[:_MOST_PLACES]]
    more = f", and in {counted(len(edges) - _MOST_PLACES, 'more place')}" if len(edges) > _MOST_PLACES else ""
    return f"{counted(int(missing.sum()), 'interval')}, {', '.join(spans)}{more}"


def filled(values: Floats, start: int, step: int, rule: GapRule, zone: str) -> tuple[Floats, list[str]]:
    """Interpolation fills only between values. What is missing at either end stays so."""
    missing = np.isnan(values)
    if rule == "refuse" or not missing.any() or (missing.all() and rule != "zero"):
        return values, []
    if rule == "zero":
        return np.where(missing, 0.0, values), [f"Filled with zero: {gaps_text(missing, start, step, zone)}."]
    positions = np.arange(len(values))
    result = np.interp(positions, positions[~missing], values[~missing], left=np.nan, right=np.nan)
    repaired = missing & np.isfinite(result)
    return result, [f"Interpolated: {gaps_text(repaired, start, step, zone)}."] if repaired.any() else []


def meter_amounts(instants: Integers, readings: Floats, zone: str) -> tuple[Intervals, list[str]]:
    """What a meter counted from each reading to the next. NaN where a fall hides that."""
    known = np.isfinite(readings)
    instants, readings = instants[known], readings[known]
    rises = np.diff(readings)[np.diff(readings) > 0]
    typical = float(np.median(rises)) if len(rises) else 0.0
    is_false = _dropouts(readings, typical)
    notes = (
        [f"Left out readings that fall and come back, at {places(instants[is_false], zone)}."] if is_false.any() else []
    )
    instants, readings = instants[~is_false], readings[~is_false]
    before, after = readings[:-1], readings[1:]
    amounts, fell = after - before, after < before
    most = 3 * amounts.max(initial=0)
    overflow = 10 ** np.ceil(np.log10(np.maximum(before, 1))) - before + after
    rolled = fell & (before > 900) & (overflow <= most) & (before > 100 * most)
    reset = fell & ~rolled & (after >= 0) & (after <= most) & (after <= before / 2)
    amounts = np.select([rolled, reset, fell], [overflow, after, np.nan], amounts)
    for rows, what in (
        (rolled, "The meter rolled over"),
        (reset, "The meter was reset, and is taken to have started from zero,"),
        (fell & ~rolled & ~reset, "The reading falls, as when a meter is changed, which leaves a gap"),
    ):
        if rows.any():
            notes.append(f"{what} at {places(instants[1:][rows], zone)}.")
    return Intervals(instants[:-1], instants[1:], amounts), notes


def _dropouts(readings: Floats, typical: float) -> Flags:
    """A logger that loses its meter writes zero for a while, and then the true count again."""
    first = np.flatnonzero(np.diff(readings, prepend=np.nan) != 0)
    levels = readings[first]
    is_false = np.zeros(len(levels), dtype=bool)
    is_false[1:-1] = (levels[1:-1] < levels[:-2]) & (levels[2:] >= levels[:-2])
    is_false[1:-1] &= (levels[:-2] - levels[1:-1] > 10 * typical) | (levels[1:-1] > levels[:-2] / 2)
    if len(levels) > 2 and levels[0] == 0 and levels[1] > 1000 * typical:
        is_false[0] = True
    return np.repeat(is_false, np.diff(np.append(first, len(readings))))
