"""All that is known of one series, and since when. It is the only way for a forecast to reach readings."""

import math
import threading

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR

KEPT_DAYS = 400
_COARSEST_CELL = 900
_FINEST_CELL = 300
_NEVER = np.iinfo(np.int64).max
# Readings finer than the history set the step once there are this many days of them.
_DAYS_TO_REFINE = 14


def known_means(series: Series, starts: Integers, ends: Integers) -> Floats:
    """The mean over the known part of each interval. NaN where no part is known."""
    if not len(series.values):
        return np.full(len(starts), np.nan)
    known = np.isfinite(series.values)
    # A margin of gaps lets the intervals reach outside the series.
    step = series.step_seconds
    low = np.clip(starts, series.start - step, series.end)
    high = np.clip(ends, series.start, series.end + step)

    def means(values: Floats) -> Floats:
        return Series(series.start - step, step, np.concatenate([[0.0], values, [0.0]])).means(low, high)

    share = means(known.astype(float))
    return means(np.where(known, series.values, 0.0)) / np.where(share > 1e-9, share, np.nan)


class Record:
    """Values in cells of 5 or 15 minutes, each with the instant at which its reading ended.

    An hour's mean is not known at a quarter past, so `before` hides a cell until its whole reading has passed.
    """

    def __init__(self, history: Series | None = None) -> None:
        step, start = (history.step_seconds, history.start) if history else (_COARSEST_CELL, 0)
        self.cell_seconds = _COARSEST_CELL if math.gcd(step, start) % _COARSEST_CELL == 0 else _FINEST_CELL
        if step < _FINEST_CELL:
            step = _FINEST_CELL
        elif DAY % step or step % self.cell_seconds:
            step = HOUR if step > HOUR else _COARSEST_CELL
        self._step = step
        self.anchor = start - start % self.cell_seconds
        """An instant at which a step begins."""
        self._first = 0
        self._values: Floats = np.empty(0)
        self._known_at: Integers = np.empty(0, dtype=np.int64)
        self._fragments: dict[int, dict[int, tuple[float, int]]] = {}
        self._lock = threading.Lock()
        if history:
            self._lay(history)

    @property
    def has_history(self) -> bool:
        return len(self._values) > 0

    @property
    def first_instant(self) -> int | None:
        return self._first * self.cell_seconds if self.has_history else None

    def add(self, readings: Series) -> None:
        """Take readings in. A repeated one replaces the earlier, and a missing one erases nothing."""
        with self._lock:
            if readings.step_seconds < self.cell_seconds:
                self._add_fragments(readings)
            else:
                self._lay(readings)

    def forget_old(self, now: int) -> None:
        """Drop what is too old to be learnt from, except for the `last_known`."""
        spared = self.last_known(now)[0]
        with self._lock:
            earliest = int(spared.min(initial=now - KEPT_DAYS * DAY))
            old = min(max(earliest // self.cell_seconds - self._first, 0), len(self._values))
            self._first += old
            self._values, self._known_at = self._values[old:].copy(), self._known_at[old:].copy()

    def before(self, origin: int, start: int, end: int) -> Floats:
        """The cells from `start` to `end`, as far as they were known at `origin`."""
        first, last = start // self.cell_seconds, end // self.cell_seconds
        found = np.full(last - first, np.nan)
        with self._lock:
            low, high = max(first, self._first), min(last, self._first + len(self._values))
            if low < high:
                held = slice(low - self._first, high - self._first)
                found[low - first : high - first] = np.where(self._known_at[held] <= origin, self._values[held], np.nan)
        return found

    def steps_before(self, origin: int, start: int, count: int, step: int) -> Floats:
        """The mean of the known cells in each of `count` steps."""
        cells = self.before(origin, start, start + count * step)
        if step == self.cell_seconds:
            return cells
        cells = cells.reshape(count, -1)
        known = np.isfinite(cells)
        ones = np.ones(cells.shape[1])
        counts = known @ ones
        return (np.where(known, cells, 0.0) @ ones) / np.where(counts > 0, counts, np.nan)

    def series_before(self, origin: int, start: int) -> Series:
        first = start - start % self.cell_seconds
        return Series(first, self.cell_seconds, self.before(origin, first, origin))

    def readings_since(self, start: int, origin: int) -> Floats:
        """As `before`, but only the cells whose reading ended with the cell."""
        found = self.before(origin, start, origin)
        cells = start // self.cell_seconds + np.arange(len(found))
        with self._lock:
            known_at = self._known_at.take(cells - self._first, mode="clip") if len(self._known_at) else 0
        return np.where(known_at <= (cells + 1) * self.cell_seconds, found, np.nan)

    def span_before(self, origin: int) -> tuple[int, int] | None:
        """The start of the first reading and the end of the last that were known at `origin`."""
        with self._lock:
            known = self._known_at <= origin
            if not known.any():
                return None
            first, last = self._first + int(known.argmax()), self._first + len(known) - int(known[::-1].argmax())
        return first * self.cell_seconds, last * self.cell_seconds

    def last_known(self, origin: int) -> tuple[Integers, Floats]:
        """The starts and values of the latest four weeks' worth of known cells, however long ago they lie."""
        with self._lock:
            held = np.flatnonzero(self._known_at <= origin)[-28 * DAY // self.cell_seconds :]
            return (self._first + held) * self.cell_seconds, self._values[held]

    def count_before(self, origin: int) -> int:
        """How many cells were known at `origin`."""
        with self._lock:
            return int(np.count_nonzero(self._known_at <= origin))

    def step_at(self, origin: int) -> int:
        """The series' own step: that of its history, or that of its readings once those are plenty."""
        with self._lock:
            ends = self._known_at[self._known_at <= origin]
        count = _DAYS_TO_REFINE * DAY // self.cell_seconds
        recent = ends[-count:]
        refined = len(recent) == count and np.mean(np.diff(recent) > 0) > 0.9
        return self.cell_seconds if refined else self._step

    def _lay(self, readings: Series) -> None:
        cell, step = self.cell_seconds, readings.step_seconds
        starts = np.arange(readings.start // cell * cell, readings.end, cell, dtype=np.int64)
        last = np.minimum((starts + cell - 1 - readings.start) // step, len(readings.values) - 1)
        if step % cell == 0 and readings.start % cell == 0:
            values = readings.values[last]
        else:
            values = known_means(readings, starts, starts + cell)
        self._write(starts // cell, values, readings.start + (last + 1) * step)

    def _add_fragments(self, readings: Series) -> None:
        """Readings finer than a cell are kept for a day, so that those of several messages add up to its mean."""
        touched = set()
        for start, value in zip(readings.starts.tolist(), readings.values.tolist(), strict=True):
            if math.isfinite(value):
                touched.add(cell := start // self.cell_seconds)
                self._fragments.setdefault(cell, {})[start] = (value, start + readings.step_seconds)
        for cell in touched:
            values, ends = zip(*self._fragments[cell].values(), strict=True)
            self._write(np.array([cell]), np.array([sum(values) / len(values)]), np.array([max(ends)]))
        oldest = (readings.end - DAY) // self.cell_seconds
        self._fragments = {cell: parts for cell, parts in self._fragments.items() if cell >= oldest}

    def _write(self, cells: Integers, values: Floats, known_at: Integers) -> None:
        if not (known := np.isfinite(values)).any():
            return
        cells = cells[known]
        if not len(self._values):
            self._first = int(cells[0])
        before = max(self._first - int(cells[0]), 0)
        after = max(int(cells[-1]) + 1 - self._first - len(self._values), 0)
        if before or after:
            # A day of headroom saves copying at every reading.
            room = (before, after and after + DAY // self.cell_seconds)
            self._values = np.pad(self._values, room, constant_values=np.nan)
            self._known_at = np.pad(self._known_at, room, constant_values=_NEVER)
            self._first -= before
        self._values[cells - self._first] = values[known]
        self._known_at[cells - self._first] = known_at[known]
