"""Durations as users write them."""

import re
from typing import Any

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
