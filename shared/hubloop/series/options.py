"""What a user may say about a data file, where the file does not say it itself."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

StampSide: TypeAlias = Literal["start", "end"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
DecimalMark: TypeAlias = Literal["point", "comma"]
GapRule: TypeAlias = Literal["refuse", "interpolate", "zero"]
Alignment: TypeAlias = Literal["weekday", "date"]


@dataclass(frozen=True)
class ReadOptions:
    """The fields of a series in the community file. A message names one as `` `date_order: dmy` ``."""

    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamps: StampSide | None = None
    cumulative: bool | None = None
    sheet: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    gaps: GapRule = "refuse"
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    start: str | None = None
    step_seconds: int | None = None
