"""Electric buses."""

from typing import Annotated, Literal

from pydantic import Field

from hubloop.assets.fleet import Fleet, Trip


class BusTrip(Trip):
    distance_km: Annotated[float, Field(gt=0)] | None = None


class Bus(Fleet):
    """energy of a trip = kwh_per_km × distance_km."""

    type: Literal["bus"] = "bus"
    kwh_per_km: Annotated[float, Field(gt=0)] | None = None
    """Taken from the battery, with heating and cooling."""
    trips: tuple[BusTrip, ...] = Field(min_length=1)

    def energy_of(self, trip: Trip) -> float:
        assert isinstance(trip, BusTrip)
        if trip.energy is not None:
            return trip.energy
        if trip.distance_km is None or self.kwh_per_km is None:
            raise ValueError("give each trip its `energy`, or its `distance_km` and the bus's `kwh_per_km`")
        return self.kwh_per_km * trip.distance_km
