"""The library's tables and series as pandas has them."""

import numpy as np
import pandas as pd

from hubloop.arrays import Integers
from hubloop.results import Table


def time_index(starts: Integers, timezone: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(starts, unit="s", utc=True), name="start").tz_convert(timezone)


def frame_of(table: Table, timezone: str) -> pd.DataFrame:
    """Columns have a level for each part of their paths. A short path is filled up with empty texts."""
    index = None if table.starts is None else time_index(table.starts, timezone)
    values = (
        column.values if isinstance(column.values, np.ndarray) else list(column.values) for column in table.columns
    )
    frame = pd.DataFrame(dict(enumerate(values)), index=index, copy=True)
    depth = max((len(column.path) for column in table.columns), default=1)
    if depth == 1:
        return frame.set_axis([column.path[0] for column in table.columns], axis="columns")
    paths = [column.path + ("",) * (depth - len(column.path)) for column in table.columns]
    # Levels in order of appearance keep the community's order, and pandas still finds them sorted.
    coded = [pd.factorize(np.array(level, dtype=object)) for level in zip(*paths, strict=True)]
    columns = pd.MultiIndex(levels=[list(names) for _, names in coded], codes=[list(codes) for codes, _ in coded])
    return frame.set_axis(columns, axis="columns").iloc[:, np.lexsort([codes for codes, _ in reversed(coded)])]
