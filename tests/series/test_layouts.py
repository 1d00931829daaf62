"""Small invented files in the layouts that providers use."""

import json

import numpy as np
import pytest

from hubloop.errors import InputError
from hubloop.times import utc_text

BERLIN = {"timezone": "Europe/Berlin"}
HOURS = range(24)


def layout(name, text, start, minutes, values, unit="", /, **options):
    return pytest.param(text, options, (f"{start}:00Z", minutes * 60, unit), list(values), id=name)


LAYOUTS = [
    layout(
        "account details above, inclusive end times, a column of units",
        'Name,A CUSTOMER\nAddress,"1 MAIN ST, TOWN"\nAccount Number,1234567890\nService,Service 1\n\n'
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n"
        "Electric usage,2024-01-15,00:00,00:14,0.12,kWh,$0.03,\nElectric usage,2024-01-15,00:15,00:29,0.2,kWh,$0.05,\n",
        *("2024-01-15T08:00", 15, [0.12, 0.2], "kWh"),
        column="usage",
        timezone="America/Los_Angeles",
    ),
    layout(
        "values before the stamps",
        "Consumption (kWh), Start, End\n0.1, 2024-06-01T00:00:00+01:00, 2024-06-01T00:30:00+01:00\n"
        "0.25, 2024-06-01T00:30:00+01:00, 2024-06-01T01:00:00+01:00\n",
        *("2024-05-31T23:00", 30, [0.1, 0.25], "kWh"),
    ),
    layout(
        "a table of details with dates, above the data",
        "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Unite;Pas en minutes\n"
        "12345678901234;Courbe de charge;15/01/2024;16/01/2024;W;30\nHorodate;Valeur\n"
        "2024-01-15T00:30:00+01:00;412\n2024-01-15T01:00:00+01:00;380\n2024-01-15T01:30:00+01:00;390\n",
        *("2024-01-14T23:00", 30, [412, 380, 390], "W"),
        stamps="end",
    ),
    layout(
        "hours 1 to 24",
        ["CUPS;Fecha;Hora;Consumo_kWh;Metodo", *(f"ES01;15/01/2024;{h + 1};0,{h + 10};R" for h in HOURS)],
        *("2024-01-14T23:00", 60, [(h + 10) / 100 for h in HOURS], "kWh"),
        **BERLIN,
    ),
    layout(
        "times 01:00 to 24:00",
        ["Fecha;Hora;AE_kWh", *(f"2024/01/15;{h + 1:02}:00;{h}" for h in HOURS)],
        *("2024-01-14T23:00", 60, HOURS, "kWh"),
        **BERLIN,
    ),
    layout(
        "year, month, day and period without headings",
        ["MARGINALPDBC;", *(f"2024;01;15;{h + 1};{h}.5;{h}.25;" for h in HOURS), "*"],
        *("2024-01-14T23:00", 60, [h + 0.25 for h in HOURS]),
        column="6",
        **BERLIN,
    ),
    layout(
        "half-hour settlement periods",
        ["Settlement Date,Settlement Period,Price (£/MWh)", *(f"15-Jul-2024,{n + 1},{n}" for n in range(48))],
        *("2024-07-14T23:00", 30, range(48), "£/MWh"),
        timezone="Europe/London",
    ),
    layout(
        "end stamps by their heading, newest first, the unit in a label",
        "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time\n"
        "10000000000,000000000012345678,0.5,Active Import Interval (kW),15-01-2024 01:00\n"
        "10000000000,000000000012345678,0.25,Active Import Interval (kW),15-01-2024 00:30\n",
        *("2024-01-15T00:00", 30, [0.25, 0.5], "kW"),
        timezone="Europe/Dublin",
    ),
    layout(
        "a row of units that shows the date's pattern",
        "Date and time,Energy | Inverter\n[MM/dd/yyyy HH:mm],[Wh]\n03/04/2024 10:00,5\n03/04/2024 10:05,6\n",
        *("2024-03-04T10:00", 5, [5, 6], "Wh"),
    ),
    layout(
        "a second heading row with the unit",
        'Date (GMT+1),Day Ahead Auction (DE-LU)\n,"Price (EUR/MWh, EUR/tCO2)"\n'
        "2024-01-01T00:00+01:00,0.1\n2024-01-01T01:00+01:00,-0.5\n",
        *("2023-12-31T23:00", 60, [0.1, -0.5], "EUR/MWh"),
    ),
    layout(
        "columns of zones",
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh\n"
        "01.07.2024;00:00;CEST;01:00;CEST;9,473\n01.07.2024;01:00;CEST;02:00;CEST;8,5\n",
        *("2024-06-30T22:00", 60, [9.473, 8.5], "ct/kWh"),
    ),
    layout(
        "CET that means local time",
        "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR)\n01.07.2024 00:00:00;01.07.2024 01:00:00;30,5\n",
        *("2024-06-30T22:00", 60, [30.5], "EUR"),
    ),
    layout(
        "ranges of whole hours",
        "Date;Hours;SYS\n15-01-2024;00\xa0-\xa001;5\n15-01-2024;01\xa0-\xa002;6\n",
        *("2024-01-15T00:00", 60, [5, 6]),
    ),
    layout(
        "a range that looks like an offset",
        "Zeit;kW\n15.01.2024 00:00-00:15;1\n15.01.2024 00:15-00:30;2\n",
        *("2024-01-15T00:00", 15, [1, 2], "kW"),
    ),
    layout(
        "comments that give the zone and the unit",
        "# A simulated plant - Version: 1.3\n# Units: time in UTC, local_time in Europe/Rome, electricity in kW\n"
        "time,local_time,electricity\n2019-01-01 11:00,2019-01-01 12:00,0.5\n2019-01-01 12:00,2019-01-01 13:00,0.4\n",
        *("2019-01-01T11:00", 60, [0.5, 0.4], "kW"),
    ),
    layout(
        "the date only in its day's first row",
        "Date,Time,Load [MW]\n15 March 2024,11:00 PM,1\n16 March 2024,12:00 AM,2\n,1:00 AM,3\n",
        *("2024-03-15T23:00", 60, [1, 2, 3], "MW"),
    ),
    layout(
        "a column for each day",
        ["Hour;15.01.2024;16.01.2024;17.01.2024", *(f"{h:02}:00;{h};{h + 24};{h + 48}" for h in HOURS)],
        *("2024-01-15T00:00", 60, range(72)),
    ),
    layout(
        "a row for each day, with numbered hours and a total",
        [
            "Meter,Date," + ",".join(f"H{h + 1}" for h in HOURS) + ",Total",
            *(f"A,2024-01-{16 - d}," + ",".join(str(24 * (1 - d) + h) for h in HOURS) + ",999" for d in (0, 1)),
        ],
        *("2024-01-15T00:00", 60, range(48)),
    ),
    layout(
        "a row for each day, with end times",
        ["Date," + ",".join(f"{(h + 1) % 24}:00" for h in HOURS), "2024-01-15," + ",".join(map(str, HOURS))],
        *("2024-01-15T00:00", 60, HOURS),
    ),
    layout(
        "aligned with spaces",
        "time               load\n2024-01-15 00:00    1,5\n2024-01-15 01:00   12,5\n",
        *("2024-01-15T00:00", 60, [1.5, 12.5]),
    ),
    layout(
        "each line saved as one cell",
        '"time,""load"""\n"2024-01-15 00:00,1.5"\n"2024-01-15 01:00,2"\n',
        *("2024-01-15T00:00", 60, [1.5, 2]),
    ),
    layout(
        "a dashboard's units in the cells",
        '"Time","Power"\n2024-01-15 00:00:00,800 W\n2024-01-15 00:01:00,1.2 kW\n2024-01-15 00:02:00,900 W\n',
        *("2024-01-15T00:00", 1, [800, 1200, 900], "W"),
    ),
    layout(
        "a logger that is a second or two off",
        "ts,power_w\n1705276801,5\n1705277099,6\n1705277402,7\n",
        *("2024-01-15T00:00", 5, [5, 6, 7], "w"),
    ),
    layout(
        "one heading for date and time, between spaces",
        "time load pv\n2024-01-15 00:00 1.5 7\n2024-01-15 01:00 2.5 8\n",
        *("2024-01-15T00:00", 60, [7, 8]),
        column="pv",
    ),
    layout(
        "row names without a heading",
        '"time","a","b"\n"1",2024-01-15 00:00:00,1,3\n"2",2024-01-15 01:00:00,2,4\n',
        *("2024-01-15T00:00", 60, [3, 4]),
        column="b",
    ),
    layout(
        "a column of zones in two words",
        "Time Stamp,Time Zone,PTID,Load\n01/15/2024 00:00:00,EST,61757,5\n01/15/2024 00:05:00,EST,61757,6\n",
        *("2024-01-15T05:00", 5, [5, 6]),
    ),
    layout(
        "periods under an unknown name",
        ["受渡日,時刻コード,価格", *(f"2024/01/15,{n + 1},{n}.5" for n in range(48))],
        *("2024-01-15T00:00", 30, [n + 0.5 for n in range(48)]),
    ),
    layout(
        "units under an unknown name",
        "Tunnus;Yksikkötyyppi;Alkuaika;Määrä\n"
        "643000000000000001;kWh;2024-01-14T22:00:00Z;0,12\n643000000000000001;kWh;2024-01-14T22:15:00Z;0,1\n",
        *("2024-01-14T22:00", 15, [0.12, 0.1], "kWh"),
    ),
    layout(
        "several heading rows",
        ";SN: 21;SN: 21\n;Total yield;Power\n;Counter;Analog\ndd.MM.yyyy HH:mm:ss;kWh;kW\n"
        "15.01.2024 10:00:00;1234,567;0,120\n15.01.2024 10:05:00;1234,577;0,130\n",
        *("2024-01-15T10:00", 5, [0.12, 0.13], "kW"),
        column="Power",
    ),
    layout(
        "dates without a year",
        ["Date/Time,Facility [kW](Hourly)", *(f" 01/13  {h + 1:02}:00:00,{h}" for h in HOURS)],
        *("2001-01-13T00:00", 60, HOURS, "kW"),
    ),
    layout(
        "end stamps by the provider's convention",
        "REGION,SETTLEMENTDATE,RRP\nNSW1,2024/01/01 00:05:00,57.98\nNSW1,2024/01/01 00:10:00,-999\n",
        *("2023-12-31T14:00", 5, [57.98, -999], "AUD/MWh"),
        unit="AUD/MWh",
    ),
    layout("no headings", "1705276800,1.5\n1705280400,2.5\n", "2024-01-15T00:00", 60, [1.5, 2.5]),
    layout("an unnamed index", ",0\n2024-01-15 00:00:00,1\n2024-01-15 01:00:00,2\n", "2024-01-15T00:00", 60, [1, 2]),
    layout(
        "numbered rows",
        ",time,load\n0,2024-01-15 00:00,1.5\n1,2024-01-15 01:00,2\n",
        *("2024-01-15T00:00", 60, [1.5, 2]),
    ),
    layout(
        "stamps a second before the step",
        "time,v\n2024-01-15 00:14:59,1\n2024-01-15 00:29:59,2\n",
        *("2024-01-15T00:00", 15, [1, 2]),
    ),
    layout(
        "meters under group names",
        ";Home;;School;\ntime;Import;Export;Import;Export\n2024-01-15 00:00;1;2;3;4\n2024-01-15 01:00;5;6;7;8\n",
        *("2024-01-15T00:00", 60, [4, 8]),
        column="school export",
    ),
    layout(
        "a repeated heading and a total",
        "time,v\n2024-01-15 00:00,1\ntime,v\n2024-01-15 01:00,2\n2024-01-15 02:00,3\nTotal,6\n",
        *("2024-01-15T00:00", 60, [1, 2, 3]),
    ),
    layout(
        "a meter's channels in long form",
        "time,meter,value,unit\n2024-01-15 00:00,a,1,kWh\n2024-01-15 00:00,b,7,m3\n"
        "2024-01-15 01:00,a,2,kWh\n2024-01-15 01:00,b,8,m3\n",
        *("2024-01-15T00:00", 60, [7, 8], "m3"),
        where=(("meter", "B"),),
    ),
    layout(
        "hours that turn into quarters",
        "from,to,EUR/MWh\n2025-09-30 22:00,2025-09-30 23:00,1\n2025-09-30 23:00,2025-10-01 00:00,2\n"
        "2025-10-01 00:00,2025-10-01 00:15,3\n2025-10-01 00:15,2025-10-01 00:30,4\n",
        *("2025-09-30T22:00", 15, [1] * 4 + [2] * 4 + [3, 4], "EUR/MWh"),
    ),
    layout(
        "monthly amounts",
        "Month,kWh\nJan 2023,62\nFeb 2023,28\n",
        *("2023-01-01T00:00", 1440, [2] * 31 + [1] * 28, "kWh"),
    ),
    layout(
        "changes of state, resampled",
        "entity_id,state,last_changed\ns.p,100,2024-01-15T00:00:00.120Z\ns.p,200,2024-01-15T00:10:00.000Z\n"
        "s.p,unavailable,2024-01-15T00:31:07.000Z\ns.p,50,2024-01-15T00:45:00.000Z\ns.p,0,2024-01-15T01:03:11.000Z\n",
        *("2024-01-15T00:00", 15, [400 / 3, 200, np.nan, 50]),
        step_seconds=900,
    ),
    layout(
        "bare values",
        "load\n1,5\n\n2,5\n",
        *("2024-01-15T00:00", 60, [1.5, np.nan, 2.5]),
        start="2024-01-15",
        step_seconds=3600,
    ),
    layout(
        "JSON records with milliseconds",
        json.dumps(
            {
                "object": "list",
                "data": [
                    {"start_timestamp": at, "end_timestamp": at + 3600000, "marketprice": 1.234, "unit": "Eur/MWh"}
                    for at in (1705276800000, 1705280400000)
                ],
            }
        ),
        *("2024-01-15T00:00", 60, [1.234, 1.234], "Eur/MWh"),
    ),
    layout(
        "JSON lists side by side",
        '{"license": "x", "unix_seconds": [1705276800, 1705280400], "price": [5.5, null], "unit": "EUR / MWh"}',
        *("2024-01-15T00:00", 60, [5.5, np.nan], "EUR / MWh"),
    ),
    layout(
        "JSON pairs",
        '{"meta_data": {"created": 1705276800000}, "series": [[1705276800000, 1], [1705277700000, 2]]}',
        *("2024-01-15T00:00", 15, [1, 2]),
    ),
    layout(
        "JSON keyed by stamps",
        '{"a": {"2024-01-15 00:00": 1, "2024-01-15 01:00": 2}, "b": {"2024-01-15 00:00": 3, "2024-01-15 01:00": 4}}',
        *("2024-01-15T00:00", 60, [3, 4]),
        column="b",
    ),
    layout(
        "JSON lines with nested values",
        '{"from": "2024-01-15T00:00Z", "intensity": {"actual": 200}}\n'
        '{"from": "2024-01-15T00:30Z", "intensity": {"actual": 210}}\n',
        *("2024-01-15T00:00", 30, [200, 210]),
    ),
]


