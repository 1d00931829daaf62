"""The stand-in series of the feeder: one week in June."""

import numpy as np

from hubloop_cli.examples.reference_year import POTSDAM, ReferenceYear, hourly_csv

_WEEK = slice(159 * 24, 166 * 24)


def build() -> dict[str, str]:
    year = ReferenceYear(POTSDAM, 13.06)
    columns = {
        "homes": year.electricity("feeder homes", "h0", 60_000),
        "farm": year.electricity("feeder farm", "l1", 70_000),
        "sun": np.minimum(year.weather_columns()["ghi"] / 1000, 1.0),
    }
    lines = hourly_csv(year, columns).splitlines(keepends=True)
    return {"stand-in.csv": "".join([lines[0], *lines[_WEEK]])}
