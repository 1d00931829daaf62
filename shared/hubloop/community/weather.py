"""Where the community is, and the weather there."""

from typing import Annotated

from pydantic import Field

from hubloop.community.fields import Length, Section, VaryingIrradiance, VaryingSpeed, VaryingTemperature


class Location(Section):
    latitude: Annotated[float, Field(ge=-90, le=90)]
    longitude: Annotated[float, Field(ge=-180, le=180)]


class Weather(Section):
    """The weather, as varying values. Loading turns a weather file into these."""

    temperature: VaryingTemperature | None = None
    """Of the outdoor air."""
    ghi: VaryingIrradiance | None = None
    """Global horizontal irradiance."""
    dni: VaryingIrradiance | None = None
    """Direct normal irradiance. Absent: estimated from `ghi`."""
    dhi: VaryingIrradiance | None = None
    """Diffuse horizontal irradiance. Absent: estimated from `ghi`."""
    poa: VaryingIrradiance | None = None
    """Irradiance in the plane of the panels. Used only where there is no `ghi`."""
    wind_speed: VaryingSpeed | None = None
    wind_height: Length = 10.0
    """The height at which `wind_speed` holds."""
