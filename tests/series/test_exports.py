"""Files as their providers deliver them."""

import numpy as np
import pytest

from hubloop.series.options import ReadOptions
from hubloop.series.reading import read
from hubloop.times import utc_text

OFFTAKE = {"column": "Volume", "where": (("Register", "Offtake*"),)}


@pytest.mark.parametrize(
    ("name", "options", "start", "intervals", "total", "unit"),
    [
        ("dsmr_reader_hourly_2024.csv", {"column": "Electricity 1 (Dutch"}, "2023-12-31T23", 8784, 1828.818, ""),
        ("e-distribuzione_day_per_row_2024-09.csv", {}, "2024-08-31T22", 2880, 269.281, ""),
        ("energidataservice_elspot_dk2_2024.csv", {"column": "SpotPriceEUR"}, "2024-08-28T22", 1681, 129288.58, ""),
        ("enphase_pv_hourly.csv", {}, "2023-12-31T23", 5591, 2000524, "Wh"),
        ("entsoe_new_fi_2024_hourly.csv", {}, "2023-12-31T23", 8784, 400289.29, "EUR/MWh"),
        ("entsoe_old_fr_2021_hourly.csv", {}, "2020-12-31T23", 8760, 956341.08, "EUR/MWh"),
        ("fluvius_quarter_hours_english.csv", OFFTAKE, "2023-10-21T22", 6820, 1462.321, "kWh"),
        (
            "homewizard_cumulative_registers_15min.csv",
            {"column": "Import T1", "cumulative": True},
            "2022-08-31T22",
            2879,
            855.816,
            "kWh",
        ),
        ("knmi_hourly_de_bilt.txt", {"column": "ghi"}, "2000-01-01T00", 8784, 938661.111, "W/m²"),
        ("open_meteo_forecast_local_time.json", {"column": "ghi"}, "2026-03-01T22", 72, 9487.3, "W/m²"),
        ("pvgis_hourly_andalusia_2023.csv", {"column": "poa"}, "2023-01-01T00", 8760, 1951790.74, "W/m²"),
        ("pvgis_tmy_45N_8E.csv", {"column": "ghi"}, "2001-01-01T00", 8760, 1435861, "W/m²"),
        ("smard_dayahead_2024_hourly.csv", {"column": "Deutschland"}, "2023-12-31T23", 8784, 689649.7, "€/MWh"),
        ("smard_dayahead_2025-12_15min.xlsx", {"column": "Deutschland"}, "2025-11-30T23", 2976, 278165.07, "€/MWh"),
    ],
)
def test_export(test_data, name, options, start, intervals, total, unit):
    found = read(test_data / "data" / "exports" / name, ReadOptions(**options), zone="Europe/Berlin")
    assert (utc_text(found.start), len(found.values), found.unit) == (f"{start}:00:00Z", intervals, unit)
    assert np.nansum(found.values) == pytest.approx(total, rel=2e-6)
