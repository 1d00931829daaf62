"""The stand-in series of the quarter."""

import numpy as np

from hubloop_cli.examples.reference_year import POTSDAM, ReferenceYear, hourly_csv


def build() -> dict[str, str]:
    year = ReferenceYear(POTSDAM, 13.07)
    offices = year.electricity("offices", "g1", 450_000)
    # A server room, and what the machines and the outdoor air bring in on warm days.
    cooling = 8 + np.maximum(year.weather("temp_air") - 17, 0) * (4 + 0.06 * offices)
    columns = {
        **year.weather_columns(),
        "spot": year.spot_price(),
        "flats_power": year.electricity("flats", "h0", 500_000),
        "flats_heat": year.heat("flats heat", "MFH", 1_400_000),
        "offices_power": offices,
        "offices_heat": year.heat("offices heat", "GKO", 500_000),
        "offices_cooling": cooling,
        "pool_power": year.electricity("pool", "g2", 300_000),
        "pool_heat": 50 + year.heat("pool heat", "GBH", 500_000),
    }
    return {"stand-in.csv": hourly_csv(year, columns)}