@pytest.mark.parametrize(("text", "options", "axis", "values"), LAYOUTS)
def test_layout(reading, text, options, axis, values):
    found = reading(text, **options)
    assert (utc_text(found.start), found.step_seconds, found.unit) == axis
    np.testing.assert_allclose(found.values, values)


REFUSALS = [
    ("time,v\n03/04/2024 00:00,1\n03/04/2024 01:00,2\n", ["2024-04-03", "2024-03-04", "`date_order: dmy`"]),
    ("month,v\n01/01/2024,1\n01/02/2024,2\n01/03/2024,2\n", ["date_order"]),
    ("time;v\n2024-01-15 00:00;1.234\n2024-01-15 01:00;987\n", ["line 2", "1234", "`decimal: comma`"]),
    ('time,v\n2024-01-15 00:00,"1,234"\n2024-01-15 01:00,987\n', ["line 2", "decimal"]),
    ("time,v\n2024-01-15 00:00,1,5\n2024-01-15 01:00,2,5\n", ["line 2", "more values"]),
    ("time,v\n2024-01-15 00:00,1\n2024-01-15 01:00,about 2\n", ["line 3", "'about 2'"]),
    ("time,v\n2024-01-15 00:00,1\n2024-01-15 01:00,inf\n", ["line 3", "'inf'"]),
    ("time,v\n2024-01-15 00:00,1\n2024-01-15 01:00,1e999\n", ["line 3"]),
    ("time,v\n2024-02-29 23:00,1\n2024-02-30 00:00,2\n2024-03-01 01:00,2\n", ["line 3", "2024-02-30"]),
    ("time,v\n2024-01-1x 00:00,1\n2024-01-15 01:00,2\n2024-01-15 02:00,2\n", ["line 2", "2024-01-1x"]),
    ("time,v\n2024-01-15 00:00,1\n2024-01-15 00:00,2\n2024-01-15 01:00,2\n", ["line 3", "line 2"]),
    ("t,r,v\n" + "".join(f"2024-01-15 0{h}:00,in,1\n2024-01-15 0{h}:00,out,2\n" for h in "01"), ["`where: {r: in}`"]),
    ("time,v\n2024-01-15 00:00,1\n2024-01-15 00:07,2\n2024-01-15 00:31,2\n2024-01-15 00:42,2\n", ["`step: 15min`"]),
    ("time,a,b\n2024-01-15 00:00,1,2\n2024-01-15 01:00,1,2\n", ["'a', 'b'", "`column: a`"]),
    ("date,hour,v\n2024-01-15,3,1\n2024-01-15,4,1\n", ["`stamps: end`"]),
    ('time,v\n2024-01-15 00:00,"1\n2024-01-15 01:00,2\n2024-01-15 02:00,2"\n', ["line 2", "quotation"]),
    ("time,v\n2024-01-15 00:00,1\n", ["one row"]),
    ("load\n1\n2\n", ["`start:"]),
    ("time,v\n", ["no rows"]),
    ("", ["empty"]),
    ("<!DOCTYPE html><html>Sign in</html>", ["web page"]),
    ('{"time": [1, 2', ["line 1", "JSON"]),
    ("[" * 100_000, ["nested"]),
    (b"PK\x03\x04 cut off", ["damaged"]),
    (b"PAR1 cut off", ["damaged"]),
    (b"\xd0\xcf\x11\xe0 cut off", ["damaged"]),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", ["not text"]),
    ("time,v\n1900-01-15 00:00:00,1\n1900-01-15 00:00:01,1\n2200-01-15 00:00:00,2\n", ["limit of 20,000,000"]),
    ("time" + ",v" * 50_001 + "\n", ["limit of 50,000 columns"]),
]


@pytest.mark.parametrize(("text", "words"), REFUSALS, ids=[f"{n} {words[-1]}" for n, (_, words) in enumerate(REFUSALS)])
def test_refusal_names_the_file_the_place_and_the_cure(reading, text, words):
    with pytest.raises(InputError) as error:
        reading(text)
    assert [word for word in ["data.csv", *words] if word not in str(error.value)] == []


def test_column_by_beginning_and_nearest_name(reading):
    text = "time,Load [kW],Load total [kW],Solar\n2024-01-15 00:00,1,2,3\n2024-01-15 01:00,1,2,3\n"
    assert [reading(text, column=name).values[0] for name in ("load", "LOAD_T", "so")] == [1, 2, 3]
    with pytest.raises(InputError, match="Did you mean 'Solar'"):
        reading(text, column="Sollar")
    with pytest.raises(InputError, match="fits the columns"):
        reading(text, column="Lo")
