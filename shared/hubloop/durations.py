"""Durations as users write them."""

import re
from typing import Any

from hubloop.errors import InputError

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
