"""What panels and collectors have in common: a plane that faces the sun."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field

from hubloop.assets.asset import Problems
from hubloop.assets.renewable import Renewable
from hubloop.assets.weather_driven import Conditions, WeatherDriven
from hubloop.community.fields import Measure, Share, Varying
from hubloop.community.weather import Weather
from hubloop.physics.sun import Plane, measured_plane, on_plane, sky

if TYPE_CHECKING:
    from hubloop.community.schema import Community

_PLANE_FIELDS = ("tilt", "azimuth", "albedo")


def _has_sky(weather: Weather) -> bool:
    return weather.ghi is not None or (weather.dni is not None and weather.dhi is not None)


class Sunlit(WeatherDriven, Renewable):
    # Those that count only where the profile follows from the weather.
    weather_fields: ClassVar[tuple[str, ...]] = ()

    tilt: Annotated[float, Field(ge=0, le=90), Measure("°")] = 30.0
    """From the horizontal."""
    azimuth: Annotated[float, Field(ge=0, le=360), Measure("°")] | None = None
    """Clockwise from north, so 180 faces south. Absent: towards the equator."""
    albedo: Share = 0.2
    """The share of light that the ground reflects."""

    def problems(self, community: "Community") -> Problems:
        yield from super().problems(community)
        yield from self.weather_problems(community)

    def weather_problems(self, community: "Community") -> Problems:
        if self.profile is not None:
            return
        if not _has_sky(community.weather) and community.weather.poa is None:
            yield "profile", "give a `profile`, or `weather` with `ghi`, with both `dni` and `dhi`, or with `poa`"
        elif _has_sky(community.weather) and community.location is None:
            yield "profile", "give a `profile`, or the community's `location`, which tells where the sun stands"

    def weather_notes(self, community: "Community") -> Iterator[str]:
        if self.profile is not None:
            yield from self._unused(_PLANE_FIELDS + self.weather_fields, "`profile` is given")
        elif not _has_sky(community.weather):
            yield from self._unused(_PLANE_FIELDS, "the weather has only `poa`, which is in its own plane already")

    def conditions(self, community: "Community") -> dict[str, Varying]:
        if self.profile is not None:
            return {}
        light = ("ghi", "dni", "dhi") if _has_sky(community.weather) else ("poa",)
        found = {name: getattr(community.weather, name) for name in (*light, "temperature", "wind_speed")}
        return {name: value for name, value in found.items() if value is not None}

    def _plane(self, conditions: Conditions) -> Plane:
        values, location = conditions.values, conditions.community.location
        axis = conditions.start, conditions.step_seconds
        place = (location.latitude, location.longitude) if location else None
        if "poa" in values:
            return measured_plane(values["poa"], *axis, place)
        assert place is not None
        light = sky(*axis, *place, values.get("ghi"), values.get("dni"), values.get("dhi"))
        azimuth = (180.0 if place[0] >= 0 else 0.0) if self.azimuth is None else self.azimuth
        return on_plane(light, self.tilt, azimuth, self.albedo)
