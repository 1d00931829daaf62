"""The stand-in series of the demo community."""

from hubloop_cli.examples.stand_in import StandInYear


def build() -> dict[str, str]:
    year = StandInYear()
    columns = {
        "spot": year.spot_price(),
        "sun": year.pv(),
        "wind": year.wind(),
        "cop": year.cop(),
        "terrace_power": year.electricity("terrace", "h0", 48_000, spread=0.25),
        "terrace_heat": year.heat("terrace heat", "EFH", 110_000),
        "flats_power": year.electricity("flats", "h0", 90_000, spread=0.18),
        "flats_heat": year.heat("flats heat", "MFH", 220_000),
        "school_power": year.electricity("school", "g1", 70_000),
        "school_heat": year.heat("school heat", "GKO", 130_000),
        "bakery_power": year.electricity("bakery", "g5", 85_000),
        "bakery_heat": year.heat("bakery heat", "GBA", 60_000),
        "grocer_power": year.electricity("grocer", "g4", 140_000),
        "farm_power": year.electricity("farm", "l1", 55_000, spread=0.18),
    }
    return {"stand-in.csv": year.csv(columns)}
