"""Telemetry as JSON: `{"time": …, "values": {QUANTITY: NUMBER}}`, or a list of such."""

import json
from datetime import datetime

from hubloop.errors import InputError
from hubloop_gateway.host import LARGEST_VALUE, is_name
from hubloop_gateway.store import Metric, Reading

_SHAPE = 'Send {"time": "2026-01-05T12:00:00Z", "values": {"electricity_kw": 1.5}}, or a list of such.'
_EARLIEST, _LATEST = 946_684_800, 7_258_118_400


def json_readings(text: bytes, member: str, asset: str, now: float | None) -> list[Reading]:
    """All of them, or an error. `now` stands in for a missing time. A null is no reading."""
    try:
        given = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not JSON: {error}. {_SHAPE}") from None
    if not is_name(member) or (asset and not is_name(asset)):
        raise InputError("A name must be printable, and at most 200 characters long.")
    readings = []
    for record in given if isinstance(given, list) else [given]:
        if (
            not isinstance(record, dict)
            or not isinstance(record.get("values"), dict)
            or record.keys() - {"time", "values"}
        ):
            raise InputError(_SHAPE)
        at_ms = round(1000 * _instant(record.get("time", now)))
        for quantity, value in record["values"].items():
            if not is_name(quantity):
                raise InputError("A quantity's name must be printable, and 1 to 200 characters long.")
            if value is None:
                continue
            if not isinstance(value, int | float) or not abs(value) < LARGEST_VALUE:
                raise InputError(f"values.{quantity}: {json.dumps(value)[:40]} is no number that a device measures.")
            readings.append(Reading(Metric(member, asset, quantity), at_ms, float(value)))
    return readings


def _instant(given: object) -> float:
    seconds = given
    if isinstance(given, str):
        try:
            stamp = datetime.fromisoformat(given)
            seconds = stamp.timestamp() if stamp.tzinfo else None
        except ValueError:
            seconds = None
    if not isinstance(seconds, int | float) or not _EARLIEST <= seconds < _LATEST:
        raise InputError(
            f"time: {json.dumps(given)[:40]} is no instant since 2000. "
            "Give ISO 8601 with an offset, or seconds since 1970."
        )
    return seconds
