"""The `forecast` section: the local calendar, where outlooks come from, and the feeders to watch."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from hubloop.community.fields import Length, Power, Section, Share

if TYPE_CHECKING:
    from hubloop.community.schema import Community


class Outlook(Section):
    """Series, by name, that hold a weather forecast. They alone may be read past a forecast's origin."""

    temperature: str | None = None
    ghi: str | None = None
    dni: str | None = None
    dhi: str | None = None
    wind_speed: str | None = None
    wind_height: Annotated[Length, Field(gt=0)] = 10.0
    """The height at which `wind_speed` holds."""


class DayAheadPrices(Section):
    """Where the published prices of one series come from."""

    series: str
    """The name of the series that they continue."""
    bidding_zone: Annotated[str, Field(pattern=r"^[0-9A-Z-]{16}$")] | None = None
    """The zone's 16-character EIC code, to ask ENTSO-E. Absent: only dropped files are read."""
    column: str | None = None
    """The column to read from a dropped file that has several."""
    unit: str | None = None
    """The unit of a dropped file that states none, such as `EUR/MWh`."""


class Feeder(Section):
    """A circuit, given by the members on it or by what is measured at its head."""

    members: tuple[str, ...] = ()
    demand: str | None = None
    """The name of a measured series, in place of the members' demands."""
    production: str | None = None
    """The name of a measured series, in place of the members' renewables."""
    limit: Power | None = None
    """The most that it can carry in either direction."""
    reverse_limit: Power = 0.0
    """The flow back towards the substation that raises no alert."""

    @model_validator(mode="after")
    def _has_something(self) -> Self:
        if not (self.members or self.demand or self.production):
            raise ValueError("a feeder needs `members`, or a `demand` or `production` series")
        return self


class Forecasting(Section):
    country: str | None = None
    """An ISO 3166 code such as `DE`, for the public holidays."""
    region: str | None = None
    """A state or province such as `NI`, for its own holidays."""
    days_off: tuple[date, ...] = ()
    """Further dates that count as holidays."""
    outlook: Outlook = Outlook()
    weather_providers: tuple[Literal["open-meteo", "solcast"], ...] = ()
    """In order of preference. One is asked only while those before it are down."""
    prices: DayAheadPrices | None = None
    feeders: dict[str, Feeder] = Field(default_factory=dict)
    """Absent: the whole community is one feeder, with the limits of its electricity supplies."""
    alert_probability: Annotated[Share, Field(gt=0)] = 0.2
    """A feeder raises an alert for the steps in which it is at least this likely to pass a limit."""

    @model_validator(mode="after")
    def _knows_the_holidays(self) -> Self:
        if self.country is None:
            if self.region is not None:
                raise ValueError("`region` needs a `country`")
            return self
        import holidays

        try:
            regions = holidays.country_holidays(self.country).subdivisions
        except (NotImplementedError, TypeError):
            raise ValueError(f"no holidays are known for country '{self.country}'; give a code such as DE") from None
        if self.region is not None and self.region not in regions:
            raise ValueError(
                f"'{self.region}' is no region of {self.country}, which has {', '.join(regions) or 'none'}"
            )
        return self

    def problems(self, community: "Community") -> Iterator[tuple[str, str]]:
        if self.weather_providers and community.location is None:
            yield "weather_providers", "a weather forecast needs the community's `location`"
