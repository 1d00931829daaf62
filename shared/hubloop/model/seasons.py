"""Where a design has its seasonal stores at some time of the year."""

import numpy as np

from hubloop.times import DAY
from hubloop.v1 import inputs_pb2

_YEAR = round(365.25 * DAY)


def design_levels(design: inputs_pb2.Design, at: int) -> dict[tuple[str, str], float]:
    """In kWh, by member and asset. A time outside the design's is taken at the same time of its year."""
    levels = {}
    for size in design.sizes:
        if (level := size.level).values and level.step_seconds > 0:
            since, length = at - level.start, level.step_seconds * len(level.values)
            if (since := since if 0 <= since <= length else since % _YEAR) <= length + DAY:
                stamps = level.step_seconds * np.arange(len(level.values))
                levels[size.member, size.name] = float(np.interp(since, stamps, level.values))
    return levels
