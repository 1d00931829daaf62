"""What providers, mostly of weather, leave unsaid: which column is what, in which unit, on which clock."""

import io
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hubloop.errors import InputError
from hubloop.series.grid import Grid, cell_text, joined
from hubloop.series.headings import stated
from hubloop.series.table import Table
from hubloop.spelling import plain
from hubloop.times import HOUR, offset_name

QUANTITIES = {"ghi": "W/m²", "dni": "W/m²", "dhi": "W/m²", "poa": "W/m²", "temperature": "°C", "wind_speed": "m/s"}
_NAMES = {
    "ghi": "ghi, g(h), shortwave radiation, shortwave radiation instant, allsky sfc sw dwn, "
    "global horizontal irradiance",
    "dni": "dni, gb(n), direct normal irradiance, direct normal irradiance instant, allsky sfc sw dni",
    "dhi": "dhi, gd(h), diffuse radiation, diffuse radiation instant, allsky sfc sw diff, "
    "diffuse horizontal irradiance",
    "poa": "poa, g(i), gti, gtifixedtilt, global tilted irradiance, poa global",
    "temperature": "temperature, t2m, temperature 2m, air temp, airtemp, temp air, air temperature, tt tu, temp",
    "wind_speed": "wind speed, ws10m, wind speed 10m, windspeed 10m, windspeed10m, windspeed",
}


@dataclass(frozen=True)
class Quantity:
    """The sum of some columns, times a factor."""

    columns: tuple[int, ...]
    factor: float = 1.0
    unit: str = ""
    """Empty: the one that the file states, or else the usual one."""


@dataclass(frozen=True)
class Dialect:
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    zone: str | None = None
    ending: frozenset[int] = frozenset()
    """The columns that hold the mean of the interval before their stamp."""
    within_step: bool = False
    """Stamps lie somewhere within their interval."""
    is_typical: bool = False
    location: tuple[float, float] | None = None


def dialect_of(table: Table) -> Dialect:
    names = {
        re.sub(r" [\[(].*", "", plain(heading)): column for column, heading in reversed(list(enumerate(table.headings)))
    }
    quantities = {
        quantity: Quantity((names[known[0]],))
        for quantity, spellings in _NAMES.items()
        if (known := [name for name in spellings.split(", ") if name in names])
    }
    latitude, longitude = (_number(stated(table.about, key)) for key in ("latitude", "longitude"))
    location = None if latitude is None or longitude is None else (latitude, longitude)
    if {"yyyymmdd", "stn"} <= names.keys():
        return _knmi(names)
    if names.keys() & {"g(h)", "g(i)", "gb(i)", "h sun"}:
        return Dialect(quantities | _pvgis(table, names), "UTC", within_step=True, location=location)
    if (offset := _number(stated(table.about, "utc offset seconds"))) is not None:
        # Open-Meteo keeps one offset for a whole answer, even across a clock change.
        sums = r"(?!.*instant).*(radiation|irradiance|precipitation$|rain|showers|snowfall|sunshine|evapo)"
        ending = frozenset(column for name, column in names.items() if re.match(sums, name) and "sum" not in name)
        return Dialect(quantities, offset_name(offset), ending, location=location)
    if (offset := _number(stated(table.about, "time zone"))) is not None and abs(offset) <= 14:
        is_typical = "typical year" in table.about or "tmy" in table.about.lower()
        return Dialect(quantities, offset_name(offset * HOUR), frozenset(), "minute" in names, is_typical, location)
    if {"settlementdate", "rrp"} <= names.keys():
        # Australia's market stamps the end of each interval, on a clock without summer time.
        return Dialect(zone="UTC+10:00", ending=frozenset(names.values()))
    if "mess datum" in names:
        return Dialect(quantities, "UTC")
    if (place := re.search(r"Latitude +(\S+) +Longitude +(\S+)", table.about)) and "NASA" in table.about:
        latitude, longitude = _number(place[1]) or 0.0, _number(place[2]) or 0.0
        zone = "UTC" if "in UTC" in table.about else offset_name(round(longitude / 15) * HOUR)
        return Dialect(quantities, zone, location=(latitude, longitude))
    return Dialect(quantities, location=location)


