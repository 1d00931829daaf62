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
    ModelWrapValidatorHandler,
    Tag,
    WithJsonSchema,
    model_validator,
)

from hubloop.community.measure import CURRENCY, SIZE_UNIT
from hubloop.community.measure import Measure as Measure
from hubloop.errors import InputError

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
        use_attribute_docstrings=True,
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


@cache
def _units_of(section: type[Section]) -> tuple[str, str]:
    currency = section.model_fields.get("currency")
    return getattr(section, "size_unit", "") or "", currency.default if currency else ""


MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _calendar_names(value: Any, names: tuple[str, ...]) -> tuple[str, ...]:
    """Short names for a list such as `[mon-fri, sunday]`. A range may wrap, as `nov-mar` does."""

    def position(word: str) -> int:
        if names is MONTHS and word.isdecimal() and 1 <= int(word) <= 12:
            return int(word) - 1
        if found := [index for index, name in enumerate(names) if len(word) >= 3 and name.startswith(word)]:
            return found[0]
        raise ValueError(f"'{word}' is none of {', '.join(name[:3] for name in names)}")

    chosen = set()
    for item in value if isinstance(value, list | tuple) else [value]:
        ends = [position(word.strip()) for word in re.split("[-–]", str(item).lower(), maxsplit=1)]
        chosen |= {(ends[0] + step) % len(names) for step in range((ends[-1] - ends[0]) % len(names) + 1)}
    return tuple(names[index][:3] for index in sorted(chosen))


def _distinct_times(pattern: dict[str, float]) -> dict[str, float]:
    for time in pattern:
        if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", time):
            raise ValueError(f"'{time}' is no time of day from 00:00 to 23:59")
        if f"0{time}" in pattern:
            raise ValueError(f"{time} is given twice")
    return pattern


_NAMES = WithJsonSchema({"type": ["array", "string", "integer"], "items": {"type": ["string", "integer"]}})
_Months: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(lambda value: _calendar_names(value, MONTHS)), _NAMES]
_Days: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(lambda value: _calendar_names(value, WEEKDAYS)), _NAMES]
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

    months: _Months = tuple(name[:3] for name in MONTHS)
    """Such as `[jun, jul]` or `[nov-mar]`."""
    days: _Days = tuple(name[:3] for name in WEEKDAYS)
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

_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
    **dict.fromkeys(("w", "week", "weeks"), 604800),
}
_DURATION_PART = r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*"


def hours(value: Any) -> Any:
    """A duration such as `15min`, `2h` or `1h 30min`, in hours. A plain number is in hours already."""
    if not isinstance(value, str | bool) or re.fullmatch(r"\d+\.?\d*", text := str(value).strip().lower()):
        return value
    parts = re.findall(_DURATION_PART, text)
    if not re.fullmatch(f"({_DURATION_PART})+", text) or any(unit not in _SECONDS for _, unit in parts):
        raise ValueError(f"'{value}' is no duration; write one as 30s, 15min, 2h or 1d")
    return sum(float(number) * _SECONDS[unit] for number, unit in parts) / 3600


def duration_seconds(text: str) -> int:
    """A duration that an option such as `--step` gives, which must have a unit and be whole seconds above zero."""
    try:
        found = hours(text)
    except ValueError as error:
        raise InputError(f"{error}.") from None
    if isinstance(found, str):
        raise InputError(f"The duration '{text}' needs a unit, as in {text}min or {text}h.")
    if found * 3600 < 0.5 or abs(found * 3600 - round(found * 3600)) > 1e-6:
        raise InputError(f"The duration '{text}' must be a whole number of seconds above zero.")
    return round(float(found) * 3600)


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
