"""What a series measures, which decides how it is cleaned, modelled and bounded."""

from enum import StrEnum


class Kind(StrEnum):
    LOAD = "load"
    THERMAL = "thermal"
    SOLAR = "solar"
    WIND = "wind"
    PRODUCTION = "production"
    """Of plants that are not known singly."""
    PRICE = "price"
    TEMPERATURE = "temperature"
    OTHER = "other"

    @property
    def is_power(self) -> bool:
        """Whether it is a metered power, which is never negative."""
        return self in (Kind.LOAD, Kind.THERMAL, Kind.SOLAR, Kind.WIND, Kind.PRODUCTION)

    @property
    def follows_people(self) -> bool:
        """Whether it keeps to the clock and the working week, as the weather does not."""
        return self not in (Kind.SOLAR, Kind.WIND, Kind.PRODUCTION, Kind.TEMPERATURE)
