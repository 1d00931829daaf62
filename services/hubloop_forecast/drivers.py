"""The weather that drives a series: as measured up to an origin, and as forecast from there."""

from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats
from hubloop.series.series import Series
from hubloop.times import HOUR
from hubloop_forecast.frame import Signal
from hubloop_forecast.record import Record


def step_means(series: Series | None, start: int, count: int, step: int) -> Floats:
    """NaN for a step that the series does not cover in full."""
    if series is None:
        return np.full(count, np.nan)
    starts = start + step * np.arange(count, dtype=np.int64)
    return series.means(starts, starts + step)


@dataclass(frozen=True, eq=False)
class Driver:
    """A temperature, or what the physics make of the weather for a plant."""

    measured: Record
    day_ahead: Series | None = None
    """What was forecast for each hour a day before it. The models learn from this where there is any."""
    latest: Series | None = None
    issued: int | None = None
    """When `latest` was fetched, or None if the user vouches that it was known ahead."""

    def signal(self, origin: int) -> Signal:
        # A forecast that was fetched well after the origin would let its future in.
        latest = self.latest if self.issued is None or self.issued <= origin + HOUR else None

        def means(start: int, count: int, step: int) -> Floats:
            past = min(max((origin - start) // step, 0), count)
            cell = self.measured.cell_seconds
            if step % cell == 0 and start % cell == 0 and past:
                measured = self.measured.steps_before(origin, start, past, step)
            else:
                measured = step_means(self.measured.series_before(origin, start) if past else None, start, past, step)
            said = step_means(self.day_ahead, start, past, step)
            ahead = step_means(latest, start + past * step, count - past, step)
            return np.concatenate([np.where(np.isfinite(said), said, measured), ahead])

        return means
