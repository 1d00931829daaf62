"""The stand-in series of the island."""

from hubloop_cli.examples.reference_year import by_month, hourly_csv
from hubloop_cli.examples.stand_in import StandInYear

# Up to six times as many people live there in summer.
_VILLAGE_MWH = (22, 20, 22, 26, 36, 56, 84, 90, 52, 30, 22, 23)


def build() -> dict[str, str]:
    # The sun keeps the clock of the place where its weather was measured.
    year, sun = StandInYear("Europe/Zagreb"), StandInYear()
    homes = year.electricity("village", "h0", 1, spread=0.05)
    village = by_month(year, homes, [1000.0 * energy for energy in _VILLAGE_MWH])
    return {"stand-in.csv": hourly_csv(year, {"village": village, "sun": sun.pv()})}
