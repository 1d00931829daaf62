"""The stand-in series of the village."""

from hubloop_cli.examples.reference_year import by_month, hourly_csv
from hubloop_cli.examples.stand_in import StandInYear

# Published: 172 MWh a year, from about 10 MWh a month in winter to 30 in summer.
_MONTHLY_MWH = (10, 9, 10, 10, 12, 16, 24, 30, 18, 12, 10, 11)


def build() -> dict[str, str]:
    year = StandInYear()
    columns = {
        "load": by_month(year, year.electricity("village", "h0", 1), [1000.0 * energy for energy in _MONTHLY_MWH]),
        "ghi": year.weather("ghi"),
        "dhi": year.weather("dhi"),
        "temperature": year.weather("temp_air"),
    }
    return {"stand-in.csv": hourly_csv(year, columns)}
