"""The stand-in series of the island."""

from hubloop_cli.examples.reference_year import BREMERHAVEN, ReferenceYear, by_month, hourly_csv

# Hotels fill in the summer.
_VISITORS_MWH = (700, 700, 900, 1200, 1400, 1600, 1900, 1900, 1500, 1300, 900, 1000)


def build() -> dict[str, str]:
    year = ReferenceYear(BREMERHAVEN, 6.67)
    hotels = year.electricity("hotels", "g2", 1)
    columns = {
        **year.weather_columns(),
        "homes": year.electricity("island homes", "h0", 15_000_000, spread=0.06),
        "visitors": by_month(year, hotels, [1000.0 * energy for energy in _VISITORS_MWH]),
    }
    return {"stand-in.csv": hourly_csv(year, columns)}
