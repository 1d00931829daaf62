"""The stand-in series of the street."""

from hubloop_cli.examples.reference_year import POTSDAM, ReferenceYear, hourly_csv


def build() -> dict[str, str]:
    year, homes = ReferenceYear(POTSDAM, 13.07), {"villa": 3600, "terrace": 2600, "bungalow": 2200, "annex": 1500}
    weather = {name: values for name, values in year.weather_columns().items() if name != "wind_speed"}
    loads = {name: year.electricity(name, "h0", annual_kwh, spread=0.35) for name, annual_kwh in homes.items()}
    return {"stand-in.csv": hourly_csv(year, {**weather, "spot": year.spot_price(), **loads})}
