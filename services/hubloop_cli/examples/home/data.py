"""The stand-in series of one house."""

from hubloop_cli.examples.stand_in import StandInYear


def build() -> dict[str, str]:
    year = StandInYear()
    columns = {
        "sun": year.pv(),
        "cop": year.cop(),
        "power": year.electricity("house", "h0", 5_000, spread=0.4),
        "heat": year.heat("house heat", "EFH", 14_000),
    }
    return {"stand-in.csv": year.csv(columns)}
