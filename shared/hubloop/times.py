"""Instants and local time. An instant is a whole number of seconds since 1970-01-01 UTC."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from hubloop.arrays import Integers

HOUR = 3600
DAY = 86400


def instant(moment: datetime, timezone: str) -> int:
    """The instant of a stamp. One without an offset is read in `timezone`."""
    return int((moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(timezone))).timestamp())


def local(at: int, timezone: str) -> datetime:
    return datetime.fromtimestamp(int(at), ZoneInfo(timezone))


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


def wall_seconds(instants: Integers, timezone: str) -> Integers:
    """What the local clock shows, in seconds since local 1970-01-01: `// DAY` is the date, `% DAY` the time."""
    zone = ZoneInfo(timezone)

    def offsets(points: Integers) -> Integers:
        found = (datetime.fromtimestamp(at, zone).utcoffset() or timedelta() for at in points.tolist())
        return np.array([offset.total_seconds() for offset in found], dtype=np.int64)

    # Offsets change on few days, so only those are looked at instant by instant.
    days, day_of = np.unique(instants // DAY, return_inverse=True)
    early, late = offsets(days * DAY), offsets((days + 1) * DAY)
    result = early[day_of]
    changing = (early != late)[day_of]
    result[changing] = offsets(instants[changing])
    return instants + result
