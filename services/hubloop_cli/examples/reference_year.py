"""Hourly stand-in series for northern Europe, on the German Weather Service's test reference years of 2010."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from hubloop.arrays import Floats
from hubloop_cli.examples.stand_in import StandInYear

BREMERHAVEN, ROSTOCK, POTSDAM = 1, 2, 4


class ReferenceYear(StandInYear):
    """The year of one station, as demandlib ships it, with the sun's times of another `longitude`."""

    def __init__(self, station: int, longitude: float) -> None:
        import demandlib
        from pvlib.solarposition import equation_of_time_spencer71

        super().__init__("Europe/Berlin")
        path = Path(demandlib.__file__).parent / "vdi" / "resources_weather" / f"TRY2010_{station:02}_Jahr.dat"
        heading, rows = path.read_text("latin-1").split("***")
        table = pd.DataFrame(np.loadtxt(rows.splitlines()), columns=heading.strip().splitlines()[-1].split())
        # The file's irradiance is in solar time, and all else in standard time.
        hours = np.arange(len(table))
        solar = hours + (longitude - 15) / 15 + equation_of_time_spencer71(hours // 24 + 1) / 60
        self._columns: dict[str, Floats] = {
            "ghi": np.interp(solar, hours, table["B"] + table["D"]),
            "dhi": np.interp(solar, hours, table["D"]),
            "temp_air": table["t"].to_numpy(float),
            "wind_speed": table["WG"].to_numpy(float),
        }

    def _hourly(self, column: str) -> Floats:
        return self._columns[column]

    def weather_columns(self) -> dict[str, Floats]:
        """Under the names that a community's `weather` has."""
        names = {"ghi": "ghi", "dhi": "dhi", "temperature": "temp_air", "wind_speed": "wind_speed"}
        return {name: self._hourly(column).repeat(len(self.starts) // 8760) for name, column in names.items()}


def by_month(year: StandInYear, load: Floats, monthly_kwh: list[float]) -> Floats:
    """A load with its course over the day kept, and its level moved smoothly to about each month's energy."""
    month = np.asarray(year.starts.month) - 1
    middles = [np.flatnonzero(month == index).mean() for index in range(12)]
    factors = np.array(monthly_kwh) / np.bincount(month, load)
    moved: Floats = load * np.interp(np.arange(len(load)), middles, factors, period=len(load))
    return moved * sum(monthly_kwh) / (float(moved.mean()) * 8760)


def hourly_csv(year: StandInYear, columns: Mapping[str, Floats]) -> str:
    means = {name: values.reshape(8760, -1).mean(axis=1).round(3) + 0.0 for name, values in columns.items()}
    stamps = [start.isoformat() for start in year.starts[:: len(year.starts) // 8760]]
    return pd.DataFrame({"time": stamps, **means}).to_csv(index=False, lineterminator="\n")
