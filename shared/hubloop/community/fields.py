"""The kinds of value that fields take: amounts with units, durations and varying values."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Self, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetJsonSchemaHandler,
    ModelWrapValidatorHandler,
    Tag,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import CoreSchema

from hubloop.community.calendar import EVERY_DAY, EVERY_MONTH, MONTHS, WEEKDAYS, Months, Weekdays
from hubloop.community.descriptions import field_descriptions
from hubloop.community.measure import CURRENCY, SIZE_UNIT
from hubloop.community.measure import Measure as Measure
from hubloop.durations import hours

ELECTRICITY = "electricity"
HEAT = "heat"
COOLING = "cooling"
HYDROGEN = "hydrogen"
GAS = "gas"


class Section(BaseModel):
    """A part of the community file. A field's docstring is its description in the schema."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
        serialize_by_alias=True,
    )

    @model_validator(mode="wrap")
    @classmethod
    def _with_units(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """Tells the fields within what "money" and "size" stand for."""
        size_unit, currency = _units_of(cls)
        if not isinstance(data, dict) or not (size_unit or currency):
            return handler(data)
        variable, unit = (SIZE_UNIT, size_unit) if size_unit else (CURRENCY, str(data.get("currency", currency)))
        token = variable.set(unit)
        try:
            return handler(data)
        finally:
            variable.reset(token)

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema)["properties"]
        for name, text in field_descriptions(cls).items():
            properties[cls.model_fields[name].alias or name]["description"] = text
        return schema


@cache
def _units_of(section: type[Section]) -> tuple[str, str]:
    currency = section.model_fields.get("currency")
    return getattr(section, "size_unit", "") or "", currency.default if currency else ""


def _distinct_times(pattern: dict[str, float]) -> dict[str, float]:
    for time in pattern:
        if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", time):
            raise ValueError(f"'{time}' is no time of day from 00:00 to 23:59")
        if f"0{time}" in pattern:
            raise ValueError(f"{time} is given twice")
    return pattern


# In the unit of the field that holds the varying value, whose Measure converts it.
_Number: TypeAlias = Annotated[float, WithJsonSchema({"type": ["number", "string"], "pattern": r"^\s*[-+]?[0-9.]"})]
_Daily: TypeAlias = Annotated[dict[str, _Number], Field(min_length=1), AfterValidator(_distinct_times)]


class SeriesUse(Section):
    """A series by name, as `scale × series + add`."""

    series: str
    scale: _Number = 1.0
    add: _Number = 0.0


class DailyPattern(Section):
    """Values by local time of day. The last one runs on until the first."""

    daily: _Daily


class TariffRule(Section):
    """A value or a daily pattern for some days of the year."""

    months: Months = EVERY_MONTH
    """Such as `[jun, jul]` or `[nov-mar]`."""
    days: Weekdays = EVERY_DAY
    """Such as `[sat, sun]` or `[mon-fri]`."""
    daily: _Daily | None = None
    value: _Number | None = None

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        if (self.daily is None) == (self.value is None):
            raise ValueError("a rule takes either `daily` or `value`")
        return self

    @property
    def pattern(self) -> dict[str, float]:
        return self.daily or {"00:00": self.value or 0.0}


class Tariff(Section):
    """Values by season, weekday and time of day. The first rule that matches a local day holds on it."""

    tariff: tuple[TariffRule, ...]

    @model_validator(mode="after")
    def _covers_every_day(self) -> Self:
        for month in MONTHS:
            for day in WEEKDAYS:
                if not any(month[:3] in rule.months and day[:3] in rule.days for rule in self.tariff):
                    raise ValueError(
                        f"no rule covers a {day.title()} in {month.title()}; end with a rule without months and days"
                    )
        return self


def _kind(value: Any) -> str:
    if isinstance(value, DailyPattern) or (isinstance(value, dict) and "daily" in value):
        return "daily"
    if isinstance(value, Tariff) or (isinstance(value, dict) and "tariff" in value):
        return "tariff"
    return "series" if isinstance(value, SeriesUse | dict) else "number"


Varying: TypeAlias = Annotated[
    Annotated[float, Tag("number")]
    | Annotated[SeriesUse, Tag("series")]
    | Annotated[DailyPattern, Tag("daily")]
    | Annotated[Tariff, Tag("tariff")],
    Discriminator(_kind),
    BeforeValidator(
        lambda value: {"series": value} if isinstance(value, str) else value,
        json_schema_input_type=float | str | SeriesUse | DailyPattern | Tariff,
    ),
]

Duration: TypeAlias = Annotated[
    float,
    Field(ge=0),
    BeforeValidator(hours),
    WithJsonSchema({"type": ["number", "string"], "minimum": 0, "pattern": r"^\s*[0-9.]", "x-unit": "h"}),
]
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
        for name, value in vars(part).items():
            if value is not None and type(value) not in (float, str, bool):
                yield from series_uses(value, (*path, name))
    elif isinstance(part, Mapping):
        for name, value in part.items():
            yield from series_uses(value, (*path, str(name)))
    elif isinstance(part, tuple):
        for index, value in enumerate(part):
            yield from series_uses(value, (*path, str(index)))
