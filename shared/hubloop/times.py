"""Instants and local time. An instant is a whole number of seconds since 1970-01-01 UTC."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from datetime import timezone as fixed_zone
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from hubloop.arrays import Integers
from hubloop.spelling import nearest, plain

HOUR = 3600
DAY = 86400

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


@cache
def _zone(name: str) -> tzinfo:
    if match := _OFFSET.fullmatch(name):
        return fixed_zone(int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    return ZoneInfo(name)


def offset_name(seconds: float) -> str:
    """The name of a zone whose clocks never change: `UTC+01:00`."""
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"UTC{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


@cache
def _zone_names() -> dict[str, str]:
    # These two stand for the host's own zone, on which no result may depend.
    return {plain(name): name for name in sorted(available_timezones() - {"localtime", "posixrules"})}


def zone_name(text: str, offsets: bool = False) -> str:
    """An IANA zone in its proper spelling, or with `offsets` also one such as `UTC+1`. Raises ValueError."""
    if offsets and _OFFSET.fullmatch(text.strip()):
        return offset_name((_zone(text.strip()).utcoffset(None) or timedelta()).total_seconds())
    if text == "UTC":
        return text
    names = _zone_names()
    if plain(text) in names:
        return names[plain(text)]
    by_city = [name for key, name in names.items() if key.endswith(f"/{plain(text)}")]
    close = by_city[0] if by_city else None if _OFFSET.fullmatch(text) else nearest(text, names.values())
    hint = f"Did you mean '{close}'?" if close else "Give an IANA name such as Europe/Berlin."
    raise ValueError(f"'{text}' is no time zone. {hint}")


def duration_text(seconds: float) -> str:
    """A duration as an option takes it: `15min`."""
    for unit, size in (("d", DAY), ("h", HOUR), ("min", 60)):
        if seconds % size == 0:
            return f"{int(seconds // size)}{unit}"
    return f"{seconds:g}s"


def instant(moment: datetime, timezone: str) -> int:
    """The instant of a stamp. One without an offset is read in `timezone`."""
    return int((moment if moment.tzinfo else moment.replace(tzinfo=_zone(timezone))).timestamp())


def local(at: int, timezone: str) -> datetime:
    return datetime.fromtimestamp(int(at), _zone(timezone))


def local_text(at: int, timezone: str) -> str:
    """An instant as a message gives it: `2026-01-05 01:00`."""
    return local(at, timezone).strftime("%Y-%m-%d %H:%M")


def utc_text(at: int) -> str:
    """An instant as a summary gives it: `2026-01-05T00:00:00Z`."""
    return datetime.fromtimestamp(int(at), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def day_span(day: date, timezone: str, days: int = 1) -> tuple[int, int]:
    """The start and end of whole local days, each of which has 23, 24 or 25 hours."""
    midnight = datetime.combine(day, time())
    return instant(midnight, timezone), instant(midnight + timedelta(days=days), timezone)


@lru_cache(maxsize=2**14)
def _offset(at: int, timezone: str) -> int:
    return int((local(at, timezone).utcoffset() or timedelta()).total_seconds())


def wall_seconds(instants: Integers, timezone: str) -> Integers:
    """What the local clock shows, in seconds since local 1970-01-01: `// DAY` is the date, `% DAY` the time."""

    def offsets(points: Integers) -> Integers:
        return np.array([_offset(at, timezone) for at in points.tolist()], dtype=np.int64)

    # Offsets change on few days, so only those are looked at instant by instant.
    days, day_of = np.unique(instants // DAY, return_inverse=True)
    early, late = offsets(days * DAY), offsets((days + 1) * DAY)
    result = early[day_of]
    changing = (early != late)[day_of]
    result[changing] = offsets(instants[changing])
    return instants + result


def wall_instants(wall: Integers, timezone: str) -> tuple[Integers, Integers]:
    """The instants of clock readings, by the offset before a nearby clock change and by the one after it.

    They are equal but for a reading that the clock shows twice (the first is less) or skips (the first is greater).
    """
    early = wall - (wall_seconds(wall - DAY, timezone) - (wall - DAY))
    late = wall - (wall_seconds(wall + DAY, timezone) - (wall + DAY))
    near = np.flatnonzero(early != late)
    early_holds, late_holds = (wall_seconds(found[near], timezone) == wall[near] for found in (early, late))
    late[near[early_holds & ~late_holds]] = early[near[early_holds & ~late_holds]]
    early[near[late_holds & ~early_holds]] = late[near[late_holds & ~early_holds]]
    return early, late


def standard_offset(timezone: str, year: int) -> int:
    """The seconds by which a zone is ahead of UTC in its winter."""
    moments = (datetime(year, month, 1, tzinfo=_zone(timezone)) for month in (1, 7))
    return int(min(moment.utcoffset() or timedelta() for moment in moments).total_seconds())
