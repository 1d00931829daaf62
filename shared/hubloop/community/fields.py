"""The kinds of value that fields take: amounts with units, durations and varying values."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

ELECTRICITY = "electricity"
HEAT = "heat"
COOLING = "cooling"
HYDROGEN = "hydrogen"
GAS = "gas"


class Section(BaseModel):
    """A part of the community file. A field's docstring is its description in the schema."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, serialize_by_alias=True
    )


@dataclass(frozen=True)
class Measure:
    """Marks a field with the unit that its values have, and the range that a varying value must keep."""

    unit: str
    lowest: float | None = None
    highest: float | None = None


class SeriesUse(Section):
    """A series by name, as `scale × series + add`."""

    series: str
    scale: float = 1.0
    add: float = 0.0


class DailyPattern(Section):
    """Values by local time of day. The last one runs on until the first."""

    daily: dict[Annotated[str, Field(pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")], float] = Field(min_length=1)


def _kind(value: Any) -> str:
    if isinstance(value, DailyPattern) or (isinstance(value, dict) and "daily" in value):
        return "daily"
    return "series" if isinstance(value, SeriesUse | dict) else "number"


Varying: TypeAlias = Annotated[
    Annotated[float, Tag("number")] | Annotated[SeriesUse, Tag("series")] | Annotated[DailyPattern, Tag("daily")],
    Discriminator(_kind),
    BeforeValidator(lambda value: {"series": value} if isinstance(value, str) else value),
]


def hours(value: Any) -> Any:
    """A duration such as `15min` or `2h`, in hours."""
    if isinstance(value, str) and (match := re.fullmatch(r"\s*([\d.]+)\s*(s|min|h|d)\s*", value)):
        return float(match[1]) * {"s": 1, "min": 60, "h": 3600, "d": 86400}[match[2]] / 3600
    return value


Duration: TypeAlias = Annotated[float, Field(ge=0), BeforeValidator(hours)]
Power: TypeAlias = Annotated[float, Field(ge=0), Measure("kW")]
Energy: TypeAlias = Annotated[float, Field(ge=0), Measure("kWh")]
Length: TypeAlias = Annotated[float, Field(ge=0), Measure("m")]
Area: TypeAlias = Annotated[float, Field(ge=0), Measure("m²")]
Mass: TypeAlias = Annotated[float, Field(ge=0), Measure("kg")]
Temperature: TypeAlias = Annotated[float, Measure("°C")]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1), Measure("1")]
Efficiency: TypeAlias = Annotated[float, Field(gt=0, le=1), Measure("1")]
Ratio: TypeAlias = Annotated[float, Field(gt=0), Measure("1")]
Money: TypeAlias = Annotated[float, Field(ge=0), Measure("money")]
EnergyPrice: TypeAlias = Annotated[float, Field(ge=0), Measure("money/kWh")]
PowerPrice: TypeAlias = Annotated[float, Field(ge=0), Measure("money/kW")]
# In the unit that the asset's size has: kW, or kWh for a store.
Amount: TypeAlias = Annotated[float, Field(ge=0), Measure("size")]
AmountPrice: TypeAlias = Annotated[float, Field(ge=0), Measure("money/size")]

VaryingPower: TypeAlias = Annotated[Varying, Measure("kW", lowest=0)]
VaryingPrice: TypeAlias = Annotated[Varying, Measure("money/kWh")]
VaryingFee: TypeAlias = Annotated[Varying, Measure("money/kWh", lowest=0)]
VaryingCo2: TypeAlias = Annotated[Varying, Measure("kg/kWh")]
VaryingProfile: TypeAlias = Annotated[Varying, Measure("1", lowest=0)]
VaryingCop: TypeAlias = Annotated[Varying, Measure("1", lowest=0.01)]
VaryingTemperature: TypeAlias = Annotated[Varying, Measure("°C")]
VaryingIrradiance: TypeAlias = Annotated[Varying, Measure("W/m²", lowest=0)]
VaryingSpeed: TypeAlias = Annotated[Varying, Measure("m/s", lowest=0)]


def series_uses(part: object, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], SeriesUse]]:
    """Every use of a series within a part of a community, with the path to its field."""
    if isinstance(part, SeriesUse):
        yield path, part
    elif isinstance(part, Section):
        for name, value in part:
            yield from series_uses(value, (*path, name))
    elif isinstance(part, Mapping):
        for name, value in part.items():
            yield from series_uses(value, (*path, str(name)))
    elif isinstance(part, tuple):
        for index, value in enumerate(part):
            yield from series_uses(value, (*path, str(index)))