def _number(text: str) -> float | None:
    match = re.match(r"[-+]?\d+([.,]\d+)?(?![\d:])", text)
    return float(match[0].replace(",", ".")) if match else None


def _knmi(names: dict[str, int]) -> Dialect:
    """Radiation is in J/cm², and temperature and wind are in tenths. A daily file has means of the day."""
    seconds = HOUR if names.keys() & {"hh", "h"} else 24 * HOUR
    columns = {"q": ("ghi", 1e4 / seconds)} | dict.fromkeys(("t", "tg"), ("temperature", 0.1))
    columns |= dict.fromkeys(("fh", "fg"), ("wind_speed", 0.1))
    found = {
        quantity: Quantity((names[name],), factor, QUANTITIES[quantity])
        for name, (quantity, factor) in columns.items()
        if name in names
    }
    return Dialect(found, "UTC")


def _pvgis(table: Table, names: dict[str, int]) -> dict[str, Quantity]:
    found = {}
    if "g(i)" in names:
        found["poa"] = Quantity((names["g(i)"],))
    elif {"gb(i)", "gd(i)", "gr(i)"} <= names.keys():
        found["poa"] = Quantity((names["gb(i)"], names["gd(i)"], names["gr(i)"]))
    if "poa" in found and _number(stated(table.about, "slope") or stated(table.about, "fixed.slope.value")) == 0:
        found["ghi"] = found["poa"]
        if "gd(i)" in names:
            found["dhi"] = Quantity((names["gd(i)"],))
    if "p" in names:
        found["p"] = Quantity((names["p"],), unit="W")
    return found


def read_standard_year(text: str, name: str) -> Grid | None:
    """An EPW or TMY3 file, through pvlib. None for any other."""
    is_epw = text.startswith("LOCATION,")
    if not is_epw and "\nDate (MM/DD/YYYY),Time (HH:MM)," not in text[:500]:
        return None
    from pvlib import iotools

    try:
        with warnings.catch_warnings(action="ignore"):
            frame, site = (iotools.read_epw if is_epw else iotools.read_tmy3)(io.StringIO(text))
        if is_epw:
            dates = [f"{y}-{m}-{d}" for y, m, d in zip(frame["year"], frame["month"], frame["day"], strict=True)]
            hours = frame["hour"].tolist()
        else:
            dates, hours = frame["Date (MM/DD/YYYY)"].tolist(), [time[:-3] for time in frame["Time (HH:MM)"]]
        columns = [joined(["Date" if is_epw else "Date (MM/DD/YYYY)", *dates]), joined(["Hour", *map(str, hours)])]
        # Each format has its own marks for a missing value.
        for heading, missing in (("ghi", 9999), ("dni", 9999), ("dhi", 9999), ("temp_air", 99.9), ("wind_speed", 999)):
            values = frame[heading].to_numpy(float)
            values = np.where((values >= missing) | (values == -9900), np.nan, values)
            columns.append(joined([heading, *map(cell_text, values.tolist())]))
    except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
        raise InputError(f"{name} is a damaged {'EPW' if is_epw else 'TMY3'} file: {str(error)[:200]}.") from None
    # PVGIS names the local zone in its EPW files, but writes the hours in UTC.
    offset = 0 if "Irradiance Time Offset" in text[:3000] else site["TZ"]
    about = f"latitude: {site['latitude']}\nlongitude: {site['longitude']}\ntime zone: {offset}"
    lines = np.arange(len(frame) + 1, dtype=np.int64) + (8 if is_epw else 2)
    is_whole = len(frame) in (8760, 8784)
    return Grid(name, columns, lines, separator=",", about=about + "\ntypical year" * is_whole)
