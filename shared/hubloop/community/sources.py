"""Where series come from: the `series` section, and a weather file."""

import math
from typing import Annotated, Any, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hubloop.community.fields import Duration, Section
from hubloop.series.options import Alignment, DateOrder, DecimalMark, GapRule, ReadOptions, StampSide
from hubloop.times import HOUR, zone_name


def _whole_seconds(hours: float) -> float:
    if not 0.5 < hours * HOUR < 4e9 or abs(hours * HOUR - round(hours * HOUR)) > 1e-6:
        raise ValueError("a step must be a whole number of seconds, above zero and under a century")
    return hours


def _nan_is_null(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


_Step: TypeAlias = Annotated[Duration, AfterValidator(_whole_seconds)]
_Zone: TypeAlias = Annotated[str, AfterValidator(lambda text: zone_name(text, offsets=True))]


class FileOptions(Section):
    """How a data file is read. What the file states need not be given."""

    file: str | None = None
    """Relative to the community file."""
    sheet: str | None = None
    """The sheet of a workbook, or the table within JSON, where several hold data."""
    where: dict[str, str] = Field(default_factory=dict)
    """Only the rows in which each named column fits its pattern. `*` stands for any text."""
    timezone: _Zone | None = None
    """Of stamps that state none, such as `Europe/Berlin` or `UTC+1`. Absent: the community's."""
    stamps: StampSide | None = None
    """Which end of its interval a stamp marks. Absent: what the file says, or else the start."""
    date_order: DateOrder | None = None
    """How to read `03/04/2024`, where the other dates do not tell."""
    decimal: DecimalMark | None = None
    """How to read `1,234`, where the other numbers do not tell."""
    encoding: str | None = None
    """Of a file that is not Unicode, such as `cp1250`."""
    start: str | None = None
    """The first stamp of `values`, or of a file that has no stamps."""
    step: _Step | None = None
    """With `start`, the length of each value. Otherwise the step to resample a file to."""
    gaps: GapRule = "refuse"
    """What happens to missing values."""
    year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    """Moves the series so that it starts in this year."""

    @property
    def step_seconds(self) -> int:
        return round((self.step or 0) * HOUR)

    def options(self) -> ReadOptions:
        return ReadOptions(
            timezone=self.timezone,
            stamps=self.stamps,
            sheet=self.sheet,
            where=tuple(self.where.items()),
            gaps=self.gaps,
            date_order=self.date_order,
            decimal=self.decimal,
            encoding=self.encoding,
            start=self.start,
            step_seconds=self.step_seconds or None,
        )


class SeriesSource(FileOptions):
    """A column of a data file, or values written out."""

    column: str | None = None
    """Its name, a unique beginning of that, or its number. Absent: the only column of numbers."""
    values: tuple[Annotated[float | None, BeforeValidator(_nan_is_null)], ...] | None = Field(None, min_length=1)
    """In place of `file`, with `start` and `step`. `null` is a gap."""
    unit: str | None = None
    """Such as `kWh` or `EUR/MWh`. Absent: what the file says, or else the unit of the field that uses the series."""
    cumulative: bool | None = None
    """The values are the readings of a meter that counts up."""
    floor: float | None = None
    """Lower values are raised to this one, in the series' own unit. For an inverter's draw at night, say."""
    align: Alignment | None = None
    """What `year` keeps in place. Absent: the weekday for a load, and otherwise the date."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.values is None):
            raise ValueError("a series takes either `file` or `values`")
        if self.values is not None and (self.start is None or self.step is None):
            raise ValueError("`values` need a `start` and a `step`")
        for name in ("column", "sheet", "where", "decimal", "encoding", "date_order"):
            if self.values is not None and name in self.model_fields_set:
                raise ValueError(f"`{name}` goes with `file`, not with `values`")
        if self.align and self.year is None:
            raise ValueError("`align` goes with `year`")
        return self
