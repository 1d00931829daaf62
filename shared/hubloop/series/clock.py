"""From what the clock showed to instants, through both clock changes."""

import re
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Flags, Floats, Integers
from hubloop.series import vocabulary
from hubloop.series.timing import Timing
from hubloop.times import DAY, HOUR, offset_name, wall_instants, zone_name


@dataclass(frozen=True, eq=False)
class Placed:
    """The rows of a table in the order of time, less the empty ones of an hour that does not exist."""

    rows: Integers
    instants: Integers
    skipped: Integers
    """Rows with a value at a time that the clocks skipped."""

    @property
    def faults(self) -> int:
        steps = np.diff(self.instants)
        return len(self.skipped) + int((steps != np.median(steps)).sum() if len(steps) else 0)


def stated_zones(text: str) -> list[str]:
    """The zones that a heading such as `MTU (CET/CEST)` can mean, the likeliest first."""
    for pattern in (r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?", r"[A-Z][a-z]+/[A-Z][\w/-]+"):
        for found in re.findall(pattern, text, re.IGNORECASE if "UTC" in pattern else 0):
            try:
                return [zone_name(found, offsets=True)]
            except ValueError:
                continue
    said = vocabulary.words(text)
    if local := sorted(said & vocabulary.ZONES_WITH_SUMMER.keys()):
        fixed = [offset_name(vocabulary.ZONE_HOURS[local[0]] * HOUR)] if local[0] in vocabulary.ZONE_HOURS else []
        return [vocabulary.ZONES_WITH_SUMMER[local[0]], *(fixed if len(local) == 1 else [])]
    return [
        offset_name(vocabulary.ZONE_HOURS[word] * HOUR)
        for word in sorted(said & vocabulary.ZONE_HOURS.keys() - {"z", "west"})
    ][:1]


def place(timing: Timing, values: Floats, zone: str, at_end: bool) -> Placed:
    rows = np.flatnonzero(np.isfinite(timing.day))
    day, second = timing.day[rows].astype(np.int64), timing.second[rows].astype(np.int64)
    wall = day * DAY + second
    if np.sign(np.diff(wall)).sum() < 0:
        rows, day, wall = rows[::-1], day[::-1], wall[::-1]
    offset, has_value = timing.offset[rows], np.isfinite(values[rows])
    if np.isfinite(offset).all():
        instants, skipped = wall - offset.astype(np.int64), np.zeros(len(rows), dtype=bool)
    else:
        early, late = wall_instants(wall, zone)
        instants = np.where(
            np.isnan(offset), _by_order(wall, early, late), wall - np.nan_to_num(offset).astype(np.int64)
        )
        skipped = (early > late) & np.isnan(offset)
        if at_end:
            # The interval that ends as the clocks jump may end at 02:00 or at 03:00.
            before = wall_instants(wall[skipped] - 1, zone)
            skipped[skipped] = (before[0] > before[1]) | np.isin(early[skipped], instants[~skipped & has_value])
        if at_end or timing.is_numbered:
            day = day if timing.is_numbered else (wall - 1) // DAY
            _count_through(day, wall, instants, skipped, has_value, zone, at_end)
    order = np.flatnonzero(~skipped)[np.argsort(instants[~skipped], kind="stable")]
    return Placed(rows[order], instants[order], rows[skipped & has_value & (values[rows] != 0)])


def _by_order(wall: Integers, early: Integers, late: Integers) -> Integers:
    """A reading of the repeated hour belongs to its second pass if it was seen before, or the clock has gone back."""
    instants = early.copy()
    seen: set[int] = set()
    previous, highest = -2, 0
    for row in np.flatnonzero(early < late).tolist():
        if row != previous + 1:
            # Overlapping downloads hold the whole night twice.
            seen, highest = set(), int(wall[row])
        if wall[row] in seen or wall[row] < highest:
            instants[row] = late[row]
        seen.add(int(wall[row]))
        previous, highest = row, max(highest, int(wall[row]))
    return instants


def _count_through(
    day: Integers, wall: Integers, instants: Integers, skipped: Flags, has_value: Flags, zone: str, at_end: bool
) -> None:
    """Lays a day of 23 or 25 hours out from midnight, if it has just as many values and their labels do not fit."""
    steps = np.diff(np.unique(wall)).astype(np.int64)
    step = int(np.median(steps)) if len(steps) else HOUR
    days = np.unique(day)
    starts, ends = (wall_instants(midnight * DAY, zone)[0] for midnight in (days, days + 1))
    for changed in np.flatnonzero(ends - starts != DAY):
        wanted = np.arange(starts[changed], ends[changed], step) + (step if at_end else 0)
        rows = np.flatnonzero(day == days[changed])
        filled = rows if len(rows) == len(wanted) else rows[has_value[rows]]
        if len(filled) == len(wanted) and (
            skipped[filled].any() or not np.array_equal(np.sort(instants[filled]), wanted)
        ):
            skipped[rows] = True
            instants[filled], skipped[filled] = wanted, False
