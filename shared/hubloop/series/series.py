"""A series: evenly spaced values, each the mean over the interval that starts at its stamp."""

from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Series:
    """Values in hubloop's own units (kW, a price per kWh, …). NaN marks a gap."""

    start: int
    step_seconds: int
    values: Floats
    unit: str = ""

    @property
    def end(self) -> int:
        return self.start + self.step_seconds * len(self.values)

    @property
    def starts(self) -> Integers:
        return self.start + self.step_seconds * np.arange(len(self.values), dtype=np.int64)

    def means(self, starts: Integers, ends: Integers) -> Floats:
        """The mean over each interval, so energy is conserved. NaN where a gap or the outside is touched."""
        result = np.full(len(starts), np.nan)
        inside = (starts >= self.start) & (ends <= self.end)
        since, until = starts[inside] - self.start, ends[inside] - self.start
        first, last = since // self.step_seconds, (until - 1) // self.step_seconds
        found = self.values[first]
        if (several := last > first).any():
            first, last, since, until = first[several], last[several], since[several], until[several]
            padded = np.append(self.values, 0.0)
            whole = np.add.reduceat(padded, np.column_stack([first, last + 1]).ravel())[::2] * self.step_seconds
            before = padded[first] * (since - first * self.step_seconds)
            after = padded[last] * ((last + 1) * self.step_seconds - until)
            found[several] = (whole - before - after) / (until - since)
        result[inside] = found
        return result
