import json
from pathlib import Path

import numpy as np
import pvlib
import pytest

from hubloop.errors import InputError
from hubloop.series.options import ReadOptions
from hubloop.series.reading import read
from hubloop.times import utc_text

KNMI = "SOURCE: a station\nQ = Global radiation (in J/cm2)\n\n# STN,YYYYMMDD,   HH,   FH,    T,    Q\n\n" + "".join(
    f"  260,20240115,{hour:5},   35,  -12,   36\n" for hour in range(1, 25)
)
PVGIS = (
    "Latitude (decimal degrees):\t45.000\nLongitude (decimal degrees):\t8.000\n\nSlope: {} deg. \n"
    "time,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int\n20230101:1010,100.0,20.0,3.0,9,4.5,1.5,0.0\n"
    "20230101:1110,100.0,20.0,3.0,9,4.5,1.5,0.0\n\nT2m: 2-m air temperature (degree Celsius)\n"
)
PVGIS_JSON = json.dumps(
    {
        "inputs": {"location": {"latitude": 45.0}, "mounting_system": {"fixed": {"slope": {"value": 0}}}},
        "outputs": {"hourly": [{"time": f"20230101:{h}10", "P": 90.5, "G(i)": 123.0} for h in (10, 11)]},
    }
)
OPEN_METEO = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    "52.5,13.4,38.0,7200,Europe/Berlin,CEST\n\n"
    "time,temperature_2m (°F),shortwave_radiation (W/m²),wind_speed_10m (km/h)\n"
    "2024-01-15T12:00,50,200,36\n2024-01-15T13:00,50,200,36\n\n"
    "time,temperature_2m_max (°F)\n2024-01-15,55\n2024-01-16,56\n"
)
SOLCAST = json.dumps(
    {
        "forecasts": [
            {"ghi": 300, "air_temp": 21, "period_end": f"2024-01-15T{time}:00.0000000Z", "period": "PT30M"}
            for time in ("02:00", "02:30")
        ]
    }
)
SOLCAST_CSV = "PeriodEnd,PeriodStart,Period,AirTemp,Ghi\n2024-01-15T02:00:00Z,2024-01-15T01:30:00Z,PT30M,21,300\n"
NSRDB = (
    "Source,Location ID,Latitude,Longitude,Time Zone,Elevation\nNSRDB,1,39.7,-105.2,-7,1800\n"
    "Year,Month,Day,Hour,Minute,GHI,Temperature\n2020,1,15,11,30,400,3\n2020,1,15,12,30,410,4\n"
)
POWER = (
    "-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates (month/day/year): 01/15/2020 through 01/15/2020 in LST\n"
    "Location: Latitude  48.1   Longitude 16.3\n-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M\n"
    "2020,1,15,0,0.0,2.5\n2020,1,15,1,0.0,-999\n"
)
DWD = "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor\n   44;2024011500;    3;   1.5;eor\n   44;2024011501;    3;   1.0;eor\n"


@pytest.mark.parametrize(
    ("text", "column", "start", "value"),
    [
        (KNMI, "ghi", "2024-01-15T00:00", 100),
        (KNMI, "temperature", "2024-01-15T00:00", -1.2),
        (KNMI, "wind_speed", "2024-01-15T00:00", 3.5),
        (PVGIS.format(30), "poa", "2023-01-01T10:00", 123),
        (PVGIS.format(0), "ghi", "2023-01-01T10:00", 123),
        (PVGIS_JSON, "ghi", "2023-01-01T10:00", 123),
        (PVGIS_JSON, "P", "2023-01-01T10:00", 0.0905),
        (OPEN_METEO, "ghi", "2024-01-15T09:00", 200),
        (OPEN_METEO, "temperature", "2024-01-15T10:00", 10),
        (OPEN_METEO, "wind_speed", "2024-01-15T10:00", 10),
        (SOLCAST, "temperature", "2024-01-15T01:30", 21),
        (SOLCAST_CSV, "ghi", "2024-01-15T01:30", 300),
        (NSRDB, "ghi", "2020-01-15T18:00", 400),
        (POWER, "temperature", "2020-01-14T23:00", 2.5),
        (DWD, "temperature", "2024-01-15T00:00", 1.5),
    ],
    ids=lambda value: str(value)[:12],
)
def test_provider(reading, text, column, start, value):
    series = reading(text, column=column, timezone="Asia/Tokyo").series()
    assert (utc_text(series.start), series.values[0]) == (f"{start}:00Z", pytest.approx(value))


def test_tilted_plane_gives_no_ghi(reading):
    with pytest.raises(InputError, match=r"has no ghi.*'poa'"):
        reading(PVGIS.format(30), column="ghi")


def test_tmy3_is_a_typical_year_in_standard_time():
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    found = read(path, ReadOptions(column="ghi"))
    assert found.values.tolist() == pvlib.iotools.read_tmy3(path)[0]["ghi"].tolist()
    assert (utc_text(found.start), found.is_typical, found.location) == ("2001-01-01T05:00:00Z", True, (36.1, -79.95))


@pytest.mark.parametrize(
    ("comment", "hour"), [("none", "2018-12-31T23"), ("Irradiance Time Offset (h):-0.8", "2019-01-01T00")]
)
def test_epw(reading, comment, hour):
    head = ["LOCATION,Town,-,X,test,1,45.0,8.0,1,250", *["NOTHING,0"] * 5, f"COMMENTS 2,{comment}", "DATA PERIODS,1"]
    rows = [f"2019,1,1,{h + 1},0,?,{99.9 if h == 2 else h},0,50,9e4,0,0,0,1,2,3{',0' * 19}" for h in range(24)]
    found = reading([*head, *rows], column="temperature")
    assert utc_text(found.start) == f"{hour}:00:00Z"
    np.testing.assert_equal(found.values[:4], [0, 1, np.nan, 3])


def test_pvgis_agrees_with_pvlib(test_data):
    path = test_data / "data" / "exports" / "pvgis_tmy_45N_8E.csv"
    frame = pvlib.iotools.read_pvgis_tmy(path)[0]
    for ours, theirs in {"ghi": "ghi", "dni": "dni", "temperature": "temp_air", "wind_speed": "wind_speed"}.items():
        np.testing.assert_allclose(read(path, ReadOptions(column=ours)).values, frame[theirs])
