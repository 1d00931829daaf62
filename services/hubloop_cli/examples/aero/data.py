"""The stand-in series of the island."""

from hubloop_cli.examples.reference_year import ROSTOCK, ReferenceYear, hourly_csv


def build() -> dict[str, str]:
    year = ReferenceYear(ROSTOCK, 10.4)
    homes, work = year.electricity("homes", "h0", 16_000_000, 0.06), year.electricity("work", "g0", 14_000_000, 0.06)
    columns = {
        **year.weather_columns(),
        "spot": year.spot_price(),
        "power": homes + work,
        "town_heat": year.heat("town heat", "MFH", 32_000_000),
        "rural_heat": year.heat("rural heat", "EFH", 16_000_000),
    }
    return {"stand-in.csv": hourly_csv(year, columns)}
