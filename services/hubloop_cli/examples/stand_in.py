"""Stand-in series for the examples: a year of quarter hours from data that pvlib and demandlib ship, with seeded noise.

The weather is NREL's typical year (TMY3) for Greensboro, North Carolina. The loads are the BDEW standard profiles.
"""

import warnings
import zlib
from collections.abc import Mapping
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from hubloop.arrays import Floats

YEAR = 2025
TIMEZONE = "America/New_York"
LATITUDE, LONGITUDE = 36.1, -79.95
_STEPS_PER_HOUR = 4


class StandInYear:
    """Each method gives a value for each quarter hour. `name` seeds a series' noise, so every build is the same."""

    def __init__(self, timezone: str = TIMEZONE) -> None:
        self.starts = pd.date_range(f"{YEAR}-01-01", periods=8760 * _STEPS_PER_HOUR, freq="15min", tz=timezone)
        wall = self.starts.tz_localize(None)
        # Profiles follow the wall clock, through its changes.
        self._wall_steps = np.asarray((wall - wall[0]) // pd.Timedelta("15min"))
        self._hour_of_day = np.asarray(wall.hour + wall.minute / 60)

    def weather(self, column: str) -> Floats:
        """A column of the typical year under pvlib's name: `ghi`, `dni`, `dhi`, `temp_air` or `wind_speed`."""
        return _quarter_hours(self._hourly(column))

    def noise(self, name: str, spread: float, memory_hours: float) -> Floats:
        """Zero-mean noise with the standard deviation `spread`, which forgets its past within about `memory_hours`."""
        # Unlike the newer generators, RandomState keeps its numbers from one numpy to the next.
        shocks = np.random.RandomState(zlib.crc32(name.encode())).standard_normal(len(self.starts))
        smooth = pd.Series(np.append(0.0, shocks)).ewm(halflife=memory_hours * _STEPS_PER_HOUR, adjust=False).mean()
        values: Floats = smooth.to_numpy()[1:]
        return np.asarray(spread * values / values.std())

    def electricity(self, name: str, profile: str, annual_kwh: float, spread: float = 0.12) -> Floats:
        """In kW, from a BDEW profile: `h0` homes, `g1` weekday work, `g4` shops, `g5` bakeries, `l1` dairy farms."""
        return self._varied(
            name, _electricity_profiles()[profile].to_numpy(float)[self._wall_steps], annual_kwh, spread
        )

    def heat(self, name: str, building: str, annual_kwh: float, spread: float = 0.08) -> Floats:
        """In kW, from a BDEW profile: `EFH` houses, `MFH` flats, `GKO` public buildings, `GBA` bakeries."""
        from demandlib import bdew

        hours = pd.date_range(f"{YEAR}-01-01", periods=8760, freq="h")
        with warnings.catch_warnings(action="ignore"):
            hourly = bdew.HeatBuilding(
                hours,
                temperature=pd.Series(self._hourly("temp_air"), hours),
                shlp_type=building,
                building_class=5 if building in ("EFH", "MFH") else 0,
                wind_class=0,
                annual_heat_demand=annual_kwh,
            ).get_bdew_profile()
        return self._varied(name, _quarter_hours(hourly.to_numpy(float))[self._wall_steps], annual_kwh, spread)

    def pv(self, tilt: float = 30, azimuth: float = 180) -> Floats:
        """In kW per kW peak: PVWatts less 14% of losses, with clouds that pass within the hour."""
        import pvlib

        sun = self._sun
        sky = {column: self.weather(column) for column in ("dni", "ghi", "dhi")}
        zenith, bearing = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
        plane = pvlib.irradiance.get_total_irradiance(tilt, azimuth, zenith, bearing, **sky)["poa_global"]
        cell = pvlib.temperature.faiman(plane, self.weather("temp_air"), self.weather("wind_speed"))
        output: Floats = 0.86 * pvlib.pvsystem.pvwatts_dc(plane, cell, 1.0, -0.0037)
        return np.clip(output * (1 + self.noise("clouds", 0.06, 0.3)), 0, 1) * (zenith < 90)

    def wind(self, hub_height_m: float = 40) -> Floats:
        """In kW per kW: a turbine that starts at 2.5 m/s and is at its rating from 10 m/s."""
        speed = self.weather("wind_speed") * (hub_height_m / 10) ** 0.25 * (1 + self.noise("gusts", 0.05, 0.5))
        profile: Floats = np.clip((speed**3 - 2.5**3) / (10**3 - 2.5**3), 0, 1)
        return profile

    def cop(self, flow_temperature: float = 50) -> Floats:
        """Of an air-source heat pump that reaches 42% of Carnot's."""
        return 0.42 * (flow_temperature + 273.15) / np.maximum(flow_temperature - self.weather("temp_air"), 25)

    def spot_price(self) -> Floats:
        """Hourly, per MWh: dear in the morning, the evening and the cold, and cheap in the sun."""

        def peak(hour: float, width: float) -> Floats:
            return np.asarray(np.exp(-(((self._hour_of_day - hour) / width) ** 2)))

        cold = np.maximum(8 - self.weather("temp_air"), 0)
        price = 70 + 55 * peak(7.5, 1.8) + 125 * peak(19, 2.2) + 2 * cold - 0.065 * self.weather("ghi")
        price = price * (1 + self.noise("market", 0.15, 30)) + self.noise("bids", 6, 1)
        return np.repeat(price.reshape(-1, _STEPS_PER_HOUR).mean(axis=1), _STEPS_PER_HOUR)

    def csv(self, columns: Mapping[str, Floats]) -> str:
        stamps = [start.isoformat() for start in self.starts.to_pydatetime()]
        rows = zip(stamps, *((np.round(values, 3) + 0.0).tolist() for values in columns.values()), strict=True)
        return "".join(",".join(map(str, row)) + "\n" for row in [("time", *columns), *rows])

    def _hourly(self, column: str) -> Floats:
        return _typical_year()[column].to_numpy(float)

    @cached_property
    def _sun(self) -> pd.DataFrame:
        import pvlib

        middles = self.starts + pd.Timedelta("450s")
        position: pd.DataFrame = pvlib.solarposition.ephemeris(middles, LATITUDE, LONGITUDE)
        return position

    def _varied(self, name: str, shape: Floats, annual_kwh: float, spread: float) -> Floats:
        """A standard profile is a mean of many. A real building strays from it for days, hours and minutes."""
        strays = (self.noise(f"{name} {hours}", spread / 3**0.5, hours) for hours in (24, 2, 0.2))
        values: Floats = shape * np.exp(sum(strays))
        return np.asarray(values * annual_kwh * _STEPS_PER_HOUR / values.sum())


def _quarter_hours(hourly: Floats) -> Floats:
    middles = (np.arange(len(hourly) * _STEPS_PER_HOUR) + 0.5) / _STEPS_PER_HOUR
    return np.interp(middles, np.arange(len(hourly)) + 0.5, hourly)


@cache
def _typical_year() -> pd.DataFrame:
    """Row n is the hour that starts n hours after New Year, in standard time."""
    import pvlib

    weather: pd.DataFrame = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")[0]
    return weather


@cache
def _electricity_profiles() -> pd.DataFrame:
    from demandlib import bdew

    # demandlib uses pandas in ways that newer versions warn of.
    with warnings.catch_warnings(action="ignore"):
        profiles: pd.DataFrame = bdew.ElecSlp(YEAR).get_profiles()
    return profiles
