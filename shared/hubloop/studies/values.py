"""An option's value, checked. Messages name the option as the command line does, wherever it was given."""

import math
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from hubloop.durations import hours
from hubloop.errors import InputError
from hubloop.spelling import listed, offer
from hubloop.studies.options import KINDS, HasFiles, Option, flag_of, options_of


class OptionError(InputError):
    """Keeps the option's name, so that a form can mark its field."""

    name = ""


def checked(kind: str, given: Mapping[str, object]) -> dict[str, Any]:
    """Every option of a kind, with its default where it was left out or is None."""
    if kind not in KINDS:
        raise InputError(f"There is no study '{kind}'. The studies are {listed(KINDS, len(KINDS))}.")
    options = options_of(kind)
    for name in given:
        if name not in options:
            raise InputError(f"The {kind} study has no option '{name}'.{offer(name, options)}")
    found = {}
    for name, option in options.items():
        try:
            found[name] = _value(option, flag_of(name), given.get(name))
        except InputError as error:
            refusal = OptionError(error)
            refusal.name = name
            raise refusal from None
    return found


def _value(option: Option, flag: str, value: object) -> Any:
    if (value := option.default if value is None else value) is None:
        if option.required:
            raise InputError(f"{flag} is required: {option.help[0].lower()}{option.help[1:]}")
        return [] if option.repeated or option.form == "list" else False if option.form == "switch" else None
    if option.form == "list" and isinstance(value, str):
        return [text.strip() for text in value.split(",")] if value else []
    if option.repeated or option.form == "list":
        several = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        return [_single(option, flag, each) for each in several]
    return _single(option, flag, value)


def _single(option: Option, flag: str, value: object) -> object:
    match option.form, value:
        case "switch", _ if str(value) in ("True", "False"):
            return str(value) == "True"
        case "integer" | "number", _:
            return _number(option, flag, value)
        case "date", str() | date():
            return iso_date(value, flag)
        case "time", str() | date():
            return _moment(value, flag)
        case "duration", str():
            return value
        case "duration", timedelta():
            return f"{value.total_seconds():.6f}".rstrip("0").rstrip(".") + "s"
        case "results", HasFiles():
            return value
        case "results", str() | PathLike():
            return Path(value)
        case "text" | "list", str() | date() if not option.choices or value in option.choices:
            return str(value)
    wanted = {
        "switch": "True or False",
        "date": "a date as YYYY-MM-DD",
        "time": "a time such as '2026-01-05 06:00', or a date",
        "duration": "a duration with its unit, such as 90s, 15min or 2h",
        "results": f"the results of a {' or a '.join(option.of_kinds)}, or their folder",
    }
    cure = f"one of {listed(option.choices)}" if option.choices else wanted.get(option.form, "a text")
    raise InputError(f"{flag} {str(value)[:80]}: give {cure}.")


def _number(option: Option, flag: str, value: object) -> float:
    whole, number = option.form == "integer", math.nan
    try:
        if isinstance(value, str | Real) and not isinstance(value, bool):
            number = int(value) if isinstance(value, Integral) else float(value)
        least, most = (-math.inf if option.least is None else option.least), (option.most or math.inf)
        if math.isfinite(number) and least <= number <= most and not (whole and number % 1):
            return int(number) if whole else float(number)
    except (ValueError, OverflowError):
        pass
    bounds = "" if option.least is None else f", {option.least} or more"
    bounds = f" from {option.least} to {option.most:,}" if option.most else bounds
    raise InputError(f"{flag} {value}: give a {'whole ' * whole}number{bounds}.")


def _moment(value: str | date, flag: str) -> datetime:
    try:
        return datetime.fromisoformat(value if isinstance(value, str) else value.isoformat())
    except ValueError as error:
        raise InputError(f"{flag} {value}: give a time such as '2026-01-05 06:00', or a date.") from error


def iso_date(value: str | date | None, flag: str) -> str:
    """A date for a request, as YYYY-MM-DD, or empty if not given. A stamp at midnight counts as its date."""
    if isinstance(value, datetime) and (value.hour, value.minute, value.second) == (0, 0, 0):
        value = value.date()
    try:
        return "" if value is None else date.fromisoformat(str(value)).isoformat()
    except ValueError as error:
        raise InputError(f"{flag} {value}: give a date as YYYY-MM-DD.") from error


def seconds(text: str | None, flag: str) -> float | None:
    """A duration, such as `15min`."""
    if text is None:
        return None
    try:
        found = hours(text)
    except ValueError:
        found = None
    if not isinstance(found, float) or not 0 < found < 1e6:
        raise InputError(f"{flag} {text}: give a duration above zero with its unit, such as 90s, 15min or 2h.")
    return round(found * 3600, 6)


def step_seconds(text: str | None, flag: str = "--step") -> int:
    """A step for a request, where 0 means the default."""
    found = seconds(text, flag) or 0.0
    if not found.is_integer():
        raise InputError(f"{flag} {text}: a step must be a whole number of seconds.")
    return int(found)


def cycle_seconds(text: str) -> int:
    if (found := step_seconds(text, "--cycle")) not in (300, 600, 900):
        raise InputError(f"--cycle {text}: a cycle lasts 5min, 10min or 15min.")
    return found
