"""Months and weekdays, as fields name them."""

import re
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, WithJsonSchema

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
EVERY_MONTH, EVERY_DAY = (tuple(name[:3] for name in names) for names in (MONTHS, WEEKDAYS))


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


_NAMES = WithJsonSchema({"type": ["array", "string", "integer"], "items": {"type": ["string", "integer"]}})
Months: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(lambda value: _calendar_names(value, MONTHS)), _NAMES]
Weekdays: TypeAlias = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: _calendar_names(value, WEEKDAYS)), _NAMES
]
