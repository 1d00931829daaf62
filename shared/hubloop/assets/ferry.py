"""Electric ferries."""

from typing import Annotated, Literal

from pydantic import Field

from hubloop.assets.fleet import Fleet, Trip
from hubloop.community.fields import Power, Share


class FerryTrip(Trip):
    distance_nm: Annotated[float, Field(gt=0)] | None = None
    """In nautical miles."""


class Ferry(Fleet):
    """energy = (main_load × main_power × (speed / design speed)³ + auxiliary_load × auxiliary_power) × time.

    The speed is the distance over the duration.
    """

    type: Literal["ferry"] = "ferry"
    main_power: Power | None = None
    """The rating of the main engines."""
    auxiliary_power: Power = 0.0
    """The rating of the auxiliary engines."""
    design_speed_kn: Annotated[float, Field(gt=0)] | None = None
    """In knots."""
    main_load: Share = 0.8
    """The share of `main_power` that the design speed takes."""
    auxiliary_load: Share = 0.5
    """The mean share of `auxiliary_power` under way."""
    trips: tuple[FerryTrip, ...] = Field(min_length=1)

    def energy_of(self, trip: Trip) -> float:
        assert isinstance(trip, FerryTrip)
        if trip.energy is not None:
            return trip.energy
        if trip.distance_nm is None or self.main_power is None or self.design_speed_kn is None:
            raise ValueError(
                "give each trip its `energy`, or its `distance_nm` and the ferry's `main_power` and `design_speed_kn`"
            )
        speed = trip.distance_nm / trip.duration
        if (load := self.main_load * (speed / self.design_speed_kn) ** 3) > 1:
            raise ValueError(
                f"{trip.distance_nm:g} nm in {trip.duration * 60:g} min is {speed:.3g} kn, "
                f"which takes {load:.0%} of `main_power`"
            )
        return (load * self.main_power + self.auxiliary_load * self.auxiliary_power) * trip.duration
