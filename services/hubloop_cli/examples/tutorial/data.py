"""A stand-in for a year's download from a grid operator's portal, and the weather of the same place."""

import pandas as pd

from hubloop_cli.examples.reference_year import POTSDAM, ReferenceYear, hourly_csv

_HEAD = """\
Consumption report;STAND-IN: made by hubloop from a standard profile, not measured
Customer;Example household
Metering point;DE0000000000000000000000000000000
Period;01.01.2025 - 31.12.2025

Date;From;To;Consumption (kWh);Status
"""
_UNREAD = ("2025-06-11 09:00", "2025-06-11 11:45")


def build() -> dict[str, str]:
    year = ReferenceYear(POTSDAM, 13.07)
    return {"meter.csv": _export(year), "weather.csv": hourly_csv(year, year.weather_columns())}


def _export(year: ReferenceYear) -> str:
    """With the habits of a real one: a heading, decimal commas, the wall clock without offsets, a gap and a total."""
    kwh = pd.Series(year.electricity("household", "h0", 4_500, spread=0.5) / 4, year.starts.tz_localize(None)).round(3)
    kwh[(kwh.index >= _UNREAD[0]) & (kwh.index <= _UNREAD[1])] = None
    rows = []
    for start, amount in zip(pd.DatetimeIndex(kwh.index).to_pydatetime(), kwh, strict=True):
        hour, minute = divmod(start.hour * 60 + start.minute + 15, 60)
        reading = ";missing" if pd.isna(amount) else f"{amount:.3f};read".replace(".", ",")
        rows.append(f"{start:%d.%m.%Y;%H:%M};{hour % 24:02}:{minute:02};{reading}\n")
    return _HEAD + "".join(rows) + f"\nTotal;;;{kwh.sum():.3f};\n".replace(".", ",")
