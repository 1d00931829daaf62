import gzip
import io
import zipfile
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest

from hubloop.errors import InputError
from hubloop.series.headings import unit_in
from hubloop.series.units import in_own_units
from hubloop.times import utc_text


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-03-15 {h}:00",
        "2024-03-15t{h}:00:00.000z",
        "2024-03-15 {h}:00:00 UTC",
        "2024-03-15T{h}",
        "2024/3/15 {h}:00",
        "15.3.2024 {h}.00",
        "15.03.24 {h}:00 Uhr",
        "15. März 2024, {h}:00",
        "15-MAR-24 {h}:00",
        "15 mars 2024 {h}h00",
        "15 de marzo de 2024 {h}:00",
        "3/15/2024 {p}:00:00 PM",
        "Friday, March 15th, 2024 {p} pm",
        "Fri, 15 Mar 2024 {h}:00:00 +0000",
        "Fri Mar 15 2024 {c}:00:00 GMT+0100 (Central European Standard Time)",
        "2024-03-15T{c}:00+01:00[Europe/Berlin]",
        "2024-03-15 {w}:00-07:00",
        "2024年3月15日 {h}:00",
        "２０２４-０３-１５ {h}:00",
        "20240315{h}",
        "20240315{h}00",
        "20240315T{h}0000Z",
        '="2024-03-15 {h}:00"',
        "2024-03-15T{h}:00Z/2024-03-15T{c}:00Z",
        "{serial}",
    ],
)
def test_date_spelling(reading, stamp):
    cells = [stamp.format(h=h, p=h - 12, c=h + 1, w=f"0{h - 7}", serial=f"{45366 + h / 24:.5f}") for h in (13, 14)]
    found = reading(["time;v", *(f"{cell};1" for cell in cells)])
    assert (utc_text(found.start), found.step_seconds) == ("2024-03-15T13:00:00Z", 3600)


@pytest.mark.parametrize("spelling", ["0{d}/04/2024", "04/0{d}/2024", "24-04-0{d}"])
def test_days_that_follow_each_other_settle_the_order(reading, spelling):
    found = reading(["time,v", *(f"{spelling.format(d=d)} {h}:00,1" for d in (1, 2) for h in range(24))])
    assert (utc_text(found.start), len(found.values)) == ("2024-04-01T00:00:00Z", 48)
    assert "date_order" in found.notes[0]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1,234", "2"], [1.234, 2]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1 234,5", "1\u202f234"], [1234.5, 1234]),
        (["1'234.5", "12,34,567.5"], [1234.5, 1234567.5]),
        (["−1,5", "(2,5)"], [-1.5, -2.5]),
        (["1.5-", "+.5"], [-1.5, 0.5]),
        (["1,5E+03", "1.234e-3"], [1500, 0.001234]),
        (["１２", '="3"'], [12, 3]),
        (["n/a", "1"], [np.nan, 1]),
        (["#DIV/0!", "1"], [np.nan, 1]),
        (["-9999", "1"], [np.nan, 1]),
    ],
)
def test_number_spelling(reading, cells, values):
    found = reading(["time;v", *(f"2024-01-15 0{h}:00;{cell}" for h, cell in enumerate(cells))])
    np.testing.assert_allclose(found.values, values)


def test_another_column_or_the_option_settles_the_decimal_mark(reading):
    text = "time;a;b\n2024-01-15 00:00;1.234;0,5\n2024-01-15 01:00;987;1\n"
    assert reading(text, column="a").values[0] == 1234
    assert reading(text, column="a", decimal="point").values[0] == 1.234


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Deutschland/Luxemburg [€/MWh] Originalauflösungen", "€/MWh"),
        ("price_eur_per_mwh", "eur/mwh"),
        ("Preis EUR MWh", "EUR/MWh"),
        ("consumptionKWh", "KWh"),
        ("energy_kWh", "kWh"),
        ("Leistung / kW", "kW"),
        ("Import T1 kWh", "kWh"),
        ("Carbon intensity gCO₂eq/kWh (direct)", "gCO₂eq/kWh"),
        ("Yield (kWh/kWp)", "kWh/kWp"),
        ("Outside °F", "°F"),
        ("Global (W m-2)", "W m-2"),
        *((name, "") for name in ("G(h)", "Roof 5 kW", "PV kWp", "Price kWh", "load_1", "Phase (A)", "DE/AT/LU")),
    ],
)
def test_unit_in_heading(heading, unit):
    assert unit_in(heading) == unit


@pytest.mark.parametrize(
    ("unit", "value", "own"),
    [
        ("Wh", 0.2, "kW"),
        ("MW", 50_000, "kW"),
        ("ct/kWh", 0.5, "EUR/kWh"),
        ("DKK/MWh", 0.05, "DKK/kWh"),
        ("g/kWh", 0.05, "kg/kWh"),
        ("°F", 10, "°C"),
        ("Wh/m2", 200, "W/m²"),
        ("km/h", 50 / 3.6, "m/s"),
        ("%", 0.5, "1"),
        ("m³", 200, "m³/h"),
    ],
)
def test_fifty_in_a_quarter_hour(unit, value, own):
    values, name = in_own_units(np.array([50.0]), unit, 900, "EUR")
    assert (values[0], name) == (pytest.approx(value), own)


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("inner.csv", data)
    return buffer.getvalue()


TEXT = "Zeit;Zähler [€/MWh]\r\n15.01.2024 00:00;1,5\r\n15.01.2024 01:00;2\r\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        TEXT.replace("\r\n", "\r").encode(),
        TEXT.replace("ä", "a\u0308").encode(),
        f"sep=;\n{TEXT}".encode(),
        f"```csv\n{TEXT}```".encode(),
        gzip.compress(TEXT.encode()),
        zipped(TEXT),
    ],
    ids=lambda data: str(len(data)),
)
def test_encoding(reading, data):
    found = reading(data, column="Zähler")
    assert (found.values.tolist(), found.unit) == ([1.5, 2], "€/MWh")


def test_code_page_is_noted_and_can_be_given(reading):
    data = "Дата и время;Потребление\n15.01.2024 00:00;1\n15.01.2024 01:00;2\n".encode("cp1251")
    assert "not UTF-8" in reading(data).notes[0]
    assert reading(data, encoding="cp1251").column == "Потребление"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_workbook_with_a_cover_and_typed_cells(reading):
    rows = [["Date", "Time", "kW"], [date(2024, 1, 15), time(0), 1.234], [date(2024, 1, 15), time(0, 15), "2,5"]]
    found = reading(workbook(cover=[["Exported", date(2024, 2, 1)]], data=rows))
    assert (utc_text(found.start), found.step_seconds) == ("2024-01-15T00:00:00Z", 900)
    assert found.values.tolist() == [1.234, 2.5]


def test_two_sheets_of_data_need_a_choice(reading):
    def rows(value):
        return [["time", "kW"], *([datetime.fromisoformat(f"2024-01-15 0{h}:00"), value] for h in "01")]

    data = workbook(Import=rows(1), Export=rows(2))
    with pytest.raises(InputError, match="`sheet: Import`"):
        reading(data)
    assert reading(data, sheet="export").values.tolist() == [2, 2]


def test_stray_cell_in_a_far_corner_is_refused(reading):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer := io.BytesIO())
    with pytest.raises(InputError, match="limit"):
        reading(buffer.getvalue())
