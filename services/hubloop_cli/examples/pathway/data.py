"""The stand-in series of the quarter."""

from hubloop_cli.examples.reference_year import POTSDAM, ReferenceYear, hourly_csv


def build() -> dict[str, str]:
    year = ReferenceYear(POTSDAM, 13.06)
    columns = {
        **year.weather_columns(),
        "power": year.electricity("flats", "h0", 420_000, spread=0.06),
        "heat": year.heat("flats' heat", "MFH", 1_300_000),
        "cop": year.cop(),
    }
    return {"stand-in.csv": hourly_csv(year, columns)}
